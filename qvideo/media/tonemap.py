"""HLG and PQ to BT.709, frame by frame, so that renders, previews and thumbnails agree.

The signal becomes display light as in ITU-R BT.2100. Reference white (203 cd/m², BT.2408) is the unit.
Light under a knee passes unchanged, and what is above it is rolled off so that the peak lands on white.
"""

from __future__ import annotations

from functools import lru_cache

import cv2
import numpy as np
from numpy.typing import NDArray

from qvideo.kernel.buffers import COLOUR_PLANES, empty
from qvideo.kernel.opencv import bands
from qvideo.media.colour import (
    HLG,
    SRGB_PRIMARIES,
    WIDE_PRIMARIES,
    Colour,
    to_srgb_primaries,
)
from qvideo.media.frame import SIXTEEN_BIT_PEAK, Frame
from qvideo.media.transfer import HLG_GAMMA, HLG_PEAK, PQ_PEAK, from_hlg, from_pq

_WHITE, _USUAL_PEAK = 203, 1000  # cd/m²
_KNEE = 0.5
_DISPLAY_GAMMA = 2.4  # of BT.1886
_LUMINANCE = np.array([[0.2627, 0.6780, 0.0593]], np.float32)


@lru_cache
def _light(transfer: int, peak: int) -> NDArray[np.float32]:
    """By stored value: scene light from 0 to 1 for HLG, display light in whites for PQ."""
    signal = np.arange(peak + 1) / peak
    if transfer == HLG:
        return from_hlg(signal).astype(np.float32)
    return np.asarray(from_pq(signal) * PQ_PEAK / _WHITE, np.float32)


@lru_cache
def _gamma(peak: int) -> NDArray[np.uint16]:
    """By the square root of light, in 16 bits: the stored value for a BT.1886 display."""
    roots = np.linspace(0, 1, SIXTEEN_BIT_PEAK + 1)
    return np.rint(roots ** (2 / _DISPLAY_GAMMA) * peak).astype(np.min_scalar_type(peak))


def tone_map(frame: Frame, colour: Colour) -> Frame:
    """The frame in SDR, at the same depth."""
    table, gamma = _light(colour.transfer, frame.peak), _gamma(frame.peak)
    gamut = to_srgb_primaries(WIDE_PRIMARIES.get(colour.primaries, SRGB_PRIMARIES)).astype(np.float32)
    stated = colour.light_levels[0] if colour.light_levels and colour.transfer != HLG else 0
    top = (max((stated or _USUAL_PEAK) / _WHITE, 1) - _KNEE) / (1 - _KNEE)
    result = [empty(plane.shape, plane.dtype) for plane in frame.rgb]
    for band in bands(result[0]):
        light = table.take(np.dstack([plane[band] for plane in frame.rgb]), mode="clip")
        if colour.transfer == HLG:
            gain = cv2.transform(light, _LUMINANCE) ** np.float32(HLG_GAMMA - 1) * np.float32(
                HLG_PEAK / _WHITE
            )
            light *= cv2.merge([gain] * COLOUR_PLANES)
        planes = cv2.split(cv2.transform(light, gamut))
        # One gain for the three channels, from the brightest, keeps the hue.
        brightest = np.maximum(np.maximum(planes[0], planes[1]), np.maximum(planes[2], _KNEE))
        over = np.minimum((brightest - _KNEE) / (1 - _KNEE), top)
        gain = (_KNEE + (1 - _KNEE) * over * (1 + over / top**2) / (1 + over)) / brightest
        for plane, out in zip(planes, result, strict=True):
            index = np.sqrt(np.maximum(plane * gain, 0)) * SIXTEEN_BIT_PEAK + 0.5
            gamma.take(index.astype(np.intp), mode="clip", out=out[band])
    if frame.alpha is not None:
        result = [np.minimum(plane, frame.alpha) for plane in result]
    return Frame(result, frame.depth, frame.alpha)
