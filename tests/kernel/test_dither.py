import numpy as np
import pytest

from qvideo.kernel import native
from qvideo.kernel.dither import Dither
from tests import clips


def sierra_lite(picture, palette):
    h, w, _ = picture.shape
    quarters, places = np.zeros((h + 1, w + 2, 3), int), np.zeros((h, w), int)
    for y, x in np.ndindex(h, w):
        wanted = (picture[y, x] + (quarters[y, x + 1] + 2) // 4).clip(0, 255)
        places[y, x] = ((palette - wanted) ** 2).sum(axis=1).argmin()
        error = wanted - palette[places[y, x]]
        quarters[y, x + 2] += 2 * error
        quarters[y + 1, x : x + 2] += error
    return places


@pytest.mark.parametrize("colours", [1, 7, 255])
@pytest.mark.parametrize("shape", [(1, 1), (20, 33)])
def test_the_kernel_dithers_as_sierra_lite(each_kernel, shape, colours):
    if native.is_off():
        pytest.skip("Pillow has another method")
    rng = np.random.default_rng(0)
    palette = rng.integers(0, 256, (colours, 3), np.uint8)
    dither = Dither(palette)
    for picture in rng.integers(0, 256, (2, *shape, 3), np.uint8):
        assert np.array_equal(
            dither(list(np.moveaxis(picture, -1, 0))), sierra_lite(picture, palette.astype(int))
        )


def test_an_area_keeps_its_mean_colour(each_kernel):
    palette = (np.indices((3, 3, 3)).reshape(3, -1).T * 127).astype(np.uint8)
    picture = clips.texture(1, 64, 64)[0] // 2 + 40
    shown = palette[Dither(palette)(list(np.moveaxis(picture, -1, 0)))]
    assert np.abs((shown - picture.astype(float)).reshape(4, 16, 4, 16, 3).mean(axis=(1, 3))).max() < 4
