// Small helpers for the page. Text only ever enters it as text.

export const byId = (id) => document.getElementById(id);

/** An element. A name with a dash is an attribute, and any other a property. */
export function make(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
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

/** Writing the same text again would make a screen reader say it again. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Give `parent` so many children. Those that stay keep their focus, and any drag. */
export function keepCount(parent, count, makeOne) {
  while (parent.children.length > count) parent.lastChild.remove();
  while (parent.children.length < count) parent.append(makeOne(parent.children.length));
}

let gestures = 0;
const visit = Date.now();

/** A name that no other gesture has. The edits of one gesture are undone together. */
export const newGesture = () => `${visit}-${++gestures}`;

const DRAG_PIXELS = 3; // a pointer that has moved less has clicked

/** `begin(event)` returns what to do on each move, and perhaps at the end. */
export function onDrag(element, begin) {
  element.addEventListener("pointerdown", (down) => {
    if (down.button !== 0 || down.target !== element) return;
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
    element.focus({ preventScroll: true }); // Safari gives a button none
    addEventListener("pointermove", follow, { signal });
    addEventListener("pointerup", finish, { signal });
    addEventListener("pointercancel", finish, { signal });
  });
}

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const LONG_STEP = 10; // with Shift

/** The keyboard's way to drag, in steps to the right and down; and to `remove`. */
export function onArrows(element, step, remove) {
  element.addEventListener("keydown", (event) => {
    const size = event.shiftKey ? LONG_STEP : 1;
    if (event.key in ARROWS) step(...ARROWS[event.key].map((sign) => sign * size));
    else if (remove && ["Delete", "Backspace"].includes(event.key)) remove();
    else return;
    event.preventDefault();
  });
}
