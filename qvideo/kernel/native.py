"""The pixel operations in compiled code (the folder c). What it does not cover goes to OpenCV."""

from __future__ import annotations

import ctypes
import os
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qvideo.kernel import points
from qvideo.kernel.buffers import COLOUR_PLANES, Plane, Planes, empty
from qvideo.kernel.points import Events, Light, Limits, Probe, Singles, Whole

_EDGES = ("black", "mirror", "wrap", "clamp")  # as the enum in planes.h
_INTERFACE = 3  # as qv_interface; a checkout may still hold a library that was built from older C
_LONGEST = 32_000  # side of a plane
_BLOCK = 16  # as in planes.h
_FULL, _HALVED = 0, 1  # as in colour.c
_BORDER, _PAIR = 3, 2  # as in warp.c
_RUN_ROWS = 2  # of scratch, which points.c fills in turn
_GREY_STEPS = 1000  # sums.c counts grey in thousandths
LEVELS = ("off", "avx2", "avx512")  # as qv_level counts them


class _Sums(ctypes.Structure):
    """As in sums.c."""

    _fields_ = (
        ("plain", ctypes.c_uint64 * COLOUR_PLANES),
        ("squares", ctypes.c_uint64 * COLOUR_PLANES),
        ("change", ctypes.c_uint64),
    )


def _load() -> tuple[Any, str]:
    """The library, and the most of it that the processor and QVIDEO_KERNEL allow."""
    wanted = os.environ.get("QVIDEO_KERNEL", "").lower()
    most = LEVELS.index(wanted) if wanted in LEVELS else len(LEVELS)
    for path in Path(__file__).parent.glob("_pixels*.so"):
        with suppress(OSError, AttributeError):
            library = ctypes.CDLL(str(path))
            if library.qv_interface() != _INTERFACE:
                continue
            found = LEVELS[min(library.qv_level(), most)]
            if found == "avx512":
                library.qv_warp512.restype = ctypes.c_bool
            return library, found
    return None, "off"


library, level = _load()


def portable() -> ModuleType:
    """OpenCV is loaded on first use: the usual render does without it, and starts sooner."""
    from qvideo.kernel import opencv

    return opencv


def _fits(*planes: Plane) -> bool:
    return level != "off" and all(p.strides[1] == p.itemsize and max(p.shape) <= _LONGEST for p in planes)


def _fills_blocks(width: int) -> bool:
    return width >= _BLOCK and width % 2 == 0


def _table(*planes: Plane) -> Any:
    """An array of the C struct Plane."""
    fields = [field for p in planes for field in (p.__array_interface__["data"][0], p.strides[0])]
    return (ctypes.c_ssize_t * len(fields))(*fields)


def _floats(matrix: NDArray[Any], kind: Any = ctypes.c_float) -> Any:
    return (kind * matrix.size)(*matrix.ravel().tolist())


def _addresses(*arrays: NDArray[Any]) -> list[ctypes.c_void_p]:
    """Of contiguous arrays."""
    return [ctypes.c_void_p(array.__array_interface__["data"][0]) for array in arrays]


def to_rgb(yuv: Planes, shifts: tuple[int, int], matrix: NDArray[Any], peak: int) -> Planes:
    """Apply a 3 × 4 matrix. A chroma sample holds for all its pixels; `shifts` are log₂ of how many."""
    h, w = yuv[0].shape
    if not (_fits(*yuv) and _fills_blocks(w) and shifts[0] in (_FULL, _HALVED)):
        return list(portable().to_rgb(yuv, shifts, matrix, peak))
    rgb = [empty((h, w), yuv[0].dtype) for _ in range(COLOUR_PLANES)]
    library.qv_to_rgb(_table(*yuv), _table(*rgb), w, h, *shifts, _floats(matrix), yuv[0].itemsize, peak)
    return rgb


def to_yuv(rgb: Planes, yuv: Planes, shifts: tuple[int, int], matrix: NDArray[Any], peak: int) -> None:
    """Apply a 3 × 4 matrix into `yuv`. A chroma sample is the mean of its pixels."""
    h, w = rgb[0].shape
    if not (_fits(*rgb, *yuv) and _fills_blocks(w) and shifts[0] == _HALVED and h % (1 << shifts[1]) == 0):
        portable().to_yuv(rgb, yuv, shifts, matrix, peak)
        return
    sizes = rgb[0].itemsize, yuv[0].itemsize
    library.qv_to_yuv(_table(*rgb), _table(*yuv), w, h, shifts[1], _floats(matrix), *sizes, peak)


def warp(plane: Plane, matrix: NDArray[Any], edge: str, sampling: str, peak: int) -> Plane:
    """A plane of the same size, each of whose pixels comes from `matrix` (2 × 3) times its (x, y, 1)."""
    if not (_fits(plane) and sampling == "bilinear"):
        return np.asarray(portable().warp(plane, matrix, edge, sampling, peak))
    h, w = plane.shape
    result = empty((h, w), plane.dtype)
    arguments = _table(plane, result), w, h, _floats(matrix, ctypes.c_double), _EDGES.index(edge)
    if not (level == "avx512" and plane.dtype == np.uint8 and library.qv_warp512(*arguments)):
        scratch = empty((_PAIR * (h + _BORDER), w + _BORDER), plane.dtype)
        library.qv_warp(*arguments, *_addresses(scratch), plane.itemsize)
    return result


def statistics(rgb: Planes, before: Planes) -> tuple[float, float]:
    """The mean of the channels' standard deviations, and the mean absolute change in grey since `before`."""
    if not _fits(*rgb, *before):
        spread, change = portable().statistics(rgb, before)
        return spread, change
    h, w = rgb[0].shape
    sums, count = _Sums(), h * w
    library.qv_sums(_table(*rgb), _table(*before), w, h, rgb[0].itemsize, ctypes.byref(sums))
    spreads = [
        (count * squares - plain**2) ** 0.5 / count
        for plain, squares in zip(sums.plain, sums.squares, strict=True)
    ]
    return sum(spreads) / len(spreads), sums.change / _GREY_STEPS / count


def light(rgb: Planes, probe: Probe) -> tuple[Singles, Whole]:
    if not _fits(*rgb):
        return points.light(rgb, probe)
    shape = probe.places.shape[:-1]
    luminance, colour = empty(shape, np.float32), empty((COLOUR_PLANES, *shape), np.int16)
    places, *meaning = _addresses(probe.places, probe.table, probe.matrix)
    results, black = _addresses(luminance, colour), ctypes.c_float(probe.black)
    library.qv_light(_table(*rgb), places, luminance.size, *meaning, black, *results, rgb[0].itemsize)
    return luminance, colour


def transitions(now: Light, before: Light, state: Whole, limits: Limits) -> Events:
    if level == "off":
        return points.transitions(now, before, state, limits)
    events = np.empty(now.level.shape, np.uint8)
    given = _addresses(now.level, now.colour, before.colour, state)
    library.qv_transitions(*given, events.size, (ctypes.c_int16 * len(limits))(*limits), *_addresses(events))
    return events


def box_counts(marks: NDArray[np.uint8], box: tuple[int, int]) -> Whole:
    if level == "off":
        return points.box_counts(marks, box)
    (h, w), (box_h, box_w) = marks.shape, box
    columns, runs = np.empty(w, np.int16), np.empty((_RUN_ROWS, w), np.int16)
    counts = np.empty((h - box_h + 1, w - box_w + 1), np.int16)
    library.qv_box_counts(*_addresses(marks), w, h, box_w, box_h, *_addresses(columns, runs, counts))
    return counts
