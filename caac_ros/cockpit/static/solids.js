// From the program's solids and triangles to things that three.js draws.

import * as THREE from "./three.module.js";

const BOX = new THREE.BoxGeometry();
export const BOX_EDGES = new THREE.EdgesGeometry(BOX);
const SPHERE = new THREE.SphereGeometry(1, 56, 36);
const CYLINDER = new THREE.CylinderGeometry(1, 1, 1, 48).rotateX(Math.PI / 2);
const PRIMITIVES = {
  box: (size) => [BOX, size],
  sphere: ([radius]) => [SPHERE, [radius, radius, radius]],
  cylinder: ([radius, length]) => [CYLINDER, [radius, radius, length]],
};

export const matrix = (columns) => new THREE.Matrix4().fromArray(columns);
export const vector = (values) => new THREE.Vector3(...values);

function bytes(base64) {
  const text = atob(base64);
  const decoded = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) decoded[index] = text.charCodeAt(index);
  return decoded.buffer;
}

export function putAt(object, pose) {
  pose.decompose(object.position, object.quaternion, new THREE.Vector3());
}

export function paint(group, material) {
  for (const child of group.children) child.material = material;
}

/** Whether the line between two points passes through the box round `solid`. */
export function crosses(solid, from, to) {
  const [start, end] = [from, to].map((point) => solid.worldToLocal(point.clone()));
  if (!solid.geometry.boundingBox) solid.geometry.computeBoundingBox();
  const ray = new THREE.Ray(start, end.clone().sub(start).normalize());
  const hit = ray.intersectBox(solid.geometry.boundingBox, new THREE.Vector3());
  return Boolean(hit) && hit.distanceTo(start) < end.distanceTo(start);
}

export class Solids {
  meshes = new Map();

  addMesh({ name, vertices, faces }) {
    const geometry = new THREE.BufferGeometry();
    geometry.setAttribute("position", new THREE.BufferAttribute(new Float32Array(bytes(vertices)), 3));
    geometry.setIndex(new THREE.BufferAttribute(new Uint32Array(bytes(faces)), 1));
    geometry.computeVertexNormals();
    this.meshes.set(name, geometry);
  }

  forgetMesh(name) {
    this.meshes.get(name)?.dispose();
    this.meshes.delete(name);
  }

  /** A group with a child for each solid. */
  build(solids, material, { shadows = true } = {}) {
    const group = new THREE.Group();
    for (const { kind, size, pose, mesh } of solids) {
      const [geometry, scale] = mesh ? [this.meshes.get(mesh), size] : PRIMITIVES[kind](size);
      const child = new THREE.Mesh(geometry, material);
      putAt(child, matrix(pose));
      child.scale.set(...scale);
      child.castShadow = child.receiveShadow = shadows;
      group.add(child);
    }
    return group;
  }
}
