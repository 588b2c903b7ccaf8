// The guides over the picture: the centre, the clear zone's rings and the path. The first two can be dragged.
// Points are shares of the whole source, which the picture shows even round a crop.

import { byId, clamp, isPressed, newGesture, onArrows, onDrag, rounded, setPressed } from "./dom.js";
import { edit, settled } from "./edits.js";
import { pause } from "./player.js";
import { getJson, oneAtATime } from "./server.js";
import { frameAt, on, seek, settingOf, store, timeOf } from "./store.js";
import { holdSource, sharesAt, showError } from "./viewer.js";

const ARROW_STEP = 0.01; // a fraction of the picture's width or height
const DECIMALS = 3;
const PATH_SECONDS = 3; // the path is drawn this far before and after the frame; more would be a tangle
const JUMP = 0.1; // a longer step from one frame to the next is taken for a cut, where the drawn path ends
const LEAST_RADIUS = 0.015; // a smaller ring has no handle, which would hide the centre
const EDGE_PIXELS = 8; // the ring's handle stays this far inside the picture

const message = byId("picture-message");
let size = [0, 0]; // the picture's width and height on the page
let line = { id: null, centres: [] }; // the path's point in each frame
let dragged = {}; // what a drag has changed of the frame's guides, before the server has drawn it

const tidy = (point) => point.map((share) => rounded(clamp(share, 0, 1), DECIMALS));

function pixelsOf(point) {
  const { window } = store.guides;
  return point.map((share, axis) => ((share - window[axis]) / window[axis + 2]) * size[axis]);
}

function pointUnder(event) {
  const { window } = store.guides;
  const point = sharesAt(event).map((share, axis) => window[axis] + clamp(share, 0, 1) * window[axis + 2]);
  return tidy(point);
}

/** Return the height of the rendered picture, in which a clear zone is measured, on the page. */
const cropHeight = () => store.guides.crop[3] * size[1];
const inside = (pixels, edge = 0) => pixels.map((pixel, axis) => clamp(pixel, edge, size[axis] - edge));
const place = (id, [x, y]) => Object.assign(byId(id).style, { left: `${x}px`, top: `${y}px` });
const isUnsure = (frame) => store.look.path?.unsure.some(([first, last]) => first <= frame && frame < last);

function drawRings([x, y], clear) {
  const radius = clear * cropHeight();
  const outer = radius + settingOf("clear", "feather") * cropHeight();
  byId("rings").toggleAttribute("hidden", !clear);
  byId("radius").hidden = clear < LEAST_RADIUS;
  byId("rings").setAttribute("transform", `translate(${x} ${y})`);
  for (const ring of byId("rings").children) ring.setAttribute("r", ring.id === "feather" ? outer : radius);
  const sides = [
    [x + radius, y],
    [x - radius, y],
    [x, y + radius],
    [x, y - radius],
  ];
  const isShown = (side) => String(inside(side, EDGE_PIXELS)) === String(side);
  place("radius", sides.find(isShown) ?? inside(sides[0], EDGE_PIXELS));
}

/** Return the furthest frame to which the path is drawn from `frame`, in the direction 1 or −1. */
function endOfPath(frame, direction) {
  const limit = frameAt(timeOf(frame) + direction * PATH_SECONDS);
  const step = (from) =>
    line.centres[from].map((share, axis) => share - line.centres[from + direction][axis]);
  let end = frame;
  while (end !== limit && Math.hypot(...step(end)) < JUMP) end += direction;
  return end;
}

function drawPath(frame) {
  const { path } = store.look;
  const hasLine = path?.id === line.id && frame < line.centres.length;
  const [first, last] = hasLine ? [endOfPath(frame, -1), endOfPath(frame, 1)] : [];
  const strokes = { sure: "", unsure: "", marked: "" };
  const at = (index) => pixelsOf(line.centres[index]).map((pixel) => rounded(pixel, 1));
  let before = null;
  for (let index = first; hasLine && index <= last; index++) {
    const kind = isUnsure(index) || isUnsure(index - 1) ? "unsure" : "sure";
    if (kind !== before) strokes[kind] += `M${at(Math.max(index - 1, first))}`;
    strokes[kind] += `L${at(index)}`;
    if (path.marks.includes(index)) strokes.marked += `M${at(index)}h0`;
    before = kind;
  }
  for (const [kind, stroke] of Object.entries(strokes)) byId(`path-${kind}`).setAttribute("d", stroke);
}

