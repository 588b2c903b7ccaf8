// The state and the events that the parts of the page share. The look itself lives on the server.

export const store = {
  clip: null, // the server's description of the clip
  look: null,
  status: null, // the state of the server's background work
  cuts: null, // the first frame after each cut, once they have been found
  frame: 0,
  guides: null, // the frame on show, with its centre, its clear zone and its window in the source
  isPlaying: false,
  isScrubbing: false,
  isDragging: false, // true while the latest edit is part of a drag
};

const events = new EventTarget();

export const emit = (name) => events.dispatchEvent(new Event(name));

export function on(names, listener) {
  for (const name of names.split(" ")) events.addEventListener(name, () => listener());
}

export function put(name, value) {
  store[name] = value;
  emit(name);
}

export const lastFrame = () => store.clip.times.length - 2;
export const clipLength = () => store.clip.times.at(-1);
export const timeOf = (frame) => store.clip.times[Math.min(Math.max(frame, 0), lastFrame() + 1)];

/** Return the frame that is shown at that time. */
export function frameAt(seconds) {
  let [low, high] = [0, lastFrame()];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (timeOf(middle) <= seconds) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** Return the frame whose start is nearest. The clip's end counts as the frame after the last. */
export function frameNear(seconds) {
  const frame = frameAt(seconds);
  return seconds > (timeOf(frame) + timeOf(frame + 1)) / 2 ? frame + 1 : frame;
}

export function seek(frame) {
  put("frame", Math.min(Math.max(frame, 0), lastFrame()));
  emit("seek");
}

/** Format a time in the clip as minutes and seconds on the source's clock, as --between counts. */
export function formatTime(seconds, decimals = 2) {
  const whole = Number((store.clip.start + seconds).toFixed(decimals));
  const [rest, fraction] = (whole % 60).toFixed(decimals).split(".");
  return `${Math.floor(whole / 60)}:${rest.padStart(2, "0")}${fraction ? `.${fraction}` : ""}`;
}

export const selectedCue = () => store.look.cues[store.look.selected];
export const groupNamed = (name) => store.look.panel.find((group) => group.name === name);
export const settingOf = (group, key) =>
  groupNamed(group).controls.find((control) => control.key === key)?.value;
