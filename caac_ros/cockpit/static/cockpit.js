// Ties the cockpit together.

import { ArmInstruments } from "./arm_instruments.js";
import { byId, setText } from "./draw.js";
import { Driver } from "./driver.js";
import { Editor } from "./editor.js";
import { deflected } from "./input.js";
import { Instruments, showStatus } from "./instruments.js";
import { connect } from "./link.js";
import { MapView } from "./map_view.js";

const STALE_MS = 1500;

// Exported for the browser's console, and the tests.
export let view, editor;
let instruments, undrawn;
/** Drawings that came while three.js was loading. */
let early = [];
let heardAt = -Infinity;
let online = true;

const toEditor = (message) => editor.take(message);
const toView = (message) => (view ? view.take(message) : early?.push(message));
const toBoth = (message) => [toEditor, toView].forEach((pass) => pass(message));

const send = connect(
  {
    scene: setUp,
    seat: (message) => (driver.seat = message.driver),
    frame(message) {
      if (!undrawn) requestAnimationFrame(draw);
      undrawn = message;
      heardAt = performance.now();
      view?.hear?.(message);
    },
    ...{ mesh: toView, link: toView, obstacle: toBoth, gone: toBoth },
    ...{ edited: toEditor, declined: toEditor, file: toEditor },
  },
  (why) => {
    online = false;
    showStatus("offline", why);
  },
);
const driver = new Driver(send, showControls);

function setUp(scene) {
  document.title = `${scene.name} · CAAC cockpit`;
  Object.assign(document.body.dataset, { dimension: scene.dimension, kind: scene.robot ? "arm" : "tool" });
  setText(byId("scenario"), scene.name);
  byId("goal-row").hidden = !scene.goals.length;
  driver.input.wholeArm = Boolean(scene.robot);
  instruments = new (scene.robot ? ArmInstruments : Instruments)(scene);
  editor = new Editor(scene, send, instruments.span, instruments.metric);
  if (scene.robot) return setUpArm(scene);
  view = new MapView(scene, editor);
  setText(byId("grid"), `grid ${instruments.length(view.map.gridLength)}`);
}

/** The readings and the sticks work even where the picture cannot be had. */
async function setUpArm(scene) {
  let problem = scene.missing;
  try {
    if (!problem) view = new (await import("./arm_view.js")).ArmView(scene, driver.input, editor);
  } catch (error) {
    problem = `The 3-D view cannot start: ${error.message}.`;
  }
  byId("no-picture").hidden = !problem;
  setText(byId("no-picture"), problem);
  if (view) early.forEach(toView);
  early = null;
}

function draw() {
  const frame = undrawn;
  undrawn = null;
  if (!online) return;
  view?.show?.(frame);
  instruments.show(frame);
}

function advice() {
  const { stick, input, seat } = driver;
  if (!online) return "Not connected";
  if (seat === "another") return "Another page is driving";
  if (!input.focused) return "Click the page to drive";
  if (stick.deadman && seat === "you" && !driver.lapsed) return `Driving with the ${input.source}`;
  if (stick.deadman && (driver.lapsed || driver.sent > 25)) return "Let go, then hold again to drive";
  if (!stick.deadman && deflected(stick)) {
    return input.source === "gamepad" ? "Hold LB to move" : "Hold Shift or Space to move";
  }
  return input.pad.problem || "Ready to drive";
}

function showControls() {
  if (online && performance.now() - heardAt > STALE_MS) showStatus("waiting");
  const { forward, left, up, deadman } = driver.stick;
  const controls = byId("controls");
  const reach = Math.max(1, Math.hypot(forward, left));
  controls.style.setProperty("--right", -left / reach);
  controls.style.setProperty("--down", -forward / reach);
  controls.style.setProperty("--lower", -up);
  document.body.classList.toggle("driving", online && deadman && driver.seat === "you");
  setText(byId("advice"), advice());
}
