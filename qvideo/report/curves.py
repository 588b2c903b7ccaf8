"""Per-frame series, thinned to what a small chart can show, and laid out as SVG paths."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

STRETCHES = 150
MOST_POINTS = 2 * STRETCHES + 2
WIDTH, HEIGHT = 900, 400  # of a chart's own coordinates, which the page scales


@dataclass(frozen=True, eq=False)
class Curve:
    """Some of a series' values, each with its time in seconds."""

    times: NDArray[np.float64]
    values: NDArray[np.float64]


@dataclass(frozen=True)
class Chart:
    """Curves on one scale: an SVG path for each, and the labels of the top, the middle and the bottom."""

    paths: dict[str, str]
    labels: list[str]


def thin(times: NDArray[np.float64], values: NDArray[np.float64]) -> Curve:
    """Keep both ends and the lowest and highest value of each stretch, so a one-frame cut stays in view."""
    if values.size <= MOST_POINTS:
        return Curve(times, values)
    keep = {0, values.size - 1}
    for start, end in itertools.pairwise(np.linspace(0, values.size, STRETCHES + 1).astype(int)):
        keep.update((start + values[start:end].argmin(), start + values[start:end].argmax()))
    kept = sorted(keep)
    return Curve(times[kept], values[kept])


def chart(curves: dict[str, Curve], span: tuple[float, float], *, degrees: bool = False) -> Chart | None:
    """Lay out angles, or else scores of at most 1, over the seconds of `span`. None if there is no value."""
    values = np.concatenate([curve.values for curve in curves.values()])
    if not values.size:
        return None
    low, high = _scale(float(values.min()), float(values.max()), degrees)
    first, last = span
    paths = {}
    for name, curve in curves.items():
        across = (curve.times - first) / (last - first) if last > first else np.full(curve.times.size, 0.5)
        down = (high - curve.values) / (high - low)
        points = np.rint(np.column_stack([across * WIDTH, down * HEIGHT])).astype(int)
        # Steps are shorter to write than positions. A step of nothing draws a lone value as a dot.
        steps = np.diff(points, axis=0).ravel().tolist() or [0, 0]
        paths[name] = f"M{points[0, 0]} {points[0, 1]}l" + " ".join(map(str, steps)).replace(" -", "-")
    unit = "°" if degrees else ""
    return Chart(paths, [f"{round(level, 6) + 0.0:.10g}{unit}" for level in (high, (high + low) / 2, low)])


def _scale(low: float, high: float, degrees: bool) -> tuple[float, float]:
    """Round limits around the values. They stay apart, so that rounding noise is not drawn as motion."""
    extent = max(high - low, 1.0 if degrees else 0.01)
    step = 90.0 if degrees and 180 <= extent < 3600 else 10.0 ** math.floor(math.log10(extent / 1.5))
    top = math.ceil(high / step - 1e-6)
    bottom = min(math.floor(low / step + 1e-6), top - math.ceil(extent / step - 1e-6))
    return bottom * step, top * step
