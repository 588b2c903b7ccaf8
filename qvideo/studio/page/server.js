// Requests to the studio's server. URLs are relative, so each carries the page's token.

import { emit } from "./store.js";

const GONE = [403, 503]; // 403: another studio has taken the port. 503: this one is stopping.
const [OK, CONFLICT] = [200, 409];

/** A request that failed. The message is the server's own, or is empty if the server is gone. */
export class RequestError extends Error {
  constructor(message, status) {
    super(message);
    this.needsConsent = status === CONFLICT;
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
    throw new RequestError("");
  }
  throw errorIn(await response.text(), response.status);
}

const errorIn = (text, status) =>
  new RequestError(text.startsWith("{") ? JSON.parse(text).message : text, status);

const withQuery = (name, values) => `${name}?${new URLSearchParams(values)}`;
const asJson = (response) => response.json();

export const getJson = (name, values) => request(withQuery(name, values), {}, asJson);

export const postJson = (name, values = {}) =>
  request(name, { method: "POST", body: JSON.stringify(values) }, asJson);

export const getBytes = (name, values) =>
  request(withQuery(name, values), {}, (answer) => answer.arrayBuffer());

/** Send a file, and resolve to the server's answer. `fetch` would not report the progress. */
export function sendFile(file, { onProgress, signal }) {
  return new Promise((resolve, reject) => {
    const sending = new XMLHttpRequest();
    const unread = `${file.name} could not be read. Choose a file that is on this computer, and no folder.`;
    sending.upload.onprogress = ({ loaded }) => onProgress(loaded);
    sending.onload = () =>
      sending.status === OK
        ? resolve(JSON.parse(sending.responseText))
        : reject(errorIn(sending.responseText, sending.status));
    sending.onerror = () => reject(new RequestError(unread));
    sending.onabort = () => reject(new RequestError(""));
    signal.addEventListener("abort", () => sending.abort());
    sending.open("POST", withQuery("send", { name: file.name }));
    sending.send(file);
  });
}

/** Fetch a picture and its facts. It comes as raw pixels if the facts have a `width`, and else as a JPEG. */
export async function getPicture(name, values) {
  const read = async (answer) => [await answer.arrayBuffer(), JSON.parse(answer.headers.get("X-Facts"))];
  const [data, facts] = await request(withQuery(name, values), {}, read);
  const image = facts.width
    ? new ImageData(new Uint8ClampedArray(data), facts.width)
    : new Blob([data], { type: "image/jpeg" });
  return { ...facts, bitmap: await createImageBitmap(image) };
}

/** Return a function that runs `work` or, if that is under way, runs it once more afterwards. */
export function oneAtATime(work, onError) {
  let isRunning = false;
  let isWanted = false;
  return async () => {
    isWanted = true;
    if (isRunning) return;
    isRunning = true;
    while (isWanted) {
      isWanted = false;
      await work().catch(onError);
    }
    isRunning = false;
  };
}
