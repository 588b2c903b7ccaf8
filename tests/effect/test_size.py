"""`--size`: the picture scaled, and a window on the whole effect."""

import numpy as np
import pytest

import qvideo
from tests import clips
from tests.clips import STILL


@pytest.mark.parametrize(
    ("source", "size", "expected"),
    [
        ("96x56", 48, (28, 48)),
        ("54x96", "192", (192, 108)),
        ("96x54", "36x64", (64, 36)),
        ("64x64", (40, 10), (10, 40)),
    ],
)
def test_it_is_ffmpegs_scale_and_crop(tmp_path, render, source, size, expected):
    width, height = map(int, source.split("x"))
    path = clips.write(
        tmp_path / "in.mp4", clips.texture(2, height, width, blur=6), f"{clips.H264} -pix_fmt yuv444p"
    )
    shown = clips.read(render(path, size=size, **STILL).output)
    rows, columns = expected
    filled = f"format=gbrp,scale={columns}:{rows}:force_original_aspect_ratio=increase,crop={columns}:{rows}"
    assert shown.shape[1:3] == expected and np.abs(shown - clips.read(path, filters=filled)).mean() < 2.5


def test_wide_pixels_become_square(tmp_path, render):
    path = clips.moving(tmp_path / "in.mp4", f"-vf setsar=2 {clips.H264}", seconds=0.08, size="48x48")
    assert "64x32 [SAR 1:1" in clips.describe(render(path, ".mp4", size=64, **STILL).output)


@pytest.mark.parametrize(
    "options", [{"angles": (80, 0, -10)}, {"preset": "vortex", "set": {"mix": 0.5, "centre": [0.3, 0.6]}}]
)
def test_a_crop_is_the_middle_of_the_whole_effect(lossless, render, each_kernel, options):
    whole, crop = render(lossless[0], **options), render(lossless[0], size="20x48", **options)
    shown = clips.read(crop.output)
    assert np.abs(shown - clips.read(whole.output)[:, :, 22:42]).max() <= 1
    for side, frames in (("source", lossless[1][:, :, 22:42]), ("output", shown)):
        assert crop.metrics[side]["cc"] == pytest.approx(clips.definition_metrics(frames)[1], abs=1e-6)


def test_cover_zooms_no_more_than_the_crop_needs():
    frames = clips.texture(1, 40, 80)
    look = {"angles": (90, 90, 90), "size": (20, 40)}
    assert np.array_equal(qvideo.apply(frames, fit="cover", **look), qvideo.apply(frames, **look))
    white = np.full_like(frames, 255)
    assert qvideo.apply(white, angles=(30, 45, 60), size=(20, 40), fit="cover").min() == 255


def test_a_scaled_title_has_no_fringe(tmp_path, render):
    title = np.zeros((1, 32, 32, 4), np.uint8)
    title[..., 1], title[:, 9:22, 9:22] = 255, (255, 0, 0, 255)  # red, on clear green
    shown = clips.read(
        render(clips.write(tmp_path / "in.mkv", title, "-c:v ffv1"), size=20, **STILL).output, "rgba"
    )
    assert len(np.unique(shown[..., 3])) > 2 and shown[..., 1].max() == 0


def test_flashes_are_those_of_the_part_that_is_shown(tmp_path, render):
    frames = np.zeros((30, 36, 96, 3), np.uint8)
    frames[::2, :, :30] = 255
    path = clips.write(tmp_path / "in.mkv", frames)
    assert render(path, **STILL).metrics["output"]["flashes"]["wcag"]
    cropped = render(path, size="20x36", flashes="calm", **STILL).metrics
    assert not cropped["source"]["flashes"]["wcag"] and not cropped["output"]["flashes"]["wcag"]
    (notice,) = render(path, size="20x36", flashes="calm", set={"zoom": 0.3}, **STILL).notices
    assert "calmed: strength" in notice  # zoomed out, it would show the strobe


@pytest.mark.parametrize("size", [0, "480p", "10x20x30", 20_000, 1.5])
def test_a_wrong_size(size):
    with pytest.raises(qvideo.OptionError, match="--size must be the longer side"):
        qvideo.rotate("in.mp4", size=size)
