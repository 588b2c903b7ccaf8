"""The quaternion tensor, its product and its Fourier transform."""

from __future__ import annotations

import math
import numbers
import operator
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _fourier
from ._indexing import Index, select
from ._matrices import (
    COMPONENTS,
    Complex,
    Real,
    conjugate,
    conjugate_transpose,
    largest,
    matmul,
    multiply,
    reals,
)
from ._parallel import map_slices


class QTensor:
    """An immutable n1 × n2 × n3 array of quaternions. A matrix has n3 = 1.

    Make one with `from_components`. ``a @ b`` is the QT-product, ``a.H`` the conjugate transpose;
    ``+`` and ``-`` take a tensor of the same shape, and ``/`` a real number.

    ``q * a`` and ``a * q`` multiply each entry by one quaternion: a real or complex number, four numbers
    w, x, y, z, a 1 × 1 × 1 tensor, or a scalar of numpy-quaternion.

    Indexing is NumPy's, but always keeps three modes, and only one mode at a time takes a list or a mask.
    ``np.asarray(a)`` is a read-only view of the components, and ``np.array(a)`` a copy.

    Examples
    --------
    >>> i = qa.QTensor.from_components([[[[0, 1, 0, 0]]]])
    >>> j = qa.QTensor.from_components([[[[0, 0, 1, 0]]]])
    >>> (i @ j).components().ravel()
    array([0., 0., 0., 1.])
    >>> (j * 1j).components().ravel()
    array([ 0.,  0.,  0., -1.])
    >>> qa.identity(4, 5)[:2, :, 0]
    <QTensor 2×4×1>
    """

    __slots__ = ("_stack",)
    __contains__ = None  # otherwise `in` would compare new rows by identity, and always be false

    _stack: Complex

    def __init__(self) -> None:
        raise TypeError("Make a QTensor with QTensor.from_components(array).")

    @staticmethod
    def from_components(components: ArrayLike, *, copy: bool = True) -> QTensor:
        """Make a tensor from finite real numbers of shape ``(n1, n2, n3, 4)``, in w, x, y, z order.

        The tensor holds 32 bytes a quaternion. With ``copy=False`` it shares the memory of a float64
        array whose last axis is contiguous, which must not be changed afterwards.
        """
        array = np.asarray(components)
        if array.dtype.kind not in "biuf":
            raise ValueError(f"components must be real numbers, not {array.dtype}")
        if array.ndim != 4 or array.shape[-1] != COMPONENTS or array.shape[2] == 0:
            raise ValueError(f"components must have shape (n1, n2, n3, 4) with n3 ≥ 1, not {array.shape}")
        slices = np.moveaxis(array, 2, 0)
        if copy or slices.dtype != np.float64 or slices.strides[-1] != slices.itemsize:
            slices = np.array(slices, np.float64, order="C")
        if not np.isfinite(largest(slices)):
            raise ValueError("components must be finite, but there is a NaN or an infinity")
        return from_stack(slices.view(np.complex128))

    def components(self, *, copy: bool = True) -> Real:
        """Return the ``(n1, n2, n3, 4)`` array of w, x, y, z. With ``copy=False`` it is a read-only view."""
        view = np.moveaxis(reals(self._stack), 0, 2)
        view.flags.writeable = False
        return view.copy() if copy else view

    @property
    def shape(self) -> tuple[int, int, int]:
        """``(n1, n2, n3)``: rows, columns and frontal slices."""
        n3, n1, n2, _ = self._stack.shape
        return n1, n2, n3

    @property
    def H(self) -> QTensor:
        """The n2 × n1 × n3 conjugate transpose: ``bcirc_z(a.H)`` is that of the matrix ``bcirc_z(a)``."""
        out = conjugate_transpose(self._stack)
        out[1:, :, :, 0] = out[:0:-1, :, :, 0]
        return from_stack(out)

    def conjugate(self) -> QTensor:
        """Return the tensor with x, y and z negated in each entry. Unlike `H`, it moves no entry."""
        return from_stack(conjugate(self._stack))

    conj = conjugate

    def __getitem__(self, key: Index | tuple[Index, ...]) -> QTensor:
        return from_stack(select(self._stack, key))

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[QTensor]:
        return (self[row] for row in range(len(self)))

    def __bool__(self) -> bool:
        """Every tensor is true, even one with no rows."""
        return True

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:  # noqa: FBT001
        return np.array(self.components(copy=False), dtype, copy=copy)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> QTensor:
        """Serve `np.conj`, and `np.multiply`, which NumPy calls for an array or scalar on the left of ``*``.

        The other ufuncs are refused, because they would take each component for a number of its own.
        """
        if method == "__call__" and not options:
            if ufunc is np.conjugate:
                return self.conjugate()
            if ufunc is np.multiply:
                left, right = inputs
                return self.__mul__(right) if left is self else self.__rmul__(left)
        raise TypeError(
            f"this use of np.{ufunc.__name__} takes no QTensor; np.asarray(a) gives the components"
        )

    def __matmul__(self, other: QTensor) -> QTensor:
        if not isinstance(other, QTensor):
            return NotImplemented
        if self.shape[1] != other.shape[0] or self.shape[2] != other.shape[2]:
            raise ValueError(
                f"the QT-product takes shapes (n1, r, n3) and (r, n2, n3), not {self.shape} and {other.shape}"
            )
        (product,) = map_slices(lambda a, b: [matmul(a, b)], spectrum(self), spectrum(other))
        return from_spectrum(product)

    def __add__(self, other: QTensor) -> QTensor:
        if not isinstance(other, QTensor):
            return NotImplemented
        return from_stack(self._stack + self._same_shape_stack(other))

    def __sub__(self, other: QTensor) -> QTensor:
        if not isinstance(other, QTensor):
            return NotImplemented
        return from_stack(self._stack - self._same_shape_stack(other))

    def __neg__(self) -> QTensor:
        return from_stack(-self._stack)

    def __mul__(self, factor: ArrayLike) -> QTensor:
        if isinstance(factor, numbers.Real):
            if not math.isfinite(factor):
                raise ValueError(f"the factor must be finite, not {factor}")
            return from_stack(self._stack * float(factor))
        if not isinstance(factor, _FACTOR_TYPES):
            return NotImplemented
        if isinstance(factor, QTensor) and self.shape == (1, 1, 1):
            return from_stack(multiply(self._stack, factor._stack))
        return from_stack(multiply(self._stack, _one_quaternion(factor)))

    def __rmul__(self, factor: ArrayLike) -> QTensor:
        if isinstance(factor, numbers.Real) or not isinstance(factor, _FACTOR_TYPES):
            return self.__mul__(factor)
        return from_stack(multiply(_one_quaternion(factor), self._stack))

    def __truediv__(self, divisor: float) -> QTensor:
        if not isinstance(divisor, numbers.Real):
            return NotImplemented
        if not math.isfinite(divisor) or divisor == 0:
            raise ValueError(f"the divisor must be finite and not zero, not {divisor}")
        return from_stack((reals(self._stack) / float(divisor)).view(np.complex128))

    def __repr__(self) -> str:
        return "<QTensor {}×{}×{}>".format(*self.shape)

    def _same_shape_stack(self, other: QTensor) -> Complex:
        if self.shape != other.shape:
            raise ValueError(f"the shapes must be equal, not {self.shape} and {other.shape}")
        return other._stack


