// The training and the task: the briefing, the maze, the goal counter and the clock.

import { byId, setText, showGoalCounter } from "./draw.js";
import { Input, SEND_PERIOD_MS } from "./input.js";
import { MazeMap } from "./map.js";
import { Overview } from "./overview.js";

export const MODE_NAMES = { UOC: "without assistance", CAAC: "with assistance" };
const MODE_BRIEFINGS = {
  UOC: "The assistive controller is off. A collision sends you back to the start or the last goal.",
  CAAC: "The assistive controller is on. It changes your input when needed to keep off the walls.",
};

function minutes(seconds) {
  return `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
}

export class Game {
  screen = null;
  phase = "";

  constructor(scene, request) {
    this.scene = scene;
    this.views = [new MazeMap(byId("map"), scene, { aids: false })];
    if (scene.dimension === 3) this.views.push(new Overview(byId("overview"), scene, {}));
    byId("game").classList.toggle("spatial", scene.dimension === 3);
    this.pause = () => this.screen && request("pause");
    this.input = new Input({ onLetGo: this.pause });
    this.input.enabled = false;
    addEventListener("keydown", (event) => event.code === "Escape" && this.pause());
    byId("start").onclick = () => request("start");
    setInterval(() => {
      const stick = this.input.read();
      if (this.input.enabled) request("stick", { ...stick, device: this.input.source });
      setText(byId("pad-problem"), this.input.pad.problem);
    }, SEND_PERIOD_MS);
  }

  /** `screen` is null when the stage is not a drive. */
  open(screen) {
    this.screen = screen;
    this.phase = byId("game").dataset.phase = "";
    this.input.enabled = false;
    if (!screen) return;
    const training = screen.kind === "training";
    byId("game").classList.toggle("training", training);
    this.title = `${training ? "Training" : "Task"} ${MODE_NAMES[screen.mode]}`;
    setText(byId("game-title"), this.title);
    setText(byId("briefing-mode"), MODE_BRIEFINGS[screen.mode]);
    setText(byId("briefing-task"), training ? this.trainingBriefing() : this.taskBriefing());
  }

  trainingBriefing() {
    const { training } = this.screen;
    return `Move the blue robot about freely for ${training} seconds. This part is not scored.`;
  }

  taskBriefing() {
    const slowly = this.scene.goals.some((goal) => goal.max_speed) ? " and moving slowly" : "";
    const limit = this.screen.task_limit;
    return (
      "Reach each green goal as quickly as you can. They appear one at a time. " +
      `A goal counts once the robot is fully inside it${slowly}.` +
      (limit ? ` You have up to ${limit} seconds.` : "")
    );
  }

  show(frame) {
    const { phase, time } = frame;
    this.views.forEach((view) => view.show(frame));
    showGoalCounter(byId("goals"), frame.goals_reached, this.scene.goals.length);
    const left = minutes(Math.max(0, Math.ceil(this.screen.training - time)));
    const training = this.screen.kind === "training";
    setText(byId("clock"), training ? `${left} left` : minutes(Math.floor(time)));
    const banners = { countdown: String(Math.floor(frame.wait) + 1), collided: "Collision" };
    setText(byId("banner"), banners[phase] ?? "");
    if (phase === this.phase) return;
    this.phase = byId("game").dataset.phase = phase;
    this.input.enabled = phase !== "paused";
    if (phase !== "paused") return;
    setText(byId("briefing-title"), time ? "Paused" : this.title);
    setText(byId("start"), time ? "Resume" : "Start");
    byId("start").focus();
  }
}
