// Playing. The server chooses and draws the frames; each is shown when its time is heard, or not at all.

import { mute, startClock } from "./clock.js";
import { byId, isPressed, make, newGesture, setPressed, setText } from "./dom.js";
import { askPicture } from "./server.js";
import { clipLength, clockTime, frameAt, on, put, seek, store, timeOf } from "./store.js";
import { show, showFault, view } from "./viewer.js";

const AT_ONCE = 2; // frames that are asked for
const USUAL_LEAD = 0.8; // seconds of frames that wait, which bridge a stall
const SHORT_LEAD = 0.22; // while the look is being edited, as an edit shows after them
const EDITING = 1.5; // seconds after an edit
const MOST_WAITING = 40; // frames, while the next is still far off, as after a leap to a keyframe
const EARLY = 0.008; // seconds: half of a screen's refresh
const LATE = 1.5; // frames

let playing = null;

class Playing {
  #clock = null;
  #waiting = [];
  #asked = 0;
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
  }

  stop() {
    this.#clock?.stop();
    this.#drop();
  }

  /** Frames that were drawn far ahead would hide an edit for long. */
  freshen() {
    if (!this.#clock) return;
    this.#edited = this.#clock.now();
    if (!(this.#waiting.at(-1)?.time > this.#edited + 2 * SHORT_LEAD)) return;
    const kept = this.#waiting.filter(({ time }) => time <= this.#edited + SHORT_LEAD);
    this.#drop(kept.length);
    this.#run = { run: newGesture(), first: kept.length ? kept.at(-1).place + 1 : 0 };
  }

  #drop(first = 0) {
    for (const picture of this.#waiting.splice(first)) picture.bitmap.close();
  }

  #fail(error) {
    if (playing !== this) return;
    pause();
    showFault(error);
  }

  #tick() {
    if (playing !== this) return;
    const now = this.#clock.now();
    let due = null;
    while (this.#waiting[0]?.time <= now + EARLY) {
      due?.bitmap.close();
      due = this.#waiting.shift();
    }
    if (due) this.#showIfInTime(due, now);
    const frame = frameAt(Math.max(now, this.from) % clipLength());
    if (frame !== store.frame && now > this.from) put("frame", frame);
    this.#clock.feed();
    this.#askForMore();
    requestAnimationFrame(() => this.#tick());
  }

  #showIfInTime(picture, now) {
    const length = timeOf(picture.frame + 1) - timeOf(picture.frame);
    if (picture.time <= this.#shown || now - picture.time > LATE * length) return picture.bitmap.close();
    this.#shown = picture.time;
    show(picture);
  }

  #hasEnough(now) {
    const [first, last] = [this.#waiting[0], this.#waiting.at(-1)];
    if (!first) return false;
    const until = now + (now < this.#edited + EDITING ? SHORT_LEAD : USUAL_LEAD);
    return first.time > now + SHORT_LEAD ? this.#waiting.length >= MOST_WAITING : last.time > until;
  }

  #askForMore() {
    while (playing === this && this.#asked < AT_ONCE && !this.#hasEnough(this.#clock.now()))
      this.#askForOne();
  }

  async #askForOne() {
    const run = this.#run;
    this.#asked++;
    try {
      const picture = await askPicture("playing", { ...view(), ...run, now: this.#clock.now() });
      if (playing === this && run === this.#run) this.#waiting.push(picture);
      else picture.bitmap.close();
      this.#waiting.sort((one, other) => one.time - other.time);
    } catch (error) {
      this.#fail(error);
    }
    this.#asked--;
    this.#askForMore();
  }
}

function play() {
  playing?.stop();
  playing = new Playing();
  put("isPlaying", true);
  playing.start().catch((error) => {
    pause();
    showFault(error);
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

  let resumes = false; // after a scrub
  on("isScrubbing", () => {
    if (store.isScrubbing) {
      resumes = store.isPlaying;
      pause();
    } else if (resumes) play();
  });
  on("seek", () => playing && play());
  on("look view", () => playing?.freshen());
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
    if (store.isPlaying) return setText(byId("time"), clockTime(second, 0));
    const count = make("span", {}, ` · frame ${store.frame}`);
    byId("time").replaceChildren(clockTime(timeOf(store.frame)), count);
  });
}
