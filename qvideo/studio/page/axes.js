// The timeline's axes: the visible range of the clip, and conversions between pixels, times and values.

import { byId, clamp } from "./dom.js";
import { clipLength, emit, frameNear, store, timeOf } from "./store.js";

// Each lane's top and bottom, in pixels. The spans lie under them.
export const RULER = [0, 20];
export const SOUND = [20, 54];
export const CURVES = [54, 152];

const MARGIN = 10; // pixels at each side, and above and below the curves
const MIN_SECONDS = 0.5; // the shortest range that can fill the width
// A drag snaps to a time that is this many pixels away. Edges are those of other cues.
const PULL_PIXELS = { cuts: 10, edges: 9, bars: 8, beats: 4 };

export const axes = { begin: 0, end: 1, low: 0, high: 1, beats: [], bars: [], cuts: [], width: 1, height: 1 };

export const secondsPerPixel = () => (axes.end - axes.begin) / (axes.width - 2 * MARGIN);
export const xOf = (time) => MARGIN + (time - axes.begin) / secondsPerPixel();

export function timeUnder(event) {
  const x = event.clientX - byId("timeline").getBoundingClientRect().left;
  return clamp(axes.begin + (x - MARGIN) * secondsPerPixel(), 0, clipLength());
}

/** Return the lowest and the highest of some values, widened to be at least `minRange` apart. */
export function rangeOf(values, minRange) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const spare = Math.max(minRange - (high - low), 0) / 2;
  return { low: low - spare, high: high + spare };
}

export const valuesPerPixel = ({ low, high } = axes) => (high - low) / (CURVES[1] - CURVES[0] - 2 * MARGIN);
export const yOf = (value, range = axes) => CURVES[1] - MARGIN - (value - range.low) / valuesPerPixel(range);

/** Return the cut, edge, bar or beat that pulls hardest at a time. None does while Alt is down. */
export function snapTarget(time, event, targets = axes) {
  let best = { pull: 0 };
  for (const [kind, reach] of Object.entries(PULL_PIXELS)) {
    for (const target of targets[kind] ?? []) {
      const pull = reach - Math.abs(target - time) / secondsPerPixel();
      if (pull > best.pull) best = { pull, target };
    }
  }
  return event.altKey ? undefined : best.target;
}

/** Snap a time to the start of a frame: the one at its target, or else the nearest. */
export const snapped = (time, event, targets) => timeOf(frameNear(snapTarget(time, event, targets) ?? time));

export function showRange(begin, length) {
  const shown = Math.min(Math.max(length, MIN_SECONDS), clipLength());
  axes.begin = clamp(begin, 0, clipLength() - shown);
  axes.end = axes.begin + shown;
  emit("range");
}

/** Zoom the timeline around `time`, which stays where it is. */
export function zoom(factor, time = timeOf(store.frame)) {
  const length = axes.end - axes.begin;
  const share = Math.max(1 / factor, MIN_SECONDS / length);
  showRange(time - (time - axes.begin) * share, length * share);
}
