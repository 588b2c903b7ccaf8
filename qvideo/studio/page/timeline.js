// The timeline: fetching what it shows, scrubbing and zooming.

import { axes, rangeOf, secondsPerPixel, showRange, timeUnder, xOf, zoom } from "./axes.js";
import { byId, onDrag } from "./dom.js";
import { isDraggingKey, keyGroup, keyLevels, placeKeys, startKeyframes } from "./keyframes.js";
import { drawLanes } from "./lanes.js";
import { placeMarks } from "./marks.js";
import { getJson, oneAtATime } from "./server.js";
import { placeSpans, startSpans } from "./spans.js";
import { clipLength, formatTime, frameAt, lastFrame, on, put, seek, store, timeOf } from "./store.js";

const WHEEL_PIXELS = 200; // a wheel or a pinch of this size zooms by a factor of e
const PAGE_LEAD = 0.1; // the view follows a playhead that leaves it, and puts it this far across
const PICTURE_WAIT_MILLISECONDS = 150; // the longest that the curves wait for the picture to come first

const lanes = byId("lanes");
const shown = { sound: null, curves: null };
let onPicture = null;

const visibleRange = () => ({
  begin: axes.begin,
  end: axes.end,
  columns: Math.max(1, Math.round(axes.width / 2)),
});
const valuesOf = (lines) => lines.flatMap(([, values]) => values);

const measure = () => Object.assign(axes, { width: lanes.clientWidth, height: lanes.clientHeight });

function showError(error) {
  byId("timeline-message").textContent = error.message;
}

function draw() {
  if (!store.look) return;
  drawLanes(shown);
  placeSpans();
  placeMarks();
  if (shown.curves) placeKeys(shown.curves);
}

const fetchSound = oneAtATime(async () => {
  const asked = visibleRange();
  shown.sound = { ...asked, peaks: await getJson("waveform", asked) };
  draw();
}, showError);

const fetchCuts = oneAtATime(async () => {
  put("cuts", await getJson("cuts"));
  axes.cuts = (store.cuts ?? []).map(timeOf);
  draw();
}, showError);

const waitForPicture = () =>
  new Promise((resolve) => {
    onPicture = resolve;
    setTimeout(resolve, PICTURE_WAIT_MILLISECONDS);
  });

const fetchCurves = oneAtATime(async () => {
  if (!store.look) return;
  if (!isDraggingKey) await waitForPicture();
  const curves = await getJson("curves", { ...visibleRange(), group: keyGroup() });
  shown.curves = { ...curves, angleRange: rangeOf(valuesOf(curves.angles), curves.least_angles) };
  Object.assign(axes, { beats: curves.beats, bars: curves.bars });
  const values = [...valuesOf(curves.track ?? curves.angles), ...keyLevels(curves), ...curves.in_view];
  if (!isDraggingKey) Object.assign(axes, rangeOf(values, curves.least_swing));
  draw();
}, showError);

function placePlayhead() {
  const time = timeOf(store.frame);
  byId("playhead").style.transform = `translateX(${xOf(time)}px)`;
  lanes.setAttribute("aria-valuenow", store.frame);
  if (!store.isPlaying) lanes.setAttribute("aria-valuetext", formatTime(time));
}

function followPlayhead() {
  const [time, length] = [timeOf(store.frame), axes.end - axes.begin];
  const isOutside = timeOf(store.frame + 1) <= axes.begin || time > axes.end;
  if (isOutside) showRange(time - PAGE_LEAD * length, length);
  placePlayhead();
}

function scrub(down) {
  const move = ({ event }) => seek(frameAt(timeUnder(event)));
  put("isScrubbing", true);
  move({ event: down });
  return { move, end: () => put("isScrubbing", false) };
}

function scrollsRows({ target, deltaX }) {
  const rows = byId("cues");
  return !deltaX && rows.contains(target) && rows.scrollHeight > rows.clientHeight;
}

function turnWheel(event) {
  const length = axes.end - axes.begin;
  if (event.ctrlKey || event.metaKey) zoom(Math.exp(-event.deltaY / WHEEL_PIXELS), timeUnder(event));
  else if (length < clipLength() && !scrollsRows(event))
    showRange(axes.begin + (event.deltaX || event.deltaY) * secondsPerPixel(), length);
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
    if (store.clip) showRange(axes.begin, axes.end - axes.begin);
  }).observe(lanes);

  on("clip", () => {
    measure();
    lanes.setAttribute("aria-valuemax", lastFrame());
    showRange(0, clipLength());
  });
  on("picture", () => onPicture?.());
  on("frame", followPlayhead);
  on("range", placePlayhead);
  on("range flashes", draw);
  on("look", placeSpans);
  on("look", placeMarks);
  on("range sound", fetchSound);
  on("range look keys sound", fetchCurves);
  on("clip shots", fetchCuts);
}
