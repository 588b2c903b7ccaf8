"""Inverses, square systems and least squares."""

import pickle
import tracemalloc

import numpy as np
import pytest

from qvideo import algebra as qa
from tests.algebra import reference as ref
from tests.algebra.reference import assert_close, dense, random, tensor

pytestmark = pytest.mark.filterwarnings("error")

square_shapes = pytest.mark.parametrize("shape", [*ref.SQUARE_SHAPES, (0, 0, 2)], ids=ref.label)
any_shape = pytest.mark.parametrize("shape", ref.SHAPES + ref.EMPTY_SHAPES, ids=ref.label)
any_scale = pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
inverters = pytest.mark.parametrize(
    "invert",
    [qa.inv, lambda a: qa.solve(a, a), lambda a: qa.bcirc_z_inv(qa.bcirc_z(a), a.shape[2])],
    ids=["inv", "solve", "bcirc_z_inv"],
)


def stacked_least_squares(a, b, lam):
    """Tikhonov's problem as one dense least-squares problem, [A; λI] x = [b; 0]."""
    n, k = dense(a).shape[1], dense(b).shape[1]
    q, r = np.linalg.qr(np.vstack([dense(a), lam * np.eye(n)]))
    return np.linalg.solve(r, q.conj().T @ np.vstack([dense(b), np.zeros((n, k))]))


@square_shapes
@any_scale
def test_inverses_and_solutions_match_the_dense_ones(shape, scale):
    a, b = scale * random(shape), random((shape[0], 2, shape[2]), seed=1)
    inverse = np.linalg.inv(dense(a))
    assert_close(dense(qa.inv(a)), inverse)
    assert_close(dense(qa.bcirc_z_inv(qa.bcirc_z(a), shape[2])), inverse)
    assert_close(dense(qa.solve(a, b)), inverse @ dense(b))


@pytest.mark.parametrize("condition", [1e6, 1e10, 1e14])
def test_ill_conditioned_systems_leave_small_residuals(condition):
    a = ref.with_singular_values((8, 8, 3), np.geomspace(1, 1 / condition, 8))
    z, inverse = dense(a), dense(qa.inv(a))
    for product in (z @ inverse, inverse @ z):
        assert np.linalg.norm(product - np.eye(48), 2) < 2e-15 * condition
    b = a @ random((8, 2, 3))
    assert_close(z @ dense(qa.solve(a, b)), dense(b), 1e-14)


@inverters
@pytest.mark.parametrize("n", [1, 2, 5, 20])
@pytest.mark.parametrize("seed", range(3))
def test_a_slice_that_is_singular_up_to_rounding_is_named(invert, n, seed):
    slices = random((n, n, 7), seed).components()
    slices[-1, :, 4] = slices[:-1, :, 4].sum(axis=0)
    with pytest.raises(np.linalg.LinAlgError, match="slice 4 ") as caught:
        invert(qa.ifftq(tensor(slices)))
    assert pickle.loads(pickle.dumps(caught.value)).index == 4


@inverters
def test_an_exactly_singular_slice_is_named(invert):
    still = tensor(random((3, 3, 1)).components().repeat(4, axis=2))
    with pytest.raises(qa.SingularSliceError, match="slice 1 "):
        invert(still)
    with pytest.raises(qa.SingularSliceError, match="slice 0 "):
        invert(0 * still)


def test_bcirc_z_inv_refuses_a_matrix_without_the_structure():
    a = random((2, 2, 3))
    one_entry_off = qa.bcirc_z(a).components()
    one_entry_off[5, 4, 0, 3] += 1e-7
    for m, n3 in [(qa.bcirc(a), 3), (qa.bcirc_z(a), 2), (tensor(one_entry_off), 3)]:
        with pytest.raises(ValueError, match="not z-block circulant"):
            qa.bcirc_z_inv(m, n3)
    assert_close(dense(qa.bcirc_z_inv(tensor(one_entry_off), 3, rtol=1e-6)), np.linalg.inv(dense(a)))


