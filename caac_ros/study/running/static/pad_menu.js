// Lets a gamepad work the forms: the D-pad moves the focus, and A presses.

const BUTTONS = {
  0: press,
  12: () => leap(-1),
  13: () => leap(1),
  14: () => step(-1),
  15: () => step(1),
};
const wasDown = {};

function controls() {
  const scope = document.querySelector("dialog[open]") ?? document.querySelector("main");
  const visible = (control) =>
    control.offsetParent && getComputedStyle(control).visibility !== "hidden";
  return [...scope.querySelectorAll("input, textarea, button:enabled")].filter(visible);
}

function press() {
  if (controls().includes(document.activeElement)) document.activeElement.click();
  else step(1);
}

function step(direction) {
  const all = controls();
  all[Math.max(0, all.indexOf(document.activeElement) + direction)]?.focus();
}

/** To the next or the previous question. */
function leap(direction) {
  const group = (control) => control.closest("fieldset") ?? control;
  const all = controls();
  const groups = [...new Set(all.map(group))];
  const target = groups[Math.max(0, groups.indexOf(group(document.activeElement)) + direction)];
  all.find((control) => group(control) === target)?.focus();
}

export function pollPadMenu(pad) {
  for (const [index, act] of Object.entries(BUTTONS)) {
    const down = Boolean(pad?.buttons[index]?.pressed);
    if (down && wasDown[index] === false) act();
    wasDown[index] = down;
  }
}
