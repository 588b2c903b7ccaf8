"""Showing a source's frames again and again, or at another rate.

A clip: the frames of a source that a piece of work is about, with their times and their sound.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from qvideo.errors import TooLargeError
from qvideo.media.limits import MAX_FRAMES
from qvideo.media.read.selection import Selection
from qvideo.media.read.sound import probe_sound
from qvideo.media.source import Sound, Source
from qvideo.media.timeline import TIME_ROUNDING, Ints, Run, Timeline, steady_timeline
from qvideo.timecode import Counting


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


@dataclass(frozen=True, kw_only=True)
class Clip:
    """A piece of a source's timeline, and how it is shown. Its own frames count from 0."""

    source: Source
    timeline: Timeline
    first: int
    last: int
    start: float  # the seconds of the timeline at which the clip starts
    piece_length: float  # the seconds of the source that are shown, once or several times
    showing: Showing
    selection: Selection  # in seconds
    counting: Counting

    def __len__(self) -> int:
        return len(self.showing.frames)

    @property
    def origin(self) -> float:
        """The source's own time at the clip's start."""
        return float(self.timeline.origin) + self.start

    @cached_property
    def seconds(self) -> NDArray[np.float64]:
        """Each frame's start, and the last one's end."""
        return self.showing.times.seconds

    @property
    def asked_length(self) -> float:
        """The seconds from its start to where the selection ends, which may lie past the picture's end."""
        if self.selection.duration is None:
            return math.inf
        if self.selection.repeat:
            return self.selection.duration
        return (self.selection.start or 0) + self.selection.duration - self.start

    @property
    def plays(self) -> int:
        """How often a player shows these frames in a row. A cut from an animation has no seam of its own."""
        if self.source.plays is None or self.last - self.first < len(self.timeline) or self.selection.repeat:
            return 1
        return self.source.plays

    @cached_property
    def keys(self) -> Ints:
        """The frames at which decoding can start without doing again what was done for the frame before."""
        frames = self.showing.frames
        groups = np.searchsorted(self.timeline.keys, frames, "right")
        return np.r_[0, np.flatnonzero((np.diff(groups) > 0) | (np.diff(frames) < 0)) + 1]

    def key_before(self, frame: int) -> int:
        return int(self.keys[np.searchsorted(self.keys, frame, "right") - 1])

    def runs(self, first: int, last: int) -> list[Run]:
        """What delivers these frames: a run for each pass through the source."""
        frames = self.showing.frames[first:last]
        return list(map(self._run, np.split(frames, np.flatnonzero(np.diff(frames) < 0) + 1)))

    def run_of(self, first: int, last: int) -> Run:
        """What delivers these frames of the timeline, each once."""
        context = 1 if self.source.interlaced else 0  # the deinterlacer looks one frame back
        return self.timeline.run(first, last, context=context)

    def _run(self, frames: Ints) -> Run:
        run = self.run_of(int(frames[0]), int(frames[-1]) + 1)
        counts = np.bincount(frames - frames[0])
        return run if (counts == 1).all() else replace(run, counts=counts)

    @cached_property
    def sound(self) -> Sound:
        """Unless told where to start, a file given as audio starts with the source: a cut is of both."""
        selection = self.selection
        if selection.audio:
            sound, _ = probe_sound(selection.audio)
            skipped = selection.place_in_audio if selection.repeat else selection.audio_start
            return replace(sound, origin=sound.origin + (self.start if skipped is None else skipped))
        tracks = tuple(track for track in self.source.tracks if track.kind == "audio")
        return Sound(
            self.source.path,
            tracks,
            self.origin,
            cut=selection.is_cut,
            format=self.source.format,
            jumps=self.timeline.jumps,
            period=self.piece_length if selection.repeat else None,
        )
