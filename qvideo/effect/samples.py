"""How many samples a sweep needs, and which of them are drawn and which come from doubling.

Each leg is cut into cells. A cell gets one exact draw, and passes that all the cells share then spread the
draws along their cells. That is right where the picture moves in the same way in every cell, as under turns,
twists or zooms alone. Where it does not, there are more and shorter cells.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from qvideo.effect.framing import Screen
from qvideo.effect.sweep import AXES, SHUTTER, SPECTRUM, Leg, Spot, Sweep, with_place
from qvideo.kernel.route import Route
from qvideo.kernel.smear import Chain, Draw, canvases, room_for
from qvideo.motion.clock import Floats

MOST_DRAWS = 32  # of a channel
MOST_PASSES = 12  # for each axis

_SPACING = 1.0  # pixels from one sample to the next, at most
_UNSEEN = 0.2  # pixels of movement
_JOINT, _LEAST_JOINT = 1 / 1100, 0.3  # by which two cells may miss each other: in diagonals, and in pixels
_RAMP_STEPS = 24  # in which a weight rises or falls, at least
_LONG_CELLS = ((0.2, 4), (0.03, 2))  # from so many diagonals on, so many draws are quicker than passes
_PROBES = 7  # across and down
_SHORT_WAY = 1e-5  # as a share of a leg


def chains_for(sweep: Sweep, screen: Screen) -> list[Chain]:
    """None if nothing moves, so that one plain draw will do."""
    gauge, legs = _Gauge(sweep, screen), [sweep.legs(axis) for axis in AXES]
    whole = gauge.ways(legs)
    if max(way.length for way in whole) < _UNSEEN:
        return []
    pairs = math.prod(map(len, legs))
    groups = product(*([way.legs] if way.is_alike else [[leg] for leg in way.legs] for way in whole))
    return [
        _chain(sweep, screen, whole if list(group) == legs else gauge.ways(group), pairs) for group in groups
    ]


@dataclass(kw_only=True)
class _Way:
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


class _Gauge:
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

    def ways(self, legs: Sequence[Sequence[Leg]]) -> list[_Way]:
        """For each axis. The longer smear hides some of the other's faults, where they run the same way."""
        middle = tuple((own[0].start + own[-1].end) / 2 for own in legs)
        pose = self._sweep.pose(middle)
        changes = [np.array([self._sweep.change(axis, leg, middle) for leg in legs[axis]]) for axis in AXES]
        moves = [np.array([self._movement(pose, change) for change in own]) for own in changes]
        longer = max(AXES, key=lambda axis: np.abs(moves[axis]).max())
        shortest = np.take_along_axis(moves[longer], np.abs(moves[longer]).argmin(axis=0)[None], axis=0)[0]
        ways = []
        for axis in AXES:
            hiding = np.zeros_like(shortest) if axis == longer else shortest / _RAMP_STEPS
            shared, true = moves[axis].mean(axis=0), np.array(list(self._movements(axis, legs, middle)))
            way = _Way(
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


def _chain(sweep: Sweep, screen: Screen, ways: list[_Way], pairs: int) -> Chain:
    """`pairs` of legs, one from each axis, make up the whole sweep."""
    spectrum, budget = ways[SPECTRUM], MOST_DRAWS // pairs
    if spectrum.length > _UNSEEN:
        spectrum.samples = max(spectrum.samples, 2)  # one would lie in the middle, and not at the weight's
    for way in ways:
        diagonals = way.length / math.hypot(*screen.window)
        quickest = next((cells for least, cells in _LONG_CELLS if diagonals > least), 1)
        is_longer = way.length == max(one.length for one in ways)
        way.cells = min(max(math.ceil(way.misfit), quickest if is_longer else 1), way.samples, budget)
    while math.prod(way.cells for way in ways) > budget:
        max(ways, key=lambda way: way.cells).cells -= 1

    while True:
        passes = [route for way in ways for route in _passes(way, screen)]
        boxes = canvases(passes, screen.shape)
        if math.prod(boxes[0].shape) <= room_for(screen.shape):
            break
        _shorten_cells(ways, budget)

    ramp = 0
    if spectrum.legs[0].weights[0] != spectrum.legs[0].weights[1]:
        ramp = min(spectrum.passes, max(math.ceil(math.log2(_RAMP_STEPS / spectrum.cells)), 0))
    return Chain(list(_draws(sweep, screen, ways, pairs, has_ramp=ramp > 0)), passes, ramp, boxes)


def _passes(way: _Way, screen: Screen) -> list[Route]:
    halves = [way.change / way.cells / 2 ** (number + 2) for number in range(way.passes)]
    return [screen.step(way.pose - half, way.pose + half) for half in halves]


def _shorten_cells(ways: list[_Way], budget: int) -> None:
    """More of them; or at the cap, a spread that stops short of the next draw."""
    way = max(ways, key=lambda way: way.length / way.cells)
    if 2 * math.prod(one.cells for one in ways) <= budget:
        way.cells *= 2
    else:
        way.change, way.length = way.change / 2, way.length / 2


def _draws(sweep: Sweep, screen: Screen, ways: list[_Way], pairs: int, *, has_ramp: bool) -> Iterator[Draw]:
    share = 1 / (pairs * math.prod(way.cells for way in ways))
    for cells in product(*(product(way.legs, range(way.cells)) for way in ways)):
        # Each is its cell's first sample, which lies half a spacing in.
        spot = tuple(
            leg.at((cell + 0.5 / 2**way.passes) / way.cells)
            for way, (leg, cell) in zip(ways, cells, strict=True)
        )
        leg, cell = cells[SPECTRUM]
        places = (cell, cell + 1) if has_ramp else (cell + 0.5,)
        weights = tuple(share * leg.weight_at(place / ways[SPECTRUM].cells) for place in places)
        yield Draw(screen.route(sweep.pose(spot)), weights)
