"""SVD, polar and QR, on plain input and on the input that defeats LAPACK's SVD of the adjoint."""

import numpy as np
import pytest
import scipy.linalg

from qvideo import algebra as qa
from qvideo.kernel import native
from tests.algebra import reference as ref
from tests.algebra.reference import assert_close, assert_orthonormal, dense, random, tensor

ALL_SHAPES = ref.SHAPES + ref.LARGE_SHAPES + ref.EMPTY_SHAPES
HARD_SHAPES = [(2, 2, 5), (6, 6, 3), (7, 4, 4), (3, 6, 1), (35, 35, 1)]


def spectrum(values):
    return lambda shape: ref.with_singular_values(shape, values(min(shape[:2])))


def masked(mask):
    return lambda shape: tensor(random(shape).components() * mask(shape))


HARD = {
    "unitary": spectrum(np.ones),
    "repeated": spectrum(lambda k: 1.0 + np.arange(k) // 3),
    **{f"gap-1e-{e}": spectrum(lambda k, e=e: 1 + 10.0**-e * np.arange(k)) for e in (6, 8, 10, 12, 14)},
    **{f"condition-1e{e}": spectrum(lambda k, e=e: np.logspace(0, -e, k)) for e in (4, 8, 12, 14)},
    "tiny-cluster": spectrum(lambda k: np.where(np.arange(k) < k // 2, 1, 1e-14)),
    "rank-one": spectrum(lambda k: np.arange(k) < 1),
    "half-rank": spectrum(lambda k: np.arange(k) // 2 * (np.arange(k) % 2) + np.arange(k) % 2),
    "real": masked(lambda shape: [1, 0, 0, 0]),
    "sparse": masked(lambda shape: np.random.default_rng(0).random((*shape, 1)) < 0.2),
    "zero-first-column": masked(lambda shape: (np.arange(shape[1]) > 0)[:, None, None]),
    "graded-rows": masked(lambda shape: np.logspace(-320, 0, shape[0])[:, None, None, None]),
    "graded-columns": masked(lambda shape: np.logspace(-320, 0, shape[1])[:, None, None]),
    "still": lambda shape: tensor(random((*shape[:2], 1)).components().repeat(shape[2], axis=2)),
    "flat-grey": lambda shape: tensor(np.full((*shape, 4), 128) * [0, 1, 1, 1]),
    "zero": lambda shape: tensor(np.zeros((*shape, 4))),
    **{f"scale-1e{e}": lambda shape, e=e: 10.0**e * random(shape) for e in (-290, -150, 150, 290)},
}


def check_svd(a, **options):
    u, s, v = qa.svd(a, **options)
    assert_close(dense(u) @ dense(s) @ dense(v).conj().T, dense(a))
    assert_orthonormal(u)
    assert_orthonormal(v)
    assert not s.components()[~np.eye(*s.shape[:2], dtype=bool)].any()
    values = np.diagonal(ref.transformed(s)[0])
    d, c = ref.transformed(a)
    expected = [scipy.linalg.svdvals(ref.block_adjoint(d[..., k], c[..., k]))[::2] for k in range(a.shape[2])]
    assert_close(values, np.array(expected))
    return u.shape, s.shape, v.shape


def check_polar(a, side):
    u, h = qa.polar(a, side)
    assert_close(dense(u) @ dense(h) if side == "right" else dense(h) @ dense(u), dense(a))
    assert_orthonormal(u)
    assert_close(dense(h), dense(h).conj().T)
    eigenvalues = np.linalg.eigvalsh(dense(h))
    assert eigenvalues.min(initial=0) >= -1e-13 * eigenvalues.max(initial=0)
    return u, h


def check_qr(a, **options):
    q, r = qa.qr(a, **options)
    assert_close(dense(q) @ dense(r), dense(a))
    assert_orthonormal(q)
    assert not r.components()[np.tri(*r.shape[:2], -1, dtype=bool)].any()
    d, c = (np.diagonal(part) for part in ref.transformed(r))
    assert_close(d, np.abs(d))
    assert not c.any()
    return q.shape, r.shape


@pytest.mark.parametrize("shape", ALL_SHAPES, ids=ref.label)
class TestAnyShape:
    def test_svd(self, shape):
        n1, n2, n3 = shape
        k = min(n1, n2)
        assert check_svd(random(shape)) == ((n1, n1, n3), shape, (n2, n2, n3))
        assert check_svd(random(shape), full_matrices=False) == ((n1, k, n3), (k, k, n3), (n2, k, n3))

    @pytest.mark.parametrize("side", ["right", "left"])
    def test_polar(self, shape, side):
        a = random(shape)
        factors = check_polar(a, side)
        if shape not in ref.EMPTY_SHAPES:
            for ours, theirs in zip(factors, scipy.linalg.polar(dense(a), side), strict=True):
                assert_close(dense(ours), theirs, 1e-11)

    def test_qr(self, shape):
        n1, n2, n3 = shape
        k = min(n1, n2)
        assert check_qr(random(shape)) == ((n1, n1, n3), shape)
        assert check_qr(random(shape), full_matrices=False) == ((n1, k, n3), (k, n2, n3))


@pytest.mark.parametrize("shape", HARD_SHAPES, ids=ref.label)
@pytest.mark.parametrize("kind", HARD)
@pytest.mark.filterwarnings("error")
def test_hard_input_is_rebuilt_from_unitary_factors(kind, shape):
    a = HARD[kind](shape)
    check_svd(a)
    check_polar(a, "right")
    check_polar(a, "left")
    check_qr(a)


@pytest.mark.parametrize("lower", ["off", "portable"])
class TestLowerLevels:
    """The other tests run at the kernel's highest level. With none, the reflections run in NumPy."""

    @pytest.fixture(autouse=True)
    def lower_the_level(self, monkeypatch, lower):
        monkeypatch.setattr(native, "level", min(lower, native.level, key=native.LEVELS.index))

    @pytest.mark.parametrize(
        "shape", [(1, 1, 2), (4, 1, 2), (21, 21, 2), (9, 26, 1), (101, 18, 1)], ids=ref.label
    )
    def test_any_shape(self, shape):
        check_svd(random(shape))
        check_qr(random(shape))

    @pytest.mark.parametrize("kind", HARD)
    def test_hard_input(self, kind):
        a = HARD[kind]((11, 10, 3))
        check_svd(a)
        check_polar(a, "right")
        check_qr(a)


def test_a_slice_too_large_for_the_kernel_shares_its_reflections_with_it():
    """NumPy reduces the slice, and the kernel then reflects the few singular vectors that are kept."""
    a = random((2600, 40, 1))
    u, s, v = qa.svd(a, rank=3)
    z = ref.block_adjoint(*(part[..., 0] for part in ref.split(a)))
    assert_close(np.diagonal(dense(s))[:3], np.linalg.svd(z, compute_uv=False)[:6:2])
    assert_close(z @ dense(v), dense(u) @ dense(s))
    assert_orthonormal(u)


@pytest.mark.parametrize("shape", [(6, 4, 3), (4, 6, 2)], ids=ref.label)
@pytest.mark.parametrize("rank", range(5))
def test_a_truncated_svd_leaves_exactly_the_dropped_singular_values(shape, rank):
    values = np.array([5.0, 3, 3, 1])
    a = ref.with_singular_values(shape, values)
    u, s, v = qa.svd(a, rank=rank)
    assert s.shape == (rank, rank, shape[2])
    assert_orthonormal(u)
    assert_orthonormal(v)
    left_over = np.linalg.norm((a - u @ s @ v.H).components())
    assert left_over == pytest.approx(np.linalg.norm(values[rank:]), abs=1e-13)


def test_polar_separates_the_rotation_from_the_stretch_of_every_frame():
    rng = np.random.default_rng(0)
    frames = 10_007
    rotation, stretch = np.zeros((2, 2, 2, frames, 4))
    turns = rng.standard_normal((2, frames, 4))
    rotation[[0, 1], [0, 1]] = turns / np.linalg.norm(turns, axis=-1, keepdims=True)
    stretch[[0, 1], [0, 1], :, 0] = rng.uniform(0.8, 2, (2, frames))
    stretch[[0, 1], [1, 0], :, 0] = rng.uniform(-0.3, 0.3, frames)
    u, h = qa.polar(qa.ifftq(tensor(np.einsum("ijtq,jkt->iktq", rotation, stretch[..., 0]))))
    assert np.abs(qa.fftq(u).components() - rotation).max() < 1e-14
    assert np.abs(qa.fftq(h).components() - stretch).max() < 1e-14


def test_svd_survives_a_failure_of_divide_and_conquer(monkeypatch):
    def fail(*args, **options):
        raise np.linalg.LinAlgError("SVD did not converge")

    monkeypatch.setattr(np.linalg, "svd", fail)
    check_svd(random((5, 4, 3)))
