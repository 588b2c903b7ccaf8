"""The pulse's shape: 1 on each of its beats, with a run-up before and a fall after."""

from __future__ import annotations

import math

import numpy as np

from qvideo.errors import OptionError
from qvideo.look.schedules import Pulse
from qvideo.motion.clock import ROUNDING, Clock, Floats

SECONDS_A_MINUTE = 60
SAME_BEAT = 0.07  # seconds within which a time, such as one read off a player, means a beat

_ON_THE_BEAT = 1e-6  # seconds


def pulse(schedule: Pulse, clock: Clock) -> Floats:
    if isinstance(schedule.bpm, str) or (clock.beats and clock.beats.listed):
        since, until = _on_beats(schedule, clock)
    else:
        since, until = _steady(
            clock.seconds - schedule.delay, schedule.every * SECONDS_A_MINUTE / schedule.bpm
        )
    fall = np.exp(-since / schedule.release) if schedule.release else np.where(since < _ON_THE_BEAT, 1.0, 0.0)
    rise = np.clip(1 - until / schedule.attack, 0, 1) if schedule.attack else 0
    return np.asarray(np.maximum(fall, rise))


def _steady(seconds: Floats, period: float) -> tuple[Floats, Floats]:
    """The time since the last pulse and until the next one, of those from time 0 on."""
    since = np.maximum((seconds + ROUNDING) % period - ROUNDING, 0)
    is_early = seconds < -ROUNDING
    return np.where(is_early, np.inf, since), np.where(is_early, -seconds, period - since)


def _on_beats(schedule: Pulse, clock: Clock) -> tuple[Floats, Floats]:
    """Likewise, counted from the soundtrack's first beat at or after `delay`."""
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
