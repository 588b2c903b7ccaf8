"""The poses that a smeared channel is the mean of, and sets of samples from them.

A *sweep* of poses has two axes: the spectrum, and the time that the shutter is open. Each axis has one or two
*legs*, along which the pose changes evenly.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qvideo.kernel.buffers import COLOUR_PLANES
from qvideo.kernel.polar import SET_SIZES
from qvideo.media.timeline import Ints
from qvideo.motion.clock import Floats

SPECTRUM, SHUTTER = AXES = range(2)

# A position on each axis: from 0 (red) to 2 (blue) on the spectrum, and from −1 to 1 in the open shutter.
SweepPoint = tuple[float, ...]

_RISING, _FALLING = (0.0, 2.0), (2.0, 0.0)  # the weights of a leg

_STEPS_IN_AXIS = 6 * max(SET_SIZES)  # every set's size divides this
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


class Leg(NamedTuple):
    """A part of one axis along which the pose and the weight both change evenly."""

    start: float
    end: float
    weights: tuple[float, float] = (1.0, 1.0)  # at the start and the end; their mean is 1

    def at(self, share: float) -> float:
        return self.start + share * (self.end - self.start)

    def weight_at(self, share: float) -> float:
        return self.weights[0] + share * (self.weights[1] - self.weights[0])


# Each axis's legs, which weigh the same. An axis that is not swept has one, of no length.
Legs = tuple[tuple[Leg, ...], ...]


@lru_cache
def _legs(channel: int, spectrum: float, *, has_shutter: bool) -> Legs:
    both = Leg(channel - spectrum, channel, _RISING), Leg(channel, channel + spectrum, _FALLING)
    colours = tuple(leg for leg in both if leg.start >= 0 and leg.end <= COLOUR_PLANES - 1)
    moments = (Leg(-1, 0), Leg(0, 1)) if has_shutter else (Leg(0, 0),)
    return colours if spectrum else (Leg(channel, channel),), moments


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """The poses that one channel of one frame is the mean of."""

    poses: Floats  # the frame's poses, channels × parts
    steps: Floats | None  # 2 × channels × parts: their changes in the shutter's two halves
    spectrum: float
    channel: int

    @property
    def middle(self) -> SweepPoint:
        return self.channel, 0

    @property
    def is_smear(self) -> bool:
        return any(map(self.is_swept, AXES))

    def is_swept(self, axis: int) -> bool:
        return self.steps is not None if axis == SHUTTER else self.spectrum > 0

    def legs(self) -> Legs:
        return _legs(self.channel, self.spectrum, has_shutter=self.steps is not None)

    def pose(self, point: SweepPoint) -> Floats:
        (colour, moment), poses = point, self.poses
        if self.steps is not None:
            poses = poses + moment * self.steps[0 if moment < 0 else 1]
        below = min(int(colour), len(poses) - 2)
        return np.asarray(poses[below] + (colour - below) * (poses[below + 1] - poses[below]))

    def poses_at(self, points: Floats) -> Floats:
        """Return the pose at each of many points, as points × parts."""
        colours, moments = points.T[..., None]
        shares = np.maximum(1 - np.abs(colours - np.arange(len(self.poses))), 0)
        if self.steps is None:
            return np.asarray(shares @ self.poses)
        return np.asarray(shares @ self.poses + moments * np.where(moments < 0, *shares @ self.steps))

    def change(self, axis: int, leg: Leg, point: SweepPoint) -> Floats:
        """Return how the pose changes along a leg, with the other axis held at `point`."""
        start, end = (self.pose(with_position(point, axis, at)) for at in (leg.start, leg.end))
        return end - start


def with_position(point: SweepPoint, axis: int, position: float) -> SweepPoint:
    return tuple(position if one == axis else point[one] for one in AXES)


@lru_cache(maxsize=32)
def sample_sets(legs: Legs, longer: int) -> tuple[Floats, Floats, Ints]:
    """Return the points and the weights of ever larger sets of samples, and where each set starts.

    A set is evenly spaced along the `longer` axis. Along the other, its points take turns by the golden
    ratio, which leaves no large gap between them.
    """
    other = SHUTTER if longer == SPECTRUM else SPECTRUM
    places, masses = zip(*map(_density, legs), strict=True)
    points, shares = [], []
    for size in SET_SIZES:
        share, own = masses[longer].reshape(size, -1).sum(axis=1), np.empty((size, len(AXES)))
        own[:, longer] = (places[longer] * masses[longer]).reshape(size, -1).sum(axis=1) / share
        order = np.argsort(((np.arange(size) - (size - 1) / 2) * _GOLDEN_RATIO + 0.5) % 1)
        quantiles = share[order].cumsum() - share[order] / 2
        own[order, other] = np.interp(quantiles, masses[other].cumsum() - masses[other] / 2, places[other])
        if size > 1:  # any trend along the longer axis would make the smear too long or too short
            trend = np.polyfit(own[:, longer], own[:, other], deg=1, w=np.sqrt(share))
            own[:, other] -= np.polyval(trend, own[:, longer])
            own[:, other] = (own[:, other] + places[other] @ masses[other]).clip(*places[other][[0, -1]])
        points.append(own)
        shares.append(share)
    return np.concatenate(points), np.concatenate(shares), np.cumsum([0, *SET_SIZES])


def _density(legs: tuple[Leg, ...]) -> tuple[Floats, Floats]:
    """Cut an axis into small, even steps. Return their places, and their weights, which add up to 1."""
    count = _STEPS_IN_AXIS // len(legs)
    shares = (np.arange(count) + 0.5) / count
    places = np.concatenate([np.interp(shares, (0, 1), (leg.start, leg.end)) for leg in legs])
    return places, np.concatenate([np.interp(shares, (0, 1), leg.weights) for leg in legs]) / _STEPS_IN_AXIS
