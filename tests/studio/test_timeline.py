"""The sound, the beats, the curves, the keys and the flashes."""

import numpy as np
import pytest

from qvideo.studio import flash_check
from tests import clips, songs, strobes

BEATS = np.arange(0.25, 12, 0.5)


@pytest.fixture(scope="module")
def song(tmp_path_factory):
    return songs.write(tmp_path_factory.mktemp("song") / "song.wav", songs.clicks(BEATS, 12))


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    return clips.write(
        tmp_path_factory.mktemp("film") / "in.mkv", clips.texture(1, 16, 16).repeat(101, axis=0)
    )


def heard(client, start, seconds):
    data = b"".join(client.fetch("sound", **{"from": start + second})[1] for second in range(seconds))
    return np.frombuffer(data, "<i2").reshape(-1, 2) / 32_768


def marks(client):
    return client.ask("curves", group="red", begin=0, end=9, columns=200)


def first_click(samples):
    return np.argmax(abs(samples[:, 0]) > 0.2) / 48_000


@pytest.mark.parametrize(("delay", "options"), [(0, {}), (1, {}), (0, {"start": "0.52"})])
def test_the_sound_is_in_step_with_the_frames_in_every_round(studio, tmp_path, delay, options):
    source = clips.flash_and_click(tmp_path / "in.mkv", "-c:v ffv1 -c:a flac", seconds=2, delay=delay)
    client = studio(source, angles="0,0,0", **options)
    times = client.ask("clip")["times"]
    at = 1.2 - float(options.get("start", 0))
    assert client.picture(int(np.argmin(abs(np.array(times) - at)))).min() > 200
    assert first_click(heard(client, 0, 2)) == pytest.approx(at, abs=0.002)
    assert first_click(heard(client, times[-1] - 0.1, 2)) == pytest.approx(at + 0.1, abs=0.002)


def test_a_repeated_clip_repeats_its_sound(studio, tmp_path):
    source = clips.flash_and_click(tmp_path / "in.mkv", "-c:v ffv1 -c:a flac", seconds=2)
    assert first_click(heard(studio(source, repeat=True, duration="5"), 2, 2)) == pytest.approx(
        1.2, abs=0.002
    )


def test_the_waveform_and_the_beats_are_the_songs(studio, film, song):
    client = studio(film, audio=str(song), audio_start="2.1")
    client.picture(0)
    client.status_when(lambda status: status["has_beats"])
    peaks = client.ask("waveform", begin=1, end=3, columns=20)
    assert np.flatnonzero(np.array(peaks) > 0.2).tolist() == [1, 6, 11, 16]
    assert marks(client)["beats"] == pytest.approx(np.arange(0.15, 4, 0.5), abs=0.02)


def test_the_marks_are_the_beats_that_the_selected_cue_uses(studio, film, song):
    cues = [{"preset": "heartbeat"}, {"between": "1-3.5", "preset": "impact", "set": {"bpm": 150}}]
    client = studio(film, audio=str(song), cues=cues)
    client.picture(0)
    client.status_when(lambda status: status["has_beats"])
    followed = marks(client)
    assert followed["beats"] == pytest.approx(BEATS[:8], abs=0.02)
    assert 0 < len(followed["bars"]) < 4 and set(followed["bars"]) < set(followed["beats"])
    client.tell("select", cue=1)
    assert marks(client)["beats"] == pytest.approx([0.25, 0.75, *np.arange(1, 3.5, 0.4), 3.75], abs=0.02)
    assert {1, 2.6} <= set(marks(client)["bars"])

    silent = studio(film, preset="heartbeat")
    assert marks(silent)["bars"] == [0, 2, 4] and "keep to 120 BPM" in silent.ask("look")["advice"][0]


def test_a_clip_without_sound_has_none_to_play(studio, film):
    assert studio(film).ask("clip")["sample_rate"] is None


def test_the_curves_are_the_angles_and_keep_their_peaks_when_thinned(studio, film):
    client = studio(film, preset="heartbeat", set={"bpm": 60, "attack": 0})
    (times, red), _, (_, blue) = client.ask("curves", group="red", begin=0, end=9, columns=200)["angles"]
    assert red == pytest.approx(8 * np.exp(-(np.round(times, 6) % 1) / 0.16), abs=0.001)
    assert blue == pytest.approx(-np.array(red))
    (few_times, few), *_ = client.ask("curves", group="red", begin=0, end=9, columns=10)["angles"]
    assert len(few) < 30 and [time for time, value in zip(few_times, few, strict=True) if value == 8] == [
        0,
        1,
        2,
        3,
        4,
    ]


@pytest.mark.parametrize("kept_bytes", [10**9, 50_000])
def test_the_flashing_spans_are_the_renders_and_follow_the_look(
    studio, render, tmp_path, monkeypatch, kept_bytes
):
    monkeypatch.setattr(flash_check, "_KEPT_BYTES", kept_bytes)
    source = clips.write(tmp_path / "in.mkv", strobes.bars(100))
    options = {"preset": "linear", "set": {"speed": 40}, "between": ["1-3"]}
    wanted = render(source, **options).metrics["output"]["flashes"]["wcag"]
    client = studio(source, **options)
    client.picture(0)

    def found():
        return client.status_when(lambda status: status["flashes"]["is_done"])["flashes"]["spans"]

    assert wanted and found() == wanted
    client.set("pace", 0.01)
    assert found() == []
