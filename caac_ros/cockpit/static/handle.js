// The handle on the tool. Holding it is a deadman, and it deflects the sticks toward the pointer.

import * as THREE from "./three.module.js";
import { AXES, aboutLine, alongLine, arrow, ball, grabbed, inPlane, ring, screenSize } from "./gizmo.js";
import { RELEASED } from "./input.js";
import { putAt } from "./solids.js";

// The lead at which a stick is at full scale, and the one within which the tool has arrived.
const MOVE = { full: 0.15, arrived: 0.001 }; // m
const TURN = { full: 0.6, arrived: 0.01 }; // rad
const DEAD_ZONE = 0.1; // the filter's, which a small lead must get past
// Without news of where the tool is, the lead would never shrink.
const BLIND_MS = 400;

function deflection(lead, { full, arrived }) {
  const longest = Math.max(full, ...lead.toArray().map(Math.abs));
  return lead.toArray().map((part) => {
    const size = Math.abs(part) / longest;
    // The filter stretches what is just past its dead zone by half.
    const sent = Math.max(size, DEAD_ZONE + size / 1.5);
    return Math.abs(part) < arrived ? 0 : Math.sign(part) * sent;
  });
}

export class Handle {
  name = "handle";
  group = new THREE.Group();
  pieces = [ball(), ...[0, 1, 2].map(arrow), ...[0, 1, 2].map(ring)];
  /** Where the tool is wanted, while the handle is held. */
  target = null;
  heardAt = -Infinity;

  constructor(stage, arm) {
    Object.assign(this, { stage, arm });
    this.group.add(...this.pieces);
    const ends = new THREE.BufferGeometry().setFromPoints([AXES[0], AXES[1]]);
    const violet = new THREE.LineBasicMaterial({ color: "#b79cff", depthTest: false });
    this.leash = Object.assign(new THREE.Line(ends, violet), { frustumCulled: false });
    stage.scene.add(this.group, this.leash);
    stage.onDraw.push(() => this.arrange());
    stage.onPress.push((caster) => this.press(caster));
    stage.canvas.addEventListener("pointermove", (event) => {
      const over = this.target || this.pieceAt(stage.cast(event)) >= 0;
      stage.canvas.classList.toggle("on-handle", Boolean(over));
    });
  }

  get tool() {
    const tool = new THREE.Object3D();
    putAt(tool, this.arm.toolPose);
    return tool;
  }

  arrange() {
    const { group, target, stage, tool } = this;
    group.position.copy((target ?? tool).position);
    group.scale.setScalar(screenSize(stage.camera, group.position));
    this.leash.visible = Boolean(target);
    this.leash.geometry.setFromPoints([tool.position, group.position]);
  }

  pieceAt(caster) {
    return this.group.visible ? grabbed(caster, this.pieces) : -1;
  }

  press(caster) {
    const index = this.pieceAt(caster);
    if (index < 0) return null;
    const [start, target] = [this.tool, (this.target = this.tool)];
    const axis = index ? AXES[(index - 1) % 3] : caster.ray.direction.clone();
    const measure = (index > 3 ? aboutLine : index ? alongLine : inPlane)(caster.ray, start.position, axis);
    const move = (ray) => {
      const amount = measure(ray);
      if (amount === null) return;
      if (index > 3) target.quaternion.setFromAxisAngle(axis, amount).multiply(start.quaternion);
      else if (index) target.position.copy(start.position).addScaledVector(axis, amount);
      else target.position.copy(start.position).add(amount);
    };
    return { move, end: () => (this.target = null) };
  }

  release() {
    if (this.target) this.stage.endDrag(false);
  }

  read() {
    const { target, tool } = this;
    if (!target) return RELEASED;
    if (performance.now() - this.heardAt > BLIND_MS) return { ...RELEASED, deadman: true };
    const { x, y, z, w } = target.quaternion.clone().multiply(tool.quaternion.clone().invert());
    const turn = new THREE.Vector3(x, y, z);
    turn.setLength(2 * Math.atan2(turn.length(), Math.abs(w)) * (w < 0 ? -1 : 1));
    const toSticks = this.stickAxes(tool).invert();
    const lead = target.position.clone().sub(tool.position);
    const [forward, left, up] = deflection(lead.applyQuaternion(toSticks), MOVE);
    const [roll, pitch, yaw] = deflection(turn.applyQuaternion(toSticks), TURN);
    return { ...RELEASED, forward, left, up, roll, pitch, yaw, deadman: true };
  }

  /** Turns forward, left and up into the root's frame, as the filter does. */
  stickAxes(tool) {
    if (this.arm.frame.frame === "tool") return tool.quaternion.clone();
    return new THREE.Quaternion().setFromAxisAngle(AXES[2], this.stage.heading);
  }
}
