"""What a picture's numbers mean, and the matrices between its YUV and RGB.

qvideo applies these matrices itself: swscale's fast YUV → RGB path darkens each channel by over a level,
and its accurate one costs as much as the warps. Tags are the code points of ITU-T H.273.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

RGB, BT709, UNSPECIFIED, BT470BG, SMPTE170M, YCGCO, BT2020 = 0, 1, 2, 5, 6, 8, 9
SRGB, PQ, HLG = 13, 16, 18
LIMITED, FULL = 1, 2  # FFmpeg's AVColorRange

_RED_AND_BLUE = {
    BT709: (0.2126, 0.0722),
    4: (0.30, 0.11),
    BT470BG: (0.299, 0.114),
    SMPTE170M: (0.299, 0.114),
    7: (0.212, 0.087),
    BT2020: (0.2627, 0.0593),
    10: (0.2627, 0.0593),
}
MATRICES = {*_RED_AND_BLUE, YCGCO}


@dataclass(frozen=True)
class Colour:
    matrix: int  # for RGB footage, the one that it gets as YUV
    primaries: int = BT709
    transfer: int = BT709
    mastering: str = ""  # the mastering display, as x265 spells it
    light_levels: tuple[int, int] | None = None  # the brightest pixel and frame, in cd/m²

    @property
    def hdr(self) -> bool:
        return self.transfer in (PQ, HLG)


SDR = Colour(BT709)


def as_players_read(matrix: int, primaries: int, transfer: int, width: int, height: int) -> Colour:
    """Fill in missing tags: BT.709 for HD and BT.601 below it."""
    hd = width >= 1280 or height > 576
    if primaries in (0, UNSPECIFIED, 3):
        by_lines = {} if hd or matrix in (RGB, BT709) else {576: BT470BG, 480: SMPTE170M, 486: SMPTE170M}
        primaries = BT2020 if matrix == BT2020 or transfer in (PQ, HLG) else by_lines.get(height, BT709)
    if matrix not in MATRICES:
        matrix = BT2020 if primaries == BT2020 else BT709 if hd else SMPTE170M
    return Colour(matrix, primaries, BT709 if transfer in (0, UNSPECIFIED, 3) else transfer)


def for_delivery(matrix: int) -> int:
    """The source's matrix where every player knows it."""
    return {10: BT2020, 4: SMPTE170M, 7: BT709, YCGCO: BT709}.get(matrix, matrix)


def rgb_to_yuv(matrix: int, full: bool, rgb_depth: int, yuv_depth: int) -> NDArray[np.float64]:
    """3 × 4: from (R, G, B, 1) to Y, U, V, all as stored whole numbers."""
    if matrix == YCGCO:
        rows = np.array([[0.25, 0.5, 0.25], [-0.25, 0.5, -0.25], [0.5, 0, -0.5]])
    else:
        red, blue = _RED_AND_BLUE[matrix]
        luma = np.array([red, 1 - red - blue, blue])
        rows = np.array([luma, ([0, 0, 1] - luma) / (2 - 2 * blue), ([1, 0, 0] - luma) / (2 - 2 * red)])
    step = 2 ** (yuv_depth - 8)
    spans = np.full(3, 2**yuv_depth - 1) if full else step * np.array([219, 224, 224])
    zeros = step * np.array([0 if full else 16, 128, 128])
    return np.column_stack([rows * spans[:, None] / (2**rgb_depth - 1), zeros])


def yuv_to_rgb(matrix: int, full: bool, depth: int) -> NDArray[np.float64]:
    square = np.vstack([rgb_to_yuv(matrix, full, depth, depth), [0, 0, 0, 1]])
    return np.asarray(np.linalg.inv(square)[:3].round(12), np.float64)
