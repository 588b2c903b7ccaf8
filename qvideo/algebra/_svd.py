"""The singular value decomposition under the QT-product (QT-SVD)."""

from __future__ import annotations

import operator

import numpy as np

from ._bidiagonal import decompose
from ._matrices import Complex, Real, conjugate_transpose
from ._parallel import map_slices
from ._tensor import QTensor, from_spectrum, from_stack, spectrum


def svd(
    a: QTensor, *, full_matrices: bool = True, rank: int | None = None
) -> tuple[QTensor, QTensor, QTensor]:
    """Return the singular value decomposition ``a = u @ s @ v.H``.

    Parameters
    ----------
    a : QTensor, n1 × n2 × n3
    full_matrices : bool
        If true, u and v are square. If false they have k = min(n1, n2) columns.
    rank : int, optional
        Keep k = `rank` columns, from 0 to min(n1, n2), whatever `full_matrices` says. The product is then
        the nearest tensor to `a`, in the Frobenius norm, whose transformed slices have that rank at most.

    Returns
    -------
    u : QTensor, n1 × n1 × n3 or n1 × k × n3
        With orthonormal columns.
    s : QTensor, n1 × n2 × n3 or k × k × n3
        F-diagonal. Each slice of ``fftq(s)`` holds real singular values, largest first.
    v : QTensor, n2 × n2 × n3 or n2 × k × n3
        With orthonormal columns. It is v itself, not its conjugate transpose.

    Examples
    --------
    >>> a = qa.QTensor.from_components([[[[0, 3, 0, 0]]], [[[0, 0, 4, 0]]]])
    >>> u, s, v = qa.svd(a)
    >>> s.components()[:, 0, 0, 0].round(12)
    array([5., 0.])
    """
    slices = spectrum(a)
    n1, n2, n3 = a.shape
    if rank is not None and not 0 <= operator.index(rank) <= min(n1, n2):
        raise ValueError(f"rank must be from 0 to {min(n1, n2)} for the shape {a.shape}, not {rank}")
    if rank is None and not full_matrices:
        rank = min(n1, n2)

    def kernel(batch: Complex) -> tuple[Complex, Real, Complex]:
        uh, values, vh = decompose(batch, rank)
        return conjugate_transpose(uh), values, conjugate_transpose(vh)

    u, values, v = map_slices(kernel, slices)
    del slices
    s = np.zeros((n3, u.shape[2], v.shape[2], 2), np.complex128)
    steps = np.arange(values.shape[1])
    s[:, steps, steps, 0] = np.fft.ifft(values, axis=0)
    return from_spectrum(u), from_stack(s), from_spectrum(v)
