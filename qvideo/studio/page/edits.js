// Changes to the look. They reach the server one at a time, and in order.

import { byId } from "./dom.js";
import { oneAtATime, postJson } from "./server.js";
import { emit, put, store } from "./store.js";

const BUSY_MILLISECONDS = 400; // an edit that takes longer makes the page say that it is working

const queue = [];
let latest = Promise.resolve();
let shownError = null; // the element that shows why the last edit was refused

export function updateLook(look) {
  if (!store.look || look.version >= store.look.version) put("look", look);
}

/** Say why an edit was not made. The next one that is made clears the message. */
export function showRefusal(messageBox, message) {
  if (shownError) shownError.textContent = "";
  shownError = messageBox;
  if (messageBox) messageBox.textContent = message;
}

async function send({ name, values, messageBox, resolve }) {
  const notice = setTimeout(() => {
    byId("working").hidden = false;
  }, BUSY_MILLISECONDS);
  try {
    const look = await postJson(name, typeof values === "function" ? values() : values);
    showRefusal(null);
    updateLook(look);
    resolve(true);
  } catch (error) {
    showRefusal(messageBox, error.message);
    resolve(false);
    emit("refused");
  }
  clearTimeout(notice);
  byId("working").hidden = true;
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
