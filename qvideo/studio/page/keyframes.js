// Keyframes on the timeline: those of one part of the look at a time, in each span.

import { axes, CURVES, secondsAPixel, snapped, timeUnder, valueAt, valuesAPixel, xOf, yOf } from "./axes.js";
import { button, byId, clamp, keepCount, make, newGesture, onArrows, onDrag, rounded } from "./dom.js";
import { edit } from "./edits.js";
import { clockTime, emit, frameNear, lastFrame, on, settingOf, store, timeOf } from "./store.js";

const DECIMALS = 3;
const STEADY_PIXELS = 4; // up or down, within which a drag along the time leaves the value alone
const ARROW_PIXELS = 2;

const layer = byId("keys");
const chooser = byId("key-group");
const message = byId("timeline-message");
let placed = { keys: [], base: 0, gain: 1 };
let isChosen = false; // by the artist

export let isDraggingKey = false;
export const keyGroup = () => chooser.value;

const listed = () => settingOf(keyGroup(), "keys") ?? [];
const keysEdit = (value) => ({ group: keyGroup(), key: "keys", value });

/** Where each key lies among the curves. */
export const keyLevels = ({ keys, base, gain }) => keys.map(({ value }) => base + gain * value);

/** With no more digits than a pixel can tell. */
function tidy(value) {
  const decimals = -Math.floor(Math.log10(Math.abs(valuesAPixel() / placed.gain)));
  return rounded(value, clamp(decimals, 0, 2 * DECIMALS));
}

/** A share of the clip stays a share, and a time from the end stays that. */
function atFor(old, { start, length }, time) {
  const seconds = clamp(time - start, 0, length);
  if (String(old).endsWith("%")) return `${rounded((100 * seconds) / (length || 1), DECIMALS)}%`;
  if (old < 0) return rounded(seconds - length, DECIMALS) || "100%";
  return rounded(seconds, DECIMALS);
}

function moved(keys, mark, time, pixelsDown) {
  const key = keys[mark.number];
  const value = pixelsDown ? tidy(key.value - (pixelsDown * valuesAPixel()) / placed.gain) : key.value;
  return keys.with(mark.number, { ...key, at: time === null ? key.at : atFor(key.at, mark, time), value });
}

function timeOfKey({ at }, { start, length, time }) {
  if (String(at).endsWith("%")) return start + (Number.parseFloat(at) / 100) * length;
  if (typeof at !== "number") return time;
  return at < 0 ? start + length + at : start + at;
}

function handle(place) {
  const element = button("", { className: "key" });
  onDrag(element, () => {
    const [mark, keys, gesture] = [placed.keys[place], listed(), newGesture()];
    isDraggingKey = true;
    return {
      move({ event, dx, dy }) {
        const time = Math.abs(dx) < STEADY_PIXELS ? null : snapped(mark.time + dx * secondsAPixel(), event);
        edit(
          "set",
          { ...keysEdit(moved(keys, mark, time, Math.abs(dy) < STEADY_PIXELS ? 0 : dy)), gesture },
          message,
        );
      },
      end() {
        isDraggingKey = false;
        emit("keys");
      },
    };
  });
  const nudge = (dx, dy) => {
    const mark = placed.keys[place];
    const time = dx ? timeOf(frameNear(timeOfKey(listed()[mark.number], mark)) + dx) : null;
    return keysEdit(moved(listed(), mark, time, dy * ARROW_PIXELS));
  };
  const remove = () => {
    const rest = listed().toSpliced(placed.keys[place].number, 1);
    if (rest.length) edit("set", keysEdit(rest), message);
    else edit("reset", { group: keyGroup() }, message);
    byId("lanes").focus();
  };
  onArrows(element, (dx, dy) => edit("set", () => nudge(dx, dy), message), remove);
  return element;
}

export function placeKeys(curves) {
  placed = curves;
  keepCount(layer, curves.keys.length, handle);
  keyLevels(curves).forEach((level, place) => {
    const [element, { time, value }] = [layer.children[place], curves.keys[place]];
    element.hidden = xOf(time) < 0 || xOf(time) > axes.width;
    Object.assign(element.style, { left: `${xOf(time)}px`, top: `${clamp(yOf(level), ...CURVES)}px` });
    element.title = `${value} at ${clockTime(time)}. Drag it, or press Delete.`;
    element.setAttribute("aria-label", `Keyframe of ${keyGroup()}: ${value} at ${clockTime(time)}`);
  });
}

export function addKey(values = { frame: store.frame }) {
  isChosen = true;
  edit("add-key", { group: keyGroup(), ...values }, message);
}

/** Until the artist chooses: the first that has keys, or else the first that moves, or else one channel. */
function offerGroups() {
  const groups = store.look.panel.slice(1);
  if (!chooser.length) chooser.append(...groups.map(({ name }) => make("option", {}, name)));
  const hasKeys = (group) => group.is_set && group.schedule === "keyframes";
  const [angles, red] = groups;
  const moving = groups.find((group) => group.is_moving && group.is_set) ?? angles;
  if (!isChosen) chooser.value = (groups.find(hasKeys) ?? (moving === angles ? red : moving)).name;
}

export function startKeyframes() {
  on("look", offerGroups);
  chooser.addEventListener("change", () => {
    isChosen = true;
    emit("keys");
  });
  byId("add-key").addEventListener("click", () => addKey());
  byId("lanes").addEventListener("dblclick", (event) => {
    if (event.offsetY < CURVES[0]) return;
    const frame = Math.min(frameNear(snapped(timeUnder(event), event)), lastFrame());
    addKey({ frame, value: tidy((valueAt(event.offsetY) - placed.base) / placed.gain) });
  });
}
