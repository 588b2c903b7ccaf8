// Where times and values lie on the timeline, and which stretch of the clip it shows.

import { byId, clamp } from "./dom.js";
import { clipLength, emit, frameNear, store, timeOf } from "./store.js";

// Each lane's top and bottom, in pixels. The spans lie under them.
export const RULER = [0, 20];
export const SOUND = [20, 54];
export const CURVES = [54, 152];

const MARGIN = 10; // pixels at each side, and over and under the curves
const SHORTEST = 0.5; // seconds that fill the width
const SNAP = 6; // pixels within which a beat draws a mark to it

export const axes = { begin: 0, end: 1, low: 0, high: 1, beats: [], width: 1, height: 1 };

export const secondsAPixel = () => (axes.end - axes.begin) / (axes.width - 2 * MARGIN);
export const xOf = (time) => MARGIN + (time - axes.begin) / secondsAPixel();

export function timeUnder(event) {
  const x = event.clientX - byId("timeline").getBoundingClientRect().left;
  return clamp(axes.begin + (x - MARGIN) * secondsAPixel(), 0, clipLength());
}

/** The lowest and the highest of some values, kept apart. */
export function rangeOf(values, leastSwing) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const spare = Math.max(leastSwing - (high - low), 0) / 2;
  return { low: low - spare, high: high + spare };
}

export const valuesAPixel = ({ low, high } = axes) => (high - low) / (CURVES[1] - CURVES[0] - 2 * MARGIN);
export const yOf = (value, range = axes) => CURVES[1] - MARGIN - (value - range.low) / valuesAPixel(range);
export const valueAt = (y) => axes.low + (CURVES[1] - MARGIN - y) * valuesAPixel();

/** The start of the nearest frame; or, unless Alt is down, of the frame of a beat that is near. */
export function snapped(time, event) {
  const beat = event.altKey
    ? undefined
    : axes.beats.find((one) => Math.abs(one - time) < SNAP * secondsAPixel());
  return timeOf(frameNear(beat ?? time));
}

export function showStretch(begin, length) {
  const shown = Math.min(Math.max(length, SHORTEST), clipLength());
  axes.begin = clamp(begin, 0, clipLength() - shown);
  axes.end = axes.begin + shown;
  emit("stretch");
}

/** `time` stays where it is. */
export function zoom(factor, time = timeOf(store.frame)) {
  const length = axes.end - axes.begin;
  const share = Math.max(1 / factor, SHORTEST / length);
  showStretch(time - (time - axes.begin) * share, length * share);
}
