// Talking to the studio's server. Addresses are relative, so each carries the page's token.

import { emit } from "./store.js";

const GONE = [403, 503]; // another studio has taken the port; this one is stopping
const CONFLICT = 409;

/** The server's own words for why not. */
export class Refusal extends Error {
  constructor(message, status) {
    super(message);
    this.isAboutExisting = status === CONFLICT;
  }
}

async function request(address, init, read) {
  let response;
  try {
    response = await fetch(address, init);
    if (response.ok) return await read(response);
  } catch {
    response = null;
  }
  if (!response || GONE.includes(response.status)) {
    emit("gone");
    throw new Refusal("");
  }
  const text = await response.text();
  throw new Refusal(text.startsWith("{") ? JSON.parse(text).message : text, response.status);
}

const withQuery = (name, values) => `${name}?${new URLSearchParams(values)}`;
const asJson = (response) => response.json();

export const ask = (name, values) => request(withQuery(name, values), {}, asJson);

export const tell = (name, values = {}) =>
  request(name, { method: "POST", body: JSON.stringify(values) }, asJson);

export const askBytes = (name, values) =>
  request(withQuery(name, values), {}, (answer) => answer.arrayBuffer());

/** With a `width` among its facts, it comes as bare pixels; and else as a JPEG. */
export async function askPicture(name, values) {
  const read = async (answer) => [await answer.arrayBuffer(), JSON.parse(answer.headers.get("X-Facts"))];
  const [data, facts] = await request(withQuery(name, values), {}, read);
  const image = facts.width
    ? new ImageData(new Uint8ClampedArray(data), facts.width)
    : new Blob([data], { type: "image/jpeg" });
  return { ...facts, bitmap: await createImageBitmap(image) };
}

/** A function that runs `work`; or, if that is under way, runs it once more afterwards. */
export function oneAtATime(work, failed) {
  let isRunning = false;
  let isWanted = false;
  return async () => {
    isWanted = true;
    if (isRunning) return;
    isRunning = true;
    while (isWanted) {
      isWanted = false;
      await work().catch(failed);
    }
    isRunning = false;
  };
}
