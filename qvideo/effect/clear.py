"""Planning a channel round a clear zone, where each pixel is drawn with its own share of the pose.

kernel/easing.py has the geometry, and kernel/layers.py draws it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from qvideo.effect.poses import ANGLE, LEVEL, PARTS, SHIFT, SLANT, TWIST, ZOOM, Screen
from qvideo.effect.sweep import AXES, SHUTTER, SPECTRUM, Sweep, sample_sets
from qvideo.kernel.buffers import Float32Array
from qvideo.kernel.easing import EASED_POSE, THINNEST_FEATHER, EasedPoses, Easing, Zone, movements
from qvideo.kernel.route import Matrix, moved
from qvideo.motion.clock import Floats
from qvideo.motion.tensor import FULL_TURN

_SAMPLES, _ROUGH_SAMPLES = 6, 3  # the limits for a pixel of a large picture's finest layer
# A channel costs little with this many samples in all, so a small picture gets a higher limit.
_CHEAP_SAMPLES, _CHEAP_ROUGH_SAMPLES = 4_000_000, 400_000
_GRID = np.linspace(0, 1, 25)  # where a smear's length is measured, across and down
_PROBES = np.array([0.49, 0.51])  # the shares of a leg between which its speed is measured
_LEAST_WEIGHT = 0.05  # a length is measured at no less, since it is then divided by the weight


@dataclass(frozen=True, kw_only=True)
class ClearZone:
    """The clear zone of one frame."""

    screen: Screen
    radius: float  # in heights of the output
    feather: float
    fit: float  # the logarithm of the zoom of `cover` or `contain`, which the zone has too

    @property
    def pose(self) -> Floats:
        """The pose within the zone."""
        return np.where(np.equal(PARTS, ZOOM), self.fit, 0.0)

    @property
    def on_screen(self) -> Zone:
        height, reach = self.screen.height, self.screen.reach
        return Zone(self.radius * height / reach, max(self.feather, THINNEST_FEATHER) * height / reach)

    @property
    def to_screen(self) -> Matrix:
        screen = self.screen
        return np.asarray(np.diag([*screen.pixel / screen.reach, 1]) @ moved(*screen.margin - screen.centre))

    def samples(self, *, is_rough: bool) -> int:
        """Return the most samples that a pixel may take at full resolution."""
        limit, cheap = (_ROUGH_SAMPLES, _CHEAP_ROUGH_SAMPLES) if is_rough else (_SAMPLES, _CHEAP_SAMPLES)
        return max(limit, cheap // math.prod(self.screen.window))

    def plan(self, sweep: Sweep) -> Easing:
        """Plan a channel, with or without a smear."""
        screen, legs = self.screen, sweep.legs()
        swept = [axis for axis in AXES if sweep.is_swept(axis)]
        if swept:
            weights, *by_axis = self._lengths(sweep)
            points, shares, starts = sample_sets(legs, max(swept, key=lambda axis: by_axis[axis].max()))
        else:
            weights, *by_axis = np.zeros((1 + len(AXES), 2, 2), np.float32)
            points, shares, starts = np.array([sweep.middle]), np.ones(1), np.array([0, 1])
        poses, lengths = self._eased(sweep.poses_at(points)), by_axis[SPECTRUM] + by_axis[SHUTTER]
        poses["weight"] = shares
        unzoomed = np.diag([math.exp(-self.fit)] * 2 + [1])
        to_source = moved(*screen.centre) @ unzoomed @ moved(*screen.margin - screen.centre)
        return Easing(
            zone=self.on_screen,
            to_screen=self.to_screen,
            to_source=to_source if self.fit else moved(*screen.margin),  # which has no rounding errors
            poses=poses,
            starts=starts.astype(np.int32),
            lengths=np.ascontiguousarray(lengths, np.float32),
            longest=float((lengths * weights).max()),
        )

    def _lengths(self, sweep: Sweep) -> list[Float32Array]:
        """Return a grid's weights, and then the smear's length there along each axis, divided by them."""
        (width, height), reach = self.screen.window, self.screen.reach
        pixels = np.meshgrid(_GRID * width - 0.5, _GRID * height - 0.5, [1])
        points = np.tensordot(self.to_screen[:2], pixels, 1)[..., 0].astype(np.float32)
        weights = self.on_screen.weights(np.hypot(*points)).clip(min=_LEAST_WEIGHT)
        legs = [(axis, leg) for axis in AXES for leg in sweep.legs()[axis]]
        probes = np.tile(np.array(sweep.middle, float), (len(legs), len(_PROBES), 1))
        for probe, (axis, leg) in zip(probes, legs, strict=True):
            probe[:, axis] = [leg.at(share) for share in _PROBES]
        poses = self._eased(sweep.poses_at(probes.reshape(-1, len(AXES))))
        moves = movements(points, weights, poses[:, None, None])
        to_pixels = reach * math.exp(-self.fit) / float(np.ptp(_PROBES))
        lengths = np.hypot(*moves[:, 1::2] - moves[:, ::2]) * to_pixels / weights
        return [weights, *(lengths[[own == axis for own, _ in legs]].sum(axis=0) for axis in AXES)]

    def _eased(self, poses: Floats) -> EasedPoses:
        screen, eased = self.screen, np.zeros(len(poses), EASED_POSE)
        drift = screen.drift(poses) * screen.pixel / screen.reach
        strain = np.hypot(poses[:, LEVEL], poses[:, SLANT])
        direction = np.arctan2(poses[:, SLANT], poses[:, LEVEL]) / 2
        eased["before"] = drift + poses[:, [SHIFT]] * screen.shift / screen.reach
        eased["turns"], eased["twist"] = -poses[:, ANGLE] / FULL_TURN, -poses[:, TWIST] / FULL_TURN
        eased["growths"] = self.fit - poses[:, [ZOOM]] + np.outer(strain, [-1, 1])
        eased["axis"] = np.column_stack([np.cos(direction), np.sin(direction)])
        eased["after"] = drift * math.exp(self.fit)
        return eased
