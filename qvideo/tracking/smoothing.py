"""Filling the gaps in a subject's places, and taking the tracker's jitter out of them."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy.linalg import solveh_banded

from qvideo.tracking.legs import Doubles, Flags, PathLeg

_SMOOTHING_SECONDS = 0.06
_LEEWAY = 0.04  # radii: where the smooth path strays further from the subject than this, it is pulled back
_ROUNDS = 4
_MARK_WEIGHT = 1e9


def smooth_path(leg: PathLeg, marked: Flags, frame_seconds: float) -> Doubles:
    """Return a place for every frame, which passes through the marked ones.

    Each shot is smoothed alone, so a jump at a cut stays a jump. A gap within a shot becomes a straight line.
    Any other gap holds the last place that is known, or the first.
    """
    places, found = np.full_like(leg.places, np.nan), leg.found
    stiffness = (_SMOOTHING_SECONDS / frame_seconds) ** 4
    for start, stop in pairwise([0, *(np.flatnonzero(leg.cuts) + 1), len(places)]):
        known = start + np.flatnonzero(found[start:stop])
        if len(known):
            span = np.arange(known[0], known[-1] + 1)
            filled = np.column_stack([np.interp(span, known, values) for values in leg.places[known].T])
            places[span] = _smoothed(filled, marked[span], stiffness, _LEEWAY * leg.radius)
            places[start : span[0]] = places[span[0]]
    known = np.flatnonzero(~np.isnan(places[:, 0]))
    latest = np.searchsorted(known, np.arange(len(places)), "right") - 1
    return places[known[np.maximum(latest, 0)]]


def _smoothed(places: Doubles, marked: Flags, stiffness: float, leeway: float) -> Doubles:
    """Apply a Whittaker smoother, which trades distance from the places against acceleration."""
    if len(places) < 3:
        return places
    # The upper diagonals of DᵀD, where D takes second differences.
    ones, bands = np.ones(len(places) - 2), np.zeros((3, len(places)))
    bands[0, 2:], bands[1, 1:], bands[2] = ones, np.convolve(ones, [-2, -2]), np.convolve(ones, [1, 4, 1])
    weights = np.where(marked, _MARK_WEIGHT, 1.0)
    for _ in range(_ROUNDS):
        system = stiffness * bands
        system[-1] += weights
        smooth: Doubles = solveh_banded(system, weights[:, None] * places)
        weights *= np.maximum(np.hypot(*(smooth - places).T) / leeway, 1) ** 2
    return smooth
