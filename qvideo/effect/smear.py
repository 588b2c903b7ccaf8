"""Planning a smear as chains: which poses of a sweep are drawn exactly, and which are filled in by passes.

Each leg is cut into *cells*. A cell gets one exact draw, and passes that all the cells share then spread the
draws along their cells (see kernel/chains.py). That is right where the picture moves in the same way in every
cell, as under turns, twists or zooms alone. Where it does not, there are more and shorter cells.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from qvideo.effect.poses import ANGLE, LEVEL, SHIFT, SLANT, TWIST, ZOOM, Screen, apply_stretch
from qvideo.effect.sweep import AXES, SHUTTER, SPECTRUM, Leg, Sweep, SweepPoint, with_position
from qvideo.kernel.chains import Chain, WeightedDraw, canvas_capacity, plan_canvases
from qvideo.motion.clock import Floats

MOST_PASSES = 12  # for each axis
RAMP_STEPS = 24  # the fewest steps in which a weight rises or falls

_SPACING = 1.0  # the most pixels from one sample to the next
_SEAM, _LEAST_SEAM = 1 / 1100, 0.3  # the gap allowed between two cells: in diagonals, and in pixels
_GRID = np.linspace(0, 1, 7)  # where the movement is measured, across and down
_LEAST_RADIUS = 1e-9

MOST_DRAWS = 32  # for one channel

INVISIBLE = 0.2  # pixels of movement
# Pairs of (length in diagonals, cells): in a longer smear, that many draws are quicker than more passes.
_LONG_CELLS = ((0.2, 4), (0.03, 2))
_CHEAP_PIXELS = 2_000_000  # a channel's draws cost little while they have this many pixels in all


@dataclass(kw_only=True)
class AxisPlan:
    """The sampling of some legs of one axis that are to share their passes."""

    legs: Sequence[Leg]
    pose: Floats  # the pose in the middle of the legs
    change: Floats  # the change of pose along one leg
    length: float = 0  # the length of one leg's smear, in pixels
    mismatch: float = 0  # how far the true movement can be from the shared one, in allowed gaps
    can_share: bool = True  # whether the legs move enough alike to share passes
    samples: int = 1  # how many samples each leg needs
    cells: int = 1  # how many cells each leg is cut into

    @property
    def passes(self) -> int:
        return min(max(math.ceil(math.log2(self.samples / self.cells)), 0), MOST_PASSES)


def plan_smear(sweep: Sweep, screen: Screen, *, is_rough: bool) -> list[Chain]:
    """Plan a channel's smear. Return no chains if one plain draw will do.

    Each pass softens the picture a little across the smear. That would show in a small
    picture, where draws cost little. So a small picture gets more draws, unless `is_rough`.
    """
    extent, legs = SmearExtent(sweep, screen), sweep.legs()
    whole = extent.axis_plans(legs)
    length, pairs = max(plan.length for plan in whole), math.prod(map(len, legs))
    if length < INVISIBLE:
        return []
    groups = product(*([plan.legs] if plan.can_share else [(leg,) for leg in plan.legs] for plan in whole))
    planners = [
        _ChainPlanner(sweep, screen, whole if group == legs else extent.axis_plans(group), pairs)
        for group in groups
    ]
    cheap_draws = 0 if is_rough else _CHEAP_PIXELS // math.prod(screen.window)
    for planner in planners:
        planner.trade_passes_for_draws(cheap_draws // pairs)
    return [planner.chain() for planner in planners]


class SmearExtent:
    """A measure of how far a sweep moves the picture, and how evenly, at some points of the screen.

    Points and movements on the screen are complex numbers.
    """

    def __init__(self, sweep: Sweep, screen: Screen) -> None:
        self._sweep, self._screen, self._shift = sweep, screen, complex(*screen.shift)
        self._seam = max(_SEAM * math.hypot(*screen.window), _LEAST_SEAM)
        (left, top), (right, bottom) = screen.boxes()[1] * screen.pixel
        grid = left + (right - left) * _GRID + 1j * (top + (bottom - top) * _GRID[:, None])
        # A twist moves the picture most at a third of its reach.
        ring = sweep.pose(sweep.middle)[SHIFT] * self._shift + screen.reach / 3 * np.array([1, 1j, -1, -1j])
        self._probes = np.append(grid, ring.real.clip(left, right) + 1j * ring.imag.clip(bottom, top))

    def axis_plans(self, legs: Sequence[Sequence[Leg]]) -> list[AxisPlan]:
        """Measure these legs, and return a plan for each axis, with its cells still to be chosen.

        The longer smear masks some of the other's errors, where the two run in the same direction.
        """
        middle = tuple((each[0].start + each[-1].end) / 2 for each in legs)
        pose = self._sweep.pose(middle)
        changes = [np.array([self._sweep.change(axis, leg, middle) for leg in legs[axis]]) for axis in AXES]
        moves = [self._movements(pose, each) for each in changes]
        longer = max(AXES, key=lambda axis: np.abs(moves[axis]).max())
        shortest = np.take_along_axis(moves[longer], np.abs(moves[longer]).argmin(axis=0)[None], axis=0)[0]
        axis_plans = []
        for axis in AXES:
            plan = AxisPlan(legs=legs[axis], pose=pose, change=changes[axis].mean(axis=0))
            axis_plans.append(plan)
            if plan.legs[0].start == plan.legs[0].end:
                continue
            masking = np.zeros_like(shortest) if axis == longer else shortest / RAMP_STEPS
            corners = np.array(list(self._corners(axis, legs, middle))).swapaxes(0, 1)
            shared, actual = moves[axis].mean(axis=0), self._movements(*corners)
            plan.length = float(np.abs(actual).max())
            plan.mismatch = _parts_needed(actual - shared, masking, self._seam)
            plan.can_share = _parts_needed(moves[axis] - shared, masking, self._seam) <= len(plan.legs)
            plan.samples = max(1, math.ceil(_parts_needed(actual, masking, _SPACING)))
        return axis_plans

    def _corners(
        self, axis: int, legs: Sequence[Sequence[Leg]], middle: SweepPoint
    ) -> Iterator[tuple[Floats, Floats]]:
        """Yield the pose at each corner of the legs, with its change along this axis."""
        other = SHUTTER if axis == SPECTRUM else SPECTRUM
        other_ends = {position for leg in legs[other] for position in (leg.start, leg.end)}
        for leg, position in product(legs[axis], other_ends):
            point = with_position(middle, other, position)
            start, end = (self._sweep.pose(with_position(point, axis, at)) for at in (leg.start, leg.end))
            yield from ((start, end - start), (end, end - start))

    def _movements(self, poses: Floats, changes: Floats) -> Floats:
        """Return how far each change would move each probe at its starting speed, as changes × probes."""
        pose, change, reach = poses.T[..., None], changes.T[..., None], self._screen.reach
        drift, drifting = (
            self._screen.as_points(self._screen.drift(each))[..., None] for each in (poses, changes)
        )
        offsets = self._probes - pose[SHIFT] * self._shift - drift
        radii = np.maximum(np.abs(offsets), _LEAST_RADIUS)
        falloff = 1 - np.minimum(radii / reach, 1)
        turn = np.exp(1j * np.radians(pose[ANGLE] + pose[TWIST] * falloff**2))
        growth = change[ZOOM] * offsets + (change[LEVEL] + 1j * change[SLANT]) * turn**2 * offsets.conj()
        growth -= turn * apply_stretch(poses[..., None, :], drifting)
        # A point that moves outwards loses some of its twist.
        unwinding = 2 * pose[TWIST] * falloff / reach * (growth * offsets.conj()).real / radii
        turning = np.radians(change[ANGLE] + change[TWIST] * falloff**2 - unwinding)
        return np.asarray(growth + 1j * turning * offsets + change[SHIFT] * self._shift + drifting)


def _parts_needed(movements: Floats, masking: Floats, allowed: float) -> float:
    """Return how many parts the movements need, so that none is longer than `allowed` or `masking` hides."""
    turned = movements * np.exp(-1j * np.angle(masking))
    return float(np.hypot(turned.real / np.maximum(np.abs(masking), allowed), turned.imag / allowed).max())


class _ChainPlanner:
    """The planner of one chain, which cuts legs that share their passes into cells.

    `pairs` is the number of spectrum legs times the number of shutter legs, in the whole sweep.
    """

    def __init__(self, sweep: Sweep, screen: Screen, axis_plans: list[AxisPlan], pairs: int) -> None:
        self._sweep, self._screen, self._axis_plans, self._pairs = sweep, screen, axis_plans, pairs
        self._most_cells = MOST_DRAWS // pairs
        if axis_plans[SPECTRUM].length > INVISIBLE:  # a single sample would miss the weight's centre
            axis_plans[SPECTRUM].samples = max(axis_plans[SPECTRUM].samples, 2)
        longer = max(axis_plans, key=lambda plan: plan.length)
        for plan in axis_plans:
            diagonals = plan.length / math.hypot(*screen.window) if plan is longer else 0
            quickest = next((cells for least, cells in _LONG_CELLS if diagonals > least), 1)
            plan.cells = min(max(math.ceil(plan.mismatch), quickest), plan.samples, self._most_cells)
        while self._cell_count > self._most_cells:
            max(axis_plans, key=lambda plan: plan.cells).cells -= 1

    def trade_passes_for_draws(self, count: int) -> None:
        """Use up to `count` draws for each pair of legs, as long as they save passes."""
        while (plan := max(self._axis_plans, key=lambda plan: plan.passes)).passes:
            others = self._cell_count // plan.cells
            cells = math.ceil(plan.samples / 2 ** (plan.passes - 1))
            if cells * others > min(count, self._most_cells):
                return
            plan.cells = cells

    def chain(self) -> Chain:
        screen = self._screen
        while True:
            passes = [screen.step(pose - step / 2, pose + step / 2) for pose, step in self._steps()]
            boxes = plan_canvases(passes, screen.shape)
            if math.prod(boxes[0].shape) <= canvas_capacity(screen.shape):
                break
            self._shorten_cells()
        return Chain(
            [WeightedDraw(screen.route(pose), weights) for pose, weights in self._draws()],
            passes,
            self._ramp,
            boxes,
        )

    @property
    def _cell_count(self) -> int:
        return math.prod(plan.cells for plan in self._axis_plans)

    @property
    def _ramp(self) -> int:
        """The number of passes at the start that need two planes, as the spectrum's weight changes."""
        plan = self._axis_plans[SPECTRUM]
        return min(plan.passes, max(math.ceil(math.log2(RAMP_STEPS / plan.cells)), 0))

    def _shorten_cells(self) -> None:
        """Double the cells. At the cap, halve the spread instead, so that it stops short of the next draw."""
        plan = max(self._axis_plans, key=lambda plan: plan.length / plan.cells)
        if 2 * self._cell_count <= self._most_cells:
            plan.cells *= 2
        else:
            plan.change, plan.length = plan.change / 2, plan.length / 2

    def _steps(self) -> Iterator[tuple[Floats, Floats]]:
        """Yield a pose and a change for each pass. The spectrum's come first, as the ramp needs."""
        for plan in self._axis_plans:
            for number in range(1, plan.passes + 1):
                yield plan.pose, plan.change / plan.cells / 2**number

    def _draws(self) -> Iterator[tuple[Floats, tuple[float, ...]]]:
        """Yield each cell's first pose, which lies half a sample's spacing in, and its weights."""
        axis_plans, share, has_ramp = self._axis_plans, 1 / (self._pairs * self._cell_count), self._ramp > 0
        firsts = [0.5 / 2**plan.passes for plan in axis_plans]
        for cells in product(*(product(plan.legs, range(plan.cells)) for plan in axis_plans)):
            point = tuple(
                leg.at((cell + firsts[axis]) / axis_plans[axis].cells)
                for axis, (leg, cell) in enumerate(cells)
            )
            leg, cell = cells[SPECTRUM]
            positions = (cell, cell + 1) if has_ramp else (cell + 0.5,)
            yield (
                self._sweep.pose(point),
                tuple(share * leg.weight_at(at / axis_plans[SPECTRUM].cells) for at in positions),
            )
