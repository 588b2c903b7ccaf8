"""A plane turned upright, or at another size."""

from __future__ import annotations

import numpy as np

from qvideo.kernel.buffers import Plane
from qvideo.kernel.operations import warp


def _sampled(plane: Plane, matrix: list[list[float]], sampling: str, shape: tuple[int, int]) -> Plane:
    return warp(plane, np.array(matrix), "clamp", sampling, int(np.iinfo(plane.dtype).max), shape)


def orient(plane: Plane, *, transpose: bool, flip_x: bool, flip_y: bool) -> Plane:
    """The steps are taken in this order."""
    if not (transpose or flip_x or flip_y):
        return plane
    h, w = plane.shape[::-1] if transpose else plane.shape
    x = [-1.0, 0, w - 1] if flip_x else [1.0, 0, 0]
    y = [0, -1.0, h - 1] if flip_y else [0, 1.0, 0]
    return _sampled(plane, [y, x] if transpose else [x, y], "nearest", (h, w))


def _stretched(plane: Plane, width: int, height: int, sampling: str) -> Plane:
    across, down = plane.shape[1] / width, plane.shape[0] / height
    return _sampled(
        plane, [[across, 0, (across - 1) / 2], [0, down, (down - 1) / 2]], sampling, (height, width)
    )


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