_FACTOR_TYPES = (QTensor, complex, list, tuple, np.ndarray, np.generic)


def _one_quaternion(factor: ArrayLike) -> Complex:
    """Return a factor of ``*`` as a complex pair."""
    array = np.asarray(factor)
    if array.shape == () and array.dtype.name == "quaternion":  # the type of numpy-quaternion
        array = array.reshape(1).view(np.float64)
    elif array.shape == () and array.dtype.kind in "iufc":
        array = np.array([array.real, array.imag, 0, 0])
    if array.shape not in [(COMPONENTS,), (1, 1, 1, COMPONENTS)] or array.dtype.kind not in "biuf":
        raise TypeError(
            "* takes one quaternion: a real or complex number, four real numbers w, x, y, z, a 1×1×1 QTensor "
            f"or a scalar of numpy-quaternion, not {factor!r:.60}; the QT-product of two tensors is a @ b"
        )
    if not np.isfinite(array).all():
        raise ValueError(f"the factor must be finite, not {factor!r}")
    return array.astype(np.float64).ravel().view(np.complex128)


def identity(n: int, n3: int = 1) -> QTensor:
    """Return the n × n × n3 identity of the QT-product: the identity matrix, then zero slices.

    Examples
    --------
    >>> qa.identity(1, 3).components()[0, 0, :, 0]
    array([1., 0., 0.])
    """
    n, n3 = operator.index(n), operator.index(n3)
    if n < 0 or n3 < 1:
        raise ValueError(f"the identity needs n ≥ 0 and n3 ≥ 1, not n = {n} and n3 = {n3}")
    out = np.zeros((n3, n, n, 2), np.complex128)
    np.fill_diagonal(out[0, :, :, 0], 1)
    return from_stack(out)


def fftq(a: QTensor) -> QTensor:
    """Return the Fourier transform along the third mode: ``Â[k] = Σ exp(−2πi·k·t / n3) · A[t]``.

    The exponential multiplies from the left. The transform of a QT-product is the matrix product of the
    transforms, slice by slice.

    Examples
    --------
    >>> qa.fftq(qa.identity(1, 3)).components()[0, 0, :, 0]
    array([1., 1., 1.])
    """
    return from_stack(spectrum(a))


def ifftq(a: QTensor) -> QTensor:
    """Return the inverse of `fftq`: ``A[t] = Σ exp(2πi·k·t / n3) · Â[k] / n3``.

    Examples
    --------
    >>> qa.ifftq(qa.identity(1, 4)).components()[0, 0, :, 0]
    array([0.25, 0.25, 0.25, 0.25])
    """
    return from_spectrum(stack_of(a).copy())


def stack_of(a: QTensor) -> Complex:
    """Return the tensor's own frontal slices, which must not be changed."""
    if not isinstance(a, QTensor):
        raise TypeError(f"expected a QTensor, not {type(a).__name__}; see QTensor.from_components")
    return a._stack


def from_stack(stack: Complex) -> QTensor:
    """Return the tensor with these frontal slices. It keeps the array."""
    tensor = object.__new__(QTensor)
    tensor._stack = stack if stack.strides[-1] == stack.itemsize else stack.copy()
    return tensor


def spectrum(a: QTensor) -> Complex:
    """Return the transformed slices, as a new stack."""
    stack = _fourier.forward(stack_of(a))
    if not np.isfinite(largest(stack)):
        raise ValueError("the tensor or its transform overflows float64; scale it down")
    return stack


def from_spectrum(stack: Complex) -> QTensor:
    """Return the tensor with these transformed slices. It overwrites and keeps the array."""
    return from_stack(_fourier.backward(stack))
