"""A plane turned upright, or at another size."""

from __future__ import annotations

import numpy as np

from qvideo.kernel import operations
from qvideo.kernel.buffers import Plane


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
