"""Converting whatever a decoder gives into upright RGB planes of the clip's size and depth.

Linear light, and pictures with other primaries, become 16-bit sRGB on the way.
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
from qvideo.media.filters import apply_filters
from qvideo.media.frame import EIGHT_BIT_PEAK, SIXTEEN_BIT_PEAK, Frame, Picture, peak_of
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

_KNEE = 0.75  # light up to here is kept; all brighter light is compressed between here and white
_BRIGHTEST_SURFACE = 4  # in units of white; light beyond this times its alpha counts as a glow
_BRIGHTEST = float(np.finfo(np.float16).max)
_PLANAR = re.compile(r"(yuv[aj]?4[0-4][0-4]p|gbra?p|gray)(\d+le)?")

_Light = NDArray[np.float32]

_yuv_to_rgb = lru_cache(colours.yuv_to_rgb)


def to_frame(decoded: av.VideoFrame, storage: Storage, source: Source) -> Frame:
    """Convert a decoded frame to a `Frame` in the format of `source.picture`."""
    picture, orientation = source.picture, storage.orientation
    size = _fit_to_canvas(storage.shown_size(decoded.width, decoded.height), source.first_size, picture)
    if orientation.transpose:
        size = size[::-1]
    if is_float(decoded.format):
        planes, depth = _float_frame_to_srgb(decoded, storage, keep_alpha=picture.alpha), 16
    else:
        planes, depth = _rgb_planes(decoded, size, storage)
        planes, depth = _convert_to_srgb(_unpremultiply(planes, peak_of(depth), storage), depth, storage)
    return frame_from_planes(planes, depth, picture, size, orientation)


def frame_from_planes(
    planes: list[Plane],
    depth: int,
    picture: Picture,
    size: tuple[int, int],
    orientation: Orientation = UPRIGHT,
) -> Frame:
    """Make a frame of `picture` from R, G, B and any straight alpha.

    The planes are scaled to `size`, padded to the canvas, and then turned upright.

    Premultiplying comes before scaling, or the colour of clear pixels would show as a fringe.
    """
    peak, canvas = peak_of(depth), (picture.width, picture.height)
    if orientation.transpose:
        canvas = canvas[::-1]
    keeps_original = picture.alpha and planes[0].shape[::-1] == size == canvas
    original = (planes[:COLOUR_PLANES], peak) if keeps_original else None
    if len(planes) > COLOUR_PLANES:
        *rgb, alpha = planes
        planes = [kernel.multiply(plane, alpha, SIXTEEN_BIT_PEAK / peak**2) for plane in rgb]
        if picture.alpha:
            planes.append(kernel.rescale(alpha, peak, SIXTEEN_BIT_PEAK))
        peak = SIXTEEN_BIT_PEAK
    elif picture.alpha:
        planes = [*planes, np.full_like(planes[0], peak)]
    depth = picture.frame_depth
    if planes[0].shape[::-1] != size:
        planes = [kernel.scale(plane, *size) for plane in planes]
    planes = [kernel.rescale(plane, peak, peak_of(depth)) for plane in planes]
    gaps = canvas[1] - planes[0].shape[0], canvas[0] - planes[0].shape[1]
    if any(gaps):
        bars: Any = [(gap // 2, gap - gap // 2) for gap in gaps]
        planes = [np.pad(plane, bars) for plane in planes]
    frame = Frame(planes[:COLOUR_PLANES], depth, planes[-1] if picture.alpha else None, original)
    return frame.reshaped(partial(kernel.orient, **vars(orientation)))


def _fit_to_canvas(size: tuple[int, int], first: tuple[int, int], picture: Picture) -> tuple[int, int]:
    """Return the size at which a frame fits the canvas and keeps its shape.

    The first frame fills the canvas.
    """
    canvas = picture.width, picture.height
    ratio = (size[0] * first[1]) / (size[1] * first[0])
    if abs(ratio - 1) < SAME_SHAPE:
        return canvas
    return max(1, round(canvas[0] * min(ratio, 1))), max(1, round(canvas[1] / max(ratio, 1)))


def _rgb_planes(decoded: av.VideoFrame, size: tuple[int, int], storage: Storage) -> tuple[list[Plane], int]:
    """Return R, G, B and any alpha, and their depth."""
    full = is_full_range(decoded, otherwise=storage.full_range)
    matrix = decoded.colorspace if decoded.colorspace in colours.MATRICES else storage.matrix
    decoded = planar_frame(decoded, storage, size)
    planes, depth, size = planes_of(decoded), depth_of(decoded.format), (decoded.width, decoded.height)
    if len(planes) == 1:
        stretch = colours.grey_to_rgb(depth, full=full)
        planes = list(kernel.to_rgb(planes * COLOUR_PLANES, CHROMA_SHIFTS["444"], stretch, peak_of(depth)))
    elif not decoded.format.is_rgb:
        yuv, shifts = planes[:COLOUR_PLANES], chroma_shifts(decoded.format)
        # The profile changes every colour, so blocks of repeated chroma would not be written back as they
        # were. Interpolate them.
        if storage.profile:
            yuv[1:] = (_upsample_chroma(plane, shifts, size) for plane in yuv[1:])
            shifts = CHROMA_SHIFTS["444"]
        planes[:COLOUR_PLANES] = kernel.to_rgb(
            yuv, shifts, _yuv_to_rgb(matrix, depth, full=full), peak_of(depth)
        )
    return planes, depth


def planar_frame(
    decoded: av.VideoFrame, storage: Storage, size: tuple[int, int] | None = None
) -> av.VideoFrame:
    """Crop a frame of integers, and repack it so that `planes_of` can read it.

    Opaque YUV is also scaled to `size`, which is quickest before it is converted.
    """
    if (crop := storage.crop) and crop.whole == (decoded.width, decoded.height):
        decoded = apply_filters(
            decoded, [("crop", f"{crop.width}:{crop.height}:{crop.left}:{crop.top}:exact=1")]
        )
    format = _planar_format(decoded.format.name)
    if size is None or is_rgb(decoded.format) or has_alpha(decoded.format):
        size = decoded.width, decoded.height
    if format != decoded.format.name or size != (decoded.width, decoded.height):
        decoded = reformat(decoded, format, size)
    return top_down(decoded)


@cache
def _planar_format(name: str) -> str:
    format = av.VideoFormat(name)
    depth, alpha = depth_of(format), has_alpha(format)
    if _PLANAR.fullmatch(format.name) and format.components[0].bits == depth:
        return format.name
    if is_rgb(format):
        return planar_name("rgb", depth, alpha=alpha)
    if len(format.components) == 1:
        return planar_name("grey", depth)
    if alpha:
        return planar_name("444", depth, alpha=True)
    chroma = next((kind for kind, shifts in CHROMA_SHIFTS.items() if shifts == chroma_shifts(format)), "444")
    return planar_name(chroma, depth)


def top_down(frame: av.VideoFrame) -> av.VideoFrame:
    """Copy a frame whose rows are stored bottom-up, so that its stride is positive."""
    return apply_filters(frame, [("copy", None)]) if frame.planes[0].line_size < 0 else frame


def _upsample_chroma(chroma: Plane, shifts: tuple[int, int], size: tuple[int, int]) -> Plane:
    rows, columns = chroma.shape
    return kernel.scale(chroma, columns << shifts[0], rows << shifts[1])[: size[1], : size[0]]


def _unpremultiply(planes: list[Plane], peak: int, storage: Storage) -> list[Plane]:
    """Return R, G and B, not premultiplied, and any alpha that is in use."""
    if storage.ignores_alpha or len(planes) == COLOUR_PLANES:
        return planes[:COLOUR_PLANES]
    *rgb, alpha = planes
    if storage.premultiplied:
        return [*(kernel.divide(np.minimum(plane, alpha), alpha, peak) for plane in rgb), alpha]
    return planes


def _convert_to_srgb(planes: list[Plane], depth: int, storage: Storage) -> tuple[list[Plane], int]:
    rgb, alpha, peak = planes[:COLOUR_PLANES], planes[COLOUR_PLANES:], peak_of(depth)
    if storage.profile:
        from qvideo.media.read.profiles import to_srgb

        return [*to_srgb(rgb, peak, storage.profile), *alpha], depth
    if storage.linear or storage.primaries:
        alpha = [kernel.rescale(plane, peak, SIXTEEN_BIT_PEAK) for plane in alpha]
        return [*_integers_to_srgb(rgb, peak, storage), *alpha], 16
    return planes, depth


def _float_frame_to_srgb(decoded: av.VideoFrame, storage: Storage, *, keep_alpha: bool) -> list[Plane]:
    planes = float_planes_of(top_down(decoded))
    return _floats_to_srgb(
        planes[:COLOUR_PLANES] if storage.ignores_alpha else planes, storage, keep_alpha=keep_alpha
    )


def _floats_to_srgb(planes: list[Plane], storage: Storage, *, keep_alpha: bool) -> list[Plane]:
    """Convert linear R, G, B and any alpha from floats to 16-bit sRGB.

    The result's colour is straight if `keep_alpha` is set, and is otherwise laid over black.
    """
    has_alpha = len(planes) > COLOUR_PLANES
    count = len(planes) if keep_alpha else COLOUR_PLANES
    result = [empty(planes[0].shape, np.dtype(np.uint16)) for _ in range(count)]
    for band in bands(planes[0]):
        light = _make_finite(np.dstack([plane[band] for plane in planes[:COLOUR_PLANES]]))
        out, glow = [plane[band] for plane in result], None
        if has_alpha:
            alpha = _make_finite(planes[-1][band]).clip(0, 1)[..., None]
            if keep_alpha:
                out[-1][:] = np.rint(alpha[..., 0] * SIXTEEN_BIT_PEAK)
            if keep_alpha and storage.premultiplied:
                glow = np.where(alpha < 1, np.maximum(light - _BRIGHTEST_SURFACE * alpha, 0), 0)
                light /= np.maximum(alpha, 1 / SIXTEEN_BIT_PEAK)
            elif not keep_alpha and not storage.premultiplied:
                light *= alpha
        _encode_srgb(light, storage, _srgb_table(roll_off=True), out[:COLOUR_PLANES])
        if glow is not None and glow.any():
            _add_glow(glow, storage, out)
    return result


def _add_glow(glow: _Light, storage: Storage, rgba: list[Plane]) -> None:
    """Lay light that has no alpha, such as a flame's, under the picture.

    Straight alpha cannot hold such light, so it gets the least alpha with which it looks the same over black.
    """
    encoded = np.empty((COLOUR_PLANES, *glow.shape[:-1]), np.uint16)
    _encode_srgb(glow, storage, _srgb_table(roll_off=True), list(encoded))
    *rgb, alpha = (plane / np.float32(SIXTEEN_BIT_PEAK) for plane in rgba)
    under = encoded / np.float32(SIXTEEN_BIT_PEAK) * (1 - alpha)
    new_alpha = alpha + under.max(axis=0)
    straight = (np.array(rgb) * alpha + under) / np.maximum(new_alpha, 1 / SIXTEEN_BIT_PEAK)
    for plane, values in zip(rgba, [*straight, new_alpha], strict=True):
        plane[:] = np.rint(values.clip(0, 1) * SIXTEEN_BIT_PEAK)


def _integers_to_srgb(rgb: list[Plane], peak: int, storage: Storage) -> list[Plane]:
    """Convert integer R, G and B to 16-bit sRGB. Integers end at white, so no highlight is rolled off."""
    result = [empty(plane.shape, np.dtype(np.uint16)) for plane in rgb]
    table = _linear_table(peak, linear=storage.linear)
    for band in bands(rgb[0]):
        light = table.take(np.dstack([plane[band] for plane in rgb]), mode="clip")
        _encode_srgb(light, storage, _srgb_table(roll_off=False), [plane[band] for plane in result])
    return result


def _make_finite(values: Plane) -> _Light:
    """Make infinite values white and NaNs black. 3D renderers leave a few of both."""
    return np.fmin(np.fmax(values, -1, dtype=np.float32), _BRIGHTEST, dtype=np.float32)


def _encode_srgb(light: _Light, storage: Storage, table: NDArray[np.uint16], out: list[Plane]) -> None:
    """Convert linear light to sRGB's primaries, and write its signal from `table` into `out`."""
    if storage.primaries:
        light = light @ to_srgb_primaries(storage.primaries).T.astype(np.float32)
    halves = light.clip(0, _BRIGHTEST).astype(np.float16).view(np.uint16)
    for channel, plane in enumerate(out):
        plane[:] = table.take(halves[..., channel])


