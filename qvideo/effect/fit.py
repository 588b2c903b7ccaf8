"""`--fit`: the zoom with which every pose of a clip covers the frame, or stays within it."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from qvideo.effect.poses import ANGLE, SHIFT, TWIST, Screen, ScreenPoints, apply_stretch
from qvideo.errors import OptionError
from qvideo.kernel.easing import clear_weights
from qvideo.kernel.route import twist_share
from qvideo.look.look import Look
from qvideo.media.timeline import Ints
from qvideo.motion.clock import Floats
from qvideo.motion.planning import PlannedCue
from qvideo.motion.tensor import FULL_TURN

_SIDE_POINTS = 48  # a twist or a clear zone bends a side, so its corners are not enough
_BULGE = 1.003  # allows for the bend between two of those points
_POINTS_AT_ONCE = 40_000
_OUTWARDS = (1, 1j, -1, -1j)  # the outward directions of a box's four sides

# `fitting_zooms`, or a function that estimates its result from the same arguments.
FindFit = Callable[[PlannedCue, Screen, Ints, Floats, Floats | None], Floats]


def fitting_zooms(
    cue: PlannedCue,
    screen: Screen,
    margins: Ints,
    poses: Floats,
    steps: Floats | None,
    check: Callable[[], None] = lambda: None,
) -> Floats:
    """Return the logarithm of the fitting zoom, for each frame.

    A cue has one zoom, so the picture does not pump. It only grows and shrinks with the fades.
    `steps` are the poses' changes within half a shutter. `check` is called often, and may raise to cancel.
    """
    look, motion, presence = cue.look, cue.motion, cue.motion.presence
    if look.fit == "crop":
        return np.zeros(len(poses))
    is_bent = poses[..., TWIST].any() or motion.extras.clear.any()
    side_points = _SIDE_POINTS if is_bent else 1
    needed, shown = np.ones(len(poses)), np.flatnonzero(presence)
    at_once = _POINTS_AT_ONCE // (side_points * len(_OUTWARDS))
    for first in range(0, len(shown), at_once):
        check()
        frames = shown[first : first + at_once]
        placed = screen.placed(motion.centres[frames], margins[frames])
        fit = (_Cover if look.fit == "cover" else _Contain)(
            look, placed, side_points, motion.extras.clear[frames]
        )
        for corners in _smear_corners(poses[frames], None if steps is None else steps[frames], look.spectrum):
            eased = fit.eased(corners[..., None, :])
            angles = _angle_range(eased[..., ANGLE] + eased[..., TWIST] * fit.twist_shares(eased))
            for pose in eased:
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


class _Fit:
    """The geometry that both fits share: the outline of an inner box must stay within an outer box.

    It holds some frames. Their points are frames × points, and their poses … × frames × points × parts, where
    one pose may stand for all the points.
    """

    def __init__(self, look: Look, screen: Screen, side_points: int, clear: Floats) -> None:
        self._look, self._screen, self._clear = look, screen, clear[:, None]
        self._whole, self._shown = screen.boxes()
        self._along = np.linspace(0, 1, side_points, endpoint=False)[:, None, None]

    def _outline(self, box: Floats) -> ScreenPoints:
        (left, top), (right, bottom) = (box * self._screen.pixel).swapaxes(1, 2)
        corners = np.array([left + 1j * top, right + 1j * top, right + 1j * bottom, left + 1j * bottom])
        points = corners + self._along * (np.roll(corners, 1, axis=0) - corners)
        return np.asarray(points.reshape(-1, len(left)).T)

    def _clearances(self, box: Floats, pivots: ScreenPoints) -> list[Floats]:
        """Return the distance from the pivots to each side of a box."""
        (left, top), (right, bottom) = (box * self._screen.pixel).swapaxes(1, 2)[..., None]
        limits = right, top, -left, -bottom
        return [limit - (pivots / side).real for side, limit in zip(_OUTWARDS, limits, strict=True)]

    def _weights(self, points: ScreenPoints) -> Floats:
        """Return the share of the pose that the clear zone leaves to these points of the output."""
        if not self._clear.any():
            return np.ones(1)
        height = self._screen.height
        weights = clear_weights(np.abs(points) - self._clear * height, self._look.clear.feather * height)
        return np.where(self._clear > 0, weights, 1)

    def _twist_share(self, radii: Floats) -> Floats:
        return twist_share(radii / self._screen.reach)

    def _drifts(self, poses: Floats) -> ScreenPoints:
        return self._screen.as_points(self._screen.drift(poses))

    def _shifts(self, poses: Floats) -> ScreenPoints:
        return np.asarray(poses[..., SHIFT] * complex(*self._screen.shift) + self._drifts(poses))


class _Cover(_Fit):
    """The fit in which the output's window must stay within the warped picture."""

    def __init__(self, look: Look, screen: Screen, side_points: int, clear: Floats) -> None:
        super().__init__(look, screen, side_points, clear)
        self._points = self._outline(self._shown)

    def eased(self, corners: Floats) -> Floats:
        """Return the poses of each point of the outline."""
        return np.asarray(corners * self._weights(self._points)[..., None])

    def twist_shares(self, corners: Floats) -> Floats:
        """Return the shares of the twist by which the outline may turn, as … × frames × points."""
        return self._twist_share(np.abs(self._points - self._shifts(corners)))

    def excess(self, poses: Floats, angles: tuple[Floats, Floats]) -> Floats:
        """Return the factor by which the outline is too large, for each frame."""
        middle, spread = angles
        clearances = self._clearances(self._whole, self._drifts(poses))
        if min(clearance.min() for clearance in clearances) <= 0:
            raise OptionError(
                f"{self._look.origin}: no zoom covers the frame with 'centre', or the path of --follow, "
                "on or past its edge. Move it in, or use --fit crop with --edge mirror."
            )
        points = self._points - self._shifts(poses)
        is_bent = poses[..., TWIST] * self._twist_share(np.abs(points)) != 0
        points = points * np.exp(-1j * middle) * np.where(is_bent, _BULGE, 1)
        excesses = [
            (_farthest(points * apply_stretch(-poses, side).conj(), spread) / clearance).max(axis=1)
            for side, clearance in zip(_OUTWARDS, clearances, strict=True)
        ]
        return np.asarray(np.max(excesses, axis=0))


