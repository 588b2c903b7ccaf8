"""Linear light, and pictures with other primaries, to 16-bit sRGB.

From whatever a decoder gives to upright RGB planes of the clip's size and depth.
"""

from __future__ import annotations

import re
from functools import cache, lru_cache, partial
from typing import Any

import av
import numpy as np
from numpy.typing import NDArray

from qvideo import kernel
from qvideo.kernel.buffers import COLOUR_PLANES, Plane, bands, empty
from qvideo.media import colour as colours
from qvideo.media.colour import from_srgb, to_srgb, to_srgb_primaries
from qvideo.media.filters import filtered
from qvideo.media.frame import EIGHT_BIT_PEAK, SIXTEEN_BIT_PEAK, SIXTEEN_BITS, Frame, Picture, peak_of
from qvideo.media.pixel_formats import (
    CHROMA_SHIFTS,
    chroma_shifts,
    depth_of,
    float_planes_of,
    has_alpha,
    is_float,
    is_rgb,
    planar_name,
    planes_of,
    reformat,
)
from qvideo.media.source import SAME_SHAPE, UPRIGHT, Orientation, Source, Storage

_KNEE = 0.75  # light up to here is kept; all above it, to infinity, shares what is left under white
_BRIGHTEST_SURFACE = 4  # times white. More light than this for its alpha is a glow.
_BRIGHTEST = float(np.finfo(np.float16).max)

Light = NDArray[np.float32]


def from_floats(planes: list[Plane], storage: Storage, *, keep_alpha: bool) -> list[Plane]:
    """R, G, B and any alpha. The result's colour is straight; without `keep_alpha`, it lies over black."""
    has_alpha = len(planes) > COLOUR_PLANES
    count = len(planes) if keep_alpha else COLOUR_PLANES
    result = [empty(planes[0].shape, np.dtype(np.uint16)) for _ in range(count)]
    for band in bands(planes[0]):
        light = _finite(np.dstack([plane[band] for plane in planes[:COLOUR_PLANES]]))
        out, glow = [plane[band] for plane in result], None
        if has_alpha:
            alpha = _finite(planes[-1][band]).clip(0, 1)[..., None]
            if keep_alpha:
                out[-1][:] = np.rint(alpha[..., 0] * SIXTEEN_BIT_PEAK)
            if keep_alpha and storage.premultiplied:
                glow = np.where(alpha < 1, np.maximum(light - _BRIGHTEST_SURFACE * alpha, 0), 0)
                light /= np.maximum(alpha, 1 / SIXTEEN_BIT_PEAK)
            elif not keep_alpha and not storage.premultiplied:
                light *= alpha
        _encode(light, storage, _table(roll_off=True), out[:COLOUR_PLANES])
        if glow is not None and glow.any():
            _add_glow(glow, storage, out)
    return result


def _add_glow(glow: Light, storage: Storage, rgba: list[Plane]) -> None:
    """Lay light that has no alpha, such as a flame's, under the picture.

    Straight alpha cannot hold such light, so it gets the least alpha with which it looks the same over black.
    """
    encoded = np.empty((COLOUR_PLANES, *glow.shape[:-1]), np.uint16)
    _encode(glow, storage, _table(roll_off=True), list(encoded))
    *rgb, alpha = (plane / np.float32(SIXTEEN_BIT_PEAK) for plane in rgba)
    under = encoded / np.float32(SIXTEEN_BIT_PEAK) * (1 - alpha)
    new_alpha = alpha + under.max(axis=0)
    straight = (np.array(rgb) * alpha + under) / np.maximum(new_alpha, 1 / SIXTEEN_BIT_PEAK)
    for plane, shares in zip(rgba, [*straight, new_alpha], strict=True):
        plane[:] = np.rint(shares.clip(0, 1) * SIXTEEN_BIT_PEAK)


def from_levels(rgb: list[Plane], peak: int, storage: Storage) -> list[Plane]:
    """Whole numbers end at white, so nothing is rolled off."""
    result = [empty(plane.shape, np.dtype(np.uint16)) for plane in rgb]
    table = _light(peak, linear=storage.linear)
    for band in bands(rgb[0]):
        light = table.take(np.dstack([plane[band] for plane in rgb]), mode="clip")
        _encode(light, storage, _table(roll_off=False), [plane[band] for plane in result])
    return result


