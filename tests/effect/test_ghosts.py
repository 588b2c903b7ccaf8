"""Alpha, where the channels part."""

import numpy as np
import pytest

import qvideo
from tests import clips, formulas

SPLIT = {"shift": [-0.5, 0, 0.5]}  # 16 pixels


def title(colour):
    frames = np.zeros((1, 32, 64, 4), np.uint8)
    frames[:, 12:20, 28:36] = colour
    return frames


@pytest.mark.parametrize(
    ("ghosts", "colour", "alphas"),
    [
        ("solid", (255, 0, 0, 255), [255, 255, 255]),
        ("light", (255, 0, 0, 255), [255, 0, 0]),
        ("light", (200, 100, 50, 128), [128, 64, 32]),
        ("light", (0, 0, 0, 200), [200, 200, 200]),
    ],
)
def test_each_copy_has_its_alpha(each_kernel, ghosts, colour, alphas):
    copies = qvideo.apply(title(colour), preset=SPLIT | {"ghosts": ghosts})[0, 16, [16, 32, 48]]
    assert copies[:, 3].tolist() == alphas
    over_black = copies[:, :3] * (copies[:, 3:] / 255)
    assert over_black == pytest.approx(np.diag(colour[:3]) * (colour[3] / 255), abs=1)


def test_light_ghosts_follow_the_colour_turn():
    copies = qvideo.apply(title((255, 0, 0, 255)), preset=SPLIT | {"ghosts": "light", "colour": 120})
    assert copies[0, 16, [16, 32, 48], 3].tolist() == [0, 255, 0]


def test_where_the_channels_lie_together_light_ghosts_change_nothing():
    frames = clips.texture(1, channels=4)
    light, solid = (
        qvideo.apply(frames, angles=(90, 90, 90), set={"ghosts": one}) for one in ("light", "solid")
    )
    assert np.array_equal(light, solid)


@pytest.mark.parametrize("ghosts", ["solid", "light"])
def test_a_smear_over_black_is_that_of_the_opaque_title(each_kernel, ghosts):
    frames, look = title((255, 160, 40, 255)), SPLIT | {"spectrum": 1, "ghosts": ghosts}
    result = qvideo.apply(frames, preset=look)
    over_black = result[..., :3] * (result[..., 3:] / 255)
    assert np.abs(over_black - qvideo.apply(frames[..., :3], preset=look)).max() < 1.6


def test_a_black_titles_smear_is_the_plain_mean_of_its_alpha():
    frames = title((0, 0, 0, 255))
    wanted = formulas.rendered(frames[0][..., [3] * 3], SPLIT, spectrum=1, light=formulas.PLAIN).max(axis=2)
    assert np.abs(qvideo.apply(frames, preset=SPLIT | {"spectrum": 1})[0, ..., 3] - wanted).max() < 5
