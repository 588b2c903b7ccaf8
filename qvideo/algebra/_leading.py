"""The first few singular components of a large matrix, by subspace iteration.

Both ``svd(approximate=True)`` and the weave use it. The iteration starts on a small copy, whose rows and
columns are summed in groups, since a picture's first components are mostly smooth. Later rounds read the
whole matrix. The random start has a fixed seed, so the result depends on the matrix alone.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qvideo.kernel.buffers import empty

from ._bidiagonal import decompose
from ._matrices import COMPONENTS, Complex, Real, adjoint, from_adjoint
from ._planar import Planar, from_planar, times, times_conjugate_transpose, to_planar

_SPARE = 4  # vectors beyond the rank, which speed up the convergence
_ROUNDS = 3  # how often the small copy is multiplied from each side
_SIDE_PER_SQUARED_GROUP = 40  # so 360 rows are summed in threes, 1080 in fives and 2160 in sevens
_RIDGE = 1e-12  # added to the Gram matrix of unit vectors, so that it has an inverse at any rank
_FIT_RIDGE = 1e-6  # the same for a fit, whose result must survive single precision
_SAMPLED_ROWS = 100  # an estimate is checked on about this many rows
_ERROR_PER_RESIDUAL = 1.3  # as measured on footage
_SAMPLING_EXCESS = 1.4  # sampling overstates scattered detail, such as small lights, by this factor
_LEAST_GAP = 0.05  # keeps the likely error finite where singular values are equal
_MOST_ESTIMATES = 24


class Leading(NamedTuple):
    """An estimate ``a ≈ uh* projection``, with a row for each component.

    The rows of `uh` are orthonormal, except that those beyond the matrix's own rank may be shorter.
    """

    uh: Planar  # the left singular vectors, conjugated
    values: Real  # the singular values, largest first
    projection: Planar  # the right singular vectors, conjugated and multiplied by their values
    missed: float = 0  # the largest singular value of the fine detail that a small copy left out
    is_rough: bool = False  # whether it comes from a small copy

    def residuals(self, a: Planar) -> Real:
        """Return the moduli of ``a v − σ u``, as components × some rows of `a`. They are 0 at convergence."""
        rows = slice(None, None, len(a) // _SAMPLED_ROWS | 1)
        values = self.values[:, None, None]
        scaled = times_conjugate_transpose(self.projection, a[rows]) - values**2 * self.uh[..., rows]
        return np.asarray(np.linalg.norm(scaled / np.where(values > 0, values, np.inf), axis=1))

    def errors(self, a: Planar) -> Real:
        """Return the likely errors of ``σ u``, in the shape of `residuals`.

        A residual understates the error where a value is close to those that the estimate lacks.
        """
        errors = _ERROR_PER_RESIDUAL * self.residuals(a)
        if self.is_rough:  # its error comes from the lost detail, and not from close values
            return errors
        gaps = 1 - (self.values[-1] / np.where(self.values > 0, self.values, np.inf)) ** 2
        return np.asarray(errors / gaps.clip(min=_LEAST_GAP)[:, None])


def estimates(a: Planar, rank: int) -> Iterator[Leading]:
    """Yield ever better estimates of the first `rank` components and a few more. Stop at one that will do.

    The first costs about one product of all of `a` with that many vectors, and a later one costs two. The
    entries must be neither huge nor tiny, since sums of their squares are formed.
    """
    side = min(a.shape[0], a.shape[2])
    width = min(rank + _SPARE, side)
    most = min(math.isqrt(side // _SIDE_PER_SQUARED_GROUP), side // (2 * width))
    # The group is odd, or it would cancel the commonest fine patterns, such as scan lines.
    estimate = _from_small_copy(a, width, group=max(most - 1, 0) | 1)
    yield estimate
    for _ in range(_MOST_ESTIMATES - 1):
        if estimate.missed > estimate.values[-1]:
            estimate = _from_small_copy(a, width, group=1)
        else:
            uh = _orthonormal(times_conjugate_transpose(estimate.projection, a))
            estimate = _separated(uh, times(uh, a))
        yield estimate


def _from_small_copy(a: Planar, width: int, group: int) -> Leading:
    short = _fewer_rows(a, group)
    small = _fewer_columns(short, group)
    vh = _noise(width, small.shape[2])
    for _ in range(_ROUNDS):
        small_uh = _orthonormal(times_conjugate_transpose(vh, small))
        vh = times(small_uh, small)
    if group == 1:
        return _separated(small_uh, vh)
    uh = _orthonormal(times_conjugate_transpose(vh, _fewer_columns(a, group)))
    # A least-squares fit to the summed rows stands in for the product of `uh` with all of `a`.
    summed = _fewer_columns(uh, group)
    fit = times(_inverse(_gram(summed, _FIT_RIDGE)), summed)
    missed = _largest_value_outside(group * _one_of_each(a, group) - small, small_uh, _orthonormal(vh))
    return _separated(uh, times(fit, short))._replace(missed=missed / _SAMPLING_EXCESS, is_rough=True)


def _largest_value_outside(a: Planar, uh: Planar, vh: Planar) -> float:
    """Estimate the largest singular value of the part of `a` that is orthogonal to these vectors."""
    x = _noise(1, a.shape[2])
    for _ in range(_ROUNDS):
        y = _orthogonal_part(times_conjugate_transpose(x, a), uh)
        x = _orthogonal_part(times(_unit_rows(y), a), vh)
    return float(np.linalg.norm(x))


def _orthogonal_part(x: Planar, basis: Planar) -> Planar:
    """Return the part of `x` that is orthogonal to the orthonormal rows of `basis`."""
    return x - times(times_conjugate_transpose(x, basis), basis)


@lru_cache(maxsize=64)
def _noise(count: int, length: int) -> Planar:
    """Return random rows, which are the same at every call and must not be changed.

    They are real, so that the errors in a grey picture are grey too.
    """
    rows = np.zeros((count, COMPONENTS, length), np.float32)
    rows[:, 0] = np.random.default_rng(0).standard_normal((count, length))
    return rows


def _fewer_columns(a: Planar, group: int) -> Planar:
    """Sum the columns in groups, scaled to keep the norm. Any columns that are left over are dropped."""
    if group == 1:
        return a
    count = a.shape[2] // group
    at_once = math.gcd(count, 4)  # BLAS is slow to sum one group at a time
    sums = np.eye(at_once, dtype=a.dtype).repeat(group, axis=0) / math.sqrt(group)
    out = empty((*a.shape[:2], count), a.dtype)
    groups = a[..., : count * group].reshape(*a.shape[:2], -1, len(sums))
    np.matmul(groups, sums, out=out.reshape(*a.shape[:2], -1, at_once))
    return out


def _fewer_rows(a: Planar, group: int) -> Planar:
    if group == 1:
        return a
    count = len(a) // group
    groups, out = a[: count * group].reshape(count, group, -1), empty((count, *a.shape[1:]), a.dtype)
    np.matmul(np.full(group, 1 / math.sqrt(group), a.dtype), groups, out=out.reshape(count, -1))
    return out


def _one_of_each(a: Planar, group: int) -> Planar:
    """Pick a random row and column from each group. Unlike a sum, that keeps fine patterns."""
    chance = np.random.default_rng(0)
    rows, columns = (
        group * np.arange(count) + chance.integers(group, size=count)
        for count in (a.shape[0] // group, a.shape[2] // group)
    )
    return np.array([a[row].take(columns, axis=1) for row in rows])


def _unit_rows(x: Planar) -> Planar:
    """Scale each row to length 1, in double precision. A row of zeros stays as it is."""
    x = x.astype(np.float64)
    lengths = np.sqrt(np.einsum("kcn,kcn->k", x, x))
    x *= 1 / np.where(lengths > 0, lengths, np.inf)[:, None, None]
    return x


def _orthonormal(x: Planar) -> Planar:
    """Make the rows orthonormal, by the Cholesky factor of their Gram matrix."""
    units = _unit_rows(x)
    return times(_inverse(np.linalg.cholesky(_gram(units, _RIDGE))), units)


def _gram(x: Planar, ridge: float) -> Complex:
    """Return the adjoint of ``x x*`` plus a ridge. Its inverse and its Cholesky factor are adjoints too."""
    return np.asarray(adjoint(from_planar(times_conjugate_transpose(x, x))) + ridge * np.eye(2 * len(x)))


def _inverse(adjoints: NDArray[Any]) -> Planar:
    """Return the inverse of a matrix that is given as its adjoint."""
    return to_planar(from_adjoint(np.linalg.inv(adjoints)))


def _separated(uh: Planar, projection: Planar) -> Leading:
    """Turn the rows of ``uh* projection`` into singular components, by the exact SVD of a small matrix."""
    stack, (squares,), _ = decompose(from_planar(times_conjugate_transpose(projection, projection)))
    turn, uh = to_planar(stack), uh.astype(projection.dtype, copy=False)
    return Leading(times(turn, uh), np.sqrt(squares), times(turn, projection))
