"""A pool of frame-sized arrays.

Reuse pays, since the first write to a fresh page costs more than most loops.
"""

from __future__ import annotations

import math
import weakref
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Plane = NDArray[Any]  # height × width, uint8 or uint16, each row contiguous
Planes = Sequence[Plane]
Float32Array = NDArray[np.float32]
Int16Array = NDArray[np.int16]

COLOUR_PLANES = 3  # any alpha comes after them

_SMALL = 1 << 16  # bytes; a smaller array is not worth pooling
_CACHE_LINE = 64  # bytes; a vector that straddles two lines is slow to store
BAND_PIXELS = 1 << 17
_ROW_GROUP = 4  # a band holds whole groups of rows, so that no chroma sample straddles two bands
_pool: dict[int, deque[NDArray[np.uint8]]] = {}  # unused memory, by its size in bytes
_lent: dict[int, tuple[object, deque[NDArray[np.uint8]], NDArray[np.uint8]]] = {}  # memory in use


def empty(shape: tuple[int, ...], dtype: DTypeLike, *, capacity: int = 0) -> Plane:
    """Return an uninitialised array from the pool, like `numpy.empty`.

    The memory returns to the pool when the array and its views are gone. Arrays whose shapes keep changing
    can reuse the same memory by asking for the same `capacity`, in samples.
    """
    count = math.prod(shape)
    size = max(count, capacity) * np.dtype(dtype).itemsize
    if size < _SMALL:
        return np.empty(shape, dtype)
    spare = _pool.setdefault(size, deque())
    try:
        memory = spare.pop()
    except IndexError:
        memory = np.empty(size + _CACHE_LINE, np.uint8)
        memory = memory[-memory.ctypes.data % _CACHE_LINE :][:size]
    # The memoryview makes `owner`, and not `memory`, the base that views keep alive.
    owner = np.frombuffer(memory.data, dtype, count)
    watcher = weakref.ref(owner, _take_back)  # weakref.finalize would take several times as long
    _lent[id(watcher)] = watcher, spare, memory
    return owner.reshape(shape)


def _take_back(watcher: object) -> None:
    _, spare, memory = _lent.pop(id(watcher))
    spare.append(memory)


def release() -> None:
    """Give the spare memory back to the system."""
    _pool.clear()


def bands(plane: Plane) -> Iterator[slice]:
    """Split a plane into bands of rows, each small enough to stay in the cache through float operations."""
    height, width = plane.shape
    rows = max(1, BAND_PIXELS // width // _ROW_GROUP) * _ROW_GROUP
    return (slice(top, top + rows) for top in range(0, height, rows))
