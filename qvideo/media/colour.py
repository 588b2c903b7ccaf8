"""Colour tags, the matrices between YUV and RGB, and the transfer curves between signal and linear light.

qvideo applies the matrices itself: swscale's fast YUV → RGB path darkens each channel by over a level, and
its accurate one costs as much as the warps.

Tags are the code points of ITU-T H.273. A signal is a stored value, scaled to run from 0 to 1.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

RGB = 0
BT709 = 1
UNSPECIFIED = 2
FCC = 4
BT470BG = 5
SMPTE170M = 6
SMPTE240M = 7
YCGCO = 8
BT2020 = 9
BT2020_CONSTANT = 10  # the constant-luminance matrix
DCI_P3, DISPLAY_P3, EBU3213 = 11, 12, 22  # primaries
LINEAR, SRGB, PQ, HLG = 8, 13, 16, 18  # transfers
# The transfers with BT.709's curve. The numbers are xvYCC, BT.1361 and BT.2020.
LIKE_BT709 = (BT709, SMPTE170M, SMPTE240M, 11, 12, 14, 15)
LIMITED, FULL = 1, 2  # FFmpeg's AVColorRange

ColourValues = NDArray[np.float64]  # signals, or linear light
Primaries = tuple[float, ...]  # x and y of red, green, blue and white

_D65 = (0.3127, 0.3290)
SRGB_PRIMARIES = (0.640, 0.330, 0.300, 0.600, 0.150, 0.060, *_D65)
WIDE_PRIMARIES = {
    BT2020: (0.708, 0.292, 0.170, 0.797, 0.131, 0.046, *_D65),
    DISPLAY_P3: (0.680, 0.320, 0.265, 0.690, 0.150, 0.060, *_D65),
}
_BRADFORD = ((0.8951, 0.2664, -0.1614), (-0.7502, 1.7135, 0.0367), (0.0389, -0.0685, 1.0296))

_LUMA_WEIGHTS = {  # Kr and Kb: the weights of red and blue in luma
    BT709: (0.2126, 0.0722),
    FCC: (0.30, 0.11),
    BT470BG: (0.299, 0.114),
    SMPTE170M: (0.299, 0.114),
    SMPTE240M: (0.212, 0.087),
    BT2020: (0.2627, 0.0593),
    BT2020_CONSTANT: (0.2627, 0.0593),
}
_YCGCO_ROWS = ((0.25, 0.5, 0.25), (-0.25, 0.5, -0.25), (0.5, 0, -0.5))
MATRICES = {*_LUMA_WEIGHTS, YCGCO}

_UNTAGGED = (0, UNSPECIFIED, 3)  # as primaries or a transfer, 0 and 3 are reserved
_DELIVERY_MATRICES = {BT2020_CONSTANT: BT2020, FCC: SMPTE170M, SMPTE240M: BT709, YCGCO: BT709}
_MIN_HD_WIDTH, _MAX_SD_LINES = 1280, 576
_PRIMARIES_BY_LINES = {576: BT470BG, 480: SMPTE170M, 486: SMPTE170M}
# The ranges and zero points of Y, U and V at 8 bits.
_LIMITED_SPANS, _LIMITED_ZEROS, _FULL_ZEROS = (219, 224, 224), (16, 128, 128), (0, 128, 128)

HLG_PEAK, PQ_PEAK = 1000, 10_000  # cd/m²: HLG's reference display, and the top of PQ's scale
HLG_GAMMA = 1.2  # the gamma that HLG's reference display applies to scene luminance

# The constants of the sRGB curve, from IEC 61966-2-1.
_TOE_LIGHT, _TOE_SLOPE, _OFFSET, _GAMMA = 0.0031308, 12.92, 0.055, 2.4
# The constants of HLG and PQ, named as in ITU-R BT.2100.
_HLG_A, _HLG_B, _HLG_C = 0.17883277, 0.28466892, 0.55991073
_HLG_JOIN = 0.5  # the signal at which HLG's two curves meet
_PQ_INVERSE_M1, _PQ_INVERSE_M2 = 8192 / 1305, 32 / 2523
_PQ_C1, _PQ_C2, _PQ_C3 = 107 / 128, 2413 / 128, 2392 / 128


@dataclass(frozen=True)
class Colour:
    """The colour tags of a picture, which say what its numbers mean."""

    matrix: int  # for RGB footage, the matrix to use if it is written as YUV
    primaries: int = BT709
    transfer: int = BT709
    mastering: str = ""  # the mastering display, as x265 spells it
    light_levels: tuple[int, int] | None = None  # the brightest pixel and frame, in cd/m²
    gamma: float | None = None  # QuickTime's gamma tag, which overrides `transfer`

    @property
    def hdr(self) -> bool:
        return self.transfer in (PQ, HLG)


SDR = Colour(BT709)


def as_players_read(matrix: int, primaries: int, transfer: int, width: int, height: int) -> Colour:
    """Fill in missing tags as players do: BT.709 for HD, and BT.601 below it."""
    hd = width >= _MIN_HD_WIDTH or height > _MAX_SD_LINES
    if primaries in _UNTAGGED:
        if matrix == BT2020 or transfer in (PQ, HLG):
            primaries = BT2020
        elif hd or matrix in (RGB, BT709):
            primaries = BT709
        else:
            primaries = _PRIMARIES_BY_LINES.get(height, BT709)
    if matrix not in MATRICES:
        if primaries == BT2020:
            matrix = BT2020
        elif hd:
            matrix = BT709
        else:
            matrix = SMPTE170M
    return Colour(matrix, primaries, BT709 if transfer in _UNTAGGED else transfer)


@lru_cache
def to_srgb_primaries(primaries: Primaries) -> NDArray[np.float64]:
    """Return the 3 × 3 matrix that takes linear light from these primaries to sRGB's.

    Bradford's chromatic adaptation keeps white white.
    """

    def to_cones(chromaticities: Primaries) -> NDArray[np.float64]:
        x, y = np.reshape(chromaticities, (-1, 2)).T
        cones = np.array(_BRADFORD) @ [x, y, 1 - x - y]
        relative = cones[:, :-1] / cones[:, -1:]
        return np.asarray(relative * (np.linalg.pinv(relative) @ np.ones(len(relative))), np.float64)

    return np.asarray(np.linalg.inv(to_cones(SRGB_PRIMARIES)) @ to_cones(primaries), np.float64)


def delivery_matrix(matrix: int) -> int:
    """Return the matrix to write: the source's if every player knows it, or else the nearest common one."""
    return _DELIVERY_MATRICES.get(matrix, matrix)


