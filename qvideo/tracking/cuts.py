"""Telling whether two frames belong to the same shot."""

from __future__ import annotations

import numpy as np

from qvideo.tracking.features import Floats32
from qvideo.tracking.frames import Rgb

_STRIDE = 4  # pixels between those that a thumbnail is made from
_BLOCKS = 12  # across and down, in a thumbnail
_FLAT = 4.0  # levels of contrast that are added to a picture's own, so that noise does not fill a blank one
_LEAST_CUT = 0.3  # the change at a cut is at least this, where unrelated pictures differ by about 1
_SUDDEN = 3.0  # and it is this many times the change between recent frames
_RECENT_WEIGHT = 0.5


class CutWatch:
    """A watch on frames that follow each other, in either direction."""

    def __init__(self, first: Rgb) -> None:
        self._last = _thumbnail(first)
        self._before_cut: Floats32 | None = None
        self._recent_change = 0.0

    @property
    def in_subjects_shot(self) -> bool:
        """False after a cut, until the subject is found or the earlier picture is back, as after a flash."""
        return self._before_cut is None

    def found_subject(self) -> None:
        self._before_cut = None

    def is_cut(self, rgb: Rgb) -> bool:
        """Take the next frame, and tell whether it starts another shot."""
        before, self._last = self._last, _thumbnail(rgb)
        change = _change(before, self._last)
        least_cut = max(_LEAST_CUT, _SUDDEN * self._recent_change)
        self._recent_change += _RECENT_WEIGHT * (min(change, least_cut) - self._recent_change)
        if self._before_cut is None and change > least_cut:
            self._before_cut = before
        elif self._before_cut is not None and _change(self._before_cut, self._last) < _LEAST_CUT:
            self._before_cut = None
            return True
        return change > least_cut


def _thumbnail(rgb: Rgb) -> Floats32:
    """Average a frame into blocks, and take out its brightness and contrast."""
    blocks: Floats32 = rgb[:, ::_STRIDE, ::_STRIDE].astype(np.float32)
    for axis in (1, 2):
        bounds = np.unique(np.linspace(0, blocks.shape[axis], _BLOCKS + 1).astype(int))
        sums = np.add.reduceat(blocks, bounds[:-1], axis)
        blocks = (sums / np.expand_dims(np.diff(bounds), (0, 3 - axis))).astype(np.float32)
    blocks -= blocks.mean(axis=(1, 2), keepdims=True)
    return np.asarray(blocks / (np.abs(blocks).mean() + _FLAT), np.float32)


def _change(first: Floats32, second: Floats32) -> float:
    return float(np.abs(first - second).mean())
