// The message bar above the picture, which says what was saved or copied, and how a render is going.

import { byId, setText } from "./dom.js";
import { postJson } from "./server.js";
import { on, put, store } from "./store.js";

let announced = null; // the last render whose end was shown

export function announce(lines, { isBad = false } = {}) {
  byId("news").hidden = false;
  byId("news").classList.toggle("is-bad", isBad);
  setText(byId("news-text"), lines.join("\n"));
}

export const announceError = (error) => error.message && announce([error.message], { isBad: true });

function clipHeadline({ stage, name }) {
  return {
    running: `Rendering ${name}…`,
    done: `Wrote ${name} in ${store.clip.folder}.`,
    cancelled: `Cancelled. ${name} was not written.`,
    failed: `${name} was not written.`,
  }[stage];
}

function batchHeadline({ stage, name, clips, failed }) {
  const all = clips === 1 ? "1 clip" : `${clips} clips`;
  return {
    running: `Rendering ${all} into the folder ${name}…`,
    done: `Rendered ${failed ? `${clips - failed} of ` : ""}${all} into the folder ${name}, in ${store.clip.folder}.`,
    cancelled: `Cancelled. The finished clips are in ${name}. Render into that folder again to go on.`,
    failed: `The batch into ${name} has stopped.`,
  }[stage];
}

function showRender() {
  const { render } = store.status;
  const isRunning = render?.stage === "running";
  byId("progress").hidden = byId("cancel").hidden = !isRunning;
  byId("dismiss").hidden = byId("render").disabled = isRunning;
  if (!render || announced === `${render.id} ${render.stage}`) return;
  if (isRunning && render.total) Object.assign(byId("progress"), { max: render.total, value: render.done });
  else byId("progress").removeAttribute("value");
  if (!isRunning) announced = `${render.id} ${render.stage}`;
  const headline = render.clips ? batchHeadline(render) : clipHeadline(render);
  announce([headline, ...render.notices], { isBad: render.stage === "failed" });
}

function flashText({ words, is_done, until }, fault) {
  if (words) return `Flashes at ${words}, which can cause seizures`;
  if (fault) return "Flashes were not checked";
  return is_done
    ? "No flashes found"
    : `Checking for flashes: ${Math.floor((100 * until) / store.clip.times.at(-1))}%`;
}

export function startNews() {
  let fault = "";
  byId("dismiss").addEventListener("click", () => {
    byId("news").hidden = true;
  });
  byId("cancel").addEventListener("click", async () => put("status", await postJson("cancel")));
  on("clip", () => store.clip.notices.length && announce(store.clip.notices));
  on("status", () => {
    const { status } = store;
    showRender();
    setText(byId("flashes"), flashText(status.flashes, status.fault));
    byId("flashes").title = byId("flashes").textContent;
    byId("flashes").classList.toggle("is-bad", Boolean(status.flashes.words));
    if (status.fault && status.fault !== fault) announce([status.fault], { isBad: true });
    fault = status.fault;
  });
}
