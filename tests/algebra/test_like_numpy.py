"""Indexing, the array protocol, the conjugate and quaternion factors, against NumPy and numpy-quaternion."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import qvideo
from qvideo import algebra as qa
from tests.algebra import reference as ref
from tests.algebra.reference import assert_close, dense, random, tensor
from tests.algebra.test_contract import CALLS

A = random((4, 3, 5))
X = A.components()
Q = (1, -2, 3, 4)

VIEWS = {
    "steps": np.s_[::2, 1::2, ::2],
    "reversed": np.s_[::-1, ::-1, ::-1],
    "block": np.s_[1:4, 2:5, 1:4],
    "two by two": np.s_[::3, ::-3],
    "one slice": np.s_[1:, :-1, 2],
    "one tube": np.s_[2, 3],
    "rows by list": np.s_[[3, 0, 1], :3],
    "columns by list": np.s_[:3, [3, 0, 1]],
    "slices by list": np.s_[..., [3, 0, 1]],
    "empty": np.s_[:0, []],
}


def hamilton(p, q):
    """The product of two arrays of components, from their scalar and vector parts."""
    p, q = np.broadcast_arrays(p, q)
    s, u, t, v = p[..., :1], p[..., 1:], q[..., :1], q[..., 1:]
    return np.concatenate([s * t - np.sum(u * v, -1, keepdims=True), s * v + t * u + np.cross(u, v)], -1)


def test_an_index_chooses_on_each_mode_what_numpy_does():
    simple = [0, -1, np.int64(2), np.uint8(1), np.array(-2), slice(None), slice(1, 99), slice(None, None, -2)]
    keys = list(product(simple, repeat=3))
    for mode, size in enumerate(A.shape):
        mask = np.arange(size) != 1
        for listed in ([2, -1, 0, 0], (1,), range(2), np.array([1, 0]), mask, mask.tolist()):
            keys += [(*key[:mode], listed, *key[mode:]) for key in product([-1, slice(1, None)], repeat=2)]
    for key in keys:
        places = [np.atleast_1d(np.arange(n)[index,]) for n, index in zip(A.shape, key, strict=True)]
        assert np.array_equal(A[key].components(), X[np.ix_(*places)]), key


@pytest.mark.parametrize(
    ("key", "expected"),
    [
        (1, X[1:2]),
        ((1, 2), X[1:2, 2:3]),
        ([1, 2], X[1:3]),
        ((), X),
        (..., X),
        ((..., 0), X[:, :, :1]),
        ((0, ..., -1), X[:1, :, -1:]),
        ((0, 0, ..., 0), X[:1, :1, :1]),
        ((..., [0, 2], 0), X[:, ::2, :1]),
        ([], X[:0]),
        (np.s_[:, 3:], X[:, :0]),
    ],
)
def test_modes_that_are_left_out_are_kept_whole(key, expected):
    assert np.array_equal(A[key].components(), expected)


@pytest.mark.parametrize(
    ("key", "message"),
    [
        (4, "axis 0 with size 4"),
        ((0, -4), "axis 1 with size 3"),
        ((..., [5]), "axis 2 with size 5"),
        ([True, False], "boolean index"),
        ((0, 0, 0, 0), "three indices, not 4"),
        ((0, 0, 0, None), "None"),
        ((..., 0, ...), "single ellipsis"),
        (([0, 1], [0, 1]), "one mode at a time"),
        (np.ix_([0, 1], [0, 1]), "one-dimensional"),
        (X[..., 0] > 0, "one-dimensional"),
        ([0.5], "integer"),
        *[(index, "integer") for index in (1.0, "w", True, np.True_, np.array(1.0), A)],
    ],
)
def test_a_wrong_index_is_refused(key, message):
    with pytest.raises(IndexError, match=message):
        A[key]


@pytest.mark.parametrize("index", [slice(5, None), [], np.zeros(5, bool)])
def test_a_part_needs_a_frontal_slice(index):
    with pytest.raises(ValueError, match="n3 ≥ 1"):
        A[..., index]


def test_slices_are_views_and_nothing_can_be_assigned():
    assert np.shares_memory(A[1, ::-1, 2:], A)
    assert not np.shares_memory(tensor(A[1]), A)
    with pytest.raises(TypeError, match="assignment"):
        A[0] = A[1]


def test_a_tensor_is_a_sequence_of_rows():
    assert len(A) == 4
    assert np.array_equal(list(A), X[:, None])
    assert np.array_equal(list(reversed(A)), X[::-1, None])
    assert A[:0] and list(A[:0]) == []
    with pytest.raises(TypeError):
        _ = A[0] in A


@pytest.mark.parametrize("view", VIEWS)
def test_every_function_treats_a_part_as_it_treats_a_copy(view):
    whole = random((6, 6, 5))
    before = whole.components()
    calls = {
        **CALLS,
        "operators": lambda a: (a.H, a.conj(), -a, a + a, a - a.H, a @ a, 2 * a, a / 2, Q * a, a * Q),
        "norms": lambda a: (qa.norm(a, 2), qa.norm(a, "nuc")),
        "low rank": lambda a: qa.svd(a, rank=len(a) // 2),
        "blocks": lambda a: (
            qa.fold(a[..., 0], 1),
            qa.from_bcirc_z(a[..., 0], 1),
            qa.bcirc_z_inv(a[..., 0], 1),
        ),
    }
    part = whole[VIEWS[view]]
    for name, call in calls.items():
        results = [
            result if isinstance(result, tuple) else [result] for result in map(call, (part, tensor(part)))
        ]
        for actual, expected in zip(*results, strict=True):
            np.testing.assert_allclose(actual, expected, atol=1e-12, err_msg=name)
    assert np.array_equal(whole, before)


def test_a_part_of_a_clip_is_still_taken_as_a_tensor(tmp_path):
    clip = tensor(np.random.default_rng(0).integers(0, 256, (32, 40, 6, 4)) * [0, 1, 1, 1])
    part = clip[::-2, 4:36, ::2]
    turned = qvideo.apply(part, preset="sine")
    assert isinstance(turned, qa.QTensor)
    assert np.array_equal(turned, qvideo.apply(tensor(part), preset="sine"))
    assert np.array_equal(qvideo.load(qvideo.save(part, tmp_path / "part.mkv", codec="ffv1")), part)
    for frames, matte in [([part, part], None), (part, part)]:
        with pytest.raises(qvideo.OptionError, match="has the shape"):
            qvideo.apply(frames, matte=matte)


@pytest.mark.parametrize("options", [{}, {"copy": False}, {"dtype": np.float64, "copy": False}])
def test_asarray_is_a_read_only_view_of_the_components(options):
    array = np.asarray(A, **options)
    assert np.array_equal(array, X) and np.shares_memory(array, A.components(copy=False))
    with pytest.raises(ValueError, match="read-only"):
        array[...] = 0


@pytest.mark.parametrize("dtype", [None, np.float64, np.float32])
def test_array_is_a_copy_of_the_type_asked_for(dtype):
    array = np.array(A, dtype)
    np.testing.assert_array_equal(array, X.astype(dtype), strict=True)
    array[...] = 0
    assert np.array_equal(A.components(), X)


def test_another_type_needs_a_copy():
    assert np.asarray(A, np.float32).dtype == np.float32
    with pytest.raises(ValueError, match="copy"):
        np.asarray(A, np.float32, copy=False)


def test_numpy_saves_and_compares_tensors(tmp_path):
    np.save(tmp_path / "a.npy", A[::-1])
    assert np.array_equal(np.load(tmp_path / "a.npy"), X[::-1])
    assert np.allclose(qa.ifftq(qa.fftq(A)), A) and not np.allclose(A, A.conj())
    np.testing.assert_allclose(A + A, 2 * A)
    for compare in (np.testing.assert_allclose, np.testing.assert_array_equal):
        with pytest.raises(AssertionError):
            compare(A, A.conj())


@pytest.mark.parametrize(
    "call", [np.abs, np.exp, np.sum, np.prod, lambda a: X + a, lambda a: np.conj(a, out=X.copy())]
)
def test_ufuncs_do_not_take_components_for_numbers(call):
    with pytest.raises(TypeError, match="asarray"):
        call(A)


def test_the_conjugate_negates_the_vector_part():
    for conjugate in (A.conj(), A.conjugate(), np.conj(A)):
        assert np.array_equal(conjugate.components(), X * [1, -1, -1, -1])


def test_the_conjugate_transpose_also_reverses_the_later_slices_of_w_and_x():
    expected = np.array(A.conj()).swapaxes(0, 1)
    expected[:, :, 1:, :2] = expected[:, :, :0:-1, :2]
    assert np.array_equal(dense(tensor(expected)), dense(A).conj().T)


@pytest.mark.parametrize("shape", [(4, 3, 5), (1, 1, 1), (4, 4, 4), (0, 2, 1)], ids=ref.label)
@pytest.mark.parametrize(
    ("factor", "components"),
    [
        *[(given, Q) for given in (Q, list(Q), np.array(Q), np.float32(Q), tensor([[[Q]]]))],
        (np.repeat(np.float64(Q), 2)[::2], Q),
        *[(kind(1 - 2j), (1, -2, 0, 0)) for kind in (complex, np.complex64, np.complex128, np.array)],
        *[(kind(3), (3, 0, 0, 0)) for kind in (int, Fraction, np.int8, np.float32, np.array)],
    ],
)
def test_a_quaternion_multiplies_each_entry_from_its_own_side(factor, components, shape):
    a = random(shape)
    for left in (factor * a, np.multiply(factor, a)):
        assert_close(left.components(), hamilton(components, a.components()))
    for right in (a * factor, np.multiply(a, factor)):
        assert_close(right.components(), hamilton(a.components(), components))


def test_only_a_complex_factor_passes_through_the_product_from_the_left():
    assert np.allclose((A @ A.H) * Q, A @ (A.H * Q))
    assert np.allclose(1j * (A @ A.H), (1j * A) @ A.H)
    assert not np.allclose(Q * (A @ A.H), (Q * A) @ A.H)


@pytest.mark.parametrize(
    ("factor", "error", "message"),
    [
        *[
            (wrong, TypeError, "one quaternion")
            for wrong in (A, A[0, 0], X, [1, 2, 3], [1j] * 4, list("wxyz"))
        ],
        *[(wrong, TypeError, "QTensor") for wrong in (None, "2", {1, 2, 3, 4})],
        *[(wrong, ValueError, "finite") for wrong in (np.inf, complex(0, np.nan), [0, 0, np.inf, 0])],
    ],
)
def test_a_wrong_factor_is_refused_on_both_sides(factor, error, message):
    with pytest.raises(error, match=message):
        factor * A
    with pytest.raises(error, match=message):
        A * factor


def test_numpy_quaternion_agrees():
    quaternion = pytest.importorskip("quaternion")
    q, entries = quaternion.quaternion(*Q), quaternion.as_quat_array(A)
    for actual, expected in [
        (q * A, q * entries),
        (A * q, entries * q),
        (np.array(q) * A, q * entries),
        (A.conj(), entries.conj()),
        (A[::-1, [2, 0], 1:], entries[::-1, [2, 0], 1:]),
    ]:
        assert_close(actual.components(), quaternion.as_float_array(expected))
    with pytest.raises(TypeError, match="one quaternion"):
        entries[:, 0, 0] * A
