// The arm, its ghost, the obstacles, the goals and the gap, on the stage.

import * as THREE from "./three.module.js";
import { byId } from "./draw.js";
import { BOX_EDGES, Solids, crosses, matrix, paint, putAt, vector } from "./solids.js";

const GHOST_FROM = 0.004; // m; a ghost nearer than this to the arm would only flicker on it
// Faces are set back a little, so that edges drawn on them do not flicker.
const FACES = { side: THREE.DoubleSide, polygonOffset: true, polygonOffsetFactor: 1, polygonOffsetUnits: 1 };
const lit = (color, more) => new THREE.MeshPhongMaterial({ color, flatShading: true, ...FACES, ...more });
const glow = (color, more) => lit(color, { emissive: color, emissiveIntensity: 0.22, ...more });
const plain = (color, more) => new THREE.MeshBasicMaterial({ color, transparent: true, ...more });

// The arm marks its pixels, and the ghost keeps off them, so that it never veils the real one.
const MARKS = { stencilWrite: true, stencilRef: 1, stencilZPass: THREE.ReplaceStencilOp };
const KEEPS_OFF = { stencilWrite: true, stencilRef: 1, stencilFunc: THREE.NotEqualStencilFunc };

const LOOKS = {
  link: lit("#e9edf5", { specular: "#444444", shininess: 50, ...MARKS }),
  fixed: lit("#4a5b82"),
  graspable: lit("#3ea9cc"),
  moving: lit("#e0697a"),
  limitingLink: glow("#ffb547", MARKS),
  limitingObstacle: glow("#a97a35"),
  ghost: lit("#b79cff", {
    emissive: "#6f52c9", transparent: true, opacity: 0.5, side: THREE.FrontSide, ...KEEPS_OFF,
  }),
  gap: plain("#ffffff", { depthTest: false }),
  goal: plain("#3ddc97", { opacity: 0.35, depthWrite: false }),
  laterGoal: plain("#3ddc97", { opacity: 0.12, depthWrite: false }),
  edge: new THREE.LineBasicMaterial({ color: "#8ea2cf", transparent: true, opacity: 0.5 }),
};
const SEE_THROUGH = new Map(
  Object.values(LOOKS).map((look) => [
    look,
    Object.assign(look.clone(), { transparent: true, opacity: 0.28, depthWrite: false, side: THREE.FrontSide }),
  ]),
);

export class ArmScene {
  solids = new Solids();
  links = new Map();
  ghosts = new Map();
  /** By name: `{ group, drawing }`. */
  obstacles = new Map();

  constructor(stage, scene) {
    Object.assign(this, { stage, tool: scene.robot.tool });
    this.frame = { poses: scene.robot.poses, pair: [], goals_reached: 0 };
    const ball = new THREE.SphereGeometry(1, 24, 16);
    this.goals = scene.goals.map(({ center, radius }) => {
      const goal = new THREE.Mesh(ball, LOOKS.goal);
      goal.position.set(...center);
      goal.scale.setScalar(radius);
      return goal;
    });
    const rod = new THREE.CylinderGeometry(1, 1, 1, 8).rotateX(Math.PI / 2);
    this.gap = [ball, ball, rod].map((geometry) => new THREE.Mesh(geometry, LOOKS.gap));
    this.gap.forEach((part) => (part.renderOrder = 2));
    stage.scene.add(...this.goals, ...this.gap);
    stage.onDraw.push(() => this.arrange());
    const looks = [...Object.values(LOOKS), SEE_THROUGH.get(LOOKS.fixed)].filter((look) => look !== LOOKS.edge);
    stage.rehearse(looks.map((look) => new THREE.Mesh(rod, look)));
  }

  /** Takes a "mesh", "link", "obstacle" or "gone" message. */
  take(message) {
    const { type, kind, name } = message;
    if (type === "mesh") this.solids.addMesh(message);
    else if (type === "link") this.setLink(message);
    else if (type === "obstacle") this.setObstacle(message);
    else if (kind === "mesh") this.solids.forgetMesh(name);
    else this.removeObstacle(name);
    this.stage.redraw();
  }

  setLink({ name, solids, rough }) {
    const replace = (groups, group) => {
      groups.get(name)?.removeFromParent();
      groups.set(name, group);
      this.stage.scene.add(group);
    };
    replace(this.links, this.solids.build(solids, LOOKS.link));
    replace(this.ghosts, this.solids.build(this.stage.software ? rough : solids, LOOKS.ghost, { shadows: false }));
  }

