"""How far a sweep moves the picture, and how alike that movement is along the sweep."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from qvideo.effect.framing import Screen
from qvideo.effect.sweep import AXES, SHUTTER, SPECTRUM, Leg, Spot, Sweep, with_place
from qvideo.motion.clock import Floats

MOST_PASSES = 12  # for each axis
RAMP_STEPS = 24  # in which a weight rises or falls, at least

_SPACING = 1.0  # pixels from one sample to the next, at most
_JOINT, _LEAST_JOINT = 1 / 1100, 0.3  # by which two cells may miss each other: in diagonals, and in pixels
_PROBES = 7  # across and down
_SHORT_WAY = 1e-5  # as a share of a leg


@dataclass(kw_only=True)
class Way:
    """Some legs of one axis that are to share their passes. Lengths are of one leg, in pixels."""

    legs: Sequence[Leg]
    pose: Floats  # in their middle
    change: Floats  # along one of them
    length: float
    misfit: float  # how far the true movement can be from this one, in joints
    is_alike: bool  # whether the legs are enough alike to share
    samples: int
    cells: int = 1

    @property
    def passes(self) -> int:
        return min(max(math.ceil(math.log2(self.samples / self.cells)), 0), MOST_PASSES)


class Gauge:
    """Measures movement at some places of the output. A movement is a complex number for each of them."""

    def __init__(self, sweep: Sweep, screen: Screen) -> None:
        self._sweep, self._screen = sweep, screen
        self._joint = max(_JOINT * math.hypot(*screen.window), _LEAST_JOINT)
        far = np.subtract(screen.window, 1.0)[:, None]
        grid = np.indices((_PROBES, _PROBES)).reshape(2, -1) / (_PROBES - 1) * far
        # A twist moves the picture most at a third of its reach.
        ring = np.array([[1, -1, 0, 0], [0, 0, 1, -1]]) * screen.reach / 3 / screen.pixel[:, None]
        ring = screen.pivot(sweep.pose(sweep.middle))[:, None] + ring
        self._probes = np.hstack([grid, ring.clip(0, far)])

    def ways(self, legs: Sequence[Sequence[Leg]]) -> list[Way]:
        """For each axis. The longer smear hides some of the other's faults, where they run the same way."""
        middle = tuple((own[0].start + own[-1].end) / 2 for own in legs)
        pose = self._sweep.pose(middle)
        changes = [np.array([self._sweep.change(axis, leg, middle) for leg in legs[axis]]) for axis in AXES]
        moves = [np.array([self._movement(pose, change) for change in own]) for own in changes]
        longer = max(AXES, key=lambda axis: np.abs(moves[axis]).max())
        shortest = np.take_along_axis(moves[longer], np.abs(moves[longer]).argmin(axis=0)[None], axis=0)[0]
        ways = []
        for axis in AXES:
            hiding = np.zeros_like(shortest) if axis == longer else shortest / RAMP_STEPS
            shared, true = moves[axis].mean(axis=0), np.array(list(self._movements(axis, legs, middle)))
            way = Way(
                legs=legs[axis],
                pose=pose,
                change=changes[axis].mean(axis=0),
                length=float(np.abs(true).max()),
                misfit=_parts_needed(true - shared, hiding, self._joint),
                is_alike=_parts_needed(moves[axis] - shared, hiding, self._joint) <= len(legs[axis]),
                samples=max(1, math.ceil(_parts_needed(true, hiding, _SPACING))),
            )
            ways.append(way)
        return ways

    def _movements(self, axis: int, legs: Sequence[Sequence[Leg]], middle: Spot) -> Iterator[Floats]:
        """Along this axis, at each corner of the legs."""
        other = SHUTTER if axis == SPECTRUM else SPECTRUM
        beside = {place for leg in legs[other] for place in (leg.start, leg.end)}
        for leg, place in product(legs[axis], beside):
            spot = with_place(middle, other, place)
            change = self._sweep.change(axis, leg, spot)
            for end in {leg.start, leg.end}:
                yield self._movement(self._sweep.pose(with_place(spot, axis, end)), change)

    def _movement(self, pose: Floats, change: Floats) -> Floats:
        """Over the whole change, at the speed with which it begins."""
        if not change.any():
            return np.zeros(self._probes.shape[1], np.complex128)
        x, y = self._screen.step(pose, pose + _SHORT_WAY * change).follow(self._probes) - self._probes
        return np.asarray((x + 1j * y) / _SHORT_WAY)


def _parts_needed(movements: Floats, hiding: Floats, allowed: float) -> float:
    """Into how many parts to cut them, so that none is longer than is allowed or than `hiding` hides."""
    turned = movements * np.exp(-1j * np.angle(hiding))
    return float(np.hypot(turned.real / np.maximum(np.abs(hiding), allowed), turned.imag / allowed).max())
