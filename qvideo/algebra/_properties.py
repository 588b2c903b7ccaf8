"""Norms, and tests of structure."""

from __future__ import annotations

from typing import Literal

import numpy as np

from ._bidiagonal import singular_values
from ._circulant import RTOL, check_tolerance
from ._matrices import Complex, largest, normalised, reals
from ._parallel import map_slices
from ._tensor import QTensor, identity, spectrum, stack_of

_SAFE_TO_SQUARE = 1e100


def norm(a: QTensor, ord: Literal["fro", "nuc", 2] = "fro") -> float:
    """Return a norm of a tensor. For a matrix each is the usual one.

    Parameters
    ----------
    a : QTensor
    ord : "fro", 2 or "nuc"
        "fro" is the root of the sum of all squared components. 2 is the largest singular value of any
        transformed slice, which is the spectral norm of ``bcirc_z(a)``. "nuc" is the sum of the singular
        values of all transformed slices, divided by n3.

    Examples
    --------
    >>> [qa.norm(qa.identity(4, 3), ord) for ord in ("fro", 2, "nuc")]
    [2.0, 1.0, 4.0]
    """
    if ord == "fro":
        return _frobenius(stack_of(a))
    if ord not in (2, "nuc"):
        raise ValueError(f"ord must be 'fro', 2 or 'nuc', not {ord!r}")
    (values,) = map_slices(lambda batch: [singular_values(batch)], spectrum(a))
    return float(values.max(initial=0.0) if ord == 2 else values.sum(axis=1).mean())


def is_unitary(a: QTensor, *, rtol: float = RTOL) -> bool:
    """Return whether `a` is square and ``‖a.H @ a − I‖ ≤ rtol·‖I‖``, in the Frobenius norm.

    Examples
    --------
    >>> qa.is_unitary(qa.identity(2, 3)), qa.is_unitary(2 * qa.identity(2, 3))
    (True, False)
    """
    check_tolerance(rtol)
    # No entry of a unitary tensor exceeds 1, and the product of very large ones would overflow.
    if largest(stack_of(a)) > _SAFE_TO_SQUARE or a.shape[0] != a.shape[1]:
        return False
    n, _, n3 = a.shape
    return bool(norm(a.H @ a - identity(n, n3)) <= rtol * np.sqrt(n))


def is_hermitian(a: QTensor, *, rtol: float = RTOL) -> bool:
    """Return whether `a` is square and ``‖a − a.H‖ ≤ rtol·‖a‖``, in the Frobenius norm.

    Examples
    --------
    >>> k = qa.QTensor.from_components([[[[0, 0, 0, 1]]]])
    >>> qa.is_hermitian(k), qa.is_hermitian(k.H @ k)
    (False, True)
    """
    check_tolerance(rtol)
    limit = rtol * norm(a)
    return a.shape[0] == a.shape[1] and bool(norm(a - a.H) <= limit)


def is_f_diagonal(a: QTensor, *, rtol: float = RTOL) -> bool:
    """Return whether every frontal slice is diagonal: the other entries have a norm of at most ``rtol·‖a‖``.

    Examples
    --------
    >>> qa.is_f_diagonal(qa.identity(2, 3))
    True
    """
    stack = stack_of(a)
    return _vanishes(stack, ~np.eye(*a.shape[:2], dtype=bool), rtol)


def is_f_triangular(a: QTensor, *, lower: bool = False, rtol: float = RTOL) -> bool:
    """Return whether every frontal slice is upper triangular, or lower; `rtol` is as in `is_f_diagonal`.

    Examples
    --------
    >>> column = qa.QTensor.from_components([[[[1, 0, 0, 0]]], [[[1, 0, 0, 0]]]])
    >>> qa.is_f_triangular(column), qa.is_f_triangular(column, lower=True)
    (False, True)
    """
    stack = stack_of(a)
    row, column = np.indices(a.shape[:2])
    return _vanishes(stack, row < column if lower else row > column, rtol)


def _vanishes(stack: Complex, where: np.ndarray, rtol: float) -> bool:
    check_tolerance(rtol)
    return bool(_frobenius(np.where(where[..., None], stack, 0)) <= rtol * _frobenius(stack))


def _frobenius(stack: Complex) -> float:
    def kernel(batch: Complex) -> list[np.ndarray]:
        work, scale = normalised(batch)
        return [np.linalg.norm(reals(work).reshape(len(work), -1), axis=1) * scale.ravel()]

    (sizes,) = map_slices(kernel, stack)
    top = sizes.max()
    return float(top * np.linalg.norm(sizes / top) if 0 < top < np.inf else top)
