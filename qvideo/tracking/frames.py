"""Small copies of a clip's frames, in either direction, in memory that does not grow with the clip."""

from __future__ import annotations

import tempfile
from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qvideo import kernel, machine
from qvideo.errors import OutputError
from qvideo.kernel.buffers import Plane
from qvideo.media.frame import EIGHT_BIT_PEAK, Frame
from qvideo.media.read.clip import Clip
from qvideo.media.read.decode import decode_with
from qvideo.media.read.thumbnails import SHAPE, Thumbnail, to_thumbnail_and_frame
from qvideo.monitor import Monitor
from qvideo.threads import pipeline

Rgb = NDArray[np.uint8]  # 3 × height × width

_MOST_SHRINK = 2.3  # interpolation alone skips too many pixels beyond this factor
_SHORTEST_BLOCK = 16  # frames, so that a clip of keyframes is not opened again for each frame
_MOST_BLOCK_BYTES = 512 << 20


class SmallFrame(NamedTuple):
    thumbnail: Thumbnail  # for finding cuts
    rgb: Rgb


class SmallFrames:
    """A clip's frames as upright 8-bit RGB with square pixels, at most `height` pixels high.

    Frames are numbered as in the source's timeline.
    """

    def __init__(self, clip: Clip, height: float) -> None:
        picture = clip.source.picture
        self._clip, self._source = clip, replace(clip.source, picture=replace(picture, alpha=False))
        shrink = min(1, height / picture.display_size[1])
        self.width, self.height = (max(1, round(side * shrink)) for side in picture.display_size)

    def read(self, frames: range, monitor: Monitor) -> Generator[SmallFrame, None, None]:
        """Yield the frames of a range whose step is 1 or −1. Close the generator when done."""
        if frames.step > 0:
            return self._forwards(frames.start, frames.stop, monitor)
        return self._backwards(frames.stop + 1, frames.start + 1, monitor)

    def _forwards(self, first: int, last: int, monitor: Monitor) -> Generator[SmallFrame, None, None]:
        threads = machine.cores()
        run = self._clip.run_of(first, last)
        decoded = decode_with(to_thumbnail_and_frame, self._source, run, monitor, threads)
        workers = machine.workers_for(threads, self._clip.source.picture.pixels)
        return pipeline(
            decoded, lambda _, make: self._small(*make(self._source)), lambda _, small, before: small, workers
        )

    def _small(self, thumbnail: Thumbnail, frame: Frame) -> SmallFrame:
        planes = [kernel.rescale(self._shrunk(plane), frame.peak, EIGHT_BIT_PEAK) for plane in frame.rgb]
        return SmallFrame(thumbnail, np.array(planes, np.uint8))

    def _shrunk(self, plane: Plane) -> Plane:
        """Resize a plane by halving and interpolating it, which is quicker than FFmpeg's scaler."""
        while len(plane) > _MOST_SHRINK * self.height:
            plane = kernel.resize(plane, (plane.shape[1] + 1) // 2, (len(plane) + 1) // 2)
        if plane.shape == (self.height, self.width):
            return plane
        return kernel.resize(plane, self.width, self.height)

    def _backwards(self, first: int, last: int, monitor: Monitor) -> Generator[SmallFrame, None, None]:
        """Decode a block of frames into a temporary file, yield them in reverse, and go to the block before.

        A block starts at a keyframe, unless that would make the file too large.
        """
        layout = np.dtype([("thumbnail", np.float32, SHAPE), ("rgb", np.uint8, (3, self.height, self.width))])
        longest = max(_SHORTEST_BLOCK, _MOST_BLOCK_BYTES // layout.itemsize)
        with tempfile.TemporaryFile(buffering=0) as file:
            while last > first:
                start = max(first, last - longest, self._clip.timeline.key_before(last - _SHORTEST_BLOCK))
                file.seek(0)
                with closing(self._forwards(start, last, monitor)) as block:
                    for small in block:
                        if not all(_write_whole(file, array) for array in small):
                            raise OutputError(
                                f"{self._source.path}: following backwards needs up to "
                                f"{_MOST_BLOCK_BYTES >> 20} MB in {tempfile.gettempdir()}. Free some space."
                            )
                for index in reversed(range(last - start)):
                    file.seek(index * layout.itemsize)
                    stored = np.frombuffer(file.read(layout.itemsize), layout)[0]
                    yield SmallFrame(stored["thumbnail"].copy(), stored["rgb"])
                last = start


def _write_whole(file: IO[bytes], array: NDArray[Any]) -> bool:
    try:
        return file.write(array.data) == array.nbytes
    except OSError:
        return False
