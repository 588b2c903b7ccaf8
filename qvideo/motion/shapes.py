"""Evaluating a schedule along a clip: `offset + speed · time + amplitude · shape(time)`."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from qvideo.errors import OptionError
from qvideo.look.schedules import Audio, Ease, Keyframe, Keyframes, Log, Noise, Pulse, Schedule, Shaped, Sine
from qvideo.motion import loudness
from qvideo.motion.clock import ROUNDING, Clock, Floats

EASINGS: dict[Ease, Callable[[Floats], Floats]] = {
    "linear": lambda x: x,
    "in": lambda x: x**3,
    "out": lambda x: 1 - (1 - x) ** 3,
    "in-out": lambda x: x * x * (3 - 2 * x),
    "hold": lambda x: np.floor(x + ROUNDING),
}

SAME_BEAT = 0.07  # a time this many seconds from a beat means that beat, as when it is read off a player
_ON_THE_BEAT = 1e-6  # seconds
_FEWEST_KNOTS, _ENDLESS_KNOTS = 2, 2**62  # the random values in one period of noise
_MOST_ENVELOPES = 48  # the size of a clock's cache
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


def pulse(schedule: Pulse, clock: Clock) -> Floats:
    """Return the pulse's shape: 1 on each of its beats, with a run-up before and a fall after."""
    if isinstance(schedule.bpm, str) or (clock.beats and clock.beats.listed):
        since, until = _beat_pulse_gaps(schedule, clock)
    else:
        since, until = _steady_pulse_gaps(clock.seconds - schedule.delay, schedule.every * 60 / schedule.bpm)
    fall = np.exp(-since / schedule.release) if schedule.release else np.where(since < _ON_THE_BEAT, 1.0, 0.0)
    rise = np.clip(1 - until / schedule.attack, 0, 1) if schedule.attack else 0
    return np.asarray(np.maximum(fall, rise))


def _steady_pulse_gaps(seconds: Floats, period: float) -> tuple[Floats, Floats]:
    """Return the time since the last pulse and until the next, for pulses that start at time 0."""
    since = np.maximum((seconds + ROUNDING) % period - ROUNDING, 0)
    is_early = seconds < -ROUNDING
    return np.where(is_early, np.inf, since), np.where(is_early, -seconds, period - since)


def _beat_pulse_gaps(schedule: Pulse, clock: Clock) -> tuple[Floats, Floats]:
    """Return the time since the last pulse and until the next, for pulses on the soundtrack's beats.

    They are counted from the first beat at or after `delay`.
    """
    if clock.beats is None:
        raise OptionError('bpm = "auto" follows a sound. Give one with --audio FILE.')
    beats = clock.beats.times()
    beats = beats[beats >= schedule.delay - SAME_BEAT]
    if len(beats):
        numbers = schedule.every * np.arange(math.floor((len(beats) - 1) / schedule.every + ROUNDING) + 1)
        beats = np.interp(numbers, np.arange(len(beats)), beats)
    pulses, now = np.r_[-np.inf, beats, np.inf], clock.beats.start + clock.since + clock.seconds
    following = np.searchsorted(pulses, now + _ON_THE_BEAT)
    return np.maximum(now - pulses[following - 1], 0), pulses[following] - now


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
    key = clock.sound, replace(audio, offset=0, speed=0, amplitude=1), clock.since, len(clock.seconds)
    if (envelope := clock.envelopes.get(key)) is None:
        if len(clock.envelopes) >= _MOST_ENVELOPES:
            clock.envelopes.clear()
        envelope = loudness.follow(clock.sound()[audio.band], audio, clock.since + clock.seconds)
        clock.envelopes[key] = envelope
    return envelope
