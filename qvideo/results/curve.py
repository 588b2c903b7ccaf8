"""A per-frame series, thinned to what a small chart can show."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

STRETCHES = 150
MOST_POINTS = 2 * STRETCHES + 2


@dataclass(frozen=True, eq=False)
class Curve:
    """Some of a series' values, each with its time in seconds."""

    times: NDArray[np.float64]
    values: NDArray[np.float64]


def thin(times: NDArray[np.float64], values: NDArray[np.float64]) -> Curve:
    """Keep both ends and the lowest and highest value of each stretch, so a one-frame cut stays in view."""
    if values.size <= MOST_POINTS:
        return Curve(times, values)
    keep = {0, values.size - 1}
    for start, end in itertools.pairwise(np.linspace(0, values.size, STRETCHES + 1).astype(int)):
        keep.update((start + values[start:end].argmin(), start + values[start:end].argmax()))
    kept = sorted(keep)
    return Curve(times[kept], values[kept])
