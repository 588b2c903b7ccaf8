// Changes to the look. They reach the server one at a time, and in order.

import { ask, byId } from "./dom.js";
import { getJson, oneAtATime, postJson, RequestError } from "./server.js";
import { emit, put, seek, store } from "./store.js";

const BUSY_MILLISECONDS = 400; // an edit that takes longer makes the page say that it is working

const queue = [];
let latest = Promise.resolve();
let shownError = null; // the element that shows why the last edit was refused

/** Fetch the clip's description. The playhead stays, unless it is another clip. */
async function updateClip() {
  const [before, clip] = [store.clip, await getJson("clip")];
  const kept = before ? before.name === clip.name && store.frame : history.state?.frame;
  put("clip", clip);
  seek(Number.isInteger(kept) ? kept : clip.opening_frame);
}

export async function updateLook(look) {
  if (!store.clip || look.reading > store.clip.reading) await updateClip();
  if (!store.look || look.version >= store.look.version) put("look", look);
}

/** Say why an edit was not made. The next one that is made clears the message. */
export function showRefusal(messageBox, message) {
  if (shownError) shownError.textContent = "";
  shownError = messageBox;
  if (messageBox) messageBox.textContent = message;
}

async function post(name, values) {
  const notice = setTimeout(() => {
    byId("working").hidden = false;
  }, BUSY_MILLISECONDS);
  try {
    return await postJson(name, values);
  } finally {
    clearTimeout(notice);
    byId("working").hidden = true;
  }
}

/** Make an edit. If the server asks first, put its question to the artist. */
async function postWithConsent(name, values) {
  try {
    return await post(name, values);
  } catch (error) {
    if (!error.needsConsent) throw error;
    if (await ask(error.message)) return post(name, { ...values, confirmed: true });
    throw new RequestError("");
  }
}

async function send({ name, values, messageBox, resolve }) {
  try {
    const look = await postWithConsent(name, typeof values === "function" ? values() : values);
    showRefusal(null);
    store.isDragging = Boolean(values.gesture);
    await updateLook(look);
    resolve(true);
  } catch (error) {
    showRefusal(messageBox, error.message);
    resolve(false);
    emit("refused");
  }
}

const sendAll = oneAtATime(async () => {
  while (queue.length) await send(queue.shift());
});

/**
 * Queue an edit, and resolve to true if the server accepts it.
 * If it is refused, the element `messageBox` shows why, and the look stays as it was.
 * `values` may be a function, for an edit that builds on the ones before it.
 */
export function edit(name, values, messageBox) {
  latest = new Promise((resolve) => {
    const isSuperseded = values.gesture && queue.at(-1)?.values.gesture === values.gesture;
    if (isSuperseded) queue.pop().resolve(true);
    queue.push({ name, values, messageBox, resolve });
    sendAll();
  });
  return latest;
}

/** Return a promise that resolves when the edits so far have been made. */
export const settled = () => latest;
