"""A memory of how a subject has looked, against which the tracker's findings are checked.

The correlation filter learns whatever it is centred on, so in time it would accept a wall or a passer-by. The
memory takes in only views that resemble older ones.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qvideo.tracking.features import CELL, Floats32
from qvideo.tracking.outline import inside

SAME = 0.65  # the likeness from which a view counts as the subject

_MOST_CONTRAST = 0.2  # so that something vivid in front of part of the subject does not outweigh the rest
_CHANCE_OVERLAP = 0.7  # of two histograms; more than this adds to the likeness, and less takes from it
_COLOUR_LIMITS = -0.12, 0.2  # wrong colours count for little, since the light may have changed
_AVERAGING_SECONDS = 0.15
_VIEW_SECONDS, _MOST_VIEWS = 0.2, 64
# The ages in seconds at which views count, and what is allowed for the subject's change since then. The older
# views show up a slow change into something else, such as a dissolve.
_ALLOWANCES = {0.2: 0.0, 2.0: 0.35}


class SubjectView(NamedTuple):
    """The subject's appearance at one moment, as two vectors of length 1."""

    shape: Floats32  # the features within the outline
    colours: Floats32  # the square roots of its histogram

    @classmethod
    def of(cls, features: Floats32, histogram: Floats32, aspect: float) -> SubjectView:
        weights = inside(aspect, CELL)
        features, weights = features[:, weights > 0], weights[weights > 0]
        contrasts = (features - (features @ weights)[:, None]).clip(-_MOST_CONTRAST, _MOST_CONTRAST)
        shape = (contrasts * np.sqrt(weights)).ravel()
        return cls(_unit(shape), np.sqrt(histogram))

    def averaged_with(self, newer: SubjectView, seconds: float) -> SubjectView:
        """Add a later view to a running average, which blurs away swinging limbs and passing background."""
        rate = 1 - math.exp(-seconds / _AVERAGING_SECONDS)
        return SubjectView(*(_unit(old + rate * (new - old)) for old, new in zip(self, newer, strict=True)))


def _unit(vector: Floats32) -> Floats32:
    return vector / np.float32(np.linalg.norm(vector) or 1)


class SubjectMemory:
    """The view at the mark, and the latest views that were recognised. They age only while that goes on."""

    def __init__(self, first: SubjectView) -> None:
        self._first = first
        self._later: deque[tuple[float, SubjectView]] = deque(maxlen=_MOST_VIEWS)
        self._now = 0.0

    def likeness(self, view: SubjectView) -> float:
        """Return 1 or more for a view that was seen before, and about 0 for one of something else."""
        known = [(-math.inf, self._first), *self._later]
        times, shapes, overlaps = np.transpose(
            [(then, old.shape @ view.shape, old.colours @ view.colours) for then, old in known]
        )

        def among(counted: NDArray[np.bool_]) -> float:
            colour = np.clip(overlaps[counted].max() - _CHANCE_OVERLAP, *_COLOUR_LIMITS)
            return float(shapes[counted].max() + colour)

        return min(among(self._now - times >= age) + allowed for age, allowed in _ALLOWANCES.items())

    def add(self, view: SubjectView, seconds: float) -> None:
        """Take a view that was recognised, this long from the mark."""
        self._now = seconds
        if seconds - (self._later[-1][0] if self._later else 0) >= _VIEW_SECONDS:
            self._later.append((seconds, view))
