"""A GIF's picture."""

import numpy as np
import pytest
from scipy import ndimage

from qvideo.kernel import native
from tests import clips
from tests.clips import STILL, read

needs_kernel = pytest.mark.skipif(native.is_off(), reason="Pillow's dither is coarser")


@needs_kernel
def test_it_is_nearer_the_picture_than_ffmpegs(tmp_path, render):
    truth = render(clips.SAMPLE, preset="prism", start=1, duration=0.1, draft=True, no_audio=True).output
    small = clips.write(tmp_path / "small.mkv", read(truth)[:, ::3, ::3].astype(np.uint8))
    clips.ffmpeg("-i", small, "-lavfi split[a][b];[a]palettegen[p];[b][p]paletteuse", tmp_path / "theirs.gif")
    ours, theirs = (
        read(path) - read(small) for path in (render(small, ".gif", **STILL).output, tmp_path / "theirs.gif")
    )
    for blur in (0, 1.5):
        errors = [
            np.square(ndimage.gaussian_filter(one.astype(float), (0, blur, blur, 0))).mean()
            for one in (ours, theirs)
        ]
        assert errors[0] < errors[1]


@needs_kernel
def test_few_colours_are_kept_exactly_however_rare(tmp_path, render):
    frames = np.broadcast_to(np.arange(250, dtype=np.uint8)[:, None], (3, 400, 250, 3)).copy()
    frames[2, 7, 9] = 255, 0, 90
    result = render(clips.write(tmp_path / "in.mkv", frames), ".gif", **STILL)
    assert np.array_equal(read(result.output), frames)


@needs_kernel
def test_a_flat_area_has_no_grain(tmp_path, render):
    frames = clips.texture(2, 96, 96) // 2
    frames[:, :20] = 61, 67, 58
    got = read(render(clips.write(tmp_path / "in.mkv", frames), ".gif", **STILL).output)
    assert np.array_equal(got[:, :20], frames[:, :20])


@pytest.mark.parametrize("size", [(1, 1), (1, 40), (33, 47)])
@pytest.mark.parametrize("alpha", [0, 255])
def test_tiny_sizes_and_a_clip_that_is_wholly_clear(each_kernel, tmp_path, render, size, alpha):
    frames = np.full((2, *size, 4), (200, 92, 40, alpha), np.uint8)
    path = clips.write(tmp_path / "in.mkv", frames, "-c:v ffv1 -pix_fmt bgra")
    got = read(render(path, ".gif", **STILL).output, "rgba")
    assert np.array_equal(got[..., 3], frames[..., 3]) and (alpha == 0 or np.array_equal(got, frames))
