"""Cutting patches out of a frame, and describing them by their edges and colours."""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qvideo import kernel
from qvideo.media.frame import EIGHT_BIT_PEAK
from qvideo.tracking.frames import Rgb

Floats32 = NDArray[np.float32]

CELL = 4  # the side, in a patch's pixels, of the square that one feature describes

_DIRECTIONS = 12
_NOISE = 1.0  # an edge of about this many levels is taken for noise
_LEAST_DETAIL = 0.4  # levels between neighbouring cells
_STRONGEST_EDGE = 0.5
_LIGHT_WEIGHT, _COLOUR_WEIGHT = 0.2, 1.6
_DARK = 40  # levels that are added to a cell's light, so that noise in the dark is not taken for colour
_MOST_STEP = 1.5  # a patch with more frame pixels than this to each of its own is cut from a halved frame
_HALVE = np.array([[2, 0, 0.5], [0, 2, 0.5]])


class Placement(NamedTuple):
    """A patch's place in a frame: its centre, the frame pixels to one of its own, and its turn in radians."""

    x: float
    y: float
    step: float
    angle: float = 0.0

    def moved(self, across: float, down: float) -> Placement:
        """Move the centre by this many of the patch's own pixels."""
        x, y = self.matrix @ (across, down, 1)
        return self._replace(x=float(x), y=float(y))

    @property
    def matrix(self) -> NDArray[np.float64]:
        cos, sin = self.step * math.cos(self.angle), self.step * math.sin(self.angle)
        return np.array([[cos, -sin, self.x], [sin, cos, self.y]])


class Pyramid:
    """A frame with its halvings, from which patches of any scale are cut without aliasing."""

    def __init__(self, rgb: Rgb) -> None:
        self.height, self.width = rgb.shape[1:]
        self._levels = [rgb]

    def patch(self, place: Placement, side: int) -> Rgb:
        level = max(0, math.ceil(math.log2(place.step / _MOST_STEP)))
        while len(self._levels) <= level:
            height, width = self._levels[-1].shape[1:]
            self._levels.append(_warp(self._levels[-1], _HALVE, ((height + 1) // 2, (width + 1) // 2)))
        corner = place.moved(-(side - 1) / 2, -(side - 1) / 2)
        matrix = corner.matrix / 2**level
        matrix[:, 2] += (1 / 2**level - 1) / 2
        return _warp(self._levels[level], matrix, (side, side))


def _warp(rgb: Rgb, matrix: NDArray[np.float64], shape: tuple[int, int]) -> Rgb:
    return np.array([kernel.warp(plane, matrix, "clamp", "bilinear", EIGHT_BIT_PEAK, shape) for plane in rgb])


def features_of(patches: Rgb) -> Floats32:
    """Describe each cell by a histogram of oriented gradients (HOG), its light and its colour.

    `patches` is count × 3 × side × side, and the result is count × channels × cells × cells.
    """
    rgb = patches.astype(np.float32)
    red, green, blue = _pool(rgb).transpose(1, 0, 2, 3)
    light = (red + green + blue) / 3
    colour = np.stack([red - green, (red + green) / 2 - blue], axis=1) / (light[:, None] + _DARK)
    features = [
        _edges(rgb.sum(axis=1) / np.float32(3)),
        _LIGHT_WEIGHT * np.log(light[:, None] + _DARK),
        _COLOUR_WEIGHT * colour,
    ]
    return np.concatenate(features, axis=1)


def is_blank(patch: Rgb) -> bool:
    """Tell whether a patch is one colour or an even gradient, apart from noise."""
    cells = _pool(patch.astype(np.float32))
    return all(np.diff(cells, axis=axis).std(axis=(1, 2)).max() < _LEAST_DETAIL for axis in (1, 2))


def _edges(grey: Floats32) -> Floats32:
    """Return each cell's strength of edges in each direction, relative to the edges around it."""
    across, down = np.zeros_like(grey), np.zeros_like(grey)
    across[..., 1:-1] = grey[..., 2:] - grey[..., :-2]
    down[:, 1:-1] = grey[:, 2:] - grey[:, :-2]
    strength = np.sqrt(across * across + down * down).ravel()
    direction = (np.arctan2(down, across).ravel() / (2 * math.pi) + 0.5) * _DIRECTIONS
    lower = np.minimum(np.floor(direction), _DIRECTIONS - 1)
    upper_part = strength * (direction - lower)
    # Each pixel is shared between its two nearest directions. The extra last direction is the first again.
    votes = np.zeros((_DIRECTIONS + 1) * grey.size, np.float32)
    places = lower.astype(np.intp) * grey.size + np.arange(grey.size)
    votes[places], votes[places + grey.size] = strength - upper_part, upper_part
    signed = _pool(votes.reshape(-1, *grey.shape))
    signed[0] += signed[-1]
    signed = signed[:-1]
    unsigned = signed[: _DIRECTIONS // 2] + signed[_DIRECTIONS // 2 :]
    blur = _triangle_weights(signed.shape[-1], 1, 2)
    energy = blur @ (unsigned * unsigned).sum(axis=0) @ blur.T
    edges = np.concatenate([signed, unsigned]) / np.sqrt(energy + _NOISE**2)
    return np.minimum(edges, _STRONGEST_EDGE).transpose(1, 0, 2, 3)


def _pool(planes: Floats32) -> Floats32:
    """Average the last two axes into cells."""
    side = planes.shape[-1]
    weights = _triangle_weights(side, CELL, CELL)
    across = planes.reshape(-1, side) @ weights.T
    return weights @ across.reshape(*planes.shape[:-1], -1)


@cache
def _triangle_weights(length: int, stride: int, reach: int) -> Floats32:
    """Return the matrix that averages a row, with weights that fall to 0 at `reach` from each centre."""
    centres = np.arange(0, length, stride) + (stride - 1) / 2
    weights = np.maximum(1 - np.abs(np.arange(length) - centres[:, None]) / reach, 0)
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)
