// The time that is being heard. With sound, the sound card keeps it, so the picture cannot drift away.

import { askBytes } from "./server.js";
import { store } from "./store.js";

const RUN_UP = 0.15; // seconds in which the first frames are drawn
const AHEAD = 2; // seconds of sound that are fetched before they are due
const WAKING = 1000; // milliseconds for a sound card to start; without one, the clip plays silently
const LONGEST_LATENCY = 1; // seconds
const CHANNELS = 2;
const FULL = 32768;

let context = null;
let volume = null;
let isMuted = false;

export function mute(isOn) {
  isMuted = isOn;
  if (volume) volume.gain.value = isOn ? 0 : 1;
}

/** Browsers allow this only in answer to a click or a key. */
async function wake() {
  if (!context) {
    context = new AudioContext({ sampleRate: store.clip.sample_rate });
    volume = new GainNode(context, { gain: isMuted ? 0 : 1 });
    volume.connect(context.destination);
  }
  await Promise.race([context.resume(), new Promise((wait) => setTimeout(wait, WAKING))]);
  return context.state === "running";
}

/** The context's time of what leaves the speakers now. */
function heard() {
  const stamp = context.getOutputTimestamp?.();
  const time = stamp ? stamp.contextTime + (performance.now() - stamp.performanceTime) / 1000 : Number.NaN;
  const isLikely = Math.abs(context.currentTime - time) < LONGEST_LATENCY;
  return isLikely ? time : context.currentTime - (context.outputLatency ?? 0);
}

async function secondFrom(time) {
  const samples = new Int16Array(await askBytes("sound", { from: time }));
  const buffer = context.createBuffer(CHANNELS, samples.length / CHANNELS, context.sampleRate);
  for (let channel = 0; channel < CHANNELS; channel++) {
    const values = buffer.getChannelData(channel);
    for (let place = 0; place < values.length; place++)
      values[place] = samples[place * CHANNELS + channel] / FULL;
  }
  return buffer;
}

function silentClock(from) {
  const zero = performance.now() / 1000 + RUN_UP;
  return { now: () => from + performance.now() / 1000 - zero, feed() {}, stop() {} };
}

/** `now()` runs on from `from`, through the rounds of the clip. `feed()` must be called often. */
export async function startClock(time, failed) {
  if (!store.clip.sample_rate || !(await wake())) return silentClock(time);
  const onSample = (seconds) => Math.round(seconds * context.sampleRate) / context.sampleRate;
  const from = onSample(time);
  const first = await secondFrom(from);
  const zero = onSample(context.currentTime + RUN_UP);
  const output = new GainNode(context);
  output.connect(volume);

  function schedule(buffer, second) {
    const source = new AudioBufferSourceNode(context, { buffer });
    const missed = Math.max(context.currentTime - (zero + second), 0);
    source.connect(output);
    source.start(zero + second + missed, missed);
  }

  let fetched = 1;
  schedule(first, 0);
  return {
    now: () => from + heard() - zero,
    feed() {
      if (zero + fetched > context.currentTime + AHEAD) return;
      const second = fetched++;
      secondFrom(from + second).then((buffer) => schedule(buffer, second), failed);
    },
    stop: () => output.disconnect(),
  };
}
