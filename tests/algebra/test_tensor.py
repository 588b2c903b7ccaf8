"""QTensor and its matrix forms against the definitions, and the paper's theorems."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from qvideo import algebra as qa
from tests.algebra import reference as ref
from tests.algebra.reference import assert_close, dense, random, tensor

shapes = pytest.mark.parametrize("shape", ref.SHAPES, ids=ref.label)
square_shapes = pytest.mark.parametrize("shape", ref.SQUARE_SHAPES, ids=ref.label)


def test_units_multiply_as_hamilton_wrote():
    one, i, j, k = (tensor(row.reshape(1, 1, 1, 4)) for row in np.eye(4))
    for product, expected in [(i @ j, k), (j @ k, i), (k @ i, j), (j @ i, -k), (i @ j @ k, -one)]:
        assert np.array_equal(product.components(), expected.components())


@shapes
def test_bcirc_z_follows_the_definition_and_can_be_undone(shape):
    a = random(shape)
    m = qa.bcirc_z(a)
    assert np.array_equal(dense(m), dense(a))
    assert np.array_equal(qa.from_bcirc_z(m, shape[2]).components(), a.components())


@shapes
def test_bcirc_is_the_plain_block_circulant(shape):
    a = random(shape)
    assert np.array_equal(dense(qa.bcirc(a)), ref.block_adjoint(*map(ref.circulant, ref.split(a))))


@shapes
def test_unfold_stacks_the_slices_and_fold_undoes_it(shape):
    a = random(shape)
    stacked = np.concatenate([a.components()[:, :, [k]] for k in range(shape[2])])
    assert np.array_equal(qa.unfold(a).components(), stacked)
    assert np.array_equal(qa.fold(tensor(stacked), shape[2]).components(), a.components())


@shapes
def test_the_dft_block_diagonalises_bcirc_z_into_the_slices_of_fftq(shape):
    n1, n2, n3 = shape
    a = random(shape)
    left, right = (np.kron(ref.dft(n3) / np.sqrt(n3), np.eye(n)) for n in (n1, n2))
    diagonal = block_diag(left, left.conj()) @ dense(a) @ block_diag(right, right.conj()).conj().T
    d, c = (block_diag(*np.moveaxis(part, 2, 0)) for part in ref.split(qa.fftq(a)))
    assert_close(diagonal, ref.block_adjoint(d, c))
    assert_close(qa.ifftq(qa.fftq(a)).components(), a.components())


@shapes
def test_the_product_is_that_of_the_z_block_circulants(shape):
    a, b = random(shape), random((shape[1], 3, shape[2]), seed=1)
    assert_close(dense(a @ b), dense(a) @ dense(b))
    assert_close((a @ b).components(), qa.fold(qa.bcirc_z(a) @ qa.unfold(b), shape[2]).components())


@shapes
def test_the_conjugate_transpose_is_that_of_the_z_block_circulant(shape):
    a = random(shape)
    assert np.array_equal(dense(a.H), dense(a).conj().T)


@square_shapes
def test_a_tensor_is_unitary_when_its_z_block_circulant_is(shape):
    unitary = ref.with_singular_values(shape, 1.0)
    ref.assert_orthonormal(unitary)
    for a, expected in [(unitary, True), (unitary + 1e-7 * random(shape), False), (1e200 * unitary, False)]:
        assert qa.is_unitary(a) is qa.is_unitary(qa.bcirc_z(a)) is expected
    assert qa.is_unitary(1.0001 * unitary, rtol=1e-3)


@square_shapes
@pytest.mark.parametrize("scale", [1e-200, 1.0, 1e200])
def test_a_tensor_is_hermitian_when_its_z_block_circulant_is(shape, scale):
    other = scale * random(shape)
    hermitian = other + other.H
    assert_close(dense(hermitian), dense(hermitian).conj().T)
    for a, expected in [(hermitian, True), (hermitian + 1e-7 * other, False)]:
        assert qa.is_hermitian(a) is qa.is_hermitian(qa.bcirc_z(a)) is expected


def test_only_square_tensors_are_unitary_or_hermitian():
    tall = ref.with_singular_values((3, 2, 3), 1.0)
    assert not qa.is_unitary(tall)
    assert not qa.is_hermitian(tall)


@pytest.mark.parametrize(
    ("entry", "diagonal", "upper", "lower"),
    [((1, 1), True, True, True), ((0, 2), False, True, False), ((3, 2), False, False, True)],
)
def test_one_entry_in_a_late_slice_decides_the_pattern(entry, diagonal, upper, lower):
    x = np.zeros((4, 3, 3, 4))
    x[0, 0] = 1
    x[*entry, 2, 3] = 1e-6
    a = tensor(x)
    assert qa.is_f_diagonal(a) is diagonal
    assert qa.is_f_triangular(a) is upper
    assert qa.is_f_triangular(a, lower=True) is lower
    assert qa.is_f_diagonal(a, rtol=1e-5)


@shapes
@pytest.mark.parametrize("scale", [1e-200, 1.0, 1e200])
def test_norms_agree_with_the_dense_matrix(shape, scale):
    a = random(shape)
    copies = 2 * shape[2]
    for order, divisor in [("fro", np.sqrt(copies)), (2, 1), ("nuc", copies)]:
        expected = np.linalg.norm(dense(a), order) / divisor
        assert qa.norm(scale * a, order) / scale == pytest.approx(expected, rel=1e-12)


def test_the_identity_is_the_identity_matrix():
    assert np.array_equal(dense(qa.identity(3, 4)), np.eye(24))


def test_sums_and_real_multiples_act_on_the_components():
    a, b = random((2, 3, 4)), random((2, 3, 4), seed=1)
    x, y = a.components(), b.components()
    result = np.float64(2) * a + b * 3 - (-a) / 4
    assert np.array_equal(result.components(), 2 * x + y * 3 + x / 4)


def test_a_tensor_does_not_share_memory_unless_asked():
    x = np.ones((2, 3, 4, 4))
    copied, shared = tensor(x), tensor(x, copy=False)
    assert not np.shares_memory(copied.components(copy=False), x)
    assert np.shares_memory(shared.components(copy=False), x)
    copied.components()[...] = 0
    assert np.array_equal(copied.components(), x)
    with pytest.raises(ValueError, match="read-only"):
        copied.components(copy=False)[...] = 0
    assert x.flags.writeable


@pytest.mark.parametrize("copy", [True, False])
@pytest.mark.parametrize(
    "layout",
    [np.asfortranarray, np.float32, np.uint8, lambda x: x[::-1].copy()[::-1], lambda x: x.astype(">f8")],
)
def test_any_layout_and_real_type_gives_the_same_tensor(layout, copy):
    x = np.random.default_rng(0).integers(0, 256, (3, 3, 5, 4)).astype(float)
    a = tensor(layout(x), copy=copy)
    assert np.array_equal(a.components(), x)
    assert_close(dense(a.H @ (a + a)), 2 * dense(tensor(x)).conj().T @ dense(tensor(x)))
