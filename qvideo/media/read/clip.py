"""Opening a source, and picking the frames that a piece of work is about.

A clip's timeline is at first only predicted from its packets, so all work on a clip is a short loop:

    with open_source(path) as source:
        for clip in readings(source, selection, watch):
            with suppress(Mispredicted):
                return work(clip)
    raise changed_while_read(path)
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from qvideo.errors import DamagedError, OptionError, TooLargeError
from qvideo.kernel import buffers
from qvideo.media.read.probe import probe, probe_sound
from qvideo.media.read.scan import timelines
from qvideo.media.read.selection import Selection
from qvideo.media.read.survey import survey
from qvideo.media.source import Sound, Source
from qvideo.media.spelling import clock_time
from qvideo.media.timeline import DEFAULT_FPS, MAX_FRAMES, Run, Timeline, steady_timeline
from qvideo.threads import result_of
from qvideo.watch import Watch

TIME_ROUNDING = 0.0006  # seconds: a container's millisecond rounding must not move a frame across a cut

_MOST_PADDING = 0.1  # seconds
_SHORTEST_CUT = 1e-9  # seconds: it still holds the frame at time 0


@dataclass(frozen=True)
class Clip:
    source: Source
    timeline: Timeline
    first: int
    last: int
    zero: int  # the timeline's tick at which the clip starts
    selection: Selection

    def __len__(self) -> int:
        return self.last - self.first

    @property
    def origin(self) -> float:
        """The source's own time at the clip's start."""
        return float(self.timeline.origin + Fraction(self.zero, self.timeline.rate))

    @cached_property
    def seconds(self) -> NDArray[np.float64]:
        """Each frame's start, and the last one's end."""
        return (self.timeline.ticks[self.first : self.last + 1] - self.zero) / self.timeline.rate

    @property
    def asked_length(self) -> float:
        """The seconds from its start to where the selection ends, which may lie past the picture's end."""
        if self.selection.duration is None:
            return math.inf
        return (self.selection.start or 0) + self.selection.duration - self.zero / self.timeline.rate

    @property
    def plays(self) -> int:
        """How often a player shows these frames in a row. A cut from an animation has no seam of its own."""
        if self.source.plays is None or len(self) < len(self.timeline):
            return 1
        return self.source.plays

    def run(self, first: int, last: int) -> Run:
        context = 1 if self.source.interlaced else 0  # the deinterlacer looks one frame back
        return self.timeline.run(self.first + first, self.first + last, context=context)

    @cached_property
    def sound(self) -> Sound:
        """A file given as audio starts with the source, so a cut takes the same moment from both."""
        if audio := self.selection.audio:
            sound, _ = probe_sound(audio)
            return replace(sound, origin=sound.origin + self.zero / self.timeline.rate)
        tracks = tuple(track for track in self.source.tracks if track.kind == "audio")
        return Sound(
            self.source.path,
            tracks,
            self.origin,
            cut=self.selection.is_cut,
            format=self.source.format,
            jumps=self.timeline.jumps,
        )


@contextmanager
def open_source(
    path: Path, stream: int | None = None, probing: Future[Source] | None = None
) -> Iterator[Source]:
    """At the end, the memory that its frames took goes back to the system."""
    try:
        yield result_of(probing) if probing else probe(path, stream)
    finally:
        buffers.release()


def readings(source: Source, selection: Selection, watch: Watch) -> Iterator[Clip]:
    """The clip as it is predicted; and, if decoding that raised Mispredicted, as it is verified."""
    for timeline in timelines(source, selection, watch):
        yield _pick(source, timeline, selection, watch)


def changed_while_read(path: Path) -> DamagedError:
    """For when even the last reading proved wrong."""
    return DamagedError(f"{path}: gave other frames on a second reading. If it is still being written, wait.")


def _pick(source: Source, timeline: Timeline, selection: Selection, watch: Watch) -> Clip:
    if timeline.still:
        source = replace(source, plays=None)  # a GIF of one frame says nothing of how its clip should loop
        timeline = replace(_held(source, selection, watch), missing=timeline.missing)
    seconds, start = timeline.seconds, selection.start or 0.0
    end = math.inf if selection.duration is None else start + selection.duration
    limits = [start - TIME_ROUNDING, max(end - TIME_ROUNDING, _SHORTEST_CUT)]
    first, last = np.searchsorted(seconds[:-1], limits).tolist()
    if 0 < first == last and start < seconds[-1] - TIME_ROUNDING:
        first -= 1  # the cut lies within one frame
    if first >= last:
        raise OptionError(
            f"{source.path}: has no frame there: its picture runs from {clock_time(seconds[0])} to "
            f"{clock_time(seconds[-1])}. Change --start or --duration."
        )
    _refuse_too_long(source, last - first)
    zero = int(timeline.ticks[first])
    if first == 0:  # the picture may begin later than the clip
        zero = min(round(start * timeline.rate), zero)
    return Clip(source, timeline, first, last, zero, selection)


def _held(source: Source, selection: Selection, watch: Watch) -> Timeline:
    """A still, shown until the selection or its sound ends."""
    start, duration, fps = selection.start or 0.0, selection.duration, selection.fps or DEFAULT_FPS
    if duration is None and selection.audio:
        duration = _length_of(selection.audio, watch) - start
    count = max(1, math.ceil((start + (duration or 0) - TIME_ROUNDING) * fps))
    _refuse_too_long(source, count)
    return steady_timeline(count, fps, still=True)


def _length_of(audio: Path, watch: Watch) -> float:
    """The header knows of an encoder's padding, but for some MP3 and AAC files it only guesses."""
    sound, stated = probe_sound(audio)
    (found,) = survey(sound, 0, math.inf, watch).values()
    return stated if stated and abs(stated - found.end) < _MOST_PADDING else found.end


def _refuse_too_long(source: Source, count: int) -> None:
    if count > MAX_FRAMES:
        raise TooLargeError(
            f"{source.path}: would be {count:,} frames, over the limit of {MAX_FRAMES:,}. "
            "Give a shorter --duration."
        )
