"""A tensor laid out as a matrix: its unfolding and its two block circulant forms."""

from __future__ import annotations

import operator

import numpy as np

from ._matrices import Complex, largest
from ._parallel import for_batches
from ._tensor import QTensor, from_stack, stack_of

RTOL = 1e-10  # the default for tests of structure


def unfold(a: QTensor) -> QTensor:
    """Return the frontal slices of an n1 × n2 × n3 tensor, one below another, as an n1·n3 × n2 matrix.

    Examples
    --------
    >>> qa.unfold(qa.identity(2, 3))
    <QTensor 6×2×1>
    """
    stack = stack_of(a)
    n1, n2, n3 = a.shape
    return from_stack(stack.reshape(1, n1 * n3, n2, 2))


def fold(m: QTensor, n3: int) -> QTensor:
    """Undo `unfold`: cut an n1·n3 × n2 matrix into an n1 × n2 × n3 tensor.

    Examples
    --------
    >>> qa.fold(qa.identity(6), 3)
    <QTensor 2×6×3>
    """
    matrix = _matrix(m, n3, divided_axes=1)
    return from_stack(matrix.reshape(n3, m.shape[0] // n3, m.shape[1], 2))


def bcirc(a: QTensor) -> QTensor:
    """Return the n1·n3 × n2·n3 block circulant matrix, whose block (r, s) is the slice ``(r − s) mod n3``.

    It does not turn QT-products into matrix products; `bcirc_z` does.

    Examples
    --------
    >>> a = qa.QTensor.from_components([[[[0, 0, 1, 0], [0, 0, 2, 0], [0, 0, 3, 0]]]])
    >>> qa.bcirc(a).components()[:, :, 0, 2]
    array([[1., 3., 2.],
           [2., 1., 3.],
           [3., 2., 1.]])
    """
    return _assemble(_BlockRows(stack_of(a), crossed=False))


def bcirc_z(a: QTensor) -> QTensor:
    """Return the n1·n3 × n2·n3 z-block circulant matrix.

    It turns QT-products into matrix products: ``bcirc_z(a @ b) = bcirc_z(a) @ bcirc_z(b)``.
    Block (r, s) takes w and x from the slice ``(r − s) mod n3``, and y and z from ``(r + s) mod n3``.

    Examples
    --------
    >>> a = qa.QTensor.from_components([[[[0, 0, 1, 0], [0, 0, 2, 0], [0, 0, 3, 0]]]])
    >>> qa.bcirc_z(a).components()[:, :, 0, 2]
    array([[1., 2., 3.],
           [2., 3., 1.],
           [3., 1., 2.]])
    """
    return _assemble(_BlockRows(stack_of(a), crossed=True))


def from_bcirc_z(m: QTensor, n3: int, *, rtol: float = RTOL) -> QTensor:
    """Return the n1 × n2 × n3 tensor whose `bcirc_z` is the n1·n3 × n2·n3 matrix `m`.

    Raises `ValueError` if a component departs from the pattern that the first block column sets by more
    than `rtol` times that column's largest component.

    Examples
    --------
    >>> qa.from_bcirc_z(qa.identity(6), 3)
    <QTensor 2×2×3>
    """
    matrix = _matrix(m, n3, divided_axes=2)
    check_tolerance(rtol)
    n1, n2 = m.shape[0] // n3, m.shape[1] // n3
    given = matrix.reshape(n3, n1, n3 * n2, 2)
    stack = given[:, :, :n2].copy()
    expected = _BlockRows(stack, crossed=True)
    limit = rtol * largest(stack)

    def check(batch: slice) -> None:
        row = np.empty(given.shape[1:], np.complex128)
        for r in range(n3)[batch]:
            expected.write(r, row)
            row -= given[r]
            if not (gap := largest(row)) <= limit:
                raise ValueError(
                    f"the matrix is not z-block circulant with n3 = {n3}: block row {r} is off by {gap:.3g}"
                )

    for_batches(check, n3, given[0].nbytes)
    return from_stack(stack)


def check_tolerance(rtol: float) -> None:
    """Refuse a tolerance that is negative or not finite."""
    if not 0 <= rtol < np.inf:
        raise ValueError(f"rtol must be finite and at least 0, not {rtol}")


class _BlockRows:
    """Each block row of a circulant form, as a window on the slices laid side by side twice over."""

    def __init__(self, stack: Complex, *, crossed: bool) -> None:
        self.n3, self.n1, self.n2, _ = stack.shape
        self._crossed = crossed
        steps = np.arange(2 * self.n3)
        self._p = self._side_by_side(stack[-steps % self.n3, :, :, 0])
        self._q = self._side_by_side(stack[(steps if crossed else -steps) % self.n3, :, :, 1])

    def write(self, r: int, out: Complex) -> None:
        width = self.n3 * self.n2
        p_start = (self.n3 - r) * self.n2
        q_start = r * self.n2 if self._crossed else p_start
        out[..., 0] = self._p[:, p_start : p_start + width]
        out[..., 1] = self._q[:, q_start : q_start + width]

    def _side_by_side(self, slices: Complex) -> Complex:
        return slices.swapaxes(0, 1).reshape(self.n1, 2 * self.n3 * self.n2)


def _assemble(blocks: _BlockRows) -> QTensor:
    n1, n2, n3 = blocks.n1, blocks.n2, blocks.n3
    out = np.empty((n3, n1, n3 * n2, 2), np.complex128)

    def fill(batch: slice) -> None:
        for r in range(n3)[batch]:
            blocks.write(r, out[r])

    for_batches(fill, n3, out[0].nbytes)
    return from_stack(out.reshape(1, n3 * n1, n3 * n2, 2))


def _matrix(m: QTensor, n3: int, *, divided_axes: int) -> Complex:
    stack = stack_of(m)
    if m.shape[2] != 1:
        raise ValueError(f"expected a matrix, of shape (rows, columns, 1), not {m.shape}")
    if operator.index(n3) < 1 or any(size % n3 for size in m.shape[:divided_axes]):
        raise ValueError(f"a {m.shape[0]}×{m.shape[1]} matrix cannot be cut into n3 = {n3} equal blocks")
    return stack[0]