@cache
def _linear_table(peak: int, *, linear: bool) -> _Light:
    """Return the linear light of each integer level up to `peak`."""
    signal = np.arange(peak + 1) / peak
    return (signal if linear else from_srgb(signal)).astype(np.float32)


@cache
def _srgb_table(*, roll_off: bool) -> NDArray[np.uint16]:
    """Return a table from linear light to 16-bit sRGB.

    It is indexed by the bits of a half-precision float, whose steps are finer than those of 12-bit video.
    """
    halves = np.arange(SIXTEEN_BIT_PEAK + 1, dtype=np.uint16).view(np.float16)
    light = np.where(np.isfinite(halves), halves, 0).astype(np.float64).clip(min=0)
    if roll_off:
        over = np.maximum(light - _KNEE, 0) / (1 - _KNEE)
        light = np.minimum(light, _KNEE) + (1 - _KNEE) * over / (1 + over)
    return np.rint(to_srgb(light) * SIXTEEN_BIT_PEAK).astype(np.uint16)


def is_full_range(frame: av.VideoFrame, *, otherwise: bool) -> bool:
    if frame.color_range in (colours.LIMITED, colours.FULL):
        return frame.color_range == colours.FULL
    return otherwise or frame.format.name.startswith(("yuvj", "gray"))


def has_transparent_pixel(frame: av.VideoFrame) -> bool:
    """Tell whether any pixel of an 8-bit frame is less than opaque."""
    return has_alpha(frame.format) and bool(frame.to_ndarray(format="rgba")[..., -1].min() < EIGHT_BIT_PEAK)