  setObstacle(drawing) {
    this.removeObstacle(drawing.name);
    const group = this.solids.build(drawing.solids, LOOKS.fixed);
    group.name = drawing.name;
    drawing.solids.forEach(({ kind }, index) => {
      if (kind === "box") group.children[index].add(new THREE.LineSegments(BOX_EDGES, LOOKS.edge));
    });
    group.updateMatrixWorld(); // It may be clicked on before it is drawn.
    this.obstacles.set(drawing.name, { group, drawing });
    this.stage.scene.add(group);
  }

  removeObstacle(name) {
    this.obstacles.get(name)?.group.removeFromParent();
    this.obstacles.delete(name);
  }

  /** The nearest obstacle under the pointer, as `{ name, point, normal }`. */
  pick(caster) {
    const solids = [...this.obstacles.values()].flatMap(({ group }) => group.children);
    const [hit] = caster.intersectObjects(solids, false);
    if (!hit) return null;
    const normal = hit.face.normal.clone().transformDirection(hit.object.matrixWorld);
    return { name: hit.object.parent.name, point: hit.point, normal };
  }

  get toolPose() {
    return matrix(this.frame.poses[this.tool]);
  }

  show(frame) {
    // An arm whose joints are unknown stays where it was last seen.
    const { poses = null, ghost, pair, gap_line, goals_reached } = frame;
    this.frame = { ...frame, poses: poses ?? this.frame.poses };
    const picture = JSON.stringify([poses, ghost, pair, gap_line, goals_reached], (_, value) =>
      typeof value === "number" ? Math.round(value * 2000) : value,
    );
    if (picture !== this.picture) this.stage.redraw();
    this.picture = picture;
  }

  arrange() {
    const { poses, ghost, pair, goals_reached } = this.frame;
    for (const [name, group] of this.links) {
      putAt(group, matrix(poses[name]));
      paint(group, pair.includes(name) ? LOOKS.limitingLink : LOOKS.link);
      const shade = this.ghosts.get(name);
      // The first twelve are the rotation, which moves a link's points by a tenth of a metre.
      const apart = (value, index) => Math.abs(value - poses[name][index]) / (index < 12 ? 10 : 1);
      shade.visible = Boolean(ghost) && Math.max(...ghost[name].map(apart)) > GHOST_FROM;
      if (shade.visible) putAt(shade, matrix(ghost[name]));
    }
    const sight = [this.stage.camera.position, vector(poses[this.tool].slice(12, 15))];
    for (const [name, { group, drawing }] of this.obstacles) {
      const { attached_to, moves, may_touch } = drawing;
      const look = moves ? LOOKS.moving : may_touch || attached_to ? LOOKS.graspable : LOOKS.fixed;
      paint(group, pair.includes(name) ? LOOKS.limitingObstacle : look);
      if (poses[attached_to]) putAt(group, matrix(poses[attached_to]));
      else if (!may_touch) {
        // A wall must not hide the tool from the one who drives it.
        for (const solid of group.children) {
          if (crosses(solid, ...sight)) solid.material = SEE_THROUGH.get(solid.material);
        }
      }
    }
    this.goals.forEach((goal, index) => {
      goal.visible = index >= goals_reached;
      goal.material = index > goals_reached ? LOOKS.laterGoal : LOOKS.goal;
    });
    this.arrangeGap();
  }

  arrangeGap() {
    const { gap_line, gap } = this.frame;
    const label = byId("gap-label");
    const known = Boolean(gap_line) && gap !== null;
    this.gap.forEach((part) => (part.visible = known));
    if (!known) return this.stage.pin(label);
    const [from, to] = gap_line.map(vector);
    const middle = from.clone().lerp(to, 0.5);
    const width = middle.distanceTo(this.stage.camera.position) / 1000;
    [from, to, middle].forEach((point, index) => this.gap[index].position.copy(point));
    this.gap.forEach((part) => part.scale.setScalar(1.6 * width));
    this.gap[2].scale.set(0.6 * width, 0.6 * width, from.distanceTo(to));
    this.gap[2].lookAt(to);
    this.stage.pin(label, middle, `${(gap * 1000).toFixed(1)} mm`);
  }
}
