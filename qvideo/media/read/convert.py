"""From whatever a decoder gives to upright RGB planes of the clip's size and depth."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import Any

import av
import numpy as np

from qvideo import kernel
from qvideo.kernel.buffers import COLOUR_PLANES, Plane
from qvideo.media import colour as colours
from qvideo.media.filters import filtered
from qvideo.media.frame import EIGHT_BIT_PEAK, SIXTEEN_BIT_PEAK, SIXTEEN_BITS, Frame, peak_of
from qvideo.media.pixel_formats import (
    CHROMA_SHIFTS,
    chroma_shifts,
    depth_of,
    has_alpha,
    is_rgb,
    planar_name,
    planes_of,
    reformat,
)
from qvideo.media.source import SAME_SHAPE, UPRIGHT, Source

_PLANAR = re.compile(r"(yuv[aj]?4[0-4][0-4]p|gbra?p|gray)(\d+le)?")
_yuv_to_rgb = lru_cache(colours.yuv_to_rgb)


def is_full_range(frame: av.VideoFrame, *, otherwise: bool) -> bool:
    if frame.color_range in (colours.LIMITED, colours.FULL):
        return frame.color_range == colours.FULL
    return otherwise or frame.format.name.startswith(("yuvj", "gray"))


def shows_through(frame: av.VideoFrame) -> bool:
    """Whether any pixel of an 8-bit frame is less than opaque."""
    return has_alpha(frame.format) and bool(frame.to_ndarray(format="rgba")[..., -1].min() < EIGHT_BIT_PEAK)


def _planar_format(format: av.VideoFormat) -> str:
    depth, alpha = depth_of(format), has_alpha(format)
    if _PLANAR.fullmatch(format.name) and format.components[0].bits == depth:
        return format.name
    if is_rgb(format):
        return planar_name("rgb", depth, alpha=alpha)
    if len(format.components) == 1:
        return planar_name("grey", depth)
    if alpha:
        return planar_name("444", depth, alpha=True)
    chroma = next((name for name, shifts in CHROMA_SHIFTS.items() if shifts == chroma_shifts(format)), "444")
    return planar_name(chroma, depth)


def to_frame(decoded: av.VideoFrame, source: Source) -> Frame:
    picture = source.picture
    canvas = picture.width, picture.height
    if source.orientation.transpose:
        canvas = picture.height, picture.width
    size = _fitted((decoded.width, decoded.height), source.stored_size, canvas)
    planes, depth = _rgb_planes(decoded, size, source)
    is_opaque = not picture.alpha and len(planes) == COLOUR_PLANES
    if is_opaque and depth == picture.depth and size == canvas and source.orientation == UPRIGHT:
        return Frame(planes, depth)
    return _conform(planes, peak_of(depth), canvas, source)


def _rgb_planes(decoded: av.VideoFrame, size: tuple[int, int], source: Source) -> tuple[list[Plane], int]:
    """R, G, B and any alpha at this size, and their depth."""
    full = is_full_range(decoded, otherwise=source.full_range)
    matrix = decoded.colorspace if decoded.colorspace in colours.MATRICES else source.picture.colour.matrix
    format = _planar_format(decoded.format)
    if format != decoded.format.name or size != (decoded.width, decoded.height):
        decoded = reformat(decoded, format, size)
    elif decoded.planes[0].line_size < 0:  # stored bottom-up
        decoded = filtered(decoded, [("copy", None)])
    planes, depth = planes_of(decoded), depth_of(decoded.format)
    if len(planes) == 1:
        stretch = colours.grey_to_rgb(depth, full=full)
        planes = list(kernel.to_rgb(planes * COLOUR_PLANES, CHROMA_SHIFTS["444"], stretch, peak_of(depth)))
    elif not decoded.format.is_rgb:
        yuv, shifts = planes[:COLOUR_PLANES], chroma_shifts(decoded.format)
        planes[:COLOUR_PLANES] = kernel.to_rgb(
            yuv, shifts, _yuv_to_rgb(matrix, depth, full=full), peak_of(depth)
        )
    return planes, depth


def _fitted(size: tuple[int, int], first: tuple[int, int], canvas: tuple[int, int]) -> tuple[int, int]:
    """The size at which a frame fits the canvas, which the first frame fills, and keeps its shape."""
    ratio = (size[0] * first[1]) / (size[1] * first[0])
    if abs(ratio - 1) < SAME_SHAPE:
        return canvas
    return max(1, round(canvas[0] * min(ratio, 1))), max(1, round(canvas[1] / max(ratio, 1)))


def _conform(planes: list[Plane], peak: int, canvas: tuple[int, int], source: Source) -> Frame:
    """The less common steps. Frames with alpha are 16-bit, so that premultiplying loses nothing."""
    portable, picture = kernel.portable(), source.picture
    if len(planes) > COLOUR_PLANES:
        *rgb, alpha = planes
        planes = [portable.multiply(plane, alpha, SIXTEEN_BIT_PEAK / peak**2) for plane in rgb]
        if picture.alpha:
            planes.append(portable.rescale(alpha, peak, SIXTEEN_BIT_PEAK))
        peak = SIXTEEN_BIT_PEAK
    elif picture.alpha:
        planes = [*planes, np.full_like(planes[0], peak)]
    depth = SIXTEEN_BITS if picture.alpha else picture.depth
    planes = [portable.rescale(plane, peak, peak_of(depth)) for plane in planes]
    gaps = canvas[1] - planes[0].shape[0], canvas[0] - planes[0].shape[1]
    if any(gaps):
        bars: Any = [(gap // 2, gap - gap // 2) for gap in gaps]
        planes = [np.pad(plane, bars) for plane in planes]
    planes = [portable.orient(plane, **vars(source.orientation)) for plane in planes]
    return Frame(planes[:COLOUR_PLANES], depth, planes[-1] if picture.alpha else None)
