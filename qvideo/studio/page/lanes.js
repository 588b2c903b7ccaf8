// Drawing the timeline: its ruler, the sound and its beats, the curves, and where the look flashes.

import { axes, CURVES, RULER, SOUND, secondsAPixel, xOf, yOf } from "./axes.js";
import { byId, rounded } from "./dom.js";
import { clipLength, clockTime, store } from "./store.js";

const TICKS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600]; // seconds
const TICK_PIXELS = 70; // at least, from one to the next
const BEAT_PIXELS = 4; // likewise; beats that are closer would hide the sound
// Channels that turn together lie on one line, so each is drawn narrower than the one below it.
const CHANNELS = { red: 3, green: 2.2, blue: 1.5 };
const FLASH_BAR = 4; // pixels

const canvas = byId("lanes");
const pen = canvas.getContext("2d");
const style = getComputedStyle(document.documentElement);
const colour = (name) => style.getPropertyValue(`--${name}`);

function ink(name, alpha = 1) {
  pen.fillStyle = pen.strokeStyle = colour(name);
  pen.globalAlpha = alpha;
}

function band(begin, end, [top, bottom]) {
  pen.fillRect(xOf(begin), top, Math.max(xOf(end) - xOf(begin), 1), bottom - top);
}

function drawRuler() {
  const { start } = store.clip;
  const tick = TICKS.find((seconds) => seconds / secondsAPixel() >= TICK_PIXELS) ?? TICKS.at(-1);
  for (let count = Math.ceil((start + axes.begin) / tick); count * tick - start < axes.end; count++) {
    const time = count * tick - start;
    ink("line");
    band(time, time, [RULER[0], CURVES[1]]);
    ink("dim");
    pen.fillText(clockTime(time, tick < 1 ? 1 : 0), xOf(time) + 4, RULER[1] - 7);
  }
}

function drawSound({ peaks, begin, end }) {
  const [middle, reach] = [(SOUND[0] + SOUND[1]) / 2, (SOUND[1] - SOUND[0]) / 2 - 1];
  const [left, step] = [xOf(begin), (xOf(end) - xOf(begin)) / peaks.length];
  const loudest = Math.max(...peaks, 0.05);
  ink("dim", 0.5);
  pen.beginPath();
  peaks.forEach((peak, place) => {
    const height = (peak / loudest) * reach;
    pen.rect(left + place * step, middle - height, step, 2 * height);
  });
  pen.fill();
  const beats = axes.beats.filter((beat) => axes.begin <= beat && beat <= axes.end);
  ink("accent", 0.9);
  if (beats.length * BEAT_PIXELS < axes.width) for (const beat of beats) band(beat, beat, SOUND);
}

function drawLines(lines, range, alpha) {
  const inks = lines.length === 1 ? [["accent", 2]] : Object.entries(CHANNELS);
  lines.forEach(([times, values], place) => {
    const [name, width] = inks[place];
    ink(name, alpha);
    pen.lineWidth = width;
    pen.lineJoin = "round";
    pen.beginPath();
    times.forEach((time, at) => {
      pen.lineTo(xOf(time), yOf(values[at], range));
    });
    pen.stroke();
  });
}

function drawCurves({ angles, track, angleRange }) {
  pen.save();
  pen.beginPath();
  pen.rect(0, CURVES[0], axes.width, CURVES[1] - CURVES[0]);
  pen.clip();
  drawLines(angles, track ? angleRange : axes, track ? 0.22 : 1);
  if (track) drawLines(track, axes, 1);
  pen.restore();
  const label = (value) => `${rounded(value, Math.abs(value) < 10 ? 2 : 0)}${track ? "" : "°"}`;
  ink("dim");
  pen.textAlign = "right";
  pen.fillText(label(axes.high), axes.width - 4, CURVES[0] + 11);
  pen.fillText(label(axes.low), axes.width - 4, CURVES[1] - 3);
  pen.textAlign = "left";
}

function drawFlashes({ spans, until, is_done }) {
  const bar = [RULER[1] - FLASH_BAR, RULER[1]];
  ink("dim", 0.35);
  if (!is_done) band(until, clipLength(), bar);
  for (const [begin, end] of spans) {
    ink("red", 0.14);
    band(begin, end, [RULER[1], CURVES[1]]);
    ink("red");
    band(begin, end, bar);
  }
}

export function drawLanes({ sound, curves }) {
  const [width, height] = [axes.width, axes.height].map((side) => Math.round(side * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, axes.width, axes.height);
  pen.font = "11px system-ui, sans-serif";
  drawRuler();
  if (store.status) drawFlashes(store.status.flashes);
  if (sound) drawSound(sound);
  if (curves) drawCurves(curves);
}
