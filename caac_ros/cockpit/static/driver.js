// Sends the stick while the operator holds a deadman or arms the robot, and nothing otherwise.

import { byId } from "./draw.js";
import { Input, RELEASED, SEND_PERIOD_MS } from "./input.js";

// The filter allows no motion until it has seen the sticks at rest. It and the arming press are
// repeated, because a subscriber may keep only the newest message.
const REST_MESSAGES = 4;
const ARM_MESSAGES = 6;

export class Driver {
  /** Who drives, as the server last said: "nobody", "you" or "another". */
  seat = "nobody";
  sent = 0;
  armLeft = 0;
  /** What the operator holds now, whether or not it is being sent. */
  stick = RELEASED;

  constructor(send, onTick) {
    this.send = send;
    const onArm = () => (this.armLeft = ARM_MESSAGES);
    const onLetGo = () => this.letGo();
    this.input = new Input({ stick: byId("stick"), height: byId("height"), onArm, onLetGo });
    byId("arm").addEventListener("click", onArm);
    setInterval(() => {
      this.tick();
      onTick();
    }, SEND_PERIOD_MS);
  }

  tick() {
    const armWasHeld = this.stick.arm;
    this.stick = this.input.read();
    if (this.stick.arm && !armWasHeld) this.armLeft = ARM_MESSAGES;
    if (!this.stick.deadman && !this.stick.arm && !this.armLeft) return this.letGo();
    // Only a released stick can take the seat, and this one is held.
    if (this.seat === "another") this.sent = Math.max(this.sent, REST_MESSAGES);
    if (this.sent++ < REST_MESSAGES) return this.send({ type: "stick", ...RELEASED });
    const arm = this.stick.arm || this.armLeft > 0;
    this.armLeft = Math.max(0, this.armLeft - 1);
    this.send({ type: "stick", ...(this.stick.deadman ? this.stick : RELEASED), arm });
  }

  letGo() {
    if (this.sent) this.send({ type: "release" });
    this.sent = this.armLeft = 0;
  }
}