def rgb_to_yuv(matrix: int, rgb_depth: int, yuv_depth: int, *, full: bool) -> NDArray[np.float64]:
    """Return the 3 × 4 matrix from (R, G, B, 1) to (Y, U, V), all as stored integers."""
    if matrix == YCGCO:
        rows = np.array(_YCGCO_ROWS)
    else:
        red, blue = _LUMA_WEIGHTS[matrix]
        luma = np.array([red, 1 - red - blue, blue])
        rows = np.array([luma, ([0, 0, 1] - luma) / (2 - 2 * blue), ([1, 0, 0] - luma) / (2 - 2 * red)])
    step = 2 ** (yuv_depth - 8)
    if full:
        spans, zeros = np.full(len(rows), 2**yuv_depth - 1), step * np.array(_FULL_ZEROS)
    else:
        spans, zeros = step * np.array(_LIMITED_SPANS), step * np.array(_LIMITED_ZEROS)
    return np.column_stack([rows * spans[:, None] / (2**rgb_depth - 1), zeros])


def yuv_to_rgb(matrix: int, depth: int, *, full: bool) -> NDArray[np.float64]:
    square = np.vstack([rgb_to_yuv(matrix, depth, depth, full=full), [0, 0, 0, 1]])
    return np.asarray(np.linalg.inv(square)[:-1].round(decimals=12), np.float64)


def grey_to_rgb(depth: int, *, full: bool) -> NDArray[np.float64]:
    """Return the 3 × 4 matrix from (Y, Y, Y, 1) to RGB, which only stretches the range."""
    *weights, zero = rgb_to_yuv(YCGCO, depth, depth, full=full)[0]
    return np.array([[1, 0, 0, -zero]] * len(weights)) / math.fsum(weights)


def from_srgb(signal: ColourValues) -> ColourValues:
    curve = ((signal + _OFFSET) / (1 + _OFFSET)) ** _GAMMA
    return np.where(signal <= _TOE_LIGHT * _TOE_SLOPE, signal / _TOE_SLOPE, curve)


def to_srgb(light: ColourValues) -> ColourValues:
    curve = (1 + _OFFSET) * np.minimum(light, 1) ** (1 / _GAMMA) - _OFFSET
    return np.where(light <= _TOE_LIGHT, light * _TOE_SLOPE, curve)


def from_hlg(signal: ColourValues) -> ColourValues:
    """Convert an HLG signal to scene light, from 0 to 1."""
    bright = (np.exp((signal - _HLG_C) / _HLG_A) + _HLG_B) / 12
    return np.where(signal <= _HLG_JOIN, signal**2 / 3, bright)


def from_pq(signal: ColourValues) -> ColourValues:
    """Convert a PQ signal to display light, as a fraction of PQ_PEAK."""
    root = signal**_PQ_INVERSE_M2
    return np.asarray((np.maximum(root - _PQ_C1, 0) / (_PQ_C2 - _PQ_C3 * root)) ** _PQ_INVERSE_M1)
