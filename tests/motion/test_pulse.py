"""Pulses on a tempo, on listed beats and on a song's."""

import numpy as np
import pytest

import qvideo
from qvideo.motion.without_clip import angles_of
from tests import clips, songs

PULSE = {"schedule": "pulse", "release": 0.1}
DRIFTING = 0.3 + np.r_[0, np.cumsum(np.linspace(0.56, 0.44, 21))]


def peaks(values, fps=100):
    """Return the times of the frames that rise."""
    return np.flatnonzero(np.diff(values, prepend=0) > 0.3) / fps


def red(frames=400, beats=None, **keys):
    return angles_of(frames, preset=PULSE | keys, fps=100, beats=beats)[:, 0]


@pytest.fixture(scope="module")
def song(tmp_path_factory):
    return songs.write(tmp_path_factory.mktemp("song") / "song.wav", songs.clicks(DRIFTING, 11.2))


def test_nothing_pulses_before_the_first_beat():
    values = red(delay=1.2, attack=0.1)
    assert np.abs(values[:111]).max() < 1e-9 and values[[115, 120, 170]] == pytest.approx([0.5, 1, 1])


@pytest.mark.parametrize(
    ("every", "steady", "listed"),
    [
        (2, [0.5, 1.5], [0.5, 1.4]),
        (4, [0.5], [0.5]),
        (0.5, np.arange(0.5, 2, 0.25), np.r_[0.5:1.1:0.25, 1.2:1.9:0.2]),
    ],
)
def test_every_few_beats(tmp_path, every, steady, listed):
    (tmp_path / "beats.txt").write_text("1.4\n0.1\n0.5\n1\n1.8\n")
    assert peaks(red(200, every=every, delay=0.5)) == pytest.approx(steady)
    assert peaks(red(200, tmp_path / "beats.txt", every=every, delay=0.53)) == pytest.approx(listed)


def test_auto_follows_a_drifting_song_and_so_do_its_printed_beats(song, tmp_path):
    found = angles_of(1100, preset=PULSE | {"bpm": "auto"}, fps=100, audio=song)
    assert peaks(found[:, 0]) == pytest.approx(DRIFTING, abs=0.025)
    done = clips.cli("beats", song)
    assert float(done.stderr.split()[0]) == pytest.approx(120, abs=2) and "BPM" in done.stderr
    (tmp_path / "beats.txt").write_text(done.stdout)
    assert np.array_equal(found, angles_of(1100, preset=PULSE, fps=100, beats=tmp_path / "beats.txt"))


def test_cuts_and_spans_hit_the_beats_of_the_full_render(song, tmp_path, render):
    path = tmp_path / "in.mkv"
    clips.ffmpeg("-f lavfi -i color=s=16x16:r=25:d=11 -i", song, "-c:v ffv1 -c:a flac", path)
    look = PULSE | {"bpm": "auto", "every": 4, "fade_in": 0, "fade_out": 0}

    def angles(**options):
        return np.array(render(path, preset=look, flashes="off", **options).metrics["angles"]["red"])

    whole = angles()
    assert peaks(whole, 25) == pytest.approx(DRIFTING[::4], abs=0.06)
    assert angles(start=3, end=7) == pytest.approx(whole[75:175], abs=1e-6)
    assert angles(between="3-7")[75:175] == pytest.approx(whole[75:175], abs=1e-6)
    assert angles(audio=song, audio_start=3, start=1, duration=4) == pytest.approx(whole[75:175], abs=1e-6)


@pytest.mark.parametrize("look", [PULSE | {"bpm": "auto"}, {"schedule": "audio", "band": "all"}])
def test_a_look_follows_a_sound_that_repeats(tmp_path, render, look):
    song, path = songs.write(tmp_path / "a.wav", songs.clicks(np.arange(0.2, 4, 0.5), 4)), tmp_path / "in.mkv"
    clips.ffmpeg("-f lavfi -i color=s=16x16:r=25:d=4 -i", song, "-c:v ffv1 -c:a flac", path)
    angles = render(path, preset=look, repeat=True, duration=12, flashes="off").metrics["angles"]["red"]
    assert np.ptp(angles[100:200]) > 0.4 and angles[200:] == pytest.approx(angles[100:200], abs=1e-3)


@pytest.mark.parametrize(
    ("sound_seconds", "listed", "start", "wanted"),
    [
        (2, [0.2, 1.2], 0, [0.2, 1.2, 2.2, 3.2, 4.2]),
        (2, [0.2, 1.2], 0.4, [0.8, 2.4, 4]),
        (3, [0.2, 1.2, 2.6], 0, [0.2, 1.2, 2.2, 3.2, 4.2]),  # the sound outlasts the picture
        (2, [0.2, 1.2, 2.6, 4.4], 0, [0.2, 1.2, 2.6, 4.4]),  # written for the whole output
    ],
)
def test_listed_beats_repeat_with_the_sound(tmp_path, render, sound_seconds, listed, start, wanted):
    path, beats = tmp_path / "in.mkv", tmp_path / "beats.txt"
    clips.ffmpeg(f"-f lavfi -i color=s=16x16:r=25:d=2 -f lavfi -i sine=d={sound_seconds} -c:v ffv1", path)
    beats.write_text("\n".join(map(str, listed)))
    result = render(path, preset=PULSE, beats=beats, repeat=True, start=start, duration=5, flashes="off")
    assert peaks(np.array(result.metrics["angles"]["red"]), 25) == pytest.approx(wanted)


def test_sound_with_no_beat_gets_a_message(tmp_path, render, lossless):
    tone = songs.write(tmp_path / "tone.wav", 0.3 * np.sin(np.arange(8 * songs.RATE) * 0.17))
    with pytest.raises(qvideo.InputError, match=r"tone\.wav: no steady beat .* --set bpm=120"):
        render(lossless[0], preset="heartbeat", set={"bpm": "auto"}, audio=tone)
    with pytest.raises(qvideo.InputError, match=r"in\.mkv: has no sound track.*--audio"):
        render(lossless[0], preset="heartbeat", set={"bpm": "auto"})
