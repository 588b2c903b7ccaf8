"""The definitions, written densely and apart from the library, and inputs to try it on.

A quaternion is d + j·c here, as in the paper, and a matrix is its block adjoint [[d, −c̄], [c, d̄]].
"""

import numpy as np

from qvideo import algebra as qa

SHAPES = [(1, 1, 1), (1, 1, 4), (2, 2, 5), (3, 3, 1), (4, 4, 3), (5, 3, 4), (2, 5, 3), (1, 3, 2), (4, 1, 7)]
SQUARE_SHAPES = [shape for shape in SHAPES if shape[0] == shape[1]]
# These span several panels of every blocked algorithm.
LARGE_SHAPES = [(70, 70, 1), (67, 36, 3), (25, 49, 2)]
EMPTY_SHAPES = [(0, 0, 2), (0, 3, 2), (3, 0, 1)]

tensor = qa.QTensor.from_components


def label(shape):
    return "x".join(map(str, shape))


def random(shape, seed=0):
    return tensor(np.random.default_rng([seed, *shape]).standard_normal((*shape, 4)))


def split(a):
    w, x, y, z = np.moveaxis(a.components(), 3, 0)
    return w + 1j * x, y - 1j * z


def join(d, c):
    return tensor(np.stack([d.real, d.imag, c.real, -c.imag], axis=-1))


def block_adjoint(d, c):
    return np.block([[d, -c.conj()], [c, d.conj()]])


def circulant(x):
    n3 = x.shape[2]
    return np.block([[x[:, :, (r - s) % n3] for s in range(n3)] for r in range(n3)])


def dense(a):
    """The adjoint of bcirc(d) + j·bcirc(c)·(P ⊗ I)."""
    d, c = split(a)
    _, n2, n3 = a.shape
    reversal = np.eye(n3)[-np.arange(n3)]
    return block_adjoint(circulant(d), circulant(c) @ np.kron(reversal, np.eye(n2)))


def dft(n3):
    steps = np.arange(n3)
    return np.exp(-2j * np.pi * (np.outer(steps, steps) % n3) / n3)


def transformed(a):
    """The parts d and c of the DFT matrix times each tube."""
    d, c = split(a)
    return d @ dft(a.shape[2]), c @ dft(a.shape[2]).conj()


def with_transform(slices):
    """The tensor whose transformed slices have these block adjoints."""
    z = np.stack(slices, axis=2)
    n1, n2, n3 = z.shape[0] // 2, z.shape[1] // 2, z.shape[2]
    return join(z[:n1, :n2] @ dft(n3).conj() / n3, z[n1:, :n2] @ dft(n3) / n3)


def random_unitary(n, rng):
    """The Cayley transform of a skew-Hermitian quaternion matrix, as its block adjoint."""
    z = block_adjoint(*(rng.standard_normal((2, n, n)) + 1j * rng.standard_normal((2, n, n))))
    skew = (z - z.conj().T) / np.sqrt(8 * n)
    return np.linalg.solve(np.eye(2 * n) + skew, np.eye(2 * n) - skew)


def with_singular_values(shape, values, seed=0):
    n1, n2, n3 = shape
    rng = np.random.default_rng([seed, *shape])
    middle = np.zeros((n1, n2))
    np.fill_diagonal(middle, values)
    middle = np.kron(np.eye(2), middle)
    return with_transform([random_unitary(n1, rng) @ middle @ random_unitary(n2, rng) for _ in range(n3)])


def assert_close(actual, expected, rtol=1e-12):
    """Compare matrices in the Frobenius norm, relative to the expected one, at any scale."""
    assert actual.shape == expected.shape
    scale = np.abs(expected).max(initial=0.0) or 1.0
    assert np.linalg.norm((actual - expected) / scale) <= rtol * np.linalg.norm(expected / scale)


def assert_orthonormal(a):
    """The columns are orthonormal, or the rows if there are fewer of them."""
    z = dense(a)
    gram = z.conj().T @ z if a.shape[0] >= a.shape[1] else z @ z.conj().T
    assert_close(gram, np.eye(len(gram)))
