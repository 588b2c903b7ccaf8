"""What benchmarks/algebra.py measures: qvideo's methods, their baselines, and the residual of each.

A method takes a tensor, prepares whatever is not to be timed, and returns the call to time and a function
that gives the residual of its result.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from qvideo import algebra as qa

Trial = tuple[Callable[[], Any], Callable[[Any], float] | None]

LAM = 0.5
# The error of a large inverse is estimated from this many rows, since the whole product takes minutes.
ERROR_ROWS = 256


def random_units(shape: tuple[int, int, int], seed: int = 0) -> qa.QTensor:
    """Uniformly distributed unit quaternions, which the paper uses for its inverses."""
    n1, n2, n3 = shape
    x = np.random.default_rng(seed).standard_normal((n3, n1, n2, 4))
    x /= np.sqrt(np.einsum("...i,...i->...", x, x))[..., None]
    return qa.QTensor.from_components(np.moveaxis(x, 0, 2), copy=False)


def adjoints(a: qa.QTensor) -> np.ndarray:
    """The complex adjoint [[d, −c̄], [c, d̄]] of each frontal slice."""
    w, x, y, z = a.components(copy=False).transpose(3, 2, 0, 1)
    d, c = w + 1j * x, y - 1j * z
    return np.block([[d, -c.conj()], [c, d.conj()]])


def from_adjoint(z: np.ndarray) -> qa.QTensor:
    """The quaternion matrix nearest to a complex one: the mean of the two copies that an adjoint holds."""
    m, n = z.shape[0] // 2, z.shape[1] // 2
    d, c = (z[:m, :n] + z[m:, n:].conj()) / 2, (z[m:, :n] - z[:m, n:].conj()) / 2
    return qa.QTensor.from_components(np.stack([d.real, d.imag, c.real, -c.imag], axis=-1)[:, :, None])


def inverse_error(a: qa.QTensor, b: qa.QTensor) -> float:
    """The paper's max(‖AB − I‖, ‖BA − I‖), by dense products."""
    n = a.shape[0]
    chosen = np.random.default_rng(0).permutation(n)[:ERROR_ROWS]
    errors = []
    for left, right in ((a, b), (b, a)):
        product = (qa.QTensor.from_components(left.components(copy=False)[chosen]) @ right).components()
        product[np.arange(len(chosen)), chosen, 0, 0] -= 1
        errors.append(np.linalg.norm(product))
    return float(max(errors) * np.sqrt(n / len(chosen)))


def polar(a: qa.QTensor) -> Trial:
    return lambda: qa.polar(a), lambda f: qa.norm(f[0] @ f[1] - a)


def svd(a: qa.QTensor) -> Trial:
    return lambda: qa.svd(a), lambda f: qa.norm(f[0] @ f[1] @ f[2].H - a)


def plu(a: qa.QTensor) -> Trial:
    return lambda: qa.plu(a), lambda f: qa.norm(f[1] @ f[2] - f[0] @ a)


def scipy_polar(a: qa.QTensor) -> Trial:
    import scipy.linalg

    return _loop(scipy.linalg.polar, adjoints(qa.fftq(a)))


def scipy_svd(a: qa.QTensor) -> Trial:
    import scipy.linalg

    return _loop(scipy.linalg.svd, adjoints(qa.fftq(a)))


def quatica_plu(a: qa.QTensor) -> Trial:
    import quaternion
    from quatica.decomp import quaternion_lu

    slices = quaternion.as_quat_array(np.moveaxis(qa.fftq(a).components(), 2, 0).copy())
    return _loop(lambda matrix: quaternion_lu(matrix, return_p=True), slices)


def inverse(a: qa.QTensor) -> Trial:
    m = qa.bcirc_z(a)
    return lambda: qa.bcirc_z_inv(m, a.shape[2]), lambda result: inverse_error(m, result)


def dense_inverse(a: qa.QTensor) -> Trial:
    import scipy.linalg

    m = qa.bcirc_z(a)
    z = adjoints(m)[0]
    return lambda: scipy.linalg.inv(z), lambda result: inverse_error(m, from_adjoint(result))


def tikhonov(a: qa.QTensor) -> Trial:
    b = _observed(a)
    return lambda: qa.tikhonov(a, b, LAM), lambda x: _normal_residual(a, x, b)


def dense_tikhonov(a: qa.QTensor) -> Trial:
    """The paper's direct method, (B*B + λ²I)⁻¹ B*b. The two products with B* are not timed."""
    import scipy.linalg

    n, _, n3 = a.shape
    b = _observed(a)
    normal = adjoints(qa.bcirc_z(a.H @ a + LAM**2 * qa.identity(n, n3)))[0]
    target = adjoints(qa.unfold(a.H @ b))[0]
    return (
        lambda: scipy.linalg.inv(normal) @ target,
        lambda x: _normal_residual(a, qa.fold(from_adjoint(x), n3), b),
    )


def _loop(factor: Callable[[np.ndarray], Any], slices: np.ndarray) -> Trial:
    """Only the loop is timed: the transforms and the making of quaternion factors are left out."""
    return lambda: [factor(matrix) for matrix in slices], None


def _observed(a: qa.QTensor) -> qa.QTensor:
    return random_units((a.shape[0], 1, a.shape[2]), seed=1)


def _normal_residual(a: qa.QTensor, x: qa.QTensor, b: qa.QTensor) -> float:
    return qa.norm(a.H @ (a @ x - b) + LAM**2 * x)
