"""`--fit`: the zoom with which every pose of a clip covers the frame, or stays within it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from qvideo.effect.poses import ANGLE, SHIFT, TWIST, Screen, stretch_of
from qvideo.errors import OptionError
from qvideo.kernel.route import twist_share
from qvideo.look.look import Look
from qvideo.motion.clock import Floats
from qvideo.motion.tensor import FULL_TURN

ScreenPoints = NDArray[np.complex128]  # each is x + iy

_LEAST_CLEARANCE = 1e-6  # pixels
_SIDE_POINTS = 48  # a twist bends a side, so its corners are not enough
_BULGE = 1.003  # allows for the bend between two of those points
_POINTS_AT_ONCE = 200_000
_OUTWARDS = (1, 1j, -1, -1j)  # the outward directions of a box's four sides


def fitting_zooms(
    look: Look, screen: Screen, poses: Floats, steps: Floats | None, presence: Floats
) -> Floats:
    """Return the logarithm of the fitting zoom, for each frame.

    The whole clip has one zoom, so the picture does not pump. It only grows and shrinks with the fades.
    `steps` are the poses' changes within half a shutter.
    """
    if look.fit == "crop":
        return np.zeros(len(poses))
    fit = _Cover(look, screen, poses) if look.fit == "cover" else _Contain(look, screen, poses)
    needed, at_once = np.ones(len(poses)), _POINTS_AT_ONCE // len(fit.outline)
    for first in range(0, len(poses), at_once):
        frames = slice(first, first + at_once)
        for corners in _smear_corners(poses[frames], None if steps is None else steps[frames], look.spectrum):
            angles = _angle_range(
                corners[..., ANGLE, None] + corners[..., TWIST, None] * fit.twist_shares(corners)
            )
            for pose in corners:
                needed[frames] = np.maximum(needed[frames], fit.excess(pose, angles))
    order = np.argsort(presence)
    running_most = np.empty_like(needed)
    running_most[order] = np.maximum.accumulate(needed[order])
    excess = np.log(np.where(presence > 0, np.maximum(running_most, needed.max() ** presence), 1))
    return excess if look.fit == "cover" else -excess


def _smear_corners(poses: Floats, steps: Floats | None, spectrum: float) -> Iterator[Floats]:
    """Yield the poses between which all of a channel's samples lie, as corners × frames × parts."""
    moments = [poses] if steps is None else [poses - steps[:, 0], poses, poses + steps[:, 1]]
    count = poses.shape[1]
    for own in range(count):
        others = [other for other in range(count) if abs(other - own) <= np.ceil(spectrum)]
        yield np.array(
            [at[:, own] + spectrum * (at[:, other] - at[:, own]) for at in moments for other in others]
        )


def _angle_range(degrees: Floats) -> tuple[Floats, Floats]:
    """Return the middle of some angles and their spread to either side, in radians.

    `degrees` is … × frames × points, and the results are frames × points.
    """
    degrees = degrees.reshape(-1, *degrees.shape[-2:])
    low, high = degrees.min(axis=0), degrees.max(axis=0)
    return np.radians((low + high) / 2 % FULL_TURN), np.radians(high - low) / 2


def _farthest(points: ScreenPoints, spread: Floats) -> Floats:
    """Return the greatest real part that each point reaches by turning up to `spread` either way."""
    if not spread.any():
        return points.real
    return np.asarray(np.abs(points) * np.cos(np.maximum(np.abs(np.angle(points)) - spread, 0)))


def _apply_stretch(poses: Floats, points: ScreenPoints | complex) -> ScreenPoints:
    """Apply each frame's stretch to the points, giving frames × points."""
    (xx, xy), (yx, yy) = stretch_of(poses)[..., None]
    return np.asarray((xx + 1j * yx) * np.real(points) + (xy + 1j * yy) * np.imag(points))


