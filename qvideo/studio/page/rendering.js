// The panel that renders the clip, or the folder's other clips. It takes the place of the look's controls, and
// leaves the picture in sight to show the crop.

import { byId, make, setText } from "./dom.js";
import { edit, settled } from "./edits.js";
import { NameForm } from "./naming.js";
import { announce, announceError } from "./news.js";
import { getJson, oneAtATime, postJson } from "./server.js";
import { on, put, store } from "./store.js";

const MOST_NAMES = 3; // of a batch's clips that are listed

const [panel, message, others] = [byId("render-panel"), byId("render-message"), byId("others")];
let offers = null;
let form = null;

const chosenDelivery = () => store.clip.deliveries.find(({ name }) => name === store.look.delivery);
const offeredName = () => (others.checked ? offers.batch : offers.video);

function showPanel(isShown) {
  panel.hidden = !isShown;
  byId("look-panel").hidden = byId("render").hidden = isShown;
}

function makeChoice({ name, label, help }) {
  const onchange = () => edit("deliver", { value: name }, message);
  const radio = make("input", { type: "radio", name: "delivery", value: name, onchange });
  return make("label", { className: "choice" }, radio, make("span", {}, label), make("small", {}, help));
}

function batchHelp() {
  const [clips, { song }] = [offers.others, store.clip.files];
  if (!clips.length) return "The folder holds no other clips.";
  if (!chosenDelivery().is_for_batches) return "A batch writes no GIFs.";
  const more = clips.length > MOST_NAMES ? ` and ${clips.length - MOST_NAMES} more` : "";
  return `${clips.slice(0, MOST_NAMES).join(", ")}${more}: with this look${song ? `, ${song}` : ""} and a report.`;
}

function showChoices() {
  if (panel.hidden || !chosenDelivery()) return;
  const { delivery, flashes } = store.look;
  for (const radio of panel.querySelectorAll("[type=radio]")) radio.checked = radio.value === delivery;
  byId("calm").checked = flashes.startsWith("calm");
  const losesAlpha = store.clip.has_alpha && !chosenDelivery().keeps_alpha;
  setText(
    byId("alpha-warning"),
    losesAlpha ? "In this kind of file, what is transparent becomes black." : "",
  );
  const when = store.status.flashes.words;
  setText(byId("flash-warning"), when ? `The picture flashes at ${when}, which can cause seizures.` : "");
}

/** Offer a name that suits the choices. One that the artist has typed stays, with the right ending. */
async function updateName() {
  if (panel.hidden) return;
  offers = await getJson("offers");
  const [typed, before] = [form.box.value, form.box.dataset.offered];
  others.disabled = !offers.others.length || !chosenDelivery().is_for_batches;
  others.checked &&= !others.disabled;
  setText(byId("others-help"), batchHelp());
  setText(byId("render-label"), others.checked ? "Folder" : "Name");
  const offered = offeredName();
  if (offered === before) return;
  form.offer(
    typed === before || !before ? offered : withoutEnding(typed) + (others.checked ? "" : endingOf(offered)),
  );
  form.box.dataset.offered = offered;
}

const endingOf = (name) => name.match(/\.[a-z][a-z0-9]{1,3}$/i)?.[0] ?? "";
const withoutEnding = (name) => name.slice(0, name.length - endingOf(name).length);

async function openPanel() {
  await settled();
  others.checked = false;
  showPanel(true);
  showChoices();
  form.offer("");
  delete form.box.dataset.offered;
  await updateName();
  form.focus();
}

async function render({ overwrite }) {
  if (!overwrite) await updateName(); // the latest choice may not have reached the name yet
  const { name } = form;
  const whole = others.checked || endingOf(name) ? name : name + endingOf(offers.video);
  put("status", await postJson(others.checked ? "batch" : "render", { name: whole, overwrite }));
  showPanel(false);
}

/** Copy the command. Safari allows that only during the click, so the clipboard gets a promise of it. */
async function copyCommand() {
  const lines = settled().then(async () => (await postJson("command")).split("\n"));
  let headline = "Copied this command:";
  try {
    const text = lines.then(([command]) => new Blob([command], { type: "text/plain" }));
    await navigator.clipboard.write([new ClipboardItem({ "text/plain": text })]);
  } catch {
    headline = "The browser did not allow a copy. Select this command, and copy it:";
  }
  announce([headline, ...(await lines)]);
}

export function startRendering() {
  const renameSoon = oneAtATime(updateName, announceError);
  form = new NameForm({ box: byId("render-name"), message, replace: byId("render-over") }, render);
  byId("render").addEventListener("click", () => openPanel().catch(announceError));
  byId("back-to-look").addEventListener("click", () => showPanel(false));
  panel.addEventListener("keydown", ({ key }) => key === "Escape" && showPanel(false));
  byId("copy").addEventListener("click", () => copyCommand().catch(announceError));
  byId("calm").addEventListener("change", ({ target }) =>
    edit("flashes", { value: target.checked ? "calm-look" : "warn" }, message),
  );
  others.addEventListener("change", renameSoon);
  on("clip", () => byId("deliveries").replaceChildren(...store.clip.deliveries.map(makeChoice)));
  on("look refused flashes", showChoices);
  on("look", renameSoon);
}
