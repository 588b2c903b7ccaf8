"""The mean of a plane's light along a path, from a few draws and some passes that each double the samples.

A pass takes the mean of a picture and the same picture a step further on. With steps of a half, a quarter
and an eighth of a stretch, three passes spread a draw over eight places on it. Where the weight rises or
falls along the stretch, there are two planes: the draws weighed as at its start, and as at its end. A pass
then gives those for the stretch's half, and once they differ little they become one.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from qvideo.kernel import native, operations
from qvideo.kernel.buffers import Plane, Planes, empty
from qvideo.kernel.native import call, table
from qvideo.kernel.points import Singles
from qvideo.kernel.route import Points, Route, moved

_BLOCK = 16  # a canvas is a whole number of these wide, so the loops have no loose ends
_AT_ONCE = 4  # draws
_SIDE_POINTS = 17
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


class Box(NamedTuple):
    """In the output's pixels."""

    left: int
    top: int
    width: int
    height: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width


class Chain(NamedTuple):
    """Draws that share their passes."""

    draws: Sequence[Draw]
    passes: Sequence[Route]  # each from a pixel of the output to the one a step further on
    ramp: int  # how many of the first passes have two planes
    boxes: Sequence[Box]  # as `canvases` gives them


def canvases(passes: Sequence[Route], shape: tuple[int, int]) -> list[Box]:
    """What each pass must be given, so that the last leaves a whole output of this shape; and that output."""
    height, width = shape
    boxes = [Box(0, 0, _whole_blocks(width), height)]
    outline, spare = _outline(width, height), np.zeros((2, 2))  # beyond the outline's least and greatest
    for route in reversed(passes):
        reached = route.follow(outline)
        steps = reached - outline
        if np.abs(steps).max() > _SMALL_STEP * math.hypot(*shape):
            outline = np.concatenate([outline, reached], axis=1)
        else:
            spare += [steps.min(axis=1, initial=0), steps.max(axis=1, initial=0)]
        spare += [[-_MARGIN], [_MARGIN]]
        least, most = np.floor(outline.min(axis=1) + spare[0]), np.ceil(outline.max(axis=1) + spare[1])
        (left, top), (right, bottom), inner = map(int, least), map(int, most), boxes[0]
        right = max(right, inner.left + inner.width - 1)
        boxes.insert(0, Box(left, top, _whole_blocks(right + 1 - left), bottom + 1 - top))
    return boxes


def room_for(shape: tuple[int, int]) -> int:
    """The most pixels that a canvas should have."""
    return round(_ROOM * (math.hypot(*shape) + _SPARE_ROOM) ** 2)


def _whole_blocks(width: int) -> int:
    return math.ceil(width / _BLOCK) * _BLOCK


def _outline(width: int, height: int) -> Points:
    along, ends = np.linspace(0, 1, _SIDE_POINTS), np.repeat([0, 1], _SIDE_POINTS)
    twice = np.tile(along, 2)
    return np.array([np.r_[twice, ends] * (width - 1), np.r_[ends, twice] * (height - 1)])


def smear(
    draw: Callable[[Route, Plane], Plane],
    chains: Sequence[Chain],
    transfer: Transfer,
    shape: tuple[int, int],
    dtype: DTypeLike,
) -> Plane:
    """The sum of the chains' light, as a signal. `draw` fills a plane from the source, along a route."""
    room = room_for(shape)
    parts = [_light_of(chain, draw, transfer, dtype, room) for chain in chains]
    out = empty(parts[0].shape, dtype)
    if native.is_off():
        operations.fallback().to_signal(parts, transfer.signal, out)
    else:
        tables = transfer.signal, len(transfer.signal) - 1
        call("to_signal", table(*parts), len(parts), table(out), *out.shape[::-1], *tables, out.itemsize)
    return out[:, : shape[1]]


def _light_of(
    chain: Chain, draw: Callable[[Route, Plane], Plane], transfer: Transfer, dtype: DTypeLike, room: int
) -> Plane:
    box = chain.boxes[0]
    planes = [empty(box.shape, np.float32, room=room) for _ in chain.draws[0].weights]
    for first in range(0, len(chain.draws), _AT_ONCE):
        some, corner = chain.draws[first : first + _AT_ONCE], moved(box.left, box.top)
        drawn = [draw(one.route.after(corner), empty(box.shape, dtype, room=room)) for one in some]
        weights = np.array([one.weights for one in some], np.float32)
        _add_light(drawn, transfer.light, weights, planes, is_fresh=first == 0)
        del drawn
    for number, (route, inner) in enumerate(zip(chain.passes, chain.boxes[1:], strict=True), start=1):
        outs = [empty(inner.shape, np.float32, room=room) for _ in range(2 if number < chain.ramp else 1)]
        route = route.after(moved(inner.left, inner.top)).before(moved(-box.left, -box.top))
        _double_samples(
            planes, route, inner._replace(left=inner.left - box.left, top=inner.top - box.top), outs
        )
        planes, box = outs, inner
    return planes[0]


def _add_light(drawn: Planes, light: Singles, weights: Singles, sums: Planes, *, is_fresh: bool) -> None:
    if not native.is_off():
        planes = table(*drawn), len(drawn), table(*sums), len(sums), *sums[0].shape[::-1]
        call("add_light", *planes, light, weights, is_fresh, drawn[0].itemsize)
        return
    for plane in sums if is_fresh else ():
        plane.fill(0)
    for plane, own in zip(drawn, weights.tolist(), strict=True):
        operations.fallback().add_light(plane, light, own, sums)


def _double_samples(planes: Planes, route: Route, box: Box, outs: Planes) -> None:
    """`outs` are the `box` in `planes`."""
    if native.is_off():
        stills = [plane[box.top : box.top + box.height, box.left : box.left + box.width] for plane in planes]
        operations.fallback().double_samples(planes, stills, route, outs)
        return
    given = table(*planes), len(planes), *planes[0].shape[::-1]
    call("double_samples", *given, table(*outs), len(outs), np.array(box, np.int32), route.packed())
