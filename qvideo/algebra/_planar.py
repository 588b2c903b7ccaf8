"""Products of quaternion matrices that are held as real planes, as a video frame is.

A *planar* matrix is a real array of shape ``(m, components, n)``. Its components are w, x, y, z, or only
x, y, z if it is pure. BLAS multiplies them as real matrices, in the precision of the right-hand one.
That matrix may be large: it is read once, and never copied.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._matrices import COMPONENTS, Complex, conjugate, multiply, reals

Planar = NDArray[np.floating[Any]]

# Where OpenBLAS 0.3.34 is held to AVX2 on AMD's Zen 4 or 5, a product of doubles can crash if its sums are
# longer than this. See docs/developers/platforms.md.
_LONGEST_SUM = 128

_UNITS = np.eye(COMPONENTS).view(np.complex128)
# Entry [r, p, c] is component r of the product of the units p and c, with one of them conjugated or neither.
_PRODUCTS, _CONJUGATE_FIRST, _CONJUGATE_SECOND = (
    reals(multiply(first[:, None], second)).transpose(2, 0, 1).astype(np.float32)
    for first, second in ((_UNITS, _UNITS), (conjugate(_UNITS), _UNITS), (_UNITS, conjugate(_UNITS)))
)


def to_planar(stack: Complex) -> Planar:
    """Return a planar view of a stack that has one slice."""
    return reals(stack[0]).swapaxes(1, 2)


def from_planar(a: Planar) -> Complex:
    """Return a new stack with one slice, from planes that have all four components."""
    return np.array(a.swapaxes(1, 2)[None], np.float64, order="C").view(np.complex128)


def times(x: Planar, a: Planar) -> Planar:
    """Return ``x a``, for an x with few rows."""
    m, components, n = a.shape
    products = _real_product(x.astype(a.dtype, copy=False).reshape(-1, m), a.reshape(m, -1))
    return np.asarray(_PRODUCTS[..., -components:].reshape(COMPONENTS, -1) @ products.reshape(len(x), -1, n))


def times_conjugate_transpose(x: Planar, a: Planar) -> Planar:
    """Return ``x a*``, for an x with few rows."""
    m, components, n = a.shape
    signs = _CONJUGATE_SECOND[..., -components:].swapaxes(1, 2).reshape(-1, COMPONENTS)
    expanded = (signs @ x.astype(a.dtype, copy=False)).reshape(-1, components * n)
    return _real_product(expanded, a.reshape(m, -1).T).reshape(-1, COMPONENTS, m)


def _real_product(left: Planar, right: Planar) -> Planar:
    """Return ``left @ right``. Doubles are summed in pieces of `_LONGEST_SUM`."""
    step = _LONGEST_SUM if right.dtype == np.float64 else len(right)
    total = left[:, :step] @ right[:step]
    for start in range(step, len(right), step):
        total += left[:, start : start + step] @ right[start : start + step]
    return np.asarray(total)


def real_factors(x: Planar, y: Planar) -> tuple[Planar, Planar]:
    """Return a real matrix and four more, for which ``left @ rights[r]`` is component r of ``x* y``.

    A caller can then form that large product one plane, and a few rows, at a time.
    """
    rights = (_CONJUGATE_FIRST[:, None] @ y).reshape(COMPONENTS, -1, y.shape[2])
    return x.reshape(-1, x.shape[2]).T, rights
