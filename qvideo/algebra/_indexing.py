"""NumPy's indexing for a stack, changed so that the result always has three modes."""

from __future__ import annotations

from collections.abc import Sequence
from types import EllipsisType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._matrices import Complex

Index = int | np.integer[Any] | slice | EllipsisType | Sequence[int] | NDArray[Any]


def select(stack: Complex, key: Index | tuple[Index, ...]) -> Complex:
    """Return the part that `key` chooses by row, column and slice. It is a view unless `key` holds a list."""
    entries = np.moveaxis(stack, 0, 2)
    indices = [
        _keeping_mode(index, mode, entries.shape[mode]) for mode, index in enumerate(_for_each_mode(key))
    ]
    if len([index for index in indices if not isinstance(index, slice)]) > 1:
        raise IndexError(
            "only one mode at a time takes a list or a mask; use a[rows][:, columns] for a block, "
            "or np.asarray(a)[rows, columns] for NumPy's pairs of indices"
        )
    part = np.moveaxis(entries[tuple(indices)], 2, 0)
    if not len(part):
        raise ValueError(f"a tensor needs n3 ≥ 1, but the index chooses none of the {len(stack)} slices")
    return part


def _for_each_mode(key: Index | tuple[Index, ...]) -> tuple[Index, ...]:
    """Fill in the modes that the key leaves out, at its ellipsis or else at its end."""
    given = key if isinstance(key, tuple) else (key,)
    if any(index is None for index in given):
        raise IndexError("a tensor always has three modes, so None cannot add one")
    gap = next((place for place, index in enumerate(given) if index is ...), len(given))
    before, after = given[:gap], given[gap + 1 :]
    count = len(before) + len(after)
    if count > 3:
        raise IndexError(f"a tensor takes three indices, not {count}; index np.asarray(a) for w, x, y or z")
    return (*before, *[slice(None)] * (3 - count), *after)


def _keeping_mode(index: Any, mode: int, size: int) -> Any:
    """Turn an integer into a slice of length 1, and refuse an index that would add or merge modes."""
    if isinstance(index, slice) or np.ndim(index) == 1:
        return index
    if np.ndim(index) or np.asarray(index).dtype.kind not in "iu":
        raise IndexError(
            "an index must be an integer, a slice, a single ellipsis, "
            f"or a one-dimensional list or mask, not {index!r:.60}"
        )
    if not -size <= (position := int(index)) < size:
        raise IndexError(f"index {position} is out of bounds for axis {mode} with size {size}")
    return slice(position % size, position % size + 1)
