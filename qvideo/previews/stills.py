"""Single frames of a render, reached by seeking. They go through the render's own effect."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, groupby
from pathlib import Path

import numpy as np
from PIL import Image

from qvideo import machine
from qvideo.effect.effect import Effect
from qvideo.errors import NoMusicError
from qvideo.look.look import CHANNELS, Look
from qvideo.look.values import Number, Seconds, Whole
from qvideo.media.colour import SDR
from qvideo.media.frame import Frame
from qvideo.media.image import to_image
from qvideo.media.read.clip import Clip
from qvideo.media.read.decode import Mispredicted, decode_runs
from qvideo.media.read.opening import changed_while_read, open_source, readings
from qvideo.media.sizing import at_most, at_size
from qvideo.media.tonemap import tone_map
from qvideo.motion.clock import Clock
from qvideo.motion.geometry import Motion, motion_for
from qvideo.motion.timing import clock_of
from qvideo.options.declared import Options
from qvideo.options.readers import Size, read_option
from qvideo.previews.moments import frames_at, frames_that_show, spread
from qvideo.watch import Watch

Draw = Callable[[Frame, int], Frame]
Pictures = dict[tuple[int, int], Image.Image]  # by row and frame

_MOST_MOMENTS = 24
_LEAST_SIZE, _MOST_SIZE = 16, 4096
_LONGEST_CROP = 480  # the longer side at which a width and a height are shown


@dataclass(frozen=True)
class Row:
    name: str
    images: list[Image.Image]
    angles: list[list[float]]
    seconds: list[float]  # the sheet's; or its own, if the look does nothing at those


@dataclass(frozen=True)
class Stills:
    frames: list[int]
    seconds: list[float]
    rows: list[Row]  # the source, then each look
    soundless: list[str]  # the looks that are left out, as the clip has no sound for them


def render_stills(
    path: Path,
    looks: list[Options],
    moments: int,
    at: Sequence[float | str],
    size: int | tuple[int, int] | str,
    optional: Collection[str] = (),
) -> Stills:
    """The looks differ only in their presets. Those named in `optional` may be left out for lack of sound."""
    moments = read_option("moments", Whole(), len(at) or moments)
    read_option("moments", Number(1, _MOST_MOMENTS), moments)
    times, watch = [read_option("at", Seconds(), time) for time in at], Watch()
    longest, crop = _longest_and_crop(size)
    for options in looks:
        options.settings()  # a slip in a preset is told first
    with open_source(path, looks[0].stream) as source:
        for clip in readings(at_size(source.over_black(), crop), looks[0].selection, watch):
            clock = clock_of(clip, looks[0], watch)
            shown, soundless = _motions(looks, clock, optional)
            frames = frames_at(clip, times) if times else spread(clip, clock, shown, moments)
            by_look = [frames if times else frames_that_show(motion, frames) for _, motion in shown]
            if len(by_look) == 1:
                frames = by_look[0]
            with suppress(Mispredicted):
                rows = _rows(clip, shown, [frames, *by_look], longest, watch)
                return Stills(frames, clip.seconds[frames].tolist(), rows, soundless)
    raise changed_while_read(path)


def _longest_and_crop(given: int | tuple[int, int] | str) -> tuple[int, int | tuple[int, int] | None]:
    size = read_option("size", Size(), given)
    if isinstance(size, tuple):
        return _LONGEST_CROP, at_most(size, _LONGEST_CROP)
    read_option("size", Number(_LEAST_SIZE, _MOST_SIZE), size)
    return size, None


def _motions(
    looks: list[Options], clock: Clock, optional: Collection[str]
) -> tuple[list[tuple[Look, Motion]], list[str]]:
    shown, soundless = [], []
    for options in looks:
        try:
            shown.append((options.look, motion_for(options, clock)))
        except NoMusicError:
            if options.look.name not in optional:
                raise
            soundless.append(options.look.name)
    return shown, soundless


def _rows(
    clip: Clip, shown: list[tuple[Look, Motion]], moments: list[list[int]], size: int, watch: Watch
) -> list[Row]:
    """`moments` are the frames of each row: the source's, and then each look's."""
    source = clip.source
    picture = replace(source.picture, colour=SDR)  # `_pictures` brings HDR down
    effects = [Effect.of(look, motion, picture, source.window, sdr=False) for look, motion in shown]
    draws: list[Draw] = [lambda frame, _: effects[0].framed(frame), *(effect.apply for effect in effects)]
    names = ["source", *(look.name for look, _ in shown)]
    angles = [np.zeros((len(clip), len(CHANNELS))), *(motion.angles for _, motion in shown)]

    groups = [list(group) for _, group in groupby(sorted(set(chain(*moments))), clip.key_before)]
    images: Pictures = {}
    with ThreadPoolExecutor(machine.cores()) as pool:
        try:
            for pictures in pool.map(partial(_pictures, clip, draws, moments, size, watch), groups):
                images |= pictures
        except KeyboardInterrupt:
            watch.stop()
            raise
    return [
        Row(
            name=names[row],
            images=[images[row, frame] for frame in frames],
            angles=angles[row][frames].tolist(),
            seconds=clip.seconds[frames].tolist(),
        )
        for row, frames in enumerate(moments)
    ]


def _pictures(
    clip: Clip, draws: list[Draw], moments: list[list[int]], size: int, watch: Watch, wanted: list[int]
) -> Pictures:
    """Draw the `wanted` frames, which follow one keyframe, for each row that shows them."""
    source, pictures = clip.source, {}
    runs = [replace(run, ends_clip=False) for run in clip.runs(wanted[0], wanted[-1] + 1)]
    for index, pending in enumerate(decode_runs(source, runs, watch), start=wanted[0]):
        if index not in wanted:
            continue
        frame = pending()
        if source.picture.colour.hdr:
            frame = tone_map(frame, source.picture.colour)  # once for all the effects
        for row, draw in enumerate(draws):
            if index in moments[row]:
                pictures[row, index] = to_image(draw(frame, index), replace(source.shown, colour=SDR), size)
    return pictures
