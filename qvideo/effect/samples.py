"""How many samples a sweep needs, and which of them are drawn and which come from doubling.

Each leg is cut into cells. A cell gets one exact draw, and passes that all the cells share then spread the
draws along their cells. That is right where the picture moves in the same way in every cell, as under turns,
twists or zooms alone. Where it does not, there are more and shorter cells.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from qvideo.effect.framing import SAME, Screen
from qvideo.effect.gauge import RAMP_STEPS, Gauge, Way
from qvideo.effect.poses import ANGLE, SHIFT, TWIST
from qvideo.effect.sweep import AXES, SPECTRUM, Sweep
from qvideo.kernel.chains import Chain, Draw, canvases, room_for
from qvideo.kernel.rings import RingChain, Rings, Turn, can_wind
from qvideo.motion.clock import Floats
from qvideo.motion.readout import FULL_TURN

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
    gauge, legs = Gauge(sweep, screen), [sweep.legs(axis) for axis in AXES]
    whole = gauge.ways(legs)
    length, pairs = max(way.length for way in whole), math.prod(map(len, legs))
    if length < _UNSEEN:
        return []
    groups = product(*([way.legs] if way.is_alike else [[leg] for leg in way.legs] for way in whole))
    cuts = [
        _Cut(sweep, screen, whole if list(group) == legs else gauge.ways(group), pairs) for group in groups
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
