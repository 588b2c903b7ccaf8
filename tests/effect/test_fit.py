"""`cover` and `contain` under twists, shifts and smears."""

from pathlib import Path

import numpy as np
import pytest

import qvideo
from qvideo.effect.renderer import Renderer
from qvideo.look.presets import load_look
from qvideo.media.colour import SDR
from qvideo.media.frame import Picture
from qvideo.media.source import Source
from qvideo.motion.clock import Clock
from qvideo.motion.curves import curves_of
from qvideo.motion.geometry import motion_of
from qvideo.motion.planning import PlannedCue

FLAT = np.full((5, 48, 64, 3), 200, np.uint8)
LOOKS = {
    "twist": {"twist": {"offset": [100, 200, 300], "radius": 1.5}, "centre": [0.4, 0.6]},
    "shift": {"shift": {"offset": [0.2, 0, -0.1], "direction": 60}, "offset": 10},
    "zooms": {"zoom": [1.3, 1, 0.9], "shift": 0.05},
    "spectrum": {"offset": [90, 0, -90], "spectrum": 1},
    "shutter": {"speed": 180, "shutter": 360},
}


@pytest.mark.parametrize("name", LOOKS)
def test_cover_shows_no_edge(name):
    assert (qvideo.apply(FLAT, preset=LOOKS[name], fit="cover") == 200).all()
    assert (qvideo.apply(FLAT, preset=LOOKS[name]) < 190).any()
    ramp = np.broadcast_to(np.add.outer(np.arange(48), np.arange(64))[..., None] * 2, FLAT.shape).astype(
        np.uint8
    )
    wrapped, held = (
        qvideo.apply(ramp, preset=LOOKS[name], fit="cover", edge=edge) for edge in ("wrap", "clamp")
    )
    assert np.abs(wrapped.astype(int) - held).max() <= 1


@pytest.mark.parametrize("name", LOOKS)
def test_contain_loses_nothing_and_wastes_little(name):
    """The picture's outline is taken forwards through each pose, and through some between them."""
    look = load_look(LOOKS[name], {"fit": "contain"})
    motion = motion_of(look, curves_of(look, Clock.steady(2, 25)))
    source = Source(path=Path(), picture=Picture(64, 48, SDR))
    poses = Renderer.of([PlannedCue(look, motion)], source, None, sdr=False).effects[0].poses
    if look.spectrum or look.shutter:
        poses = np.linspace(poses[0, 0], poses[-1, -1], 90)
    angle, twist, shift, zoom = poses.reshape(-1, poses.shape[-1]).T[:4, :, None]
    pivot, along = 63 * look.centre[0] - 47j * look.centre[1], np.linspace(0, 1, 50)
    outline = np.r_[64 * along, 64 * along - 48j, -48j * along, 64 - 48j * along] - (0.5 - 0.5j)
    z = (outline - pivot) * np.exp(zoom)
    z = z * np.exp(1j * np.radians(angle + twist * (1 - np.minimum(abs(z) / 40 / look.twist.radius, 1)) ** 2))
    z = z + 48 * shift * np.exp(1j * np.radians(look.shift.direction)) + pivot - (31.5 - 23.5j)
    assert 0.85 < max(abs(z.real).max() / 32, abs(z.imag).max() / 24) <= 1 + 1e-9


def test_a_shift_that_nothing_contains():
    with pytest.raises(qvideo.OptionError, match=r"'shift' moves its centre out of the frame.*--fit crop"):
        qvideo.apply(FLAT, preset={"shift": 0.7}, fit="contain")
