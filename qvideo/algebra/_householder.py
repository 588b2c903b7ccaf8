"""Quaternion Householder reflections, ``H = I − y* y`` for a row vector y of squared length 2.

Whatever the rounding, a product of them is a unitary quaternion matrix. That is what keeps the QR, SVD
and polar factors right where the rank drops or singular values meet.

With NumPy, each reflection takes many calls, so small matrices go to the compiled kernel if there is one.
Its source is `qvideo/kernel/c/loops/reflections.h`.
"""

from __future__ import annotations

import numpy as np

from qvideo.kernel import native

from ._matrices import COMPONENTS, Complex, Real, adjoint, from_rows, modulus_and_phase, reals, rows

# A vector shorter than this, in a normalised matrix, is zero to far beyond working precision.
_NEGLIGIBLE = 1e-100
_SMALL_BLOCK, _LARGE_BLOCK = 8, 16  # reflections
_LONG = 100  # the length of vector from which the large block pays
# The kernel passes over a matrix for each reflection. BLAS takes them in blocks, which wins from these sizes.
_KERNEL_ENTRIES = {"off": 0, "portable": 200 * 200, "avx2": 320 * 320, "avx512": 320 * 320}


def suits_kernel(m: int, n: int) -> bool:
    """Return whether the compiled kernel is there, and is the faster way to reflect m × n matrices."""
    return m * n < _KERNEL_ENTRIES[native.level]


def kernel_scratch(bases: int, length: int) -> Real:
    """Return room for the kernel's bases. A basis is a row of quaternions times each of 1, i, j and k."""
    return np.empty((bases, COMPONENTS, length, COMPONENTS))


def block_size(length: int) -> int:
    """Return how many reflections of this length to apply at once, as one matrix product."""
    return _SMALL_BLOCK if length < _LONG else _LARGE_BLOCK


def reflect(x: Complex) -> Complex:
    """Overwrite each vector of `x`, ``(slices, n, 2)``, with the y that reflects it onto the first axis.

    Returns the one entry that is left. The same y serves a row, ``x (I − y* y)``, and a column,
    ``(I − y y*) x``.
    """
    parts = reals(x)
    length = np.sqrt(np.einsum("sij,sij->s", parts, parts))
    first, phase = modulus_and_phase(x[:, 0])
    head = phase * -length[:, None]
    x[:, 0] -= head
    divisor = np.sqrt(length * (length + first))
    divisor[length < _NEGLIGIBLE] = np.inf
    parts *= (1 / divisor)[:, None, None]
    return head


def apply_block(c: Complex, y: Complex, *, reverse: bool) -> None:
    """Overwrite `c` with ``c H₀ H₁ …``, or with ``c … H₁ H₀``, for the reflections in the rows of `y`."""
    wide = adjoint(y)
    tall = wide.conj().swapaxes(1, 2)
    overlaps = adjoint(from_rows(rows(y) @ tall))
    order = np.arange(2 * y.shape[1]) // 2
    overlaps *= order[:, None] > order if reverse else order[:, None] < order
    overlaps += np.eye(len(order))
    target = rows(c)
    target -= (target @ tall) @ np.linalg.inv(overlaps) @ wide


def apply_reversed(c: Complex, y: Complex) -> None:
    """Overwrite `c` with ``c … H₁ H₀``, where row k of `y` is zero before its entry k.

    Reflections that are shorter than the rows of `c` act on its last columns. Both stacks are contiguous.
    """
    count, m, n, _ = c.shape
    _, steps, length, _ = y.shape
    if suits_kernel(m, n):
        native.call("apply_reversed", reals(c), count, m, n, reals(y), steps, length, kernel_scratch(1, n))
        return
    block = block_size(length)
    for start in reversed(range(0, steps, block)):
        apply_block(c[:, :, n - length + start :], y[:, start : start + block, start:], reverse=True)
