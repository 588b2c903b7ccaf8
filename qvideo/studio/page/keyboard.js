// Keyboard shortcuts. They work anywhere on the page, unless the focused element needs the key.

import { byId } from "./dom.js";
import { step } from "./player.js";
import { frameAt, lastFrame, seek, store, timeOf } from "./store.js";
import { holdSource } from "./viewer.js";

const press = (id) => () => byId(id).click();

/** Move the playhead by a frame or, with Shift, by a second. */
function movePlayhead(sign, { shiftKey }) {
  const second = frameAt(timeOf(store.frame) + sign * 1.0001) - store.frame;
  step((shiftKey && second) || sign);
}

const MOVES = {
  ArrowLeft: (event) => movePlayhead(-1, event),
  ArrowRight: (event) => movePlayhead(1, event),
  Home: () => seek(0),
  End: () => seek(lastFrame()),
};
const LETTERS = {
  c: () => holdSource(true),
  s: press("split"),
  g: press("show-guides"),
  f: press("follow"),
  k: press("add-key"),
  "+": press("zoom-in"),
  "=": press("zoom-in"),
  "-": press("zoom-out"),
};

// The element that was last clicked. Space plays after a click on a button, but presses one that Tab reached.
let clicked = null;

function actionOf(event) {
  const { target } = event;
  const key = event.key.toLowerCase();
  if (event.ctrlKey || event.metaKey) {
    if (key === "s") return press("save");
    if (target.matches("[data-typing]")) return null;
    if (key === "z") return press(event.shiftKey ? "redo" : "undo");
    return key === "y" ? press("redo") : null;
  }
  if (event.altKey || target.matches("input[type=text]")) return null;
  if (event.key in MOVES)
    return target.matches("[type=range], [type=radio], select") ? null : MOVES[event.key];
  if (event.repeat) return null;
  if (key !== " ") return target.matches("select") ? null : LETTERS[key];
  const needsSpace =
    target.matches("button, summary, select, a, [type=checkbox]") && !target.contains(clicked);
  return needsSpace ? null : press("play");
}

export function startKeyboard() {
  addEventListener("pointerdown", ({ target }) => {
    clicked = target;
  });
  addEventListener("keydown", (event) => {
    if (event.key === "Tab") clicked = null;
    const isFree = store.look && !event.defaultPrevented && !document.querySelector("dialog[open]");
    const action = isFree && actionOf(event);
    if (!action) return;
    event.preventDefault();
    action(event);
  });
  addEventListener("keyup", (event) => {
    if (event.key.toLowerCase() === "c") holdSource(false);
    if (event.key === " " && event.target.contains(clicked)) event.preventDefault(); // Firefox would click
  });
  addEventListener("blur", () => holdSource(false));
}
