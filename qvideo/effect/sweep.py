"""The poses that a channel is the mean of: along the spectrum, and through the open shutter."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from qvideo.motion.clock import Floats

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
