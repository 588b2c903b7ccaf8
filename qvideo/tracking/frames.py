"""Small copies of a clip's frames, in either direction, in memory that does not grow with the clip."""

from __future__ import annotations

import tempfile
from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from typing import IO

import numpy as np
from numpy.typing import NDArray

from qvideo import kernel, machine
from qvideo.errors import OutputError
from qvideo.media.frame import EIGHT_BIT_PEAK
from qvideo.media.read.clip import Clip
from qvideo.media.read.decode import LazyFrame, decode_runs
from qvideo.media.source import at_size
from qvideo.monitor import Monitor
from qvideo.threads import pipeline, workers_for

Rgb = NDArray[np.uint8]  # 3 × height × width

_SHORTEST_BLOCK = 16  # frames, so that a clip of keyframes is not opened again for each frame
_MOST_BLOCK_BYTES = 512 << 20


class SmallFrames:
    """A clip's frames as upright 8-bit RGB with square pixels, at most `height` pixels high.

    Frames are numbered as in the source's timeline.
    """

    def __init__(self, clip: Clip, height: float) -> None:
        source = clip.source
        shrink = min(1, height / source.picture.display_size[1])
        source = at_size(source, max(1, round(max(source.picture.display_size) * shrink)))
        self._source = replace(source, picture=replace(source.picture, alpha=False))
        self._clip = clip
        self.width, self.height = source.picture.width, source.picture.height

    def read(self, frames: range, monitor: Monitor) -> Generator[Rgb, None, None]:
        """Yield the frames of a range whose step is 1 or −1. Close the generator when done."""
        if frames.step > 0:
            return self._forwards(frames.start, frames.stop, monitor)
        return self._backwards(frames.stop + 1, frames.start + 1, monitor)

    def _forwards(self, first: int, last: int, monitor: Monitor) -> Generator[Rgb, None, None]:
        threads = machine.cores()
        decoded = decode_runs(self._source, [self._clip.run_of(first, last)], monitor, threads)
        workers = workers_for(threads, self._clip.source.picture.pixels)
        return pipeline(decoded, lambda _, frame: _as_rgb(frame), lambda _, rgb, before: rgb, workers)

    def _backwards(self, first: int, last: int, monitor: Monitor) -> Generator[Rgb, None, None]:
        """Decode a block of frames into a temporary file, yield them in reverse, and go to the block before.

        A block starts at a keyframe, unless that would make the file too large.
        """
        shape = 3, self.height, self.width
        frame_bytes = int(np.prod(shape))
        longest = max(_SHORTEST_BLOCK, _MOST_BLOCK_BYTES // frame_bytes)
        with tempfile.TemporaryFile(buffering=0) as file:
            while last > first:
                start = max(first, last - longest, self._clip.timeline.key_before(last - _SHORTEST_BLOCK))
                file.seek(0)
                with closing(self._forwards(start, last, monitor)) as block:
                    for rgb in block:
                        if not _write_whole(file, rgb):
                            raise OutputError(
                                f"{self._source.path}: following backwards needs up to "
                                f"{_MOST_BLOCK_BYTES >> 20} MB in {tempfile.gettempdir()}. Free some space."
                            )
                for index in reversed(range(last - start)):
                    file.seek(index * frame_bytes)
                    yield np.frombuffer(file.read(frame_bytes), np.uint8).reshape(shape)
                last = start


def _write_whole(file: IO[bytes], rgb: Rgb) -> bool:
    try:
        return file.write(rgb.data) == rgb.nbytes
    except OSError:
        return False


def _as_rgb(lazy_frame: LazyFrame) -> Rgb:
    frame = lazy_frame()
    return np.array([kernel.rescale(plane, frame.peak, EIGHT_BIT_PEAK) for plane in frame.rgb], np.uint8)
