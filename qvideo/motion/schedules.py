"""The kinds of schedule. Each gives `offset + speed · time + amplitude · shape(time)`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from qvideo.errors import OptionError
from qvideo.motion import keyframes, sound
from qvideo.motion.clock import Clock, Floats
from qvideo.motion.values import Key, choice, number, seconds, whole

Schedule = dict[str, Any]  # "schedule" names the kind; every key of that kind has a clean value


def _whole_nonzero(count: float) -> float:
    return float(np.sign(count) * max(1, round(abs(count))))


def _flat(s: Schedule, clock: Clock, loop: bool) -> Floats:
    return np.zeros_like(clock.frames)


def _sine(s: Schedule, clock: Clock, loop: bool) -> Floats:
    turns = s["cycles"] * clock.counted_per(s["per"])
    if loop:
        turns = _whole_nonzero(turns[-1]) * clock.progress
    return np.asarray(np.sin(2 * np.pi * turns + np.radians(s["phase"])))


def _log(s: Schedule, clock: Clock, loop: bool) -> Floats:
    return np.asarray(np.log10(s["base"] + s["growth"] * clock.progress))


def _keyframes(s: Schedule, clock: Clock, loop: bool) -> Floats:
    return keyframes.interpolate(s["keys"], s["ease"], clock)


def _noise(s: Schedule, clock: Clock, loop: bool) -> Floats:
    place = s["rate"] * clock.seconds
    period = max(2, round(place[-1])) if loop else 2**62
    if loop:
        place = period * clock.progress
    knot = np.floor(place).astype(np.uint64)

    def value(index: Any) -> Floats:
        # SplitMix64 and not numpy.random: a stored seed must give the same look under every NumPy.
        x = (index % np.uint64(period) + np.uint64((s["seed"] << 32) + 1)) * np.uint64(0x9E3779B97F4A7C15)
        x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        return np.asarray((x ^ (x >> np.uint64(31))) / 2.0**63 - 1)

    way = keyframes.EASINGS["in-out"](place - knot)
    return value(knot) * (1 - way) + value(knot + np.uint64(1)) * way


def _pulse(s: Schedule, clock: Clock, loop: bool) -> Floats:
    period = 60 / s["bpm"]
    since = np.maximum((clock.seconds - s["delay"] + 1e-9) % period - 1e-9, 0)
    fall = np.exp(-since / s["release"]) if s["release"] else (since < 1e-6).astype(np.float64)
    rise = np.clip(1 - (period - since) / s["attack"], 0, 1) if s["attack"] else 0
    return np.asarray(np.maximum(fall, rise))


def _audio(s: Schedule, clock: Clock, loop: bool) -> Floats:
    if clock.sound is None:
        raise OptionError("this preset follows a sound. Give one with --audio FILE.")
    return sound.follow(clock.sound()[s["band"]], s["attack"], s["release"], clock.seconds)


@dataclass(frozen=True)
class Kind:
    shape: Callable[[Schedule, Clock, bool], Floats]
    keys: dict[str, Key]


def _kind(shape: Callable[[Schedule, Clock, bool], Floats], per: str, **keys: Key) -> Kind:
    common = {
        "offset": Key(0.0, number()),
        "speed": Key(0.0, number()),
        "per": Key(per, choice(["frame", "second", "clip"])),
    }
    return Kind(shape, common | ({"amplitude": Key(1.0, number())} if keys else {}) | keys)


KINDS = {
    "linear": _kind(_flat, "frame"),
    "sine": _kind(_sine, "clip", cycles=Key(1.0, number()), phase=Key(0.0, number())),
    "log": _kind(_log, "clip", base=Key(1.0, number(1e-6)), growth=Key(9.0, number(0))),
    "keyframes": _kind(
        _keyframes, "second", keys=Key(None, keyframes.read_keys), ease=Key("in-out", keyframes.read_ease)
    ),
    "noise": _kind(_noise, "second", rate=Key(1.0, number(0, 1000)), seed=Key([1, 2, 3], whole)),
    "pulse": _kind(
        _pulse,
        "second",
        bpm=Key(120.0, number(0.01, 10_000)),
        delay=Key(0.0, number()),
        attack=Key(0.0, seconds),
        release=Key(0.15, seconds),
    ),
    "audio": _kind(
        _audio,
        "second",
        band=Key(["bass", "mids", "highs"], choice(sound.BANDS)),
        attack=Key(0.01, seconds),
        release=Key(0.2, seconds),
    ),
}


def evaluate(schedule: Schedule, clock: Clock, *, loop: bool = False, turn: float | None = None) -> Floats:
    """The schedule at each moment of `clock`.

    Under `loop` the clock ends on the loop point, and what repeats is fitted to a whole number of
    repeats. `turn` is the change after which the value looks the same again, if there is one.
    """
    drift = schedule["speed"] * clock.counted_per(schedule["per"])
    if loop and turn:
        drift = turn * _whole_nonzero(drift[-1] / turn) * clock.progress
    shape = KINDS[schedule["schedule"]].shape(schedule, clock, loop)
    return np.asarray(schedule["offset"] + drift + schedule.get("amplitude", 0) * shape)
