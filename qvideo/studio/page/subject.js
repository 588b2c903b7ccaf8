// The row under the picture that makes a clear zone and follows the subject, and what it says of the path.

import { byId, isPressed, setPressed, setText } from "./dom.js";
import { edit } from "./edits.js";
import { announce } from "./news.js";
import { formatTime, on, store, timeOf } from "./store.js";

const message = byId("picture-message");
const shownFrame = () => (store.isPlaying ? store.guides.frame : store.frame);

/** Describe the unsure stretch that the playhead is in or comes to next, or else the first. */
function unsureText(stretches) {
  const [from, to] = (stretches.find(([, last]) => store.frame < last) ?? stretches[0]).map((frame) =>
    formatTime(timeOf(frame)),
  );
  const more = stretches.length > 1 ? ", and elsewhere" : "";
  return `Unsure from ${from} to ${to}${more}. To mend it, drag the centre onto your subject there.`;
}

function advice() {
  const { path, is_following } = store.look;
  if (is_following) return "Following your subject. You can go on working.";
  if (path?.unsure.length) return unsureText(path.unsure);
  if (path) return "Where the path is wrong, drag the centre onto your subject.";
  return store.clip.is_still ? "" : "Drag the centre onto your subject, and click Follow.";
}

function showAdvice() {
  if (!store.look) return;
  const { path, is_following } = store.look;
  setText(byId("path-advice"), advice());
  byId("path-advice").classList.toggle("is-unsure", Boolean(path?.unsure.length) && !is_following);
  byId("remove-mark").disabled = store.isPlaying || !path?.marks.includes(store.frame);
}

function showButtons() {
  const { path, is_following, has_zone } = store.look;
  setPressed(byId("zone"), has_zone);
  byId("follow").hidden = store.clip.is_still;
  byId("follow").disabled = Boolean(path);
  byId("follow-progress").hidden = byId("stop-following").hidden = !is_following;
  byId("remove-mark").hidden = !path?.marks.length || is_following;
  byId("remove-path").hidden = !path || is_following;
  document.body.classList.toggle("has-path", Boolean(path));
}

function showGuides() {
  if (!isPressed(byId("show-guides"))) byId("show-guides").click();
}

function toggleZone() {
  if (store.look.has_zone) return edit("reset", { group: "clear" }, message);
  edit("clear", { frame: shownFrame() }, message);
  byId("more-settings").open = byId("group-clear").open = true;
  showGuides();
}

export function startSubject() {
  let failed = null; // the last run of the tracker whose fault was shown
  byId("zone").addEventListener("click", toggleZone);
  byId("follow").addEventListener("click", () => {
    edit("mark", { frame: shownFrame() }, message);
    showGuides();
  });
  for (const name of ["stop-following", "remove-mark", "remove-path"])
    byId(name).addEventListener("click", () => edit(name, { frame: store.frame }, message));
  on("look", showButtons);
  on("look frame isPlaying", showAdvice);
  on("status", () => {
    const { id, done = 0, total = 1, fault } = store.status.follow ?? {};
    byId("follow-progress").value = store.look.is_following ? done / total : 0;
    if (!fault || id === failed) return;
    failed = id;
    announce(["The subject was not followed, and the path is as it was.", fault], { isBad: true });
  });
}
