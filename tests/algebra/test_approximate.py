"""svd(approximate=True), against LAPACK's singular values of each transformed slice's adjoint."""

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from qvideo import algebra as qa
from tests import clips
from tests.algebra import reference
from tests.algebra.reference import assert_close, assert_orthonormal, label, random, with_singular_values


def least_residual(a, rank):
    d, c = (np.moveaxis(part, 2, 0) for part in reference.transformed(a))
    values = np.linalg.svd(reference.block_adjoint(d, c), compute_uv=False)[:, ::2]
    return np.linalg.norm(values[:, rank:]) / np.sqrt(a.shape[2])


def residual(a, rank):
    u, s, v = qa.svd(a, rank=rank, approximate=True)
    (n1, n2, n3), values = a.shape, np.diagonal(qa.fftq(s).components(), axis1=0, axis2=1)
    assert (u.shape, s.shape, v.shape) == ((n1, rank, n3), (rank, rank, n3), (n2, rank, n3))
    assert_orthonormal(u)
    assert_orthonormal(v)
    assert qa.is_f_diagonal(s) and (np.diff(values[:, 0]) <= 1e-12 * values.max(initial=0)).all()
    return qa.norm(u @ s @ v.H - a)


def sample(filters):
    frames = np.moveaxis(clips.read(clips.SAMPLE, filters=filters), 0, 2)
    return reference.tensor(np.pad(frames, [(0, 0), (0, 0), (0, 0), (1, 0)]))


@pytest.mark.parametrize(
    ("filters", "rank"),
    [
        ("trim=end_frame=1,crop=362:360", 8),
        ("trim=end_frame=5,scale=160:90", 1),
        ("trim=end_frame=4,scale=90:160", 20),
    ],
)
def test_the_residual_of_a_clip_is_within_one_percent_of_the_least(filters, rank):
    a = sample(filters)
    assert 1 - 1e-9 < residual(a, rank) / least_residual(a, rank) < 1.01


@pytest.mark.parametrize("shape", [(80, 130, 3), (130, 64, 1), (7, 5, 4)], ids=label)
def test_so_is_that_of_noise(shape):
    assert residual(random(shape), 4) < 1.01 * least_residual(random(shape), 4)


@pytest.mark.parametrize(
    "values",
    [[], [3], [2, 2, 2], [1] * 64, [5] * 4 + [1] * 60, 0.03 ** np.arange(64)],
    ids=["zero", "rank-one", "repeated", "unitary", "clustered", "graded"],
)
@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_hard_input_has_orthonormal_factors_and_the_least_residual(values, scale):
    values = np.pad(np.array(values, float), (0, 64 - len(values)))
    a = with_singular_values((70, 64, 3), values)
    assert residual(a * scale, 6) / scale <= 1.01 * np.linalg.norm(values[6:]) + 1e-13 * values[0]


def test_a_still_clip_has_slices_of_zeros():
    a = reference.tensor(random((70, 90, 1)).components().repeat(4, axis=2))
    assert residual(a, 3) < 1.01 * least_residual(a, 3)


def test_every_call_gives_the_same_factors_on_any_number_of_threads():
    a = sample("trim=end_frame=4,scale=90:160")
    first, again = (qa.svd(a, rank=5, approximate=True) for _ in range(2))
    with threadpool_limits(1):
        alone = qa.svd(a, rank=5, approximate=True)
    for one, other, third in zip(first, again, alone, strict=True):
        assert np.array_equal(one, other)
        assert_close(third.components(), one.components(), rtol=1e-9)


def test_it_needs_a_rank_which_may_be_zero():
    a = random((70, 70, 2))
    with pytest.raises(ValueError, match="needs a rank"):
        qa.svd(a, approximate=True)
    assert qa.svd(a, rank=0, approximate=True)[0].shape == (70, 0, 2)
