"""Tone mapping's work on each pixel: its type, and the definition that c/loops/tone.h follows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qvideo.kernel.buffers import Planes, bands
from qvideo.kernel.points import Singles

LAST_GAIN, LAST_SIGNAL = (1 << 14) - 1, (1 << 16) - 1  # the last places in those two tables


class Tone(NamedTuple):
    light: Singles  # linear, for every value that a plane's type can hold
    luminance: Singles  # each channel's share of it
    gains: Singles | None  # of a pixel's light, by the fourth root of its luminance from 0 to 1
    gamut: Singles  # 3 × 3
    knee: float  # light up to here is kept, and what is above it is rolled off
    top: float  # the light that lands on white, counted from the knee in units of 1 − knee
    signal: NDArray[np.uint16]  # the stored value, by the square root of light from 0 to 1


def tone_map(hdr: Planes, sdr: Planes, tone: Tone) -> None:
    knee, top = tone.knee, tone.top
    for band in bands(hdr[0]):
        light = tone.light.take([plane[band] for plane in hdr], mode="clip")
        if tone.gains is not None:
            luminance = np.einsum("c,cyx->yx", tone.luminance, light)  # not BLAS, whose threads would wake
            light *= look_up(tone.gains, np.sqrt(np.sqrt(luminance)))
        light = np.einsum("kc,cyx->kyx", tone.gamut, light)
        # One gain for the three channels, from the brightest, keeps the hue.
        brightest = np.maximum(light.max(axis=0), knee)
        over = np.minimum((brightest - knee) / (1 - knee), top)
        light *= (knee + (1 - knee) * over * (1 + over / top**2) / (1 + over)) / brightest
        for plane, out in zip(light, sdr, strict=True):
            out[band] = look_up(tone.signal, np.sqrt(np.maximum(plane, 0)))


def look_up(table: NDArray[np.generic], share: Singles) -> NDArray[np.float32]:
    return np.asarray(table.take((share * (len(table) - 1) + 0.5).astype(np.intp), mode="clip"))
