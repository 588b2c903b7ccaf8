"""A pulse's shape, on a steady tempo or on the soundtrack's beats, and what to tell the user about it.

Every span of every cue comes here, so nothing in this module may cost the length of the song.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from qvideo.errors import OptionError
from qvideo.look.look import Look
from qvideo.look.schedules import BAR, Pulse
from qvideo.motion.clock import ROUNDING, SAME_BEAT, USUAL_BAR, Beats, Clock, Floats

# A train of hits. Given moments, it returns the seconds since the last hit and until the next, or infinity.
Train = Callable[[Floats], tuple[Floats, Floats]]

_ON_THE_BEAT = 1e-6  # seconds
_JUST_BEFORE = 2 * _ON_THE_BEAT
_DOUBLE_HIT = 0.5  # seconds: hits that are further apart never look like one hit that stutters
_BEAT_JITTER = 0.01  # seconds by which a found or tapped beat may be off
_LONGEST_BEAT = 1.2  # seconds, at the slowest tempo that is found
_MOST_LOOP_NOTICES = 3  # for one look, which may have hundreds of spans


def pulse(schedule: Pulse, clock: Clock, *, loop: bool = False) -> Floats:
    """Return the pulse's shape: 1 on each of its hits, with a run-up before and a fall after.

    Under `loop`, the run-up and the fall carry across the seam.
    """
    train = _train(schedule, clock)
    since, until = _looped_gaps(train, clock) if loop else train(clock.seconds)
    fall = np.exp(-since / schedule.release) if schedule.release else np.where(since < _ON_THE_BEAT, 1.0, 0.0)
    rise = np.clip(1 - until / schedule.attack, 0, 1) if schedule.attack else 0
    return np.asarray(np.maximum(fall, rise))


def followed_beats(schedule: Pulse, clock: Clock) -> Beats | None:
    """Return the beats that a pulse follows: those that are listed, or those that it asks for and finds."""
    beats = clock.beats
    if beats and (beats.listed or (isinstance(schedule.bpm, str) and not beats.why_missing())):
        return beats
    return None


def _train(schedule: Pulse, clock: Clock) -> Train:
    """Return the pulse's hits, in the clock's seconds."""
    beats = followed_beats(schedule, clock)
    if not beats and schedule.steady_bpm:
        every = USUAL_BAR if schedule.every == BAR else schedule.every
        return partial(_steady_gaps, first=schedule.delay, period=every * 60 / schedule.steady_bpm)
    if not clock.beats:
        raise OptionError('bpm = "auto" follows a sound. Give one with --audio FILE.')
    # If the sound has no beat, asking for the times raises the error that says so.
    times, every = (
        (clock.beats.downbeats, 1) if schedule.every == BAR else (clock.beats.times(), schedule.every)
    )
    times = times[np.searchsorted(times, schedule.delay - SAME_BEAT) :]
    return partial(_beat_gaps, beats=times, every=every, start=clock.beats.start + clock.since)


def _steady_gaps(seconds: Floats, *, first: float, period: float) -> tuple[Floats, Floats]:
    elapsed = seconds - first
    since = np.maximum((elapsed + ROUNDING) % period - ROUNDING, 0)
    is_early = elapsed < -ROUNDING
    return np.where(is_early, np.inf, since), np.where(is_early, -elapsed, period - since)


def _beat_gaps(seconds: Floats, *, beats: Floats, every: float, start: float) -> tuple[Floats, Floats]:
    now = start + seconds
    hits = np.r_[-np.inf, _hits_around(beats, every, now.min(), now.max()), np.inf]
    following = np.searchsorted(hits, now + _ON_THE_BEAT)
    return np.maximum(now - hits[following - 1], 0), hits[following] - now


def _hits_around(beats: Floats, every: float, begin: float, end: float) -> Floats:
    """Return the hits from one before `begin` to one after `end`. They are counted from the first beat."""
    if not len(beats):
        return beats
    last = len(beats) - 1
    before, after = np.searchsorted(beats, [begin, end + _JUST_BEFORE]) + np.array([-1, 0])
    final_hit = min(math.ceil(after / every), math.floor(last / every + ROUNDING))
    numbers = every * np.arange(max(math.floor(before / every), 0), final_hit + 1)
    whole = numbers.astype(np.intp)
    return np.asarray(beats[whole] + (numbers - whole) * (beats[np.minimum(whole + 1, last)] - beats[whole]))


def _looped_gaps(train: Train, clock: Clock) -> tuple[Floats, Floats]:
    """Return the gaps as they are when the clip plays again and again, with its first hit after its last."""

    def hits_beside(moment: float) -> tuple[float, float]:
        (since,), (until,) = train(np.array([moment]))
        return moment - since, moment + until

    length = clock.duration
    before, after = hits_beside(0)
    first = before if before >= -SAME_BEAT else after  # a cut on the beat may have missed it by a little
    if first > length - _JUST_BEFORE:
        never = np.full_like(clock.seconds, np.inf)
        return never, never
    again = first + length
    last = max(hits_beside(min(length, again) - _JUST_BEFORE)[0], first)
    previous, _ = hits_beside(last - _JUST_BEFORE)
    is_double_hit = again - last + _ON_THE_BEAT < min((last - previous) / 2, _DOUBLE_HIT)
    if is_double_hit and last > first + _ON_THE_BEAT:
        last = previous

    moments = clock.seconds % length  # the loop point is the first moment
    moments = first + (moments - first + ROUNDING) % length - ROUNDING  # from the first hit to its return
    since, until = train(moments)
    is_after_last = moments >= last - ROUNDING
    return (
        np.where(is_after_last, np.maximum(moments - last, 0), since),
        np.where(is_after_last, again - moments, until),
    )


def pulse_notices(look: Look, clock: Clock) -> list[str]:
    """Return notices of pulses that have no beat to follow, and of loops that are not whole beats long."""
    tempos = {one.bpm: one for one in look.schedules if isinstance(one, Pulse) and one.amplitude}.values()
    notices = [_missing_beat_notice(one, clock) for one in tempos if isinstance(one.bpm, str)]
    if look.loop:
        loops = (
            _loop_notice(one, own, is_span=bool(clock.spans)) for _, own in clock.pieces() for one in tempos
        )
        notices += list(dict.fromkeys(filter(None, loops)))[:_MOST_LOOP_NOTICES]
    return list(filter(None, notices))


def _missing_beat_notice(schedule: Pulse, clock: Clock) -> str:
    if not schedule.steady_bpm:
        return ""
    if not (beats := followed_beats(schedule, clock)):
        cause = clock.beats.why_missing() if clock.beats else "There is no sound to follow"
        return (
            f"{cause}, so the pulses keep to {schedule.steady_bpm:g} BPM. "
            "Give a song with --audio FILE, or a tempo with --set bpm=N."
        )
    if beats.listed or any(_has_beat(beats, own) for _, own in clock.pieces()):
        return ""
    return (
        "The sound has no beat while the look shows, so nothing pulses there. "
        f"For a steady pulse, add --set bpm={schedule.steady_bpm:g}."
    )


def _has_beat(beats: Beats, clock: Clock) -> bool:
    start = beats.start + clock.since
    first, last = np.searchsorted(
        beats.times(), [start - _LONGEST_BEAT, start + clock.duration + _LONGEST_BEAT]
    )
    return bool(first < last)


def _loop_notice(schedule: Pulse, clock: Clock, *, is_span: bool) -> str:
    """Return a notice if the clock does not last a whole number of beats, and otherwise an empty text."""
    steps = len(clock.seconds) - 1  # the last frame does not count, since a cut may have shortened it
    frame = float(clock.seconds[-1]) / steps if steps else clock.duration
    tolerance = frame / 2 + _ON_THE_BEAT
    if beats := followed_beats(schedule, clock):
        grid = _beat_grid(beats, clock)
        if grid is None:
            return ""
        seconds, counts = grid
        tolerance += _BEAT_JITTER
    elif schedule.steady_bpm:
        counts = np.array([0, clock.duration * schedule.steady_bpm / 60 + 1])
        seconds = counts * 60 / schedule.steady_bpm
    else:
        return ""

    count = float(np.interp(clock.duration, seconds, counts))
    nearest, shorter = np.interp([max(round(count), 1), math.floor(count)], counts, seconds)
    if abs(nearest - clock.duration) <= tolerance:
        return ""
    advice = "make the span {} s long" if is_span else "give --duration {}"
    notice = (
        f"The loop of {clock.duration:.6g} s lasts {count:.2f} beats, so its pulses stumble at the seam. "
        f"For a whole number of beats, {advice.format(_typed_length(nearest, frame))}"
    )
    if nearest > clock.duration and shorter >= frame:
        return f"{notice}, or {_typed_length(shorter, frame)} if it cannot be longer."
    return f"{notice}."


def _beat_grid(beats: Beats, clock: Clock) -> tuple[Floats, Floats] | None:
    """Return moments around the clock's, and the beats from its start to each. None if there are too few.

    The count goes on at the usual tempo through a rest, and beyond the first beat and the last.
    """
    start, times = beats.start + clock.since, beats.times()
    first, last = np.searchsorted(times, [start, start + clock.duration])
    seconds = times[max(first - 1, 0) : last + 2] - start
    if first == last or len(seconds) < 2:
        return None
    steps = np.diff(seconds)
    counts = np.r_[0, np.cumsum(np.maximum(np.round(steps / np.median(steps)), 1))]
    beyond = clock.duration + 2 * steps.max()
    extra = beyond * counts[-1] / (seconds[-1] - seconds[0])
    seconds = np.r_[seconds[0] - beyond, seconds, seconds[-1] + beyond]
    counts = np.r_[-extra, counts, counts[-1] + extra]
    return seconds, counts - np.interp(0, seconds, counts)


def _typed_length(seconds: float, frame: float) -> str:
    """Format the nearest whole number of frames. It is rounded down, or a cut would take one frame more."""
    milliseconds = math.floor(1000 * round(seconds / frame) * frame + _ON_THE_BEAT)
    return str(milliseconds / 1000).removesuffix(".0")
