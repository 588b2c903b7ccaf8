"""How far a sweep moves the picture, and how alike that movement is along the sweep."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from qvideo.effect.framing import Screen
from qvideo.effect.poses import ANGLE, LEVEL, SHIFT, SLANT, TWIST, ZOOM
from qvideo.effect.sweep import AXES, SHUTTER, SPECTRUM, Leg, Spot, Sweep, with_place
from qvideo.motion.clock import Floats

MOST_PASSES = 12  # for each axis
RAMP_STEPS = 24  # in which a weight rises or falls, at least

_SPACING = 1.0  # pixels from one sample to the next, at most
_JOINT, _LEAST_JOINT = 1 / 1100, 0.3  # by which two cells may miss each other: in diagonals, and in pixels
_GRID = np.linspace(0, 1, 7)  # of the probes, across and down
_LEAST_RADIUS = 1e-9


@dataclass(kw_only=True)
class Way:
    """Some legs of one axis that are to share their passes. Lengths are of one leg, in pixels."""

    legs: Sequence[Leg]
    pose: Floats  # in their middle
    change: Floats  # along one of them
    length: float = 0
    misfit: float = 0  # how far the true movement can be from this one, in joints
    is_alike: bool = True  # whether the legs are enough alike to share
    samples: int = 1
    cells: int = 1

    @property
    def passes(self) -> int:
        return min(max(math.ceil(math.log2(self.samples / self.cells)), 0), MOST_PASSES)


class Gauge:
    """Measures movement at some places of the screen. Places and movements are complex numbers."""

    def __init__(self, sweep: Sweep, screen: Screen) -> None:
        self._sweep, self._screen, self._shift = sweep, screen, complex(*screen.shift)
        self._joint = max(_JOINT * math.hypot(*screen.window), _LEAST_JOINT)
        (left, top), (right, bottom) = screen.boxes()[1] * screen.pixel
        grid = left + (right - left) * _GRID + 1j * (top + (bottom - top) * _GRID[:, None])
        # A twist moves the picture most at a third of its reach.
        ring = sweep.pose(sweep.middle)[SHIFT] * self._shift + screen.reach / 3 * np.array([1, 1j, -1, -1j])
        self._probes = np.append(grid, ring.real.clip(left, right) + 1j * ring.imag.clip(bottom, top))

    def ways(self, legs: Sequence[Sequence[Leg]]) -> list[Way]:
        """For each axis. The longer smear hides some of the other's faults, where they run the same way."""
        middle = tuple((own[0].start + own[-1].end) / 2 for own in legs)
        pose = self._sweep.pose(middle)
        changes = [np.array([self._sweep.change(axis, leg, middle) for leg in legs[axis]]) for axis in AXES]
        moves = [self._movements(pose, own) for own in changes]
        longer = max(AXES, key=lambda axis: np.abs(moves[axis]).max())
        shortest = np.take_along_axis(moves[longer], np.abs(moves[longer]).argmin(axis=0)[None], axis=0)[0]
        ways = []
        for axis in AXES:
            way = Way(legs=legs[axis], pose=pose, change=changes[axis].mean(axis=0))
            ways.append(way)
            if way.legs[0].start == way.legs[0].end:
                continue
            hiding = np.zeros_like(shortest) if axis == longer else shortest / RAMP_STEPS
            corners = np.array(list(self._corners(axis, legs, middle))).swapaxes(0, 1)
            shared, true = moves[axis].mean(axis=0), self._movements(*corners)
            way.length = float(np.abs(true).max())
            way.misfit = _parts_needed(true - shared, hiding, self._joint)
            way.is_alike = _parts_needed(moves[axis] - shared, hiding, self._joint) <= len(way.legs)
            way.samples = max(1, math.ceil(_parts_needed(true, hiding, _SPACING)))
        return ways

    def _corners(
        self, axis: int, legs: Sequence[Sequence[Leg]], middle: Spot
    ) -> Iterator[tuple[Floats, Floats]]:
        """At each corner of the legs: the pose, and its change along this axis."""
        other = SHUTTER if axis == SPECTRUM else SPECTRUM
        beside = {place for leg in legs[other] for place in (leg.start, leg.end)}
        for leg, place in product(legs[axis], beside):
            spot = with_place(middle, other, place)
            start, end = (self._sweep.pose(with_place(spot, axis, at)) for at in (leg.start, leg.end))
            yield from ((start, end - start), (end, end - start))

    def _movements(self, poses: Floats, changes: Floats) -> Floats:
        """changes × probes: how far the picture would go over each change, at its first speed."""
        pose, change, reach = poses.T[..., None], changes.T[..., None], self._screen.reach
        places = self._probes - pose[SHIFT] * self._shift
        radii = np.maximum(np.abs(places), _LEAST_RADIUS)
        left = 1 - np.minimum(radii / reach, 1)
        turn = np.exp(1j * np.radians(pose[ANGLE] + pose[TWIST] * left**2))
        growth = change[ZOOM] * places + (change[LEVEL] + 1j * change[SLANT]) * turn**2 * places.conj()
        unwinding = 2 * pose[TWIST] * left / reach * (growth * places.conj()).real / radii  # as it moves out
        turning = np.radians(change[ANGLE] + change[TWIST] * left**2 - unwinding)
        return np.asarray(growth + 1j * turning * places + change[SHIFT] * self._shift)


def _parts_needed(movements: Floats, hiding: Floats, allowed: float) -> float:
    """Into how many parts to cut them, so that none is longer than is allowed or than `hiding` hides."""
    turned = movements * np.exp(-1j * np.angle(hiding))
    return float(np.hypot(turned.real / np.maximum(np.abs(hiding), allowed), turned.imag / allowed).max())
