// Small helpers for the page's elements and its SVG drawings.

export const byId = (id) => document.getElementById(id);
export const norm = (vector) => Math.hypot(...vector);
export const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
export const points = (list) => list.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join(" ");
export const sentence = (text) => text[0].toUpperCase() + text.slice(1);

/** Writes only on a change, so that screen readers and text selection are left in peace. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

export function add(parent, tag, attributes = {}) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  return parent.appendChild(set(element, attributes));
}

/** The smallest rectangle around screen points. */
export function extent(list) {
  const [xs, ys] = [0, 1].map((axis) => list.map((point) => point[axis]));
  const [x, y] = [Math.min(...xs), Math.min(...ys)];
  return { x, y, width: Math.max(...xs) - x, height: Math.max(...ys) - y };
}

/** Turns the scenario's x and y into [right, down], for an operator facing `degrees`. */
export function facing(degrees) {
  const [cos, sin] = [Math.cos, Math.sin].map((f) => f((degrees * Math.PI) / 180));
  return ([x, y]) => [x * sin - y * cos, -x * cos - y * sin];
}

/** The outline of an arrow, as a polygon's points. */
export function arrow([x, y], [dx, dy], width) {
  const length = Math.hypot(dx, dy);
  if (length < width) return "";
  const neck = Math.max(0, length - 3 * width);
  const side = [[0, width / 2], [neck, width / 2], [neck, 1.6 * width]];
  const outline = [...side, [length, 0], ...side.map(([a, b]) => [a, -b]).reverse()];
  const [c, s] = [dx / length, dy / length];
  return points(outline.map(([along, off]) => [x + along * c - off * s, y + along * s + off * c]));
}

/** One pip for each goal, or a count where pips would not fit. */
export function showGoalCounter(element, reached, total) {
  const label = `${Math.min(reached, total)} of ${total}`;
  if (element.dataset.count === label) return;
  element.dataset.count = label;
  const pips = Array.from({ length: total <= 12 ? total : 0 }, (_, index) =>
    Object.assign(document.createElement("i"), { className: index < reached ? "done" : "" }),
  );
  element.replaceChildren(...pips, label);
}

export function markGoals(circles, reached) {
  circles.forEach((circle, index) => {
    circle.dataset.state = ["reached", "current", "later"][Math.sign(index - reached) + 1];
  });
}
