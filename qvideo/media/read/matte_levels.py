"""Converting a matte's stored levels to shares of the look. No colour tag or profile applies to them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import av
import numpy as np

from qvideo import kernel
from qvideo.kernel.buffers import COLOUR_PLANES, Plane
from qvideo.media import colour as colours
from qvideo.media.frame import SIXTEEN_BIT_PEAK, Frame, Picture, peak_of
from qvideo.media.pixel_formats import CHROMA_SHIFTS, depth_of, float_planes_of, is_float, planes_of
from qvideo.media.read.convert import is_full_range, planar_frame, top_down
from qvideo.media.source import UPRIGHT, Levels, MatteReading, Orientation, Source, Storage
from qvideo.media.timeline import Ints

FULL_LEVELS = Levels(0, 1)

_LUMA = colours.rgb_to_yuv(colours.BT709, 8, 8, full=True)[0, :COLOUR_PLANES]
_LIMITED_BLACK, _LIMITED_WHITE = 16, 235  # at 8 bits
_OPAQUE = 0.98  # a lossy codec leaves an opaque alpha a little under its peak
_WIDENING_ERROR = 1 / 256  # some programs widen 8 bits to more by a shift, so that white falls short
_COUNTED_STEP = 4  # levels are counted in every fourth row


class StoredMatte(NamedTuple):
    """One frame of a matte, with the levels that its file holds."""

    colour: list[Plane]  # luma or grey, or else R, G and B
    alpha: Plane | None
    depth: int
    levels: Levels = FULL_LEVELS  # those of `colour`, as its tags give them
    orientation: Orientation = UPRIGHT

    @property
    def has_transparency(self) -> bool:
        return self.alpha is not None and bool(self.alpha.min() < _OPAQUE * peak_of(self.depth))

    def channel(self, *, by_alpha: bool) -> list[Plane]:
        """Return the planes that hold the matte. A frame with no alpha is opaque."""
        if not by_alpha:
            return self.colour
        return [np.full_like(self.colour[0], peak_of(self.depth)) if self.alpha is None else self.alpha]

    def shares(self, reading: MatteReading, picture: Picture) -> Plane:
        """Return the look's share of each pixel, upright, at the size and depth of `picture`'s frames."""
        planes, peak = self.channel(by_alpha=reading.by_alpha), peak_of(self.depth)
        levels = reading.levels or (FULL_LEVELS if reading.by_alpha else self.levels)
        none, whole = reversed(levels) if reading.is_inverted else levels
        matrix = np.tile([*_LUMA, -none * peak], (COLOUR_PLANES, 1)) / (whole - none)
        rgb = planes if len(planes) == COLOUR_PLANES else planes * COLOUR_PLANES
        plane = kernel.to_rgb(rgb, CHROMA_SHIFTS["444"], matrix, peak)[0]
        plane = kernel.orient(plane, **vars(self.orientation))
        if plane.shape != (picture.height, picture.width):
            plane = kernel.scale(plane, picture.width, picture.height)
        return kernel.rescale(plane, peak, peak_of(picture.frame_depth))


def to_matte(reading: MatteReading, decoded: av.VideoFrame, storage: Storage, source: Source) -> Frame:
    """Convert a decoded frame of a matte to a grey frame in the format of `source.picture`."""
    plane = stored_matte(decoded, storage, source).shares(reading, source.picture)
    return Frame([plane] * COLOUR_PLANES, source.picture.frame_depth)


def stored_matte(decoded: av.VideoFrame, storage: Storage, _: Source) -> StoredMatte:
    if is_float(decoded.format):
        planes, depth = list(map(floats_as_levels, float_planes_of(top_down(decoded)))), 16
        is_rgb = True
    else:
        planar = planar_frame(decoded, storage)
        planes, depth, is_rgb = planes_of(planar), depth_of(planar.format), planar.format.is_rgb
    is_full = is_rgb or is_full_range(decoded, otherwise=storage.full_range)
    return StoredMatte(
        colour=planes[:COLOUR_PLANES] if is_rgb else planes[:1],
        alpha=planes[-1] if len(planes) > COLOUR_PLANES and not storage.ignores_alpha else None,
        depth=depth,
        levels=FULL_LEVELS if is_full else _limited_levels(depth),
        orientation=storage.orientation,
    )


def floats_as_levels(values: Plane) -> Plane:
    """Convert floats from 0 to 1 to 16 bits. Others are clipped, and NaN becomes 0."""
    shares = np.fmin(np.fmax(values, 0, dtype=np.float32), 1)
    return np.rint(shares * SIXTEEN_BIT_PEAK).astype(np.uint16)


def _limited_levels(depth: int) -> Levels:
    step = 2 ** (depth - 8) / peak_of(depth)
    return Levels(_LIMITED_BLACK * step, _LIMITED_WHITE * step)


def reading_from(frames: Iterable[StoredMatte]) -> MatteReading:
    """Return the reading that suits these frames: by alpha if any of them has transparency."""
    greys, alphas = np.zeros((2, SIXTEEN_BIT_PEAK + 1), np.int64)  # the pixels at each 16-bit level
    for frame in frames:
        by_alpha = frame.has_transparency
        rows = frame.channel(by_alpha=by_alpha)[0][::_COUNTED_STEP]
        counts = alphas if by_alpha else greys
        levels = kernel.rescale(rows, peak_of(frame.depth), SIXTEEN_BIT_PEAK)
        counts += np.bincount(levels.ravel(), minlength=len(counts))
    by_alpha = bool(alphas.any())
    return MatteReading(by_alpha=by_alpha, levels=_black_and_white(alphas if by_alpha else greys))


def _black_and_white(counts: Ints) -> Levels | None:
    """Return the commonest dark and bright levels, if they are the ends of the full or the limited range.

    They say more than the range's tag does, which many programs leave out or set wrongly.
    """
    dark, bright = np.split(counts, 2)
    if not (dark.any() and bright.any()):
        return None
    found = Levels(int(dark.argmax()) / SIXTEEN_BIT_PEAK, 1 - int(bright[::-1].argmax()) / SIXTEEN_BIT_PEAK)
    errors = np.abs(np.subtract([FULL_LEVELS, _limited_levels(8)], found)).max(axis=1)
    return found if errors.min() < _WIDENING_ERROR else None
