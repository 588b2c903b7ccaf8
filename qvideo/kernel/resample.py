"""A plane turned upright, or at another size.

Taking from a plane the detail that a smaller picture of it cannot show, and that would become moiré.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from qvideo.kernel import operations
from qvideo.kernel.buffers import Plane
from qvideo.kernel.points import Singles
from qvideo.kernel.route import Matrix


def orient(plane: Plane, *, transpose: bool, flip_x: bool, flip_y: bool) -> Plane:
    """The steps are taken in this order. Rows are put in reverse by a view, which costs nothing."""
    if transpose:
        plane = operations.transpose(plane[::-1] if flip_x else plane)
    elif flip_x:
        plane = operations.mirror(plane)
    return plane[::-1] if flip_y else plane


def _stretched(plane: Plane, width: int, height: int, sampling: str) -> Plane:
    across, down = plane.shape[1] / width, plane.shape[0] / height
    matrix = np.array([[across, 0, (across - 1) / 2], [0, down, (down - 1) / 2]])
    return operations.warp(plane, matrix, "clamp", sampling, int(np.iinfo(plane.dtype).max), (height, width))


def scale(plane: Plane, width: int, height: int) -> Plane:
    """Smoothly: averaged where it shrinks, and interpolated where it grows."""
    if width * height >= plane.size:
        return _stretched(plane, width, height, "bilinear")
    from PIL import Image

    return np.array(Image.fromarray(plane).resize((width, height), Image.Resampling.HAMMING), plane.dtype)


def resize(plane: Plane, width: int, height: int) -> Plane:
    """Whole multiples repeat each pixel; other sizes are interpolated."""
    is_whole = width % plane.shape[1] == 0 and height % plane.shape[0] == 0
    return _stretched(plane, width, height, "nearest" if is_whole else "bilinear")


_LOBES = 2  # of Lanczos's filter
_LEEWAY = 0.18  # source pixels an output pixel, beyond one, that sampling copes with: down to a zoom of 0.85
_WIDEST = 3  # filter, in the pixels that are kept; beyond it, every other one is left out


def is_fine_at(steps: tuple[float, float]) -> bool:
    """Whether a plane needs no softening, where an output pixel is so many of its pixels across and down."""
    return max(steps) - _LEEWAY <= 1


def softened(plane: Plane, steps: tuple[float, float], edge: str, peak: int) -> tuple[Plane, Matrix]:
    """For such steps. The matrix leads from a place in the plane to that place in the result.

    The result is transposed, and may be smaller.
    """
    height, width = plane.shape
    for_rows = _soft_rows(plane, steps[1] - _LEEWAY, edge, peak)
    result = _soft_rows(operations.transpose(for_rows), steps[0] - _LEEWAY, edge, peak)
    across, down = result.shape[0] / width, result.shape[1] / height
    return result, np.array([[0, down, (down - 1) / 2], [across, 0, (across - 1) / 2], [0, 0, 1]])


def _soft_rows(plane: Plane, width: float, edge: str, peak: int) -> Plane:
    if width <= 1:
        return plane
    return operations.weigh_rows(plane, *_filter(len(plane), min(width, _WIDEST * len(plane)), edge), peak)


@lru_cache(maxsize=8)
def _filter(length: int, width: float, edge: str) -> tuple[NDArray[np.int32], Singles]:
    """For each row that is kept, the rows that it is made of and their weights."""
    halvings = max(0, math.ceil(math.log2(width / _WIDEST)))
    kept, reach = math.ceil(length / 2**halvings), _LOBES * width
    middles = (np.arange(kept)[:, None] + 0.5) * (length / kept) - 0.5
    taps = math.ceil(2 * reach) if halvings else 2 * math.ceil(reach) - 1
    rows = np.floor(middles - reach).astype(np.int32) + np.arange(1, taps + 1, dtype=np.int32)
    distances = ((rows - middles) / width).astype(np.float32)
    weights = np.where(np.abs(distances) < _LOBES, np.sinc(distances) * np.sinc(distances / _LOBES), 0)
    return _shown(rows, length, edge), (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


def _shown(rows: NDArray[np.int32], length: int, edge: str) -> NDArray[np.int32]:
    """A black edge is left to the warp: here it would only darken the rim."""
    if edge == "wrap":
        return rows % length
    if edge == "mirror":
        return np.minimum(rows % (2 * length), ~rows % (2 * length))
    return rows.clip(0, length - 1)
