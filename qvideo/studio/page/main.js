// The page's entry point, which starts each part and then polls the server.

import { startCuePanel } from "./cue_panel.js";
import { byId, setText } from "./dom.js";
import { edit, updateLook } from "./edits.js";
import { startGuides } from "./guides.js";
import { startKeyboard } from "./keyboard.js";
import { startNews } from "./news.js";
import { startOutputs } from "./outputs.js";
import { startPanel } from "./panel.js";
import { startPlayer } from "./player.js";
import { startPresets } from "./presets.js";
import { getJson } from "./server.js";
import { emit, on, put, seek, store } from "./store.js";
import { startSubject } from "./subject.js";
import { startTimeline } from "./timeline.js";
import { startViewer } from "./viewer.js";

const POLL_MILLISECONDS = 300;

function showGone(isGone) {
  byId("gone").hidden = !isGone;
  document.body.classList.toggle("is-gone", isGone);
  for (const part of document.querySelectorAll("header, main")) part.inert = isGone;
}

function showLook() {
  const { name, is_changed, needs_sheet, can_undo, can_redo } = store.look;
  const remark = needs_sheet ? "not saved" : "edited";
  setText(byId("look-name"), is_changed ? `${name}, ${remark}` : name);
  byId("undo").disabled = !can_undo;
  byId("redo").disabled = !can_redo;
}

async function load() {
  const [clip, look] = await Promise.all([getJson("clip"), getJson("look")]);
  const frame = store.clip ? store.frame : (history.state?.frame ?? clip.opening_frame);
  byId("clip-name").textContent = clip.name;
  document.title = `${clip.name} · qvideo studio`;
  put("clip", clip);
  seek(frame);
  updateLook(look);
}

/** Fetch the status. This also shows edits from another tab, and whether the server is gone. */
async function poll() {
  const [before, status] = [store.status, await getJson("status")];
  if (status.reading !== store.clip?.reading) await load();
  else if (status.version > store.look.version) updateLook(await getJson("look"));
  put("status", status);
  const differs = (...keys) =>
    keys.some((key) => JSON.stringify(status[key]) !== JSON.stringify(before?.[key]));
  if (differs("is_recorded", "has_beats")) emit("sound");
  if (differs("has_cuts")) emit("shots");
  if (differs("flashes")) emit("flashes");
  if (!store.isPlaying && history.state?.frame !== store.frame)
    history.replaceState({ frame: store.frame }, "");
  showGone(false);
}

for (const start of [
  startViewer,
  startGuides,
  startSubject,
  startPlayer,
  startPanel,
  startCuePanel,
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
