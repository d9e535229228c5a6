// The readings and the joint-limit bars of a whole arm.

import { byId, clamp, setText } from "./draw.js";
import { reading, showReport } from "./instruments.js";

const NEAR_A_LIMIT = 0.05; // of a joint's range
const WIDE_GAP = 0.2; // m, at which the bar is full
const FAST = 1; // m/s, likewise
const millimetres = (metres, per = "") => (metres === null ? null : `${(metres * 1000).toFixed(1)} mm${per}`);

export class ArmInstruments {
  metric = true;
  span = 1;

  constructor(scene) {
    this.scene = scene;
    const { joints } = scene.robot;
    this.bars = joints.map(({ name, range }) => {
      const bar = byId("joint-template").content.firstElementChild.cloneNode(true);
      Object.assign(bar, { title: name }).classList.toggle("endless", !range);
      setText(bar.querySelector("span"), name);
      return byId("joints").appendChild(bar);
    });
  }

  show(frame) {
    const { scene } = this;
    const { gap, speed, tracking_error: error, limit } = frame;
    const reason = frame.reason || (limit && `held back by ${limit}`);
    showReport({ ...frame, reason }, scene);
    reading("gap", millimetres(gap), Math.sqrt(Math.max(gap, 0) / WIDE_GAP));
    byId("gap").classList.toggle("limiting", frame.pair.length > 0);
    reading("speed", millimetres(speed, "/s"), speed / FAST);
    reading("tracking", millimetres(error), error / scene.clearance);
    setText(byId("source"), frame.source || "nobody");
    setText(byId("mode"), `${frame.frame} frame${frame.precision ? ", precise" : ""}`);
    scene.robot.joints.forEach((joint, index) => {
      this.showJoint(this.bars[index], joint, frame.joints?.[index], frame.joint === joint.name);
    });
  }

  showJoint(bar, { turns, range }, at, limiting) {
    const text = turns ? `${Math.round((at * 180) / Math.PI)}°` : millimetres(at);
    setText(bar.querySelector("output"), at === undefined ? "–" : text);
    if (at === undefined) return;
    const share = range ? (at - range[0]) / (range[1] - range[0]) : (((at / Math.PI + 1) / 2) % 1 + 1) % 1;
    bar.style.setProperty("--share", clamp(share, 0, 1));
    const near = range && Math.min(share, 1 - share) < NEAR_A_LIMIT;
    bar.dataset.state = limiting ? "limiting" : near ? "near" : "free";
  }
}
