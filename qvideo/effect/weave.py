"""The weave: a frame redrawn from the first few components of its quaternion SVD.

The frame is the matrix alpha + R·i + G·j + B·k. Each component is a column times a row, so a few of them
look like woven threads. docs/developers/looks.md defines the weights.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from qvideo import kernel
from qvideo.algebra._leading import Leading, estimates
from qvideo.algebra._parallel import BLAS_THREADS
from qvideo.algebra._planar import Planar, real_factors
from qvideo.kernel.buffers import Plane, bands, empty
from qvideo.media.frame import EIGHT_BIT_PEAK, Frame
from qvideo.motion.clock import Floats

_HIGHEST_RANK = 24
_FULLY_WOVEN = 0.2  # a lower amount is blended with the source
# A lower amount would change each sample by less than half an 8-bit level, so it is skipped.
LEAST_WEAVE = _FULLY_WOVEN / (2 * EIGHT_BIT_PEAK)
# Amounts below _FULLY_WOVEN call for more components, but the blend with the source hides their absence.
_MOST_COMPONENTS = 20
_EQUAL = 1e-3  # singular values that differ by less than this share count as equal

# Between these likely errors, in 8-bit levels, an estimate of the SVD gives way to the next one.
_ERRORS = (1.2, 1.4)


def weave(frame: Frame, amount: float) -> Frame:
    """Return the frame woven by `amount`, which is above 0 and at most 1."""
    rank, share = _HIGHEST_RANK ** (1 - amount), min(amount / _FULLY_WOVEN, 1)
    planes = [*frame.rgb] if frame.alpha is None else [frame.alpha, *frame.rgb]
    height, width = planes[0].shape
    matrix = np.stack(planes, axis=1, out=empty((height, len(planes), width), np.float32))
    with BLAS_THREADS.borrow():
        parts = _components(matrix, rank, level=frame.peak / EIGHT_BIT_PEAK / share)
        uh, projection = (np.concatenate(factors) for factors in zip(*parts, strict=True))
        left, rights = real_factors(uh, projection)
        planes = [_product(left, right, frame) for right in rights[-len(planes) :]]
    if frame.alpha is None:
        woven = Frame(planes, frame.depth)
    else:
        alpha, *rgb = planes
        woven = Frame([np.minimum(plane, alpha, out=plane) for plane in rgb], frame.depth, alpha)
    return woven.combined(frame, partial(kernel.blend, share=share)) if share < 1 else woven


def _components(matrix: Planar, rank: float, level: float) -> list[tuple[Planar, Planar]]:
    """Return the weighted components of the first estimate that is good enough.

    One that is barely good enough is blended with the next, or the picture would jump between the two from
    frame to frame. `level` is the error in the matrix that shows as one 8-bit level.
    """
    chosen, remaining = [], 1.0
    for estimate in estimates(matrix, min(math.ceil(_last_place(rank)), _MOST_COMPONENTS)):
        error = _error(estimate, matrix, rank) / level
        share = remaining * float(np.interp(error, _ERRORS, (1, 0)))
        if share:
            chosen.append(_weighted(estimate, rank, share))
        remaining -= share
        if not remaining:
            return chosen
    return [*chosen, _weighted(estimate, rank, remaining)]


def _weighted(estimate: Leading, rank: float, share: float) -> tuple[Planar, Planar]:
    weights = share * _weights(estimate.values, estimate, rank).astype(np.float32)
    kept = weights > 0
    return estimate.uh[kept] * weights[kept, None, None], estimate.projection[kept]


def _error(estimate: Leading, matrix: Planar, rank: float) -> float:
    """Estimate the mean error of a sample of the woven frame."""
    in_rows = np.sqrt(_weights(estimate.values, estimate, rank) ** 2 @ estimate.errors(matrix) ** 2)
    missed = estimate.missed * _weights(estimate.missed, estimate, rank)
    return float(in_rows.mean() / math.sqrt(matrix[0].size) + missed / math.sqrt(matrix.size))


def _last_place(rank: float) -> float:
    """Return the place among the singular values, counted from 1, at which the weights reach 0."""
    return 1.5 * rank + 0.5


def _weights(values: Floats | float, estimate: Leading, rank: float) -> Floats:
    """Return the weights of singular values. They go by value, so that two can cross without a jump."""
    known = estimate.values
    if len(known) == min(estimate.uh.shape[2], estimate.projection.shape[2]):  # the frame is tiny
        known = np.append(known, 0)
    high, low = np.interp([rank, _last_place(rank)], np.arange(1, len(known) + 1), known)
    return np.asarray(np.interp(values, (min(low, high * (1 - _EQUAL)), high), (0, 1)))


def _product(left: Planar, right: Planar, frame: Frame) -> Plane:
    """Return a matrix product as a plane of the frame, rounded and clipped."""
    plane = empty(frame.rgb[0].shape, frame.rgb[0].dtype)
    for band in bands(plane):
        rows = left[band] @ right
        np.rint(rows.clip(0, frame.peak, out=rows), out=plane[band], casting="unsafe")
    return plane
