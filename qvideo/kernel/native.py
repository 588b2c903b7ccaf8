"""The pixel operations in compiled code (the folder c). What it does not cover goes to OpenCV."""

from __future__ import annotations

import ctypes
import os
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qvideo.kernel.buffers import Plane, Planes, empty

_EDGES = ("black", "mirror", "wrap", "clamp")  # as the enum in planes.h
_LONGEST = 32_000
LEVELS = ("off", "avx2", "avx512")  # as qv_level counts them


def _load() -> tuple[Any, str]:
    """The library, and the most of it that the processor and QVIDEO_KERNEL allow."""
    wanted = os.environ.get("QVIDEO_KERNEL", "").lower()
    most = LEVELS.index(wanted) if wanted in LEVELS else len(LEVELS)
    for path in Path(__file__).parent.glob("_pixels*.so"):
        with suppress(OSError):
            library = ctypes.CDLL(str(path))
            return library, LEVELS[min(library.qv_level(), most)]
    return None, "off"


library, level = _load()


def portable() -> ModuleType:
    """OpenCV is loaded on first use: the usual render does without it, and starts sooner."""
    return import_module("qvideo.kernel.opencv")


def _fits(*planes: Plane) -> bool:
    return level != "off" and all(p.strides[1] == p.itemsize and max(p.shape) <= _LONGEST for p in planes)


def _table(*planes: Plane) -> Any:
    """An array of the C struct Plane."""
    fields = [field for p in planes for field in (p.__array_interface__["data"][0], p.strides[0])]
    return (ctypes.c_ssize_t * len(fields))(*fields)


def _floats(matrix: NDArray[Any], kind: Any = ctypes.c_float) -> Any:
    return (kind * matrix.size)(*matrix.ravel().tolist())


def to_rgb(yuv: Planes, shifts: tuple[int, int], matrix: NDArray[Any], peak: int) -> Planes:
    """Apply a 3 × 4 matrix. A chroma sample holds for all its pixels; `shifts` are log₂ of how many."""
    h, w = yuv[0].shape
    if not (_fits(*yuv) and w >= 16 and w % 2 == 0 and shifts[0] < 2):
        return list(portable().to_rgb(yuv, shifts, matrix, peak))
    rgb = [empty((h, w), yuv[0].dtype) for _ in range(3)]
    library.qv_to_rgb(_table(*yuv), _table(*rgb), w, h, *shifts, _floats(matrix), yuv[0].itemsize - 1, peak)
    return rgb


def to_yuv(rgb: Planes, yuv: Planes, shifts: tuple[int, int], matrix: NDArray[Any], peak: int) -> None:
    """Apply a 3 × 4 matrix into `yuv`. A chroma sample is the mean of its pixels."""
    h, w = rgb[0].shape
    if not (_fits(*rgb, *yuv) and w >= 16 and w % 2 == 0 and shifts[0] == 1 and h % (1 << shifts[1]) == 0):
        portable().to_yuv(rgb, yuv, shifts, matrix, peak)
        return
    wide = rgb[0].itemsize - 1, yuv[0].itemsize - 1
    library.qv_to_yuv(_table(*rgb), _table(*yuv), w, h, shifts[1], _floats(matrix), *wide, peak)


def warp(plane: Plane, matrix: NDArray[Any], edge: str, sampling: str, peak: int) -> Plane:
    """A plane of the same size, each of whose pixels comes from `matrix` (2 × 3) times its (x, y, 1)."""
    if not (_fits(plane) and sampling == "bilinear"):
        return np.asarray(portable().warp(plane, matrix, edge, sampling, peak))
    h, w = plane.shape
    result = empty((h, w), plane.dtype)
    arguments = _table(plane, result), w, h, _floats(matrix, ctypes.c_double), _EDGES.index(edge)
    if not (level == "avx512" and plane.itemsize == 1 and library.qv_warp512(*arguments)):
        scratch = empty((2 * (h + 3), w + 3), plane.dtype)
        library.qv_warp(*arguments, ctypes.c_void_p(scratch.ctypes.data), plane.itemsize - 1)
    return result


def statistics(rgb: Planes, before: Planes) -> tuple[float, float]:
    """The mean of the channels' standard deviations, and the mean absolute change in grey since `before`."""
    if not _fits(*rgb, *before):
        spread, change = portable().statistics(rgb, before)
        return spread, change
    h, w = rgb[0].shape
    sums, count = (ctypes.c_uint64 * 7)(), h * w
    library.qv_sums(_table(*rgb, *before), w, h, rgb[0].itemsize - 1, sums)
    spreads = [(count * sums[3 + c] - sums[c] ** 2) ** 0.5 / count for c in range(3)]
    return sum(spreads) / 3, sums[6] / 1000 / count
