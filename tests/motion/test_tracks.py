"""The tracks that give each channel a value: twist, shift and zoom."""

from dataclasses import replace

import numpy as np
import pytest

from qvideo import OptionError
from qvideo.look.changes import parse_change
from qvideo.look.presets import load_look
from qvideo.look.schedules import KINDS
from qvideo.motion.clock import Clock
from qvideo.motion.curves import curves_of

CLOCK = Clock.steady(50, 25)


def curves(changes, clock=CLOCK, preset=None):
    return curves_of(load_look(preset, changes), clock)


def typed(*texts):
    return curves(dict(map(parse_change, texts)))


def test_what_an_artist_types():
    assert typed("twist=40").extras.twist[7].tolist() == [40, 40, 40]
    assert typed("twist=10°,20°,30°", "twist.radius=50%").extras.twist[7].tolist() == [10, 20, 30]
    assert typed("shift=1%,0,−1%", "shift.direction=90").extras.shift[7].tolist() == [0.01, 0, -0.01]
    zoomed = typed("zoom=1.5,1.2,0.9")
    assert zoomed.stretch[7] == pytest.approx(1.2 * np.eye(2))
    assert zoomed.extras.ratios[7] == pytest.approx([1.25, 1, 0.75])


@pytest.mark.parametrize("track", ["twist", "shift"])
@pytest.mark.parametrize("kind", KINDS)
def test_each_takes_every_schedule_as_the_angles_do(track, kind):
    table = {"schedule": kind, "offset": [0.1, 0.2, 0.3], "speed": 0.01}
    table |= {
        "keyframes": {"keys": [[0, 1], [1, -1]]},
        "noise": {"seed": [4, 5, 6]},
        "audio": {"band": "mids"},
    }.get(kind, {})
    clock = replace(CLOCK, sound=lambda: {"mids": np.linspace(0, 1, 1000)})
    both = curves(table | {track: table, "strength": -2, "fade_in": 0.5, "pace": 1.5}, clock)
    assert np.ptp(both.angles) > 0 and getattr(both.extras, track) == pytest.approx(both.angles)


def test_a_twist_unwinds_to_nothing_where_an_angle_would_stop_at_a_whole_turn():
    twist = curves({"twist": [350, 720, -400], "fade_out": 1}).extras.twist
    assert twist[0].tolist() == [350, 720, -400] and not twist[-1].any()


def test_a_loop_leads_each_back():
    rising = {"speed": [0.01, 0.02, 0.03]}
    extras = curves({"twist": {"speed": 20}, "shift": rising, "zoom": rising, "loop": True}).extras
    for values in (extras.twist, extras.shift, extras.ratios):
        assert np.abs(values[-1] - values[0]).max() < 0.02 * np.ptp(values)


def test_they_have_a_value_for_each_frame_of_a_span():
    look = {"twist": 40, "shift": 0.1, "zoom": [1.2, 1, 1]}
    extras = curves(look, replace(CLOCK, spans=(range(10, 20),))).extras
    for values, rest in ((extras.twist, 0), (extras.shift, 0), (extras.ratios, 1)):
        assert np.flatnonzero(values[:, 0] != rest).tolist() == list(range(10))


@pytest.mark.parametrize("ending", [{"fade_out": 1}, {"loop": True}])
def test_under_a_spectrum_the_channels_end_on_one_turn(ending):
    """The last frame would otherwise be a smear of a whole turn, next to a clean picture."""
    look = {"speed": [4, 15, 28]} | ending
    assert np.ptp(curves(look).angles[-1]) > 300
    assert np.ptp(curves(look | {"spectrum": 1}).angles[-1]) < 30


def test_a_key_may_count_from_the_end():
    angles = curves({"schedule": "keyframes", "ease": "linear", "keys": [[-0.2, 0], ["100%", 50]]}).angles
    assert angles[-7:, 0] == pytest.approx([0, 0, 10, 20, 30, 40, 50])


def test_lists_are_stored_and_read_back():
    table = load_look(None, {"zoom": [1.2, 1.1, 1], "twist": 5}).as_table()
    assert (table["zoom"]["offset"], table["twist"]["offset"]) == ([1.2, 1.1, 1], 5)
    assert load_look(table).as_table() == table


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"twist": [1, 2]}, "'twist' must be one value, or three"),
        (
            {"shift.amplitude": [1, 2], "shift.schedule": "sine"},
            "'shift.amplitude' must be one value, or three",
        ),
        ({"twist": [1, "much", 2]}, "'twist' must be a number of degrees"),
        ({"stretch": [1, 2, 3]}, "'stretch' must be a number"),
        ({"shift": 20}, "'shift' is 20 at frame 0.*not in pixels"),
        ({"zoom": [1, 1, 0]}, "'zoom' is 0 at frame 0"),
        ({"ghosts": "lite"}, "'ghosts' cannot be.*light"),
    ],
)
def test_a_slip_is_named(changes, message):
    with pytest.raises(OptionError, match=message):
        curves(changes)
