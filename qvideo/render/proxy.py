"""A small copy of a clip, on which looks can be tried for flashes quickly."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from qvideo.kernel.buffers import COLOUR_PLANES
from qvideo.media.frame import Frame, Picture, peak_of
from qvideo.media.read.frames import map_frames
from qvideo.render.plan import Plan
from qvideo.watch import Watch

_PIXELS = 25_000  # roughly, in a frame


@dataclass(frozen=True)
class Proxy:
    picture: Picture
    window: tuple[int, int] | None
    count: int
    file: IO[bytes]

    def frames(self) -> Iterator[Frame]:
        picture = self.picture
        shape = COLOUR_PLANES, picture.height, picture.width
        kind = np.min_scalar_type(peak_of(picture.depth))
        self.file.seek(0)
        for _ in range(self.count):
            planes = np.frombuffer(self.file.read(math.prod(shape) * kind.itemsize), kind).reshape(shape)
            yield Frame(list(planes), picture.depth)


@contextmanager
def proxy_of(plan: Plan, folder: Path, watch: Watch) -> Iterator[Proxy]:
    """It leaves pixels out, where averaging would take the contrast from fine detail.

    The frames wait in a nameless file in `folder`, so a long clip needs no more memory than a short one.
    """
    clip, picture = plan.clip, plan.clip.source.picture
    step = max(1, round(math.sqrt(clip.source.shown.pixels / _PIXELS)))
    rows, columns = (range((side - 1) % step // 2, side, step) for side in (picture.height, picture.width))

    def thinned(_: int, frame: Frame, before: Any) -> Frame:
        planes = [plane[rows.start :: step, columns.start :: step].copy() for plane in frame.rgb]
        return plan.effect.toned(Frame(planes, frame.depth))

    watch.begin(len(clip))
    with tempfile.TemporaryFile(dir=folder) as file, closing(map_frames(thinned, clip, watch)) as frames:
        for frame in frames:
            file.writelines(plane.tobytes() for plane in frame.rgb)
            watch.advance(1)
        small = replace(picture, width=len(columns), height=len(rows), depth=frame.depth, alpha=False)
        window = clip.source.window
        if window:
            window = min(max(1, window[0] // step), small.width), min(max(1, window[1] // step), small.height)
        yield Proxy(replace(small, colour=plan.effect.result(picture).colour), window, len(clip), file)
