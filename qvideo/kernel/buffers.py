"""Frame-sized arrays that are used again: the first write to a fresh page costs more than most loops."""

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

COLOUR_PLANES = 3  # any alpha comes after them

_SMALL = 1 << 16  # bytes
_CACHE_LINE = 64  # bytes; a vector that lies across two is slow to store
BAND_PIXELS = 1 << 17
_ROW_GROUP = 4  # a band holds whole groups, so that no chroma sample lies in two
_spare: dict[int, deque[NDArray[np.uint8]]] = {}


def empty(shape: tuple[int, ...], dtype: DTypeLike, *, room: int = 0) -> Plane:
    """Like `numpy.empty`. The memory returns here when the array and its views are gone.

    Arrays of ever other shapes can share their memory by asking for the same `room`, in samples.
    """
    count = math.prod(shape)
    size = max(count, room) * np.dtype(dtype).itemsize
    if size < _SMALL:
        return np.empty(shape, dtype)
    spare = _spare.setdefault(size, deque())
    try:
        memory = spare.pop()
    except IndexError:
        memory = np.empty(size + _CACHE_LINE, np.uint8)
        memory = memory[-memory.ctypes.data % _CACHE_LINE :][:size]
    owner = np.frombuffer(memory.data, dtype, count)  # through a memoryview, so views keep it, not `memory`
    weakref.finalize(owner, spare.append, memory)
    return owner.reshape(shape)


def release() -> None:
    """Give the spare memory back to the system."""
    _spare.clear()


def bands(plane: Plane) -> Iterator[slice]:
    """Runs of rows small enough that a chain of float operations on one stays in the cache."""
    height, width = plane.shape
    rows = max(1, BAND_PIXELS // width // _ROW_GROUP) * _ROW_GROUP
    return (slice(top, top + rows) for top in range(0, height, rows))
