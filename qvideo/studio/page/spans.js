// The spans of --between, under the curves. Here a span is [first frame, frame after the last].

import { secondsPerPixel, snapped, timeUnder, xOf } from "./axes.js";
import { button, byId, clamp, make, newGesture, onArrows, onDrag, rounded, setChildCount } from "./dom.js";
import { edit } from "./edits.js";
import { clipLength, formatTime, frameNear, lastFrame, store, timeOf } from "./store.js";

const DECIMALS = 3;
const NEW_SECONDS = 2;
const SHORT_PIXELS = 44; // a narrower span has no room for its remove button

const lane = byId("spans");
const message = byId("timeline-message");

const inClip = (seconds) => seconds - store.clip.start;
const currentSpans = () =>
  store.look.between.map((span) => span.map((seconds) => frameNear(inClip(seconds))));

function spansEdit(spans) {
  return {
    spans: spans.map((span) => span.map((frame) => rounded(store.clip.start + timeOf(frame), DECIMALS))),
  };
}

/** Return the range of frames that is free between two spans. Either may be missing. */
const roomBetween = (before, after) => [before?.[1] ?? 0, after?.[0] ?? lastFrame() + 1];

/** Return the spans with one changed: its beginning or end is put at `frame`, or all of it starts there. */
function withSpanMoved(spans, index, part, frame) {
  const [[begin, end], [low, high]] = [spans[index], roomBetween(spans[index - 1], spans[index + 1])];
  if (part === "begin") return spans.with(index, [clamp(frame, low, end - 1), end]);
  if (part === "end") return spans.with(index, [begin, clamp(frame, begin + 1, high)]);
  const first = clamp(frame, low, high - (end - begin));
  return spans.with(index, [first, first + end - begin]);
}

/** Return the spans with a new one, from `frame` towards `other`, as far as there is room. */
function withSpanAdded(spans, frame, other) {
  const index = spans.filter(([, end]) => end <= frame).length;
  const [low, high] = roomBetween(spans[index - 1], spans[index]);
  const [begin, end] = [frame, other].map((one) => clamp(one, low, high)).sort((a, b) => a - b);
  return begin < end ? spans.toSpliced(index, 0, [begin, end]) : spans;
}

function makeBar(index) {
  const remove = () => {
    edit("between", spansEdit(currentSpans().toSpliced(index, 1)), message);
    byId("lanes").focus();
  };
  const parts = ["whole", "begin", "end"].map((part) => {
    const element = button("", { className: part });
    const frameOf = (spans) => spans[index][part === "end" ? 1 : 0];
    onDrag(element, () => {
      const [spans, gesture] = [currentSpans(), newGesture()];
      const move = ({ event, dx }) => {
        const frame = frameNear(snapped(timeOf(frameOf(spans)) + dx * secondsPerPixel(), event));
        edit("between", { ...spansEdit(withSpanMoved(spans, index, part, frame)), gesture }, message);
      };
      return { move };
    });
    const nudge = (dx) => spansEdit(withSpanMoved(currentSpans(), index, part, frameOf(currentSpans()) + dx));
    onArrows(element, (dx) => edit("between", () => nudge(dx), message), remove);
    return element;
  });
  const cross = button("×", { className: "remove", "aria-label": "Remove the span", onclick: remove });
  return make("div", { className: "span" }, ...parts, cross);
}

export function placeSpans() {
  setChildCount(lane, store.look.between.length, makeBar);
  store.look.between.forEach((span, index) => {
    const [element, [begin, end]] = [lane.children[index], span.map(inClip)];
    const [whole, first, last] = element.children;
    const width = xOf(end) - xOf(begin);
    Object.assign(element.style, { left: `${xOf(begin)}px`, width: `${width}px` });
    element.classList.toggle("is-short", width < SHORT_PIXELS);
    whole.title = `A span from ${formatTime(begin)} to ${formatTime(end)}. Drag it, or press Delete.`;
    first.title = `The span's start, ${formatTime(begin)}`;
    last.title = `The span's end, ${formatTime(end)}`;
  });
}

export function startSpans() {
  onDrag(lane, (down) => {
    const [spans, gesture] = [currentSpans(), newGesture()];
    const frameUnder = (event) => frameNear(snapped(timeUnder(event), event));
    const move = ({ event }) => {
      edit(
        "between",
        { ...spansEdit(withSpanAdded(spans, frameUnder(down), frameUnder(event))), gesture },
        message,
      );
    };
    return { move };
  });
  byId("add-span").addEventListener("click", () => {
    const end = frameNear(timeOf(store.frame) + Math.min(NEW_SECONDS, clipLength() / 3));
    const [old, spans] = [
      currentSpans(),
      withSpanAdded(currentSpans(), store.frame, Math.max(end, store.frame + 1)),
    ];
    if (spans.length > old.length) edit("between", spansEdit(spans), message);
    else message.textContent = "The playhead is in a span already. Move it out, or drag that span's ends.";
  });
}
