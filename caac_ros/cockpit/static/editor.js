// The obstacles' panel, and what the map and the 3-D view share of editing.
// A drag is a draft until it ends; an obstacle itself changes when the filter reports that it has.

import { byId, sentence, setText } from "./draw.js";

const PATIENCE_MS = 4000;
const TITLES = { box: "Box", sphere: "Sphere", cylinder: "Cylinder", circle: "Circle" };

export class Editor {
  on = false;
  /** The program's drawings, by name. */
  obstacles = new Map();
  selected = "";
  /** The selected obstacle's `{ center, size }` to be, during a drag and until it is taken. */
  draft = null;
  /** The shape that the next click adds. */
  adding = "";
  onChange = [];

  /** `span` is the size of the scene, and `metric` says whether that is in metres. */
  constructor(scene, send, span, metric) {
    Object.assign(this, { send, span, unit: metric ? 1000 : 1 });
    this.step = 10 ** Math.floor(Math.log10(span / 100));
    if (metric) this.step = 0.001;
    byId("editor").hidden = !scene.new_shapes.length;
    for (const shape of scene.new_shapes) {
      const button = Object.assign(document.createElement("button"), { id: `add-${shape}` });
      button.textContent = TITLES[shape];
      button.addEventListener("click", () => this.set({ adding: this.adding === shape ? "" : shape }));
      byId("new-shapes").append(button);
    }
    this.fields = ["center", "size"].map((key) => this.makeFields(key, scene.dimension, metric));
    this.listen();
    this.set({});
  }

  makeFields(key, axes, metric) {
    const row = byId(`${key}-fields`);
    if (metric) row.firstElementChild.append(", mm");
    return Array.from({ length: axes }, (_, axis) => {
      const field = Object.assign(document.createElement("input"), { type: "number", step: "any" });
      field.ariaLabel = `${key} ${"xyz"[axis]}`;
      field.addEventListener("change", () => {
        if (!this.box || !Number.isFinite(field.valueAsNumber)) return this.set({});
        this.draft = { ...this.box, [key]: this.box[key].with(axis, field.valueAsNumber / this.unit) };
        this.commit();
      });
      return row.appendChild(field);
    });
  }

  listen() {
    const actions = {
      edit: () => this.set({ on: !this.on, selected: "", adding: "", draft: null }),
      undo: () => this.request({ type: "undo" }),
      delete: () => this.box && this.request({ type: "delete", name: this.selected }),
      save: () => this.request({ type: "save" }, "Checking the file…"),
    };
    for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", action);
    // Space is the deadman, and must not press a button that was clicked before.
    addEventListener("click", ({ target }) => target.matches?.("button") && target.blur());
    addEventListener("keydown", (event) => {
      if (!this.on || event.target.matches?.("input")) return;
      if (event.code === "Escape") this.set({ selected: "", adding: "", draft: null });
      if (event.code === "Delete") actions.delete();
      if (event.key === "z" && (event.ctrlKey || event.metaKey)) actions.undo();
    });
  }

  /** The selected obstacle's `{ center, size }`, if there is one. */
  get box() {
    const { center, size } = this.draft ?? this.obstacles.get(this.selected) ?? {};
    return center && { center, size };
  }

  snap = (length) => Math.round(length / this.step) * this.step;

  select(name) {
    if (name === this.selected) return;
    const held = this.obstacles.get(name)?.attached_to;
    this.say(held ? `The arm holds ${name}.` : "");
    this.set({ selected: held ? "" : name, draft: null });
  }

  /** The draft for `box` shifted by `shift`. */
  moved({ center, size }, shift) {
    this.set({ draft: { center: center.map((at, axis) => at + this.snap(shift[axis])), size } });
  }

  /** The draft for `box` with one face pulled out by `growth`, along the unit vector `outward`. */
  grown({ center, size }, axis, outward, growth) {
    const added = Math.max(this.snap(growth), Math.min(0, 2 * this.step - size[axis]));
    const middle = center.map((at, index) => at + (outward[index] * added) / 2);
    this.set({ draft: { center: middle, size: size.with(axis, size[axis] + added) } });
  }

  /** Ends a drag. */
  commit(done = true) {
    const { center, size } = this.obstacles.get(this.selected) ?? {};
    const same = JSON.stringify(this.draft) === JSON.stringify({ center, size });
    if (!done || !center || !this.draft || same) return this.set({ draft: null });
    this.request({ type: "place", name: this.selected, ...this.draft });
  }

  add(center, size) {
    this.request({ type: "add", shape: this.adding, center: center.map(this.snap), size });
    this.set({ adding: "", draft: null });
  }

  request(message, notice = "") {
    this.send(message);
    this.say(notice);
  }

  /** Takes an "obstacle", "gone", "edited", "declined" or "file" message. */
  take(message) {
    const { type, name } = message;
    if (type === "file") return this.download(message);
    if (type === "declined") return this.fail(sentence(message.reason));
    if (type === "edited") return this.await(name);
    if (type === "obstacle") this.obstacles.set(name, message);
    else if (message.kind === "obstacle") this.obstacles.delete(name);
    else return;
    if (name === this.awaited) {
      clearTimeout(this.timer);
      this.say((this.awaited = ""));
      if (name === this.selected) this.draft = null;
    }
    this.set({});
  }

  await(name) {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.fail(`The filter has not taken up ${name}.`), PATIENCE_MS);
    this.set({ awaited: name, selected: name });
  }

  fail(reason) {
    this.say(reason, true);
    this.set({ draft: null });
  }

  download({ name, text, note }) {
    const href = URL.createObjectURL(new Blob([text], { type: "application/yaml" }));
    Object.assign(document.createElement("a"), { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
    this.say(`Downloaded as ${name}. ${note}`);
  }

  say(text, bad = false) {
    setText(byId("notice"), text);
    byId("notice").classList.toggle("bad", bad);
  }

  set(changes) {
    Object.assign(this, changes);
    const { box, on, adding } = this;
    document.body.classList.toggle("editing", on);
    document.body.classList.toggle("adding", Boolean(adding));
    setText(byId("edit"), on ? "Done" : "Edit");
    for (const button of byId("new-shapes").children) button.ariaPressed = button.id === `add-${adding}`;
    const hint = adding ? `Click where the ${adding} goes.` : "Click an obstacle to change it.";
    setText(byId("selected"), box && !adding ? this.selected : hint);
    byId("delete").hidden = byId("fields").hidden = !box || Boolean(adding);
    [box?.center, box?.size].forEach((values, row) =>
      values?.forEach((value, axis) => {
        const field = this.fields[row][axis];
        const text = String(Number((value * this.unit).toFixed(this.unit > 1 ? 1 : 4)));
        // What is being typed stays, unless the obstacle itself has changed.
        if (field !== document.activeElement || field.dataset.shown !== text) field.value = text;
        field.dataset.shown = text;
      }),
    );
    this.onChange.forEach((follow) => follow());
  }
}
