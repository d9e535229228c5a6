// The scenario seen from above, turned so that up is away from the operator.

import { add, arrow, extent, facing, markGoals, norm, points, set } from "./draw.js";

const SIZE = 1000;
const MARGIN = 26;
const ARROW_LENGTH = 130;
const TRAIL_POINTS = 1500;
const TRAIL_SPACING = 3;

/** A round length, 1, 2 or 5 times a power of ten, that is at most `limit`. */
function roundLength(limit) {
  const power = 10 ** Math.floor(Math.log10(limit));
  return power * [5, 2, 1].find((factor) => factor * power <= limit * 1.000001);
}

export class MazeMap {
  /** With `aids` off there is no trail, no arrow and no hint of what the filter does. */
  constructor(svg, scene, { aids = true } = {}) {
    Object.assign(this, { scene, aids, trail: [], turn: facing(scene.viewpoint) });
    const box = extent(scene.workspace.outline.map(this.turn));
    this.scale = SIZE / Math.max(box.width, box.height);
    this.place = (position) => {
      const [x, y] = this.turn(position);
      return [(x - box.x) * this.scale, (y - box.y) * this.scale];
    };
    // The turn is a mirror too, and so is its own inverse.
    this.locate = ([x, y]) => this.turn([x / this.scale + box.x, y / this.scale + box.y]);
    const [width, height] = [box.width, box.height].map((side) => side * this.scale + 2 * MARGIN);
    svg.replaceChildren();
    set(svg, { viewBox: `${-MARGIN} ${-MARGIN} ${width} ${height}` });
    this.gridLength = roundLength(SIZE / this.scale / 14);
    this.drawBench(svg);
    this.drawMovingParts(svg);
  }

  outline = (shape) => points(shape.outline.map(this.place));

  drawBench(svg) {
    const floor = this.outline(this.scene.workspace);
    const definitions = add(svg, "defs");
    add(add(definitions, "clipPath", { id: "floor" }), "polygon", { points: floor });
    const cell = this.gridLength * this.scale;
    const tile = { id: "squares", width: cell, height: cell, patternUnits: "userSpaceOnUse" };
    add(add(definitions, "pattern", tile), "path", { class: "grid", d: `M${cell},0H0V${cell}` });
    add(svg, "polygon", { class: "rim", points: floor });
    add(svg, "polygon", { class: "floor", points: floor });
    add(svg, "polygon", { fill: "url(#squares)", points: floor });
    this.blocks = add(svg, "g", { class: "blocks", "clip-path": "url(#floor)" });
    this.drawObstacles();
  }

  drawObstacles() {
    this.blocks.replaceChildren();
    this.obstacles = this.scene.obstacles.map((shape) => {
      const named = { "data-name": shape.name ?? "" };
      return add(this.blocks, "polygon", { class: "obstacle", points: this.outline(shape), ...named });
    });
  }

  drawMovingParts(svg) {
    const radius = Math.max(this.scene.robot_radius * this.scale, 7);
    const circle = (name, position, r) => {
      const [cx, cy] = this.place(position);
      return add(svg, "circle", { class: name, cx, cy, r });
    };
    if (this.aids) circle("start", this.scene.start, radius);
    this.goals = this.scene.goals.map((goal) =>
      circle("goal", goal.center, goal.radius * this.scale),
    );
    this.paths = ["passed", "corrected"].map((kind) =>
      add(svg, "path", { class: `trail ${kind}` }),
    );
    this.robot = add(svg, "g", { class: "robot", visibility: "hidden" });
    if (this.aids) add(this.robot, "circle", { class: "halo", r: radius + 12 });
    add(this.robot, "circle", { class: "peg", r: radius });
    this.arrows = ["user", "applied"].map((kind) => add(this.robot, "polygon", { class: kind }));
    if (this.aids) add(this.robot, "circle", { class: "hub", r: Math.min(7, radius / 2) });
  }

  show(frame) {
    markGoals(this.goals, frame.goals_reached);
    set(this.robot, { visibility: frame.position ? "visible" : "hidden" });
    if (!frame.position) return;
    const at = this.place(frame.position);
    set(this.robot, { transform: `translate(${points([at])})` });
    if (this.scene.dimension === 3) this.fadeOtherLevels(frame.position[2]);
    if (!this.aids) return;
    this.robot.dataset.status = frame.status;
    const perUnit = ARROW_LENGTH / Math.max(...this.scene.acceleration_limit);
    [frame.user, frame.applied].forEach((vector, index) => {
      const reach = this.turn(vector ?? [0, 0]).map((part) => part * perUnit);
      set(this.arrows[index], { points: arrow([0, 0], reach, index ? 7 : 11) });
    });
    this.extendTrail(at, frame.status === "corrected" || frame.status === "recovering");
  }

  /** Obstacles wholly above or below the robot are not in its way. */
  fadeOtherLevels(z) {
    const reach = this.scene.robot_radius;
    this.scene.obstacles.forEach(({ low, high }, index) => {
      const clear = z + reach < low[2] || z - reach > high[2];
      this.obstacles[index].classList.toggle("other-level", clear);
    });
  }

  extendTrail(at, corrected) {
    const last = this.trail.at(-1);
    if (last && norm([at[0] - last.at[0], at[1] - last.at[1]]) < TRAIL_SPACING) return;
    this.trail.push({ at, corrected, segment: last ? `M${points([last.at, at])}` : "" });
    if (this.trail.length > TRAIL_POINTS) this.trail.shift();
    this.paths.forEach((path, index) => {
      const steps = this.trail.filter((step) => step.corrected === Boolean(index));
      set(path, { d: steps.map((step) => step.segment).join("") });
    });
  }
}
