"""The pseudo-inverse and Tikhonov regularisation. Both weigh the singular values of each slice."""

from __future__ import annotations

import numpy as np

from ._bidiagonal import decompose
from ._circulant import check_tolerance
from ._matrices import EPS, NOISE, Complex, Real, conjugate_transpose, matmul
from ._parallel import map_slices
from ._solve import right_hand_sides
from ._tensor import QTensor, from_spectrum, spectrum


def pinv(a: QTensor, *, rtol: float | None = None) -> QTensor:
    """Return the n2 × n1 × n3 Moore–Penrose inverse of an n1 × n2 × n3 tensor.

    ``pinv(a) @ b`` is the x of least norm among those that minimise ``‖a @ x − b‖``.

    The relative error of ``a @ pinv(a) @ a`` grows with the condition number: the largest singular value
    of all transformed slices, divided by the smallest that is kept. In footage that is often over 1e4,
    and the error about 1e-13.

    Parameters
    ----------
    a : QTensor, n1 × n2 × n3
    rtol : float, optional
        Singular values up to `rtol` times the largest of all slices count as zero. The default is the
        machine epsilon times the longer side of ``bcirc_z(a)``, or times 8 if that is more.

    Examples
    --------
    >>> a = qa.QTensor.from_components([[[[0, 1, 0, 0]]], [[[0, 0, 1, 0]]]])
    >>> qa.pinv(a).components()[0, :, 0].round(12) + 0
    array([[ 0. , -0.5,  0. ,  0. ],
           [ 0. ,  0. , -0.5,  0. ]])
    """
    if rtol is not None:
        check_tolerance(rtol)
    uh, s, vh = map_slices(_thin_svd, spectrum(a))
    return _combine(vh, _weights(s, 0.0, _default_rtol(a) if rtol is None else rtol), uh)


def tikhonov(b_operator: QTensor, observed: QTensor, lam: float) -> QTensor:
    """Return the x that minimises ``‖b_operator @ x − observed‖² + lam²·‖x‖²``.

    It weighs each singular value σ of each transformed slice by ``σ / (σ² + lam²)``. Neither
    ``bcirc_z(b_operator)`` nor the normal equations, which square the condition number, are formed.

    Parameters
    ----------
    b_operator : QTensor, n1 × n2 × n3
        Square, tall or wide, of any rank.
    observed : QTensor, n1 × k × n3
        One right-hand side in each of its k columns.
    lam : float
        At least 0. With 0 the result is ``pinv(b_operator) @ observed``.

    Returns
    -------
    x : QTensor, n2 × k × n3

    Examples
    --------
    >>> observed = qa.QTensor.from_components([[[[0, 2, 4, 6]]]])
    >>> qa.tikhonov(qa.identity(1), observed, 1.0).components().ravel().round(12) + 0
    array([0., 1., 2., 3.])
    """
    if not 0 <= lam < np.inf:
        raise ValueError(f"lam must be finite and at least 0, not {lam}")

    def kernel(batch: Complex, target: Complex) -> tuple[Complex, Real, Complex]:
        uh, s, vh = _thin_svd(batch)
        return matmul(uh, target), s, vh

    projected, s, vh = map_slices(kernel, spectrum(b_operator), right_hand_sides(b_operator, observed))
    return _combine(vh, _weights(s, lam, NOISE if lam else _default_rtol(b_operator)), projected)


def _thin_svd(a: Complex) -> tuple[Complex, Real, Complex]:
    return decompose(a, min(a.shape[1:3]))


def _default_rtol(a: QTensor) -> float:
    return max(NOISE, max(a.shape[:2]) * a.shape[2] * EPS)


def _weights(s: Real, lam: float, rtol: float) -> Real:
    """Return ``s / (s² + lam²)`` without the squares, which could overflow; 0 where s counts as zero."""
    length = np.where(s > rtol * s.max(initial=0.0), np.hypot(s, lam), np.inf)
    return s / length / length


def _combine(vh: Complex, weights: Real, right: Complex) -> QTensor:
    """Return the tensor with the transformed slices ``vh* diag(weights) right``."""

    def kernel(vh: Complex, weights: Real, right: Complex) -> list[Complex]:
        return [matmul(conjugate_transpose(vh), right * weights[:, :, None, None])]

    return from_spectrum(*map_slices(kernel, vh, weights, right))
