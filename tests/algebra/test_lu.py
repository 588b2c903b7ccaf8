"""QT-PLU and QT-LU."""

import numpy as np
import pytest
import scipy.linalg

from qvideo import algebra as qa
from tests.algebra import reference as ref
from tests.algebra.reference import assert_close, dense, random, tensor

any_shape = pytest.mark.parametrize("shape", ref.SHAPES + ref.LARGE_SHAPES + ref.EMPTY_SHAPES, ids=ref.label)


def check_triangles(l, u, shape):
    n1, n2, n3 = shape
    k = min(n1, n2)
    assert (l.shape, u.shape) == ((n1, k, n3), (k, n2, n3))
    assert not l.components()[~np.tri(n1, k, dtype=bool)].any()
    assert not u.components()[np.tri(k, n2, -1, dtype=bool)].any()
    assert_close(np.diagonal(l.components()), np.diagonal(qa.identity(k, n3).components()))


def check_plu(a):
    p, l, u = qa.plu(a)
    assert_close(dense(l) @ dense(u), dense(p) @ dense(a))
    check_triangles(l, u, a.shape)
    ref.assert_orthonormal(p)
    d, c = ref.transformed(p)
    assert_close(d, (d.real > 0.5).astype(float))
    assert not c.any()
    assert np.hypot(*np.abs(ref.transformed(l))).max(initial=0) <= 1 + 1e-12


@any_shape
def test_plu_rebuilds_the_permuted_input_with_multipliers_up_to_one(shape):
    check_plu(random(shape))


@pytest.mark.parametrize("scale", [0, 1e-290, 1e-150, 1, 1e150, 1e290])
@pytest.mark.filterwarnings("error")
def test_plu_takes_singular_slices_at_any_scale(scale):
    check_plu(scale * ref.with_singular_values((5, 5, 3), [2, 1, 0, 0, 0]))
    check_plu(scale * tensor(np.ones((4, 3, 4, 4))))


def test_plu_of_a_real_matrix_is_lapacks():
    x = random((30, 30, 1)).components() * [1, 0, 0, 0]
    p, l, u = scipy.linalg.lu(x[:, :, 0, 0])
    for ours, theirs in zip(qa.plu(tensor(x)), (p.T, l, u), strict=True):
        assert_close(ours.components()[:, :, 0, 0], theirs)


@any_shape
def test_lu_rebuilds_its_input(shape):
    a = random(shape)
    l, u = qa.lu(a)
    assert_close(dense(l) @ dense(u), dense(a), 1e-11)
    check_triangles(l, u, shape)


@pytest.mark.filterwarnings("error")
def test_lu_names_the_slice_with_a_zero_pivot_and_points_to_plu():
    slices = random((3, 3, 5)).components()
    slices[1, :2, 3] = 2 * slices[0, :2, 3]
    a = qa.ifftq(tensor(slices))
    with pytest.raises(np.linalg.LinAlgError, match=r"slice 3 .* column 1; use plu") as caught:
        qa.lu(a)
    assert caught.value.index == 3
    check_plu(a)
