// The presets in their groups, as thumbnails of the artist's own clip. They follow the playhead once it rests.

import { button, byId, make, setPressed } from "./dom.js";
import { edit } from "./edits.js";
import { getPicture, oneAtATime } from "./server.js";
import { on, selectedCue, store } from "./store.js";

const REDRAW_MILLISECONDS = 700; // the picture must rest this long before the thumbnails are redrawn

const grid = byId("presets");
let listed = ""; // the groups that have tiles

const tiles = () => grid.querySelectorAll("button");

function makeTile(preset) {
  const element = button(make("canvas"), { value: preset });
  element.append(make("span", {}, preset));
  element.addEventListener("click", () => edit("pick", { preset }, byId("preset-message")));
  return element;
}

const makeGroup = ({ name, presets }) =>
  make("section", {}, make("h2", {}, name), make("div", { className: "tiles" }, ...presets.map(makeTile)));

function showGroups() {
  const { presets, reading } = store.look;
  const wanted = JSON.stringify([presets, reading]);
  if (wanted !== listed) grid.replaceChildren(...presets.map(makeGroup));
  listed = wanted;
  for (const element of tiles()) setPressed(element, element.value === selectedCue().name);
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
  for (const element of grid.querySelectorAll("button:not(.is-unfit)")) {
    if (store.frame !== frame || store.isPlaying || !element.isConnected) return;
    if (element.dataset.frame !== String(frame) || element.dataset.path !== path) await draw(element, frame);
    element.dataset.path = path;
  }
});

export function startPresets() {
  let timer = null;
  on("picture", () => {
    clearTimeout(timer);
    timer = setTimeout(drawAll, timer ? REDRAW_MILLISECONDS : 0);
  });
  on("look", showGroups);
}
