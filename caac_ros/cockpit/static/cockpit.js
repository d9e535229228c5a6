// Ties the cockpit together.

import { byId, setText } from "./draw.js";
import { Driver } from "./driver.js";
import { deflected } from "./input.js";
import { Instruments, showStatus } from "./instruments.js";
import { connect } from "./link.js";
import { MazeMap } from "./map.js";
import { Overview } from "./overview.js";

const STALE_MS = 1500;

let scene, map, instruments, overview, undrawn;
let heardAt = -Infinity;
let online = true;

const send = connect(
  {
    scene(message) {
      scene = message;
      map = new MazeMap(byId("map"), scene);
      instruments = new Instruments(scene);
      document.title = `${scene.name} · CAAC cockpit`;
      document.body.dataset.dimension = scene.dimension;
      setText(byId("scenario"), scene.name);
      setText(byId("grid"), `grid ${instruments.length(map.gridLength)}`);
    },
    seat: (message) => (driver.seat = message.driver),
    frame(message) {
      if (!undrawn) requestAnimationFrame(draw);
      undrawn = message;
      heardAt = performance.now();
    },
  },
  (why) => {
    online = false;
    showStatus("offline", why);
  },
);
const driver = new Driver(send, showControls);

function draw() {
  const frame = undrawn;
  undrawn = null;
  if (!online) return;
  map.show(frame);
  instruments.show(frame);
  if (frame.arm?.length < 2) frame.arm = null;
  if (frame.arm ? !overview?.hasArm : !overview && scene.dimension === 3) {
    overview = new Overview(byId("overview"), scene, frame);
    byId("overview-card").hidden = false;
    setText(byId("overview-title"), frame.arm ? "Robot arm" : "From the side");
  }
  overview?.show(frame);
}

function advice() {
  const { stick, input, seat } = driver;
  if (!online) return "Not connected";
  if (seat === "another") return "Another page is driving";
  if (!input.focused) return "Click the page to drive";
  if (stick.deadman && seat === "you") return `Driving with the ${input.source}`;
  if (stick.deadman && driver.sent > 25) return "Let go, then hold again to drive";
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
