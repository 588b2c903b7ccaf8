"""A picture does not wait for work on the whole clip. It is rough at first, and then it is the render's."""

import threading

import numpy as np
import pytest

from qvideo.effect import fit
from qvideo.motion import soundtrack
from qvideo.studio import listening, paused
from tests import clips, songs
from tests.studios import Refused

FRAMES = 300


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    frames = clips.texture(1, 24, 32, blur=3).repeat(FRAMES, axis=0)
    return clips.write(tmp_path_factory.mktemp("film") / "in.mkv", frames)


@pytest.fixture
def sound_is_long(monkeypatch):
    monkeypatch.setattr(listening, "_SHORT_SECONDS", 0)


@pytest.mark.parametrize(
    ("preset", "mode"), [("whirlpool", "cover"), ("halo", "cover"), ("drift", "contain")]
)
def test_a_fit_is_estimated_from_some_frames_and_then_made_exact(
    studio, render, film, monkeypatch, preset, mode
):
    rendered = clips.read(render(film, preset=preset, fit=mode, flashes="off").output)
    client, fitted, start = studio(film, preset=preset, fit=mode), [], fit._Fit.__init__
    monkeypatch.setattr("qvideo.studio.layer._SAMPLED_FRAMES", 20)
    monkeypatch.setattr(fit._Fit, "__init__", lambda *given: fitted.append(len(given[-1])) or start(*given))
    facts, rough = client.whole_picture(100, quick=True)
    assert not facts["is_exact"] and 0 < max(fitted) < FRAMES / 5
    assert abs(rough - rendered[100]).mean() < 1.5
    assert np.array_equal(client.picture(100), rendered[100])
    facts, later = client.whole_picture(200, quick=True)
    assert facts["is_exact"] and np.array_equal(later, rendered[200])


def test_a_heavy_look_is_drawn_smaller_only_during_a_drag(studio, film, monkeypatch):
    monkeypatch.setattr(paused, "_DRAGGING_SECONDS", 0)
    monkeypatch.setattr(paused, "_SMALLEST_SIDE", 16)
    client = studio(film)
    shown = [client.whole_picture(9, 32, quick=True, dragging=is_on)[0] for is_on in (False, True, False)]
    assert [(facts["width"], facts["is_exact"]) for facts in shown] == [(32, True), (16, False), (32, True)]


@pytest.mark.usefixtures("sound_is_long")
@pytest.mark.parametrize(
    ("preset", "changes", "analysis"),
    [("impact", {}, "beats"), ("heartbeat", {"every": "bar"}, "places"), ("equalizer", {}, "levels")],
)
def test_a_look_rests_until_a_long_sound_is_analysed(
    studio, render, film, tmp_path, monkeypatch, preset, changes, analysis
):
    song = songs.write(tmp_path / "song.wav", songs.clicks(np.arange(0.2, 12, 0.6), 12))
    options = {"preset": preset, "audio": str(song), "set": changes}
    rendered = clips.read(render(film, **options | {"set": changes | {"strength": 2}}, flashes="off").output)
    source = clips.read(film)[0]
    hit = int(abs(rendered - source).mean(axis=(1, 2, 3)).argmax())
    going, analyse = threading.Event(), getattr(soundtrack.Soundtrack, analysis)
    monkeypatch.setattr(soundtrack.Soundtrack, analysis, lambda *given: (going.wait(30), analyse(*given))[1])

    client = studio(film, **options)
    assert np.array_equal(client.picture(hit), source)
    waiting = client.set("strength", 2)
    assert "listening" in waiting["advice"][0]
    going.set()
    client.status_when(lambda status: status["version"] > waiting["version"])
    assert np.array_equal(client.picture(hit), rendered[hit]) and not client.ask("look")["advice"]


@pytest.mark.usefixtures("sound_is_long")
def test_a_long_sound_that_turns_out_to_be_silent_is_told_of(studio, film, tmp_path):
    client = studio(film, preset="equalizer", audio=str(songs.write(tmp_path / "hush.wav", np.zeros(9000))))
    client.picture(0)
    assert "hush.wav: is silent" in client.status_when(lambda status: status["fault"])["fault"]
    with pytest.raises(Refused, match="Click Open to add a song"):
        client.set("strength", 2)
    assert client.tell("pick", preset="lens") and not client.ask("status")["fault"]
