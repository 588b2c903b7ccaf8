// The spans of --between, under the curves. Here a span is its first frame and the one after its last.

import { secondsAPixel, snapped, timeUnder, xOf } from "./axes.js";
import { button, byId, clamp, keepCount, make, newGesture, onArrows, onDrag, rounded } from "./dom.js";
import { edit } from "./edits.js";
import { clipLength, clockTime, frameNear, lastFrame, store, timeOf } from "./store.js";

const DECIMALS = 3;
const NEW_SECONDS = 2;
const SHORT_PIXELS = 44; // too few for a button that removes it

const lane = byId("spans");
const message = byId("timeline-message");

const inClip = (seconds) => seconds - store.clip.start;
const listed = () => store.look.between.map((span) => span.map((seconds) => frameNear(inClip(seconds))));

function spansEdit(spans) {
  return {
    spans: spans.map((span) => span.map((frame) => rounded(store.clip.start + timeOf(frame), DECIMALS))),
  };
}

/** The frames between two spans' neighbours. */
const roomBetween = (before, after) => [before?.[1] ?? 0, after?.[0] ?? lastFrame() + 1];

/** With one of its parts at `frame`: its beginning, its end, or the whole by its beginning. */
function moved(spans, place, part, frame) {
  const [[begin, end], [low, high]] = [spans[place], roomBetween(spans[place - 1], spans[place + 1])];
  if (part === "begin") return spans.with(place, [clamp(frame, low, end - 1), end]);
  if (part === "end") return spans.with(place, [begin, clamp(frame, begin + 1, high)]);
  const first = clamp(frame, low, high - (end - begin));
  return spans.with(place, [first, first + end - begin]);
}

/** With one more, from `frame` towards `other`, as far as there is room. */
function withNew(spans, frame, other) {
  const place = spans.filter(([, end]) => end <= frame).length;
  const [low, high] = roomBetween(spans[place - 1], spans[place]);
  const [begin, end] = [frame, other].map((one) => clamp(one, low, high)).sort((a, b) => a - b);
  return begin < end ? spans.toSpliced(place, 0, [begin, end]) : spans;
}

function bar(place) {
  const remove = () => {
    edit("between", spansEdit(listed().toSpliced(place, 1)), message);
    byId("lanes").focus();
  };
  const parts = ["whole", "begin", "end"].map((part) => {
    const element = button("", { className: part });
    const frameOf = (spans) => spans[place][part === "end" ? 1 : 0];
    onDrag(element, () => {
      const [spans, gesture] = [listed(), newGesture()];
      const move = ({ event, dx }) => {
        const frame = frameNear(snapped(timeOf(frameOf(spans)) + dx * secondsAPixel(), event));
        edit("between", { ...spansEdit(moved(spans, place, part, frame)), gesture }, message);
      };
      return { move };
    });
    const nudge = (dx) => spansEdit(moved(listed(), place, part, frameOf(listed()) + dx));
    onArrows(element, (dx) => edit("between", () => nudge(dx), message), remove);
    return element;
  });
  const cross = button("×", { className: "remove", "aria-label": "Remove the span", onclick: remove });
  return make("div", { className: "span" }, ...parts, cross);
}

export function placeSpans() {
  keepCount(lane, store.look.between.length, bar);
  store.look.between.forEach((span, place) => {
    const [element, [begin, end]] = [lane.children[place], span.map(inClip)];
    const [whole, first, last] = element.children;
    const width = xOf(end) - xOf(begin);
    Object.assign(element.style, { left: `${xOf(begin)}px`, width: `${width}px` });
    element.classList.toggle("is-short", width < SHORT_PIXELS);
    whole.title = `A span from ${clockTime(begin)} to ${clockTime(end)}. Drag it, or press Delete.`;
    first.title = `The span's start, ${clockTime(begin)}`;
    last.title = `The span's end, ${clockTime(end)}`;
  });
}

export function startSpans() {
  onDrag(lane, (down) => {
    const [spans, gesture] = [listed(), newGesture()];
    const frameUnder = (event) => frameNear(snapped(timeUnder(event), event));
    const move = ({ event }) => {
      edit(
        "between",
        { ...spansEdit(withNew(spans, frameUnder(down), frameUnder(event))), gesture },
        message,
      );
    };
    return { move };
  });
  byId("add-span").addEventListener("click", () => {
    const end = frameNear(timeOf(store.frame) + Math.min(NEW_SECONDS, clipLength() / 3));
    const [old, spans] = [listed(), withNew(listed(), store.frame, Math.max(end, store.frame + 1))];
    if (spans.length > old.length) edit("between", spansEdit(spans), message);
    else message.textContent = "The playhead is in a span already. Move it out, or drag that span's ends.";
  });
}
