// The selected cue's own controls, above its look, and the button that whips the cuts.

import {
  coverOf,
  hasSpans,
  isPlain,
  message,
  neighbourOf,
  reorder,
  select,
  showSpans,
  whereOf,
} from "./cues.js";
import { byId, make, setChildCount, setText } from "./dom.js";
import { edit } from "./edits.js";
import { addSpan } from "./spans.js";
import { on, selectedCue, store } from "./store.js";

const [list, where] = [byId("cue-list"), byId("cue-where")];
const DIRECTIONS = { raise: 1, lower: -1 };

function showCue() {
  const { cues, selected, advice } = store.look;
  byId("cue").hidden = isPlain();
  setChildCount(list, cues.length, () => make("option"));
  cues.forEach((cue, place) => {
    setText(list.children[place], `${place + 1}: ${cue.name}, ${whereOf(cue)}`);
  });
  list.selectedIndex = selected;
  where.value = hasSpans(selectedCue()) ? "spans" : (selectedCue().between ?? "clip");
  for (const [id, direction] of Object.entries(DIRECTIONS))
    byId(id).disabled = neighbourOf(selected, direction) < 0;
  byId("remove-cue").disabled = cues.length === 1;
  setText(byId("advice"), advice.join("\n"));
}

/** Offer what needs the shots only once they are known, so that no edit has to wait for them. */
function offerShots() {
  const shots = where.querySelector("[value=shots]");
  shots.disabled = !store.cuts;
  setText(shots, store.cuts ? "In every shot" : "In every shot (finding the cuts…)");
  byId("whip").hidden = !store.cuts?.length;
  byId("whip").disabled = Boolean(
    store.look?.cues.some(({ name, between }) => name === "whip" && between === "shots"),
  );
}

function place() {
  const cue = store.look.selected;
  if (where.value === "spans") addSpan(cue);
  else edit("between", { cue, spans: where.value === "shots" ? "shots" : null }, message);
}

export function startCuePanel() {
  list.addEventListener("change", () => {
    select(list.selectedIndex);
    showSpans(coverOf(store.look.cues[list.selectedIndex]));
  });
  where.addEventListener("change", place);
  for (const [id, direction] of Object.entries(DIRECTIONS))
    byId(id).addEventListener("click", () => reorder(store.look.selected, direction));
  byId("remove-cue").addEventListener("click", () =>
    edit("between", { cue: store.look.selected, spans: [] }, message),
  );
  byId("whip").addEventListener("click", () => edit("whip", {}, message));
  on("look refused", showCue);
  on("look cuts", offerShots);
}
