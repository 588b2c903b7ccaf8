"""The singular value decomposition of a stack, by way of a real bidiagonal matrix.

LAPACK's SVD of the complex adjoint mixes the vectors of equal or close singular values, and the mixtures
are no quaternion vectors. Here quaternion reflections reduce each matrix to a real one, and LAPACK sees
only that. It also takes half the arithmetic.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qvideo.kernel import native

from ._householder import apply_reversed, kernel_scratch, reflect, suits_kernel
from ._matrices import (
    COMPONENTS,
    Complex,
    Real,
    adjoint,
    conjugate,
    conjugate_transpose,
    eye,
    from_rows,
    modulus_and_phase,
    normalised,
    reals,
    rows,
)

# Rows and columns reduced between two updates of the rest of the matrix.
_PANEL = 8
# Complex columns of `tall`, and rows of `wide`, that a step adds: two for each of its reflections.
_ADDED = 4


class _Reduction(NamedTuple):
    """``a = (H₀ H₁ …) diag(l)* b diag(r) (… G₁ G₀)`` with b real and upper bidiagonal."""

    left: Complex  # row k holds H_k
    right: Complex  # row k holds G_k, which leaves the first column alone
    band: Real  # b[0, 0], b[0, 1], b[1, 1], b[1, 2] …
    phases: Complex  # the unit quaternions r[0], l[0], r[1], l[1] …


def singular_values(a: Complex) -> Real:
    """Return the singular values of each matrix, largest first."""
    if a.shape[1] < a.shape[2]:
        a = conjugate_transpose(a)
    if not a.size:
        return np.zeros((len(a), 0))
    work, scale = normalised(a)
    return np.linalg.svd(_real_bidiagonal(_reduce(work).band), compute_uv=False) * scale[:, 0, 0]


def decompose(a: Complex, rank: int | None = None) -> tuple[Complex, Real, Complex]:
    """Return ``(uh, s, vh)`` with ``a = uh* diag(s) vh``.

    `uh` and `vh` have `rank` orthonormal rows, or are square if it is None.
    """
    count, m, n, _ = a.shape
    if m < n:
        vh, s, uh = decompose(conjugate_transpose(a), rank)
        return uh, s, vh
    kept = n if rank is None else rank
    uh = eye(count, m if rank is None else rank, m)
    if not kept:
        return uh, np.zeros((count, 0)), eye(count, 0, n)
    work, scale = normalised(a)
    left, right, band, phases = _reduce(work)
    real_u, s, real_vh = _real_svd(_real_bidiagonal(band))
    uh[:, :kept, :n] = _times_phases(real_u.mT[:, :kept], phases[:, 1::2])
    vh = _times_phases(real_vh[:, :kept], phases[:, ::2])
    apply_reversed(uh, left)
    apply_reversed(vh, right)
    return uh, s[:, :kept] * scale[:, 0, 0], vh


def _reduce(a: Complex) -> _Reduction:
    """Bidiagonalise tall or square matrices, overwriting them."""
    count, m, n, _ = a.shape
    left = np.zeros((count, n, m, 2), np.complex128)
    right = np.zeros((count, n - 1, n - 1, 2), np.complex128)
    if not suits_kernel(m, n):
        band, phases = modulus_and_phase(_reduce_in_panels(a, left, right))
        return _Reduction(conjugate(left), right, band, _phases_that_make_real(phases))
    band = np.empty((count, 2 * n - 1))
    phases = np.empty((count, 2 * n, 2), np.complex128)
    outputs = reals(left), reals(right), band, reals(phases)
    native.call("bidiagonalise", reals(a), count, m, n, *outputs, kernel_scratch(2, n))
    return _Reduction(left, right, band, phases)


def _reduce_in_panels(a: Complex, left: Complex, right: Complex) -> Complex:
    """Fill `left` and `right` with the reflections of columns and rows, and return the quaternion band.

    Within a panel the matrix is left as it is, and stands for ``a − tall · wide``: each reflection adds
    a column to `tall` and a row to `wide`. One matrix product then applies them all.
    """
    count, m, n, _ = a.shape
    band = np.empty((count, 2 * n - 1, 2), np.complex128)
    for start in range(0, n, _PANEL):
        steps = min(_PANEL, n - start)
        rest = rows(a)[:, start:, 2 * start :]
        tall = np.empty((count, m - start, _ADDED * steps), np.complex128)
        wide = np.empty((count, _ADDED * steps, 2 * (n - start)), np.complex128)
        for i in range(steps):
            k, used, here, after = start + i, _ADDED * i, slice(2 * i, 2 * i + 2), slice(2 * i + 2, None)

            column = rest[:, i:, here] - tall[:, i:, :used] @ wide[:, :used, here]
            band[:, 2 * k] = reflect(column)
            left[:, k, k:] = column
            if k == n - 1:
                break
            weights = np.conjugate(column.mT, order="C")
            sums = _row_by_row(weights, rest[:, i:, after])
            sums -= (weights @ tall[:, i:, :used]) @ wide[:, :used, after]
            tall[:, i:, used : used + 2] = column
            wide[:, used : used + 2, after] = _with_mirror_image(sums)
            used += 2

            row = from_rows(rest[:, i : i + 1, after] - tall[:, i : i + 1, :used] @ wide[:, :used, after])
            band[:, 2 * k + 1] = reflect(row[:, 0])
            right[:, k, k:] = row[:, 0]
            wide[:, used : used + 2, after] = both = adjoint(row)
            weights = both.conj()
            sums = _row_by_row(weights, rest[:, i + 1 :, after].mT)
            sums -= (weights @ wide[:, :used, after].mT) @ tall[:, i + 1 :, :used].mT
            tall[:, i + 1 :, used : used + 2] = sums.mT
        else:
            rest[:, steps:, 2 * steps :] -= tall[:, steps:] @ wide[:, :, 2 * steps :]
    return band


def _row_by_row(few: Complex, matrix: Complex) -> Complex:
    """Compute ``few @ matrix`` as matrix–vector products, for which BLAS does not first copy the matrix."""
    return (few[:, :, None] @ matrix[:, None])[:, :, 0]


def _with_mirror_image(sums: Complex) -> Complex:
    """Turn the even rows' share of ``adjoint(y)* adjoint(a)`` into the whole, by adding the odd rows'."""
    mirror = sums[:, ::-1].conj()
    mirror[:, 1] *= -1
    sums[:, :, ::2] += mirror[:, :, 1::2]
    sums[:, :, 1::2] -= mirror[:, :, ::2]
    return sums


def _phases_that_make_real(phases: Complex) -> Complex:
    """Find the phases of a `_Reduction`, from those along the band of a quaternion bidiagonal matrix."""
    factors = phases.copy()
    factors[:, ::2] = conjugate(phases[:, ::2])
    chain = np.empty((len(phases), phases.shape[1] + 1, 2), np.complex128)
    chain[:, 0] = (1, 0)
    blocks = adjoint(factors[:, :, None])
    for k in range(phases.shape[1]):
        np.matmul(chain[:, k : k + 1], blocks[:, 2 * k : 2 * k + 2], out=chain[:, k + 1 : k + 2])
    return modulus_and_phase(chain)[1]


def _times_phases(real: Real, phases: Complex) -> Complex:
    """Return ``real · diag(phases)``."""
    out = real.repeat(COMPONENTS, axis=2)
    out *= reals(phases).reshape(len(phases), 1, -1)
    return from_rows(out.view(np.complex128))


def _real_bidiagonal(sizes: Real) -> Real:
    n = (sizes.shape[1] + 1) // 2
    along = np.arange(2 * n - 1)
    out = np.zeros((len(sizes), n, n))
    out[:, along // 2, (along + 1) // 2] = sizes
    return out


def _real_svd(b: Real) -> tuple[Real, Real, Real]:
    try:
        return np.linalg.svd(b)
    except np.linalg.LinAlgError:
        # Divide and conquer fails to converge on rare matrices. QR iteration is slower and surer.
        from scipy.linalg import svd

        u, s, vh = zip(*(svd(matrix, lapack_driver="gesvd") for matrix in b), strict=True)
        return np.array(u), np.array(s), np.array(vh)
