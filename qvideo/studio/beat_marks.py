"""The beats and bars that the timeline marks: the song's, or those of a cue that keeps its own tempo."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from qvideo.errors import QVideoError
from qvideo.look.look import Look
from qvideo.look.schedules import Pulse
from qvideo.motion.clock import USUAL_BAR, Clock, Floats
from qvideo.motion.pulses import followed_beats


@dataclass(frozen=True)
class BeatMarks:
    times: Floats = field(default_factory=lambda: np.empty(0))  # the clip's seconds
    starts_bar: NDArray[np.bool_] = field(default_factory=lambda: np.empty(0, np.bool_))

    def between(self, begin: float, end: float) -> BeatMarks:
        is_inside = (begin <= self.times) & (self.times < end)
        return BeatMarks(self.times[is_inside], self.starts_bar[is_inside])


def song_marks(clock: Clock) -> BeatMarks:
    """Find the beats of the sound, or take the listed ones. A sound with no beat has no marks."""
    with suppress(QVideoError):
        if beats := clock.beats:
            return BeatMarks(beats.times() - beats.start, beats.places() == 1).between(0, clock.duration)
    return BeatMarks()


def marks_for(look: Look, clock: Clock, song: BeatMarks) -> BeatMarks:
    """Return the song's marks. If the look pulses at a steady tempo, that replaces them in its spans."""
    pulses = (one for one in look.schedules if isinstance(one, Pulse) and one.amplitude)
    pulse = clock.counting.with_lengths(next(pulses, None))
    if not (pulse and pulse.steady_bpm) or followed_beats(pulse, clock):
        return song
    step, parts, until = 60 / pulse.steady_bpm, [], 0.0
    for _, own in clock.pieces():
        first = max(math.ceil(-pulse.delay / step), 0)  # a negative delay puts beats before the span
        counts = np.arange(first, math.ceil((own.duration - pulse.delay) / step))
        steady = BeatMarks(own.since + pulse.delay + counts * step, counts % USUAL_BAR == 0)
        parts += [song.between(until, own.since), steady]
        until = own.since + own.duration
    parts.append(song.between(until, math.inf))
    return BeatMarks(
        np.concatenate([part.times for part in parts]), np.concatenate([part.starts_bar for part in parts])
    )
