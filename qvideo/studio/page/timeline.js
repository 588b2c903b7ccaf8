// The timeline: fetching what it shows, scrubbing and zooming.

import { axes, rangeOf, secondsAPixel, showStretch, timeUnder, xOf, zoom } from "./axes.js";
import { byId, onDrag } from "./dom.js";
import { isDraggingKey, keyGroup, keyLevels, placeKeys, startKeyframes } from "./keyframes.js";
import { drawLanes } from "./lanes.js";
import { ask, oneAtATime } from "./server.js";
import { placeSpans, startSpans } from "./spans.js";
import { clipLength, clockTime, frameAt, lastFrame, on, put, seek, store, timeOf } from "./store.js";

const WHEEL_PIXELS = 200; // of a wheel or a pinch, that zoom by a factor of e
const PAGE_LEAD = 0.1; // of the width, left of a playhead that has run out of sight
const CALM_MILLISECONDS = 150; // at most, for which the curves leave the server to the picture

const lanes = byId("lanes");
const shown = { sound: null, curves: null };
let pictureShown = null;

const stretch = () => ({
  begin: axes.begin,
  end: axes.end,
  columns: Math.max(1, Math.round(axes.width / 2)),
});
const valuesOf = (lines) => lines.flatMap(([, values]) => values);

const measure = () => Object.assign(axes, { width: lanes.clientWidth, height: lanes.clientHeight });

function failed(error) {
  byId("timeline-message").textContent = error.message;
}

function draw() {
  if (!store.look) return;
  drawLanes(shown);
  placeSpans();
  if (shown.curves) placeKeys(shown.curves);
}

const fetchSound = oneAtATime(async () => {
  const asked = stretch();
  const { peaks, beats } = await ask("waveform", asked);
  shown.sound = { ...asked, peaks };
  axes.beats = beats ?? [];
  draw();
}, failed);

const pictureFirst = () =>
  new Promise((goOn) => {
    pictureShown = goOn;
    setTimeout(goOn, CALM_MILLISECONDS);
  });

const fetchCurves = oneAtATime(async () => {
  if (!store.look) return;
  if (!isDraggingKey) await pictureFirst();
  const curves = await ask("curves", { ...stretch(), group: keyGroup() });
  shown.curves = { ...curves, angleRange: rangeOf(valuesOf(curves.angles), curves.least_angles) };
  const values = [...valuesOf(curves.track ?? curves.angles), ...keyLevels(curves)];
  if (!isDraggingKey) Object.assign(axes, rangeOf(values, curves.least_swing));
  draw();
}, failed);

function placePlayhead() {
  const time = timeOf(store.frame);
  byId("playhead").style.transform = `translateX(${xOf(time)}px)`;
  lanes.setAttribute("aria-valuenow", store.frame);
  if (!store.isPlaying) lanes.setAttribute("aria-valuetext", clockTime(time));
}

function followPlayhead() {
  const [time, length] = [timeOf(store.frame), axes.end - axes.begin];
  const isOutside = timeOf(store.frame + 1) <= axes.begin || time > axes.end;
  if (isOutside) showStretch(time - PAGE_LEAD * length, length);
  placePlayhead();
}

function scrub(down) {
  const move = ({ event }) => seek(frameAt(timeUnder(event)));
  put("isScrubbing", true);
  move({ event: down });
  return { move, end: () => put("isScrubbing", false) };
}

function turnWheel(event) {
  const length = axes.end - axes.begin;
  if (event.ctrlKey || event.metaKey) zoom(Math.exp(-event.deltaY / WHEEL_PIXELS), timeUnder(event));
  else if (length < clipLength())
    showStretch(axes.begin + (event.deltaX || event.deltaY) * secondsAPixel(), length);
  else return;
  event.preventDefault();
}

export function startTimeline() {
  startKeyframes();
  startSpans();
  onDrag(lanes, scrub);
  byId("timeline").addEventListener("wheel", turnWheel, { passive: false });
  byId("zoom-in").addEventListener("click", () => zoom(2));
  byId("zoom-out").addEventListener("click", () => zoom(1 / 2));
  new ResizeObserver(() => {
    measure();
    if (store.clip) showStretch(axes.begin, axes.end - axes.begin);
  }).observe(lanes);

  on("clip", () => {
    measure();
    lanes.setAttribute("aria-valuemax", lastFrame());
    showStretch(0, clipLength());
  });
  on("picture", () => pictureShown?.());
  on("frame", followPlayhead);
  on("stretch", placePlayhead);
  on("stretch flashes", draw);
  on("look", placeSpans);
  on("stretch heard", fetchSound);
  on("stretch look keys", fetchCurves);
}
