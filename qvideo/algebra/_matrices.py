"""Arithmetic on stacks of quaternion matrices.

A quaternion ``w + x·i + y·j + z·k`` is the complex pair ``(p, q) = (w + x·i, y + z·i)``, read as
``p + q·j``. The pair has the memory layout of ``(w, x, y, z)``, so each is a view of the other. A *stack*
is a complex array of shape ``(slices, m, n, 2)``.

The *adjoint* of a matrix puts the block ``[[p, q], [−q̄, p̄]]`` in the place of each entry, and turns
quaternion products into complex ones. Its even rows are the stack's own memory (`rows`) and fix the odd
rows, so ``rows(a) @ adjoint(b)`` is ``rows(a·b)``, at half the cost of a product of two adjoints.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Complex = NDArray[np.complex128]
Real = NDArray[np.float64]

EPS = float(np.finfo(np.float64).eps)

# What rounding leaves of a zero, as a share of the largest value.
NOISE = 8 * EPS

COMPONENTS = 4  # w, x, y, z

_QUATERNION = np.dtype((np.void, COMPONENTS * np.dtype(np.float64).itemsize))
_LEAST_EXPONENT, _MOST_EXPONENT = -1021, 1023  # the powers of two that are safe to divide by

# Below this modulus the squares of the components come near underflow.
_TINY = 1e-140


def reals(a: Complex) -> Real:
    """Return a view of the pairs as ``(w, x, y, z)``."""
    return a.view(np.float64)


def rows(a: Complex) -> Complex:
    """Return the even rows of the adjoint, ``(slices, m, 2n)``; a view where each row is contiguous."""
    count, m, n, _ = a.shape
    return a.reshape(count, m, 2 * n)


def from_rows(r: Complex) -> Complex:
    """Undo `rows`."""
    count, m, width = r.shape
    return r.reshape(count, m, width // 2, 2)


def adjoint(a: Complex) -> Complex:
    """Return the complex adjoints, ``(slices, 2m, 2n)``."""
    count, m, n, _ = a.shape
    out = np.empty((count, m, 2, n, 2), np.complex128)
    out[:, :, 0] = a
    np.negative(a[..., 1].conj(), out=out[:, :, 1, :, 0])
    np.conjugate(a[..., 0], out=out[:, :, 1, :, 1])
    return out.reshape(count, 2 * m, 2 * n)


def from_adjoint(z: Complex) -> Complex:
    """Return the quaternion matrices whose adjoints lie nearest to the complex matrices `z`."""
    p = z[:, ::2, ::2] + z[:, 1::2, 1::2].conj()
    q = z[:, ::2, 1::2] - z[:, 1::2, ::2].conj()
    return np.stack([p, q], axis=-1) / 2


def conjugate(a: Complex) -> Complex:
    """Return the conjugate of each quaternion, as a new contiguous array."""
    out = np.negative(a, order="C")
    reals(out)[..., 0] = reals(a)[..., 0]
    return out


def conjugate_transpose(a: Complex) -> Complex:
    """Return the conjugate transpose of each matrix, as a new contiguous stack."""
    # NumPy is slow over a short last axis, so move each quaternion as one item and negate along whole rows.
    out = a.view(_QUATERNION).swapaxes(1, 2).copy().view(np.complex128)
    parts = reals(rows(out))
    parts *= np.tile([1.0, -1.0, -1.0, -1.0], out.shape[2])
    return out


def matmul(a: Complex, b: Complex) -> Complex:
    """Return the matrix product, slice by slice."""
    return from_rows(rows(a) @ adjoint(b))


def multiply(a: Complex, b: Complex) -> Complex:
    """Return the product entry by entry, with broadcasting."""
    p, q, r, s = a[..., 0], a[..., 1], b[..., 0], b[..., 1]
    return np.stack([p * r - q * s.conj(), p * s + q * r.conj()], axis=-1)


def modulus(a: Complex) -> Real:
    """Return the modulus of each quaternion, safe at any scale."""
    size = np.abs(a)
    return np.abs(size.view(np.complex128))[..., 0]


def modulus_and_phase(a: Complex) -> tuple[Real, Complex]:
    """Split quaternions of a `normalised` matrix into moduli and unit factors. Zero has the factor 1."""
    parts = reals(a)
    size = np.sqrt(np.einsum("...i,...i->...", parts, parts))
    unit = (parts / np.maximum(size, _TINY)[..., None]).view(np.complex128)
    unit[size < _TINY] = (1, 0)
    return size, unit


def largest(a: Complex | Real, axis: int | tuple[int, ...] | None = None) -> Real:
    """Return the largest magnitude among the components, without a temporary copy. It passes on a NaN."""
    parts = a.view(np.float64)
    return np.maximum(parts.max(axis, initial=0.0), -parts.min(axis, initial=0.0))


def power_of_two(size: Real) -> Real:
    """Return a power of two near each size, and 1 for zero."""
    return np.ldexp(1.0, np.frexp(size)[1].clip(_LEAST_EXPONENT, _MOST_EXPONENT))


def normalised(a: Complex, axis: tuple[int, ...] = (1, 2, 3)) -> tuple[Complex, Real]:
    """Return ``(a / scale, scale)`` with the largest component over `axis` near 1.

    The scale is a power of two, so nothing is rounded, and sums of squares cannot overflow.
    """
    scale = np.expand_dims(power_of_two(largest(a, axis)), axis)
    return np.divide(reals(a), scale, order="C").view(np.complex128), scale


def eye(count: int, m: int, n: int) -> Complex:
    """Return a stack of m × n matrices with ones on the diagonal."""
    out = np.zeros((count, m, n, 2), np.complex128)
    steps = np.arange(min(m, n))
    out[:, steps, steps, 0] = 1
    return out
