// The keyboard, a gamepad and on-screen controls, read as one stick in the operator's view.

import { clamp } from "./draw.js";

const AXES = ["forward", "left", "up", "roll", "pitch", "yaw"];
/** These move the robot, and so count only beside their own device's deadman. */
const GUARDED = ["gripper", "home"];
const FREE = ["deadman", "arm", "precision", "frame"];
/** These act on a press, which may fall between two reads. */
export const TAPS = ["arm", "frame", "gripper"];
const each = (names, value) => Object.fromEntries(names.map((name) => [name, value(name)]));

export const RELEASED = Object.freeze({
  ...each(AXES, () => 0),
  ...each([...GUARDED, ...FREE], () => false),
});
export const SEND_PERIOD_MS = 20;
export const deflected = (stick) => [...AXES, ...GUARDED].some((name) => stick[name]);

const DEAD_ZONE = 0.12;
// Indices in the Gamepad API's standard layout.
const PAD = { height: 1, sideways: 2, forward: 3, deadman: 4, arm: 9 };
const ARM_PAD = { gripper: 0, frame: 2, home: 3, precision: 5 };
const ARM_PAD_TURNS = { yaw: 0, pitch: [12, 13], roll: [15, 14] };
// Physical positions, so that Shift and the keyboard's language change nothing.
const KEYS = {
  ArrowUp: "ahead", KeyW: "ahead", ArrowDown: "back", KeyS: "back",
  ArrowLeft: "left", KeyA: "left", ArrowRight: "right", KeyD: "right",
  KeyR: "raise", KeyF: "lower",
  ShiftLeft: "deadman", ShiftRight: "deadman", Space: "deadman",
  Enter: "arm", NumpadEnter: "arm",
};
const ARM_KEYS = {
  KeyL: "roll+", KeyJ: "roll-", KeyI: "pitch+", KeyK: "pitch-", KeyQ: "yaw+", KeyE: "yaw-",
  KeyG: "gripper", KeyH: "home", KeyP: "precision", KeyT: "frame",
};
const actionOf = (code) => KEYS[code] ?? ARM_KEYS[code];

const connectedPads = () => [...(navigator.getGamepads?.() ?? [])].filter((pad) => pad?.connected);
export const standardPad = () => connectedPads().find(({ mapping }) => mapping === "standard");

class Keyboard {
  name = "keyboard";
  held = new Set();

  constructor(input) {
    addEventListener("keydown", (event) => {
      const shortcut = event.ctrlKey || event.metaKey || event.altKey;
      // macOS sends no keyup while Command is down.
      if (event.metaKey) this.release();
      const ours = event.code in KEYS || (input.wholeArm && event.code in ARM_KEYS);
      const typing = event.target.matches?.("input[type=number]");
      if (!input.enabled || shortcut || typing || !ours) return;
      event.preventDefault();
      // A repeat is a key held since before the page had the focus.
      if (event.repeat) return;
      this.held.add(event.code);
      const action = actionOf(event.code);
      if (TAPS.includes(action) && (FREE.includes(action) || this.read().deadman)) input.onTap(action);
    });
    addEventListener("keyup", (event) => this.held.delete(event.code));
  }

  release() {
    this.held.clear();
  }

  read() {
    const actions = new Set([...this.held].map(actionOf));
    const axis = (plus, minus) => actions.has(plus) - actions.has(minus);
    return {
      forward: axis("ahead", "back"),
      left: axis("left", "right"),
      up: axis("raise", "lower"),
      ...each(AXES.slice(3), (turn) => axis(`${turn}+`, `${turn}-`)),
      ...each([...GUARDED, ...FREE], (name) => actions.has(name)),
    };
  }
}

class Pad {
  name = "gamepad";
  seenAtRest = false;
  problem = "";

  constructor(input) {
    this.input = input;
  }

  release() {
    this.seenAtRest = false;
  }

