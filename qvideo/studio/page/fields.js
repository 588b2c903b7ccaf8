// One field for each kind of control. Each is `{ element, show(value, control) }`, and calls `change(value)`.
// What is typed goes to the server as text, so it may be anything that a preset may hold: 50%, 1:02, auto.

import { button, isPressed, make, newGesture, options, setChildCount, setPressed } from "./dom.js";

const SLIDER_STEPS = 200; // a slider has at least this many steps
const DIGITS = 6; // the significant digits that are shown
const UNIT_SUFFIXES = { degrees: "°", seconds: " s", factor: "×" }; // the server accepts these suffixes too

const WORD_NUMBERS = { auto: 120, bar: 4 }; // where a slider stands for a word

/** Return the number in a value, such as 120 for "auto or 120". */
const numberIn = (value) => WORD_NUMBERS[value] ?? Number(String(value).split(" ").at(-1));

/** Return what a word's button sets. A tempo that follows the song keeps its number, for want of a beat. */
const withWord = (word, number) => (word === "auto" ? `auto or ${number}` : word);

const row = (...children) => make("div", { className: "field" }, ...children);

function asText(value) {
  if (Array.isArray(value)) return value.map(asText).join(", ");
  return typeof value === "number" ? String(Number(value.toPrecision(DIGITS))) : value;
}

function textBox(label, change) {
  const box = make("input", { type: "text", autocomplete: "off", spellcheck: false, "aria-label": label });
  box.addEventListener("input", () => box.toggleAttribute("data-typing", true));
  box.addEventListener("blur", () => box.removeAttribute("data-typing"));
  box.addEventListener("change", async () => {
    const typed = box.value;
    box.removeAttribute("data-typing");
    if ((await change(typed)) || box.hasAttribute("data-typing")) return;
    box.value = typed; // keep the refused text, so that it can be corrected
    box.setAttribute("aria-invalid", true);
  });
  return box;
}

function showIn(box, value) {
  if (box.hasAttribute("data-typing")) return;
  box.value = asText(value);
  box.removeAttribute("aria-invalid");
}

function text(_, label, change) {
  const box = textBox(label, change);
  return { element: row(box), show: (value) => showIn(box, value) };
}

function whole(_, label, change) {
  const box = textBox(label, change);
  const next = button("next", {
    onclick: () => change(Number(box.value) + 1),
    "aria-label": `Next ${label}`,
  });
  return { element: row(box, next), show: (value) => showIn(box, value) };
}

/** Give a slider the setting's usual range, widened to hold every value that it has had. */
function fitRange(slider, value, [low, high]) {
  const step = 10 ** Math.floor(Math.log10((high - low) / SLIDER_STEPS));
  if (slider.dataset.usual !== `${low} ${high}`) Object.assign(slider, { step, min: low, max: high });
  slider.dataset.usual = `${low} ${high}`;
  if (Number.isNaN(value)) return;
  if (value < slider.min) slider.min = asText(Math.floor(value / step) * step);
  if (value > slider.max) slider.max = value;
  slider.value = value;
}

function number(control, label, change) {
  const [slider, box] = [make("input", { type: "range", "aria-label": label }), textBox(label, change)];
  const words = control.words.map((word) => button(word));
  box.classList.toggle("is-wordy", control.words.includes("auto")); // it may hold "auto or 120"
  let gesture = null; // set while a pointer or a key is down
  let sending = null; // the edit under way; until it ends, the server's value is out of date
  let latest = null;

  const withUnit = (value) =>
    typeof value === "number" ? asText(value) + (UNIT_SUFFIXES[latest.unit] ?? "") : value;
  function refresh() {
    if (sending) return;
    for (const word of words) setPressed(word, String(latest.value).startsWith(word.textContent));
    showIn(box, withUnit(latest.value));
    if (!gesture) fitRange(slider, numberIn(latest.value), latest.usual);
  }
  function begin() {
    gesture ??= newGesture();
  }
  function end() {
    if (!gesture) return;
    gesture = null;
    refresh();
  }

  for (const name of ["pointerdown", "keydown"]) slider.addEventListener(name, begin);
  for (const name of ["pointerup", "pointercancel", "keyup", "blur"]) slider.addEventListener(name, end);
  slider.addEventListener("input", async () => {
    showIn(box, withUnit(slider.valueAsNumber));
    const request = change(slider.valueAsNumber, gesture);
    sending = request;
    await request;
    if (sending === request) sending = null;
    refresh();
  });
  for (const word of words) {
    word.addEventListener("click", () => {
      const number = numberIn(latest.value);
      change(isPressed(word) ? number : withWord(word.textContent, number));
    });
  }
  return {
    element: row(slider, box, ...words),
    show(value, { usual, unit }) {
      latest = { value, usual, unit };
      refresh();
    },
  };
}

function choice(control, label, change) {
  const list = make(
    "select",
    { "aria-label": label, onchange: () => change(list.value) },
    ...options(control.choices),
  );
  return {
    element: row(list),
    show(value) {
      list.value = value;
    },
  };
}

function onOff(_, label, change) {
  const box = make("input", { type: "checkbox", "aria-label": label, onchange: () => change(box.checked) });
  return {
    element: row(box),
    show(value) {
      box.checked = value;
    },
  };
}

const SHARED_EASE = "as below";

function keys(control, label, change) {
  const element = make("div", { className: "fields" });
  let listed = [];
  const changeOne = (index, changes) => change(listed.with(index, { ...listed[index], ...changes }));

  function keyRow(index) {
    const name = `${label} ${index + 1}`;
    const ease = make(
      "select",
      { "aria-label": `${name} ease` },
      ...options([SHARED_EASE, ...control.choices]),
    );
    ease.addEventListener("change", () =>
      changeOne(index, { ease: ease.selectedIndex ? ease.value : undefined }),
    );
    return row(
      Object.assign(
        textBox(`${name} at`, (at) => changeOne(index, { at })),
        { title: "At: seconds, or 50%" },
      ),
      Object.assign(
        textBox(`${name} value`, (value) => changeOne(index, { value })),
        { title: "Value" },
      ),
      ease,
      button("×", { "aria-label": `Remove ${name}`, onclick: () => change(listed.toSpliced(index, 1)) }),
    );
  }

  function show(value) {
    listed = value;
    setChildCount(element, listed.length, keyRow);
    listed.forEach((key, index) => {
      const [at, amount, ease, remove] = element.children[index].children;
      showIn(at, key.at);
      showIn(amount, key.value);
      ease.value = key.ease ?? SHARED_EASE;
      remove.disabled = listed.length === 1;
    });
  }
  return { element, show };
}

export const FIELDS = { text, whole, number, choice, switch: onOff, keys };
