"""Joining the legs from a clip's marks into one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qvideo.tracking.legs import Doubles, Flags, PathLeg

_CLOSE = 0.3  # radii: a leg that ends this near the next mark needs no leg to come back from it


def arrives(leg: PathLeg, place: Doubles) -> bool:
    """Tell whether a leg never loses its subject, and ends close to this place."""
    return bool(leg.found.all() and np.hypot(*(leg.places[-1] - place)) < _CLOSE * leg.radius)


def bent_to(leg: PathLeg, place: Doubles) -> PathLeg:
    """Shift a leg gradually, so that it ends exactly at `place`. All its frames then count as sure."""
    shares = np.linspace(0, 1, len(leg.places))[:, None]
    places = leg.places + shares * (place - leg.places[-1])
    return replace(leg, places=places, unsure=np.zeros_like(leg.unsure))


def joined(forward: PathLeg, backward: PathLeg) -> PathLeg:
    """Join the legs from two neighbouring marks, both in the order of time, into one through both marks."""
    radius = max(forward.radius, backward.radius)
    agree = np.hypot(*(forward.places - backward.places).T) < radius
    both_sure = ~forward.unsure & ~backward.unsure
    disputed = np.zeros_like(agree)
    if agree.any():
        # Each leg holds from its own mark until the other agrees with it.
        weight = _ramp(agree)
        disputed = both_sure & ~agree & (weight > 0) & (weight < 1)
    elif both_sure[0] != both_sure[-1]:
        # One leg claims to reach the other's mark, and misses it. So that leg is the wrong one.
        weight = np.full(len(agree), 1.0 if both_sure[-1] else 0.0)
    else:
        weight, disputed = _ramp(forward.found & backward.found), both_sure.copy()
    weight[~agree & (~forward.found | (forward.unsure & ~backward.unsure))] = 1
    weight[~agree & (~backward.found | (backward.unsure & ~forward.unsure))] = 0
    unsure = disputed | (forward.unsure & backward.unsure & ~agree)
    weight[0], weight[-1], unsure[[0, -1]] = 0, 1, False
    ahead, behind = np.nan_to_num(forward.places), np.nan_to_num(backward.places)
    places = ahead + weight[:, None] * (behind - ahead)
    places[~forward.found & ~backward.found] = np.nan
    return PathLeg(places, unsure, forward.cuts | backward.cuts, radius)


def _ramp(rising: Flags) -> Doubles:
    """Return weights that go from 0 to 1, and rise only in these frames."""
    return np.cumsum(rising) / max(int(rising.sum()), 1)


def end_to_end(legs: Sequence[PathLeg]) -> PathLeg:
    """Join consecutive legs. Each starts in the frame where the one before it ends."""
    return PathLeg(
        np.concatenate([legs[0].places[:1], *(leg.places[1:] for leg in legs)]),
        np.concatenate([legs[0].unsure[:1], *(leg.unsure[1:] for leg in legs)]),
        np.concatenate([leg.cuts for leg in legs]),
        min(leg.radius for leg in legs),
    )
