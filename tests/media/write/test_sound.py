"""Sound that cannot simply be copied. It is counted in raw samples: timestamps would hide its faults."""

import struct

import numpy as np
import pytest
from scipy import signal

from tests import clips
from tests.clips import H264, ffmpeg, streams

RISING = "aevalsrc='0.5*sin(2*PI*300*(1+floor(t))*t)':s=48000"  # 300 Hz, and 300 more with each second


def raw_samples(path):
    return np.frombuffer(ffmpeg("-i", path, "-map 0:a:0 -ac 1 -ar 48000 -f f32le -").stdout, np.float32)


def pitches(samples, *seconds):
    return [10 * np.abs(np.fft.rfft(samples[round(at * 48000) :][:4800])).argmax() for at in seconds]


def edited_clip(path, codec, edits):
    """Write a clip with an edit list.

    Each edit is a start and a length in seconds; a start of None is empty.
    """
    ffmpeg(
        f"-f lavfi -i testsrc2=s=32x32:d=4 -f lavfi -i {RISING}:d=4 {H264} -g 25 -bf 0 -c:a {codec}",
        "-movie_timescale 1000",
        path,
    )
    data = bytearray(path.read_bytes())
    moov = offset = data.rindex(b"moov")
    for rate in (12800, 48000):
        trak, edts, offset = (data.index(kind, offset + 1) for kind in (b"trak", b"edts", b"elst"))
        (lead,) = struct.unpack_from(">i", data, offset + 16)
        entries = [
            struct.pack(
                ">IiI", round(length * 1000), -1 if start is None else lead + round(start * rate), 65536
            )
            for start, length in edits
        ]
        data[offset + 8 : offset + 24] = struct.pack(">I", len(edits)) + b"".join(entries)
        for start in (moov, trak, edts, offset):
            struct.pack_into(
                ">I", data, start - 4, int.from_bytes(data[start - 4 : start]) + 12 * len(edits) - 12
            )
    path.write_bytes(data)
    return path


@pytest.mark.parametrize("suffix", [".mov", ".mkv", ".mp4"])
@pytest.mark.parametrize("codec", ["aac", "pcm_s16le"])
def test_what_an_edit_list_cut_stays_cut(tmp_path, render, codec, suffix):
    result = render(edited_clip(tmp_path / "in.mov", codec, [(0, 1), (2.4, 1.2)]), suffix, flashes="off")
    samples = raw_samples(result.output)
    assert len(samples) / 48000 == pytest.approx(2.2, abs=0.04) and len(clips.times(result.output)) == 55
    assert pitches(samples, 0.85, 1.05, 1.45, 1.7) == [300, 900, 900, 1200]
    assert len(result.notices) == ((codec, suffix) == ("pcm_s16le", ".mp4"))


def test_a_trimmed_end_stays_cut(tmp_path, render):
    samples = raw_samples(render(edited_clip(tmp_path / "in.mov", "aac", [(1.2, 1)]), ".mp4").output)
    assert len(samples) / 48000 == pytest.approx(1, abs=0.05) and pitches(samples, 0.05, 0.85) == [600, 900]


def layout_switching_clip(path, codec, *, resets=False):
    """Write a clip that goes from stereo to 5.1 and to stereo at another rate, as around advertisements."""
    pieces = []
    for number, options in enumerate(("-ac 2", "-ac 6", "-ac 2 -ar 32000")):
        offset = 0 if resets else 1.92 * number
        length = 1.92 if codec == "ac3" else 1.88  # AAC's encoder adds to it
        source = "-f lavfi -i testsrc2=s=32x32:d=1.92"
        source += f" -f lavfi -i sine={300 * number + 300}:r=48000:d={length}"
        pieces.append(
            ffmpeg(
                source, f"{H264} -bf 0 -c:a {codec} {options} -output_ts_offset {1 + offset} -f mpegts -"
            ).stdout
        )
    path.write_bytes(b"".join(pieces))
    return path


@pytest.mark.parametrize(
    ("codec", "suffix", "resets"),
    [("ac3", ".mp4", False), ("ac3", ".mkv", False), ("aac", ".mp4", False), ("ac3", ".webm", True)],
)
def test_a_change_of_layout_adds_no_silence(tmp_path, render, codec, suffix, resets):
    result = render(layout_switching_clip(tmp_path / "in.ts", codec, resets=resets), suffix)
    samples = raw_samples(result.output)
    assert (
        len(samples) / 48000 == pytest.approx(5.76, abs=0.1) and "5.1" in streams(result.output, "Audio")[0]
    )
    assert pitches(samples, 0.1, 1.7, 2.05, 3.6, 4, 5.5) == [300, 300, 600, 600, 900, 900]
    assert any("changes its channels" in notice for notice in result.notices)


