"""Pulses that follow a sound's bars, or its beats if it has any, and the work that following takes."""

import tracemalloc
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest

import qvideo
from qvideo.look.beats_file import ListedBeats
from qvideo.look.presets import load_look
from qvideo.media.read.sound import probe_sound
from qvideo.monitor import Monitor
from qvideo.motion import bars, beats, loudness, shapes
from qvideo.motion.clock import Clock
from qvideo.motion.curves import curves_of
from qvideo.motion.pulses import pulse_notices
from qvideo.motion.shapes import evaluate
from qvideo.motion.soundtrack import Soundtrack, attach_sound
from qvideo.motion.without_clip import angles_of
from tests import clips, songs
from tests.motion.test_pulse import PULSE, peaks, red

BEATS = np.arange(0.2, 6, 0.4)
ON_BARS = PULSE | {"bpm": "auto", "every": "bar", "fade_in": 0, "fade_out": 0}


@pytest.fixture(scope="module")
def song(tmp_path_factory):
    return songs.write(tmp_path_factory.mktemp("song") / "song.wav", songs.clicks(BEATS, 6))


@pytest.fixture(scope="module")
def film(song):
    path = song.with_name("in.mkv")
    clips.ffmpeg("-f lavfi -i color=s=16x16:r=25:d=6 -i", song, "-c:v ffv1 -c:a flac", path)
    return path


