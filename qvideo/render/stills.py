"""Single frames of a render, reached by seeking. They go through the render's own effect at full size."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

import numpy as np
from PIL import Image

from qvideo import machine
from qvideo.errors import OptionError
from qvideo.media.colour import SDR
from qvideo.media.image import to_image
from qvideo.media.read.convert import to_frame
from qvideo.media.read.decode import decode_run
from qvideo.media.spelling import clock_time
from qvideo.motion import values
from qvideo.render.clip import Clip, with_clip
from qvideo.render.options import Options, read_option
from qvideo.watch import Watch

_MOST_MOMENTS = 24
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
    read_option("moments", values.number(1, _MOST_MOMENTS), len(at) or moments)
    read_option("size", values.number(16, 4096), size)
    times = [read_option("at", values.seconds, time) for time in at]
    names, watch = [options.look.name for options in looks], Watch()

    def use(clip: Clip) -> Stills:
        source, colour = clip.source, clip.source.picture.colour
        frames = _frames_at(clip, times) if times else _spread(clip, moments)
        effects, motions = zip(*(clip.effect(options, sdr=False) for options in looks), strict=True)

        def columns(wanted: list[int]) -> list[list[Image.Image]]:
            made = []
            decoded = decode_run(source, replace(clip.run(wanted[0], wanted[-1] + 1), ends_clip=False), watch)
            for index, picture in enumerate(decoded, wanted[0]):
                if index in wanted:
                    frame = to_frame(picture, source)
                    if colour.hdr:
                        from qvideo.media.tonemap import tone_map

                        frame = tone_map(frame, colour)
                    shown = [frame, *(effect.apply(frame, index) for effect in effects)]
                    made.append([to_image(one, replace(source.picture, colour=SDR), size) for one in shown])
            return made

        groups = groupby(frames, lambda frame: clip.timeline.key_before(clip.first + frame))
        with ThreadPoolExecutor(machine.cores()) as pool:
            try:
                cells = [
                    column for part in pool.map(columns, (list(g) for _, g in groups)) for column in part
                ]
            except KeyboardInterrupt:
                watch.stop()
                raise
        angles = [[[0.0] * 3] * len(frames), *(motion.angles[frames].tolist() for motion in motions)]
        rows = [
            Row(name, [cell[k] for cell in cells], angles[k]) for k, name in enumerate(["source", *names])
        ]
        return Stills(frames, clip.seconds[frames].tolist(), rows)

    return with_clip(path, looks[0], watch, use)


def _frames_at(clip: Clip, times: list[float]) -> list[int]:
    if max(times) > clip.seconds[-1]:
        raise OptionError(
            f"{clip.source.path}: ends at {clock_time(clip.seconds[-1])}. Give an earlier --at."
        )
    return sorted({max(0, int(np.searchsorted(clip.seconds[:-1], time + 0.0006)) - 1) for time in times})


def _spread(clip: Clip, moments: int) -> list[int]:
    """Moments over the clip, each moved to a keyframe where that saves much and shifts it little.

    Their spacing is no simple fraction of the clip, or a sine would show the same phase again and again.
    """
    frames = set()
    for k in range(moments):
        frame = int((k + 0.4) / (moments - 0.3) * len(clip))
        behind = clip.first + frame - clip.timeline.key_before(clip.first + frame)
        frames.add(frame - behind if _NEAR < behind < len(clip) / moments / 4 else frame)
    return sorted(frames)