@pytest.mark.parametrize(("start", "wanted"), [(1.4, [300, 600]), (4.2, [900, 900]), (0.9, [300, 300])])
def test_a_cut_near_a_change_of_layout(tmp_path, render, start, wanted):
    samples = raw_samples(
        render(layout_switching_clip(tmp_path / "in.ts", "ac3"), ".mp4", start=start, duration=1).output
    )
    assert len(samples) / 48000 == pytest.approx(1, abs=0.04) and pitches(samples, 0.05, 0.8) == wanted


def test_a_gap_is_filled_where_players_would_close_it(tmp_path, render):
    path = tmp_path / "in.mkv"
    ffmpeg(
        f"-f lavfi -i testsrc2=s=32x32:d=3 -f lavfi -i {RISING}:d=3 {H264} -c:a aac",
        "-bsf:a noise=drop='between(n,47,90)'",
        path,
    )
    assert pitches(raw_samples(render(path, ".mp4").output), 0.5, 2.5) == [300, 900]


@pytest.mark.parametrize(("suffix", "codec"), [(".mp4", "aac"), (".mkv", "mp3")])
def test_mp3_at_a_low_rate(tmp_path, render, monkeypatch, suffix, codec):
    monkeypatch.setattr(
        "qvideo.media.write.mux._fix_failing_tracks", lambda *_: pytest.fail("it was found late")
    )
    output = render(clips.moving(tmp_path / "in.flv", sound="-c:a libmp3lame -ar 11025"), suffix).output
    assert streams(output, "Audio")[0].startswith(codec) and pitches(raw_samples(output), 1) == [440]


def test_a_song_that_outlasts_the_picture(tmp_path, render):
    clip, song = clips.moving(tmp_path / "in.gif", "", seconds=1), tmp_path / "song.mp3"
    ffmpeg("-f lavfi -i sine=d=5", song)
    (notice,) = render(clip, ".mp4", flashes="off", audio=song).notices
    assert "the last 4.0 s of the sound of song.mp3" in notice
    assert "last 2.0 s" in render(clip, ".mp4", flashes="off", audio=song, duration=3).notices[0]
    assert not render(clip, ".mp4", flashes="off", audio=song, duration=0.5).notices


def test_a_still_lasts_as_long_as_a_song_whose_header_guesses(tmp_path, render):
    song, still = tmp_path / "song.mp3", clips.write(tmp_path / "in.png", clips.texture(1), "")
    ffmpeg("-f lavfi -i aevalsrc='random(0)*lt(t,2)':d=8 -q:a 0 -write_xing 0", song)
    assert clips.duration(song) < 6
    result = render(still, ".mp4", flashes="off", audio=song)
    assert len(clips.times(result.output)) / 25 == pytest.approx(8, abs=0.1) and not result.notices


def test_a_cut_is_no_news(tmp_path, render):
    path = clips.moving(tmp_path / "in.mp4", sound="-c:a aac")
    assert not render(path, ".mp4", flashes="off", start=0.5).notices
    assert not render(path, ".mkv", flashes="off", duration=1).notices


def test_sound_that_does_not_decode_is_told(tmp_path, render):
    path = clips.moving(
        tmp_path / "in.mkv", seconds=3, sound="-c:a aac -bsf:a noise=amount='between(n,43,64)'"
    )
    result = render(path, ".webm")
    assert any("does not decode at 0:0" in notice for notice in result.notices)
    assert len(raw_samples(result.output)) / 48000 == pytest.approx(3, abs=0.06)


@pytest.fixture
def cover(tmp_path):
    return clips.write(tmp_path / "cover.png", clips.texture(1), "")


def packet_hashes(path):
    """Return a hash of each packet of the first sound track."""
    rows = ffmpeg("-i", path, "-map 0:a:0 -c copy -f framemd5 -").stdout.decode().splitlines()
    return [row.split(",")[5] for row in rows if row[0] != "#"]


def click_song(path, options=""):
    ffmpeg("-f lavfi -i aevalsrc='0.9*sin(6000*t)*between(t,1.2,1.23)':s=44100:d=2.01", options, path)
    return path


