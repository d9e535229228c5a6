// The status, the readings and the history beside the map.

import { byId, clamp, norm, points, sentence, set, setText, showGoalCounter } from "./draw.js";

const HISTORY_MS = 12000;
const STATUSES = {
  passed: ["Passing", "Your input is safe, and is applied unchanged."],
  corrected: ["Correcting", "Applying the safe input nearest to yours."],
  recovering: ["Recovering", "Braking and steering back into the safe set."],
  stopped: ["Stopped", ""],
  waiting: ["Waiting", "No data from the robot."],
  offline: ["Offline", ""],
};

export function showStatus(status, reason = "") {
  const [title, meaning] = STATUSES[status] ?? [status, ""];
  document.body.dataset.status = status;
  setText(byId("status"), title);
  setText(byId("reason"), reason ? sentence(reason) : meaning);
}

/** What both kinds of scenario report. */
export function showReport(frame, scene) {
  showStatus(frame.status, frame.reason);
  byId("warnings").hidden = !frame.warnings.length;
  setText(byId("warnings"), frame.warnings.map((line) => `Warning: ${line}`).join("\n"));
  showGoalCounter(byId("goals"), frame.goals_reached, scene.goals.length);
}

export class Instruments {
  history = [];

  constructor(scene) {
    this.scene = scene;
    // Scenarios carry no units. One that is at most 3 across is taken to be a bench in metres.
    const { low, high } = scene.workspace;
    this.span = Math.max(...high.map((side, axis) => side - low[axis]));
    this.metric = this.span <= 3;
    showGoalCounter(byId("goals"), 0, scene.goals.length);
  }

  length(value, per = "") {
    return this.metric ? `${(value * 1000).toFixed(1)} mm${per}` : value.toFixed(2);
  }

  show(frame) {
    const { scene } = this;
    const { position, velocity, user, applied } = frame;
    showReport(frame, scene);
    const coordinates = position?.map((value, axis) => `${"xyz"[axis]} ${this.length(value)}`);
    setText(byId("position"), coordinates?.join("   ") ?? "");
    const change = user && applied && user.map((value, axis) => value - applied[axis]);
    const share = (vector, limits) =>
      vector ? Math.max(...limits.map((limit, axis) => Math.abs(vector[axis]) / limit)) : 0;
    const speed = velocity && this.length(norm(velocity), "/s");
    reading("speed", speed, share(velocity, scene.velocity_limit));
    const correction = change && norm(change).toFixed(2) + (this.metric ? " m/s²" : "");
    reading("correction", correction, share(change, scene.acceleration_limit));
    const error = frame.tracking_error;
    const used = scene.tracking_bound ? error / scene.tracking_bound : 0;
    reading("tracking", error === null ? null : this.length(error), used);
    this.plot([user, applied].map((vector) => share(vector, scene.acceleration_limit)));
  }

  plot(shares) {
    const now = performance.now();
    this.history.push({ time: now, shares });
    while (now - this.history[0].time > HISTORY_MS) this.history.shift();
    ["user", "applied"].forEach((kind, index) => {
      const line = this.history.map(({ time, shares }) => [
        1000 * (1 - (now - time) / HISTORY_MS),
        100 - 94 * clamp(shares[index], 0, 1),
      ]);
      const closed = [[line[0][0], 100], ...line, [1000, 100]];
      set(byId(`history-${kind}`), { points: points(index ? line : closed) });
    });
  }
}

export function reading(id, text, share) {
  setText(byId(id).querySelector("output"), text ?? "–");
  byId(id).style.setProperty("--share", clamp(share, 0, 1));
}
