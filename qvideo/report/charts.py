"""Curves laid out as SVG paths."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qvideo.metrics.flashes.spans import Span, merged
from qvideo.motion.readout import FULL_TURN, HALF_TURN, QUARTER_TURN
from qvideo.results.curve import Curve

WIDTH, HEIGHT = 900, 400  # of a chart's own coordinates, which the page scales

_MIDDLE = 0.5
_LEAST_DEGREES, _LEAST_SCORE = 1.0, 0.01  # that a chart spans
_MANY_TURNS = 10 * FULL_TURN
_FEWEST_STEPS = 1.5
_ROUNDING = 1e-6  # steps
_LABEL_DECIMALS = 6
_LEAST_BAND = 6  # of WIDTH


@dataclass(frozen=True)
class Chart:
    """Curves on one scale: an SVG path for each, and the labels of the top, the middle and the bottom."""

    paths: dict[str, str]
    labels: list[str]


def chart(curves: dict[str, Curve], span: tuple[float, float], *, degrees: bool = False) -> Chart | None:
    """Lay out angles, or else scores of at most 1, over the seconds of `span`. None if there is no value."""
    values = np.concatenate([curve.values for curve in curves.values()])
    if not values.size:
        return None
    low, high = _scale(float(values.min()), float(values.max()), degrees=degrees)
    first, last = span
    paths = {}
    for name, curve in curves.items():
        across = (
            (curve.times - first) / (last - first) if last > first else np.full(curve.times.size, _MIDDLE)
        )
        down = (high - curve.values) / (high - low)
        points = np.rint(np.column_stack([across * WIDTH, down * HEIGHT])).astype(int)
        # Steps are shorter to write than positions. A step of nothing draws a lone value as a dot.
        steps = np.diff(points, axis=0).ravel().tolist() or [0, 0]
        paths[name] = f"M{points[0, 0]} {points[0, 1]}l" + " ".join(map(str, steps)).replace(" -", "-")
    unit = "°" if degrees else ""
    return Chart(
        paths,
        [f"{round(level, _LABEL_DECIMALS) + 0.0:.10g}{unit}" for level in (high, (high + low) / 2, low)],
    )


def bands(spans: Sequence[Span], whole: tuple[float, float]) -> list[tuple[int, int]]:
    """The left edge and the width of each span on a chart. The shortest is still wide enough to see."""
    first, last = whole
    places = (np.clip(np.array(spans).reshape(-1, 2), first, last) - first) * (WIDTH / (last - first or 1))
    lefts = np.minimum(np.rint(places[:, 0]), WIDTH - _LEAST_BAND)
    rights = np.maximum(np.rint(places[:, 1]), lefts + _LEAST_BAND)
    return [(int(left), int(right - left)) for left, right in merged(zip(lefts, rights, strict=True))]


def _scale(low: float, high: float, *, degrees: bool) -> tuple[float, float]:
    """Round limits around the values. They stay apart, so that rounding noise is not drawn as motion."""
    extent = max(high - low, _LEAST_DEGREES if degrees else _LEAST_SCORE)
    if degrees and HALF_TURN <= extent < _MANY_TURNS:
        step = float(QUARTER_TURN)
    else:
        step = math.pow(10, math.floor(math.log10(extent / _FEWEST_STEPS)))
    top = math.ceil(high / step - _ROUNDING)
    bottom = min(math.floor(low / step + _ROUNDING), top - math.ceil(extent / step - _ROUNDING))
    return bottom * step, top * step
