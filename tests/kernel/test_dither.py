import numpy as np
import pytest

from qvideo.kernel import native
from qvideo.kernel.dither import Dither


def sierra_lite(picture, palette):
    """Dither with Sierra Lite, passing on three quarters of each error."""
    h, w, _ = picture.shape
    quarters, places = np.zeros((h + 1, w + 2, 3), int), np.zeros((h, w), int)
    for y, x in np.ndindex(h, w):
        wanted = (picture[y, x] + (3 * quarters[y, x + 1] + 8) // 16).clip(0, 255)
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
    palette = (np.indices((6, 6, 6)).reshape(3, -1).T * 51).astype(np.uint8)
    picture = np.full((64, 64, 3), (70, 125, 190), np.uint8)  # 19, 23 and 14 from the nearest
    shown = palette[Dither(palette)(list(np.moveaxis(picture, -1, 0)))]
    assert np.abs((shown - picture.astype(float)).reshape(4, 16, 4, 16, 3).mean(axis=(1, 3))).max() < 7


def test_a_slight_error_does_not_build_up_into_lone_dots(each_kernel):
    if native.is_off():
        pytest.skip("Pillow passes on the whole error")
    dither = Dither(np.array([(240, 210, 240), (230, 160, 230)], np.uint8))
    assert not dither([np.full((40, 40), level, np.uint8) for level in (240, 206, 240)]).any()
