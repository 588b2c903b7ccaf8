"""The interface to the compiled kernel: its structs, its functions' types, and the loading of the library.

The C source is in the folder `c`. Callers pass plain Python values, such as
`call("mirror", [plane, out], width, height, plane.itemsize)`. ctypes converts each argument to the type
that `PROTOTYPES` declares, and raises `ctypes.ArgumentError` if it is of another type.
"""

from __future__ import annotations

import ctypes
import os
import sys
from contextlib import suppress
from ctypes import (
    POINTER,
    Structure,
    c_bool,
    c_byte,
    c_char,
    c_double,
    c_float,
    c_int,
    c_int16,
    c_int32,
    c_uint64,
    c_void_p,
)
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from qvideo.kernel.buffers import Planes

LEVELS = ("off", "portable", "avx2", "avx512")  # qv_level returns an index into these

_INTERFACE = 8  # must equal qv_interface(); a checkout may still hold a library that was built from older C
_SUFFIXES = {"darwin": ".dylib", "win32": ".dll"}  # other systems use .so
_LOOPS = {"portable": "portable", "avx2": "avx2", "avx512": "avx2"}  # AVX-512 adds only a warp

MOST_TWISTS = 2  # in a route, as in route.h
_PLAN_BYTES = 1 << 17  # as in sweep.h


