"""Small operations on a curve that has a value for each frame."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qvideo.motion.clock import Floats

Frames = NDArray[np.intp]

_NEAR = np.arange(-3, 4)  # frames
_BELL = np.exp(-0.5 * (np.arange(-5, 6) / 1.5) ** 2)
_LEVEL_REACH = 400  # frames
_MOST_GAIN = 3  # of a quiet passage over the whole
_NOTHING = 1e-12


def mean_around(curve: Floats, reach: int) -> Floats:
    sums, index = np.r_[0, np.cumsum(curve, dtype=np.float64)], np.arange(len(curve))
    first, last = np.maximum(index - reach, 0), np.minimum(index + reach + 1, len(curve))
    return np.asarray((sums[last] - sums[first]) / (last - first))


def blurred(curve: Floats) -> Floats:
    """Over some 30 ms, within which notes are heard as together."""
    return np.convolve(curve, _BELL / _BELL.sum(), "same")


def evened(curve: Floats) -> Floats:
    """Scaled to a mean square of 1 in each passage, so that a quiet verse counts as a loud chorus does."""
    power = mean_around(curve**2, _LEVEL_REACH)
    return np.asarray(curve / np.sqrt(np.maximum(power, power.mean() / _MOST_GAIN**2 + _NOTHING)))


def summit_near(curve: Floats, frames: Frames) -> Frames:
    """The highest frame within 30 ms of each."""
    near = np.clip(frames[:, None] + _NEAR, 0, len(curve) - 1)
    return np.asarray(near[np.arange(len(frames)), curve[near].argmax(axis=1)])


def peak_near(curve: Floats, frames: Frames) -> Floats:
    return curve[summit_near(curve, frames)]