def _finite(values: Plane) -> Light:
    """Renderers leave the odd infinite or undefined pixel. They become white and black."""
    return np.fmin(np.fmax(values, -1, dtype=np.float32), _BRIGHTEST, dtype=np.float32)


def _encode(light: Light, storage: Storage, table: NDArray[np.uint16], out: list[Plane]) -> None:
    if storage.primaries:
        light = light @ to_srgb_primaries(storage.primaries).T.astype(np.float32)
    halves = light.clip(0, _BRIGHTEST).astype(np.float16).view(np.uint16)
    for channel, plane in enumerate(out):
        plane[:] = table.take(halves[..., channel])


@cache
def _light(peak: int, *, linear: bool) -> Light:
    signal = np.arange(peak + 1) / peak
    return (signal if linear else from_srgb(signal)).astype(np.float32)


@cache
def _table(*, roll_off: bool) -> NDArray[np.uint16]:
    """By the bits of a half-precision float, whose steps are finer than those of 12-bit video."""
    halves = np.arange(SIXTEEN_BIT_PEAK + 1, dtype=np.uint16).view(np.float16)
    light = np.where(np.isfinite(halves), halves, 0).astype(np.float64).clip(min=0)
    if roll_off:
        over = np.maximum(light - _KNEE, 0) / (1 - _KNEE)
        light = np.minimum(light, _KNEE) + (1 - _KNEE) * over / (1 + over)
    return np.rint(to_srgb(light) * SIXTEEN_BIT_PEAK).astype(np.uint16)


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


def to_frame(decoded: av.VideoFrame, storage: Storage, source: Source) -> Frame:
    picture, orientation = source.picture, storage.orientation
    size = _fitted(storage.shown_size(decoded.width, decoded.height), source.first_size, picture)
    if orientation.transpose:
        size = size[::-1]
    if is_float(decoded.format):
        planes, depth = _from_floats(decoded, storage, keep_alpha=picture.alpha), SIXTEEN_BITS
    else:
        planes, depth = _rgb_planes(decoded, size, storage)
        planes, depth = _in_srgb(_straight(planes, peak_of(depth), storage), depth, storage)
    return conformed(planes, depth, picture, size, orientation)


def _from_floats(decoded: av.VideoFrame, storage: Storage, *, keep_alpha: bool) -> list[Plane]:

    planes = float_planes_of(_top_down(decoded))
    return from_floats(
        planes[:COLOUR_PLANES] if storage.ignores_alpha else planes, storage, keep_alpha=keep_alpha
    )


def _straight(planes: list[Plane], peak: int, storage: Storage) -> list[Plane]:
    """Return R, G and B, not premultiplied, and any alpha that is in use."""
    if storage.ignores_alpha or len(planes) == COLOUR_PLANES:
        return planes[:COLOUR_PLANES]
    *rgb, alpha = planes
    if storage.premultiplied:
        return [*(kernel.divide(np.minimum(plane, alpha), alpha, peak) for plane in rgb), alpha]
    return planes


def _in_srgb(planes: list[Plane], depth: int, storage: Storage) -> tuple[list[Plane], int]:
    rgb, alpha, peak = planes[:COLOUR_PLANES], planes[COLOUR_PLANES:], peak_of(depth)
    if storage.profile:
        from qvideo.media.read.profiles import to_srgb

        return [*to_srgb(rgb, peak, storage.profile), *alpha], depth
    if storage.linear or storage.primaries:
        alpha = [kernel.rescale(plane, peak, SIXTEEN_BIT_PEAK) for plane in alpha]
        return [*from_levels(rgb, peak, storage), *alpha], SIXTEEN_BITS
    return planes, depth


