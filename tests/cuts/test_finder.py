"""What counts as a cut, and what does not."""

import tracemalloc
from fractions import Fraction

import numpy as np
import pytest

from qvideo.cuts.finder import CutFinder
from qvideo.media.timeline import steady_timeline
from tests.cuts.edits import cuts_in, edit, pan, shot

TREATMENTS = {
    "plain": lambda frames: frames,
    "dark": lambda frames: frames / 8,
    "grey": lambda frames: frames[..., :1].repeat(3, axis=-1),
    "letterboxed": lambda frames: np.pad(frames[:, 9:-9], [(0, 0), (9, 9), (0, 0), (0, 0)]),
}
LIGHTS = {
    "white": lambda frames: 255,
    "washed out": lambda frames: frames + 130,
    "brighter": lambda frames: frames * 1.7,
    "black": lambda frames: 0,
}


@pytest.mark.parametrize("treatment", TREATMENTS)
def test_it_finds_long_shots_and_those_of_a_few_frames(treatment):
    assert cuts_in(TREATMENTS[treatment](edit(12, 4, 5, 4, 12))) == [12, 16, 21, 25]


def test_it_finds_shots_of_two_and_three_frames():
    assert cuts_in(edit(12, 2, 3, 12)) == [12, 14, 17]


@pytest.mark.parametrize("repeats", [2, 3])
def test_repeated_frames_make_no_cuts(repeats):
    frames = np.concatenate([pan(seed, [3] * 8) for seed in (0, 1)])
    assert cuts_in(frames.repeat(repeats, axis=0)) == [8 * repeats]


def test_a_quick_run_of_stills_has_a_cut_before_each():
    assert cuts_in(edit(1, 1, 1, 1).repeat(3, axis=0)) == [3, 6, 9]


def test_a_short_cutaway_is_a_shot():
    frames = shot(0, 24)
    frames[10:13] = shot(1, 3)
    assert cuts_in(frames) == [10, 13]


def test_plain_colours_are_shots():
    cards = np.array([[200, 0, 0], [0, 0, 200]], float).repeat(12, axis=0)
    assert cuts_in(np.broadcast_to(cards[:, None, None], shot(0, 24).shape)) == [12]


@pytest.mark.parametrize("speeds", [[4, 12, 20, 24, 20, 12, 4], [16] * 6, [2]])
def test_a_fast_pan_or_a_jolt_is_no_cut(speeds):
    assert cuts_in(pan(0, [0] * 8 + speeds + [0] * 8)) == []


@pytest.mark.parametrize("light", LIGHTS)
@pytest.mark.parametrize("flashes", [[10], [10, 11, 12, 13], [8, 10, 12, 14, 16], [8, 9, 12, 13, 16, 17]])
def test_a_flash_or_a_strobe_is_no_cut(light, flashes):
    frames = pan(0, [0.5] * 28)
    frames[flashes] = LIGHTS[light](frames[flashes])
    assert cuts_in(frames) == []


def test_a_flash_in_a_pan_is_no_cut():
    frames = pan(0, [3] * 24)
    frames[10:13] += 130
    assert cuts_in(frames) == []


def test_a_flash_is_measured_in_seconds():
    frames = pan(0, [0] * 60)
    frames[20:32] = 255
    assert cuts_in(frames, rate=60) == [] and cuts_in(frames, rate=25) == [20, 32]


@pytest.mark.parametrize("count", [1, 3])
def test_white_frames_between_two_shots_make_one_cut(count):
    frames = edit(12, 12)
    frames[12 : 12 + count] = 255
    assert cuts_in(frames) == [12]


def test_a_frame_that_mixes_two_shots_makes_one_cut():
    frames = edit(12, 12)
    frames[12] = (frames[11] + frames[12]) / 2
    assert cuts_in(frames) == [12]


def test_a_fade_or_a_black_frame_at_either_end_is_no_cut():
    faded = shot(0, 40) * np.linspace(-0.5, 1.5, 40).clip(0, 1)[:, None, None, None]
    framed = shot(0, 20)
    framed[[0, -1]] = 0
    assert cuts_in(faded) == cuts_in(faded[::-1]) == cuts_in(framed) == []


def test_a_picture_that_follows_a_fade_to_black_starts_a_shot():
    frames = edit(20, 12)
    frames[:20] *= np.linspace(2, -0.25, 20).clip(0, 1)[:, None, None, None]
    assert cuts_in(frames) == [20]


def test_the_cuts_are_the_same_from_any_start_and_in_either_direction():
    frames = edit(25, 3, 12, 25)
    frames[[10, 11, 40, 41]] = 255
    for first, last in [(0, 65), (11, 26), (41, 60)]:
        expected = [cut for cut in (25, 28, 40) if first < cut < last]
        assert cuts_in(frames, range(first, last)) == cuts_in(frames, range(first, last)[::-1]) == expected


def test_few_thumbnails_are_kept():
    count, one = 1000, np.zeros((3, 32, 32), np.float32)
    finder = CutFinder(steady_timeline(count, Fraction(25)), range(count))
    tracemalloc.start()
    try:
        assert not any(is_cut for _, is_cut in finder.along((one.copy() for _ in range(count)), np.asarray))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 50 * one.nbytes
