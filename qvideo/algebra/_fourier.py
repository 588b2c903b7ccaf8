"""The quaternion Fourier transform along a stack.

A complex number that multiplies ``p + q·j`` from the left multiplies p and q alike, so the transform is
the ordinary one of both halves of the pair.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ._matrices import Complex
from ._parallel import for_batches

# The transform is so quick that less data than this is not worth a thread.
_THREAD_BYTES = 4 << 20


def forward(a: Complex) -> Complex:
    """Return the transform, as a new stack."""
    return _along_tubes(np.fft.fft, np.array(a, order="C"))


def backward(a: Complex) -> Complex:
    """Return the inverse transform. It overwrites `a`."""
    return _along_tubes(np.fft.ifft, np.ascontiguousarray(a))


def _along_tubes(transform: Callable[..., object], a: Complex) -> Complex:
    if len(a) == 1 or not a.size:
        return a
    tubes = a.reshape(len(a), -1)

    def work(batch: slice) -> None:
        transform(tubes[:, batch], axis=0, out=tubes[:, batch])

    for_batches(work, tubes.shape[1], tubes[:, 0].nbytes, thread_bytes=_THREAD_BYTES)
    return a