@any_shape
@any_scale
def test_pinv_matches_the_dense_one(shape, scale):
    a = scale * random(shape)
    assert_close(dense(qa.pinv(a)), np.linalg.pinv(dense(a)))


def test_pinv_takes_rounding_for_zero_within_a_slice_and_across_slices():
    still = tensor(random((4, 3, 1)).components().repeat(7, axis=2))
    for a in (ref.with_singular_values((5, 4, 3), [3, 3, 0, 0]), still, 0 * still):
        assert_close(dense(qa.pinv(a)), np.linalg.pinv(dense(a), rtol=1e-10))


def test_pinv_drops_what_lies_under_rtol():
    a = ref.with_singular_values((3, 3, 3), [1, 1e-2, 1e-4])
    assert_close(dense(qa.pinv(a, rtol=1e-3)), np.linalg.pinv(dense(a), rtol=1e-3))


def penrose_errors(z, inverse):
    """The relative error in each of the four equations that define the pseudo-inverse."""
    left, right = z @ inverse, inverse @ z
    pairs = [(left @ z, z), (right @ inverse, inverse), (left.conj().T, left), (right.conj().T, right)]
    return np.array([np.linalg.norm(actual - wanted) / np.linalg.norm(wanted) for actual, wanted in pairs])


@pytest.mark.parametrize("grain", [30, 1, 1e-3])
def test_pinv_of_footage_is_as_accurate_as_its_conditioning_allows(grain):
    """A bright, smooth picture that drifts. Only its grain keeps the small singular values from zero."""
    y, x, t, channel = np.ogrid[:18, :24, :5, :4]
    picture = 128 + 60 * np.sin(x / 7 + t / 20 + channel) * np.cos(y / 5)
    a = tensor((picture + grain * random((18, 24, 5)).components()) * [0, 1, 1, 1])
    z = dense(a)
    errors = penrose_errors(z, dense(qa.pinv(a)))
    assert errors.max() < 2 * np.finfo(float).eps * np.linalg.cond(z)
    assert np.all(errors < 4 * penrose_errors(z, np.linalg.pinv(z)))


@any_shape
@any_scale
def test_tikhonov_matches_dense_least_squares(shape, scale):
    a, b = random(shape), random((shape[0], 3, shape[2]), seed=1)
    assert_close(dense(qa.tikhonov(scale * a, scale * b, scale * 0.5)), stacked_least_squares(a, b, 0.5))


def test_tikhonov_without_a_penalty_is_the_solution_of_least_norm():
    a, b = ref.with_singular_values((4, 5, 3), [2, 1, 0, 0]), random((4, 2, 3))
    assert_close(dense(qa.tikhonov(a, b, 0)), np.linalg.pinv(dense(a), rtol=1e-10) @ dense(b))


@pytest.mark.parametrize("shape", [(10, 10, 3), (14, 10, 4), (10, 13, 3)], ids=ref.label)
def test_tikhonov_stays_accurate_where_the_normal_equations_fail(shape):
    a = ref.with_singular_values(shape, np.logspace(0, -12, 10))
    b = a @ random((shape[1], 2, shape[2]))
    lam = 1e-8
    expected = stacked_least_squares(a, b, lam)
    assert_close(dense(qa.tikhonov(a, b, lam)), expected, 1e-7)
    z = dense(a)
    normal = np.linalg.solve(z.conj().T @ z + lam**2 * np.eye(z.shape[1]), z.conj().T @ dense(b))
    assert np.linalg.norm(normal - expected) > 1e-2 * np.linalg.norm(expected)


def test_tikhonov_needs_far_less_memory_than_the_big_matrix():
    a, b = random((4, 4, 1000)), random((4, 1, 1000))
    tracemalloc.start()
    x = qa.tikhonov(a, b, 0.5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.05 * 32 * 4000**2
    assert_close((a.H @ (a @ x) + 0.25 * x).components(), (a.H @ b).components())
