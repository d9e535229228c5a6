// Selecting, dragging and resizing walls on the map.

import { add, points, set } from "./draw.js";

const GRIP = 22;
const NEW_SHARE = 0.1; // of the workspace's longest side
const SIDES = [[1, 0], [0, 1], [-1, 0], [0, -1]];

export class MapEditor {
  drag = null;

  constructor(svg, map, editor) {
    Object.assign(this, { svg, map, editor });
    this.group = add(svg, "g", { class: "selection" });
    this.outline = add(this.group, "polygon", { class: "outline" });
    this.grips = SIDES.map(() => add(this.group, "circle", { class: "grip", r: GRIP / 2 }));
    editor.onChange.push(() => this.arrange());
    svg.addEventListener("pointerdown", (event) => editor.on && !event.button && this.press(event));
    svg.addEventListener("pointermove", (event) => this.drag?.(this.locate(event)));
    svg.addEventListener("pointerup", () => this.end(true));
    svg.addEventListener("pointercancel", () => this.end(false));
    addEventListener("blur", () => this.end(false));
    addEventListener("keydown", ({ code }) => code === "Escape" && this.end(false));
    this.arrange();
  }

  /** The scenario's x and y under the pointer. */
  locate({ clientX, clientY }) {
    const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(this.svg.getScreenCTM().inverse());
    return this.map.locate([x, y]);
  }

  arrange() {
    const { box, on, adding } = this.editor;
    set(this.group, { display: on && box && !adding ? "inline" : "none" });
    if (!box) return;
    const at = (signs) => this.map.place(signs.map((s, axis) => box.center[axis] + (s * box.size[axis]) / 2));
    set(this.outline, { points: points([[1, 1], [-1, 1], [-1, -1], [1, -1]].map(at)) });
    SIDES.map(at).forEach(([cx, cy], index) => set(this.grips[index], { cx, cy }));
  }

  press(event) {
    const { editor } = this;
    const start = this.locate(event);
    if (editor.adding) return this.add(start);
    const side = SIDES[this.grips.indexOf(event.target)];
    if (!side) editor.select(event.target.dataset.name ?? "");
    const { box } = editor;
    if (!box) return;
    this.svg.setPointerCapture(event.pointerId);
    this.drag = ([x, y]) => {
      const shift = [x - start[0], y - start[1], 0];
      if (!side) return editor.moved(box, shift);
      const axis = side.findIndex(Boolean);
      editor.grown(box, axis, [...side, 0], side[axis] * shift[axis]);
    };
  }

  end(done) {
    if (this.drag) this.editor.commit(done);
    this.drag = null;
  }

  /** In three dimensions, a new wall stands from the floor to the ceiling. */
  add(center) {
    const { low, high } = this.map.scene.workspace;
    const size = center.map(() => 2 * this.editor.snap((NEW_SHARE * this.editor.span) / 2));
    if (low.length === 2) this.editor.add(center, size);
    else this.editor.add([...center, (low[2] + high[2]) / 2], [...size, high[2] - low[2]]);
  }
}
