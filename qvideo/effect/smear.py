"""The poses that a channel is the mean of: along the spectrum, and through the open shutter.

How far a sweep moves the picture, and how alike that movement is along the sweep.

How many samples a sweep needs, and which of them are drawn and which come from doubling.

Each leg is cut into cells. A cell gets one exact draw, and passes that all the cells share then spread the
draws along their cells. That is right where the picture moves in the same way in every cell, as under turns,
twists or zooms alone. Where it does not, there are more and shorter cells.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from qvideo.effect.poses import ANGLE, LEVEL, SAME, SHIFT, SLANT, TWIST, ZOOM, Screen
from qvideo.kernel.chains import Chain, Draw, canvases, room_for
from qvideo.kernel.rings import RingChain, Rings, Turn, can_wind
from qvideo.motion.clock import Floats
from qvideo.motion.tensor import FULL_TURN

SPECTRUM, SHUTTER = AXES = range(2)

Spot = tuple[float, ...]  # on each axis: from 0 (red) to 2 (blue); and in halves of the shutter, from −1 to 1


class Leg(NamedTuple):
    """A stretch of one axis along which the pose and the weight both change evenly."""

    start: float
    end: float
    weights: tuple[float, float] = (1.0, 1.0)  # at those two; their mean is 1

    def at(self, share: float) -> float:
        return self.start + share * (self.end - self.start)

    def weight_at(self, share: float) -> float:
        return self.weights[0] + share * (self.weights[1] - self.weights[0])


_RISING, _FALLING = (0.0, 2.0), (2.0, 0.0)


@dataclass(frozen=True, kw_only=True)
class Sweep:
    poses: Floats  # of the frame: channels × parts
    steps: Floats | None  # 2 × channels × parts: their changes in the shutter's two halves
    spectrum: float
    channel: int

    @property
    def middle(self) -> Spot:
        return self.channel, 0

    def legs(self, axis: int) -> list[Leg]:
        """They weigh the same. An axis that is not swept has one, of no length."""
        own, legs = self.channel, []
        if axis == SHUTTER and self.steps is not None:
            legs = [Leg(-1, 0), Leg(0, 1)]
        if axis == SPECTRUM and self.spectrum:
            both = Leg(own - self.spectrum, own, _RISING), Leg(own, own + self.spectrum, _FALLING)
            legs = [leg for leg in both if leg.start >= 0 and leg.end <= len(self.poses) - 1]
        return legs or [Leg(self.middle[axis], self.middle[axis])]

    def pose(self, spot: Spot) -> Floats:
        (colour, moment), poses = spot, self.poses
        if self.steps is not None:
            poses = poses + moment * self.steps[0 if moment < 0 else 1]
        below = min(int(colour), len(poses) - 2)
        return np.asarray(poses[below] + (colour - below) * (poses[below + 1] - poses[below]))

    def corners(self) -> list[Floats]:
        """The poses at the legs' ends."""
        ends = [{place for leg in self.legs(axis) for place in (leg.start, leg.end)} for axis in AXES]
        return list(map(self.pose, product(*ends)))

    def change(self, axis: int, leg: Leg, spot: Spot) -> Floats:
        """Of the pose along a leg that is laid through this spot."""
        return self.pose(with_place(spot, axis, leg.end)) - self.pose(with_place(spot, axis, leg.start))


def with_place(spot: Spot, axis: int, place: float) -> Spot:
    return tuple(place if one == axis else spot[one] for one in AXES)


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


class SmearExtent:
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


MOST_DRAWS = 32  # of a channel

_UNSEEN = 0.2  # pixels of movement
_LONG_CELLS = ((0.2, 4), (0.03, 2))  # from so many diagonals on, so many draws are quicker than passes
_CHEAP_PIXELS, _MANY_DRAWS = 2_000_000, 12  # in all the draws of a channel; and enough to do without rings
_RINGS_FROM = 24  # pixels of smear, about a pivot in the middle; a shorter one keeps more detail in passes


