"""The looks on offer: the first one, their groups and sliders, and what stays when one is picked."""

import numpy as np
import pytest

import qvideo
from qvideo.look.presets import PAPER_PRESETS
from tests import clips


def leading(client):
    return [one["key"] for one in client.ask("look")["panel"][0]["controls"] if one["is_leading"]]


def test_it_opens_on_a_look_with_no_flashes_and_no_black_corners(studio, tmp_path):
    sample = studio(None)
    sample.picture(0, 64)
    assert sample.status_when(lambda status: status["flashes"]["is_done"])["flashes"]["spans"] == []
    grey = studio(clips.write(tmp_path / "in.mkv", np.full((9, 24, 32, 3), 128, np.uint8)))
    assert grey.ask("look")["name"] == "lens" and abs(grey.picture(4) - 128).max() <= 1


def test_a_change_that_only_the_papers_look_takes_still_opens_that(studio, lossless):
    assert studio(lossless[0], set={"cycles": 3}).ask("look")["name"] == "sine"


def test_each_preset_is_in_one_group_and_the_papers_are_last(studio, lossless):
    groups = studio(lossless[0]).ask("look")["presets"]
    assert sorted(name for group in groups for name in group["presets"]) == qvideo.preset_names()
    assert groups[-1] == {"name": "The paper's five", "presets": list(PAPER_PRESETS)}
    assert "Yours" not in [group["name"] for group in groups]


def test_there_are_five_sliders_and_a_beat_looks_tempo_is_one(studio, lossless):
    client = studio(lossless[0])
    assert leading(client) == ["strength", "mix", "pace", "spectrum", "shutter"]
    for preset in ("heartbeat", "impact", "burst", "plaid"):
        client.tell("pick", preset=preset)
        assert leading(client) == ["strength", "bpm", "mix", "spectrum", "shutter"]
    client.set("angles.speed", 1)
    assert {"bpm", "pace"} <= set(leading(client))


def test_the_tempo_slider_moves_the_pulses_that_share_that_tempo(studio, lossless):
    pulse = {"schedule": "pulse", "amplitude": 0.1}
    client = studio(lossless[0], preset={"zoom": pulse | {"bpm": 90}, "twist": pulse | {"bpm": 45}})
    client.set("bpm", "100")
    assert [client.value(key) for key in ("bpm", "zoom.bpm", "twist.bpm")] == [100, 100, 45]


def test_the_centre_and_the_tempo_outlast_other_presets(studio, render, lossless):
    source, _ = lossless
    client = studio(source, preset="heartbeat")
    for key, value in (("centre", [0.3, 0.6]), ("bpm", 600), ("angles.delay", 0.04), ("strength", 2)):
        client.set(key, value)
    for preset in ("halo", "sine", "impact"):
        client.tell("pick", preset=preset)
        assert client.value("centre") == [0.3, 0.6] and client.value("strength") == 1
    wanted = render(source, preset="impact", set={"centre": [0.3, 0.6], "bpm": 600, "delay": 0.04})
    assert np.array_equal([client.picture(frame) for frame in range(6)], clips.read(wanted.output))


@pytest.mark.parametrize(
    ("text", "centre", "bpm"), [("", [0.3, 0.6], 96), ("centre = [1, 1]\nbpm = 70", [1, 1], 70)]
)
def test_the_artists_own_preset_keeps_what_it_states(studio, lossless, tmp_path, text, centre, bpm):
    (tmp_path / "mine.toml").write_text(f'schedule = "pulse"\n{text}\n')
    client = studio(lossless[0], preset="impact", set={"centre": [0.3, 0.6], "bpm": 96})
    client.tell("open", name="mine.toml", confirmed=True)
    assert (client.value("centre"), client.value("bpm")) == (centre, bpm)
