"""Tone mapping's work on each pixel: its parameters, and the NumPy version that c/loops/tone.h follows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qvideo.kernel.buffers import Float32Array, Planes, bands

LAST_GAIN, LAST_SIGNAL = (1 << 14) - 1, (1 << 16) - 1  # the last indices of a Tone's `gains` and `signal`


class Tone(NamedTuple):
    """The tables and constants that map HDR values to SDR."""

    light: Float32Array  # linear light, for every value that a plane's type can hold
    luminance: Float32Array  # each channel's share of the luminance
    gains: Float32Array | None  # on a pixel's light, indexed by the fourth root of its luminance, 0 to 1
    gamut: Float32Array  # 3 × 3
    knee: float  # light up to here is kept, and what is above it is rolled off
    top: float  # the light that lands on white, counted from the knee in units of 1 − knee
    signal: NDArray[np.uint16]  # the stored value, indexed by the square root of light from 0 to 1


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


def look_up(table: NDArray[np.generic], share: Float32Array) -> NDArray[np.float32]:
    """Return the table's nearest entries, where a share of 0 is its first and 1 its last."""
    return np.asarray(table.take((share * (len(table) - 1) + 0.5).astype(np.intp), mode="clip"))
