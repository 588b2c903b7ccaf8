"""`apply` takes a matte as an array."""

import numpy as np
import pytest

import qvideo
from tests import clips, mattes

FRAMES, LEVELS = clips.texture(4), clips.texture(4, seed=1)[..., 0]


@pytest.mark.parametrize(
    "matte", [LEVELS, LEVELS[0], LEVELS[:1], LEVELS.astype(">u2") * 257, LEVELS / 255, LEVELS > 128]
)
@pytest.mark.parametrize("is_inverted", [False, True])
def test_one_picture_or_one_for_each_frame(matte, is_inverted):
    share = matte[..., None] / (np.iinfo(matte.dtype).max if matte.dtype.kind == "u" else 1)
    share = 1 - share if is_inverted else share
    expected = share * qvideo.apply(FRAMES, preset="vortex") + (1 - share) * FRAMES
    found = qvideo.apply(FRAMES, preset="vortex", matte=matte, invert_matte=is_inverted)
    assert np.abs(found - expected).max() <= 0.501


def test_it_is_cut_repeated_and_scaled_with_the_frames():
    options = mattes.BLACK | {"start": 0.08, "repeat": True, "duration": 0.2, "size": (8, 16)}
    found = qvideo.apply(mattes.white(4), matte=mattes.numbered(4)[:, ::2, ::2], **options)
    assert mattes.numbers_in(found) == [2, 3, 2, 3, 2]


@pytest.mark.parametrize(
    ("matte", "message"),
    [
        (LEVELS[:3], "3 pictures for 4 frames"),
        (LEVELS[0].T, "the matte is 48×64, which is not the shape of the clip, 64×48"),
        (FRAMES, r"has the shape \(4, 48, 64, 3\)"),
        (LEVELS.astype(np.int32), "holds int32 values"),
        (LEVELS * 1.0, "matte's floats run from"),
        (LEVELS * np.nan, "matte's floats run from nan"),
        ([LEVELS[0], LEVELS[0].T], "differ in shape"),
    ],
)
def test_a_wrong_one_is_refused(matte, message):
    with pytest.raises(qvideo.OptionError, match=message):
        qvideo.apply(FRAMES, matte=matte)