def _rgb_planes(decoded: av.VideoFrame, size: tuple[int, int], storage: Storage) -> tuple[list[Plane], int]:
    """R, G, B and any alpha, and their depth. Opaque YUV is brought to `size` first, which is quickest."""
    full = is_full_range(decoded, otherwise=storage.full_range)
    matrix = decoded.colorspace if decoded.colorspace in colours.MATRICES else storage.matrix
    if (crop := storage.crop) and crop.whole == (decoded.width, decoded.height):
        decoded = filtered(decoded, [("crop", f"{crop.width}:{crop.height}:{crop.left}:{crop.top}:exact=1")])
    format = _planar_format(decoded.format)
    if is_rgb(decoded.format) or has_alpha(decoded.format):
        size = decoded.width, decoded.height
    if format != decoded.format.name or size != (decoded.width, decoded.height):
        decoded = reformat(decoded, format, size)
    planes, depth = planes_of(_top_down(decoded)), depth_of(decoded.format)
    if len(planes) == 1:
        stretch = colours.grey_to_rgb(depth, full=full)
        planes = list(kernel.to_rgb(planes * COLOUR_PLANES, CHROMA_SHIFTS["444"], stretch, peak_of(depth)))
    elif not decoded.format.is_rgb:
        yuv, shifts = planes[:COLOUR_PLANES], chroma_shifts(decoded.format)
        if storage.profile:  # its colour is computed anew, so repeated chroma would not survive as it was
            yuv[1:] = (_enlarged(plane, shifts, size) for plane in yuv[1:])
            shifts = CHROMA_SHIFTS["444"]
        planes[:COLOUR_PLANES] = kernel.to_rgb(
            yuv, shifts, _yuv_to_rgb(matrix, depth, full=full), peak_of(depth)
        )
    return planes, depth


def _top_down(frame: av.VideoFrame) -> av.VideoFrame:
    return filtered(frame, [("copy", None)]) if frame.planes[0].line_size < 0 else frame


def _enlarged(chroma: Plane, shifts: tuple[int, int], size: tuple[int, int]) -> Plane:
    rows, columns = chroma.shape
    return kernel.scale(chroma, columns << shifts[0], rows << shifts[1])[: size[1], : size[0]]


def _fitted(size: tuple[int, int], first: tuple[int, int], picture: Picture) -> tuple[int, int]:
    """The size at which a frame fits the canvas, which the first frame fills, and keeps its shape."""
    canvas = picture.width, picture.height
    ratio = (size[0] * first[1]) / (size[1] * first[0])
    if abs(ratio - 1) < SAME_SHAPE:
        return canvas
    return max(1, round(canvas[0] * min(ratio, 1))), max(1, round(canvas[1] / max(ratio, 1)))


def conformed(
    planes: list[Plane],
    depth: int,
    picture: Picture,
    size: tuple[int, int],
    orientation: Orientation = UPRIGHT,
) -> Frame:
    """R, G, B and any straight alpha as a frame of `picture`. Before it is turned, they take up `size`.

    Frames with alpha are 16-bit, so that premultiplying loses little. That comes before any scaling, or the
    colour of clear pixels would show as a fringe.
    """
    peak, canvas = peak_of(depth), (picture.width, picture.height)
    if orientation.transpose:
        canvas = canvas[::-1]
    is_kept = picture.alpha and planes[0].shape[::-1] == size == canvas
    original = (planes[:COLOUR_PLANES], peak) if is_kept else None
    if len(planes) > COLOUR_PLANES:
        *rgb, alpha = planes
        planes = [kernel.multiply(plane, alpha, SIXTEEN_BIT_PEAK / peak**2) for plane in rgb]
        if picture.alpha:
            planes.append(kernel.rescale(alpha, peak, SIXTEEN_BIT_PEAK))
        peak = SIXTEEN_BIT_PEAK
    elif picture.alpha:
        planes = [*planes, np.full_like(planes[0], peak)]
    depth = SIXTEEN_BITS if picture.alpha else picture.depth
    if planes[0].shape[::-1] != size:
        planes = [kernel.scale(plane, *size) for plane in planes]
    planes = [kernel.rescale(plane, peak, peak_of(depth)) for plane in planes]
    gaps = canvas[1] - planes[0].shape[0], canvas[0] - planes[0].shape[1]
    if any(gaps):
        bars: Any = [(gap // 2, gap - gap // 2) for gap in gaps]
        planes = [np.pad(plane, bars) for plane in planes]
    frame = Frame(planes[:COLOUR_PLANES], depth, planes[-1] if picture.alpha else None, original)
    return frame.reshaped(partial(kernel.orient, **vars(orientation)))