function draw() {
  if (!store.guides || !store.look) return;
  const { frame, centre, clear } = { ...store.guides, ...dragged };
  place("centre", inside(pixelsOf(centre)));
  drawRings(pixelsOf(centre), clear);
  drawPath(frame);
  byId("guides").classList.toggle("is-unsure", Boolean(isUnsure(frame)));
}

const fetchLine = oneAtATime(async () => {
  const id = store.look.path?.id;
  if (id && id !== line.id) line = { id, centres: await getJson("path") };
  draw();
}, showError);

/** Keep what was dragged in its place until the server's picture shows it. */
async function drop() {
  const dropped = dragged;
  await settled();
  if (dragged !== dropped) return;
  Object.assign(store.guides, dropped);
  dragged = {};
}

/** Stop at the frame on show, since a mark belongs to one frame. */
function pauseHere() {
  if (!store.isPlaying) return;
  pause();
  seek(store.guides.frame);
}

/**
 * Drag the centre. The look moves with it, unless that would need the tracker. Then the source is shown, in
 * which the subject is easy to find, and the edit is made on release.
 */
function dragCentre() {
  const waits = Boolean(store.look.path);
  const gesture = newGesture();
  const send = () =>
    store.look.path
      ? edit("mark", { frame: store.frame, at: dragged.centre }, message)
      : edit("set", { key: "centre", value: dragged.centre, gesture }, message);
  let hasMoved = false;
  if (waits) pauseHere();
  return {
    move({ event }) {
      hasMoved = true;
      dragged = { centre: pointUnder(event) };
      draw();
      if (waits) holdSource(true);
      else send();
    },
    async end() {
      if (waits && hasMoved) send();
      await drop();
      if (waits) holdSource(false);
    },
  };
}

function nudgeCentre(...steps) {
  const by = steps.map((step) => step * ARROW_STEP);
  const moved = () => tidy(settingOf("", "centre").map((share, axis) => share + by[axis]));
  if (!store.look.path) return edit("set", () => ({ key: "centre", value: moved() }), message);
  pauseHere();
  edit("mark", { frame: store.frame, by }, message);
}

function dragRing() {
  const [{ frame }, gesture] = [store.guides, newGesture()];
  function move({ event }) {
    const centre = pixelsOf(store.guides.centre);
    const apart = sharesAt(event).map((share, axis) => share * size[axis] - centre[axis]);
    dragged = { clear: Math.max(rounded(Math.hypot(...apart) / cropHeight(), DECIMALS), LEAST_RADIUS) };
    draw();
    edit("clear", { frame, radius: dragged.clear, gesture }, message);
  }
  return { move, end: drop };
}

export function startGuides() {
  onDrag(byId("centre"), dragCentre);
  onArrows(byId("centre"), nudgeCentre);
  for (const id of ["radius", "ring-grip"]) onDrag(byId(id), dragRing);
  onArrows(
    byId("radius"),
    (right, down) => edit("clear", { frame: store.guides.frame, by: (right - down) * ARROW_STEP }, message),
    () => edit("reset", { group: "clear" }, message),
  );
  const toggle = byId("show-guides");
  toggle.addEventListener("click", () => {
    byId("guides").hidden = isPressed(toggle);
    setPressed(toggle, !isPressed(toggle));
  });
  new ResizeObserver(([{ contentRect }]) => {
    size = [contentRect.width, contentRect.height];
    draw();
  }).observe(byId("frame"));
  on("clip", () => {
    line = { id: null, centres: [] };
  });
  on("guides", draw);
  on("look", fetchLine);
}
