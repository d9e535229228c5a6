// A questionnaire, which reports each answer as it is given.

const RATINGS = [1, 2, 3, 4, 5];

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** `onAnswer(key, value)` gets null for an answer that is taken back. */
export function showQuestions(container, screen, onAnswer) {
  const fields = screen.questions.map((question) => {
    const { key, title, text, ends, choices } = question;
    const report = (value) => onAnswer(key, value);
    const given = screen.answers[key];
    const control =
      ends.length || choices.length
        ? options(question, given, report)
        : textBox(question, given, screen.max_text_length, report);
    const legend = element("legend", {}, element("b", {}, title), text);
    return element("fieldset", { name: key }, legend, control);
  });
  container.replaceChildren(...fields);
}

function options({ key, ends, choices }, given, report) {
  const values = ends.length ? RATINGS : choices;
  const radios = values.map((value) => {
    const properties = { type: "radio", name: key, value, checked: value === given };
    return element("input", { ...properties, onchange: () => report(value) });
  });
  const labels = radios.map((radio) => element("label", {}, radio, radio.value));
  const [low = "", high = ""] = ends.map((end) => element("span", { className: "end" }, end));
  const onclick = () => {
    radios.forEach((radio) => (radio.checked = false));
    radios[0].focus();
    report(null);
  };
  const clear = element("button", { className: "clear", onclick }, "Clear");
  return element("div", { className: "options" }, low, ...labels, high, clear);
}

function textBox({ key, title }, given, maxLength, report) {
  const oninput = (event) => report(event.target.value);
  const properties = { name: key, ariaLabel: title, rows: 3, maxLength, value: given ?? "" };
  return element("textarea", { ...properties, oninput });
}
