"""Resampling a plane: turning it upright, resizing it, and filtering it against moiré."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from qvideo.kernel import operations
from qvideo.kernel.buffers import Float32Array, Plane
from qvideo.kernel.route import Matrix

_LANCZOS_LOBES = 2
_LEEWAY = 0.18  # plain sampling copes with 1.18 source pixels to an output pixel, which is a zoom of 0.85
_WIDEST_FILTER = 3  # in the pixels that are kept; under a wider filter, every other pixel is dropped


def orient(plane: Plane, *, transpose: bool, flip_x: bool, flip_y: bool) -> Plane:
    """Transpose and flip a plane, in the order of the arguments. `flip_y` is a view, which costs nothing."""
    if transpose:
        plane = operations.transpose(plane[::-1] if flip_x else plane)
    elif flip_x:
        plane = operations.mirror(plane)
    return plane[::-1] if flip_y else plane


def scale(plane: Plane, width: int, height: int) -> Plane:
    """Resize a plane smoothly: average it where it shrinks, and interpolate it where it grows."""
    if width * height >= plane.size:
        return _warp_to_size(plane, width, height, "bilinear")
    from PIL import Image

    return np.array(Image.fromarray(plane).resize((width, height), Image.Resampling.HAMMING), plane.dtype)


def resize(plane: Plane, width: int, height: int) -> Plane:
    """Resize a plane, by repeating each pixel for a whole multiple of its size, and else by interpolating."""
    is_whole = width % plane.shape[1] == 0 and height % plane.shape[0] == 0
    return _warp_to_size(plane, width, height, "nearest" if is_whole else "bilinear")


def _warp_to_size(plane: Plane, width: int, height: int, sampling: str) -> Plane:
    matrix = resizing((height, width), plane.shape)[:2]
    return operations.warp(plane, matrix, "clamp", sampling, int(np.iinfo(plane.dtype).max), (height, width))


def resizing(shape: tuple[int, ...], other: tuple[int, ...]) -> Matrix:
    """Return the matrix from the pixels of a picture to those of the same picture in the `other` shape."""
    across, down = other[1] / shape[1], other[0] / shape[0]
    return np.array([[across, 0, (across - 1) / 2], [0, down, (down - 1) / 2], [0, 0, 1]])


def is_alias_free(steps: tuple[float, float]) -> bool:
    """Return whether a plane can be sampled unfiltered, at `steps` source pixels across and down."""
    return max(steps) - _LEEWAY <= 1


def antialias(plane: Plane, steps: tuple[float, float], edge: str, peak: int) -> tuple[Plane, Matrix]:
    """Remove the detail that would become moiré when sampled at `steps` source pixels across and down.

    Returns the filtered plane, which is transposed and may be smaller, and the matrix that maps a position in
    `plane` to the same position in it.
    """
    height, width = plane.shape
    filtered = _filter_rows(plane, steps[1] - _LEEWAY, edge, peak)
    result = _filter_rows(operations.transpose(filtered), steps[0] - _LEEWAY, edge, peak)
    across, down = result.shape[0] / width, result.shape[1] / height
    return result, np.array([[0, down, (down - 1) / 2], [across, 0, (across - 1) / 2], [0, 0, 1]])


def _filter_rows(plane: Plane, width: float, edge: str, peak: int) -> Plane:
    if width <= 1:
        return plane
    return operations.weigh_rows(
        plane, *_lanczos_taps(len(plane), min(width, _WIDEST_FILTER * len(plane)), edge), peak
    )


@lru_cache(maxsize=8)
def _lanczos_taps(length: int, width: float, edge: str) -> tuple[NDArray[np.int32], Float32Array]:
    """Return the source rows and their weights, for each row that is kept."""
    halvings = max(0, math.ceil(math.log2(width / _WIDEST_FILTER)))
    kept, reach = math.ceil(length / 2**halvings), _LANCZOS_LOBES * width
    centres = (np.arange(kept)[:, None] + 0.5) * (length / kept) - 0.5
    taps = math.ceil(2 * reach) if halvings else 2 * math.ceil(reach) - 1
    rows = np.floor(centres - reach).astype(np.int32) + np.arange(1, taps + 1, dtype=np.int32)
    distances = ((rows - centres) / width).astype(np.float32)
    weights = np.where(
        np.abs(distances) < _LANCZOS_LOBES, np.sinc(distances) * np.sinc(distances / _LANCZOS_LOBES), 0
    )
    return _apply_edge(rows, length, edge), (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


def _apply_edge(rows: NDArray[np.int32], length: int, edge: str) -> NDArray[np.int32]:
    """Map rows beyond the plane to the rows that show there.

    A black edge is clamped, and left to the warp. Here it would only darken the rim.
    """
    if edge == "wrap":
        return rows % length
    if edge == "mirror":
        return np.minimum(rows % (2 * length), ~rows % (2 * length))
    return rows.clip(0, length - 1)
