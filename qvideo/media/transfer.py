"""The curves between a stored signal, from 0 to 1, and linear light."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]

HLG_PEAK, PQ_PEAK = 1000, 10_000  # cd/m²: of HLG's reference display, and of PQ's scale
HLG_GAMMA = 1.2  # that this display applies to the scene's luminance

# The curve of IEC 61966-2-1.
_TOE_LIGHT, _TOE_SLOPE, _OFFSET, _GAMMA = 0.0031308, 12.92, 0.055, 2.4
# The constants of ITU-R BT.2100, by its names.
_HLG_A, _HLG_B, _HLG_C = 0.17883277, 0.28466892, 0.55991073
_HLG_JOIN = 0.5  # the signal at which its two curves meet
_PQ_INVERSE_M1, _PQ_INVERSE_M2 = 8192 / 1305, 32 / 2523
_PQ_C1, _PQ_C2, _PQ_C3 = 107 / 128, 2413 / 128, 2392 / 128


def from_srgb(signal: Values) -> Values:
    curve = ((signal + _OFFSET) / (1 + _OFFSET)) ** _GAMMA
    return np.where(signal <= _TOE_LIGHT * _TOE_SLOPE, signal / _TOE_SLOPE, curve)


def to_srgb(light: Values) -> Values:
    curve = (1 + _OFFSET) * np.minimum(light, 1) ** (1 / _GAMMA) - _OFFSET
    return np.where(light <= _TOE_LIGHT, light * _TOE_SLOPE, curve)


def from_hlg(signal: Values) -> Values:
    """Scene light, from 0 to 1."""
    bright = (np.exp((signal - _HLG_C) / _HLG_A) + _HLG_B) / 12
    return np.where(signal <= _HLG_JOIN, signal**2 / 3, bright)


def from_pq(signal: Values) -> Values:
    """Display light, as a share of PQ_PEAK."""
    root = signal**_PQ_INVERSE_M2
    return np.asarray((np.maximum(root - _PQ_C1, 0) / (_PQ_C2 - _PQ_C3 * root)) ** _PQ_INVERSE_M1)
