// The picture: the paused frame, and the comparison with the source.

import { byId, clamp, isPressed, onArrows, onDrag, setPressed } from "./dom.js";
import { getPicture, oneAtATime } from "./server.js";
import { emit, on, put, store } from "./store.js";

const [MIN_SIDE, MAX_SIDE] = [16, 1920]; // pixels, as the server allows
const REST_MILLISECONDS = 350; // a rough picture is drawn again exactly once it has stood this long
const ARROW_STEP = 0.01; // a fraction of the picture's width

const canvas = byId("picture");
const context = canvas.getContext("2d", { alpha: false });
const message = byId("picture-message");
let side = 0;
let divider = 0.5;
let isHeld = false;

function splitShare() {
  if (isHeld) return 1;
  return isPressed(byId("split")) ? divider : 0;
}

/** Return the parameters with which the server is to draw a frame. */
export const view = () => ({ side, split: splitShare(), checks: isPressed(byId("checks")) });

export function show({ bitmap, frame, guides }) {
  if (canvas.width !== bitmap.width || canvas.height !== bitmap.height) {
    [canvas.width, canvas.height] = [bitmap.width, bitmap.height];
  }
  context.drawImage(bitmap, 0, 0);
  bitmap.close();
  canvas.dataset.frame = frame;
  put("guides", { ...guides, frame });
}

export function showError(error) {
  message.textContent = error.message;
}

let hasError = false;
let draws = 0; // counts the quick pictures, so that an exact one is never shown over a later one
let exactTimer = null;

function fail(error) {
  hasError = true;
  showError(error);
}

async function fetchAndShow(values) {
  if (store.isPlaying || !side || !store.look) return;
  const [{ version }, draw] = [store.look, draws];
  const picture = await getPicture("picture", {
    ...view(),
    frame: store.frame,
    scrubbing: store.isScrubbing,
    ...values,
  });
  if (store.isPlaying || draw !== draws) return picture.bitmap.close();
  show(picture);
  Object.assign(canvas.dataset, { version, isExact: picture.is_exact });
  if (!picture.is_exact) exactTimer = setTimeout(drawExactly, REST_MILLISECONDS);
  if (hasError) message.textContent = "";
  hasError = false;
  emit("picture");
}

/** Replace a rough picture. On a long clip this can take seconds, and edits are drawn roughly meanwhile. */
const drawExactly = oneAtATime(() => fetchAndShow({}), fail);

const drawPaused = oneAtATime(() => {
  draws++;
  clearTimeout(exactTimer);
  const dragging = store.isDragging;
  store.isDragging = false;
  return fetchAndShow({ quick: true, dragging });
}, fail);

function fit() {
  if (!store.clip) return;
  const [room, [width, height]] = [byId("room"), store.clip.size];
  const scale = Math.min(room.clientWidth / width, room.clientHeight / height);
  Object.assign(byId("frame").style, { width: `${width * scale}px`, height: `${height * scale}px` });
  const wanted = clamp(
    2 * Math.round((Math.max(width, height) * scale * devicePixelRatio) / 2),
    MIN_SIDE,
    MAX_SIDE,
  );
  if (wanted === side) return;
  side = wanted;
  drawPaused();
}

function compare() {
  const share = splitShare();
  byId("divider").hidden = isHeld || !isPressed(byId("split"));
  byId("divider").style.left = `${100 * divider}%`;
  byId("source-tag").hidden = !share;
  emit("view");
}

export function holdSource(isDown) {
  if (isHeld === isDown) return;
  isHeld = isDown;
  compare();
}

function moveDivider(share) {
  divider = clamp(share, 0, 1);
  compare();
}

/** Return a pointer's position, as fractions of the picture's width and height. */
export function sharesAt(event) {
  const box = canvas.getBoundingClientRect();
  return [(event.clientX - box.left) / box.width, (event.clientY - box.top) / box.height];
}

export function startViewer() {
  for (const toggle of [byId("split"), byId("checks")]) {
    toggle.addEventListener("click", () => {
      setPressed(toggle, !isPressed(toggle));
      compare();
    });
  }
  onDrag(byId("divider"), () => ({ move: ({ event }) => moveDivider(sharesAt(event)[0]) }));
  onArrows(byId("divider"), (dx) => moveDivider(divider + dx * ARROW_STEP));

  new ResizeObserver(fit).observe(byId("room"));
  on("clip", () => {
    byId("checks").hidden = !store.clip.has_alpha;
    fit();
  });
  on("look refused seek view isPlaying isScrubbing", drawPaused);
}
