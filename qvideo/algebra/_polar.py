"""The polar decomposition under the QT-product (QT-Polar)."""

from __future__ import annotations

from typing import Literal

import numpy as np

from ._bidiagonal import decompose
from ._matrices import (
    Complex,
    adjoint,
    conjugate,
    conjugate_transpose,
    from_rows,
    modulus_and_phase,
    multiply,
    normalised,
    reals,
    rows,
)
from ._parallel import map_slices
from ._tensor import QTensor, from_spectrum, spectrum


def polar(a: QTensor, side: Literal["right", "left"] = "right") -> tuple[QTensor, QTensor]:
    """Return the polar decomposition ``a = u @ h``, or ``a = h @ u`` for ``side="left"``.

    Parameters
    ----------
    a : QTensor, n1 × n2 × n3
    side : "right" or "left"
        The side on which h stands.

    Returns
    -------
    u : QTensor, n1 × n2 × n3
        Unitary if square, else with orthonormal columns (tall) or rows (wide). Where a transformed slice
        is rank-deficient, it is one of many that fit.
    h : QTensor, n2 × n2 × n3 (right) or n1 × n1 × n3 (left)
        Hermitian. The slices of ``fftq(h)`` are positive semidefinite; h's own need not be.

    Examples
    --------
    >>> u, h = qa.polar(qa.QTensor.from_components([[[[0, 3, 0, 4]]]]))
    >>> u.components().ravel().round(12) + 0, h.components().ravel().round(12) + 0
    (array([0. , 0.6, 0. , 0.8]), array([5., 0., 0., 0.]))
    """
    if side not in ("right", "left"):
        raise ValueError(f"side must be 'right' or 'left', not {side!r}")
    u, h = map_slices(_right if side == "right" else _left, spectrum(a))
    return from_spectrum(u), from_spectrum(h)


def _left(a: Complex) -> tuple[Complex, Complex]:
    u, h = _right(conjugate_transpose(a))
    return conjugate_transpose(u), h


def _right(a: Complex) -> tuple[Complex, Complex]:
    if a.shape[1:3] == (2, 2):
        return _two_by_two(a)
    uh, s, vh = decompose(a, min(a.shape[1:3]))
    right = adjoint(vh)
    u = from_rows(rows(conjugate_transpose(uh)) @ right)
    reals(vh)[...] *= s[:, :, None, None] / 2
    half = from_rows(rows(conjugate_transpose(vh)) @ right)
    return u, half + conjugate_transpose(half)


def _two_by_two(a: Complex) -> tuple[Complex, Complex]:
    """Compute the 2 × 2 case from unit quaternions and plane rotations only, so u is unitary at any rank.

    Phases and a rotation bring the matrix to ``[[f, g], [0, k]]``, real and not negative. The polar
    factor of that is the rotation through ``atan2(g, f + k)``.
    """
    work, scale = normalised(a)
    (top_left, top_right), (bottom_left, bottom_right) = np.moveaxis(work, 0, 2).copy()
    top, top_phase = modulus_and_phase(top_left)
    bottom, bottom_phase = modulus_and_phase(bottom_left)
    f, cos, sin = _rotation(top, bottom)
    upper = multiply(conjugate(top_phase), top_right)
    lower = multiply(conjugate(bottom_phase), bottom_right)
    g, g_phase = modulus_and_phase(cos * upper + sin * lower)
    k, k_phase = modulus_and_phase(cos * lower - sin * upper)
    _, r, t = _rotation(f + k, g)

    one = np.array([1, 0])
    corner = -t * multiply(k_phase, conjugate(g_phase))
    u = np.empty_like(work)
    for column, (first, second) in enumerate([(r * one, corner), (t * g_phase, r * k_phase)]):
        u[:, 0, column] = multiply(top_phase, cos * first - sin * second)
        u[:, 1, column] = multiply(bottom_phase, sin * first + cos * second)

    h = np.zeros_like(work)
    h[:, 0, 0, 0] = r[:, 0] * f
    h[:, 1, 1, 0] = t[:, 0] * g + r[:, 0] * k
    h[:, 0, 1] = t * f[:, None] * g_phase
    h[:, 1, 0] = conjugate(h[:, 0, 1])
    h *= scale
    return u, h


def _rotation(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the length of each (x, y), and its direction's cosine and sine as columns."""
    length, direction = modulus_and_phase(np.stack([x, y], axis=-1).astype(np.complex128))
    return length, direction.real[:, :1], direction.real[:, 1:]
