"""A route: the way from each pixel of an output to its place in the source."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qvideo.kernel.native import MOST_TWISTS, CRoute

Matrix = NDArray[np.float64]  # 3 × 3, on the column (x, y, 1)
Points = NDArray[Any]  # 2 × any shape: x and y

_STRETCHES = (16, 8, 4, 2)  # which divide the C's tiles
_STRAIGHT = 0.06  # pixels by which a place may be off, at the worst spot


class Twist(NamedTuple):
    """A point goes through `matrix`, and then turns about 0 by `turns` · (1 − min(r, 1))², from x to y."""

    matrix: Matrix
    turns: float


class Route(NamedTuple):
    """Through any twists, and last through `matrix`."""

    matrix: Matrix
    twists: tuple[Twist, ...] = ()

    def after(self, matrix: Matrix) -> Route:
        """For points that first go through this matrix."""
        if not self.twists:
            return Route(self.matrix @ matrix)
        first, *others = self.twists
        return Route(self.matrix, (Twist(first.matrix @ matrix, first.turns), *others))

    def before(self, matrix: Matrix) -> Route:
        return Route(matrix @ self.matrix, self.twists)

    def follow(self, points: Points) -> Points:
        """In the points' own precision."""
        for twist in self.twists:
            x, y = _mapped(twist.matrix, points)
            angle = 2 * np.pi * float(twist.turns) * twist_share(np.sqrt(x * x + y * y))
            cos, sin = np.cos(angle), np.sin(angle)
            points = np.array([x * cos - y * sin, x * sin + y * cos])
        return _mapped(self.matrix, points)

    def straight_for(self) -> int:
        """Over how many pixels of the output its twists leave it as good as straight."""
        angle = 2 * np.pi * sum(abs(twist.turns) for twist in self.twists)
        bend = 4 * angle + 0.6 * angle**2  # the most that a unit twist's second derivative can be
        bend *= np.abs(self.twists[0].matrix[:2, :2]).max() ** 2 * np.hypot(*self.matrix[:2, :2]).max()
        return next((pixels for pixels in _STRETCHES if bend * pixels**2 / 8 < _STRAIGHT), 1)

    def packed(self) -> CRoute:
        """As the C struct Route."""
        twists = [*self.twists, *[Twist(self.matrix, 0)] * MOST_TWISTS][:MOST_TWISTS]
        fields = [field for twist in twists for field in (*twist.matrix[:2].flat, twist.turns)]
        floats = np.array([*self.matrix[:2].flat, *fields, len(self.twists)], np.float32)
        return CRoute.from_buffer_copy(floats.tobytes())


def twist_share(radii: NDArray[Any]) -> NDArray[Any]:
    """How much of a twist is left at these shares of its reach."""
    return np.asarray((1 - np.minimum(radii, 1)) ** 2)


def moved(x: float, y: float) -> Matrix:
    return np.array([[1, 0, x], [0, 1, y], [0, 0, 1]], np.float64)


def _mapped(matrix: Matrix, points: Points) -> Points:
    x, y = points
    return np.array([across * x + down * y + start for across, down, start in matrix[:2].tolist()])
