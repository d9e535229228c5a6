// Sends the stick while the operator holds a deadman or taps a button, and nothing otherwise.

import { byId } from "./draw.js";
import { Input, RELEASED, SEND_PERIOD_MS, TAPS } from "./input.js";

// The filter allows no motion until it has seen the sticks at rest. It and each tap are
// repeated, because a subscriber may keep only the newest message.
const REST_MESSAGES = 4;
const TAP_MESSAGES = 6;
const LET_GO_AFTER_MS = 300; // the server's

export class Driver {
  /** Who drives, as the server last said: "nobody", "you" or "another". */
  seat = "nobody";
  sent = 0;
  /** Whether this page has stalled while it drove, so that the server has let go for it. */
  lapsed = false;
  /** For each tap, the messages that must still carry it. */
  taps = new Map();
  /** What the operator holds now, whether or not it is being sent. */
  stick = RELEASED;

  constructor(send, onTick) {
    this.send = send;
    const onTap = (name) => this.taps.set(name, TAP_MESSAGES);
    const [stick, height, home] = ["stick", "height", "home"].map(byId);
    this.input = new Input({ stick, height, home, onTap, onLetGo: () => this.letGo() });
    byId("arm").addEventListener("click", () => onTap("arm"));
    byId("grip").addEventListener("click", () => onTap("gripper"));
    setInterval(() => {
      this.tick();
      onTick();
    }, SEND_PERIOD_MS);
  }

  tick() {
    const [before, now] = [this.stick, performance.now()];
    this.lapsed ||= this.sent > REST_MESSAGES && now - this.tickedAt > LET_GO_AFTER_MS;
    this.tickedAt = now;
    this.stick = this.input.read();
    const held = this.stick.deadman ? this.stick : { ...RELEASED, arm: this.stick.arm, frame: this.stick.frame };
    for (const name of TAPS) if (held[name] && !before[name]) this.taps.set(name, TAP_MESSAGES);
    if (!held.deadman && !held.arm && !held.frame && !this.taps.size) return this.letGo();
    // Only a released stick can take the seat, and this one is held.
    if (this.seat === "another") this.sent = Math.max(this.sent, REST_MESSAGES);
    if (this.sent++ < REST_MESSAGES) return this.send({ type: "stick", ...RELEASED });
    const message = { type: "stick", ...held };
    for (const [name, left] of this.taps) {
      message[name] = true;
      if (left > 1) this.taps.set(name, left - 1);
      else this.taps.delete(name);
    }
    // The gripper was tapped with a deadman, or on its own button. The sticks stay as they are.
    message.deadman ||= message.gripper;
    this.send(message);
  }

  letGo() {
    if (this.sent) this.send({ type: "release" });
    this.sent = 0;
    this.lapsed = false;
    this.taps.clear();
  }
}
