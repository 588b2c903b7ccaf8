// Small helpers for the page. Strings are always inserted as text, and never as HTML.

// Safari gives these the focus on a click only if they have a `tabindex`.
export const CONTROLS = "button, input, summary";

export const byId = (id) => document.getElementById(id);

/** Create an element. `role` and names with a dash become attributes, and other names become properties. */
export function make(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  if (element.matches(CONTROLS)) element.tabIndex = 0;
  for (const [name, value] of Object.entries(properties)) {
    if (name.includes("-") || name === "role") element.setAttribute(name, value);
    else element[name] = value;
  }
  element.append(...children);
  return element;
}

export const button = (text, properties) => make("button", { type: "button", ...properties }, text);
export const options = (names) => names.map((name) => make("option", {}, name));
export const isPressed = (element) => element.getAttribute("aria-pressed") === "true";
export const setPressed = (element, isOn) => element.setAttribute("aria-pressed", isOn);
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
export const rounded = (value, decimals) => Number(value.toFixed(decimals));

/** Set an element's text only if it differs, since a screen reader would say the same text again. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Add or remove children until there are `count`. Those that stay keep their focus, and any drag. */
export function setChildCount(parent, count, makeOne) {
  while (parent.children.length > count) parent.lastChild.remove();
  while (parent.children.length < count) parent.append(makeOne(parent.children.length));
}

let gestures = 0;
const loadedAt = Date.now();

/** Return a unique id for a gesture. The edits of one gesture are undone together. */
export const newGesture = () => `${loadedAt}-${++gestures}`;

const DRAG_PIXELS = 3; // a smaller movement is a click

/** Handle drags on an element. `begin(event)` returns a `move` handler, and optionally an `end` handler. */
export function onDrag(element, begin) {
  element.addEventListener("pointerdown", (down) => {
    if (down.button !== 0 || down.target !== element) return;
    element.focus({ preventScroll: true });
    const { move, end } = begin(down);
    const dragging = new AbortController();
    const { signal } = dragging;
    let hasMoved = false;
    const follow = (event) => {
      const [dx, dy] = [event.clientX - down.clientX, event.clientY - down.clientY];
      hasMoved ||= Math.hypot(dx, dy) >= DRAG_PIXELS;
      if (hasMoved) move({ event, dx, dy });
    };
    const finish = () => {
      dragging.abort();
      end?.();
    };
    element.setPointerCapture(down.pointerId);
    addEventListener("pointermove", follow, { signal });
    addEventListener("pointerup", finish, { signal });
    addEventListener("pointercancel", finish, { signal });
  });
}

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const LONG_STEP = 10; // the step while Shift is down

/** Call `step(right, down)` for the arrow keys, and `remove` for Delete or Backspace. */
export function onArrows(element, step, remove) {
  element.addEventListener("keydown", (event) => {
    const size = event.shiftKey ? LONG_STEP : 1;
    if (event.key in ARROWS) step(...ARROWS[event.key].map((sign) => sign * size));
    else if (remove && ["Delete", "Backspace"].includes(event.key)) remove();
    else return;
    event.preventDefault();
  });
}

/** Put a question to the artist, and resolve to true if they agree. */
export function ask(question) {
  const dialog = byId("asking");
  byId("question").textContent = question;
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"), { once: true });
  });
}
