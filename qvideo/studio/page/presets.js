// The presets, as thumbnails of the artist's own clip. They follow the playhead once it rests.

import { button, byId, make, setPressed } from "./dom.js";
import { edit } from "./edits.js";
import { getPicture, oneAtATime } from "./server.js";
import { on, selectedCue, store } from "./store.js";

const REDRAW_MILLISECONDS = 700; // the picture must rest this long before the thumbnails are redrawn

const grid = byId("presets");

function makeTile(preset) {
  const element = button(make("canvas"), { value: preset });
  element.append(make("span", {}, preset));
  element.addEventListener("click", () => edit("pick", { preset }, byId("preset-message")));
  return element;
}

async function draw(element, frame) {
  try {
    const { bitmap, description } = await getPicture("thumbnail", { preset: element.value, frame });
    const canvas = Object.assign(element.firstChild, { width: bitmap.width, height: bitmap.height });
    canvas.getContext("2d").drawImage(bitmap, 0, 0);
    bitmap.close();
    element.title = description;
  } catch (error) {
    if (!error.message) return;
    element.classList.add("is-unfit");
    element.title = error.message;
  }
  element.dataset.frame = frame;
}

/** Draw the thumbnails one at a time, which leaves the browser's few connections free for the picture. */
const drawAll = oneAtATime(async () => {
  const [{ frame }, path] = [store, store.look.path?.id ?? ""];
  for (const element of grid.querySelectorAll(":scope > :not(.is-unfit)")) {
    if (store.frame !== frame || store.isPlaying) return;
    if (element.dataset.frame !== String(frame) || element.dataset.path !== path) await draw(element, frame);
    element.dataset.path = path;
  }
});

export function startPresets() {
  let timer = null;
  on("clip", () => {
    if (!grid.children.length) grid.append(...store.clip.presets.map(makeTile));
  });
  on("picture", () => {
    clearTimeout(timer);
    timer = setTimeout(drawAll, timer ? REDRAW_MILLISECONDS : 0);
  });
  on("look", () => {
    for (const element of grid.children) setPressed(element, element.value === selectedCue().name);
  });
}
