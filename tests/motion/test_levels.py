"""`strength` and `mix` on schedules: each frame is that of the constant which the schedule has there."""

import numpy as np
import pytest

import qvideo
from qvideo.look.presets import load_look
from qvideo.look.schedules import KINDS
from qvideo.motion.clock import Clock
from qvideo.motion.curves import curves_of
from tests import clips

FRAMES = clips.texture(5)
RISING = {"schedule": "keyframes", "ease": "linear", "keys": [[0, 0], ["100%", 1]]}
LOOK = {"offset": [12, 0, -12], "zoom": 1.3, "twist": 40, "shift": 0.05, "colour": 50, "clear": 0.1}


@pytest.mark.parametrize("key", ["strength", "mix"])
def test_a_keyframed_level_equals_its_constants(key):
    drawn = qvideo.apply(FRAMES, preset=LOOK | {key: RISING})
    assert np.array_equal(drawn[0], FRAMES[0])
    for frame, level in enumerate(np.linspace(0, 1, len(FRAMES))):
        assert np.array_equal(drawn[frame], qvideo.apply(FRAMES, preset=LOOK | {key: level})[frame])


@pytest.mark.parametrize("kind", sorted(KINDS.keys() - {"audio", "keyframes", "linear"}))
def test_strength_multiplies_by_any_schedule(kind):
    schedule, clock = {"schedule": kind, "offset": 0.5, "amplitude": 0.4}, Clock.steady(40, 25)
    level = curves_of(load_look({"red": schedule}), clock).angles[:, 0]
    curves = curves_of(load_look(LOOK | {"strength": schedule, "mix": schedule}), clock)
    assert np.ptp(level) > 0.1 and curves.angles[:, 0] == pytest.approx(12 * level)
    assert curves.stretch[:, 0, 0] == pytest.approx(1.3**level) and curves.extras.mix == pytest.approx(level)


def test_a_loop_closes_with_a_level_that_does_not_repeat():
    look = load_look({"offset": 20, "loop": True, "strength": RISING, "mix": RISING})
    curves = curves_of(look, Clock.steady(200, 25))
    for values in (curves.angles[:, 0], curves.extras.mix):
        assert abs(values[-1] - values[0]) < 0.01 * np.ptp(values)


def test_a_constant_level_is_stored_as_a_number():
    table = load_look("drift", {"strength": "50%", "mix": RISING}).as_table()
    assert table["strength"] == 0.5 and load_look(table).as_table() == table


def test_a_mix_beyond_one_says_how_to_mend_it():
    with pytest.raises(qvideo.OptionError, match=r"'mix' is 2 at frame 0.*offset = 0"):
        qvideo.apply(FRAMES, preset="drift", set={"mix.schedule": "pulse"})
