// The playback clock. If there is sound, the sound card keeps the time, so the picture cannot drift from it.

import { getBytes } from "./server.js";
import { emit, store } from "./store.js";

const PREROLL_SECONDS = 0.15; // the delay in which the first frames are drawn
const PREFETCH_SECONDS = 2; // sound is fetched this long before it is due
const AUDIO_START_MILLISECONDS = 1000; // if the sound has not started by then, the picture starts without it
const MAX_LATENCY_SECONDS = 1;
const CHANNELS = 2;
const FULL_SCALE = 32768;

let context = null;
let volume = null;
let isMuted = false;

export function mute(isOn) {
  isMuted = isOn;
  if (volume) volume.gain.value = isOn ? 0 : 1;
}

/** Start the audio, and return true if it runs. Browsers allow this only in answer to a click or a key. */
async function startAudio() {
  if (!context) {
    context = new AudioContext({ sampleRate: store.clip.sample_rate });
    volume = new GainNode(context, { gain: isMuted ? 0 : 1 });
    volume.connect(context.destination);
    context.onstatechange = () => emit("audio");
  }
  await Promise.race([context.resume(), new Promise((wait) => setTimeout(wait, AUDIO_START_MILLISECONDS))]);
  return isAudioRunning();
}

export const isAudioRunning = () => context?.state === "running";

/** Return the audio context's time for the sound that is leaving the speakers now. */
function audibleTime() {
  const stamp = context.getOutputTimestamp?.();
  const time = stamp ? stamp.contextTime + (performance.now() - stamp.performanceTime) / 1000 : Number.NaN;
  const isLikely = Math.abs(context.currentTime - time) < MAX_LATENCY_SECONDS;
  return isLikely ? time : context.currentTime - (context.outputLatency ?? 0);
}

async function fetchSecond(time) {
  const samples = new Int16Array(await getBytes("sound", { from: time }));
  const buffer = context.createBuffer(CHANNELS, samples.length / CHANNELS, context.sampleRate);
  for (let channel = 0; channel < CHANNELS; channel++) {
    const values = buffer.getChannelData(channel);
    for (let index = 0; index < values.length; index++)
      values[index] = samples[index * CHANNELS + channel] / FULL_SCALE;
  }
  return buffer;
}

function silentClock(from) {
  const zero = performance.now() / 1000 + PREROLL_SECONDS;
  return { isSilent: true, now: () => from + performance.now() / 1000 - zero, feed() {}, stop() {} };
}

/**
 * Start a clock at `time`. Its `now()` keeps counting up when the clip loops.
 * Its `feed()` fetches more sound, and must be called often.
 */
export async function startClock(time, onError) {
  if (!store.clip.sample_rate || !(await startAudio())) return silentClock(time);
  const onSample = (seconds) => Math.round(seconds * context.sampleRate) / context.sampleRate;
  const from = onSample(time);
  const first = await fetchSecond(from);
  const zero = onSample(context.currentTime + PREROLL_SECONDS);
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
    now: () => from + audibleTime() - zero,
    feed() {
      if (zero + fetched > context.currentTime + PREFETCH_SECONDS) return;
      const second = fetched++;
      fetchSecond(from + second).then((buffer) => schedule(buffer, second), onError);
    },
    stop: () => output.disconnect(),
  };
}
