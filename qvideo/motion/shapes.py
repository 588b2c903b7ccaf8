"""A schedule's value along a clip: `offset + speed · time + amplitude · shape(time)`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from qvideo.errors import OptionError
from qvideo.look.schedules import Audio, Keyframes, Log, Noise, Pulse, Schedule, Shaped, Sine
from qvideo.motion import sound
from qvideo.motion.clock import Clock, Floats
from qvideo.motion.keyframes import EASINGS, interpolate
from qvideo.motion.pulse import pulse

_FEWEST_KNOTS, _ENDLESS_KNOTS = 2, 2**62  # in a period of noise
_MOST_ENVELOPES = 48  # that a clock keeps
_SEED_SHIFT = 32  # bits, below which the knots are counted


def evaluate(schedule: Schedule, clock: Clock, *, loop: bool = False, turn: float | None = None) -> Floats:
    """The schedule at each moment of `clock`.

    Under `loop` the clock ends on the loop point, and what repeats is fitted to a whole number of
    repeats. `turn` is the change after which the value looks the same again, if there is one.
    """
    drift = schedule.speed * clock.counted_per(schedule.per)
    if loop and turn:
        drift = turn * _whole_nonzero(drift[-1] / turn) * clock.progress
    swing = np.zeros_like(drift)
    if isinstance(schedule, Shaped):
        swing = schedule.amplitude * _shape(schedule, clock, loop=loop)
    return np.asarray(schedule.offset + drift + swing)


def _shape(schedule: Shaped, clock: Clock, *, loop: bool) -> Floats:
    match schedule:
        case Sine():
            return _sine(schedule, clock, loop=loop)
        case Log():
            return np.asarray(np.log10(schedule.base + schedule.growth * clock.progress))
        case Keyframes():
            return interpolate(schedule, clock)
        case Noise():
            return _noise(schedule, clock, loop=loop)
        case Pulse():
            return pulse(schedule, clock)
        case Audio():
            return _audio(schedule, clock)
    raise NotImplementedError(f"the {schedule.name} schedule has no shape")


def _whole_nonzero(count: float) -> float:
    return float(np.sign(count) * max(1, round(abs(count))))


def _sine(sine: Sine, clock: Clock, *, loop: bool) -> Floats:
    turns = sine.cycles * clock.counted_per(sine.per)
    if loop:
        turns = _whole_nonzero(turns[-1]) * clock.progress
    return np.asarray(np.sin(2 * np.pi * turns + np.radians(sine.phase)))


def _noise(noise: Noise, clock: Clock, *, loop: bool) -> Floats:
    """A random value at each knot, and an eased way from one to the next."""
    place, period = noise.rate * clock.seconds, _ENDLESS_KNOTS
    if loop:
        period = max(_FEWEST_KNOTS, round(place[-1]))
        place = period * clock.progress
    knot = np.floor(place).astype(np.uint64)

    def value(index: NDArray[np.uint64]) -> Floats:
        return _split_mix_64(index % np.uint64(period) + np.uint64((noise.seed << _SEED_SHIFT) + 1))

    way = EASINGS["in-out"](place - knot)
    return value(knot) * (1 - way) + value(knot + np.uint64(1)) * way


def _split_mix_64(count: NDArray[np.uint64]) -> Floats:
    """That generator's outputs, from −1 to 1. With numpy.random, a stored seed could change its look."""
    x = count * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.asarray((x ^ (x >> np.uint64(31))) / 2.0**63 - 1)


def _audio(audio: Audio, clock: Clock) -> Floats:
    if clock.sound is None:
        raise OptionError("this preset follows a sound. Give one with --audio FILE.")
    key = clock.sound, replace(audio, offset=0, speed=0, amplitude=1), clock.since, len(clock.seconds)
    if (envelope := clock.followed.get(key)) is None:
        if len(clock.followed) >= _MOST_ENVELOPES:
            clock.followed.clear()
        envelope = sound.follow(clock.sound()[audio.band], audio, clock.since + clock.seconds)
        clock.followed[key] = envelope
    return envelope
