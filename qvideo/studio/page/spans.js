// The cues' blocks under the curves, one for each span. A cue lies on a row above those that it covers.

import { axes, secondsPerPixel, snapped, snapTarget, timeUnder, xOf } from "./axes.js";
import {
  coverOf,
  hasSpans,
  isPlain,
  message,
  overlap,
  reorder,
  select,
  showSpans,
  spansEdit,
  spansOf,
  whereOf,
} from "./cues.js";
import { button, byId, clamp, make, newGesture, onArrows, onDrag, setChildCount, setText } from "./dom.js";
import { edit, showRefusal } from "./edits.js";
import { clipLength, formatTime, frameNear, selectedCue, store, timeOf } from "./store.js";

const NEW_SECONDS = 2;
const SHORT_PIXELS = 90; // a narrower block has no room for its remove button beside its name
const HUES = [215, 150, 275, 185, 95, 245, 310, 45]; // none is red, which marks flashes

const lane = byId("spans");
let blocks = []; // for each element in the lane: its cue's place, its place among that cue's spans, and more
let placedFor = ""; // all that their places depend on
const hues = new Map(); // by the name of each look in use

const ownSpans = (cue) => spansOf(store.look.cues[cue]);
const withinClip = (span) => span.map((time) => clamp(time, 0, clipLength()));

/** Return the frames that are free between two spans of one cue. Either may be missing. */
const roomBetween = (before, after) =>
  withinClip([before?.[1] ?? 0, after?.[0] ?? clipLength()]).map(frameNear);

/** Return the spans with one changed: its beginning or end is put at `frame`, or all of it starts there. */
function withSpanMoved(spans, index, part, frame) {
  const [begin, end] = withinClip(spans[index]).map(frameNear);
  const [low, high] = roomBetween(spans[index - 1], spans[index + 1]);
  if (part === "begin") return spans.with(index, [timeOf(clamp(frame, low, end - 1)), spans[index][1]]);
  if (part === "end") return spans.with(index, [spans[index][0], timeOf(clamp(frame, begin + 1, high))]);
  const first = clamp(frame, low, high - (end - begin));
  return spans.with(index, [first, first + end - begin].map(timeOf));
}

/** Return the spans with a new one, from `frame` towards `other`, as far as there is room. */
function withSpanAdded(spans, frame, other) {
  const index = spans.filter(([, end]) => end <= timeOf(frame)).length;
  const [low, high] = roomBetween(spans[index - 1], spans[index]);
  const [begin, end] = [frame, other].map((one) => clamp(one, low, high)).sort((a, b) => a - b);
  return begin < end ? spans.toSpliced(index, 0, [begin, end].map(timeOf)) : spans;
}

/** Return what a drag snaps to. It is taken at the start, since a cue's own beats may move with it. */
function targetsBeside(dragged) {
  return { ...axes, edges: blocks.filter((block) => block !== dragged).flatMap(({ span }) => span) };
}

/** Return where a span of this length begins. It snaps by its start, or else by its end. */
function snappedStart(begin, length, event, targets) {
  const end = snapTarget(begin + length, event, targets);
  return snapTarget(begin, event, targets) ?? (end === undefined ? begin : end - length);
}

function dragBlock(block, part) {
  const [spans, gesture, targets] = [ownSpans(block.cue), newGesture(), targetsBeside(block)];
  const [begin, end] = withinClip(block.span);
  let moved = block.span;
  select(block.cue);
  return {
    move({ event, dx }) {
      if (!spans.length) return;
      const time = (part === "end" ? end : begin) + dx * secondsPerPixel();
      const to =
        part === "whole" ? snappedStart(time, end - begin, event, targets) : snapped(time, event, targets);
      const changed = withSpanMoved(spans, block.index, part, frameNear(to));
      moved = changed[block.index];
      edit("between", { ...spansEdit(block.cue, changed), gesture }, message);
    },
    end: () => showSpans([moved]),
  };
}

function nudged({ cue, index }, part, frames) {
  const spans = ownSpans(cue);
  const frame = frameNear(withinClip(spans[index])[part === "end" ? 1 : 0]) + frames;
  return spansEdit(cue, withSpanMoved(spans, index, part, frame));
}

/** Raise or lower a block's cue. The focus goes with it, since the blocks are in the order of the cues. */
async function restack({ cue, index }, direction) {
  if (!(await reorder(cue, direction))) return;
  const place = blocks.findIndex((block) => block.cue === store.look.selected && block.index === index);
  lane.children[place]?.firstChild.focus();
}

function makeBlock(place) {
  const remove = () => {
    const { cue, index } = blocks[place];
    edit("between", spansEdit(cue, ownSpans(cue).toSpliced(index, 1)), message);
    byId("lanes").focus();
  };
  const parts = ["whole", "begin", "end"].map((part) => {
    const element = button("", { className: part });
    const step = (right, down) => {
      const block = blocks[place];
      if (down) restack(block, -Math.sign(down));
      else if (hasSpans(store.look.cues[block.cue]))
        edit("between", () => nudged(block, part, right), message);
    };
    onDrag(element, () => dragBlock(blocks[place], part));
    onArrows(element, step, remove);
    element.addEventListener("click", ({ detail: clicks }) => {
      if (clicks) return; // a pointer has selected it already
      select(blocks[place].cue);
      showSpans([blocks[place].span]);
    });
    return element;
  });
  const cross = button("×", { className: "remove", "aria-label": "Remove the span", onclick: remove });
  return make("div", { className: "span" }, ...parts, cross);
}

