// The page's entry point, which starts each part and then polls the server.

import { startCuePanel } from "./cue_panel.js";
import { byId, CONTROLS, setText } from "./dom.js";
import { edit, updateLook } from "./edits.js";
import { startGuides } from "./guides.js";
import { startKeyboard } from "./keyboard.js";
import { startNews } from "./news.js";
import { startOpening } from "./opening.js";
import { startPanel } from "./panel.js";
import { startPlayer } from "./player.js";
import { startPresets } from "./presets.js";
import { startRendering } from "./rendering.js";
import { startResult } from "./result.js";
import { startSaving } from "./saving.js";
import { getJson } from "./server.js";
import { emit, on, put, store } from "./store.js";
import { startSubject } from "./subject.js";
import { startTimeline } from "./timeline.js";
import { startViewer } from "./viewer.js";

const POLL_MILLISECONDS = 300;

function showGone(isGone) {
  byId("gone").hidden = !isGone;
  document.body.classList.toggle("is-gone", isGone);
  for (const part of document.querySelectorAll("header, main")) part.inert = isGone;
  if (isGone) for (const dialog of document.querySelectorAll("dialog")) dialog.close();
}

function showLook() {
  const { name, is_changed, needs_sheet, can_undo, can_redo } = store.look;
  const remark = needs_sheet ? "not saved" : "edited";
  setText(byId("look-name"), is_changed ? `${name}, ${remark}` : name);
  byId("undo").disabled = !can_undo;
  byId("redo").disabled = !can_redo;
}

function showClip() {
  const { name, files, folder } = store.clip;
  byId("clip-name").textContent = [name, files.song, files.matte].filter(Boolean).join(" + ");
  document.title = `${name} · qvideo studio`;
  for (const element of document.querySelectorAll(".folder")) element.textContent = folder;
}

/** Fetch the status. This also shows edits from another tab, and whether the server is gone. */
async function poll() {
  const [before, status] = [store.status, await getJson("status")];
  if (!store.look || status.version > store.look.version) await updateLook(await getJson("look"));
  put("status", status);
  const differs = (...keys) =>
    keys.some((key) => JSON.stringify(status[key]) !== JSON.stringify(before?.[key]));
  if (differs("reading", "is_recorded", "has_beats")) emit("sound");
  if (differs("reading", "has_cuts")) emit("shots");
  if (differs("flashes")) emit("flashes");
  if (!store.isPlaying && history.state?.frame !== store.frame)
    history.replaceState({ frame: store.frame }, "");
  showGone(false);
}

for (const control of document.querySelectorAll(CONTROLS)) control.tabIndex = 0;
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
  startOpening,
  startSaving,
  startRendering,
  startResult,
])
  start();
startKeyboard();
for (const name of ["undo", "redo"])
  byId(name).addEventListener("click", () => edit(name, {}, byId("picture-message")));
on("clip", showClip);
on("look", showLook);
on("gone", () => showGone(true));

for (;;) {
  await poll().catch((error) => error.message && reportError(error));
  await new Promise((wait) => setTimeout(wait, POLL_MILLISECONDS));
}
