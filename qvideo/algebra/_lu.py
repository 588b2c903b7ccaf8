"""The LU decompositions under the QT-product, with and without pivoting (QT-PLU and QT-LU)."""

from __future__ import annotations

import numpy as np

from ._errors import SingularSliceError
from ._matrices import NOISE, Complex, adjoint, conjugate, eye, from_rows, largest, modulus, reals, rows
from ._parallel import map_slices
from ._tensor import QTensor, from_spectrum, spectrum

# Columns eliminated between two updates of the rest of the matrix.
_PANEL = 24


def plu(a: QTensor) -> tuple[QTensor, QTensor, QTensor]:
    """Return the LU decomposition with row pivoting, ``p @ a = l @ u``.

    Each transformed slice pivots on the entry of largest modulus in the column. Every tensor has this
    decomposition: a singular slice leaves a zero on the diagonal of ``fftq(u)``.

    Parameters
    ----------
    a : QTensor, n1 × n2 × n3

    Returns
    -------
    p : QTensor, n1 × n1 × n3
        Unitary. The slices of ``fftq(p)`` are permutation matrices; p's own need not be.
    l : QTensor, n1 × k × n3, with k = min(n1, n2)
        F-lower-triangular, with the diagonal of the identity tensor.
    u : QTensor, k × n2 × n3
        F-upper-triangular.

    Examples
    --------
    >>> a = qa.QTensor.from_components([[[[0, 1, 0, 0]]], [[[0, 0, 2, 0]]]])
    >>> p, l, u = qa.plu(a)
    >>> p.components()[:, :, 0, 0]
    array([[0., 1.],
           [1., 0.]])
    """

    def kernel(batch: Complex) -> tuple[Complex, Complex, Complex]:
        order = _eliminate(batch, pivoting=True, zero=0.0)
        return eye(1, batch.shape[1], batch.shape[1])[0, order], *_triangles(batch)

    p, l, u = map_slices(kernel, spectrum(a))
    return from_spectrum(p), from_spectrum(l), from_spectrum(u)


def lu(a: QTensor) -> tuple[QTensor, QTensor]:
    """Return the LU decomposition without pivoting, ``a = l @ u``, with factors as in `plu`.

    A small pivot costs accuracy, so prefer `plu` unless the transformed slices are known to be positive
    definite or diagonally dominant.

    Raises
    ------
    SingularSliceError
        If a pivot is zero to working precision, measured against the largest entry of ``fftq(a)``.

    Examples
    --------
    >>> a = qa.QTensor.from_components([[[[0, 1, 0, 0]]], [[[0, 0, 2, 0]]]])
    >>> l, u = qa.lu(a)
    >>> l.components()[1, 0, 0] + 0
    array([0., 0., 0., 2.])
    """
    slices = spectrum(a)
    zero = min(a.shape[:2]) * NOISE * float(largest(slices))

    def kernel(batch: Complex) -> tuple[Complex, Complex]:
        _eliminate(batch, pivoting=False, zero=zero)
        return _triangles(batch)

    l, u = map_slices(kernel, slices)
    steps = np.arange(u.shape[1])
    failed = np.argwhere(modulus(np.ascontiguousarray(u[:, steps, steps])) <= zero)
    if len(failed):
        index, column = failed[0].tolist()
        raise SingularSliceError(index, f"has a zero pivot in column {column}; use plu, which exchanges rows")
    return from_spectrum(l), from_spectrum(u)


def _eliminate(a: Complex, *, pivoting: bool, zero: float) -> np.ndarray:
    """Overwrite each matrix with its two triangles, and return the order of its rows.

    Within a panel, a column and a row are brought up to date only when their turn comes (Crout's order).
    A column whose pivot is no larger than `zero` gets no multipliers.
    """
    count, m, n, _ = a.shape
    each = np.arange(count)
    order = np.tile(np.arange(m), (count, 1))
    flat = rows(a)
    for start in range(0, min(m, n), _PANEL):
        stop = min(start + _PANEL, m, n)
        upper = np.empty((count, 2 * (stop - start), 2 * n), np.complex128)  # the adjoint of the panel's rows
        for k in range(start, stop):
            used, done = 2 * (k - start), slice(2 * start, 2 * k)
            here, after = slice(2 * k, 2 * k + 2), slice(2 * k + 2, None)
            flat[:, k:, here] -= flat[:, k:, done] @ upper[:, :used, here]
            if pivoting:
                best = k + modulus(a[:, k:, k]).argmax(axis=1)
                for array in (a, order):
                    array[:, k], array[each, best] = array[each, best], array[:, k].copy()
            flat[:, k : k + 1, after] -= flat[:, k : k + 1, done] @ upper[:, :used, after]
            upper[:, used : used + 2, after] = adjoint(from_rows(flat[:, k : k + 1, after]))
            a[:, k + 1 :, k] = _divide(a[:, k + 1 :, k], a[:, k : k + 1, k], zero)
        flat[:, stop:, 2 * stop :] -= flat[:, stop:, 2 * start : 2 * stop] @ upper[:, :, 2 * stop :]
    return order


def _divide(column: Complex, pivot: Complex, zero: float) -> Complex:
    """Return ``column · pivot⁻¹``, without squaring the pivot, which could overflow."""
    size = modulus(pivot)[..., None]
    size[size <= zero] = np.inf
    unit = (reals(conjugate(pivot)) / size).view(np.complex128)
    return (reals(column @ adjoint(unit[:, None])) / size).view(np.complex128)


def _triangles(a: Complex) -> tuple[Complex, Complex]:
    _, m, n, _ = a.shape
    k = min(m, n)
    below = np.tri(m, n, -1, dtype=bool)[..., None]
    return np.where(below[:, :k], a[:, :, :k], eye(1, m, k)), np.where(below[:k], 0, a[:, :k])