@pytest.fixture
def waltz(monkeypatch):
    """Make any sound's bars three beats long, with a first beat at 0.6 s."""
    finder = Mock(side_effect=lambda _path, _track, _start, times, _: np.int64((times - 0.5) // 0.4) % 3 + 1)
    monkeypatch.setattr(bars, "places_in_bars", finder)
    return finder


def clock_with(path, frames=150):
    sound, _ = probe_sound(path)
    return attach_sound(Clock.steady(frames, 25), Soundtrack(sound, sound.origin, Monitor()), None)


def test_without_a_sound_a_bar_is_four_beats(tmp_path):
    assert peaks(red(every="bar", bpm=150, delay=0.3)) == pytest.approx([0.3, 1.9, 3.5])
    (tmp_path / "beats.txt").write_text("\n".join(map(str, BEATS)))
    assert peaks(red(beats=tmp_path / "beats.txt", every="bar")) == pytest.approx([0.2, 1.8, 3.4])
    assert peaks(red(beats=tmp_path / "beats.txt", every="bar", delay=1)) == pytest.approx([1.8, 3.4])


def test_bars_hold_through_cuts_spans_and_repeats(film, song, render, waltz):
    def hits(**options):
        angles = render(film, preset=ON_BARS, flashes="off", **options).metrics["angles"]["red"]
        return pytest.approx(peaks(np.array(angles), 25), abs=0.045)

    assert hits(start=1, end=4.5) == [0.8, 2, 3.2]
    assert hits(between="2.5-4.5") == [3, 4.2]
    assert hits(audio=song, audio_start=1, duration=3) == [0.8, 2]
    assert hits(start=4, repeat=True, audio=song, audio_start=1) == [0.8, 2, 3.2, 4.4]
    assert hits(start=4, repeat=True, duration=4) == [0.2, 1.4, 2.2, 3.4]


def test_places_come_from_the_file_or_else_the_sound_and_only_when_asked_for(song, tmp_path, waltz):
    def hits(text, **keys):
        (tmp_path / "beats.txt").write_text(text)
        angles = angles_of(300, preset=ON_BARS | keys, fps=100, audio=song, beats=tmp_path / "beats.txt")
        return pytest.approx(peaks(angles[:, 0]))

    angles_of(10, preset="heartbeat", audio=song)
    assert hits("0.2\n0.6\n1\n1.4\n1.8", every=4) == [0.2, 1.8]
    assert hits("0.2 2\n0.6 3\n1 1\n1 1\n1.4 2\n1.8 1") == [1, 1.8]
    assert not waltz.called
    assert hits("0.2\n0.6\n1\n1.4\n1.8") == [0.6, 1.8]


def test_printed_bars_give_the_render_of_the_song(song, tmp_path):
    (tmp_path / "bars.txt").write_text(clips.cli("beats", song, "--bars").stdout)
    times, places = np.loadtxt(tmp_path / "bars.txt", delimiter="\t").T
    found = clock_with(song).beats
    assert np.array_equal(times, found.times()) and np.array_equal(places, found.places())
    angles = angles_of(150, preset=ON_BARS, audio=song)
    assert angles.any() and np.array_equal(
        angles, angles_of(150, preset=ON_BARS, beats=tmp_path / "bars.txt")
    )


@pytest.mark.parametrize("preset", ["heartbeat", "impact", "burst"])
def test_the_shipped_looks_follow_the_song_unless_given_a_tempo(song, preset):
    clock = clock_with(song)

    def hits(**changes):
        pulse = load_look(preset, changes | {"zoom.attack": 0}).zoom.schedules[0]
        return pytest.approx(peaks(evaluate(replace(pulse, offset=0, amplitude=1), clock), 25), abs=0.045)

    assert hits() == BEATS and pulse_notices(load_look(preset), clock) == []
    assert hits(bpm=120) == np.arange(0, 6, 0.5)


def test_a_sound_with_no_beat_is_searched_once_and_gives_120(tmp_path, monkeypatch):
    monkeypatch.setattr(beats, "beats_in", Mock(wraps=beats.beats_in))
    clock, look = (
        clock_with(songs.write(tmp_path / "quiet.wav", np.zeros(songs.RATE))),
        load_look("heartbeat"),
    )
    steady = load_look("heartbeat", {"bpm": 120})
    for first in (0, 50, 100):
        cue = replace(clock, spans=(range(first, first + 20), range(first + 20, first + 50)))
        assert np.array_equal(curves_of(look, cue).angles, curves_of(steady, cue).angles)
    (notice,) = pulse_notices(look, clock)
    assert notice.startswith("No steady beat was found in quiet.wav, so the pulses keep to 120 BPM.")
    assert pulse_notices(steady, clock) == pulse_notices(load_look("heartbeat", {"bpm": "auto"}), clock) == []
    with pytest.raises(qvideo.InputError, match="no steady beat"):
        curves_of(load_look("heartbeat", {"bpm": "auto"}), clock)
    assert beats.beats_in.call_count == 1


def test_frames_with_no_sound_pulse_at_120():
    frames, steady = np.array(clips.texture(3)), {"bpm": 120}
    assert np.array_equal(
        qvideo.apply(frames, preset="impact"), qvideo.apply(frames, preset="impact", set=steady)
    )
    (notice,) = pulse_notices(load_look("impact"), Clock.steady(3, 25))
    assert "no sound" in notice and "120 BPM" in notice


def test_a_sound_that_cannot_be_mixed_down_still_renders(tmp_path, render):
    path, nine = tmp_path / "in.mkv", "|".join("0" * 9)
    clips.ffmpeg(f"-f lavfi -i color=s=16x16:d=0.2 -f lavfi -i aevalsrc={nine}:d=0.2 -c:a pcm_s16le", path)
    assert render(path, preset="heartbeat", no_audio=True).metrics["angles"]["red"][0] == pytest.approx(8)


def test_a_part_of_the_song_with_no_beat_gets_a_notice(song):
    (notice,) = pulse_notices(
        load_look("heartbeat"), replace(clock_with(song, 300), spans=(range(250, 300),))
    )
    assert "nothing pulses there" in notice


def test_cues_that_alternate_share_each_envelope_of_the_song(monkeypatch):
    monkeypatch.setattr(shapes, "Envelope", Mock(wraps=loudness.Envelope))
    monkeypatch.setattr(loudness, "sliding_window_view", Mock(wraps=loudness.sliding_window_view))
    levels = dict.fromkeys(loudness.BANDS, np.random.default_rng(0).random(1000))
    clock = replace(Clock.steady(200, 25), sound=lambda: levels)
    looks = [load_look("equalizer", {"release": 0.1 + number / 100}) for number in range(20)]
    for cue, look in enumerate(looks * 2):
        frames = range(5 * cue, 5 * cue + 5)
        _, own = next(replace(clock, spans=(frames,)).pieces())
        for channel in look.channels:
            assert evaluate(channel, own) == pytest.approx(evaluate(channel, clock)[frames])
    assert shapes.Envelope.call_count == loudness.sliding_window_view.call_count == 60


def test_one_more_cue_makes_no_array_as_long_as_the_song():
    count = 30_000
    listed = ListedBeats(np.arange(count, dtype=float).tolist(), [1, 2] * (count // 2))
    levels = dict.fromkeys(loudness.BANDS, np.ones(count))
    clock = replace(attach_sound(Clock.steady(count, 25), None, listed), sound=lambda: levels)
    tracks = {"zoom": {"schedule": "audio", "contrast": 1}, "twist": {"schedule": "pulse", "every": "bar"}}
    look = load_look(PULSE | tracks | {"loop": True, "every": 0.5})

    def plan(frames):
        cue = replace(clock, spans=(frames,))
        pulse_notices(look, cue)
        for _, own in cue.pieces():
            for schedule in look.schedules:
                evaluate(schedule, own.with_loop_point(), loop=True)

    plan(range(40))
    tracemalloc.start()
    plan(range(2000, 2040))
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak_bytes < count
