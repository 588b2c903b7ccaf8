// What the parts of the page share. The look itself lives on the server.

export const store = {
  clip: null, // what the server knows of it
  look: null,
  status: null, // of the work in the background
  frame: 0,
  isPlaying: false,
  isScrubbing: false,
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

/** The frame that is on show at that time. */
export function frameAt(seconds) {
  let [low, high] = [0, lastFrame()];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (timeOf(middle) <= seconds) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** The frame whose start is nearest; or one more than the last, for the clip's end. */
export function frameNear(seconds) {
  const frame = frameAt(seconds);
  return seconds > (timeOf(frame) + timeOf(frame + 1)) / 2 ? frame + 1 : frame;
}

export function seek(frame) {
  put("frame", Math.min(Math.max(frame, 0), lastFrame()));
  emit("seek");
}

const SECONDS_A_MINUTE = 60;

/** On the source's clock, as --between counts. */
export function clockTime(seconds, decimals = 2) {
  const whole = Number((store.clip.start + seconds).toFixed(decimals));
  const [rest, fraction] = (whole % SECONDS_A_MINUTE).toFixed(decimals).split(".");
  return `${Math.floor(whole / SECONDS_A_MINUTE)}:${rest.padStart(2, "0")}${fraction ? `.${fraction}` : ""}`;
}

export const groupNamed = (name) => store.look.panel.find((group) => group.name === name);
export const settingOf = (group, key) =>
  groupNamed(group).controls.find((control) => control.key === key)?.value;