class _Contain(_Fit):
    """The fit in which the warped picture must stay within the output's window."""

    def __init__(self, look: Look, screen: Screen, side_points: int, clear: Floats) -> None:
        super().__init__(look, screen, side_points, clear)
        if (self._shown[0] > 0).any() or (self._shown[1] < 0).any():
            raise OptionError(
                f"{look.origin}: no zoom contains the picture with 'centre', or the path of --follow, "
                "outside it. Move it in."
            )
        to_the_edges = np.array([-0.5, 0.5])[:, None, None]
        self._points, self._frame = self._outline(self._whole + to_the_edges), self._shown + to_the_edges

    def eased(self, corners: Floats) -> Floats:
        """Return the poses at the least and the most weight that the frame's edge has."""
        if not self._clear.any():
            return corners
        weights = self._weights(self._outline(self._frame))[..., None]
        return np.concatenate([corners * pick(weights, axis=1, keepdims=True) for pick in (np.min, np.max)])

    def twist_shares(self, corners: Floats) -> Floats:
        """Return the largest and the smallest share of the twist by which the outline may turn.

        A point's twist depends on the zoom that is being sought. So it is taken as anything from none up to
        the twist at the smallest radius where a point can still touch the frame.
        """
        nearest = np.min(self._clearances(self._frame, self._shifts(corners)), axis=(0, 1)).clip(min=0)
        most = np.broadcast_to(self._twist_share(nearest), corners.shape[:-1])
        return np.array([most, np.zeros_like(most)])

    def excess(self, poses: Floats, angles: tuple[Floats, Floats]) -> Floats:
        middle, spread = angles
        clearances = self._clearances(self._frame, self._shifts(poses))
        if min(clearance.min() for clearance in clearances) <= 0:
            raise OptionError(
                f"{self._look.origin}: no zoom contains the picture, as 'shift' moves its centre out of the "
                "frame. Lower it, or use --fit crop."
            )
        points = apply_stretch(poses, self._points - self._drifts(poses)) * np.exp(1j * middle)
        excesses = [
            (_farthest(points / side, spread) / clearance).max(axis=1)
            for side, clearance in zip(_OUTWARDS, clearances, strict=True)
        ]
        return np.asarray(np.max(excesses, axis=0))
