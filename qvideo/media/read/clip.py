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
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from qvideo.errors import DamagedError, OptionError
from qvideo.kernel import buffers
from qvideo.media.read.probe import probe, probe_sound
from qvideo.media.read.rates import nominal_rate
from qvideo.media.read.retiming import Showing, at_rate, refuse_too_long, repeated
from qvideo.media.read.scan import timelines
from qvideo.media.read.selection import Selection
from qvideo.media.read.survey import survey
from qvideo.media.source import Sound, Source
from qvideo.media.spelling import clock_time
from qvideo.media.timeline import DEFAULT_FPS, TIME_ROUNDING, Ints, Run, Timeline, steady_timeline
from qvideo.threads import result_of
from qvideo.timecode import Counting
from qvideo.watch import Watch

_MOST_PADDING = 0.1  # seconds
_SHORTEST_CUT = 1e-9  # seconds: it still holds the frame at time 0


@dataclass(frozen=True, kw_only=True)
class Clip:
    """A piece of a source's timeline, and how it is shown. Its own frames count from 0."""

    source: Source
    timeline: Timeline
    first: int
    last: int
    start: float  # the seconds of the timeline at which the clip starts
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
    def piece_length(self) -> float:
        """The seconds of the source that are shown, once or several times."""
        return float(self.timeline.ticks[self.last] - self.timeline.ticks[self.first]) / self.timeline.rate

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

    def runs(self, first: int, last: int) -> list[Run]:
        """What delivers these frames: a run for each pass through the source."""
        frames = self.showing.frames[first:last]
        return list(map(self._run, np.split(frames, np.flatnonzero(np.diff(frames) < 0) + 1)))

    def _run(self, frames: Ints) -> Run:
        context = 1 if self.source.interlaced else 0  # the deinterlacer looks one frame back
        run = self.timeline.run(int(frames[0]), int(frames[-1]) + 1, context=context)
        counts = np.bincount(frames - frames[0])
        return run if (counts == 1).all() else replace(run, counts=counts)

    @cached_property
    def sound(self) -> Sound:
        """Unless told where to start, a file given as audio starts with the source: a cut is of both."""
        selection = self.selection
        if selection.audio:
            sound, _ = probe_sound(selection.audio)
            skipped = _audio_start(selection) if selection.repeat else selection.audio_start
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
        yield pick(source, timeline, selection, watch)


def changed_while_read(path: Path) -> DamagedError:
    """For when even the last reading proved wrong."""
    return DamagedError(f"{path}: gave other frames on a second reading. If it is still being written, wait.")


def pick(source: Source, timeline: Timeline, selection: Selection, watch: Watch) -> Clip:
    if timeline.still:
        source = replace(source, plays=None)  # a GIF of one frame says nothing of how its clip should loop
        selection = replace(selection, fps=selection.rate or selection.fps, rate=None, repeat=False)
        timeline = replace(timeline, fps=selection.fps or DEFAULT_FPS)
    counting = Counting(nominal_rate(timeline), source.timecode, str(source.path))
    selection = selection.in_seconds(counting)
    if selection.audio and selection.audio_start:
        _audio_left(selection.audio, selection.audio_start, watch)
    if timeline.still:
        timeline = replace(_held(source, selection, watch), missing=timeline.missing)

    first, last = _frames_within(source, timeline, selection)
    refuse_too_long(source.path, last - first)
    zero = int(timeline.ticks[first])
    if first == 0 and not selection.repeat:  # the picture may begin later than the clip
        zero = min(round((selection.start or 0) * timeline.rate), zero)
    ticks = timeline.ticks[first : last + 1] - zero
    times = Timeline(ticks, timeline.rate, precision=timeline.precision, fps=timeline.fps)
    showing = Showing(np.arange(first, last), times)
    length = _length_to_fill(selection, watch) if selection.repeat else selection.duration
    if length and selection.repeat:
        showing = repeated(showing, length, source.path)
    if selection.rate:
        showing = at_rate(showing, selection.rate, length or math.inf, source.path)
    return Clip(
        source=source,
        timeline=timeline,
        first=first,
        last=last,
        start=zero / timeline.rate,
        showing=showing,
        selection=selection,
        counting=counting,
    )


def _frames_within(source: Source, timeline: Timeline, selection: Selection) -> tuple[int, int]:
    seconds, start = timeline.seconds, selection.start or 0.0
    end = math.inf if selection.duration is None or selection.repeat else start + selection.duration
    limits = [start - TIME_ROUNDING, max(end - TIME_ROUNDING, _SHORTEST_CUT)]
    first, last = np.searchsorted(seconds[:-1], limits).tolist()
    if 0 < first == last and start < seconds[-1] - TIME_ROUNDING:
        first -= 1  # the cut lies within one frame
    if first >= last:
        raise OptionError(
            f"{source.path}: has no frame there: its picture runs from {clock_time(seconds[0])} to "
            f"{clock_time(seconds[-1])}. Change --start or --duration."
        )
    return first, last


def _held(source: Source, selection: Selection, watch: Watch) -> Timeline:
    """A still, shown until the selection or its sound ends."""
    end, fps = (selection.start or 0.0) + _length_to_fill(selection, watch), selection.fps or DEFAULT_FPS
    count = max(1, math.ceil((end - TIME_ROUNDING) * fps))
    refuse_too_long(source.path, count)
    return steady_timeline(count, fps, still=True)


def _length_to_fill(selection: Selection, watch: Watch) -> float:
    if selection.duration is None and selection.audio:
        return _audio_left(selection.audio, _audio_start(selection), watch)
    return selection.duration or 0.0


def _audio_start(selection: Selection) -> float:
    return (selection.start or 0.0) if selection.audio_start is None else selection.audio_start


def _audio_left(audio: Path, start: float, watch: Watch) -> float:
    length = _length_of(audio, watch)
    if start >= length:
        raise OptionError(
            f"{audio}: ends at {clock_time(length)}, so nothing of it is left from {clock_time(start)} on. "
            "Give an earlier --audio-start."
        )
    return length - start


def _length_of(audio: Path, watch: Watch) -> float:
    """The header knows of an encoder's padding, but for some MP3 and AAC files it only guesses."""
    sound, stated = probe_sound(audio)
    (found,) = survey(sound, 0, math.inf, watch).values()
    return stated if stated and abs(stated - found.end) < _MOST_PADDING else found.end
