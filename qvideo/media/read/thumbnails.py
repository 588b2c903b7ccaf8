"""Thumbnails of a source's frames, sampled straight from the decoded planes.

They are for comparing frames, and not for showing. They all have one shape, they are not turned upright, and
no colour tag or profile applies to them. Alpha is laid over black.
"""

from __future__ import annotations

from collections.abc import Generator
from contextlib import closing
from functools import lru_cache

import av
import numpy as np
from numpy.typing import NDArray

from qvideo import machine
from qvideo.kernel.buffers import COLOUR_PLANES, Plane, Planes
from qvideo.media import colour as colours
from qvideo.media.frame import EIGHT_BIT_PEAK, Frame
from qvideo.media.pixel_formats import depth_of, float_planes_of, is_float, planes_of
from qvideo.media.read.clip import Clip
from qvideo.media.read.convert import planar_frame, to_frame, top_down
from qvideo.media.read.decode import decode_with
from qvideo.media.source import Source, Storage
from qvideo.monitor import Monitor
from qvideo.threads import pipeline

Thumbnail = NDArray[np.float32]  # luma and two planes of chroma, in 8-bit levels; grey has a chroma of 0

SIDE = 32  # cells across and down
SHAPE = COLOUR_PLANES, SIDE, SIDE

_SAMPLES = 3  # pixels across and down that are averaged into a cell; a cell of chroma takes only one
_AVERAGING = np.eye(SIDE, dtype=np.float32).repeat(_SAMPLES, axis=1) / _SAMPLES
_RGB_TO_YUV = colours.rgb_to_yuv(colours.BT709, 8, 8, full=False)[:, :COLOUR_PLANES].astype(np.float32)
_STORED_GREY = 128  # chroma


def thumbnails(clip: Clip, frames: range, monitor: Monitor) -> Generator[Thumbnail, None, None]:
    """Yield a thumbnail for each of these frames of the source's timeline. Close the generator when done."""
    source, threads = clip.source, machine.cores()
    decoded = decode_with(to_thumbnail, source, clip.run_of(frames.start, frames.stop), monitor, threads)
    if source.images:  # a video's decoder has threads of its own, but images are decoded one at a time
        workers = machine.workers_for(threads, source.first_size[0] * source.first_size[1])
        yield from pipeline(decoded, lambda _, make: make(source), lambda _, made, before: made, workers)
    else:
        with closing(decoded):
            yield from (make(source) for make in decoded)


def to_thumbnail_and_frame(
    decoded: av.VideoFrame, storage: Storage, source: Source
) -> tuple[Thumbnail, Frame]:
    return to_thumbnail(decoded, storage, source), to_frame(decoded, storage, source)


def to_thumbnail(decoded: av.VideoFrame, storage: Storage, source: Source) -> Thumbnail:
    """Make a frame's thumbnail. It does not depend on the format in which `source` delivers frames."""
    if is_float(decoded.format):
        planes = float_planes_of(top_down(decoded))
        light = np.nan_to_num([_sampled(plane, SIDE * _SAMPLES) for plane in planes]).clip(0, 1)
        light[:COLOUR_PLANES] = colours.to_srgb(light[:COLOUR_PLANES])
        cells = _from_rgb(list(light * EIGHT_BIT_PEAK))
    else:
        decoded = planar_frame(decoded, storage)
        planes, level = planes_of(decoded), np.float32(2 ** (depth_of(decoded.format) - 8))
        cells = _from_rgb(planes) / level if decoded.format.is_rgb else _from_yuv(planes, level)
    if len(cells) > COLOUR_PLANES and not storage.ignores_alpha:
        cells[:COLOUR_PLANES] *= cells[-1] / EIGHT_BIT_PEAK
    return cells[:COLOUR_PLANES]


def thumbnail_of(frame: Frame) -> Thumbnail:
    """Make the thumbnail of a frame that was never in a file."""
    return _from_rgb(frame.rgb) / np.float32(2 ** (frame.depth - 8))


def _from_rgb(planes: Planes) -> NDArray[np.float32]:
    """Return the cells of luma, chroma and any alpha."""
    cells = np.array([_averaged(plane) for plane in planes])
    cells[:COLOUR_PLANES] = np.tensordot(_RGB_TO_YUV, cells[:COLOUR_PLANES], 1)
    return cells


def _from_yuv(planes: list[Plane], level: np.float32) -> NDArray[np.float32]:
    """Return the cells of luma, chroma and any alpha. `level` is the stored size of one 8-bit level."""
    cells = np.full((max(len(planes), COLOUR_PLANES), SIDE, SIDE), _STORED_GREY * level, np.float32)
    for index, plane in enumerate(planes):
        cells[index] = _sampled(plane, SIDE) if 0 < index < COLOUR_PLANES else _averaged(plane)
    cells /= level
    cells[1:COLOUR_PLANES] -= _STORED_GREY
    return cells


def _averaged(plane: Plane) -> NDArray[np.float32]:
    return np.dot(np.dot(_AVERAGING, _sampled(plane, SIDE * _SAMPLES).astype(np.float32)), _AVERAGING.T)


def _sampled(plane: Plane, count: int) -> Plane:
    """Return `count` × `count` evenly spread pixels."""
    rows, columns = plane.shape
    return plane[_spread(rows, count)].take(_spread(columns, count), axis=1)


@lru_cache
def _spread(length: int, count: int) -> NDArray[np.intp]:
    return (2 * np.arange(count) + 1) * length // (2 * count)
