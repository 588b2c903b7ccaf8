"""Linear light, and pictures with other primaries, to 16-bit sRGB."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray

from qvideo.kernel.buffers import COLOUR_PLANES, Plane, bands, empty
from qvideo.media.colour import to_srgb_primaries
from qvideo.media.frame import SIXTEEN_BIT_PEAK
from qvideo.media.source import Storage
from qvideo.media.transfer import from_srgb, to_srgb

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
