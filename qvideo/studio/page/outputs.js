// The buttons that save a preset, render the clip and copy the command, and their dialog.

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

const SAVING = {
  title: "Save the look as a preset",
  verb: "Save",
  offer: "preset",
  async act(values) {
    const look = await postJson("save", values);
    updateLook(look);
    const path = look.path
      ? [`The path is in ${look.path.file}. To use it again, give that to --follow.`]
      : [];
    announce([`Saved ${look.name} in ${store.clip.folder}.`, ...path, ...look.notices]);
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
  byId("on-flashes").value = store.look.flashes;
  clearError();
  dialog.showModal();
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
  byId("save").addEventListener("click", () => askForName(SAVING).catch(showError));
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
