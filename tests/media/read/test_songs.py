"""A file that is given as --audio: whole, cut off, or with timestamps that jitter."""

import numpy as np
import pytest

import qvideo
from qvideo.media.read.sound import first_sound, samples
from qvideo.monitor import Monitor
from qvideo.motion.without_clip import angles_of
from tests import clips, songs
from tests.clips import ffmpeg

NOISE = "-f lavfi -i anoisesrc=d=4:r=44100:a=0.3:seed=1"
FORMATS = [
    *((f"a.{ending}", "") for ending in ("wav", "aiff", "caf", "w64", "flac", "mp3", "ogg", "wma", "mka")),
    ("a.m4a", "-movflags faststart"),
    ("a.wav", "-rf64 always"),
]


@pytest.fixture
def cover(tmp_path):
    return clips.write(tmp_path / "cover.png", clips.texture(1, 16, 16), "")


def cut_off(path, size):
    path.write_bytes(path.read_bytes()[:size])
    return path


@pytest.mark.parametrize(("name", "options"), FORMATS)
def test_a_cut_off_song_is_damaged_and_can_be_salvaged(tmp_path, render, cover, name, options):
    song = tmp_path / name
    ffmpeg(NOISE, options, song)
    whole = render(cover, audio=song, flashes="off")
    assert len(clips.times(whole.output)) / 25 == pytest.approx(4, abs=0.1)
    assert not [notice for notice in whole.notices if "cut off" in notice]

    cut_off(song, song.stat().st_size * 2 // 3)
    for length in ({}, {"duration": 0.2}):
        with pytest.raises(qvideo.DamagedError, match=rf"{name}: is cut off at 0:0[12].*--salvage"):
            render(cover, audio=song, **length)
    result = render(cover, audio=song, salvage=True, flashes="off")
    length = len(clips.times(result.output)) / 25
    assert 1.9 < length < 2.8 and len(clips.sound(result.output)) / 48000 == pytest.approx(length, abs=0.15)
    assert f"{name}, which is cut off at 0:0" in result.notices[0]


@pytest.mark.parametrize("format", ["wav", "flac", "mp3", "caf", "adts"])
def test_a_song_that_states_no_length_is_whole(tmp_path, render, cover, format):
    song = tmp_path / "song"
    song.write_bytes(ffmpeg(NOISE, f"-f {format} -").stdout)
    output = render(cover, audio=song, flashes="off").output
    assert len(clips.times(output)) / 25 == pytest.approx(4, abs=0.1)


@pytest.mark.parametrize(
    ("name", "options", "last_word", "more"),
    [
        ("a.wav", "", b"data", 8),
        ("a.m4a", "-movflags faststart", b"mdat", 4),
        ("a.flac", "", b"fLaC", 8200),
        ("a.mp3", "", b"Info", 150),
    ],
)
@pytest.mark.parametrize("salvage", [False, True])
def test_a_song_that_is_only_a_header(tmp_path, render, cover, name, options, last_word, more, salvage):
    song = tmp_path / name
    ffmpeg(NOISE, options, song)
    cut_off(song, song.read_bytes().index(last_word) + more)
    with pytest.raises(qvideo.DamagedError, match=f"{name}: .*cut off") as error:
        render(cover, audio=song, salvage=salvage)
    assert "--audio-start" not in str(error.value)


def test_every_command_knows_a_cut_off_song(tmp_path, lossless):
    song = songs.write(tmp_path / "song.wav", songs.clicks(np.arange(0.2, 16, 0.5), 16))
    cut_off(song, song.stat().st_size // 2)
    for work in (
        lambda: qvideo.run_batch(lossless[0], tmp_path / "out", audio=song),
        lambda: qvideo.preview(lossless[0], audio=song),
        lambda: angles_of(5, audio=song),
    ):
        with pytest.raises(qvideo.DamagedError, match=r"song\.wav: is cut off at 0:08"):
            work()
    refused, salvaged = clips.cli("beats", song), clips.cli("beats", song, "--salvage")
    assert refused.returncode == 1 and "cut off" in refused.stderr and "cut off" in salvaged.stderr
    assert len(salvaged.stdout.split()) == 16


def test_a_wma_whose_timestamps_jitter_is_unbroken_from_the_start(tmp_path, render, cover):
    song = tmp_path / "song.wma"
    ffmpeg(NOISE, "-ac 2 -bsf:a setts=ts=TS+40*between(N\\,30\\,50)", song)
    decoded = np.frombuffer(ffmpeg("-i", song, "-f f32le -").stdout, np.float32)[::2]
    output = render(cover, ".mkv", audio=song, flashes="off").output
    got = np.frombuffer(ffmpeg("-i", output, "-map 0:a -f f32le -").stdout, np.float32)[::2]
    assert len(got) > 3.8 * 44100 and got == pytest.approx(decoded[: len(got)], abs=1e-4)

    track, zero = first_sound(song)  # a look hears it in the same place
    heard = np.hstack(list(samples(song, track.index, zero, None, 44100, Monitor())))[0]
    assert heard[: len(got)] == pytest.approx(got, abs=1e-4)
