"""The mean of a plane's light along a path, from a few draws and some passes that each double the samples.

A pass takes the mean of a picture and the same picture a step further on. With steps of a half, a quarter
and an eighth of a stretch, three passes spread a draw over eight places on it. Where the weight rises or
falls along the stretch, there are two planes: the draws weighed as at its start, and as at its end. A pass
then gives those for the stretch's half, and once they differ little they become one.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from qvideo.kernel.buffers import Plane, empty
from qvideo.kernel.points import Singles
from qvideo.kernel.route import Points, Route, moved

_BLOCK = 16  # a canvas's sides lie on multiples of this, so the loops have no loose ends
_SIDE_POINTS, _MOST_POINTS = 17, 5000
_SMALL_STEP = 0.02  # of the diagonal
_MARGIN = 1  # pixels
_ROOM = 1.3  # for a canvas, in squares of the diagonal: a little more than a whole turn needs
_SPARE_ROOM = 96  # pixels on the diagonal, for the margins of a small picture


class Transfer(NamedTuple):
    light: Singles  # for every value that a plane's type can hold
    signal: NDArray[np.uint16]  # the stored value, by the fourth root of light from 0 to 1


class Draw(NamedTuple):
    route: Route
    weights: tuple[float, ...]  # one; or two, for the start and the end of its stretch


Drawer = Callable[[Route, Plane], Plane]  # fills a plane from the source, along a route


class Box(NamedTuple):
    left: int
    top: int
    width: int
    height: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width


class Stage(NamedTuple):
    """A pass, in the pixels of the canvas that it is given."""

    route: Route  # from those of its own
    box: Box
    ends: int  # planes that it makes


class Chain(NamedTuple):
    """Draws that share their passes."""

    draws: Sequence[Draw]
    passes: Sequence[Route]  # each from a pixel of the output to the one a step further on
    ramp: int  # how many of the first passes have two planes
    boxes: Sequence[Box]  # in the output's pixels, as `canvases` gives them

    def drawn(self, draw: Drawer, one: Draw, dtype: DTypeLike) -> Plane:
        """On the first canvas."""
        box = self.boxes[0]
        canvas = empty(box.shape, dtype, room=room_for(self.boxes[-1].shape))
        return draw(one.route.after(moved(box.left, box.top)), canvas)

    def stages(self) -> Iterator[Stage]:
        for number, (route, (box, inner)) in enumerate(
            zip(self.passes, pairwise(self.boxes), strict=True), 1
        ):
            yield Stage(
                route.after(moved(inner.left, inner.top)).before(moved(-box.left, -box.top)),
                inner._replace(left=inner.left - box.left, top=inner.top - box.top),
                ends=2 if number < self.ramp else 1,
            )


def canvases(passes: Sequence[Route], shape: tuple[int, int]) -> list[Box]:
    """What each pass must be given, so that the last leaves a whole output of this shape; and that output."""
    height, width = shape
    boxes = [Box(0, 0, _whole_blocks(width), height)]
    outline, spare = _outline(width, height), np.zeros((2, 2))  # beyond the outline's least and greatest
    for route in reversed(passes):
        reached = route.follow(outline)
        steps = reached - outline
        if np.abs(steps).max() > _SMALL_STEP * math.hypot(*shape):
            outline = _thinned(np.concatenate([outline, reached], axis=1))
        else:
            spare += [steps.min(axis=1, initial=0), steps.max(axis=1, initial=0)]
        spare += [[-_MARGIN], [_MARGIN]]
        least, most = np.floor(outline.min(axis=1) + spare[0]), np.ceil(outline.max(axis=1) + spare[1])
        (left, top), (right, bottom) = map(int, least), map(int, most)
        left = -_whole_blocks(-left)
        boxes.insert(0, Box(left, top, _whole_blocks(right + 1 - left), bottom + 1 - top))
    return boxes


def room_for(shape: tuple[int, int]) -> int:
    """The most pixels that a canvas should have."""
    return round(_ROOM * (math.hypot(*shape) + _SPARE_ROOM) ** 2)


def _thinned(points: Points) -> Points:
    """Or they would double with every pass. The outermost stay."""
    if points.shape[1] <= _MOST_POINTS:
        return points
    outermost = np.r_[points.argmin(axis=1), points.argmax(axis=1)]
    return np.concatenate([points[:, ::2], points[:, outermost]], axis=1)


def _whole_blocks(width: int) -> int:
    return math.ceil(width / _BLOCK) * _BLOCK


def _outline(width: int, height: int) -> Points:
    along, ends = np.linspace(0, 1, _SIDE_POINTS), np.repeat([0, 1], _SIDE_POINTS)
    twice = np.tile(along, 2)
    return np.array([np.r_[twice, ends] * (width - 1), np.r_[ends, twice] * (height - 1)])
