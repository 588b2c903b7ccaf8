// Puts the page together, and keeps in touch with the server.

import { byId, setText } from "./dom.js";
import { edit, takeLook } from "./edits.js";
import { startKeyboard } from "./keyboard.js";
import { startNews } from "./news.js";
import { startOutputs } from "./outputs.js";
import { startPanel } from "./panel.js";
import { startPlayer } from "./player.js";
import { startPresets } from "./presets.js";
import { ask } from "./server.js";
import { emit, on, put, seek, store } from "./store.js";
import { startTimeline } from "./timeline.js";
import { startViewer } from "./viewer.js";

const POLL_MILLISECONDS = 300;

function showGone(isGone) {
  byId("gone").hidden = !isGone;
  document.body.classList.toggle("is-gone", isGone);
  for (const part of document.querySelectorAll("header, main")) part.inert = isGone;
}

function showLook() {
  const { name, is_changed, can_undo, can_redo } = store.look;
  setText(byId("look-name"), is_changed ? `${name}, edited` : name);
  byId("undo").disabled = !can_undo;
  byId("redo").disabled = !can_redo;
}

async function load() {
  const [clip, look] = await Promise.all([ask("clip"), ask("look")]);
  const frame = store.clip ? store.frame : (history.state?.frame ?? clip.opening_frame);
  byId("clip-name").textContent = clip.name;
  document.title = `${clip.name} · qvideo studio`;
  put("clip", clip);
  seek(frame);
  takeLook(look);
}

/** Also how the page learns of edits in another tab, and that the server is gone. */
async function poll() {
  const [before, status] = [store.status, await ask("status")];
  if (status.reading !== store.clip?.reading) await load();
  else if (status.version > store.look.version) takeLook(await ask("look"));
  put("status", status);
  const differs = (...keys) =>
    keys.some((key) => JSON.stringify(status[key]) !== JSON.stringify(before?.[key]));
  if (differs("is_recorded", "has_beats")) emit("heard");
  if (differs("flashes")) emit("flashes");
  if (!store.isPlaying && history.state?.frame !== store.frame)
    history.replaceState({ frame: store.frame }, "");
  showGone(false);
}

for (const start of [
  startViewer,
  startPlayer,
  startPanel,
  startPresets,
  startTimeline,
  startNews,
  startOutputs,
])
  start();
startKeyboard();
for (const name of ["undo", "redo"])
  byId(name).addEventListener("click", () => edit(name, {}, byId("picture-message")));
on("look", showLook);
on("gone", () => showGone(true));

for (;;) {
  await poll().catch((error) => error.message && reportError(error));
  await new Promise((wait) => setTimeout(wait, POLL_MILLISECONDS));
}
