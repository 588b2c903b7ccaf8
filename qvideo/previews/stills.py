"""Single frames of a render, reached by seeking. They go through the render's own effect at full size."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np
from PIL import Image

from qvideo import machine
from qvideo.effect.effect import Effect
from qvideo.errors import OptionError
from qvideo.look.look import CHANNELS
from qvideo.look.values import Number, Seconds
from qvideo.media.colour import SDR
from qvideo.media.image import to_image
from qvideo.media.read.clip import TIME_ROUNDING, Clip, changed_while_read, open_source, readings
from qvideo.media.read.decode import Mispredicted, decode_run
from qvideo.media.spelling import clock_time
from qvideo.media.tonemap import tone_map
from qvideo.motion.geometry import motion_for
from qvideo.motion.timing import clock_of
from qvideo.options.declared import Options
from qvideo.options.readers import read_option
from qvideo.watch import Watch

_MOST_MOMENTS = 24
_LEAST_SIZE, _MOST_SIZE = 16, 4096
_FIRST_MOMENT, _SPACING_SHORTFALL = 0.4, 0.3  # in spaces between moments
_MOST_SHIFT = 0.25  # likewise
_NEAR = 30  # frames after a keyframe that are cheap enough to decode


@dataclass(frozen=True)
class Row:
    name: str
    images: list[Image.Image]
    angles: list[list[float]]


@dataclass(frozen=True)
class Stills:
    frames: list[int]
    seconds: list[float]
    rows: list[Row]  # the source, then each look


def render_stills(
    path: Path, looks: list[Options], moments: int, at: Sequence[float | str], size: int
) -> Stills:
    """The looks differ only in their presets."""
    read_option("moments", Number(1, _MOST_MOMENTS), len(at) or moments)
    read_option("size", Number(_LEAST_SIZE, _MOST_SIZE), size)
    times = [read_option("at", Seconds(), time) for time in at]
    names, watch = [options.look.name for options in looks], Watch()  # a slip in a preset is told first
    with open_source(path, looks[0].stream) as source:
        for clip in readings(source.over_black(), looks[0].selection, watch):
            frames = _frames_at(clip, times) if times else _spread(clip, moments)
            with suppress(Mispredicted):
                return _stills(clip, looks, names, frames, size, watch)
    raise changed_while_read(path)


def _stills(
    clip: Clip, looks: list[Options], names: list[str], frames: list[int], size: int, watch: Watch
) -> Stills:
    clock, effects = clock_of(clip, watch), []
    rows = [Row("source", [], [[0.0] * len(CHANNELS) for _ in frames])]
    for name, options in zip(names, looks, strict=True):
        motion = motion_for(options, clock)
        effects.append(Effect.of(options.look, motion, clip.source.picture, sdr=False))
        rows.append(Row(name, [], motion.angles[frames].tolist()))

    by_keyframe = groupby(frames, lambda frame: clip.timeline.key_before(clip.first + frame))
    runs = [list(run) for _, run in by_keyframe]
    with ThreadPoolExecutor(machine.cores()) as pool:
        try:
            for columns in pool.map(partial(_columns, clip, effects, size, watch), runs):
                for column in columns:
                    for row, image in zip(rows, column, strict=True):
                        row.images.append(image)
        except KeyboardInterrupt:
            watch.stop()
            raise
    return Stills(frames, clip.seconds[frames].tolist(), rows)


def _columns(
    clip: Clip, effects: list[Effect], size: int, watch: Watch, wanted: list[int]
) -> list[list[Image.Image]]:
    """For each of some frames that follow one keyframe: the source, and then each effect on it."""
    source, columns = clip.source, []
    run = replace(clip.run(wanted[0], wanted[-1] + 1), ends_clip=False)
    for index, pending in enumerate(decode_run(source, run, watch), start=wanted[0]):
        if index not in wanted:
            continue
        frame = pending()
        if source.picture.colour.hdr:
            frame = tone_map(frame, source.picture.colour)  # once for all the effects
        shown = [frame, *(effect.apply(frame, index) for effect in effects)]
        columns.append([to_image(one, replace(source.picture, colour=SDR), size) for one in shown])
    return columns


def _frames_at(clip: Clip, times: list[float]) -> list[int]:
    if max(times) > clip.seconds[-1]:
        raise OptionError(
            f"{clip.source.path}: ends at {clock_time(clip.seconds[-1])}. Give an earlier --at."
        )
    return sorted(
        {max(0, int(np.searchsorted(clip.seconds[:-1], time + TIME_ROUNDING)) - 1) for time in times}
    )


def _spread(clip: Clip, moments: int) -> list[int]:
    """Moments over the clip, each moved to a keyframe where that saves much and shifts it little.

    Their spacing is no simple fraction of the clip, or a sine would show the same phase again and again.
    """
    frames = set()
    for k in range(moments):
        frame = int((k + _FIRST_MOMENT) / (moments - _SPACING_SHORTFALL) * len(clip))
        behind = clip.first + frame - clip.timeline.key_before(clip.first + frame)
        if _NEAR < behind < len(clip) / moments * _MOST_SHIFT:
            frame -= behind
        frames.add(frame)
    return sorted(frames)
