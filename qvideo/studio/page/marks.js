// The path on the timeline: its marks, and the stretches where the tracker is unsure.

import { axes, xOf } from "./axes.js";
import { button, byId, make, onArrows, setChildCount } from "./dom.js";
import { edit } from "./edits.js";
import { step } from "./player.js";
import { formatTime, store, timeOf } from "./store.js";

function makeMark(index) {
  const frame = () => store.look.path.marks[index];
  const element = button("", { className: "mark" });
  element.addEventListener("click", () => {
    element.focus(); // Safari does not focus a button that is clicked
    step(frame() - store.frame);
  });
  onArrows(element, step, () => {
    edit("remove-mark", { frame: frame() }, byId("timeline-message"));
    byId("lanes").focus();
  });
  return element;
}

export function placeMarks() {
  const { marks = [], unsure = [] } = store.look.path ?? {};
  setChildCount(byId("marks"), marks.length, makeMark);
  marks.map(timeOf).forEach((time, index) => {
    const element = byId("marks").children[index];
    element.hidden = xOf(time) < 0 || xOf(time) > axes.width;
    element.style.left = `${xOf(time)}px`;
    element.title = `A mark on your subject at ${formatTime(time)}. Click to go there. Delete removes it.`;
  });
  setChildCount(byId("unsure"), unsure.length, () => make("div"));
  unsure.forEach((frames, index) => {
    const [left, right] = frames.map((frame) => xOf(timeOf(frame)));
    Object.assign(byId("unsure").children[index].style, { left: `${left}px`, width: `${right - left}px` });
  });
}