@pytest.mark.parametrize(
    ("name", "suffix"),
    [("a.m4a", ".mp4"), ("a.m4a", ".mkv"), ("a.mp3", ".mov"), ("a.mp3", ".mkv"), ("a.opus", ".webm")],
)
@pytest.mark.parametrize("picture", ["still", "repeated", "longer"])
def test_a_song_that_needs_no_cut_is_copied(tmp_path, render, cover, name, suffix, picture):
    song = click_song(tmp_path / name)
    clip = clips.moving(tmp_path / "in.mp4", seconds=3 if picture == "longer" else 1)
    source = cover if picture == "still" else clip
    result = render(source, suffix, audio=song, repeat=picture == "repeated", flashes="off")
    assert packet_hashes(result.output) == packet_hashes(song) and not result.notices
    assert clips.click_time(result.output) - clips.times(result.output)[0] == pytest.approx(1.2, abs=0.003)


@pytest.mark.parametrize(
    ("cut", "length", "click"), [({"duration": 1.96}, 1.96, 1.2), ({"audio_start": 0.5}, 1.51, 0.7)]
)
def test_a_song_that_needs_a_cut_is_cut(tmp_path, render, cover, cut, length, click):
    output = render(cover, ".mp4", audio=click_song(tmp_path / "a.m4a"), **cut).output
    assert len(raw_samples(output)) / 48000 == pytest.approx(length, abs=0.025)
    assert clips.click_time(output) == pytest.approx(click, abs=0.003)


@pytest.mark.parametrize(("name", "cut"), [("a.wav", {}), ("a.flac", {}), ("a.flac", {"duration": 2})])
def test_a_lossless_song_stays_so_in_a_mov(tmp_path, render, cover, name, cut):
    song = click_song(tmp_path / name, "-ar 48000")
    assert np.array_equal(
        raw_samples(render(cover, ".mov", audio=song, **cut).output)[:96000], raw_samples(song)[:96000]
    )


@pytest.mark.parametrize(
    ("name", "options", "rate"),
    [
        ("in.avi", "-c:a libmp3lame", 44100),
        ("in.mp4", "-c:a libmp3lame", 44100),
        ("in.mp4", "-c:a aac -ar 96000", 48000),
        ("in.mov", "-c:a pcm_s24le -ar 88200", 48000),
        ("in.mkv", "-c:a flac -ar 192000", 48000),
    ],
)
def test_an_mp4_has_aac_at_48_khz_or_less(tmp_path, render, cover, name, options, rate):
    path = clips.moving(tmp_path / name, seconds=0.4, sound=options)
    own, as_song = render(path, ".mp4", flashes="off"), render(cover, ".mp4", audio=path, flashes="off")
    assert "encoded as aac" in own.notices[0]
    for result in (own, as_song):
        (line,) = streams(result.output, "Audio")
        assert line.startswith("aac (LC)") and f" {rate} Hz" in line
        assert pitches(raw_samples(result.output), 0.2) == [440]


def limited_master(seconds):
    """Return bass under bright noise, driven hard into a ceiling of 0.966."""
    rng, time = np.random.default_rng(0), np.arange(44100 * seconds) / 44100
    noise = signal.lfilter([1], [1, -0.5], rng.normal(0, 0.3, (3, len(time))))
    return np.clip(1.1 * np.sin(2 * np.pi * 55 * time) + noise[0] + 0.3 * noise[1:], -0.966, 0.966).T


def held_bass(seconds):
    return np.tile(0.95 * np.sin(2 * np.pi * 50 * np.arange(44100 * seconds) / 44100), (2, 1)).T


@pytest.mark.parametrize(
    ("parts", "most_peak"),
    [([limited_master], 1.15), ([held_bass], 1.0), ([held_bass, limited_master], None)],
)
def test_a_loud_master_keeps_its_level_and_its_peaks(tmp_path, render, cover, parts, most_peak):
    """The level comes first, if no coder keeps both."""
    master, song = np.concatenate([part(1) for part in parts]).astype(np.float32), tmp_path / "song.wav"
    ffmpeg("-f f32le -ar 44100 -ac 2 -i -", song, data=master.tobytes())
    output = render(cover, ".mp4", audio=song, flashes="off").output
    got = np.frombuffer(ffmpeg("-i", output, "-map 0:a -f f32le -").stdout, np.float32)[: master.size]
    decibels = [10 * np.log10(np.square(one).reshape(-1, 4410).mean(axis=1)) for one in (got, master)]
    assert np.abs(decibels[0] - decibels[1]).max() < 0.7
    assert most_peak is None or np.abs(got).max() < most_peak