def samples_for(sweep: Sweep, screen: Screen, *, is_rough: bool) -> Rings | list[Chain]:
    """No chains if nothing moves, so that one plain draw will do.

    Each pass softens the picture a little across the smear, and so do rings. That would show in a small
    picture, where draws cost little. So it gets more of them, unless it may be rough.
    """
    extent, legs = SmearExtent(sweep, screen), [sweep.legs(axis) for axis in AXES]
    whole = extent.ways(legs)
    length, pairs = max(way.length for way in whole), math.prod(map(len, legs))
    if length < _UNSEEN:
        return []
    groups = product(*([way.legs] if way.is_alike else [[leg] for leg in way.legs] for way in whole))
    cuts = [
        _Cut(sweep, screen, whole if list(group) == legs else extent.ways(group), pairs) for group in groups
    ]
    cheap = 0 if is_rough else _CHEAP_PIXELS // math.prod(screen.window)
    for cut in cuts:
        cut.use_draws(cheap // pairs)
    if cheap < _MANY_DRAWS and _suits_rings(sweep, screen, length):
        pose = sweep.pose(sweep.middle)
        return Rings(*screen.rings(pose), [cut.ring_chain() for cut in cuts])
    return [cut.chain() for cut in cuts]


def _suits_rings(sweep: Sweep, screen: Screen, length: float) -> bool:
    """Rings cost by the circle round the whole output, and would soften what a small twist leaves alone."""
    spread = np.ptp(sweep.corners(), axis=0)
    if spread[SHIFT:].max() > SAME:
        return False
    _, _, radius, reach = screen.rings(sweep.pose(sweep.middle))
    off_centre = 2 * radius / math.hypot(*screen.window)
    is_all_smeared = spread[ANGLE] > SAME or reach > radius / 2
    return is_all_smeared and length > _RINGS_FROM * off_centre**4 and can_wind(radius, screen.size)


def _turn(pose: Floats) -> Turn:
    """From the output back to the source."""
    return Turn(-pose[ANGLE] / FULL_TURN, -pose[TWIST] / FULL_TURN)


class _Cut:
    """Legs that share their passes, cut into cells. The whole sweep has so many `pairs` of legs."""

    def __init__(self, sweep: Sweep, screen: Screen, ways: list[Way], pairs: int) -> None:
        self._sweep, self._screen, self._ways, self._pairs = sweep, screen, ways, pairs
        self._budget = MOST_DRAWS // pairs
        if ways[SPECTRUM].length > _UNSEEN:  # one sample would miss the middle of the weight
            ways[SPECTRUM].samples = max(ways[SPECTRUM].samples, 2)
        longer = max(ways, key=lambda way: way.length)
        for way in ways:
            diagonals = way.length / math.hypot(*screen.window) if way is longer else 0
            quickest = next((cells for least, cells in _LONG_CELLS if diagonals > least), 1)
            way.cells = min(max(math.ceil(way.misfit), quickest), way.samples, self._budget)
        while self._cells > self._budget:
            max(ways, key=lambda way: way.cells).cells -= 1

    def use_draws(self, count: int) -> None:
        """Up to so many for each pair of legs, as far as they save passes."""
        while (way := max(self._ways, key=lambda way: way.passes)).passes:
            others = self._cells // way.cells
            cells = math.ceil(way.samples / 2 ** (way.passes - 1))
            if cells * others > min(count, self._budget):
                return
            way.cells = cells

    def chain(self) -> Chain:
        screen = self._screen
        while True:
            passes = [screen.step(pose - step / 2, pose + step / 2) for pose, step in self._steps()]
            boxes = canvases(passes, screen.shape)
            if math.prod(boxes[0].shape) <= room_for(screen.shape):
                break
            self._shorten_cells()
        return Chain(
            [Draw(screen.route(pose), weights) for pose, weights in self._draws()], passes, self._ramp, boxes
        )

    def ring_chain(self) -> RingChain:
        return RingChain(
            draws=[(_turn(pose), weights) for pose, weights in self._draws()],
            passes=[_turn(step) for _, step in self._steps()],
            ramp=self._ramp,
            lengths=[_turn(way.change) for way in self._ways],
        )

    @property
    def _cells(self) -> int:
        return math.prod(way.cells for way in self._ways)

    @property
    def _ramp(self) -> int:
        way = self._ways[SPECTRUM]
        return min(way.passes, max(math.ceil(math.log2(RAMP_STEPS / way.cells)), 0))

    def _shorten_cells(self) -> None:
        """More of them; or at the cap, a spread that stops short of the next draw."""
        way = max(self._ways, key=lambda way: way.length / way.cells)
        if 2 * self._cells <= self._budget:
            way.cells *= 2
        else:
            way.change, way.length = way.change / 2, way.length / 2

    def _steps(self) -> Iterator[tuple[Floats, Floats]]:
        """For each pass, a pose and a change. The spectrum's come first, as the ramp needs."""
        for way in self._ways:
            for number in range(1, way.passes + 1):
                yield way.pose, way.change / way.cells / 2**number

    def _draws(self) -> Iterator[tuple[Floats, tuple[float, ...]]]:
        """For each cell, its weights and the pose of its first sample, which lies half a spacing in."""
        ways, share, has_ramp = self._ways, 1 / (self._pairs * self._cells), self._ramp > 0
        firsts = [0.5 / 2**way.passes for way in ways]
        for cells in product(*(product(way.legs, range(way.cells)) for way in ways)):
            spot = tuple(
                leg.at((cell + firsts[axis]) / ways[axis].cells) for axis, (leg, cell) in enumerate(cells)
            )
            leg, cell = cells[SPECTRUM]
            places = (cell, cell + 1) if has_ramp else (cell + 0.5,)
            yield (
                self._sweep.pose(spot),
                tuple(share * leg.weight_at(at / ways[SPECTRUM].cells) for at in places),
            )
