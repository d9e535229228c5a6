// The 3-D view's renderer, lights, floor and orbiting camera. Lengths are metres, and z is up.

import * as THREE from "./three.module.js";
import { OrbitControls } from "./OrbitControls.js";
import { setText } from "./draw.js";

// Without a graphics card, drawing takes the processor from the control loop.
const SOFTWARE = /swiftshader|llvmpipe|softpipe|software/i;
const SOFTWARE_PAUSE_MS = 60; // at least; it rests for as long as it has drawn

function drawsInSoftware() {
  const gl = document.createElement("canvas").getContext("webgl2");
  if (!gl) throw new Error("this browser offers no WebGL 2");
  const info = gl.getExtension("WEBGL_debug_renderer_info");
  const name = gl.getParameter(info?.UNMASKED_RENDERER_WEBGL ?? gl.RENDERER);
  gl.getExtension("WEBGL_lose_context")?.loseContext();
  return SOFTWARE.test(name);
}

export class Stage {
  scene = new THREE.Scene();
  camera = new THREE.PerspectiveCamera(32, 1, 0.02, 100);
  /** Called before each picture. */
  onDraw = [];
  /** Each may take a press, by returning `{ move(ray), end(done) }`. The camera gets the rest. */
  onPress = [];
  /** Whether a new picture is wanted, and the one that is being drawn. */
  stale = true;
  drawing = null;
  restUntil = 0;
  drag = null;

  /** `reach` is about the arm's length, and `heading` the way that the operator faces, in rad. */
  constructor(canvas, reach, heading) {
    Object.assign(this, { canvas, reach, heading, software: drawsInSoftware() });
    // It draws out of sight, and a finished picture is copied. For a WebGL canvas on the page,
    // a browser may wait with all scripts halted, and the sticks would fall silent.
    const buffers = { antialias: !this.software, stencil: true, preserveDrawingBuffer: true };
    this.renderer = new THREE.WebGLRenderer(buffers);
    this.screen = canvas.getContext("2d", { alpha: false });
    this.renderer.setPixelRatio(this.software ? 1 : Math.min(devicePixelRatio, 2));
    this.renderer.shadowMap.enabled = !this.software;
    this.scene.background = new THREE.Color("#0b1220");
    this.scene.fog = new THREE.Fog("#0b1220", 6 * reach, 16 * reach);
    this.addLights();
    this.listen();
    this.camera.up.set(0, 0, 1);
    this.orbit = new OrbitControls(this.camera, canvas);
    Object.assign(this.orbit, { minDistance: reach / 8, maxDistance: 8 * reach, zoomToCursor: true });
    this.orbit.addEventListener("change", () => this.redraw());
    this.resetView();
    new ResizeObserver(() => this.resize()).observe(canvas);
    this.renderer.domElement.addEventListener("webglcontextrestored", () => this.redraw());
    this.resize();
    requestAnimationFrame(this.loop);
  }

  /** A point in the operator's view, in arm's lengths. */
  seen(forward, left, up) {
    const point = new THREE.Vector3(forward, left, up).multiplyScalar(this.reach);
    return point.applyAxisAngle(new THREE.Vector3(0, 0, 1), this.heading);
  }

  addLights() {
    const sky = new THREE.HemisphereLight("#e6eeff", "#39445e", 1.7);
    sky.position.set(0, 0, 1);
    const sun = new THREE.DirectionalLight("#fff6e8", 1.9);
    sun.position.copy(this.seen(-1.1, -0.3, 3));
    sun.castShadow = true;
    const side = 1.5 * this.reach;
    Object.assign(sun.shadow.camera, { left: -side, right: side, top: side, bottom: -side });
    Object.assign(sun.shadow.camera, { near: 0.1, far: 6 * this.reach });
    Object.assign(sun.shadow, { normalBias: 0.006 * this.reach, radius: 3, intensity: 0.75 });
    sun.shadow.mapSize.set(2048, 2048);
    this.scene.add(sky, sun);
  }

  /** A grid of 0.1 m squares at the height `z`. */
  addFloor(z) {
    const cells = 2 * Math.ceil(15 * this.reach);
    const grid = new THREE.GridHelper(cells / 10, cells, "#27344f", "#18223a");
    grid.rotation.x = Math.PI / 2;
    grid.position.z = z;
    this.scene.add(grid);
  }

  /** Over the operator's right shoulder. */
  resetView() {
    this.camera.position.copy(this.seen(-1.25, -1.55, 1.35));
    this.orbit.target.copy(this.seen(0.33, 0, 0.33));
    this.orbit.update();
  }

