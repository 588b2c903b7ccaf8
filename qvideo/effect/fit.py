"""The zoom with which every pose of a clip covers the frame, or stays within it."""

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

Places = NDArray[np.complex128]  # on the screen

_LEAST_SPACE = 1e-6  # pixels
_SIDE_POINTS = 48  # a twist bends a side, so its corners are not enough
_BULGE = 1.003  # allows for the bend between two of those points
_AT_ONCE = 200_000  # places
_OUTWARDS = (1, 1j, -1, -1j)  # of a box's four sides


def fitting_zooms(
    look: Look, screen: Screen, poses: Floats, steps: Floats | None, presence: Floats
) -> Floats:
    """For each frame, the logarithm of that zoom. `steps` are the poses' changes within half a shutter.

    It is one for the whole clip, so the picture does not pump; it only grows and shrinks with the fades.
    """
    if look.fit == "crop":
        return np.zeros(len(poses))
    fit = _Cover(look, screen, poses) if look.fit == "cover" else _Contain(look, screen, poses)
    needed, at_once = np.ones(len(poses)), _AT_ONCE // len(fit.outline)
    for first in range(0, len(poses), at_once):
        frames = slice(first, first + at_once)
        for corners in _smears(poses[frames], None if steps is None else steps[frames], look.spectrum):
            angles = _range(corners[..., ANGLE, None] + corners[..., TWIST, None] * fit.falls(corners))
            for pose in corners:
                needed[frames] = np.maximum(needed[frames], fit.excess(pose, angles))
    order = np.argsort(presence)
    so_far = np.empty_like(needed)
    so_far[order] = np.maximum.accumulate(needed[order])
    excess = np.log(np.where(presence > 0, np.maximum(so_far, needed.max() ** presence), 1))
    return excess if look.fit == "cover" else -excess


def _smears(poses: Floats, steps: Floats | None, spectrum: float) -> Iterator[Floats]:
    """For each channel, corners × frames × parts: the poses between which all its samples lie."""
    moments = [poses] if steps is None else [poses - steps[:, 0], poses, poses + steps[:, 1]]
    count = poses.shape[1]
    for own in range(count):
        others = [other for other in range(count) if abs(other - own) <= np.ceil(spectrum)]
        yield np.array(
            [at[:, own] + spectrum * (at[:, other] - at[:, own]) for at in moments for other in others]
        )


def _range(degrees: Floats) -> tuple[Floats, Floats]:
    """Of … × frames × places: the middle, and how far they go to either side, in radians."""
    degrees = degrees.reshape(-1, *degrees.shape[-2:])
    low, high = degrees.min(axis=0), degrees.max(axis=0)
    return np.radians((low + high) / 2 % FULL_TURN), np.radians(high - low) / 2


def _farthest(places: Places, spread: Floats) -> Floats:
    """The greatest real part that places get by turning up to `spread` either way."""
    if not spread.any():
        return places.real
    return np.asarray(np.abs(places) * np.cos(np.maximum(np.abs(np.angle(places)) - spread, 0)))


def _stretched(poses: Floats, places: Places | complex) -> Places:
    """frames × places."""
    (xx, xy), (yx, yy) = stretch_of(poses)[..., None]
    return np.asarray((xx + 1j * yx) * np.real(places) + (xy + 1j * yy) * np.imag(places))


class _Fit:
    """`outline` is what must stay within `room`, which says how far each side of a box is from the pivot."""

    def __init__(self, screen: Screen, inner: Floats, outer: Floats, poses: Floats) -> None:
        (left, top), (right, bottom) = inner * screen.pixel
        corners = np.array([left + 1j * top, right + 1j * top, right + 1j * bottom, left + 1j * bottom])
        is_twisted = poses[..., TWIST].any()
        along = np.linspace(0, 1, _SIDE_POINTS if is_twisted else 1, endpoint=False)[:, None]
        self.outline: Places = (corners + along * (np.roll(corners, 1) - corners)).ravel()
        (left, top), (right, bottom) = outer * screen.pixel
        self._room = right, top, -left, -bottom
        self._reach, self._shift = screen.reach, complex(*screen.shift)

    def _fall(self, radii: Floats) -> Floats:
        return twist_share(radii / self._reach)

    def _shifts(self, poses: Floats) -> Places:
        return np.asarray(poses[..., SHIFT, None] * self._shift)


class _Cover(_Fit):
    def __init__(self, look: Look, screen: Screen, poses: Floats) -> None:
        if not all(0 < share < 1 for share in look.centre):
            raise OptionError(
                f"{look.origin}: no zoom covers the frame with 'centre' on or past its edge. Move it in."
            )
        whole, shown = screen.boxes()
        super().__init__(screen, shown, whole, poses)

    def falls(self, corners: Floats) -> Floats:
        """The shares of the twist by which the outline may turn: … × frames × places."""
        return self._fall(np.abs(self.outline - self._shifts(corners)))

    def excess(self, poses: Floats, angles: tuple[Floats, Floats]) -> Floats:
        """For each frame, by what factor the outline is too large."""
        middle, spread = angles
        places = self.outline - self._shifts(poses)
        is_bent = poses[:, TWIST, None] * self._fall(np.abs(places)) != 0
        places = places * np.exp(-1j * middle) * np.where(is_bent, _BULGE, 1)
        excesses = [
            _farthest(places * _stretched(-poses, side).conj(), spread).max(axis=1) / max(room, _LEAST_SPACE)
            for side, room in zip(_OUTWARDS, self._room, strict=True)
        ]
        return np.asarray(np.max(excesses, axis=0))


class _Contain(_Fit):
    def __init__(self, look: Look, screen: Screen, poses: Floats) -> None:
        whole, shown = screen.boxes()
        if (shown[0] > 0).any() or (shown[1] < 0).any():
            raise OptionError(
                f"{look.origin}: no zoom contains the picture with 'centre' outside it. Move it in."
            )
        to_the_edges = np.array([[-0.5], [0.5]])
        super().__init__(screen, whole + to_the_edges, shown + to_the_edges, poses)
        if min(space.min() for space in self._spaces(poses)) <= 0:
            raise OptionError(
                f"{look.origin}: no zoom contains the picture, as 'shift' moves its centre out of the frame. "
                "Lower it, or use --fit crop."
            )

    def _spaces(self, poses: Floats) -> list[Floats]:
        shifts = self._shifts(poses)
        return [room - (shifts / side).real for side, room in zip(_OUTWARDS, self._room, strict=True)]

    def falls(self, corners: Floats) -> Floats:
        """A place's twist depends on the zoom that is sought. So it is taken as anything up to the most: that
        at the nearest radius where a place can still touch the frame."""
        nearest = np.min(self._spaces(corners), axis=(0, 1)).clip(min=0)
        most = np.broadcast_to(self._fall(nearest), (*corners.shape[:-1], 1))
        return np.array([most, np.zeros_like(most)])

    def excess(self, poses: Floats, angles: tuple[Floats, Floats]) -> Floats:
        middle, spread = angles
        places = _stretched(poses, self.outline) * np.exp(1j * middle)
        excesses = [
            (_farthest(places / side, spread) / np.maximum(space, _LEAST_SPACE)).max(axis=1)
            for side, space in zip(_OUTWARDS, self._spaces(poses), strict=True)
        ]
        return np.asarray(np.max(excesses, axis=0))
