// The dialog that saves a preset or a cue sheet.

import { byId } from "./dom.js";
import { settled, updateLook } from "./edits.js";
import { NameForm } from "./naming.js";
import { announce, announceError } from "./news.js";
import { pause } from "./player.js";
import { getJson, postJson } from "./server.js";
import { store } from "./store.js";

const KINDS = {
  preset: { title: "Save the look as a preset", action: "save" },
  sheet: { title: "Save the cues", action: "save-sheet" },
};

const [dialog, chooser] = [byId("naming"), byId("save-what")];

async function save(values) {
  const look = await postJson(KINDS[chooser.value].action, values);
  await updateLook(look);
  const path = look.path ? [`The path is in ${look.path.file}. To use it again, give that to --follow.`] : [];
  announce([`Saved ${look.saved} in ${store.clip.folder}. Open will list it.`, ...path, ...look.notices]);
  dialog.close();
}

export function startSaving() {
  const parts = { box: byId("name"), message: byId("naming-message"), replace: byId("replace") };
  const form = new NameForm(parts, ({ overwrite }) => save({ name: form.name, overwrite }));

  async function askForName() {
    form.offer((await getJson("offers"))[chooser.value]);
    byId("naming-title").textContent = KINDS[chooser.value].title;
    byId("for-save").hidden = !store.look.needs_sheet;
    if (dialog.open) return;
    dialog.showModal();
    form.focus();
  }

  byId("save").addEventListener("click", async () => {
    pause();
    await settled();
    chooser.value = store.look.needs_sheet ? "sheet" : "preset";
    askForName().catch(announceError);
  });
  chooser.addEventListener("change", () => askForName().catch(announceError));
  byId("close").addEventListener("click", () => dialog.close());
}
