"""The error for a slice that cannot be inverted or factored."""

from __future__ import annotations

import numpy as np


class SingularSliceError(np.linalg.LinAlgError):
    """A slice of ``fftq(a)`` is singular, or has a zero pivot, to working precision.

    Attributes
    ----------
    index : int
        The first such slice, counted from 0.
    """

    def __init__(self, index: int, fault: str) -> None:
        super().__init__(index, fault)
        self.index = index

    def __str__(self) -> str:
        return "slice {} of fftq(a) {}".format(*self.args)
