// Opening files: dropped on the page, chosen in the browser's dialog, or picked from the studio's folder.

import { button, byId, make, setText } from "./dom.js";
import { edit, showRefusal } from "./edits.js";
import { announceError } from "./news.js";
import { pause } from "./player.js";
import { getJson, sendFile } from "./server.js";
import { on, store } from "./store.js";

// Files that are dropped together are opened in this order. `listed` is their role in the folder's listing.
const ROLES = {
  clip: { label: "Clip", listed: "clip" },
  song: { label: "Song", listed: "song", flag: ["repeat", "Loop the clip for the whole song"] },
  matte: { label: "Matte", listed: "clip", flag: ["invert_matte", "Show the look where the matte is black"] },
  look: { label: "Preset or cue sheet", listed: "look" },
};
const NONE = { song: "None: the clip keeps its own sound", matte: "None: the look shows everywhere" };
const [CUE_HEADING, SHEET_HEAD_BYTES] = [/^\s*\[\[\s*cue/im, 1 << 16];
const SAME_TIME_SECONDS = 0.002;

const [dialog, sending] = [byId("opening"), byId("sending")];
const messageBox = () => byId(dialog.open ? "opening-message" : "picture-message");

async function open(values) {
  const isOpen = await edit("open", values, messageBox());
  if (isOpen) dialog.close();
  return isOpen;
}

/** Return what names a file to the server. It is sent, unless it is in the studio's folder already. */
async function handOver(file, listing) {
  const { name, size, lastModified } = file;
  const here = listing.find((one) => one.name === name && one.size === size);
  if (here && Math.abs(here.time - lastModified / 1000) < SAME_TIME_SECONDS) return { name, role: here.role };
  await getJson("room", { name, size });
  const [cancelling, progress] = [new AbortController(), byId("sending-progress")];
  setText(byId("sending-text"), `Copying ${name} for the studio…`);
  Object.assign(progress, { max: size || 1, value: 0 });
  sending.onclose = () => sending.open || cancelling.abort();
  if (!sending.open) sending.showModal();
  const onProgress = (bytes) => Object.assign(progress, { value: bytes });
  return sendFile(file, { onProgress, signal: cancelling.signal });
}

/** Return the files to open, in order. A cue sheet stands for the presets that come with it. */
function inOrder(handed) {
  return Object.keys(ROLES).flatMap((role) => {
    const own = handed.filter((one) => one.values.role === role);
    if (role !== "look" && own.length > 1)
      throw new Error(`Open one ${role} at a time. For numbered images, start the studio with their folder.`);
    return own.find((one) => one.isSheet) ?? own;
  });
}

/** Open the artist's files. Without a `role`, each one's name tells what it is. */
async function openFiles(files, role) {
  pause();
  try {
    const [listing, handed] = [await getJson("listing"), []];
    for (const file of files) {
      const values = { ...(await handOver(file, listing)), ...(role && { role }) };
      const isSheet =
        values.role === "look" && CUE_HEADING.test(await file.slice(0, SHEET_HEAD_BYTES).text());
      handed.push({ values, isSheet });
    }
    sending.close();
    for (const { values } of inOrder(handed)) if (!(await open(values))) return;
  } catch (error) {
    sending.close();
    showRefusal(messageBox(), error.message);
  }
}

/** Make an element take the files that are dropped on it. `showOver` is told when some are over it. */
function takeDrops(element, showOver, role) {
  const handle = (name, isOver, then) =>
    element.addEventListener(name, (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault(); // or the browser would leave the studio to show the file
      event.stopPropagation();
      showOver(isOver);
      then?.([...event.dataTransfer.files]);
    });
  handle("dragover", true);
  handle("dragleave", false);
  handle("drop", false, (files) => store.look && !sending.open && openFiles(files, role));
}

class Row {
  constructor(role) {
    const { label, flag } = ROLES[role];
    const chooser = make("input", { type: "file", hidden: true, multiple: role === "look" });
    chooser.onchange = () => {
      openFiles([...chooser.files], role);
      chooser.value = "";
    };
    this.role = role;
    this.current = make("span");
    this.list = make("select", { "aria-label": `${label} from the studio's folder` });
    this.list.onchange = async () => {
      await open({ role, name: this.list.value });
      this.list.selectedIndex = 0;
    };
    this.remove = button("Remove", { onclick: () => edit("remove-file", { role }, messageBox()) });
    this.box = make("input", { type: "checkbox" });
    this.box.onchange = () => edit("switch", { name: flag[0], value: this.box.checked }, messageBox());
    this.switch = make("label", {}, this.box, flag?.[1] ?? "");
    this.element = make(
      "div",
      { className: "role", id: `open-${role}` },
      make("p", {}, make("b", {}, label), this.current),
      this.list,
      chooser,
      button("Choose a file…", { onclick: () => chooser.click(), "aria-label": `Choose a file: ${label}` }),
      this.remove,
      this.switch,
    );
    takeDrops(this.element, (isOver) => this.element.classList.toggle("is-under-drag", isOver), role);
  }

  show() {
    const [{ files, name, switches }, { flag }] = [store.clip, ROLES[this.role]];
    const current = { clip: name, look: store.look.name, ...files }[this.role];
    setText(this.current, current ?? NONE[this.role]);
    this.remove.hidden = !(flag && current);
    this.switch.hidden = this.remove.hidden || (this.role === "song" && store.clip.is_still);
    this.box.checked = switches[flag?.[0]];
  }

  offer(listing) {
    const names = listing.filter(({ role }) => role === ROLES[this.role].listed).map(({ name }) => name);
    const first = make(
      "option",
      { disabled: true },
      names.length ? "From the folder…" : "None in the folder",
    );
    this.list.replaceChildren(first, ...names.map((name) => make("option", { value: name }, name)));
    Object.assign(this.list, { selectedIndex: 0, disabled: !names.length });
  }
}

export function startOpening() {
  const rows = Object.keys(ROLES).map((role) => new Row(role));
  const showRows = () => {
    for (const row of rows) row.show();
  };
  async function showDialog() {
    pause();
    const listing = await getJson("listing");
    for (const row of rows) row.offer(listing);
    showRows();
    showRefusal(null);
    dialog.showModal();
  }

  byId("roles").append(...rows.map(({ element }) => element));
  byId("open").addEventListener("click", () => showDialog().catch(announceError));
  takeDrops(document, (isOver) => Object.assign(byId("dropping"), { hidden: !isOver || dialog.open }));
  on("look refused", () => dialog.open && showRows());
}
