"""Measures of how much the pictures in two thumbnails differ."""

from __future__ import annotations

import math
from functools import cached_property, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from qvideo.media.read.thumbnails import SIDE, Thumbnail

Floats32 = NDArray[np.float32]

_NOISE = 2.0  # levels that are added to a picture's contrast, so that noise does not fill an empty one
_BLANK = 1.5  # levels: a picture with less contrast is blank
_BAR = 3.0  # levels by which the cells of a bar may differ from the picture's corner
_BLOCK = 8  # cells across and down
_BLOCKS = 4  # across and down
_FAINT = 0.2  # a block counts for less if its contrast is under this share of the picture's
_COST_OF_MOVING = 0.04  # for each cell between a block and its match, where a block with no match costs 1
_AGAINST_THE_LIGHT = 0.01  # the share of a change of light that may go the other way, as things move
_BACK, _SHARE_OF_JUMP = 0.5, 0.7  # a picture is back when its change is under both this and this share


def distance(first: Thumbnail, second: Thumbnail) -> float:
    """Return the mean difference of the cells in levels. Only this is quick enough for every frame."""
    return float(np.abs(first - second).sum()) / first.size


def is_blank(thumbnail: Thumbnail) -> bool:
    """Tell whether a picture is all of one brightness, between any bars."""
    luma = thumbnail[0]
    return _contrast(luma[_between_bars(luma, luma)]) < _BLANK


class Comparison:
    """Two pictures, without the bars that they share. Each measure is worked out when it is first read."""

    def __init__(self, first: Thumbnail, second: Thumbnail) -> None:
        rows, columns = _between_bars(first[0], second[0])
        self._first, self._second = first[:, rows, columns], second[:, rows, columns]
        self._lumas = self._first[0], self._second[0]
        self._contrasts = list(map(_contrast, self._lumas))

    @cached_property
    def difference(self) -> float:
        """The mean difference of the cells, as a share of their contrast. It is about 1 at a cut."""
        return self._share_of_contrast(self._second - self._first)

    @property
    def recolouring(self) -> float:
        """The difference between the pictures' histograms, which movement hardly changes."""
        first, second = (np.sort(cells.reshape(len(cells), -1)) for cells in (self._first, self._second))
        return self._share_of_contrast(second - first)

    def _share_of_contrast(self, steps: Floats32) -> float:
        return float(np.abs(steps).sum()) / steps[0].size / (sum(self._contrasts) + 2 * _NOISE)

    @cached_property
    def mismatch(self) -> float:
        """The share of the pictures' detail that neither movement nor light explains. It is about 1 at a cut.

        Some blocks of each picture are sought all over the other, whatever their brightness and contrast.
        """
        if max(self._contrasts) < _BLANK:  # with no detail, only their difference can tell two pictures apart
            return 1
        chosen, distances = _grid(*self._lumas[0].shape)
        blocks = list(map(_blocks, self._lumas, self._contrasts))
        details = [np.einsum("ij,ij->i", rows, rows) for rows in blocks]
        unexplained = total = 0.0
        for own, other in ((0, 1), (1, 0)):
            detail = details[own][chosen, None]
            squared_errors = detail + details[other] - 2 * blocks[own][chosen] @ blocks[other].T
            unexplained += float((squared_errors + _COST_OF_MOVING * distances * detail).min(axis=1).sum())
            total += float(detail.sum())
        return max(unexplained, 0) / max(total, 1)

    @property
    def change(self) -> float:
        """The geometric mean of the difference and the mismatch, which is high only if both are."""
        return math.sqrt(self.difference * self.mismatch)

    @property
    def is_relit(self) -> bool:
        """True if one picture is the brighter nearly everywhere, as when a light comes on."""
        steps = self._second[0] - self._first[0]
        return bool(abs(steps.sum()) > (1 - 2 * _AGAINST_THE_LIGHT) * np.abs(steps).sum())

    def undoes(self, jump: Comparison, movement: float = 0) -> bool:
        """Tell whether these two pictures show one shot, although the `jump` lies between them.

        `movement` is the change from one frame of that shot to the next.
        """
        return self.change < min(_BACK + movement, _SHARE_OF_JUMP * jump.change)


def _contrast(luma: Floats32) -> float:
    """Return the standard deviation. On so few cells, NumPy's own is slower."""
    centred = (luma - luma.sum() / luma.size).ravel()
    return math.sqrt(centred @ centred / luma.size)


def _between_bars(first: Floats32, second: Floats32) -> tuple[slice, slice]:
    """Return the rows and the columns between the bars that two planes of luma share."""
    is_picture = np.maximum(np.abs(first - first[0, 0]), np.abs(second - first[0, 0])) > _BAR
    return _inner_lines(is_picture.any(axis=1)), _inner_lines(is_picture.any(axis=0))


def _inner_lines(has_picture: NDArray[np.bool_]) -> slice:
    bar = int((has_picture | has_picture[::-1]).argmax())
    if not bar:
        return slice(None)
    margin = min(bar + 1, (SIDE - _BLOCK) // 2)  # a bar may cover a part of the next line too
    return slice(margin, -margin)


def _blocks(luma: Floats32, contrast: float) -> Floats32:
    """Return the block at every place as a row, with a mean of 0, and a length of 1 unless it is faint."""
    blocks = sliding_window_view(luma, (_BLOCK, _BLOCK)).reshape(-1, _BLOCK**2)
    blocks = blocks - np.einsum("ij->i", blocks)[:, None] / _BLOCK**2
    faint = _BLOCK * (_FAINT * contrast + _NOISE / 2)
    blocks /= np.sqrt(np.einsum("ij,ij->i", blocks, blocks) + faint**2)[:, None]
    return blocks


@lru_cache
def _grid(height: int, width: int) -> tuple[NDArray[np.intp], Floats32]:
    """Return the numbers of some evenly spread blocks, and the distance from each of them to every block."""
    shape = height - _BLOCK + 1, width - _BLOCK + 1
    spread = (np.linspace(0, side - 1, _BLOCKS).round().astype(int) for side in shape)
    chosen = np.ravel_multi_index(np.ix_(*spread), shape).ravel()
    rows, columns = np.indices(shape, np.float32).reshape(2, -1)
    return chosen, np.hypot(rows[chosen, None] - rows, columns[chosen, None] - columns)