def _fields(kind: Any, names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


# Each of these classes mirrors a C struct: CRoute is Route, and so on. The headers describe the fields.


class CRoute(Structure):
    _fields_ = (("matrix", c_float * 6), ("twists", c_float * 7 * MOST_TWISTS), ("count", c_float))


class CStage(Structure):
    _fields_ = (
        ("rings", c_void_p * 2),
        *_fields(c_int32, "ends w h slots left top up down made"),
        ("route", CRoute),
    )


class CDraws(Structure):
    _fields_ = (*_fields(c_void_p, "planes weights light"), *_fields(c_int32, "count size"))


class CResult(Structure):
    _fields_ = (*_fields(c_void_p, "before sum out signal"), ("last", c_int32))


class CPolar(Structure):
    _fields_ = (
        ("parts", c_double * 27),
        *_fields(c_void_p, "points light signal source scratch"),
        *_fields(c_int32, "channels poses_in_cell last"),
        ("matrices", c_float * 18),
        *_fields(c_float, "reach radius steepness"),
        ("plan", c_byte * _PLAN_BYTES),
    )


class CLayer(Structure):
    _fields_ = (
        *_fields(c_void_p, "poses starts lengths light signal"),
        ("lights", c_void_p * 2),
        *_fields(c_int32, "sets rows columns last sources"),
        *_fields(c_float * 6, "to_screen to_source to_lengths screen_to_source"),
        *_fields(c_float, "radius steepness spacing fading longest"),
    )


class CTone(Structure):
    _fields_ = (
        *_fields(c_void_p, "light gains signal"),
        ("luminance", c_float * 3),
        ("gamut", c_float * 9),
        *_fields(c_float, "knee top"),
    )


class CSums(Structure):
    _fields_ = (*_fields(c_uint64 * 3, "plain squares"), ("change", c_uint64))


class CLimits(Structure):
    _fields_ = (*_fields(c_int16, "step ceiling saturated distance"),)


class ArrayPointer:
    """The argument type for a pointer to numbers. It takes a contiguous NumPy array of one dtype."""

    def __init__(self, dtype: DTypeLike) -> None:
        self.dtype = np.dtype(dtype)

    def from_param(self, array: Any) -> c_void_p:
        if not (isinstance(array, np.ndarray) and array.dtype == self.dtype and array.flags.c_contiguous):
            raise TypeError(f"expected a contiguous array of {self.dtype}")
        return c_void_p(address(array))


class PlanesPointer:
    """The argument type for `const Plane *`. It takes a sequence of planes."""

    @staticmethod
    def from_param(planes: Planes) -> Any:
        """Build a C array with the address and the row stride of each plane.

        A plane with gaps inside its rows is copied, so only an input may have them.
        """
        kept, fields = [], []
        for plane in planes:
            if not (isinstance(plane, np.ndarray) and plane.ndim == 2 and plane.dtype.char in "BH"):
                raise TypeError("expected planes, each a 2-D array of uint8 or uint16")
            kept.append(plane if plane.strides[1] == plane.itemsize else plane.copy())
            fields += [address(kept[-1]), kept[-1].strides[0]]
        table: Any = (ctypes.c_ssize_t * len(fields))(*fields)
        table.kept = kept  # the copies must live as long as their addresses
        return table


_PLANES, _ROUTE = PlanesPointer, POINTER(CRoute)
_U8, _U16, _I16, _I32 = map(ArrayPointer, (np.uint8, np.uint16, np.int16, np.int32))
_F32, _F64 = map(ArrayPointer, (np.float32, np.float64))

# The return type and the argument types of every exported function. The first three are exported as
# qv_<name>. The others are the loops, which are exported as qv_portable_<name> and qv_avx2_<name>.
PROTOTYPES: dict[str, tuple[Any, list[Any]]] = {
    "interface": (c_int, []),
    "level": (c_int, []),
    "warp512": (c_bool, [_PLANES, c_int, c_int, c_int, c_int, _F64, c_int, c_int]),
    "apply_reversed": (None, [_F64, c_int, c_int, c_int, _F64, c_int, c_int, _F64]),
    "bidiagonalise": (None, [_F64, c_int, c_int, c_int, _F64, _F64, _F64, _F64, _F64]),
    "blend_through": (None, [_PLANES, c_int, c_int, c_float, c_int]),
    "box_counts": (None, [_U8, c_int, c_int, c_int, c_int, _I16, _I16, _I16]),
    "combine": (None, [_PLANES, c_int, c_int, c_int, c_float, c_float, c_int, c_int, c_int]),
    "dither": (None, [_PLANES, c_int, c_int, _U8, c_int, _U8, _U8]),
    "draw_layer": (None, [_PLANES, c_int, c_int, c_int, c_int, POINTER(CLayer), c_int, c_int, c_int, c_int]),
    "halve": (None, [_PLANES, c_int, c_int, _F32, _U16, c_int, c_int]),
    "light": (None, [_PLANES, _I16, c_int, _F32, _F32, c_float, _F32, _I16, c_int]),
    "mirror": (None, [_PLANES, c_int, c_int, c_int]),
    "plan_polar": (c_int, [POINTER(CPolar), c_int, c_int]),
    "row_reach": (None, [_ROUTE, c_int, c_int, c_int, _F32]),
    "smear": (None, [POINTER(CStage), c_int, POINTER(CDraws), POINTER(CResult)]),
    "smear_polar": (None, [_PLANES, c_int, c_int, c_int, c_int, POINTER(CPolar), c_int, c_int, c_int, c_int]),
    "sums": (None, [_PLANES, _PLANES, c_int, c_int, c_int, c_int, POINTER(CSums)]),
    "to_rgb": (None, [_PLANES, _PLANES, c_int, c_int, c_int, c_int, _F32, c_int, c_int]),
    "to_yuv": (None, [_PLANES, _PLANES, c_int, c_int, c_int, c_int, _F32, c_int, c_int, c_int]),
    "tone_map": (None, [_PLANES, _PLANES, c_int, c_int, POINTER(CTone), c_int]),
    "transitions": (None, [_I16, _I16, _I16, _I16, c_int, POINTER(CLimits), _U8]),
    "transpose": (None, [_PLANES, c_int, c_int, c_int]),
    "twist": (None, [_PLANES, c_int, c_int, c_int, c_int, _ROUTE, c_int, c_int, c_int, c_int, c_int]),
    "warp": (None, [_PLANES, c_int, c_int, c_int, c_int, _F64, c_int, c_int, c_int, c_int]),
    "weigh_rows": (None, [_PLANES, c_int, c_int, _I32, _F32, c_int, c_int, c_int]),
}


def call(name: str, *arguments: Any) -> Any:
    """Run one of the kernel's loops, at the vector width of the level in use."""
    function = getattr(library, f"qv_{_LOOPS[level]}_{name}")
    if len(arguments) != len(function.argtypes):  # ctypes itself lets extra arguments through
        raise TypeError(f"{name} takes {len(function.argtypes)} arguments, not {len(arguments)}")
    return function(*arguments)


def warp512(*arguments: Any) -> bool:
    """Try the AVX-512 warp. Return False, with nothing drawn, at a lower level or if it declines the job."""
    return level == "avx512" and library.qv_warp512(*arguments)


def is_off() -> bool:
    return level == "off"


def address(array: NDArray[Any]) -> int:
    try:
        return ctypes.addressof(c_char.from_buffer(array.data))  # which is several times as quick
    except (TypeError, ValueError):  # the array has gaps, or is read-only or empty
        return int(array.__array_interface__["data"][0])


def _load() -> tuple[Any, str]:
    """Return the library, or None, and the highest level that the processor and QVIDEO_KERNEL allow."""
    wanted = os.environ.get("QVIDEO_KERNEL", "").lower()
    highest = LEVELS.index(wanted) if wanted in LEVELS else len(LEVELS)
    for path in Path(__file__).parent.glob(f"_pixels*{_SUFFIXES.get(sys.platform, '.so')}"):
        with suppress(OSError, AttributeError):  # the file may have been built for another processor
            library = ctypes.CDLL(str(path))
            _declare_types(library)
            if library.qv_interface() == _INTERFACE:
                return library, LEVELS[min(library.qv_level(), highest)]
    return None, "off"


def _declare_types(library: ctypes.CDLL) -> None:
    """Apply `PROTOTYPES` to the functions that this build has. An arm64 build has none for AVX."""
    for name, (restype, argtypes) in PROTOTYPES.items():
        for prefix in ("qv", "qv_portable", "qv_avx2"):
            if (function := getattr(library, f"{prefix}_{name}", None)) is not None:
                function.restype, function.argtypes = restype, argtypes


library, level = _load()
