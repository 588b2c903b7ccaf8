"""From whatever a decoder gives to upright RGB planes of the clip's size and depth."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import Any

import av
import numpy as np

from qvideo import kernel
from qvideo.kernel.buffers import Plane
from qvideo.media import colour as colours
from qvideo.media.filters import filtered
from qvideo.media.frame import Frame
from qvideo.media.pixel_formats import depth_of, has_alpha, is_rgb, planar_rgb, planes_of, reformat
from qvideo.media.source import Source

_PLANAR = re.compile(r"(yuv[aj]?4[0-4][0-4]p|gbra?p|gray)(\d+le)?")
_yuv_to_rgb = lru_cache(colours.yuv_to_rgb)


def is_full_range(frame: av.VideoFrame, otherwise: bool) -> bool:
    if frame.color_range in (colours.LIMITED, colours.FULL):
        return frame.color_range == colours.FULL
    return otherwise or frame.format.name.startswith(("yuvj", "gray"))


def shows_through(frame: av.VideoFrame) -> bool:
    """Whether any pixel of an 8-bit frame is less than opaque."""
    return has_alpha(frame.format) and bool(frame.to_ndarray(format="rgba")[..., 3].min() < 255)


def _planar_format(format: av.VideoFormat) -> str:
    depth, alpha = depth_of(format), has_alpha(format)
    if _PLANAR.fullmatch(format.name) and format.components[0].bits == depth:
        return format.name
    if is_rgb(format):
        return planar_rgb(depth, alpha)
    deep = f"{depth}le" if depth > 8 else ""
    if len(format.components) == 1:
        return f"gray{deep}"
    chroma = {(2, 2): "420", (2, 4): "422"}.get((format.chroma_width(4), format.chroma_height(4)), "444")
    return f"yuva444p{deep}" if alpha else f"yuv{chroma}p{deep}"


def to_frame(decoded: av.VideoFrame, source: Source) -> Frame:
    picture = source.picture
    canvas = (picture.height, picture.width) if source.orientation[0] else (picture.width, picture.height)
    size = _fitted((decoded.width, decoded.height), source.stored_size, canvas)
    full = is_full_range(decoded, source.full_range)
    matrix = decoded.colorspace if decoded.colorspace in colours.MATRICES else picture.colour.matrix
    format = _planar_format(decoded.format)
    if format != decoded.format.name or size != (decoded.width, decoded.height):
        decoded = reformat(decoded, format, size)
    elif decoded.planes[0].line_size < 0:  # stored bottom-up
        decoded = filtered(decoded, [("copy", None)])
    planes, depth = planes_of(decoded), depth_of(decoded.format)
    peak = (1 << depth) - 1
    if len(planes) == 1:
        scale, _, _, zero = colours.rgb_to_yuv(colours.YCGCO, full, depth, depth)[0] * [4, 0, 0, 1]
        planes = list(kernel.to_rgb(planes * 3, (0, 0), np.array([[1, 0, 0, -zero]] * 3) / scale, peak))
    elif not decoded.format.is_rgb:
        shifts = _shift(decoded.format.chroma_width(4)), _shift(decoded.format.chroma_height(4))
        planes[:3] = kernel.to_rgb(planes[:3], shifts, _yuv_to_rgb(matrix, full, depth), peak)
    if (
        picture.alpha
        or len(planes) == 4
        or depth != picture.depth
        or size != canvas
        or any(source.orientation)
    ):
        return _conform(planes, peak, canvas, source)
    return Frame(planes, depth)


def _shift(samples_in_four: int) -> int:
    return 3 - samples_in_four.bit_length()


def _fitted(size: tuple[int, int], first: tuple[int, int], canvas: tuple[int, int]) -> tuple[int, int]:
    """The size at which a frame fits the canvas, which the first frame fills, and keeps its shape."""
    ratio = (size[0] * first[1]) / (size[1] * first[0])
    if abs(ratio - 1) < 0.01:
        return canvas
    return max(1, round(canvas[0] * min(ratio, 1))), max(1, round(canvas[1] / max(ratio, 1)))


def _conform(planes: list[Plane], peak: int, canvas: tuple[int, int], source: Source) -> Frame:
    """The less common steps. Frames with alpha are 16-bit, so that premultiplying loses nothing."""
    portable, picture = kernel.portable(), source.picture
    depth = 16 if picture.alpha else picture.depth
    new_peak = (1 << depth) - 1
    if len(planes) == 4:
        premultiplied = [portable.multiply(plane, planes[3], 65535 / peak**2) for plane in planes[:3]]
        planes, peak = [*premultiplied, portable.rescale(planes[3], peak, 65535)], 65535
    else:
        planes = [*planes, np.full_like(planes[0], peak)] if picture.alpha else planes
    planes = [portable.rescale(plane, peak, new_peak) for plane in planes[: 3 + picture.alpha]]
    gaps = canvas[1] - planes[0].shape[0], canvas[0] - planes[0].shape[1]
    if any(gaps):
        bars: Any = [(gap // 2, gap - gap // 2) for gap in gaps]
        planes = [np.pad(plane, bars) for plane in planes]
    planes = [portable.orient(plane, *source.orientation) for plane in planes]
    return Frame(planes[:3], depth, planes[3] if picture.alpha else None)
