"""A clip: the selected frames of a source, with their times and their sound.

A clip can also loop those frames (`--repeat`), or show them at another rate (`--rate`).
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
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
class FrameMap:
    """The source frame that each frame of a clip shows, and its time."""

    frames: Ints  # indices into the source's timeline
    times: Timeline  # one entry for each of `frames`, with tick 0 at the clip's start


@dataclass(frozen=True, kw_only=True)
class Clip:
    """A piece of a source's timeline, and the way it is shown. The clip's own frames count from 0."""

    source: Source
    timeline: Timeline
    first: int  # the piece is the timeline's frames from `first` up to `last`
    last: int
    start: float  # the seconds of the timeline at which the clip starts
    piece_length: float  # the seconds of the source that are shown, once or several times
    frame_map: FrameMap
    selection: Selection  # with its timecodes converted to seconds
    counting: Counting
    matte: Clip | None = None  # the same clip, with the matte's source, timeline and frames

    def __len__(self) -> int:
        return len(self.frame_map.frames)

    @property
    def origin(self) -> float:
        """The source's own time at the clip's start."""
        return float(self.timeline.origin) + self.start

    @cached_property
    def seconds(self) -> NDArray[np.float64]:
        """The start time of each frame, followed by the end time of the last."""
        return self.frame_map.times.seconds

    @property
    def source_seconds(self) -> NDArray[np.float64]:
        """The time of the source frame that each frame shows, on the same clock as `--start`."""
        return self.timeline.seconds[self.frame_map.frames]

    @property
    def asked_length(self) -> float:
        """The seconds from the clip's start to the selection's end, which may lie past the picture's end."""
        if self.selection.duration is None:
            return math.inf
        if self.selection.repeat:
            return self.selection.duration
        return (self.selection.start or 0) + self.selection.duration - self.start

    @property
    def plays(self) -> int:
        """The number of times that a player shows the clip in a row.

        A cut from a looping animation counts as playing once, since its end does not lead into its start.
        """
        if self.source.plays is None or self.last - self.first < len(self.timeline) or self.selection.repeat:
            return 1
        return self.source.plays

    @cached_property
    def keys(self) -> Ints:
        """The clip's frames at which decoding can start without repeating work for earlier frames."""
        frames = self.frame_map.frames
        groups = np.searchsorted(self.timeline.keys, frames, "right")
        return np.r_[0, np.flatnonzero((np.diff(groups) > 0) | (np.diff(frames) < 0)) + 1]

    def key_before(self, frame: int) -> int:
        return int(self.keys[np.searchsorted(self.keys, frame, "right") - 1])

    def runs(self, first: int, last: int) -> list[Run]:
        """Return the runs that deliver these frames of the clip: one for each pass through the source."""
        restarts = first + 1 + np.flatnonzero(np.diff(self.frame_map.frames[first:last]) < 0)
        return [self._run_with_counts(*ends) for ends in pairwise([first, *restarts.tolist(), last])]

    def run_of(self, first: int, last: int) -> Run:
        """Return the run that delivers these frames of the source's timeline, once each."""
        context = 1 if self.source.interlaced else 0  # the deinterlacer looks one frame back
        return self.timeline.run(first, last, context=context)

    def _run_with_counts(self, first: int, last: int) -> Run:
        frames = self.frame_map.frames[first:last]
        run = self.run_of(int(frames[0]), int(frames[-1]) + 1)
        if self.matte:
            run = replace(run, matte=(self.matte.source, self.matte._run_with_counts(first, last)))
        counts = np.bincount(frames - frames[0])
        return run if (counts == 1).all() else replace(run, counts=counts)

    @cached_property
    def sound(self) -> Sound:
        """The clip's sound: the source's own, or that of the `--audio` file.

        Unless `--audio-start` is given, that file starts when the source does, so a cut applies to both.
        """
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


def loop_frames(once: FrameMap, length: float, path: Path) -> FrameMap:
    """Repeat the frames for `length` seconds. The first frame of `once` must be at tick 0."""
    ticks, rate = once.times.ticks, once.times.rate
    rounds, rest = divmod(max((length - TIME_ROUNDING) * rate, 1), ticks[-1])
    count = int(rounds) * len(once.frames) + int(np.searchsorted(ticks, rest))
    refuse_too_long(path, count)
    passes, indices = np.divmod(np.arange(count + 1), len(once.frames))
    return FrameMap(once.frames[indices[:-1]], replace(once.times, ticks=passes * ticks[-1] + ticks[indices]))


def trim_last_frame(frame_map: FrameMap, seconds: float) -> FrameMap:
    """Shorten the last frame, if it would still show after `seconds`."""
    ticks = frame_map.times.ticks.copy()
    ticks[-1] = np.clip(round(seconds * frame_map.times.rate), ticks[-2] + 1, ticks[-1])
    return replace(frame_map, times=replace(frame_map.times, ticks=ticks))


def change_rate(frame_map: FrameMap, fps: Fraction, longest: float, path: Path) -> FrameMap:
    """Change to a constant frame rate, for at most `longest` seconds.

    Frames are dropped or repeated, and never blended.
    """
    seconds = frame_map.times.seconds
    count = max(1, math.floor((min(seconds[-1], longest) + TIME_ROUNDING) * fps + Fraction(1, 2)))
    refuse_too_long(path, count)
    times = replace(steady_timeline(count, fps), fps=fps)
    # Look ahead a little, so that a slightly late frame is not dropped when the two rates are alike.
    lookahead = max(
        min(float(1 / fps), float(np.median(np.diff(seconds)))) / 2 - TIME_ROUNDING, TIME_ROUNDING
    )
    indices = np.searchsorted(seconds[:-1], times.seconds[:-1] + lookahead, "right") - 1
    return FrameMap(frame_map.frames[np.maximum(indices, 0)], times)


def refuse_too_long(path: Path, count: int) -> None:
    if count > MAX_FRAMES:
        raise TooLargeError(
            f"{path}: would be {count:,} frames, over the limit of {MAX_FRAMES:,}. Give a shorter --duration."
        )
