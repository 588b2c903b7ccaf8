"""The flash check's work on point samples: its types, and the NumPy versions of c/loops/points.h."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qvideo.kernel.buffers import COLOUR_PLANES, Float32Array, Int16Array, Plane, Planes, empty

Mask = NDArray[np.bool_]
Events = NDArray[np.uint8]  # for each sample, some of the four flags below

# A transition BEGINS in the frame where the change is large enough to count. It GOES_ON in that frame, and
# in each later one that goes further in the same direction.
BEGINS, GOES_ON, RED_BEGINS, RED_GOES_ON = 1, 2, 4, 8

UNIT = 1 << 14  # stands for 1 in the fixed-point numbers of a colour

_RED_TOLERANCE = UNIT // 100  # among reds whose shares are this close, the latest counts as the peak
_SHARE, _U, _V = 0, 1, 2  # the rows of a colour
_NO_FRACTIONS = np.empty((0, 0), np.uint16)  # cv2.remap's second map: the positions are whole pixels
_FALLING, _RISING = -1, 1
# The rows of a state. The least red and the most red colour take three each.
_VALLEY, _PEAK, _DIRECTION, _RED_DIRECTION, _LEAST_RED, _MOST_RED, _STATE_ROWS = 0, 1, 2, 3, 4, 7, 10


class Probe(NamedTuple):
    """The positions at which a frame is sampled, and how their values convert to light."""

    places: Int16Array  # rows × columns × (x, y)
    table: Float32Array  # linear light, for every value that a plane's type can hold
    matrix: Float32Array  # from light to luminance, R, R + G + B, and u′v′'s numerators and denominator
    black: float  # light that sums to less than this has no colour


class SampledLight(NamedTuple):
    """The luminance and the colour of one frame's samples."""

    level: Int16Array  # luminance, on a scale where every transition is the same step
    colour: Int16Array  # three rows: red's share of R + G + B, u′ and v′


class Limits(NamedTuple):
    """The thresholds for a transition, in the units of `SampledLight`."""

    step: int  # the least change of level that is a transition
    ceiling: int  # a transition's darker end must be under this level
    saturated: int  # the least share of R in a saturated red
    distance: int  # the least change of u′v′ that is a red transition


def first_state(first: SampledLight) -> Int16Array:
    """Return the state that `transitions` starts from.

    For each sample, a state holds its valley and its peak, its least and its most red colour, and the
    direction of its last transition of each kind.
    """
    state = empty((_STATE_ROWS, *first.level.shape), np.int16)
    state[_VALLEY] = state[_PEAK] = first.level
    state[_DIRECTION] = state[_RED_DIRECTION] = 0
    state[_LEAST_RED:_MOST_RED] = state[_MOST_RED:] = first.colour
    return state


def light(rgb: Planes, probe: Probe) -> tuple[Float32Array, Int16Array]:
    """Return the luminance and the colour of each sample."""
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
    red, total, u, v, uv_denominator = np.einsum("kc,cyx->kyx", probe.matrix[1:], linear, out=sums)
    colour = empty((COLOUR_PLANES, *shape), np.int16)
    for numerator, denominator, out in zip(
        (red, u, v), (total, uv_denominator, uv_denominator), colour, strict=True
    ):
        cv2.divide(numerator, denominator, out, UNIT, cv2.CV_16S)
    return luminance, colour


def transitions(now: SampledLight, before: SampledLight, state: Int16Array, limits: Limits) -> Events:
    """Return each sample's events in this frame, and update `state`."""
    return _follow_level(now.level, state, limits) | _follow_red(now.colour, before.colour, state, limits)


def _follow_level(now: Int16Array, state: Int16Array, limits: Limits) -> Events:
    valley, peak, direction = state[_VALLEY], state[_PEAK], state[_DIRECTION]
    rises = (direction != _RISING) & (now - valley >= limits.step) & (valley < limits.ceiling)
    falls = (direction != _FALLING) & (peak - now >= limits.step) & (now < limits.ceiling)
    higher, lower = now > peak, now < valley
    _copy_where(peak, now, rises | higher)
    _copy_where(valley, now, falls | lower)
    return _update_direction(direction, (rises, falls), (higher, lower), BEGINS, GOES_ON)


def _follow_red(now: Int16Array, before: Int16Array, state: Int16Array, limits: Limits) -> Events:
    """Find the red transitions.

    A colour is compared with the frame before too, as the least red colour need not be the farthest.
    """

    def is_far(other: Int16Array) -> Mask:
        across, up = (np.square(now[row] - other[row], dtype=np.int32) for row in (_U, _V))
        return np.asarray(across + up >= limits.distance**2)

    least, most, direction = state[_LEAST_RED:_MOST_RED], state[_MOST_RED:], state[_RED_DIRECTION]
    is_red, was_red, has_been_red = (colour[_SHARE] >= limits.saturated for colour in (now, before, most))
    jumps = is_far(before)
    rises = (direction != _RISING) & is_red & (is_far(least) | jumps)
    falls = (direction != _FALLING) & ~is_red & ((has_been_red & is_far(most)) | (was_red & jumps))
    higher, lower = now[_SHARE] > most[_SHARE], now[_SHARE] < least[_SHARE]
    is_as_red = is_red & (now[_SHARE] + _RED_TOLERANCE > most[_SHARE])
    _copy_where(most[_SHARE], now[_SHARE], rises | higher)
    for row in (_U, _V):
        _copy_where(most[row], now[row], rises | is_as_red)
    for row in (_SHARE, _U, _V):
        _copy_where(least[row], now[row], falls | lower)
    return _update_direction(direction, (rises, falls), (higher, lower), RED_BEGINS, RED_GOES_ON)


def _update_direction(
    direction: Int16Array, turns: tuple[Mask, Mask], extremes: tuple[Mask, Mask], begins: int, goes_on: int
) -> Events:
    """Record the new directions, and return the events.

    `turns` marks the new rises and falls. `extremes` marks the samples above their peak and below their
    valley.
    """
    (rises, falls), (higher, lower) = turns, extremes
    turned = rises | falls
    moving = turned | ((direction == _RISING) & higher) | ((direction == _FALLING) & lower)
    _copy_where(direction, np.full_like(direction, _RISING), rises)
    _copy_where(direction, np.full_like(direction, _FALLING), falls)
    events = np.zeros(direction.shape, np.uint8)
    _copy_where(events, np.full_like(events, goes_on), moving)
    _copy_where(events, np.full_like(events, begins | goes_on), turned)
    return events


def _copy_where(old: NDArray[np.integer], new: NDArray[np.integer], where: Mask) -> None:
    import cv2  # NumPy's masked copy takes a branch for each sample

    cv2.copyTo(new, where.view(np.uint8), old)


def box_counts(marks: NDArray[np.uint8], box: tuple[int, int]) -> Int16Array:
    """Sum the marks within a box of this height and width, at each position where the box fits."""
    import cv2

    totals, (height, width) = cv2.integral(marks), box
    across = totals[:, width:] - totals[:, :-width]
    return np.asarray(across[height:] - across[:-height], np.int16)
