// The whole arm in 3-D. This module is loaded only for such a scenario, and brings in three.js.

import { ArmScene } from "./arm_scene.js";
import { byId, norm, setText } from "./draw.js";
import { Handle } from "./handle.js";
import { SceneEditor } from "./scene_editor.js";
import { Stage } from "./stage.js";

/** A guess at the arm's reach from its start, to frame it by. */
function lengthOf(poses) {
  const origins = Object.values(poses).map((pose) => pose.slice(12, 15));
  return Math.max(0.3, 1.45 * Math.max(...origins.map(norm)));
}

export class ArmView {
  /** The links that still show their collision shapes in place of their visuals. */
  rough = new Set();

  constructor(scene, input, editor) {
    const heading = (scene.viewpoint * Math.PI) / 180;
    this.stage = new Stage(byId("stage"), lengthOf(scene.robot.poses), heading);
    this.stage.addFloor(-0.051);
    this.arm = new ArmScene(this.stage, scene);
    this.handle = new Handle(this.stage, this.arm);
    input.devices.push(this.handle);
    this.editing = new SceneEditor(this.stage, this.arm, editor);
    editor.onChange.push(() => (this.handle.group.visible = !editor.on));
    byId("reset-view").addEventListener("click", () => this.stage.resetView());
  }

  take(message) {
    this.arm.take(message);
    if (message.type !== "link") return;
    this.rough[message.final ? "delete" : "add"](message.name);
    setText(byId("loading"), this.rough.size ? "Loading the meshes" : "");
  }

  /** At once and not at the next picture, since the handle steers by it. */
  hear(frame) {
    this.arm.show(frame);
    if (frame.poses) this.handle.heardAt = performance.now();
  }
}
