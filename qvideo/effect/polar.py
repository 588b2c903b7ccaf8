"""Planning a smear in polar coordinates, which kernel/polar.py defines.

That suits a large picture whose poses differ only in their turns, twists and zooms.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import product

import numpy as np

from qvideo.effect.clear import ClearZone
from qvideo.effect.poses import ANGLE, DRIFT_X, DRIFT_Y, LEVEL, SAME, SHIFT, SLANT, TWIST, ZOOM, Screen
from qvideo.effect.sweep import AXES, SHUTTER, SPECTRUM, Leg, Legs, Sweep, sample_sets
from qvideo.kernel import native
from qvideo.kernel.buffers import Float32Array
from qvideo.kernel.easing import Zone
from qvideo.kernel.operations import LONGEST
from qvideo.kernel.polar import POINTS, Polar
from qvideo.motion.tensor import FULL_TURN

_LEAST_PIXELS = 170_000  # a smaller picture can afford exact draws, which are sharper
_POSES_IN_CELL = {1: 2, 2: 4}  # by the number of axes that are swept

_SWEPT_PARTS, _FIXED_PARTS = np.array([ANGLE, TWIST, ZOOM]), np.array([SHIFT, LEVEL, SLANT, DRIFT_X, DRIFT_Y])
_TO_KERNEL = np.array([-1 / FULL_TURN, -1 / FULL_TURN, -1])
_TO_RADIANS = np.array([math.tau, math.tau, 1])  # how far the kernel's parts move a point at a radius of 1


def plan_polar(
    sweeps: Sequence[Sweep], screen: Screen, zone: ClearZone | None, *, is_rough: bool
) -> Polar | None:
    """Plan the smears of some channels of a frame as one, or return None if that does not suit them."""
    is_small = math.prod(screen.window) < _LEAST_PIXELS and not is_rough
    if is_small or native.is_off() or max(screen.size) > LONGEST:
        return None
    first = sweeps[0]
    # All the poses must have the shift and the stretch of `base`, and their zooms count from its zoom.
    base = zone.pose if zone else first.poses[first.channel].copy()
    if not zone:
        zooms = [sweep.poses[sweep.channel, ZOOM] for sweep in sweeps]
        base[ZOOM], base[ANGLE], base[TWIST] = min(max(0, min(zooms)), max(zooms)), 0, 0
    changes = np.zeros((3, *first.poses.shape))
    changes[0] = first.poses - base
    if first.steps is not None:
        changes[1:] = first.steps
    reach = math.ceil(first.spectrum)  # how many channels on each side a sweep blends with
    used = changes[:, max(first.channel - reach, 0) : sweeps[-1].channel + reach + 1]
    if np.abs(used.take(_FIXED_PARTS, axis=-1)).max() > SAME:
        return None
    parts, swept = changes.take(_SWEPT_PARTS, axis=-1) * _TO_KERNEL, list(filter(first.is_swept, AXES))
    longer = swept[0]
    if len(swept) > 1:
        in_spectrum, in_shutter = first.spectrum * (parts[0, 1:] - parts[0, :-1]), 2 * parts[1:]
        is_longer = np.abs(in_shutter * _TO_RADIANS).max() > np.abs(in_spectrum * _TO_RADIANS).max()
        longer = SHUTTER if is_longer else SPECTRUM
    (to_pivot, to_source), twist_reach = screen.polar(base), screen.reach / screen.shorter_side
    return Polar.of(
        parts=parts,
        points=_points(tuple(sweep.legs() for sweep in sweeps), longer),
        poses_in_cell=_POSES_IN_CELL[len(swept)],
        to_pivot=to_pivot,
        to_source=to_source,
        reach=twist_reach,
        zone=Zone(*(length * twist_reach for length in zone.on_screen)) if zone else None,
        shape=screen.shape,
    )


@lru_cache(maxsize=16)
def _points(channels: tuple[Legs, ...], longer: int) -> Float32Array:
    """Lay out each channel's sets of samples for the kernel, and after them the corners of its sweep."""
    laid = np.zeros((len(channels), len(AXES) + 1, POINTS), np.float32)
    for own, legs in zip(laid, channels, strict=True):
        points, shares, _ = sample_sets(legs, longer)
        corners = list(product(*map(_ends, legs)))
        own[:-1] = np.resize(np.concatenate([points, corners]), (POINTS, len(AXES))).T
        own[-1, : len(shares)] = shares
    return laid


def _ends(legs: tuple[Leg, ...]) -> tuple[float, float, float]:
    """Return three places on an axis, of which each two neighbours bound a leg. A single leg counts twice."""
    first, *others = legs
    return first.start, first.end, others[0].end if others else first.start
