// A slanted view of the bench, for what the map cannot show: the arm, and height.

import { add, extent, facing, markGoals, points, set } from "./draw.js";

const SIZE = 300;
const TILT = (24 * Math.PI) / 180;

export class Overview {
  /** `frame` is the first one: its arm, if any, sets the framing and the height of a flat maze. */
  constructor(svg, scene, frame) {
    this.scene = scene;
    this.hasArm = Boolean(frame.arm);
    this.turn = facing(frame.arm ? 65 : scene.viewpoint + 25);
    this.floorHeight = scene.workspace.low[2] ?? frame.arm.at(-1)[2];
    const { faces, outline } = scene.workspace;
    const corners = faces ? faces.flatMap((face) => face.corners) : outline;
    const box = extent([...corners, ...(frame.arm ?? [])].map((point) => this.project(point)));
    this.scale = SIZE / Math.max(box.width, box.height);
    const margin = frame.arm ? 30 : 10;
    const corner = [box.x, box.y].map((side) => side * this.scale - margin);
    const size = [box.width, box.height].map((side) => side * this.scale + 2 * margin);
    svg.replaceChildren();
    set(svg, { viewBox: [...corner, ...size].join(" ") });
    this.drawBench(svg);
    this.plumb = add(svg, "polyline", { class: "plumb" });
    this.arm = add(svg, "g", { class: "arm" });
    this.tool = add(svg, "circle", { class: "peg", r: this.radius(scene.robot_radius) });
  }

  /** [right, down, toward the viewer]. */
  project([x, y, z = this.floorHeight]) {
    const [right, near] = this.turn([x, y]);
    const [cos, sin] = [Math.cos(TILT), Math.sin(TILT)];
    return [right, near * sin - z * cos, near * cos + z * sin];
  }

  place = (point) => this.project(point).map((part) => part * this.scale);
  radius = (length) => Math.max(3, length * this.scale);

  drawBench(svg) {
    const polygon = (name, corners, more = {}) =>
      add(svg, "polygon", { class: name, points: points(corners.map(this.place)), ...more });
    const { workspace, obstacles, goals } = this.scene;
    polygon("floor", workspace.outline);
    const depth = ({ low, high }) => this.project(low.map((v, axis) => (v + high[axis]) / 2))[2];
    for (const shape of [...obstacles].sort((a, b) => depth(a) - depth(b))) {
      if (!shape.faces) polygon("obstacle", shape.outline);
      for (const { corners, normal } of shape.faces ?? []) {
        const [right, down, toward] = this.project(normal);
        const shade = `hsl(221 24% ${36 - 14 * down - 7 * right}%)`;
        if (toward > 0) polygon("face", corners, { fill: shade, stroke: shade });
      }
    }
    this.goals = (this.scene.dimension === 3 ? goals : []).map((goal) => {
      const [cx, cy] = this.place(goal.center);
      return add(svg, "circle", { class: "goal", cx, cy, r: this.radius(goal.radius) });
    });
  }

  show({ position, arm, goals_reached }) {
    markGoals(this.goals, goals_reached);
    if (position) {
      const [cx, cy] = this.place(position);
      set(this.tool, { cx, cy });
      set(this.plumb, { points: points([[cx, cy], this.place(position.slice(0, 2))]) });
    }
    if (arm) this.drawArm(arm.map(this.place));
  }

  drawArm(joints) {
    this.arm.replaceChildren();
    const [x, y] = joints[0];
    add(this.arm, "ellipse", { class: "base", cx: x, cy: y + 4, rx: 26, ry: 26 * Math.sin(TILT) });
    const width = (index) => (index === joints.length - 2 ? 5 : 20 - (9 * index) / joints.length);
    joints.slice(1).forEach((end, index) => {
      const link = points([joints[index], end]);
      add(this.arm, "polyline", { class: "link", points: link, "stroke-width": width(index) });
    });
    joints.slice(1, -1).forEach(([cx, cy], index) => {
      add(this.arm, "circle", { class: "joint", cx, cy, r: width(index) * 0.3 });
    });
  }
}
