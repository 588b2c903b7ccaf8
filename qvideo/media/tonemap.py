"""Tone mapping from HLG and PQ to BT.709, frame by frame, so that renders, previews and thumbnails agree.

The signal becomes display light as in ITU-R BT.2100. Reference white (203 cd/m², BT.2408) is the unit. Light
under a knee passes unchanged, and light above it is rolled off so that the peak lands on white.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from qvideo import kernel
from qvideo.kernel.buffers import COLOUR_PLANES
from qvideo.kernel.tone import LAST_GAIN, LAST_SIGNAL, Tone
from qvideo.media.colour import (
    HLG,
    HLG_GAMMA,
    HLG_PEAK,
    PQ_PEAK,
    SRGB_PRIMARIES,
    WIDE_PRIMARIES,
    Colour,
    from_hlg,
    from_pq,
    to_srgb_primaries,
)
from qvideo.media.frame import SIXTEEN_BIT_PEAK, Frame

_WHITE, _USUAL_PEAK = 203, 1000  # cd/m²
_KNEE = 0.5
_DISPLAY_GAMMA = 2.4  # from BT.1886
_LUMINANCE = (0.2627, 0.6780, 0.0593)  # BT.2020's weights for R, G and B


def tone_map(frame: Frame, colour: Colour) -> Frame:
    """Convert an HDR frame to SDR, at the same bit depth."""
    rgb = kernel.tone_map(frame.straight()[:COLOUR_PLANES], _tone_tables(colour, frame.peak))
    if frame.alpha is not None:  # such frames are 16-bit
        rgb = [kernel.multiply(plane, frame.alpha, 1 / frame.peak) for plane in rgb]
    return Frame(rgb, frame.depth, frame.alpha, matte=frame.matte)


@lru_cache
def _tone_tables(colour: Colour, peak: int) -> Tone:
    """Build the kernel's lookup tables for one kind of HDR.

    The `light` table holds scene light from 0 to 1 for HLG, and display light in units of reference white for
    PQ.
    """
    signal = np.arange(peak + 1) / peak
    if colour.transfer == HLG:
        luminance = np.linspace(0, 1, LAST_GAIN + 1) ** 4
        gains = (luminance ** (HLG_GAMMA - 1) * HLG_PEAK / _WHITE).astype(np.float32)
        light, stated_peak = from_hlg(signal), 0
    else:
        light, gains = from_pq(signal) * PQ_PEAK / _WHITE, None
        stated_peak = colour.light_levels[0] if colour.light_levels else 0
    roots = np.linspace(0, 1, LAST_SIGNAL + 1)
    return Tone(
        light=np.pad(light.astype(np.float32), (0, SIXTEEN_BIT_PEAK - peak), "edge"),
        luminance=np.array(_LUMINANCE, np.float32),
        gains=gains,
        gamut=to_srgb_primaries(WIDE_PRIMARIES.get(colour.primaries, SRGB_PRIMARIES)).astype(np.float32),
        knee=_KNEE,
        top=(max((stated_peak or _USUAL_PEAK) / _WHITE, 1) - _KNEE) / (1 - _KNEE),
        signal=np.rint(roots ** (2 / _DISPLAY_GAMMA) * peak).astype(np.uint16),
    )
