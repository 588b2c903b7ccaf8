"""A clip: the frames of a source that a piece of work is about, with their times and their sound."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qvideo.media.read.retiming import Showing
from qvideo.media.read.selection import Selection
from qvideo.media.read.songs import probe_sound
from qvideo.media.source import Sound, Source
from qvideo.media.timeline import Ints, Run, Timeline
from qvideo.timecode import Counting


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
