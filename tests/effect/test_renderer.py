"""The renderer by itself: several cues, a moving centre and a matte."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import qvideo
from qvideo.effect.renderer import Renderer
from qvideo.look.presets import load_look
from qvideo.media.colour import SDR
from qvideo.media.frame import Frame, Picture
from qvideo.media.source import Source
from qvideo.motion.clock import Clock
from qvideo.motion.curves import curves_of
from qvideo.motion.geometry import motion_of
from qvideo.motion.planning import PlannedCue
from tests import clips

FRAMES = clips.texture(6)
SOURCE = Source(path=Path("in.mkv"), picture=Picture(64, 48, SDR))


def cue_of(preset, frames=6, first=0):
    look = load_look(preset)
    clock = replace(Clock.steady(len(FRAMES), 25), spans=(range(first, first + frames),))
    return PlannedCue(look, motion_of(look, curves_of(look, clock)))


def drawn(cues, source=SOURCE, matte=None):
    renderer = Renderer.of(cues, source, None, sdr=False)
    frames = [
        Frame([np.ascontiguousarray(pixels[..., k]) for k in range(3)], 8, matte=matte) for pixels in FRAMES
    ]
    return np.array([np.dstack(renderer.draw(frame, k).rgb) for k, frame in enumerate(frames)])


def test_no_cue_gives_the_source():
    assert np.array_equal(drawn([]), FRAMES)


def test_cues_that_overlap_are_renders_in_a_row():
    expected = qvideo.apply(qvideo.apply(FRAMES, preset="whirlpool"), preset="fixed-step")
    assert np.array_equal(drawn([cue_of("whirlpool"), cue_of("fixed-step")]), expected)


def test_only_the_top_cue_is_cropped():
    whole = qvideo.apply(qvideo.apply(FRAMES, preset="sine"), preset="fixed-step").astype(int)
    cropped = drawn([cue_of("sine"), cue_of("fixed-step")], replace(SOURCE, window=(24, 48)))
    assert np.abs(cropped - whole[:, :, 20:44]).max() <= 1


def test_a_cue_covers_only_its_own_frames():
    expected = FRAMES.copy()
    expected[2:5] = qvideo.apply(FRAMES[2:5], preset="sine")
    assert np.array_equal(drawn([cue_of("sine", frames=3, first=2)]), expected)


def test_a_moving_centre_draws_each_frame_as_a_fixed_one_there_would():
    cue, centres = cue_of("whirlpool"), np.linspace((0.2, 0.7), (0.8, 0.4), len(FRAMES))
    moving = drawn([replace(cue, motion=replace(cue.motion, centres=centres))])
    for k, centre in enumerate(centres):
        assert np.array_equal(moving[k], qvideo.apply(FRAMES, preset="whirlpool", set={"centre": centre})[k])


def test_a_matte_blends_the_look_with_the_source():
    matte = np.tile(np.linspace(0, 255, 64).astype(np.uint8), (48, 1))
    share = matte[..., None] / 255
    expected = share * qvideo.apply(FRAMES, preset="sine") + (1 - share) * FRAMES
    assert np.abs(drawn([cue_of("sine")], matte=matte) - expected).max() <= 0.501
