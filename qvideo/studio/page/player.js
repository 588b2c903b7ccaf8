// Playback. The server chooses and draws the frames. Each is shown when the clock reaches it, or is dropped.

import { isAudioRunning, mute, startClock } from "./clock.js";
import { byId, isPressed, make, newGesture, setPressed, setText } from "./dom.js";
import { getPicture } from "./server.js";
import { clipLength, formatTime, frameAt, on, put, seek, store, timeOf } from "./store.js";
import { show, showError, view } from "./viewer.js";

const MAX_REQUESTS = 2; // frames that are requested at once
const USUAL_LEAD = 0.8; // seconds of frames to buffer, which bridge a stall
const SHORT_LEAD = 0.22; // the same during editing, since an edit shows only after the buffered frames
const EDITING_SECONDS = 1.5; // the short lead is used for this long after an edit
const MAX_BUFFERED_FRAMES = 40; // the limit while the next frame is far off, as after a jump to a keyframe
const EARLY_SECONDS = 0.008; // a frame may be shown this early: half of a screen's refresh
const LATE_FRAMES = 1.5; // a frame that is later than this is dropped
// On a busy computer, frames take long to reach the page, so it asks the server for later ones. Each late
// frame raises its estimate of the delay and each punctual one lowers it, until one in nine is late.
const DELAY_RISE_SECONDS = 0.04;
const DELAY_FALL_SECONDS = DELAY_RISE_SECONDS / 8;

let playing = null;

class Playback {
  #clock = null;
  #buffer = [];
  #requests = 0;
  #delay = 0;
  #shown = Number.NEGATIVE_INFINITY;
  #run = null;
  #edited = Number.NEGATIVE_INFINITY;

  async start() {
    const from = timeOf(store.frame);
    const clock = await startClock(from, (error) => this.#fail(error));
    if (playing !== this) return clock.stop();
    this.#clock = clock;
    this.from = from;
    this.#run = { run: newGesture(), first: store.frame };
    this.#tick();
    this.joinSound();
  }

  /** Say so while the sound is late, and start again with it from this frame once it is ready. */
  joinSound() {
    const isLate = Boolean(this.#clock?.isSilent && store.clip.sample_rate);
    byId("sound-late").hidden = !isLate;
    if (isLate && isAudioRunning()) play();
  }

  stop() {
    byId("sound-late").hidden = true;
    this.#clock?.stop();
    this.#drop();
  }

  /** Drop the frames that were drawn far ahead, since they would delay the sight of an edit. */
  dropStaleFrames() {
    if (!this.#clock) return;
    this.#edited = this.#clock.now();
    if (!(this.#buffer.at(-1)?.time > this.#edited + 2 * SHORT_LEAD)) return;
    const kept = this.#buffer.filter(({ time }) => time <= this.#edited + SHORT_LEAD);
    this.#drop(kept.length);
    this.#run = { run: newGesture(), first: kept.length ? kept.at(-1).place + 1 : 0 };
  }

  #drop(first = 0) {
    for (const picture of this.#buffer.splice(first)) picture.bitmap.close();
  }

  #fail(error) {
    if (playing !== this) return;
    pause();
    showError(error);
  }

  #tick() {
    if (playing !== this) return;
    const now = this.#clock.now();
    let due = null;
    while (this.#buffer[0]?.time <= now + EARLY_SECONDS) {
      due?.bitmap.close();
      due = this.#buffer.shift();
    }
    if (due) this.#showIfInTime(due, now);
    const frame = frameAt(Math.max(now, this.from) % clipLength());
    if (frame !== store.frame && now > this.from) put("frame", frame);
    this.#clock.feed();
    this.#requestMore();
    requestAnimationFrame(() => this.#tick());
  }

  #showIfInTime(picture, now) {
    const length = timeOf(picture.frame + 1) - timeOf(picture.frame);
    if (picture.time <= this.#shown || now - picture.time > LATE_FRAMES * length)
      return picture.bitmap.close();
    this.#shown = picture.time;
    show(picture);
  }

  #hasEnough(now) {
    const [first, last] = [this.#buffer[0], this.#buffer.at(-1)];
    if (!first) return false;
    const until = now + (now < this.#edited + EDITING_SECONDS ? SHORT_LEAD : USUAL_LEAD);
    return first.time > now + SHORT_LEAD ? this.#buffer.length >= MAX_BUFFERED_FRAMES : last.time > until;
  }

  #requestMore() {
    while (playing === this && this.#requests < MAX_REQUESTS && !this.#hasEnough(this.#clock.now()))
      this.#requestFrame();
  }

  async #requestFrame() {
    const run = this.#run;
    this.#requests++;
    try {
      const now = this.#clock.now() + this.#delay;
      const picture = await getPicture("playing", { ...view(), ...run, now });
      if (picture.time < this.#clock.now()) this.#delay += DELAY_RISE_SECONDS;
      else this.#delay = Math.max(this.#delay - DELAY_FALL_SECONDS, 0);
      if (playing === this && run === this.#run) this.#buffer.push(picture);
      else picture.bitmap.close();
      this.#buffer.sort((one, other) => one.time - other.time);
    } catch (error) {
      this.#fail(error);
    }
    this.#requests--;
    this.#requestMore();
  }
}

function play() {
  playing?.stop();
  playing = new Playback();
  put("isPlaying", true);
  playing.start().catch((error) => {
    pause();
    showError(error);
  });
}

export function pause() {
  if (!playing) return;
  playing.stop();
  playing = null;
  put("isPlaying", false);
}

export function step(frames) {
  pause();
  seek(store.frame + frames);
}

export function startPlayer() {
  byId("play").addEventListener("click", () => (playing ? pause() : play()));
  byId("back").addEventListener("click", () => step(-1));
  byId("on").addEventListener("click", () => step(1));
  byId("mute").addEventListener("click", () => {
    setPressed(byId("mute"), !isPressed(byId("mute")));
    mute(isPressed(byId("mute")));
  });
  document.addEventListener("visibilitychange", () => document.hidden && pause());

  let resumes = false; // whether playback goes on after the scrub
  on("isScrubbing", () => {
    if (store.isScrubbing) {
      resumes = store.isPlaying;
      pause();
    } else if (resumes) play();
  });
  on("seek", () => playing && play());
  on("audio", () => playing?.joinSound());
  on("look view", () => playing?.dropStaleFrames());
  on("gone clip", pause);
  on("clip", () => {
    byId("mute").hidden = !store.clip.sample_rate;
  });
  on("isPlaying", () => {
    byId("play").textContent = store.isPlaying ? "Pause" : "Play";
    document.body.classList.toggle("is-playing", store.isPlaying);
  });
  on("frame isPlaying", () => {
    // Text that changes with every frame would cost the browser a third of its work.
    const second = Math.floor(store.clip.start + timeOf(store.frame)) - store.clip.start;
    if (store.isPlaying) return setText(byId("time"), formatTime(second, 0));
    const count = make("span", {}, ` · frame ${store.frame}`);
    byId("time").replaceChildren(formatTime(timeOf(store.frame)), count);
  });
}
