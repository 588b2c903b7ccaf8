// Changes to the look. They reach the server one at a time, and in order.

import { byId } from "./dom.js";
import { oneAtATime, tell } from "./server.js";
import { emit, put, store } from "./store.js";

const PATIENCE = 400; // milliseconds, after which the page says that it is working

const waiting = [];
let latest = Promise.resolve();
let complaint = null; // the element that shows why the last edit was refused

export function takeLook(look) {
  if (!store.look || look.version >= store.look.version) put("look", look);
}

function complain(place, message) {
  if (complaint) complaint.textContent = "";
  complaint = place;
  if (place) place.textContent = message;
}

async function send({ name, values, place, settle }) {
  const notice = setTimeout(() => {
    byId("working").hidden = false;
  }, PATIENCE);
  try {
    const look = await tell(name, typeof values === "function" ? values() : values);
    complain(null);
    takeLook(look);
    settle(true);
  } catch (error) {
    complain(place, error.message);
    settle(false);
    emit("refused");
  }
  clearTimeout(notice);
  byId("working").hidden = true;
}

const sendAll = oneAtATime(async () => {
  while (waiting.length) await send(waiting.shift());
});

/**
 * Resolves to whether it was accepted. If not, `place` says why, and the look stays as it was.
 * `values` may be a function, for an edit that builds on the ones before it.
 */
export function edit(name, values, place) {
  latest = new Promise((settle) => {
    const isOvertaken = values.gesture && waiting.at(-1)?.values.gesture === values.gesture;
    if (isOvertaken) waiting.pop().settle(true);
    waiting.push({ name, values, place, settle });
    sendAll();
  });
  return latest;
}

/** Resolves when the edits so far have been made. */
export const settled = () => latest;
