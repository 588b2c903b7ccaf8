// Drawing the timeline: its ruler, the sound with its bars and beats, the cuts, the curves, and any flashes.

import { axes, CURVES, RULER, SOUND, secondsPerPixel, xOf, yOf } from "./axes.js";
import { coverOf } from "./cues.js";
import { byId, clamp, rounded } from "./dom.js";
import { clipLength, formatTime, selectedCue, store } from "./store.js";

const TICKS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600]; // seconds
const TICK_PIXELS = 70; // the least distance between ticks
const BEAT_TICK = 9; // pixels; a bar's line crosses the whole lane
const CUT_NOTCH = 4; // pixels
// Channels that turn together lie on one line, so each is drawn narrower than the one below it.
const CHANNELS = { red: 3, green: 2.2, blue: 1.5 };
const FLASH_BAR = 4; // pixels

const canvas = byId("lanes");
const context = canvas.getContext("2d");
const style = getComputedStyle(document.documentElement);
const colour = (name) => style.getPropertyValue(`--${name}`);

function setColour(name, alpha = 1) {
  context.fillStyle = context.strokeStyle = colour(name);
  context.globalAlpha = alpha;
}

function fillBand(begin, end, [top, bottom]) {
  context.fillRect(xOf(begin), top, Math.max(xOf(end) - xOf(begin), 1), bottom - top);
}

function drawRuler() {
  const { start } = store.clip;
  const tick = TICKS.find((seconds) => seconds / secondsPerPixel() >= TICK_PIXELS) ?? TICKS.at(-1);
  for (let count = Math.ceil((start + axes.begin) / tick); count * tick - start < axes.end; count++) {
    const time = count * tick - start;
    setColour("line");
    fillBand(time, time, RULER);
    setColour("dim");
    context.fillText(formatTime(time, tick < 1 ? 1 : 0), xOf(time) + 4, RULER[1] - 7);
  }
}

function drawSound({ peaks, begin, end }) {
  const [middle, halfHeight] = [(SOUND[0] + SOUND[1]) / 2, (SOUND[1] - SOUND[0]) / 2 - 1];
  const [left, step] = [xOf(begin), (xOf(end) - xOf(begin)) / peaks.length];
  const loudest = Math.max(...peaks, 0.05);
  setColour("dim", 0.5);
  context.beginPath();
  peaks.forEach((peak, index) => {
    const height = (peak / loudest) * halfHeight;
    context.rect(left + index * step, middle - height, step, 2 * height);
  });
  context.fill();
}

function drawBeats() {
  setColour("accent", 0.8);
  for (const beat of axes.beats) fillBand(beat, beat, [SOUND[1] - BEAT_TICK, SOUND[1]]);
  for (const bar of axes.bars) {
    setColour("accent");
    fillBand(bar, bar, SOUND);
    setColour("accent", 0.14);
    fillBand(bar, bar, CURVES);
  }
}

/** Draw each cut as a line down to the cues, which ends in a notch. */
function drawCuts() {
  for (const cut of axes.cuts) {
    const [x, bottom] = [xOf(cut) + 0.5, CURVES[1]];
    setColour("text", 0.25);
    fillBand(cut, cut, CURVES);
    setColour("text", 0.8);
    context.beginPath();
    context.lineTo(x - CUT_NOTCH, bottom - 2 * CUT_NOTCH);
    context.lineTo(x + CUT_NOTCH, bottom - 2 * CUT_NOTCH);
    context.lineTo(x, bottom);
    context.fill();
  }
}

function drawLines(lines, range, alpha) {
  const strokes = lines.length === 1 ? [["accent", 2]] : Object.entries(CHANNELS);
  lines.forEach(([times, values], index) => {
    const [name, width] = strokes[index];
    setColour(name, alpha);
    context.lineWidth = width;
    context.lineJoin = "round";
    context.beginPath();
    times.forEach((time, at) => {
      context.lineTo(xOf(time), yOf(values[at], range));
    });
    context.stroke();
  });
}

/** Draw the selected cue's curves, within its spans. */
function drawCurves({ angles, track, angleRange }) {
  context.save();
  context.beginPath();
  for (const span of coverOf(selectedCue())) {
    const [left, right] = span.map((time) => clamp(xOf(time), 0, axes.width));
    context.rect(left, CURVES[0], right - left, CURVES[1] - CURVES[0]);
  }
  context.clip();
  drawLines(angles, track ? angleRange : axes, track ? 0.22 : 1);
  if (track) drawLines(track, axes, 1);
  context.restore();
  const label = (value) => `${rounded(value, Math.abs(value) < 10 ? 2 : 0)}${track ? "" : "°"}`;
  setColour("dim");
  context.textAlign = "right";
  context.fillText(label(axes.high), axes.width - 4, CURVES[0] + 11);
  context.fillText(label(axes.low), axes.width - 4, CURVES[1] - 2 * CUT_NOTCH - 2);
  context.textAlign = "left";
}

function drawFlashes({ spans, until, is_done }) {
  const bar = [RULER[1] - FLASH_BAR, RULER[1]];
  setColour("dim", 0.35);
  if (!is_done) fillBand(until, clipLength(), bar);
  for (const [begin, end] of spans) {
    setColour("red", 0.14);
    fillBand(begin, end, [RULER[1], CURVES[1]]);
    setColour("red");
    fillBand(begin, end, bar);
  }
}

export function drawLanes({ sound, curves }) {
  const [width, height] = [axes.width, axes.height].map((side) => Math.round(side * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.clearRect(0, 0, axes.width, axes.height);
  context.font = "11px system-ui, sans-serif";
  drawRuler();
  if (store.status) drawFlashes(store.status.flashes);
  if (sound) drawSound(sound);
  drawBeats();
  drawCuts();
  if (curves) drawCurves(curves);
}
