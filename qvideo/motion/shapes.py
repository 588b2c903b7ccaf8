"""Evaluating a schedule along a clip: `offset + speed · time + amplitude · shape(time)`."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from qvideo.errors import OptionError
from qvideo.look.schedules import Audio, Ease, Keyframe, Keyframes, Log, Noise, Pulse, Schedule, Shaped, Sine
from qvideo.motion.clock import ROUNDING, Clock, Floats
from qvideo.motion.loudness import Envelope
from qvideo.motion.pulses import pulse

EASINGS: dict[Ease, Callable[[Floats], Floats]] = {
    "linear": lambda x: x,
    "in": lambda x: x**3,
    "out": lambda x: 1 - (1 - x) ** 3,
    "in-out": lambda x: x * x * (3 - 2 * x),
    "hold": lambda x: np.floor(x + ROUNDING),
}

_FEWEST_KNOTS, _ENDLESS_KNOTS = 2, 2**62  # the random values in one period of noise
_MOST_ENVELOPE_BYTES = 256 << 20  # the size of a clock's cache: about 700 envelopes of a four-minute song
_SEED_SHIFT = 32  # the low bits count the knots, and the seed lies above them


def interpolate(schedule: Keyframes, clock: Clock) -> Floats:
    """Interpolate between keyframes.

    A key's easing shapes the way to it. Before the first key and after the last, the value holds.
    """
    length = float(clock.seconds[-1])

    def moment(key: Keyframe) -> float:
        return key.seconds(length)

    ordered = sorted(schedule.keys, key=moment)
    result = np.full(len(clock.seconds), ordered[0].value, np.float64)
    for before, key in pairwise(ordered):
        begin, end = moment(before), moment(key)
        first, last = np.searchsorted(clock.seconds, [begin, end])
        eased = EASINGS[key.ease or schedule.ease]((clock.seconds[first:last] - begin) / (end - begin or 1))
        result[first:last] = before.value + (key.value - before.value) * eased
        if length:  # a lone frame is the clip's beginning, not its end
            result[last:] = key.value
    return result


def evaluate(schedule: Schedule, clock: Clock, *, loop: bool = False, turn: float | None = None) -> Floats:
    """Return the schedule's value at each moment of `clock`.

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
            return pulse(schedule, clock, loop=loop)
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
    """Return smooth noise: a random value at each knot, eased from one to the next."""
    position, period = noise.rate * clock.seconds, _ENDLESS_KNOTS
    if loop:
        period = max(_FEWEST_KNOTS, round(position[-1]))
        position = period * clock.progress
    knot = np.floor(position).astype(np.uint64)

    def value(index: NDArray[np.uint64]) -> Floats:
        return _split_mix_64(index % np.uint64(period) + np.uint64((noise.seed << _SEED_SHIFT) + 1))

    eased = EASINGS["in-out"](position - knot)
    return value(knot) * (1 - eased) + value(knot + np.uint64(1)) * eased


def _split_mix_64(count: NDArray[np.uint64]) -> Floats:
    """Return SplitMix64's outputs, from −1 to 1. With numpy.random, a stored seed could change its look."""
    x = count * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.asarray((x ^ (x >> np.uint64(31))) / 2.0**63 - 1)


def _audio(audio: Audio, clock: Clock) -> Floats:
    if clock.sound is None:
        raise OptionError("this preset follows a sound. Give one with --audio FILE.")
    key = clock.sound, audio.band, audio.attack, audio.release
    if (envelope := clock.envelopes.get(key)) is None:
        levels = clock.sound()[audio.band]
        if len(clock.envelopes) * levels.nbytes > _MOST_ENVELOPE_BYTES:
            clock.envelopes.clear()
        envelope = clock.envelopes[key] = Envelope(levels, attack=audio.attack, release=audio.release)
    return envelope.at(clock.since + clock.seconds, audio.contrast)
