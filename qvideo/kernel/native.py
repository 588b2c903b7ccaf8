"""Finding the compiled kernel (the folder c), and calling it."""

from __future__ import annotations

import ctypes
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from qvideo.kernel.buffers import Plane

LEVELS = ("off", "portable", "avx2", "avx512")  # as qv_level counts them

_INTERFACE = 5  # as qv_interface; a checkout may still hold a library that was built from older C
_SUFFIXES = {"darwin": ".dylib", "win32": ".dll"}  # and else .so
_LOOPS = {"portable": "portable", "avx2": "avx2", "avx512": "avx2"}  # AVX-512 adds only a warp


def _load() -> tuple[Any, str]:
    """The library, and the most of it that the processor and QVIDEO_KERNEL allow."""
    wanted = os.environ.get("QVIDEO_KERNEL", "").lower()
    most = LEVELS.index(wanted) if wanted in LEVELS else len(LEVELS)
    for path in Path(__file__).parent.glob(f"_pixels*{_SUFFIXES.get(sys.platform, '.so')}"):
        with suppress(OSError, AttributeError):  # it may be another processor's
            library = ctypes.CDLL(str(path))
            if library.qv_interface() != _INTERFACE:
                continue
            found = LEVELS[min(library.qv_level(), most)]
            if found == "avx512":
                library.qv_warp512.restype = ctypes.c_bool
            return library, found
    return None, "off"


library, level = _load()


def is_off() -> bool:
    return level == "off"


def call(name: str, *arguments: Any) -> None:
    """A loop, at the width in use. A float is passed as C's float, and a contiguous array by its address."""
    getattr(library, f"qv_{_LOOPS[level]}_{name}")(*map(_passed, arguments))


def warp512(*arguments: Any) -> bool:
    """Whether it was done."""
    return level == "avx512" and library.qv_warp512(*map(_passed, arguments))


def _passed(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return ctypes.c_void_p(address(value))
    return ctypes.c_float(value) if isinstance(value, float) else value


def address(array: Plane) -> int:
    return int(array.__array_interface__["data"][0])


def table(*planes: Plane) -> Any:
    """An array of the C struct Plane. An input whose rows are not contiguous is copied."""
    kept = [plane if plane.strides[1] == plane.itemsize else plane.copy() for plane in planes]
    fields = [field for plane in kept for field in (address(plane), plane.strides[0])]
    result: Any = (ctypes.c_ssize_t * len(fields))(*fields)
    result.kept = kept
    return result


def wholes(*names: str) -> list[tuple[str, Any]]:
    """Fields of a C struct; like the next."""
    return [(name, ctypes.c_int32) for name in names]


def addresses(*names: str) -> list[tuple[str, Any]]:
    return [(name, ctypes.c_void_p) for name in names]
