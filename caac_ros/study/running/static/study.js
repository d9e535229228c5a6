// Shows the screen that the server names. All progress lives there, so a reload loses nothing.

import { byId, setText } from "./draw.js";
import { showQuestions } from "./form.js";
import { Game, MODE_NAMES } from "./game.js";
import { SEND_PERIOD_MS, standardPad } from "./input.js";
import { connect } from "./link.js";
import { pollPadMenu } from "./pad_menu.js";

const ENDINGS = {
  done: "That was the last part. Please tell the experimenter that you have finished.",
  withdrawn: "You have withdrawn, and your data is left out of the analysis.",
};

let game, stage;

const send = connect(
  {
    scene: (scene) => (game = new Game(scene, request)),
    screen: showScreen,
    frame: (frame) => game.show(frame),
  },
  (why) => {
    game?.open(null);
    byId("withdraw").hidden = true;
    setText(byId("offline-text"), why);
    reveal("offline");
  },
);

function request(type, details = {}) {
  send({ ...details, type, stage });
}

function reveal(id) {
  byId("leaving").close();
  for (const section of document.querySelectorAll("main > section")) {
    section.hidden = section.id !== id;
  }
  scrollTo(0, 0);
}

function showScreen(screen) {
  const { kind, step, participant } = screen;
  document.body.dataset.stage = stage = screen.stage;
  setText(byId("participant"), participant ?? "");
  setText(byId("progress"), step ? `Step ${step} of ${screen.steps}` : "");
  byId("withdraw").hidden = !step;
  const driven = kind === "training" || kind === "task";
  game.open(driven ? screen : null);
  if (driven) {
    reveal("game");
  } else if (kind === "consent") {
    setText(byId("consent-text"), screen.consent);
    byId("agree").checked = false;
    byId("begin").disabled = true;
    reveal("consent");
  } else if (kind in ENDINGS) {
    setText(byId("end-text"), ENDINGS[kind]);
    setText(byId("code"), participant);
    reveal("end");
  } else {
    const title = screen.mode ? `How was the task ${MODE_NAMES[screen.mode]}?` : "About you";
    setText(byId("form-title"), title);
    showQuestions(byId("questions"), screen, (key, value) => request("answer", { key, value }));
    reveal("form");
  }
}

byId("agree").onchange = () => (byId("begin").disabled = !byId("agree").checked);
byId("begin").onclick = () => request("consent");
byId("submit").onclick = () => request("submit");
byId("next").onclick = () => request("next");
byId("withdraw").onclick = () => {
  game.pause();
  byId("leaving").showModal();
};
byId("stay").onclick = () => byId("leaving").close();
byId("leave").onclick = () => request("withdraw");
setInterval(() => document.hasFocus() && pollPadMenu(standardPad()), SEND_PERIOD_MS);
