"""Inverses and square systems, by LAPACK's LU of each transformed slice's adjoint."""

from __future__ import annotations

import numpy as np

from ._circulant import RTOL, bcirc_z, from_bcirc_z
from ._errors import SingularSliceError
from ._matrices import NOISE, Complex, Real, adjoint, from_adjoint, largest, power_of_two, reals
from ._parallel import map_slices
from ._tensor import QTensor, from_spectrum, spectrum

# Rounding leaves a singular slice with a condition number near 1 / EPS, and not with an infinite one.
_CONDITION_LIMIT = 1 / NOISE

# Extra right-hand sides, whose solutions reveal the size of the inverse.
_PROBES = 4


def inv(a: QTensor) -> QTensor:
    """Return the inverse of an n × n × n3 tensor: ``inv(a) @ a = a @ inv(a) = identity(n, n3)``.

    Raises
    ------
    SingularSliceError
        If a transformed slice is singular to working precision, measured against the largest slice.

    Examples
    --------
    >>> qa.inv(qa.QTensor.from_components([[[[0, 0, 2, 0]]]])).components().ravel() + 0
    array([ 0. ,  0. , -0.5,  0. ])
    """
    slices, scale = _square_slices(a)

    def kernel(batch: Complex) -> tuple[Complex, Real]:
        inverse = _solve_or_nan(adjoint(batch), np.eye(2 * batch.shape[1], dtype=np.complex128)[None])
        # The mean of the adjoint's two copies has a small residual on both sides; one copy alone does not.
        with np.errstate(invalid="ignore", over="ignore"):
            return from_adjoint(inverse), _frobenius(inverse) / np.sqrt(2)

    inverse, sizes = map_slices(kernel, slices)
    _refuse_singular(slices, sizes)
    inverse /= scale
    return from_spectrum(inverse)


def solve(a: QTensor, b: QTensor) -> QTensor:
    """Return the n × k × n3 tensor x with ``a @ x = b``, for a of n × n × n3 and b of n × k × n3.

    Raises
    ------
    SingularSliceError
        As `inv` does.

    Examples
    --------
    >>> i = qa.QTensor.from_components([[[[0, 1, 0, 0]]]])
    >>> k = qa.QTensor.from_components([[[[0, 0, 0, 1]]]])
    >>> qa.solve(i, k).components().ravel() + 0
    array([0., 0., 1., 0.])
    """
    slices, scale = _square_slices(a)
    targets = right_hand_sides(a, b)
    n, k, _ = b.shape
    probes = np.exp(2j * np.pi * np.random.default_rng(0).random((2 * n, _PROBES)))

    def kernel(batch: Complex, target: Complex) -> tuple[Complex, Real]:
        columns = np.empty((len(batch), 2 * n, k + _PROBES), np.complex128)
        columns[:, :, :k] = adjoint(target)[:, :, ::2]
        columns[:, :, k:] = probes
        solved = _solve_or_nan(adjoint(batch), columns)
        x = np.stack([solved[:, ::2, :k], -solved[:, 1::2, :k].conj()], axis=-1)
        return x, _frobenius(solved[:, :, k:]) / np.sqrt(2 * _PROBES)

    x, sizes = map_slices(kernel, slices, targets)
    _refuse_singular(slices, sizes)
    x /= scale
    return from_spectrum(x)


def bcirc_z_inv(m: QTensor, n3: int, *, rtol: float = RTOL) -> QTensor:
    """Return the inverse of an n·n3 × n·n3 z-block circulant matrix, from n3 inverses of size n × n.

    Raises
    ------
    ValueError
        If `m` lacks the structure, to within `rtol`, as in `from_bcirc_z`.
    SingularSliceError
        As `inv` does.

    Examples
    --------
    >>> m = qa.bcirc_z(4 * qa.identity(1, 2))
    >>> qa.bcirc_z_inv(m, 2).components()[:, :, 0, 0]
    array([[0.25, 0.  ],
           [0.  , 0.25]])
    """
    return bcirc_z(inv(from_bcirc_z(m, n3, rtol=rtol)))


def right_hand_sides(a: QTensor, b: QTensor) -> Complex:
    """Return the transformed slices of b, once it is known to suit ``a @ x = b``."""
    targets = spectrum(b)
    if (a.shape[0], a.shape[2]) != (b.shape[0], b.shape[2]):
        raise ValueError(
            f"an operator of shape {a.shape} needs a right-hand side of shape "
            f"({a.shape[0]}, k, {a.shape[2]}), not {b.shape}"
        )
    return targets


def _square_slices(a: QTensor) -> tuple[Complex, float]:
    """Return the transformed slices, divided by one power of two that brings the largest entry near 1."""
    slices = spectrum(a)
    if a.shape[0] != a.shape[1]:
        raise ValueError(f"expected square slices, not the shape {a.shape}; pinv and tikhonov take any")
    scale = float(power_of_two(largest(slices)))
    slices /= scale
    return slices, scale


def _solve_or_nan(z: Complex, columns: Complex) -> np.ndarray:
    """Solve each system. One that meets an exactly zero pivot gives NaN, and does not stop the others."""
    try:
        return np.linalg.solve(z, columns)
    except np.linalg.LinAlgError:
        singular = np.linalg.slogdet(z).sign == 0
        z[singular] = np.eye(z.shape[1])
        solved = np.linalg.solve(z, columns)
        solved[singular] = np.nan
        return solved


def _frobenius(z: Complex) -> Real:
    parts = reals(np.ascontiguousarray(z)).reshape(len(z), -1)
    return np.sqrt(np.einsum("si,si->s", parts, parts))


def _refuse_singular(slices: Complex, inverse_sizes: Real) -> None:
    """Compare each inverse with the largest slice, since the transform spreads rounding over them all."""
    typical_singular_value = _frobenius(slices).max() / np.sqrt(max(slices.shape[1], 1))
    is_regular = inverse_sizes * typical_singular_value < _CONDITION_LIMIT
    if not is_regular.all():
        raise SingularSliceError(
            int(is_regular.argmin()), "is singular to working precision; pinv and tikhonov take any rank"
        )
