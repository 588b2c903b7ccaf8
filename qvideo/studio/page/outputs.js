// The buttons that save a preset or a cue sheet, render the clip and copy the command, and their dialog.

import { byId, make } from "./dom.js";
import { edit, settled, updateLook } from "./edits.js";
import { announce } from "./news.js";
import { pause } from "./player.js";
import { getJson, postJson } from "./server.js";
import { on, put, store } from "./store.js";

const ON_FLASHES = {
  warn: "tell me",
  calm: "calm the look until it passes",
  "calm-look": "calm what the look adds, and tell me of the rest",
  refuse: "write nothing",
  off: "do not check",
};

const dialog = byId("naming");
const message = byId("naming-message");
let naming = null;

/** Save, and say which files were written. `advice` tells what to do with the one that was named. */
async function save(action, values, advice = () => []) {
  const look = await postJson(action, values);
  updateLook(look);
  const path = look.path ? [`The path is in ${look.path.file}. To use it again, give that to --follow.`] : [];
  announce([`Saved ${look.saved} in ${store.clip.folder}.`, ...advice(look.saved), ...path, ...look.notices]);
}

const SAVING = {
  preset: {
    title: "Save the look as a preset",
    verb: "Save",
    offer: "preset",
    act: (values) => save("save", values),
  },
  sheet: {
    title: "Save the cues",
    verb: "Save",
    offer: "sheet",
    act: (values) =>
      save("save-sheet", values, (name) => [`To open it again, or to render it, give ${name} to --cues.`]),
  },
};

const RENDERING = {
  title: "Render the clip",
  verb: "Render",
  offer: "video",
  async act(values) {
    put("status", await postJson("render", values));
  },
};

const showError = (error) => error.message && announce([error.message], { isBad: true });

function clearError() {
  message.textContent = "";
  byId("replace").hidden = true;
}

async function askForName(kind) {
  pause();
  naming = kind;
  await settled();
  byId("name").value = (await getJson("offers"))[kind.offer];
  byId("naming-title").textContent = kind.title;
  byId("confirm").textContent = kind.verb;
  byId("for-render").hidden = kind !== RENDERING;
  byId("for-save").hidden = kind === RENDERING || !store.look.needs_sheet;
  byId("save-what").value = kind.offer;
  byId("on-flashes").value = store.look.flashes;
  clearError();
  if (dialog.open) return;
  dialog.showModal();
  byId("name").focus();
  byId("name").setSelectionRange(0, byId("name").value.lastIndexOf("."));
}

async function confirm({ overwrite }) {
  try {
    await settled();
    await naming.act({ name: byId("name").value.trim(), overwrite });
    dialog.close();
  } catch (error) {
    message.textContent = error.message;
    byId("replace").hidden = !error.needsOverwrite;
  }
}

/** Copy the command. Safari allows that only during the click, so the clipboard gets a promise of it. */
async function copyCommand() {
  const command = settled().then(() => postJson("command"));
  let headline = "Copied this command:";
  try {
    const text = command.then((line) => new Blob([line], { type: "text/plain" }));
    await navigator.clipboard.write([new ClipboardItem({ "text/plain": text })]);
  } catch {
    headline = "The browser did not allow a copy. Select this command, and copy it:";
  }
  announce([headline, await command]);
}

export function startOutputs() {
  byId("save").addEventListener("click", async () => {
    await settled();
    askForName(store.look.needs_sheet ? SAVING.sheet : SAVING.preset).catch(showError);
  });
  byId("save-what").addEventListener("change", ({ target }) =>
    askForName(SAVING[target.value]).catch(showError),
  );
  byId("render").addEventListener("click", () => askForName(RENDERING).catch(showError));
  byId("copy").addEventListener("click", () => copyCommand().catch(showError));
  byId("name").addEventListener("input", clearError);
  byId("close").addEventListener("click", () => dialog.close());
  byId("replace").addEventListener("click", () => confirm({ overwrite: true }));
  byId("on-flashes").addEventListener("change", ({ target }) =>
    edit("flashes", { value: target.value }, message),
  );
  dialog.addEventListener("submit", (event) => {
    event.preventDefault();
    confirm({ overwrite: false });
  });
  on("gone", () => dialog.close());
  on("clip", () => {
    const choices = store.clip.flash_choices.map((value) =>
      make("option", { value }, ON_FLASHES[value] ?? value),
    );
    byId("on-flashes").replaceChildren(...choices);
    byId("folder").textContent = store.clip.folder;
  });
}
