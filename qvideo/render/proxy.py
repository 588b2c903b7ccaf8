"""A small copy of a clip, on which looks can be tried for flashes quickly."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from qvideo.effect.fit import FindFit, fitting_zooms
from qvideo.effect.renderer import Renderer
from qvideo.kernel.buffers import COLOUR_PLANES
from qvideo.media.frame import Frame, peak_of
from qvideo.media.read.decode import map_frames
from qvideo.media.source import Source
from qvideo.monitor import Monitor
from qvideo.motion.clock import Floats
from qvideo.motion.planning import PlannedCue
from qvideo.render.plan import Plan

_PIXELS = 25_000  # roughly, in each small frame


class Proxy:
    """Small frames, stored in `file` so that a long clip needs no more memory than a short one.

    They are made by skipping pixels, because averaging would take the contrast out of fine detail.
    """

    def __init__(self, source: Source, file: IO[bytes], *, sdr: bool) -> None:
        whole = source.picture
        step = max(1, round(math.sqrt(source.shown.pixels / _PIXELS)))
        rows, columns = (range((side - 1) % step // 2, side, step) for side in (whole.height, whole.width))
        self._kept = slice(rows.start, None, step), slice(columns.start, None, step)
        self._plain = Renderer.of([], source, None, sdr=sdr)
        self._source, self._file, self.count = source, file, 0
        self._planes = COLOUR_PLANES  # stored for each frame; a matte comes last
        self._picture = replace(self._plain.output, width=len(columns), height=len(rows), alpha=False)
        self._window = source.window and (
            min(max(1, source.window[0] // step), len(columns)),
            min(max(1, source.window[1] // step), len(rows)),
        )

    def renderer(
        self, cues: Sequence[PlannedCue], anchors: Floats | None, find_fit: FindFit = fitting_zooms
    ) -> Renderer:
        """Return a renderer for the small frames. It samples the nearest pixel, which keeps the contrast."""
        cues = [replace(cue, look=replace(cue.look, sampling="nearest")) for cue in cues]
        small = replace(self._source, picture=self._picture, window=self._window)
        return Renderer.of(cues, small, anchors, sdr=False, find_fit=find_fit)

    def shrink(self, frame: Frame) -> Frame:
        small = frame.reshaped(lambda plane: plane[self._kept].copy())
        return Frame(self._plain.tone_map(small).rgb, frame.depth, matte=small.matte)

    def add(self, small: Frame) -> None:
        planes = small.rgb if small.matte is None else [*small.rgb, small.matte]
        self._picture, self._planes = replace(self._picture, depth=small.depth), len(planes)
        self._file.seek(self.count * self.frame_bytes)
        self._file.writelines(plane.tobytes() for plane in planes)
        self.count += 1

    def frame(self, number: int) -> Frame:
        shape = self._planes, self._picture.height, self._picture.width
        self._file.seek(number * self.frame_bytes)
        planes = np.frombuffer(self._file.read(self.frame_bytes), self._sample).reshape(shape)
        matte = planes[-1] if len(planes) > COLOUR_PLANES else None
        return Frame(list(planes[:COLOUR_PLANES]), self._picture.depth, matte=matte)

    @property
    def frame_bytes(self) -> int:
        return self._planes * self._picture.pixels * self._sample.itemsize

    @property
    def _sample(self) -> np.dtype[Any]:
        return np.min_scalar_type(peak_of(self._picture.depth))


@contextmanager
def proxy_of(plan: Plan, folder: Path, monitor: Monitor) -> Iterator[Proxy]:
    """Yield a proxy of the whole clip, stored in a temporary file in `folder`."""
    clip = plan.clip
    monitor.begin(len(clip))
    with tempfile.TemporaryFile(dir=folder) as file:
        proxy = Proxy(clip.source, file, sdr=plan.renderer.hdr is not None)
        with closing(map_frames(lambda _, frame, before: proxy.shrink(frame), clip, monitor)) as frames:
            for frame in frames:
                proxy.add(frame)
                monitor.advance(1)
        yield proxy
