"""The frames and sound that `--repeat`, `--rate`, `--end` and `--audio-start` give, and their times."""

import numpy as np
import pytest

import qvideo
from tests import clips, songs
from tests.clips import STILL

QUICK = STILL | {"flashes": "off"}


def numbered_clip(path, count, options="-c:v ffv1 -pix_fmt bgr0 -g 4", rate=25):
    """Write a clip in which each frame is a grey of eight times its number."""
    return clips.write(
        path,
        np.tile(8 * np.arange(count, dtype=np.uint8)[:, None, None, None], (1, 16, 16, 3)),
        options,
        rate,
    )


def frame_numbers(result):
    return np.rint(clips.read(result.output).mean(axis=(1, 2, 3)) / 8).astype(int).tolist()


@pytest.fixture
def song(tmp_path):
    return songs.write(tmp_path / "song.wav", songs.clicks([0.3, 1.1, 1.7], 2.2))


@pytest.mark.parametrize(
    ("name", "options"), [("in.mp4", f"{clips.H264} -g 4 -bf 2"), ("in.gif", ""), ("f%02d.png", "")]
)
def test_a_loop_fills_a_song(tmp_path, render, song, name, options):
    result = render(
        numbered_clip(tmp_path / name, 10, options), repeat=True, audio=song, segment_seconds=0.3, **QUICK
    )
    assert frame_numbers(result) == [n % 10 for n in range(55)]
    assert clips.times(result.output) == pytest.approx(np.arange(55) / 25, abs=1e-3)
    assert songs.onsets(clips.sound(result.output)) == pytest.approx([0.3, 1.1, 1.7], abs=0.005)
    assert not any("left out" in notice for notice in result.notices)


@pytest.mark.parametrize("suffix", [None, ".mp4"])
def test_its_own_sound_repeats_with_it(tmp_path, render, suffix):
    path = clips.flash_and_click(tmp_path / "in.mov", f"{clips.H264} -c:a pcm_s16le", seconds=2)
    output = render(path, suffix, repeat=True, start=1, duration=3.5, **QUICK).output
    white = clips.times(output)[clips.read(output).mean(axis=(1, 2, 3)) > 128]
    assert white == pytest.approx([0.2, 1.2, 2.2, 3.2], abs=1e-3)
    assert songs.onsets(clips.sound(output)) == pytest.approx(white, abs=0.005)


def test_a_song_from_its_chorus(tmp_path, render, song):
    path = numbered_clip(tmp_path / "in.mkv", 30)
    result = render(path, audio=song, audio_start=1, start=0.2, **QUICK)
    assert frame_numbers(result) == list(range(5, 30))
    assert songs.onsets(clips.sound(result.output)) == pytest.approx([0.1, 0.7], abs=0.005)
    still = render(numbered_clip(tmp_path / "a.png", 1, ""), audio=song, audio_start=1, rate=10, **QUICK)
    assert clips.times(still.output) == pytest.approx(np.arange(12) / 10)


@pytest.mark.parametrize(
    ("options", "shown"),
    [
        ({"rate": 10}, list(range(0, 30, 3))),
        ({"rate": 60}, [n // 2 for n in range(60)]),
        ({"rate": 12}, [int(2.5 * n) for n in range(12)]),
        ({"rate": 10, "start": 0.5, "repeat": True, "end": 2}, [15, 18, 21, 24, 27] * 3),
    ],
)
def test_a_rate_shows_the_frame_of_each_moment(tmp_path, render, options, shown):
    path = numbered_clip(tmp_path / "in.mp4", 30, f"{clips.H264} -g 4 -bf 2", rate=30)
    result = render(path, ".mp4", segment_seconds=0.2, **options, **QUICK)
    assert frame_numbers(result) == shown and f" {options['rate']} fps" in clips.describe(result.output)
    assert clips.times(result.output) == pytest.approx(np.arange(len(shown)) / options["rate"], abs=1e-5)


def test_a_rate_evens_out_uneven_times_and_keeps_the_speed_of_the_look(tmp_path, render):
    path = numbered_clip(
        tmp_path / "in.mkv", 20, "-vf setpts='N+5*floor(N/10)' -fps_mode passthrough -c:v ffv1"
    )
    assert frame_numbers(render(path, rate=25, **QUICK)) == [*range(10), *[9] * 5, *range(10, 20)]
    assert frame_numbers(render(path, rate=25, duration=0.48, **QUICK)) == [*range(10), 9, 9]
    slow = render(numbered_clip(tmp_path / "even.mkv", 25), rate=5, preset="linear", flashes="off")
    assert slow.metrics["angles"]["red"] == pytest.approx([0, 5, 10, 15, 20])


def test_an_end_and_a_timecode_as_an_editor_shows_it(tmp_path, render):
    path = numbered_clip(tmp_path / "in.mov", 30, f"{clips.H264} -timecode 01:00:59;20", rate="30000/1001")
    assert frame_numbers(render(path, start="01:00:59;25", end="01:01:00;04", **QUICK)) == list(range(5, 12))
    assert frame_numbers(render(path, start="00:00:00:03", duration="00:00:00:02", **QUICK)) == [3, 4]
    assert "Left out: the timecode." in render(path, ".mov", rate=10, **QUICK).notices


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"repeat": True}, "--repeat needs a length"),
        ({"end": 1, "duration": 1}, "Give one of them"),
        ({"start": 1, "end": 0.5}, "--end is 0:00.50, and must be later"),
        ({"audio_start": 1}, "--audio-start needs --audio"),
        ({"audio": "song.wav", "audio_start": 9}, r"song\.wav: ends at 0:02\.20"),
    ],
)
def test_what_cannot_be(lossless, render, song, monkeypatch, options, words):
    monkeypatch.chdir(song.parent)
    with pytest.raises(qvideo.OptionError, match=words):
        render(lossless[0], **options)
