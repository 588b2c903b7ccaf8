// The cues as the page sees them, and the edits that the timeline and the cue's panel share.
// A span here is [begin, end] in the clip's seconds. It may lie outside the clip, and its end may be Infinity.

import { byId, rounded } from "./dom.js";
import { edit } from "./edits.js";
import { clipLength, formatTime, frameAt, seek, store, timeOf } from "./store.js";

const DECIMALS = 3;
const ROUNDING = 0.0006; // seconds; as in a render, a time this far after a frame's start still means that frame

export const message = byId("timeline-message");

/** True for one look all along the clip. Then the page shows nothing of cues. */
export const isPlain = () => store.look.cues.length === 1 && !store.look.cues[0].between;
export const hasSpans = (cue) => Array.isArray(cue.between);

/** Move a time within the clip to the start of the frame at which it takes effect. */
function onFrame(seconds) {
  if (seconds < 0 || seconds > clipLength()) return seconds;
  return seconds > ROUNDING ? timeOf(frameAt(seconds - ROUNDING) + 1) : 0;
}

/** Return a cue's own spans. One that shows all along, or in every shot, has none. */
export function spansOf(cue) {
  const inClip = (seconds) => onFrame((seconds ?? Number.POSITIVE_INFINITY) - store.clip.start);
  return hasSpans(cue)
    ? cue.between.map((span) => span.map(inClip)).filter(([begin, end]) => begin < end)
    : [];
}

/** Return the stretches of time that a cue covers. */
export const coverOf = (cue) => (hasSpans(cue) ? spansOf(cue) : [[0, clipLength()]]);

export const overlap = (spans, others) =>
  spans.some(([begin, end]) => others.some(([from, until]) => begin < until && from < end));

/** Say where a cue shows. */
export function whereOf(cue) {
  if (!hasSpans(cue)) return cue.between ? "every shot" : "all along";
  const [[begin, end], ...more] = cue.between;
  const time = (seconds) => (seconds === null ? "the end" : formatTime(seconds - store.clip.start, 1));
  return `${time(begin)} to ${time(end)}${more.length ? `, and ${more.length} more` : ""}`;
}

/** Return the edit that gives a cue these spans. The place after the last cue makes a new one. */
export function spansEdit(cue, spans) {
  const inSource = (seconds) =>
    Number.isFinite(seconds) ? rounded(store.clip.start + seconds, DECIMALS) : null;
  return { cue, spans: spans.map((span) => span.map(inSource)) };
}

/** Move the playhead into one of these spans, unless it is in one. The controls then show their effect. */
export function showSpans(spans) {
  const now = timeOf(store.frame);
  const shown = spans.filter(([begin, end]) => begin < clipLength() && end > 0);
  if (store.isPlaying || !shown.length || shown.some(([begin, end]) => begin <= now && now < end)) return;
  const [[begin, end]] = shown;
  seek(frameAt((Math.max(begin, 0) + Math.min(end, clipLength())) / 2));
}

export const select = (cue) => edit("select", { cue }, message);

/** Return the place of the nearest cue that overlaps this one, above it (1) or below (−1), or else −1. */
export function neighbourOf(index, direction) {
  const { cues } = store.look;
  const own = coverOf(cues[index]);
  const isInTheWay = (cue, place) => (place - index) * direction > 0 && overlap(own, coverOf(cue));
  return direction > 0 ? cues.findIndex(isInTheWay) : cues.findLastIndex(isInTheWay);
}

export async function reorder(cue, direction) {
  const to = neighbourOf(cue, direction);
  return to >= 0 && edit("reorder", { cue, to }, message);
}
