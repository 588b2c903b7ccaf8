// One field for each kind of control. Each is `{ element, show(value, control) }`, and calls `change(value)`.
// What is typed goes to the server as text, so it may be anything that a preset may hold: 50%, 1:02, auto.

import { button, isPressed, keepCount, make, newGesture, options, setPressed } from "./dom.js";

const SLIDER_STEPS = 200; // at least
const DIGITS = 6; // that are shown
const SIGNS = { degrees: "°", seconds: " s", factor: "×" }; // by unit; the server reads them back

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
    box.value = typed; // to be mended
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

/** The usual range, widened to the values that it has had. */
function fitRange(slider, value, [low, high]) {
  const step = 10 ** Math.floor(Math.log10((high - low) / SLIDER_STEPS));
  if (slider.dataset.usual !== `${low} ${high}`) Object.assign(slider, { step, min: low, max: high });
  slider.dataset.usual = `${low} ${high}`;
  if (typeof value !== "number") return;
  if (value < slider.min) slider.min = asText(Math.floor(value / step) * step);
  if (value > slider.max) slider.max = value;
  slider.value = value;
}

function number(control, label, change) {
  const [slider, box] = [make("input", { type: "range", "aria-label": label }), textBox(label, change)];
  const words = control.words.map((word) => button(word));
  let gesture = null; // while a pointer or a key is down
  let sending = null; // meanwhile, the server's value is an earlier one
  let latest = null;

  const withSign = (value) =>
    typeof value === "number" ? asText(value) + (SIGNS[latest.unit] ?? "") : value;
  function refresh() {
    if (sending) return;
    for (const word of words) setPressed(word, word.textContent === latest.value);
    showIn(box, withSign(latest.value));
    if (!gesture) fitRange(slider, latest.value, latest.usual);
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
    showIn(box, withSign(slider.valueAsNumber));
    const mine = change(slider.valueAsNumber, gesture);
    sending = mine;
    await mine;
    if (sending === mine) sending = null;
    refresh();
  });
  for (const word of words) {
    word.addEventListener("click", () => change(isPressed(word) ? slider.valueAsNumber : word.textContent));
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
  const changeOne = (place, changes) => change(listed.with(place, { ...listed[place], ...changes }));

  function keyRow(place) {
    const name = `${label} ${place + 1}`;
    const ease = make(
      "select",
      { "aria-label": `${name} ease` },
      ...options([SHARED_EASE, ...control.choices]),
    );
    ease.addEventListener("change", () =>
      changeOne(place, { ease: ease.selectedIndex ? ease.value : undefined }),
    );
    return row(
      Object.assign(
        textBox(`${name} at`, (at) => changeOne(place, { at })),
        { title: "At: seconds, or 50%" },
      ),
      Object.assign(
        textBox(`${name} value`, (value) => changeOne(place, { value })),
        { title: "Value" },
      ),
      ease,
      button("×", { "aria-label": `Remove ${name}`, onclick: () => change(listed.toSpliced(place, 1)) }),
    );
  }

  function show(value) {
    listed = value;
    keepCount(element, listed.length, keyRow);
    listed.forEach((key, place) => {
      const [at, amount, ease, remove] = element.children[place].children;
      showIn(at, key.at);
      showIn(amount, key.value);
      ease.value = key.ease ?? SHARED_EASE;
      remove.disabled = listed.length === 1;
    });
  }
  return { element, show };
}

export const FIELDS = { text, whole, number, choice, switch: onOff, keys };
