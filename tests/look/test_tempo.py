"""A look has one tempo and one first beat, and a file of format 1 keeps its own meaning."""

import pytest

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


@pytest.mark.parametrize("bpm", [96, "auto"])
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