/** Return a block for each span that lies in the clip, with its cue's row from the bottom. */
function stackedBlocks() {
  const below = [];
  return store.look.cues.map(coverOf).flatMap((spans, cue) => {
    const row = below.reduce(
      (free, one) => (one.row >= free && overlap(spans, one.spans) ? one.row + 1 : free),
      0,
    );
    below.push({ spans, row });
    return spans
      .map((span, index) => ({ cue, index, span, row }))
      .filter(({ span }) => overlap([span], [[0, clipLength()]]));
  });
}

/** Give each look a hue of its own, while they last. It keeps that for as long as a cue has it. */
function dealHues() {
  const names = new Set(store.look.cues.map(({ name }) => name));
  for (const name of hues.keys()) if (!names.has(name)) hues.delete(name);
  for (const name of names) {
    const free = HUES.find((hue) => ![...hues.values()].includes(hue));
    if (!hues.has(name)) hues.set(name, free ?? HUES[hues.size % HUES.length]);
  }
}

function showBlock(element, { cue: place, span, row }) {
  const [cue, isSelected] = [store.look.cues[place], place === store.look.selected];
  const [[begin, end], [whole, first, last]] = [withinClip(span), element.children];
  const [left, right] = [begin, end].map((time) =>
    clamp(xOf(time), -SHORT_PIXELS, axes.width + SHORT_PIXELS),
  );
  Object.assign(element.style, { left: `${left}px`, width: `${right - left}px` });
  element.style.setProperty("--level", row);
  element.style.setProperty("--hue", hues.get(cue.name));
  element.classList.toggle("is-short", right - left < SHORT_PIXELS);
  element.classList.toggle("is-selected", isSelected);
  element.classList.toggle("is-fixed", !hasSpans(cue));
  setText(whole, hasSpans(cue) ? cue.name : `${cue.name} · ${whereOf(cue)}`);
  whole.style.paddingLeft = `${Math.max(Math.min(-left, right - left), 0)}px`; // keeps the name in view
  whole.setAttribute("aria-current", isSelected);
  whole.title = `${cue.name} from ${formatTime(begin)} to ${formatTime(end)}. Click to change its look.`;
  first.title = `The span's start, ${formatTime(begin)}`;
  last.title = `The span's end, ${formatTime(end)}`;
  first.tabIndex = last.tabIndex = isSelected ? 0 : -1;
}

export function placeSpans() {
  const wanted = JSON.stringify([store.look.cues, store.look.selected, axes.begin, axes.end, axes.width]);
  if (wanted === placedFor) return;
  placedFor = wanted;
  blocks = isPlain() ? [] : stackedBlocks();
  dealHues();
  const usedRows = Math.max(...blocks.map(({ row }) => row + 1), 0);
  lane.style.setProperty("--rows", usedRows + 1); // the top one stays free for a new cue
  setChildCount(lane, blocks.length, makeBlock);
  blocks.forEach((block, place) => {
    showBlock(lane.children[place], block);
  });
  if (lane.offsetHeight > byId("cues").clientHeight)
    lane.querySelector(".is-selected")?.scrollIntoView({ block: "nearest" });
}

/** Drag out a new cue. With Shift, or for a look that is still alone, it is a span of the selected one. */
function dragOut(down) {
  const { cues, selected } = store.look;
  const [cue, spans] = down.shiftKey || isPlain() ? [selected, spansOf(selectedCue())] : [cues.length, []];
  const [gesture, targets] = [newGesture(), targetsBeside(null)];
  const frameUnder = (event) => frameNear(snapped(timeUnder(event), event, targets));
  let added = [];
  return {
    move({ event }) {
      const changed = withSpanAdded(spans, frameUnder(down), frameUnder(event));
      if (changed === spans) return;
      added = changed.filter((span) => !spans.includes(span));
      edit("between", { ...spansEdit(cue, changed), gesture }, message);
    },
    end: () => showSpans(added),
  };
}

/** Give a cue one more span, from the playhead. The place after the last cue makes a new one. */
export function addSpan(cue) {
  const end = frameNear(timeOf(store.frame) + Math.min(NEW_SECONDS, clipLength() / 3));
  const spans = cue < store.look.cues.length ? ownSpans(cue) : [];
  const now = timeOf(store.frame);
  if (spans.some(([begin, until]) => begin <= now && now < until))
    showRefusal(
      message,
      "The playhead is in a span of this cue already. Move it out, or drag that span's ends.",
    );
  else
    edit(
      "between",
      spansEdit(cue, withSpanAdded(spans, store.frame, Math.max(end, store.frame + 1))),
      message,
    );
}

export function startSpans() {
  onDrag(lane, dragOut);
  byId("add-span").addEventListener("click", () => addSpan(store.look.selected));
  byId("add-cue").addEventListener("click", () => addSpan(store.look.cues.length));
}
