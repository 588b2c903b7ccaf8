"""The compiled work on point samples equals the definitions in points.py."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.signal import convolve2d

from qvideo import kernel
from qvideo.kernel import points
from qvideo.media.colour import SDR
from qvideo.media.frame import Frame, Picture
from qvideo.metrics.flashes.meter import LightMeter

pytestmark = pytest.mark.usefixtures("each_kernel")


@pytest.mark.parametrize(("shape", "box"), [((3, 3), (1, 1)), ((21, 48), (7, 16)), ((30, 321), (10, 107))])
def test_box_counts(shape, box):
    marks = np.random.default_rng(0).integers(0, 2, shape, np.uint8)
    assert np.array_equal(kernel.box_counts(marks, box), convolve2d(marks, np.ones(box, int), "valid"))


@pytest.mark.parametrize("depth", [8, 10, 16])
def test_light_is_the_definition(depth):
    peak = 2**depth - 1
    wide = np.random.default_rng(1).integers(peak // 8, peak, (3, 21, 40), np.min_scalar_type(peak))
    rgb = wide[..., :33]  # rows with padding; in so small a picture, every pixel is a sample
    light = LightMeter(Picture(33, 21, SDR)).read(Frame(list(rgb), depth))
    r, g, b = ((rgb / peak + 0.055) / 1.055) ** 2.4
    x, y = 0.4124 * r + 0.3576 * g + 0.1805 * b, 0.2126 * r + 0.7152 * g + 0.0722 * b
    below = x + 15 * y + 3 * (0.0193 * r + 0.1192 * g + 0.9505 * b)
    assert np.abs(light.level / 30_000 - y).max() < 1e-4
    assert np.abs(light.colour / points.UNIT - [r / (r + g + b), 4 * x / below, 9 * y / below]).max() < 1e-4


def test_transitions():
    rng, meter = np.random.default_rng(2), LightMeter(Picture(39, 27, SDR))
    walk = np.abs(np.cumsum(rng.normal(0, 45, (60, 3, 27, 39)), axis=0) % 510 - 255).astype(np.uint8)
    lights = [meter.read(Frame(list(frame), 8)) for frame in walk]
    state, plain_state, seen = points.first_state(lights[0]), points.first_state(lights[0]), set()
    for before, now in pairwise(lights):
        events = kernel.transitions(now, before, state, meter.limits)
        assert np.array_equal(events, points.transitions(now, before, plain_state, meter.limits))
        seen.update(events.ravel().tolist())
    assert np.array_equal(state, plain_state) and len(seen) == 9
