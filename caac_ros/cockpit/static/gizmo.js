// Arrows, rings and knobs to drag, at a steady size on the screen, and what a drag of each means.

import * as THREE from "./three.module.js";

export const AXES = [0, 1, 2].map((axis) => new THREE.Vector3().setComponent(axis, 1));
const COLOURS = ["#ff6b7a", "#3ddc97", "#4cc9f0"];
const SCREEN_SHARE = 0.052; // an arrow's length, over its distance from the camera
const UNSEEN = new THREE.MeshBasicMaterial({ visible: false });

/** Geometries lie along z. `grip` is a fatter one, for the pointer to hit. */
function piece(geometries, grip, color, axis, opacity = 0.95) {
  const material = new THREE.MeshBasicMaterial({ color, opacity, transparent: true, depthTest: false });
  const group = new THREE.Mesh(grip, UNSEEN);
  for (const geometry of geometries) {
    group.add(Object.assign(new THREE.Mesh(geometry, material), { renderOrder: 3 }));
  }
  if (axis) group.quaternion.setFromUnitVectors(AXES[2], axis);
  return group;
}

function rod(from, to, bottom, top = bottom) {
  const geometry = new THREE.CylinderGeometry(top, bottom, to - from, 14);
  return geometry.rotateX(Math.PI / 2).translate(0, 0, (from + to) / 2);
}

export function arrow(axis) {
  const shapes = [rod(0.2, 0.78, 0.016), rod(0.76, 1, 0.07, 0)];
  return piece(shapes, rod(0.25, 1.05, 0.11), COLOURS[axis], AXES[axis]);
}

export function ring(axis) {
  const torus = (tube) => new THREE.TorusGeometry(0.6, tube, 6, 48);
  return piece([torus(0.011)], torus(0.06), COLOURS[axis], AXES[axis], 0.5);
}

export function ball() {
  const sphere = (radius) => new THREE.SphereGeometry(radius, 16, 12);
  return piece([sphere(0.1)], sphere(0.22), "#b79cff");
}

export function knob(axis) {
  const cube = (side) => new THREE.BoxGeometry(side, side, side);
  return piece([cube(0.12)], cube(0.24), COLOURS[axis]);
}

export const screenSize = (camera, point) => SCREEN_SHARE * camera.position.distanceTo(point);

/** The index of the first of `pieces` under the pointer, or -1. */
export const grabbed = (caster, pieces) =>
  pieces.findIndex((one) => caster.intersectObject(one, false).length > 0);

// Each of the next takes the ray of the press, and returns what a later ray means. That is null
// where the view is so flat that a pixel would stand for a leap.

/** The shift within the plane through `point`. */
export function inPlane(pressed, point, normal) {
  const plane = new THREE.Plane().setFromNormalAndCoplanarPoint(normal, point);
  const meet = (ray) =>
    Math.abs(ray.direction.dot(normal)) > 0.05 ? ray.intersectPlane(plane, new THREE.Vector3()) : null;
  const start = meet(pressed);
  return (ray) => (start && meet(ray)?.sub(start)) ?? null;
}

/** The distance along the line through `point`. */
export function alongLine(pressed, point, direction) {
  const facing = pressed.direction.clone().projectOnPlane(direction).normalize();
  const shift = inPlane(pressed, point, facing);
  return (ray) => shift(ray)?.dot(direction) ?? null;
}

/** The angle about the line through `point`. */
export function aboutLine(pressed, point, direction) {
  const plane = new THREE.Plane().setFromNormalAndCoplanarPoint(direction, point);
  const spoke = (ray) => ray.intersectPlane(plane, new THREE.Vector3())?.sub(point);
  const start = spoke(pressed);
  return (ray) => {
    const now = start && spoke(ray);
    return now ? Math.atan2(start.clone().cross(now).dot(direction), start.dot(now)) : null;
  };
}
