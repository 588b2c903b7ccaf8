// One field for each kind of control. Each is `{ element, show(value, control) }`, and calls `change(value)`.
// What is typed goes to the server as text, so it may be anything that a preset may hold: 50%, 1:02, auto.

import { button, isPressed, keepCount, make, newGesture, options, setPressed } from "./dom.js";

const SLIDER_STEPS = 200; // at least
const DIGITS = 6; // that are shown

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
    box.removeAttribute("data-typing");
    box.setAttribute("aria-invalid", !(await change(box.value)));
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

function number(control, label, change) {
  const [slider, box] = [make("input", { type: "range", "aria-label": label }), textBox(label, change)];
  const words = control.words.map((word) => button(word));
  let gesture = null; // while a pointer or a key is down
  let sent = null;
  const begin = () => {
    gesture ??= newGesture();
  };
  const end = () => {
    gesture = null;
  };
  for (const name of ["pointerdown", "keydown"]) slider.addEventListener(name, begin);
  for (const name of ["pointerup", "pointercancel", "keyup", "blur"]) slider.addEventListener(name, end);
  slider.addEventListener("input", async () => {
    box.value = slider.value;
    const sending = change(slider.valueAsNumber, gesture);
    sent = sending;
    await sending;
    if (sent === sending) sent = null;
  });
  for (const word of words) {
    word.addEventListener("click", () => change(isPressed(word) ? slider.valueAsNumber : word.textContent));
  }

  function show(value, { usual: [low, high] }) {
    for (const word of words) setPressed(word, word.textContent === value);
    if (sent && (gesture || value !== slider.valueAsNumber)) return; // an answer to an earlier place
    showIn(box, value);
    if (gesture) return;
    const step = 10 ** Math.floor(Math.log10((high - low) / SLIDER_STEPS));
    const inside = typeof value === "number" ? value : low;
    slider.step = step;
    slider.min = asText(Math.ceil(Math.min(low, inside) / step - step) * step);
    slider.max = Math.max(high, inside);
    if (typeof value === "number") slider.value = value;
  }
  return { element: row(slider, box, ...words), show };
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
