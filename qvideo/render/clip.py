"""The frames of a source that a piece of work is about, and the effect along them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np

from qvideo.errors import InputError, OptionError, TooLargeError
from qvideo.kernel import buffers
from qvideo.media.read.probe import probe, probe_sound
from qvideo.media.read.scan import with_timeline
from qvideo.media.source import Sound, Source
from qvideo.media.spelling import clock_time
from qvideo.media.timeline import DEFAULT_FPS, Run, Timeline, steady_timeline
from qvideo.motion.clock import Clock, Floats
from qvideo.motion.geometry import Motion
from qvideo.motion.tensor import MAX_FRAMES
from qvideo.render.effect import Effect
from qvideo.render.framing import pixel_maps
from qvideo.render.options import Options
from qvideo.watch import Watch

T = TypeVar("T")

_ROUNDING = 0.0006  # seconds: a container's millisecond rounding must not move a frame across a cut


@dataclass(frozen=True)
class Clip:
    source: Source
    timeline: Timeline
    first: int
    last: int
    zero: int  # the timeline's tick at which the clip starts
    options: Options
    watch: Watch

    def __len__(self) -> int:
        return self.last - self.first

    @property
    def cut(self) -> bool:
        return bool(self.options.start or self.options.duration)

    @property
    def origin(self) -> float:
        """The source's own time at the clip's start."""
        return float(self.timeline.origin + Fraction(self.zero, self.timeline.rate))

    @cached_property
    def seconds(self) -> Floats:
        """Each frame's start, and the last one's end."""
        return (self.timeline.ticks[self.first : self.last + 1] - self.zero) / self.timeline.rate

    def run(self, first: int, last: int) -> Run:
        """The deinterlacer looks one frame back."""
        return self.timeline.run(self.first + first, self.first + last, context=self.source.interlaced)

    @cached_property
    def sound(self) -> Sound:
        """A file given as audio starts with the source, so a cut takes the same moment from both."""
        if self.options.audio:
            track = probe_sound(self.options.audio)[0]
            return Sound(self.options.audio, (track,), track.start + self.zero / self.timeline.rate, True)
        tracks = tuple(track for track in self.source.tracks if track.kind == "audio")
        return Sound(self.source.path, tracks, self.origin, self.cut, self.timeline.jumps)

    @cached_property
    def clock(self) -> Clock:
        seconds = self.seconds - self.seconds[0]
        frames = np.arange(len(self), dtype=np.float64)
        if step := self.timeline.steady_step(self.first, self.last):
            return Clock(frames * step, frames, len(self) * step, lambda: self._levels)
        return Clock(seconds[:-1], seconds[:-1] / seconds[-2] * frames[-1], seconds[-1], lambda: self._levels)

    @cached_property
    def _levels(self) -> dict[str, Floats]:
        sound, start = self.sound, self.sound.origin + self.seconds[0]
        track = next((track for track in sound.tracks if track.codec), None)
        return sound_levels(
            sound.path, track.index if track else None, start, self.clock.duration, self.watch
        )

    def effect(self, options: Options, *, sdr: bool) -> tuple[Effect, Motion]:
        look, picture = options.look, self.source.picture
        motion = options.motion(self.clock)
        effect = Effect(
            pixel_maps(motion, look, picture),
            motion.colour,
            tuple(look.schedules["colour"]["axis"]),
            look.settings["edge"],
            look.settings["sampling"],
            look.settings["mix"],
            picture.colour if sdr and picture.colour.hdr else None,
        )
        return effect, motion


def sound_levels(
    path: Path, track: int | None, start: float, length: float, watch: Watch
) -> dict[str, Floats]:
    from qvideo.media.read.sound import samples
    from qvideo.motion.sound import SAMPLE_RATE, band_levels

    levels = None if track is None else band_levels(samples(path, track, start, length, SAMPLE_RATE, watch))
    if levels is None:
        state = "has no sound track, so it is silent" if track is None else "is silent"
        raise InputError(f"{path}: {state}, and this preset follows the sound. Give music with --audio FILE.")
    return levels


def with_clip(
    path: Path,
    options: Options,
    watch: Watch,
    use: Callable[[Clip], T],
    adapt: Callable[[Source], Source] | None = None,
) -> T:
    """Call `use` with the clip that the options pick. It is called again if the timeline proves wrong."""
    source = probe(path, options.stream)
    source = adapt(source) if adapt else source
    try:
        return with_timeline(
            source,
            lambda timeline: use(_pick(source, timeline, options, watch)),
            watch,
            options.fps,
            options.salvage,
        )
    finally:
        buffers.release()


def _pick(source: Source, timeline: Timeline, options: Options, watch: Watch) -> Clip:
    start, duration = options.start or 0.0, options.duration
    if timeline.still:
        fps = options.fps or DEFAULT_FPS
        if duration is None and options.audio:
            duration = (probe_sound(options.audio)[1] or 0) - start
        count = max(1, math.ceil((start + (duration or 0) - _ROUNDING) * fps))
        _refuse_too_long(source, count)
        timeline = replace(steady_timeline(count, fps, still=True), missing=timeline.missing)
    seconds = timeline.seconds
    end = math.inf if options.duration is None else start + options.duration
    first, last = np.searchsorted(seconds[:-1], [start - _ROUNDING, max(end - _ROUNDING, 1e-9)]).tolist()
    if first == last and first and start < seconds[-1] - _ROUNDING:
        first -= 1  # the cut lies within one frame
    if first >= last:
        raise OptionError(
            f"{source.path}: has no frame there: its picture runs from {clock_time(seconds[0])} to "
            f"{clock_time(seconds[-1])}. Change --start or --duration."
        )
    _refuse_too_long(source, last - first)
    zero = int(timeline.ticks[first]) if first else min(round(start * timeline.rate), int(timeline.ticks[0]))
    return Clip(source, timeline, first, last, zero, options, watch)


def _refuse_too_long(source: Source, count: int) -> None:
    if count > MAX_FRAMES:
        raise TooLargeError(
            f"{source.path}: would be {count:,} frames, over the limit of {MAX_FRAMES:,}. "
            "Give a shorter --duration."
        )
