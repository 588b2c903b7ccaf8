"""Thumbnails of a source's frames, sampled straight from the decoded planes.

They are for comparing frames, and not for showing: they are not turned upright, they all have one shape, and
no colour tag or profile applies to them.
"""

from __future__ import annotations

from collections.abc import Generator
from contextlib import closing

import av
import numpy as np
from numpy.typing import NDArray

from qvideo import machine
from qvideo.media.read.clip import Clip
from qvideo.media.read.decode import decode_with
from qvideo.media.source import Source, Storage
from qvideo.monitor import Monitor

Thumbnail = NDArray[np.float32]


def thumbnails(clip: Clip, first: int, last: int, monitor: Monitor) -> Generator[Thumbnail, None, None]:
    """Yield a thumbnail for each of these frames of the source's timeline. Close the generator when done."""
    run = clip.run_of(first, last)
    with closing(decode_with(_thumbnail, clip.source, run, monitor, machine.cores())) as frames:
        for frame in frames:
            monitor.check()
            yield frame(clip.source)


def _thumbnail(decoded: av.VideoFrame, storage: Storage, source: Source) -> Thumbnail:
    return decoded.reformat(32, 18, "rgb24", interpolation="AREA").to_ndarray().astype(np.float32)
