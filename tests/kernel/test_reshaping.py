from itertools import product

import numpy as np
import pytest
from scipy import ndimage

from qvideo import kernel

pytestmark = pytest.mark.usefixtures("each_kernel")


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("shape", [(1, 1), (3, 40), (16, 16), (17, 9), (75, 131)])
def test_every_orientation(shape, dtype):
    plane = np.random.default_rng(0).integers(0, np.iinfo(dtype).max, shape, dtype)
    for transpose, flip_x, flip_y in product([False, True], repeat=3):
        expected = (plane.T if transpose else plane)[:: -1 if flip_y else 1, :: -1 if flip_x else 1]
        result = kernel.orient(plane, transpose=transpose, flip_x=flip_x, flip_y=flip_y)
        assert np.array_equal(result, expected)
        assert np.array_equal(kernel.warp(result, np.eye(2, 3), "black", "bilinear", 65535), expected)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_other_sizes(dtype):
    plane = np.random.default_rng(1).integers(0, 255, (20, 36), dtype)
    smooth = ndimage.zoom(plane.astype(float), (1.5, 1.25), order=1, mode="nearest", grid_mode=True)
    assert np.abs(kernel.scale(plane, 45, 30) - smooth).max() <= 0.55
    assert np.abs(kernel.resize(plane, 45, 30) - smooth).max() <= 0.55
    assert np.array_equal(kernel.resize(plane, 108, 40), plane.repeat(2, axis=0).repeat(3, axis=1))
    stripes = np.tile(np.array([0, 200], dtype), (20, 18))
    assert np.abs(kernel.scale(stripes, 9, 5) - 100.0).max() <= 5
