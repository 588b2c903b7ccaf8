"""Showing a source's frames again and again, or at another rate."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import numpy as np

from qvideo.errors import TooLargeError
from qvideo.media.limits import MAX_FRAMES
from qvideo.media.timeline import TIME_ROUNDING, Ints, Timeline, steady_timeline


@dataclass(frozen=True)
class Showing:
    """Which frames of a source are shown, and when."""

    frames: Ints  # places in the source's timeline
    times: Timeline  # one frame for each of them, with tick 0 at the clip's start


def repeated(once: Showing, length: float, path: Path) -> Showing:
    """For `length` seconds. The first frame of `once` is at tick 0."""
    ticks, rate = once.times.ticks, once.times.rate
    rounds, rest = divmod(max((length - TIME_ROUNDING) * rate, 1), ticks[-1])
    count = int(rounds) * len(once.frames) + int(np.searchsorted(ticks, rest))
    refuse_too_long(path, count)
    passes, places = np.divmod(np.arange(count + 1), len(once.frames))
    return Showing(once.frames[places[:-1]], replace(once.times, ticks=passes * ticks[-1] + ticks[places]))


def ending_by(showing: Showing, seconds: float) -> Showing:
    """Shorten the last frame, if it would show for longer."""
    ticks = showing.times.ticks.copy()
    ticks[-1] = np.clip(round(seconds * showing.times.rate), ticks[-2] + 1, ticks[-1])
    return replace(showing, times=replace(showing.times, ticks=ticks))


def at_rate(showing: Showing, fps: Fraction, longest: float, path: Path) -> Showing:
    """Frames are left out or shown twice, and never blended. It lasts `longest` seconds at most."""
    seconds = showing.times.seconds
    count = max(1, math.floor((min(seconds[-1], longest) + TIME_ROUNDING) * fps + Fraction(1, 2)))
    refuse_too_long(path, count)
    times = replace(steady_timeline(count, fps), fps=fps)
    # Looking a little ahead keeps a frame that is a little late, where the two rates are alike.
    ahead = max(min(float(1 / fps), float(np.median(np.diff(seconds)))) / 2 - TIME_ROUNDING, TIME_ROUNDING)
    places = np.searchsorted(seconds[:-1], times.seconds[:-1] + ahead, "right") - 1
    return Showing(showing.frames[np.maximum(places, 0)], times)


def refuse_too_long(path: Path, count: int) -> None:
    if count > MAX_FRAMES:
        raise TooLargeError(
            f"{path}: would be {count:,} frames, over the limit of {MAX_FRAMES:,}. Give a shorter --duration."
        )
