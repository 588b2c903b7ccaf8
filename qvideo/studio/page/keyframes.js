// The keyframe handles on the timeline. They show one group's keys at a time, repeated in each span.

import { axes, CURVES, secondsPerPixel, snapped, timeUnder, valuesPerPixel, xOf, yOf } from "./axes.js";
import {
  button,
  byId,
  clamp,
  make,
  newGesture,
  onArrows,
  onDrag,
  rounded,
  setChildCount,
  setText,
} from "./dom.js";
import { edit } from "./edits.js";
import { emit, formatTime, frameNear, on, seek, settingOf, store, timeOf } from "./store.js";

const DECIMALS = 3;
const DEAD_ZONE_PIXELS = 4; // a drag changes the time, or the value, only once it goes this far that way
const ARROW_PIXELS = 2;

const layer = byId("keys");
const chooser = byId("key-group");
const message = byId("timeline-message");
let placed = { keys: [], base: 0, gain: 1 };

export let isDraggingKey = false;
export const keyGroup = () => chooser.value;

const currentKeys = () => settingOf(keyGroup(), "keys") ?? [];
const keysEdit = (value) => ({ group: keyGroup(), key: "keys", value });

/** Return each key's height on the scale of the curves. */
export const keyLevels = ({ keys, base, gain }) => keys.map(({ value }) => base + gain * value);

/** Round a value to the precision that one pixel stands for. */
function roundToPixel(value) {
  const decimals = -Math.floor(Math.log10(Math.abs(valuesPerPixel() / placed.gain)));
  return rounded(value, clamp(decimals, 0, 2 * DECIMALS));
}

/** Return a moved key's `at` in its old form: a percentage, a time from the end, or one from the start. */
function atFor(old, { start, length }, time) {
  const seconds = clamp(time - start, 0, length);
  if (String(old).endsWith("%")) return `${rounded((100 * seconds) / (length || 1), DECIMALS)}%`;
  if (old < 0) return rounded(seconds - length, DECIMALS) || "100%";
  return rounded(seconds, DECIMALS);
}

function withKeyMoved(keys, marker, time, pixelsDown) {
  const key = keys[marker.number];
  const value = pixelsDown
    ? roundToPixel(key.value - (pixelsDown * valuesPerPixel()) / placed.gain)
    : key.value;
  return keys.with(marker.number, {
    ...key,
    at: time === null ? key.at : atFor(key.at, marker, time),
    value,
  });
}

function timeOfKey({ at }, { start, length, time }) {
  if (String(at).endsWith("%")) return start + (Number.parseFloat(at) / 100) * length;
  if (typeof at !== "number") return time;
  return at < 0 ? start + length + at : start + at;
}

function makeHandle(index) {
  const element = button("", { className: "key" });
  onDrag(element, () => {
    const [marker, keys, gesture] = [placed.keys[index], currentKeys(), newGesture()];
    isDraggingKey = true;
    return {
      move({ event, dx, dy }) {
        const time =
          Math.abs(dx) < DEAD_ZONE_PIXELS ? null : snapped(marker.time + dx * secondsPerPixel(), event);
        edit(
          "set",
          {
            ...keysEdit(withKeyMoved(keys, marker, time, Math.abs(dy) < DEAD_ZONE_PIXELS ? 0 : dy)),
            gesture,
          },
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
    const marker = placed.keys[index];
    const time = dx ? timeOf(frameNear(timeOfKey(currentKeys()[marker.number], marker)) + dx) : null;
    return keysEdit(withKeyMoved(currentKeys(), marker, time, dy * ARROW_PIXELS));
  };
  const remove = () => {
    const rest = currentKeys().toSpliced(placed.keys[index].number, 1);
    if (rest.length) edit("set", keysEdit(rest), message);
    else edit("reset", { group: keyGroup() }, message);
    byId("lanes").focus();
  };
  onArrows(element, (dx, dy) => edit("set", () => nudge(dx, dy), message), remove);
  return element;
}

export function placeKeys(curves) {
  placed = curves;
  setChildCount(layer, curves.keys.length, makeHandle);
  keyLevels(curves).forEach((level, index) => {
    const [element, { time, value }] = [layer.children[index], curves.keys[index]];
    element.hidden = xOf(time) < 0 || xOf(time) > axes.width;
    Object.assign(element.style, { left: `${xOf(time)}px`, top: `${clamp(yOf(level), ...CURVES)}px` });
    element.title = `${value} at ${formatTime(time)}. Drag it, or press Delete.`;
    element.setAttribute("aria-label", `Keyframe of ${keyGroup()}: ${value} at ${formatTime(time)}`);
  });
}

/** Add a key on the curve. Its height can then be dragged. */
const addKey = () => edit("add-key", { group: keyGroup(), frame: store.frame }, message);

/** List the groups, and mark those that have keys. The strength is chosen at first. */
function offerGroups() {
  const groups = store.look.panel.slice(1);
  if (!chooser.length) {
    chooser.append(...groups.map(({ name }) => make("option", { value: name })));
    chooser.value = "strength";
  }
  groups.forEach(({ name, is_set, schedule }, index) => {
    setText(chooser.options[index], is_set && schedule === "keyframes" ? `${name} ◆` : name);
  });
}

export function startKeyframes() {
  on("look", offerGroups);
  chooser.addEventListener("change", () => emit("keys"));
  byId("add-key").addEventListener("click", addKey);
  byId("lanes").addEventListener("dblclick", (event) => {
    if (event.offsetY < CURVES[0]) return;
    seek(frameNear(snapped(timeUnder(event), event)));
    addKey();
  });
}
