"""Routes, which map each pixel of an output to its position in the source."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qvideo.kernel.native import MOST_TWISTS, CRoute

Matrix = NDArray[np.float64]  # 3 × 3, on the column (x, y, 1)
Points = NDArray[Any]  # 2 × any shape: x and y

_STRAIGHT_LENGTHS = (16, 8, 4, 2)  # pixels; each divides the height of the C's tiles
_MOST_ERROR = 0.06  # pixels by which an interpolated position may be off, at worst


class Twist(NamedTuple):
    """A rotation that weakens with the distance r from the origin.

    A point first goes through `matrix`. It then turns about 0 by `turns` · (1 − min(r, 1))², from x towards
    y.
    """

    matrix: Matrix
    turns: float


class Route(NamedTuple):
    """A mapping of points: through each of the twists in turn, and last through `matrix`."""

    matrix: Matrix
    twists: tuple[Twist, ...] = ()

    def after(self, matrix: Matrix) -> Route:
        """Return the route that applies `matrix` first, and then this route."""
        if not self.twists:
            return Route(self.matrix @ matrix)
        first, *others = self.twists
        return Route(self.matrix, (Twist(first.matrix @ matrix, first.turns), *others))

    def before(self, matrix: Matrix) -> Route:
        """Return the route that applies this route first, and then `matrix`."""
        return Route(matrix @ self.matrix, self.twists)

    def follow(self, points: Points) -> Points:
        """Map points along the route, in their own floating-point precision."""
        for twist in self.twists:
            x, y = _transform(twist.matrix, points)
            angle = 2 * np.pi * float(twist.turns) * twist_share(np.sqrt(x * x + y * y))
            cos, sin = np.cos(angle), np.sin(angle)
            points = np.array([x * cos - y * sin, x * sin + y * cos])
        return _transform(self.matrix, points)

    def straight_length(self) -> int:
        """Return over how many output pixels a twisted route can be interpolated as a straight line."""
        angle = 2 * np.pi * sum(abs(twist.turns) for twist in self.twists)
        bend = 4 * angle + 0.6 * angle**2  # a bound on the second derivative, for a reach of 1
        bend *= np.abs(self.twists[0].matrix[:2, :2]).max() ** 2 * np.hypot(*self.matrix[:2, :2]).max()
        return next((pixels for pixels in _STRAIGHT_LENGTHS if bend * pixels**2 / 8 < _MOST_ERROR), 1)

    def packed(self) -> CRoute:
        """Convert the route to the struct that the C takes."""
        twists = [*self.twists, *[Twist(self.matrix, 0)] * MOST_TWISTS][:MOST_TWISTS]
        fields = [field for twist in twists for field in (*twist.matrix[:2].flat, twist.turns)]
        floats = np.array([*self.matrix[:2].flat, *fields, len(self.twists)], np.float32)
        return CRoute.from_buffer_copy(floats.tobytes())


def twist_share(radii: NDArray[Any]) -> NDArray[Any]:
    """Return the share of a twist that is left at each radius, where a radius of 1 is the twist's reach."""
    return np.asarray((1 - np.minimum(radii, 1)) ** 2)


def moved(x: float, y: float) -> Matrix:
    """Return the matrix that moves points by (x, y)."""
    return np.array([[1, 0, x], [0, 1, y], [0, 0, 1]], np.float64)


def _transform(matrix: Matrix, points: Points) -> Points:
    x, y = points
    return np.array([across * x + down * y + start for across, down, start in matrix[:2].tolist()])