class _Fit:
    """The geometry that both fits share: the outline of an inner box must stay within an outer box.

    `_limits` holds the distance from the pivot to each side of the outer box.
    """

    def __init__(self, screen: Screen, inner: Floats, outer: Floats, poses: Floats) -> None:
        (left, top), (right, bottom) = inner * screen.pixel
        corners = np.array([left + 1j * top, right + 1j * top, right + 1j * bottom, left + 1j * bottom])
        is_twisted = poses[..., TWIST].any()
        along = np.linspace(0, 1, _SIDE_POINTS if is_twisted else 1, endpoint=False)[:, None]
        self.outline: ScreenPoints = (corners + along * (np.roll(corners, 1) - corners)).ravel()
        (left, top), (right, bottom) = outer * screen.pixel
        self._limits = right, top, -left, -bottom
        self._reach, self._shift = screen.reach, complex(*screen.shift)

    def _twist_share(self, radii: Floats) -> Floats:
        return twist_share(radii / self._reach)

    def _shifts(self, poses: Floats) -> ScreenPoints:
        return np.asarray(poses[..., SHIFT, None] * self._shift)


class _Cover(_Fit):
    """The fit in which the output's window must stay within the warped picture."""

    def __init__(self, look: Look, screen: Screen, poses: Floats) -> None:
        if not all(0 < share < 1 for share in look.centre):
            raise OptionError(
                f"{look.origin}: no zoom covers the frame with 'centre' on or past its edge. Move it in."
            )
        whole, shown = screen.boxes()
        super().__init__(screen, shown, whole, poses)

    def twist_shares(self, corners: Floats) -> Floats:
        """Return the shares of the twist by which the outline may turn, as … × frames × points."""
        return self._twist_share(np.abs(self.outline - self._shifts(corners)))

    def excess(self, poses: Floats, angles: tuple[Floats, Floats]) -> Floats:
        """Return the factor by which the outline is too large, for each frame."""
        middle, spread = angles
        points = self.outline - self._shifts(poses)
        is_bent = poses[:, TWIST, None] * self._twist_share(np.abs(points)) != 0
        points = points * np.exp(-1j * middle) * np.where(is_bent, _BULGE, 1)
        excesses = [
            _farthest(points * _apply_stretch(-poses, side).conj(), spread).max(axis=1)
            / max(limit, _LEAST_CLEARANCE)
            for side, limit in zip(_OUTWARDS, self._limits, strict=True)
        ]
        return np.asarray(np.max(excesses, axis=0))


class _Contain(_Fit):
    """The fit in which the warped picture must stay within the output's window."""

    def __init__(self, look: Look, screen: Screen, poses: Floats) -> None:
        whole, shown = screen.boxes()
        if (shown[0] > 0).any() or (shown[1] < 0).any():
            raise OptionError(
                f"{look.origin}: no zoom contains the picture with 'centre' outside it. Move it in."
            )
        to_the_edges = np.array([[-0.5], [0.5]])
        super().__init__(screen, whole + to_the_edges, shown + to_the_edges, poses)
        if min(clearance.min() for clearance in self._clearances(poses)) <= 0:
            raise OptionError(
                f"{look.origin}: no zoom contains the picture, as 'shift' moves its centre out of the frame. "
                "Lower it, or use --fit crop."
            )

    def _clearances(self, poses: Floats) -> list[Floats]:
        shifts = self._shifts(poses)
        return [limit - (shifts / side).real for side, limit in zip(_OUTWARDS, self._limits, strict=True)]

    def twist_shares(self, corners: Floats) -> Floats:
        """Return the largest and the smallest share of the twist by which the outline may turn.

        A point's twist depends on the zoom that is being sought. So it is taken as anything from none up to
        the twist at the smallest radius where a point can still touch the frame.
        """
        nearest = np.min(self._clearances(corners), axis=(0, 1)).clip(min=0)
        most = np.broadcast_to(self._twist_share(nearest), (*corners.shape[:-1], 1))
        return np.array([most, np.zeros_like(most)])

    def excess(self, poses: Floats, angles: tuple[Floats, Floats]) -> Floats:
        middle, spread = angles
        points = _apply_stretch(poses, self.outline) * np.exp(1j * middle)
        excesses = [
            (_farthest(points / side, spread) / np.maximum(clearance, _LEAST_CLEARANCE)).max(axis=1)
            for side, clearance in zip(_OUTWARDS, self._clearances(poses), strict=True)
        ]
        return np.asarray(np.max(excesses, axis=0))
