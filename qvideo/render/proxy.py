"""A small copy of a clip, on which looks can be tried for flashes quickly."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from qvideo.kernel.buffers import COLOUR_PLANES
from qvideo.media.colour import SDR
from qvideo.media.frame import Frame, peak_of
from qvideo.media.read.decode import map_frames
from qvideo.media.source import Source
from qvideo.media.tonemap import tone_map
from qvideo.monitor import Monitor
from qvideo.render.plan import Plan

_PIXELS = 25_000  # roughly, in a frame


class Proxy:
    """It leaves pixels out, where averaging would take the contrast from fine detail.

    The frames wait in `file`, so a long clip needs no more memory than a short one.
    """

    def __init__(self, source: Source, file: IO[bytes], *, sdr: bool) -> None:
        whole = source.picture
        step = max(1, round(math.sqrt(source.shown.pixels / _PIXELS)))
        rows, columns = (range((side - 1) % step // 2, side, step) for side in (whole.height, whole.width))
        self._kept = slice(rows.start, None, step), slice(columns.start, None, step)
        self._hdr = whole.colour if sdr and whole.colour.hdr else None
        self._file, self.count = file, 0
        colour = SDR if self._hdr else whole.colour
        self.picture = replace(whole, width=len(columns), height=len(rows), colour=colour, alpha=False)
        self.window = source.window and (
            min(max(1, source.window[0] // step), len(columns)),
            min(max(1, source.window[1] // step), len(rows)),
        )

    def thinned(self, frame: Frame) -> Frame:
        small = frame.reshaped(lambda plane: plane[self._kept].copy())
        return Frame((tone_map(small, self._hdr) if self._hdr else small).rgb, frame.depth)

    def add(self, small: Frame) -> None:
        self.picture = replace(self.picture, depth=small.depth)
        self._file.seek(self.count * self.frame_bytes)
        self._file.writelines(plane.tobytes() for plane in small.rgb)
        self.count += 1

    def frames(self) -> Iterator[Frame]:
        shape = COLOUR_PLANES, self.picture.height, self.picture.width
        self._file.seek(0)
        for _ in range(self.count):
            planes = np.frombuffer(self._file.read(self.frame_bytes), self._sample).reshape(shape)
            yield Frame(list(planes), self.picture.depth)

    @property
    def frame_bytes(self) -> int:
        return COLOUR_PLANES * self.picture.pixels * self._sample.itemsize

    @property
    def _sample(self) -> np.dtype[Any]:
        return np.min_scalar_type(peak_of(self.picture.depth))


@contextmanager
def proxy_of(plan: Plan, folder: Path, monitor: Monitor) -> Iterator[Proxy]:
    """Of the whole clip, in a nameless file in `folder`."""
    clip = plan.clip
    monitor.begin(len(clip))
    with tempfile.TemporaryFile(dir=folder) as file:
        proxy = Proxy(clip.source, file, sdr=plan.effect.tone_map is not None)
        with closing(map_frames(lambda _, frame, before: proxy.thinned(frame), clip, monitor)) as frames:
            for frame in frames:
                proxy.add(frame)
                monitor.advance(1)
        yield proxy
