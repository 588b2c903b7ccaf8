"""The singular value decomposition under the QT-product (QT-SVD)."""

from __future__ import annotations

import operator

import numpy as np

from qvideo.kernel import buffers

from ._bidiagonal import decompose
from ._leading import estimates
from ._matrices import NOISE, Complex, Real, conjugate_transpose, largest, matmul, power_of_two
from ._parallel import map_slices
from ._planar import from_planar, times, times_conjugate_transpose, to_planar
from ._tensor import QTensor, from_spectrum, from_stack, spectrum

# Approximating pays only if a slice's shorter side is at least this long, and this many times the rank.
_LEAST_SIDE, _LEAST_SIDE_PER_RANK = 64, 4
_EXCESS = 0.004  # the iteration stops once it could lower the squared residual by no more than this share


def svd(
    a: QTensor, *, full_matrices: bool = True, rank: int | None = None, approximate: bool = False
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
    approximate : bool
        Find the `rank` columns by iteration, which is far quicker on large slices. The residual is then
        within about 1% of the least. The columns are still orthonormal, and every call gives the same ones.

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
    if rank is None and approximate:
        raise ValueError("approximate=True needs a rank, such as rank=8")
    if rank is None and not full_matrices:
        rank = min(n1, n2)

    def kernel(batch: Complex) -> tuple[Complex, Real, Complex]:
        if approximate and rank and min(n1, n2) >= max(_LEAST_SIDE, _LEAST_SIDE_PER_RANK * rank):
            each = [_approximate(one[None], rank) for one in batch]
            uh, values, vh = map(np.concatenate, zip(*each, strict=True))
        else:
            uh, values, vh = decompose(batch, rank)
        return conjugate_transpose(uh), values, conjugate_transpose(vh)

    u, values, v = map_slices(kernel, slices)
    del slices
    if approximate:
        buffers.release()
    s = np.zeros((n3, u.shape[2], v.shape[2], 2), np.complex128)
    steps = np.arange(values.shape[1])
    s[:, steps, steps, 0] = np.fft.ifft(values, axis=0)
    return from_spectrum(u), from_stack(s), from_spectrum(v)


def _approximate(stack: Complex, rank: int) -> tuple[Complex, Real, Complex]:
    """Return what `decompose` does, approximately, for a stack with one slice."""
    scale = power_of_two(largest(stack))
    a = np.divide(to_planar(stack), scale, order="C")
    total = np.vdot(a, a)
    for estimate in estimates(a, rank):
        squares = estimate.values[:rank] ** 2
        unconverged = len(a) * np.square(estimate.residuals(a)[:rank]).mean(axis=1).sum()
        missed = np.maximum(estimate.missed**2 - squares, 0).sum()
        if unconverged + missed <= _EXCESS * max(total - squares.sum(), NOISE * total):
            break
    # One more round, by exact reflections, makes the vectors orthonormal at any rank.
    width = len(estimate.values)
    _, _, uh = decompose(from_planar(times_conjugate_transpose(estimate.projection, a)), width)
    turn, values, vh = decompose(from_planar(times(to_planar(uh), a)), rank)
    return matmul(turn, uh), values * scale, vh