  resize() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    if (!width || !height) return;
    this.size = [width, height];
    this.camera.aspect = width / height;
    this.camera.zoom = Math.min(1, this.camera.aspect / 1.2);
    this.camera.updateProjectionMatrix();
    this.redraw();
  }

  redraw() {
    this.stale = true;
  }

  loop = () => {
    requestAnimationFrame(this.loop);
    if (this.drawing) this.showIfDone();
    if (this.stale && !this.drawing && performance.now() >= this.restUntil) this.draw();
  };

  draw() {
    const { renderer, size } = this;
    const gl = renderer.getContext();
    if (!size || gl.isContextLost()) return;
    if (size !== this.drawnSize) renderer.setSize(...(this.drawnSize = size), false);
    this.stale = false;
    this.drawing = { since: performance.now(), whenShown: [] };
    this.camera.updateMatrixWorld();
    this.onDraw.forEach((prepare) => prepare());
    renderer.render(this.scene, this.camera);
    this.drawing.fence = gl.fenceSync(gl.SYNC_GPU_COMMANDS_COMPLETE, 0);
    gl.flush();
  }

  showIfDone() {
    const { fence, since, whenShown } = this.drawing;
    const [gl, picture] = [this.renderer.getContext(), this.renderer.domElement];
    if (gl.clientWaitSync(fence, 0, 0) === gl.TIMEOUT_EXPIRED) return;
    gl.deleteSync(fence);
    this.drawing = null;
    for (const side of ["width", "height"]) {
      if (this.canvas[side] !== picture[side]) this.canvas[side] = picture[side];
    }
    this.screen.drawImage(picture, 0, 0);
    whenShown.forEach((update) => update());
    const now = performance.now();
    if (this.software) this.restUntil = now + Math.max(SOFTWARE_PAUSE_MS, Math.min(now - since, 500));
  }

  /** Draws each look once. The first use of one halts the page, which must not be while driving. */
  rehearse(things) {
    const troupe = new THREE.Group().add(...things);
    things.forEach((thing) => (thing.frustumCulled = false));
    this.scene.add(troupe);
    this.renderer.render(this.scene, this.camera);
    troupe.removeFromParent();
  }

  /** The caster of the ray under the pointer. */
  cast({ clientX, clientY }) {
    const { x, y, width, height } = this.canvas.getBoundingClientRect();
    const at = new THREE.Vector2((2 * (clientX - x)) / width - 1, 1 - (2 * (clientY - y)) / height);
    const caster = new THREE.Raycaster();
    caster.setFromCamera(at, this.camera);
    return caster;
  }

  /** Puts `text` over a point of the picture that is being drawn. With no point, it is hidden. */
  pin(element, point, text) {
    const at = point?.clone().project(this.camera);
    this.drawing.whenShown.push(() => {
      element.hidden = !at || Math.abs(at.z) >= 1;
      if (element.hidden) return;
      setText(element, text);
      Object.assign(element.style, { left: `${50 + 50 * at.x}%`, top: `${50 - 50 * at.y}%` });
    });
  }

  endDrag(done) {
    const { drag } = this;
    this.drag = null;
    drag?.end(done);
    this.redraw();
  }

  listen() {
    const { canvas } = this;
    // Before the camera's own listener, which must not hear a press that was taken.
    canvas.addEventListener("pointerdown", (event) => {
      if (this.drag) return event.stopImmediatePropagation();
      if (event.button !== 0) return;
      const caster = this.cast(event);
      for (const take of this.onPress) this.drag ??= take(caster, event) ?? null;
      if (!this.drag) return;
      event.stopImmediatePropagation();
      canvas.setPointerCapture((this.pointer = event.pointerId));
      this.redraw();
    });
    canvas.addEventListener("pointermove", (event) => {
      if (!this.drag || event.pointerId !== this.pointer) return;
      this.drag.move(this.cast(event).ray);
      this.redraw();
    });
    canvas.addEventListener("pointerup", (event) => {
      if (event.pointerId === this.pointer) this.endDrag(true);
    });
    for (const ending of ["pointercancel", "lostpointercapture", "contextmenu"]) {
      canvas.addEventListener(ending, () => this.endDrag(false));
    }
    addEventListener("blur", () => this.endDrag(false));
    addEventListener("keydown", ({ code }) => code === "Escape" && this.endDrag(false));
  }
}
