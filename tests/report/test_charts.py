"""The positions at which a chart draws its values."""

import re

import numpy as np
import pytest

from qvideo.report.page import HEIGHT, WIDTH, chart
from qvideo.results.rows import Curve


def read_back(times, values, degrees):
    """Return the times and values as read back from a chart's path and labels, and the range of its axis."""
    laid_out = chart({"one": Curve(np.array(times), np.array(values))}, (2, 6), degrees=degrees)
    points = np.array(re.findall(r"-?\d+", laid_out.paths["one"]), int).reshape(-1, 2).cumsum(axis=0)
    high, middle, low = (float(label.rstrip("°")) for label in laid_out.labels)
    assert middle == pytest.approx((high + low) / 2)
    assert ((points >= 0) & (points <= (WIDTH, HEIGHT))).all()
    return 2 + 4 * points[:, 0] / WIDTH, high - (high - low) * points[:, 1] / HEIGHT, high - low


@pytest.mark.parametrize(
    ("values", "degrees"),
    [
        ([0.93, 0.9991, 0.41], False),
        ([1, 1, 1], False),
        ([0.7712, 0.7712 + 1e-13, 0.7712], False),
        ([0, 0, 0], True),
        ([-1.5, 0.2, 1.5], True),
        ([0, 360.0000001, 17], True),
        ([0, -70_000, 280_000], True),
    ],
)
def test_values_can_be_read_back_from_the_chart(values, degrees):
    times, read, extent = read_back([2, 3, 6], values, degrees)
    assert times == pytest.approx([2, 3, 6])
    assert read == pytest.approx(values, abs=extent / HEIGHT)
    assert extent <= 2.5 * max(np.ptp(values), 1 if degrees else 0.01)
