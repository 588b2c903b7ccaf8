"""How a look comes and goes."""

import numpy as np
import pytest

from qvideo.look.presets import load_look
from qvideo.motion.clock import Clock
from qvideo.motion.curves import curves_of


def curves(preset, count, **changes):
    return curves_of(load_look(preset, changes), Clock.steady(count, 25))


@pytest.mark.parametrize("strength", [1, -1])
def test_the_channels_of_a_vortex_settle_together(strength):
    for count in range(50, 800, 7):
        faded, free = (curves("vortex", count, fade_out=fade, strength=strength).angles for fade in (1, 0))
        assert np.array_equal(faded[:-26], free[:-26]) and not (faded[-1] % 360).any()
        ways = np.sign(faded[-1] - faded[-13])
        moving = ways[np.abs(faded[-1] - faded[-13]) > 5]
        assert len(set(moving)) <= 1, count


def test_none_of_them_goes_back_in_four_seconds():
    assert np.diff(curves("vortex", 100, fade_out=1).angles[-26:], axis=0).min() >= 0


def test_channels_that_are_close_stay_close():
    angles = curves(None, 50, offset=[170, 181, 190], fade_out=1).angles
    assert np.ptp(angles, axis=1).max() <= 20 and angles[-1].tolist() == [360] * 3


@pytest.mark.parametrize("fades", [{}, {"fade_in": 0, "fade_out": 0.8}])
@pytest.mark.parametrize("count", [60, 100, 250])
def test_a_loop_with_a_fade_has_no_jolt_at_its_seam(count, fades):
    result = curves("vortex", count, loop=True, **fades)
    for values in (*result.angles.T, 100 * result.stretch[:, 0, 0]):
        speeds = (np.diff(np.r_[values, values]) + 180) % 360 - 180
        assert np.abs(speeds[count - 1 : count + 1]).max() < 0.1 * np.abs(speeds).max()
