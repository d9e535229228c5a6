// Selecting, dragging and resizing obstacles in the 3-D view.

import * as THREE from "./three.module.js";
import { AXES, alongLine, arrow, grabbed, inPlane, knob, screenSize } from "./gizmo.js";
import { BOX_EDGES, matrix, vector } from "./solids.js";

const NEW_SIDE = 0.1;
const CLICK_PIXELS = 4;
const FACES = [0, 1, 2].flatMap((axis) => [1, -1].map((sign) => ({ axis, sign })));

export class SceneEditor {
  arrows = [0, 1, 2].map(arrow);
  knobs = FACES.map(({ axis }) => knob(axis));
  group = new THREE.Group();

  constructor(stage, arm, editor) {
    Object.assign(this, { stage, arm, editor });
    const look = { color: "#b79cff", transparent: true };
    const edges = new THREE.LineBasicMaterial({ ...look, depthTest: false });
    const fill = new THREE.MeshBasicMaterial({ ...look, opacity: 0.22, depthWrite: false });
    this.outline = new THREE.Mesh(new THREE.BoxGeometry(1.002, 1.002, 1.002), fill);
    this.outline.add(new THREE.LineSegments(BOX_EDGES, edges));
    stage.scene.add(this.group.add(this.outline, ...this.arrows, ...this.knobs));
    stage.onDraw.push(() => this.arrange());
    stage.onPress.push((caster) => this.press(caster));
    editor.onChange.push(() => stage.redraw());
    // A press that the camera got selects only if it did not orbit.
    stage.canvas.addEventListener("pointerdown", (event) => (this.pressed = event));
    stage.canvas.addEventListener("click", (event) => {
      const { pressed } = this;
      this.pressed = null;
      if (!editor.on || !pressed) return;
      if (Math.hypot(event.x - pressed.x, event.y - pressed.y) > CLICK_PIXELS) return;
      if (editor.adding) this.add(stage.cast(event));
      else editor.select(arm.pick(stage.cast(event))?.name ?? "");
    });
  }

  /** The rotation of the selected obstacle's box. */
  get axes() {
    return matrix(this.editor.obstacles.get(this.editor.selected).axes);
  }

  outward = ({ axis, sign }) => AXES[axis].clone().multiplyScalar(sign).applyMatrix4(this.axes);

  arrange() {
    const { box, on, adding } = this.editor;
    this.group.visible = Boolean(on && box && !adding);
    if (!this.group.visible) return;
    const center = vector(box.center);
    const unit = screenSize(this.stage.camera, center);
    this.outline.position.copy(center);
    this.outline.scale.set(...box.size);
    for (const turned of [this.outline, ...this.knobs]) turned.setRotationFromMatrix(this.axes);
    FACES.forEach((face, index) => {
      const out = box.size[face.axis] / 2 + 0.12 * unit;
      this.knobs[index].position.copy(center).addScaledVector(this.outward(face), out);
    });
    this.arrows.forEach((one, axis) => {
      // Beyond the knob, unless there is room for it before that.
      const half = box.size[axis] / 2;
      const out = half > 2 * unit ? 0 : half + 0.1 * unit;
      one.position.copy(center).addScaledVector(AXES[axis], out);
    });
    for (const piece of [...this.arrows, ...this.knobs]) piece.scale.setScalar(unit);
    this.group.updateMatrixWorld();
  }

  press(caster) {
    const { editor } = this;
    this.arrange();
    const move = this.group.visible && this.dragAt(caster, editor.box);
    return move ? { move, end: (done) => editor.commit(done) } : null;
  }

  /** A knob resizes, an arrow moves along its axis, and the obstacle itself slides level. */
  dragAt(caster, box) {
    const { editor } = this;
    const following = (measure, apply) => (ray) => measure(ray) !== null && apply(measure(ray));
    const index = grabbed(caster, this.knobs);
    if (index >= 0) {
      const outward = this.outward(FACES[index]);
      return following(alongLine(caster.ray, this.knobs[index].position.clone(), outward), (growth) =>
        editor.grown(box, FACES[index].axis, outward.toArray(), growth),
      );
    }
    const axis = AXES[grabbed(caster, this.arrows)];
    if (axis) {
      return following(alongLine(caster.ray, vector(box.center), axis), (distance) =>
        editor.moved(box, axis.clone().multiplyScalar(distance).toArray()),
      );
    }
    const hit = this.arm.pick(caster);
    if (hit?.name !== editor.selected) return null;
    return following(inPlane(caster.ray, hit.point, AXES[2]), (shift) => editor.moved(box, shift.toArray()));
  }

  /** On the surface under the pointer, or else level with the arm's base. */
  add(caster) {
    const level = caster.ray.intersectPlane(new THREE.Plane(AXES[2], 0), new THREE.Vector3());
    const { point, normal } = this.arm.pick(caster) ?? { point: level, normal: AXES[2] };
    if (!point) return;
    const center = point.clone().addScaledVector(normal, NEW_SIDE / 2);
    this.editor.add(center.toArray(), [NEW_SIDE, NEW_SIDE, NEW_SIDE]);
  }
}