  read() {
    const pad = standardPad();
    if (pad?.index !== this.index) this.release();
    this.index = pad?.index;
    if (!pad) {
      this.problem = connectedPads().length ? "The browser does not know this pad's layout." : "";
      return RELEASED;
    }
    const axis = (index) => {
      const value = pad.axes[index] || 0;
      return -Math.sign(value) * clamp((Math.abs(value) - DEAD_ZONE) / (1 - DEAD_ZONE), 0, 1) || 0;
    };
    const down = (index) => Boolean(pad.buttons[index]?.pressed);
    const turn = ([plus, minus]) => down(plus) - down(minus);
    const { roll, pitch, yaw } = ARM_PAD_TURNS;
    const turns = { roll: turn(roll), pitch: turn(pitch), yaw: axis(yaw) };
    const switches = each(Object.keys(ARM_PAD), (name) => down(ARM_PAD[name]));
    const stick = {
      ...RELEASED,
      ...(this.input.wholeArm && { ...turns, ...switches }),
      forward: axis(PAD.forward),
      left: axis(PAD.sideways),
      up: axis(PAD.height),
      deadman: down(PAD.deadman),
      arm: down(PAD.arm),
    };
    this.seenAtRest ||= !deflected(stick) && !stick.deadman && !stick.arm;
    this.problem = this.seenAtRest ? "" : "Let go of the gamepad's sticks and buttons first.";
    return this.seenAtRest ? stick : RELEASED;
  }
}

/** An on-screen control; touching it is its deadman. `toAxes` maps [right, down] in [-1, 1]. */
class TouchControl {
  name = "on-screen stick";
  pointer = null;
  axes = {};

  constructor(element, toAxes) {
    const follow = (event) => {
      if (event.pointerId !== this.pointer) return;
      const { x, y, width, height } = element.getBoundingClientRect();
      const offsets = [(event.clientX - x) / width, (event.clientY - y) / height];
      this.axes = toAxes(offsets.map((part) => clamp((part - 0.5) * 2.8, -1, 1)));
    };
    element.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return;
      this.pointer = event.pointerId;
      element.setPointerCapture(event.pointerId);
      follow(event);
    });
    element.addEventListener("pointermove", follow);
    for (const ending of ["pointerup", "pointercancel", "lostpointercapture", "contextmenu"]) {
      element.addEventListener(ending, () => this.release());
    }
  }

  release() {
    this.pointer = null;
  }

  read() {
    return this.pointer === null ? RELEASED : { ...RELEASED, ...this.axes, deadman: true };
  }
}

export class Input {
  /** While false, keys do what they usually do, and the stick is released. */
  enabled = true;
  focused = document.hasFocus();
  /** The device that the last stick came from. */
  source = "";
  /** Whether the turns, the gripper and the modes of a whole arm are read too. */
  wholeArm = false;

  /** `onTap` hears each of `TAPS` from the keyboard. */
  constructor({ stick, height, home, onTap = () => {}, onLetGo }) {
    this.onTap = onTap;
    this.pad = new Pad(this);
    this.devices = [new Keyboard(this), this.pad];
    const touch = (element, toAxes) => this.devices.push(new TouchControl(element, toAxes));
    if (stick) touch(stick, ([right, down]) => ({ forward: -down, left: -right }));
    if (height) touch(height, ([, down]) => ({ up: -down }));
    if (home) touch(home, () => ({ home: true }));
    const letGo = () => {
      this.focused = false;
      this.devices.forEach((device) => device.release());
      onLetGo();
    };
    addEventListener("blur", letGo);
    addEventListener("pagehide", letGo);
    addEventListener("focus", () => (this.focused = true));
    document.addEventListener("visibilitychange", () => {
      if (document.hidden) letGo();
      else this.focused = document.hasFocus();
    });
  }

  read() {
    if (!this.focused) return RELEASED;
    const all = this.devices.map((device) => ({ ...device.read(), name: device.name }));
    if (!this.enabled) return RELEASED;
    // One device's deadman does not enable another's stick.
    const held = all.filter((stick) => stick.deadman);
    const used = held.length ? held : all.filter(deflected);
    const sum = (axis) => clamp(used.reduce((total, stick) => total + stick[axis], 0), -1, 1);
    this.source = used[0]?.name ?? this.source;
    return {
      ...each(AXES, sum),
      ...each(GUARDED, (name) => used.some((stick) => stick[name])),
      ...each(FREE, (name) => all.some((stick) => stick[name])),
    };
  }
}
