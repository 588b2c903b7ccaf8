"""The flash check's work on point samples: its types, and the definitions that c/loops/points.h follows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qvideo.kernel.buffers import COLOUR_PLANES, Plane, Planes, empty

Whole = NDArray[np.int16]
Singles = NDArray[np.float32]
Mask = NDArray[np.bool_]
Events = NDArray[np.uint8]  # for each sample, some of the four flags below

# A transition begins to count where it has gone far enough, and goes on while it goes further.
BEGINS, GOES_ON, RED_BEGINS, RED_GOES_ON = 1, 2, 4, 8

UNIT = 1 << 14  # of the numbers in a colour

_AS_RED = UNIT // 100  # of reds whose shares are this near, the latest is the peak
_SHARE, _U, _V = 0, 1, 2  # the rows of a colour
_NO_FRACTIONS = np.empty((0, 0), np.uint16)  # of a place
_FALLING, _RISING = -1, 1
_VALLEY, _PEAK, _WAY, _RED_WAY, _LEAST_RED, _MOST_RED, _STATE_ROWS = 0, 1, 2, 3, 4, 7, 10


class Probe(NamedTuple):
    """Where samples are taken, and what their values mean."""

    places: Whole  # rows × columns × (x, y)
    table: Singles  # linear light, for every value that a plane's type can hold
    matrix: Singles  # from that to luminance; R; R + G + B; and the numerators and the denominator of u′, v′
    black: float  # light that sums to less than this has no colour


class Light(NamedTuple):
    level: Whole  # luminance, on a scale where every transition is the same step
    colour: Whole  # three rows: red's share of R + G + B, u′ and v′


class Limits(NamedTuple):
    step: int  # the least change of level
    ceiling: int  # the level that its darker end must be under
    saturated: int  # the least share of a red
    distance: int  # the least change of u′v′


def first_state(first: Light) -> Whole:
    """Each sample's valley and peak, its least and most red colour, and which way each kind last went."""
    state = empty((_STATE_ROWS, *first.level.shape), np.int16)
    state[_VALLEY] = state[_PEAK] = first.level
    state[_WAY] = state[_RED_WAY] = 0
    state[_LEAST_RED:_MOST_RED] = state[_MOST_RED:] = first.colour
    return state


def light(rgb: Planes, probe: Probe) -> tuple[Singles, Whole]:
    """The luminance and the colour of each sample."""
    import cv2

    shape = probe.places.shape[:-1]
    linear = empty((COLOUR_PLANES, *shape), np.float32)
    sums = empty((len(probe.matrix) - 1, *shape), np.float32)
    for plane, out in zip(rgb, linear, strict=True):
        values: Plane = cv2.remap(plane, probe.places, _NO_FRACTIONS, cv2.INTER_NEAREST)
        probe.table.take(values, out=out, mode="clip")
    luminance = np.einsum("c,cyx->yx", probe.matrix[0], linear)  # not BLAS, whose threads would wake
    _, grey = cv2.threshold(linear.sum(axis=0), probe.black, 1, cv2.THRESH_BINARY_INV)
    linear += grey
    red, total, u, v, below = np.einsum("kc,cyx->kyx", probe.matrix[1:], linear, out=sums)
    colour = empty((COLOUR_PLANES, *shape), np.int16)
    for above, under, out in zip((red, u, v), (total, below, below), colour, strict=True):
        cv2.divide(above, under, out, UNIT, cv2.CV_16S)
    return luminance, colour


def transitions(now: Light, before: Light, state: Whole, limits: Limits) -> Events:
    """What happens at each sample in this frame. `state` moves on with it."""
    return _follow_level(now.level, state, limits) | _follow_red(now.colour, before.colour, state, limits)


def _follow_level(now: Whole, state: Whole, limits: Limits) -> Events:
    valley, peak, way = state[_VALLEY], state[_PEAK], state[_WAY]
    rises = (way != _RISING) & (now - valley >= limits.step) & (valley < limits.ceiling)
    falls = (way != _FALLING) & (peak - now >= limits.step) & (now < limits.ceiling)
    higher, lower = now > peak, now < valley
    _replace(peak, now, rises | higher)
    _replace(valley, now, falls | lower)
    return _turn(way, (rises, falls), (higher, lower), BEGINS, GOES_ON)


def _follow_red(now: Whole, before: Whole, state: Whole, limits: Limits) -> Events:
    """A colour is compared with the frame before too, as the least red one need not be the farthest."""

    def is_far(other: Whole) -> Mask:
        across, up = (np.square(now[row] - other[row], dtype=np.int32) for row in (_U, _V))
        return np.asarray(across + up >= limits.distance**2)

    least, most, way = state[_LEAST_RED:_MOST_RED], state[_MOST_RED:], state[_RED_WAY]
    is_red, was_red, has_been_red = (colour[_SHARE] >= limits.saturated for colour in (now, before, most))
    jumps = is_far(before)
    rises = (way != _RISING) & is_red & (is_far(least) | jumps)
    falls = (way != _FALLING) & ~is_red & ((has_been_red & is_far(most)) | (was_red & jumps))
    higher, lower = now[_SHARE] > most[_SHARE], now[_SHARE] < least[_SHARE]
    is_as_red = is_red & (now[_SHARE] + _AS_RED > most[_SHARE])
    _replace(most[_SHARE], now[_SHARE], rises | higher)
    for row in (_U, _V):
        _replace(most[row], now[row], rises | is_as_red)
    for row in (_SHARE, _U, _V):
        _replace(least[row], now[row], falls | lower)
    return _turn(way, (rises, falls), (higher, lower), RED_BEGINS, RED_GOES_ON)


def _turn(
    way: Whole, turns: tuple[Mask, Mask], passes: tuple[Mask, Mask], begins: int, goes_on: int
) -> Events:
    """`turns` are the new rises and falls, and `passes` the samples beyond their peak and their valley."""
    (rises, falls), (higher, lower) = turns, passes
    turned = rises | falls
    moving = turned | ((way == _RISING) & higher) | ((way == _FALLING) & lower)
    _replace(way, np.full_like(way, _RISING), rises)
    _replace(way, np.full_like(way, _FALLING), falls)
    events = np.zeros(way.shape, np.uint8)
    _replace(events, np.full_like(events, goes_on), moving)
    _replace(events, np.full_like(events, begins | goes_on), turned)
    return events


def _replace(old: NDArray[np.integer], new: NDArray[np.integer], where: Mask) -> None:
    import cv2  # NumPy's masked copy takes a branch for each sample

    cv2.copyTo(new, where.view(np.uint8), old)


def box_counts(marks: NDArray[np.uint8], box: tuple[int, int]) -> Whole:
    """The sum of the marks in a box of this height and width, at each place that it fits in."""
    import cv2

    totals, (height, width) = cv2.integral(marks), box
    across = totals[:, width:] - totals[:, :-width]
    return np.asarray(across[height:] - across[:-height], np.int16)
