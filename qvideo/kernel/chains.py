"""Chains, which average a plane's light along a path with few exact draws.

A *draw* is one exact warp of the source. It stands for a *cell*, which is one part of the path. A *pass*
averages a picture with the same picture a step further on, and so doubles the samples. With steps of a half,
a quarter and an eighth of a cell, three passes spread a draw over eight positions in its cell.

Where the weight rises or falls along the cell (a *ramp*), there are two planes. One has the draws weighted as
at the cell's start, and the other as at its end. Each pass gives those two planes for a cell of half the
length, and once they differ little they are merged into one.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from qvideo.kernel.buffers import Float32Array, Plane, empty
from qvideo.kernel.route import Points, Route, moved

_BLOCK = 16  # a canvas's left and right edges are multiples of this, so the C loops have no remainder
_SIDE_POINTS, _MOST_POINTS = 17, 5000  # in the output's outline: on each side at first, and in all
_SMALL_STEP = 0.02  # as a share of the diagonal; a shorter step only adds slack to the outline
_MARGIN = 1  # pixels
_CAPACITY = 1.3  # the area of a canvas, in squared diagonals: a little more than a whole turn needs
_SMALL_PICTURE_MARGIN = 96  # pixels that are added to the diagonal


class TransferTables(NamedTuple):
    """The look-up tables from stored values to linear light, and back."""

    light: Float32Array  # linear light, for every value that a plane's type can hold
    signal: NDArray[np.uint16]  # the stored value, indexed by the fourth root of light from 0 to 1


class WeightedDraw(NamedTuple):
    route: Route
    weights: tuple[float, ...]  # one; or two, for the start and the end of its cell


Drawer = Callable[[Route, Plane], Plane]  # fills a plane from the source, along a route


class Canvas(NamedTuple):
    """A rectangle of pixels that a draw or a pass fills. It may reach beyond the output."""

    left: int
    top: int
    width: int
    height: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width


class CanvasPass(NamedTuple):
    """A pass, in the coordinates of the canvas that it reads."""

    route: Route  # from its own pixels to those of the canvas before
    canvas: Canvas
    ends: int  # how many planes it makes: two within a ramp, and else one


class Chain(NamedTuple):
    """Some draws, and the passes that spread all of them at once."""

    draws: Sequence[WeightedDraw]
    passes: Sequence[Route]  # each leads from an output pixel to the one a step further along the smear
    ramp: int  # how many of the first passes have two planes
    canvases: Sequence[Canvas]  # in the output's pixels, as `plan_canvases` gives them

    def draw_on_canvas(self, draw: Drawer, weighted: WeightedDraw, dtype: DTypeLike) -> Plane:
        """Make one of the draws, on the chain's first canvas."""
        first = self.canvases[0]
        canvas = empty(first.shape, dtype, capacity=canvas_capacity(self.canvases[-1].shape))
        return draw(weighted.route.after(moved(first.left, first.top)), canvas)

    def canvas_passes(self) -> Iterator[CanvasPass]:
        for number, (route, (outer, inner)) in enumerate(
            zip(self.passes, pairwise(self.canvases), strict=True), 1
        ):
            yield CanvasPass(
                route.after(moved(inner.left, inner.top)).before(moved(-outer.left, -outer.top)),
                inner._replace(left=inner.left - outer.left, top=inner.top - outer.top),
                ends=2 if number < self.ramp else 1,
            )


def plan_canvases(passes: Sequence[Route], shape: tuple[int, int]) -> list[Canvas]:
    """Return the canvas that each pass must read to fill an output of this shape, and last the output's."""
    height, width = shape
    canvases = [Canvas(0, 0, _round_up_to_block(width), height)]
    outline, slack = _outline(width, height), np.zeros((2, 2))  # to add to the outline's minimum and maximum
    for route in reversed(passes):
        targets = route.follow(outline)
        steps = targets - outline
        if np.abs(steps).max() > _SMALL_STEP * math.hypot(*shape):
            outline = _thin_out(np.concatenate([outline, targets], axis=1))
        else:
            slack += [steps.min(axis=1, initial=0), steps.max(axis=1, initial=0)]
        slack += [[-_MARGIN], [_MARGIN]]
        least, most = np.floor(outline.min(axis=1) + slack[0]), np.ceil(outline.max(axis=1) + slack[1])
        (left, top), (right, bottom) = map(int, least), map(int, most)
        left = -_round_up_to_block(-left)
        canvases.insert(0, Canvas(left, top, _round_up_to_block(right + 1 - left), bottom + 1 - top))
    return canvases


def canvas_capacity(shape: tuple[int, int]) -> int:
    """Return the most pixels that a canvas should have, for an output of this shape."""
    return round(_CAPACITY * (math.hypot(*shape) + _SMALL_PICTURE_MARGIN) ** 2)


def _thin_out(points: Points) -> Points:
    """Halve a long outline, which would otherwise double with each pass. Keep its outermost points."""
    if points.shape[1] <= _MOST_POINTS:
        return points
    outermost = np.r_[points.argmin(axis=1), points.argmax(axis=1)]
    return np.concatenate([points[:, ::2], points[:, outermost]], axis=1)


def _round_up_to_block(width: int) -> int:
    return math.ceil(width / _BLOCK) * _BLOCK


def _outline(width: int, height: int) -> Points:
    along, ends = np.linspace(0, 1, _SIDE_POINTS), np.repeat([0, 1], _SIDE_POINTS)
    twice = np.tile(along, 2)
    return np.array([np.r_[twice, ends] * (width - 1), np.r_[ends, twice] * (height - 1)])
