// The finished render, which plays on the page, and the link to a batch's report.

import { byId, make, setText } from "./dom.js";
import { pause } from "./player.js";
import { on, store } from "./store.js";

const [dialog, room, playButton] = [byId("result"), byId("result-room"), byId("play-result")];

const addressOf = (name) => `result/${encodeURIComponent(name)}`;

function offerResult() {
  const { plays, is_copy, report } = store.status.render ?? {};
  playButton.hidden = !plays && !is_copy;
  playButton.disabled = !plays;
  setText(playButton, plays ? "Play the render" : "Preparing to play…");
  byId("report").hidden = !report;
  if (report) byId("report").href = addressOf(report);
}

function play() {
  const { name, plays, is_copy } = store.status.render;
  const [src, hint] = [addressOf(plays), byId("result-hint")];
  const onerror = () => setText(hint, "This browser cannot play it. Open the file in a video player.");
  pause();
  byId("result-title").textContent = name;
  setText(
    hint,
    is_copy ? "This is a small copy over black, since browsers do not play the file itself." : "",
  );
  room.replaceChildren(
    plays.endsWith(".gif")
      ? make("img", { src, alt: name })
      : make("video", { src, controls: true, autoplay: true, playsInline: true, onerror }),
  );
  dialog.showModal();
}

/** Let go of the file, which Windows could not replace while it is being read. */
function release() {
  const video = room.querySelector("video");
  video?.removeAttribute("src");
  video?.load();
  room.replaceChildren();
}

export function startResult() {
  playButton.addEventListener("click", play);
  dialog.addEventListener("close", () => dialog.open || release());
  on("status", offerResult);
}
