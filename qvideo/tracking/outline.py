"""A subject's outline in a patch, and the colours inside and around it.

Every patch is scaled so that the outline is an upright ellipse with the area of a circle of RADIUS pixels.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from qvideo.tracking.features import CELL, Floats32, Placement, Pyramid
from qvideo.tracking.frames import Rgb

RADIUS, CELLS = 18, 36
SIDE = CELLS * CELL
_DEFAULT_RADIUS = 0.075  # of the picture's shorter side: the guess where the colours say nothing

_RADII = 0.03 * 1.3 ** np.arange(9)  # of the shorter side
_ASPECTS = 1.0, 1.4, 2.0, 2.9  # height ÷ width, from a face to a standing figure
_FACTORS = 1.3 ** np.arange(-2, 2)  # of a given radius, which may be half a figure's height or half its width
# The contrast that an outline must gain to make up for an unusual radius, for each squared logarithm.
_RADIUS_COST, _GIVEN_RADIUS_COST = 0.1, 0.5
_MARGIN = 1.3  # a guess is enlarged, since it tends to find one plain part of the subject, such as a shirt
_NEAR_RING, _WIDE_RING = (1.0, 1.5), (1.2, 2.0)  # radii
_STRIDE = 2  # colours are counted in every other pixel of every other row
_LEVELS = 16  # of each channel, in a histogram
_RARE = 1e-4  # a colour with less of a histogram than this says little


@cache
def distances(aspect: float, stride: int) -> Floats32:
    """Return the distance from a patch's centre at every `stride` pixels, where the outline is at 1."""
    offsets = (np.arange(0, SIDE, stride, dtype=np.float32) - (SIDE - stride) / 2) / RADIUS
    return np.sqrt(offsets**2 * aspect + offsets[:, None] ** 2 / aspect)


def inside(aspect: float, stride: int) -> Floats32:
    """Return weights that add up to 1, and fall from a patch's centre to 0 at the outline."""
    weights = np.maximum(1 - distances(aspect, stride) ** 2, 0)
    return weights / weights.sum()


def guess_outline(frame: Pyramid, x: float, y: float, radius: float | None) -> tuple[Placement, float]:
    """Return the placement and the aspect of the outline whose colours differ most from those around it."""
    shorter_side = min(frame.width / frame.height, 1)
    radii, usual, radius_cost = _RADII * shorter_side, _DEFAULT_RADIUS * shorter_side, _RADIUS_COST
    if radius:
        radii, usual, radius_cost = radius * _FACTORS, radius, _GIVEN_RADIUS_COST
    guesses = []
    for tried in radii.tolist():
        place = Placement(x, y, tried * frame.height / RADIUS)
        bins = _bins(frame.patch(place, SIDE))
        for aspect in _ASPECTS:
            if radius and tried * math.sqrt(aspect) < radius:
                continue  # even its height falls short
            within, around = _histograms(bins, aspect, _NEAR_RING)
            contrast = ((within - around) ** 2 / (within + around + _RARE**2)).sum() / 2
            guesses.append((contrast - radius_cost * math.log(tried / usual) ** 2, place, aspect))
    _, place, aspect = max(guesses)
    return place._replace(step=place.step * (1 if radius else _MARGIN)), aspect


class Colours:
    """Histograms of the colours of a subject and of its surroundings."""

    def __init__(self, patch: Rgb, aspect: float) -> None:
        self.within, self.around = _histograms(_bins(patch), aspect, _WIDE_RING)

    def learn(self, newer: Colours, rate: float) -> None:
        self.within += rate * (newer.within - self.within)
        self.around += rate * (newer.around - self.around)

    def likelihood(self, patch: Rgb) -> Floats32:
        """Return the probability that each cell is part of the subject, going by its colours alone."""
        pixels = ((self.within + _RARE) / (self.within + self.around + 3 * _RARE))[_bins(patch)]
        return (pixels[::2, ::2] + pixels[1::2, ::2] + pixels[::2, 1::2] + pixels[1::2, 1::2]) / 4


def _bins(patch: Rgb) -> NDArray[np.intp]:
    red, green, blue = (patch[:, ::_STRIDE, ::_STRIDE] // (256 // _LEVELS)).astype(np.intp)
    return (red * _LEVELS + green) * _LEVELS + blue


def _histograms(bins: NDArray[np.intp], aspect: float, ring: tuple[float, float]) -> Floats32:
    distance = distances(aspect, _STRIDE)
    around = (distance > ring[0]) & (distance < ring[1])
    regions = inside(aspect, _STRIDE), around / around.sum()
    return np.array([np.bincount(bins.ravel(), region.ravel(), _LEVELS**3) for region in regions], np.float32)
