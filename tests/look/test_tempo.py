"""A look has one tempo and one first beat, and a file of format 1 keeps its own meaning."""

import pytest

from qvideo.errors import OptionError
from qvideo.look.presets import load_look
from tests.clips import ROOT

TEXT = """\
schedule = "pulse"
bpm = 90
delay = 1
zoom = { schedule = "pulse" }
colour = { schedule = "pulse", bpm = 30 }
"""


def tempos(look):
    return [(schedule.bpm, schedule.delay) for schedule in look.schedules if schedule.name == "pulse"]


@pytest.mark.parametrize("bpm", [96, "auto", "auto or 96.5"])
def test_one_change_reaches_every_pulse(bpm):
    assert tempos(load_look("heartbeat", {"bpm": bpm, "delay": 0.2})) == [(bpm, 0.2)] * 4


@pytest.mark.parametrize(
    ("version", "tracks"),
    [
        ("format_version = 2\n", [(90, 1), (30, 1)]),
        ("format_version = 1\n", [(120, 0), (30, 0)]),
        ("", [(120, 0), (30, 0)]),
    ],
)
def test_by_the_version_of_the_file(tmp_path, version, tracks):
    (tmp_path / "mine.toml").write_text(version + TEXT)
    assert tempos(load_look(tmp_path / "mine.toml")) == [(90, 1)] * 3 + tracks


def test_the_first_heartbeat_keeps_the_tempo_of_its_zoom():
    look = load_look(ROOT / "tests/released/59b0055/presets/heartbeat.toml", {"bpm": 96})
    assert tempos(look) == [(96, 0)] * 3 + [(120, 0)]


def test_the_tempo_is_the_looks_when_its_channels_do_not_pulse():
    assert tempos(load_look("heartbeat", {"schedule": "sine", "bpm": 96})) == [(96, 0)]
    assert tempos(load_look({"bpm": 70, "green": {"schedule": "pulse"}})) == [(70, 0)]


@pytest.mark.parametrize(
    ("preset", "changes"),
    [("plaid", {"weave": 0.5}), ("impact", {"zoom": 1.2}), ("impact", {"zoom.schedule": "sine"})],
)
def test_the_tempo_goes_with_the_last_pulse_unless_it_was_typed(preset, changes):
    assert tempos(load_look(preset, changes)) == []
    with pytest.raises(OptionError, match="'bpm' means nothing"):
        load_look(preset, changes | {"bpm": 96})


@pytest.mark.parametrize("table", ["weave", "zoom", "green"])
def test_a_mistyped_pulse_is_named_and_not_its_tempo(table):
    with pytest.raises(OptionError, match=rf"'{table}\.schedule' cannot be 'pluse'.*'pulse'"):
        load_look({"bpm": 96, table: {"schedule": "pluse"}})


def intervals(preset, **changes):
    return [schedule.every for schedule in load_look(preset, changes).schedules if schedule.name == "pulse"]


@pytest.mark.parametrize("preset", ["heartbeat", "impact", "burst", "plaid"])
def test_every_pulse_of_a_shipped_look_goes_to_the_bar(preset):
    assert set(intervals(preset, every="Bar")) == {"bar"}
    look = load_look(preset, {"every": "bar"})
    assert load_look(look.as_table()).schedules == look.schedules


def test_a_number_of_beats_is_shared_only_if_the_angles_do_not_pulse():
    assert intervals("heartbeat", every=2) == [2, 2, 2, 1]
    assert set(intervals("impact", every=2)) == {2}
    assert intervals("heartbeat", every="bar", zoom={"every": 2}) == ["bar", "bar", "bar", 2]


@pytest.mark.parametrize(("every", "kept"), [(2, 1), ("bar", "bar")])
def test_a_track_keeps_its_interval_when_the_angles_stop_pulsing(every, kept):
    preset = {"schedule": "pulse", "every": every, "zoom": {"schedule": "pulse"}}
    assert intervals(preset, schedule="sine") == [kept]


@pytest.mark.parametrize("typed", ["auto or 90", " Auto  OR 90.0 bpm", "auto-or-90", "auto or 90,0"])
def test_a_tempo_to_fall_back_on_has_one_spelling(typed):
    pulse = load_look("heartbeat", {"bpm": typed}).red
    assert (pulse.bpm, pulse.steady_bpm) == ("auto or 90", 90)


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [("bpm", "auto or 0", "from 0.01"), ("bpm", "auto or", "auto or 120"), ("every", "bars", '"bar"')],
)
def test_a_wrong_tempo_names_the_words_that_work(key, value, words):
    with pytest.raises(OptionError, match=f"'{key}' .*{words}"):
        load_look("heartbeat", {key: value})
