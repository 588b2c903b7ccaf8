"""The geometry of an eased warp, in which each pixel takes its own share of a pose.

That share is the pixel's *weight*: 0 within the clear zone, rising to 1 across its feather. Points on the
screen are counted from the zone's centre, in units of a twist's reach, with y up.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qvideo.kernel.buffers import Float32Array
from qvideo.kernel.route import Matrix, Points, twist_share

# One pose, as the steps that lead from the output back to the source. It mirrors Pose in easing.h.
EASED_POSE = np.dtype(
    [
        ("before", np.float32, 2),  # subtracted from the point first
        ("turns", np.float32),  # it then turns by this, and by the twist's share at its radius
        ("twist", np.float32),
        ("growths", np.float32, 2),  # it is then scaled by e to these powers, along `axis` and across it
        ("axis", np.float32, 2),
        ("after", np.float32, 2),  # added last
        ("weight", np.float32),  # this pose's part in the mean of its set
    ]
)
EasedPoses = NDArray[np.void]

THINNEST_FEATHER = 1e-6  # stands in for a feather of 0, which cannot be divided by


class Zone(NamedTuple):
    """A clear zone's radius and the width of its feather, on the screen."""

    radius: float
    feather: float

    def weights(self, radii: Float32Array) -> Float32Array:
        return clear_weights(radii - self.radius, self.feather)


def clear_weights(distances: NDArray[Any], feather: float) -> NDArray[Any]:
    """Return the weights at these distances outside a clear zone."""
    rise = (distances / max(feather, THINNEST_FEATHER)).clip(0, 1)
    return np.asarray(rise * rise * (3 - 2 * rise))


class Easing(NamedTuple):
    """The plan of an eased warp, or of an eased smear: the mean of a set of poses."""

    zone: Zone
    to_screen: Matrix  # from an output pixel
    to_source: Matrix  # from an output pixel to its place in the source, where it has no weight
    poses: EasedPoses  # several sets, one after another; each samples the same smear with more poses
    starts: NDArray[np.int32]  # where each set begins, and where the last one ends
    # The smear's length in source pixels, divided by the weight, on a grid from corner to corner.
    lengths: Float32Array
    longest: float  # the greatest length, with the weights


class Layer(NamedTuple):
    """An easing at one resolution. A smear that is longer than `fading` gives way to a coarser layer."""

    easing: Easing
    to_lengths: Matrix  # from an output pixel to its place in the grid of lengths
    in_light: bool  # whether the source is interpolated in light, as a halved one must be to stay as bright
    spacing: float  # the length of smear that one pose may stand for
    fading: float
    longest: float  # the length from which the coarser layer alone shows

    @property
    def screen_to_source(self) -> Matrix:
        return np.asarray(self.easing.to_source @ np.linalg.inv(self.easing.to_screen))


def movements(points: Points, weights: Float32Array, poses: EasedPoses) -> Points:
    """Return how far a pose leads each point on the screen. Several poses need an axis of their own."""
    before, growths, axis, after = (
        np.moveaxis(poses[name], -1, 0) for name in ("before", "growths", "axis", "after")
    )
    x, y = points[0] - weights * before[0], points[1] - weights * before[1]
    if poses["turns"].any() or poses["twist"].any():
        turns = poses["turns"] + poses["twist"] * twist_share(np.sqrt(x * x + y * y))
        angle = np.float32(2 * np.pi) * weights * turns
        cos, sin = np.cos(angle), np.sin(angle)
        x, y = x * cos - y * sin, x * sin + y * cos
    if growths.any():
        across = np.exp(weights * growths[1])
        along = (np.exp(weights * growths[0]) - across) * (x * axis[0] + y * axis[1])
        x, y = x * across + along * axis[0], y * across + along * axis[1]
    return np.array([x - points[0] + weights * after[0], y - points[1] + weights * after[1]])
