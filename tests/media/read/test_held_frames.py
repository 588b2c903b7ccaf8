"""Cuts and edit lists in a screen recording, which holds a frame for as long as nothing moves."""

import struct

import numpy as np
import pytest

import qvideo
from tests import clips
from tests.clips import STILL, ffmpeg

TIMES = np.r_[0:10, 40:50] / 10  # frame 9 is held for 3.1 s
LEVELS = 20 + 11 * np.arange(20)
CLICK = "aevalsrc='0.9*sin(6000*t)*between(t,4.2,4.23)':s=8000:d=5"  # it sounds with frame 12


def recording(path, options="-bf 0 -g 15"):
    frames = np.broadcast_to(LEVELS[:, None, None, None], (20, 32, 32, 3)).astype(np.uint8)
    ffmpeg(
        f"-f rawvideo -pix_fmt rgb24 -s 32x32 -r 10 -i - -f lavfi -i {CLICK}",
        f"-vf setpts=N+30*gt(N\\,9) -fps_mode passthrough {clips.H264} -sc_threshold 0 {options}",
        "-c:a pcm_s16le -movie_timescale 1000",
        path,
        data=frames.tobytes(),
    )
    return path


def trimmed_recording(path, start, length, *options):
    """Write a recording trimmed as in QuickTime and Photos: all packets stay, and each track has one edit."""
    data = bytearray(recording(path, *options).read_bytes())
    offset = data.rindex(b"moov")
    for rate in (10240, 8000):
        offset = data.index(b"elst", offset + 1)
        (lead,) = struct.unpack_from(">i", data, offset + 16)
        struct.pack_into(">Ii", data, offset + 12, round(length * 1000), lead + round(start * rate))
    path.write_bytes(data)
    return path


def frames_of(output):
    return np.abs(clips.read(output)[:, 0, 0, :1] - LEVELS).argmin(axis=1).tolist()


def assert_shows(result, start, length):
    """Assert that the output has the frames and sound that the recording shows from `start` for `length`."""
    wanted = np.flatnonzero((np.r_[TIMES[1:], 5] > start + 1e-6) & (start + length - 1e-6 > TIMES))
    assert frames_of(result.output) == wanted.tolist()
    assert clips.times(result.output) == pytest.approx(np.maximum(TIMES[wanted] - start, 0), abs=0.001)
    assert result.metrics["seconds"] == pytest.approx(length, abs=0.001)
    assert clips.duration(result.output) == pytest.approx(length, abs=0.011)
    assert len(clips.sound(result.output)) / 48000 == pytest.approx(length, abs=0.02)
    if start < 4.2 < start + length:
        assert clips.click_time(result.output) == pytest.approx(4.2 - start, abs=0.003)


SPANS = [(2, 2.5), (0, 2), (1.5, 1), (2, 3), (0.9, 3.1), (4, 0.5)]


@pytest.mark.parametrize("suffix", [".mp4", ".mkv"])
@pytest.mark.parametrize(("start", "length"), [*SPANS, (0.25, 4.2)])
def test_a_cut_lasts_what_was_asked_and_begins_with_what_shows(tmp_path, render, start, length, suffix):
    assert_shows(
        render(recording(tmp_path / "in.mov"), suffix, **STILL, start=start, duration=length), start, length
    )


@pytest.mark.parametrize("options", ["-bf 0 -g 15", "-bf 2 -g 4"])
@pytest.mark.parametrize(("start", "length"), [*SPANS, (0, 1.2), (0.2, 4.2)])
def test_an_edit_lists_ends_hold(tmp_path, render, start, length, options):
    assert_shows(
        render(trimmed_recording(tmp_path / "in.mov", start, length, options), ".mov", **STILL), start, length
    )


@pytest.mark.parametrize("options", [{"salvage": True}, {"segment_seconds": 0.2}])
def test_a_trimmed_start_in_every_way_of_reading(tmp_path, render, options):
    path = trimmed_recording(tmp_path / "in.mov", 2, 2.8, "-bf 2 -g 4")
    assert_shows(render(path, ".mov", **STILL, **options), 2, 2.8)
    assert_shows(render(path, ".mov", **STILL, **options, start=1, end=2.45), 3, 1.45)
    assert qvideo.measure(path)["frames"] == 9


def test_a_rate_and_a_repeat_begin_within_the_held_frame(tmp_path, render):
    path = recording(tmp_path / "in.mov")
    steady = render(path, **STILL, start=3.5, duration=1, rate=10)
    assert frames_of(steady.output) == [9] * 5 + [10, 11, 12, 13, 14]
    looped = render(path, **STILL, start=3.5, duration=3.2, repeat=True)
    assert frames_of(looped.output) == [*range(9, 20), *range(9, 20), 9]
    assert (
        clips.times(looped.output)[[11, 22]] == pytest.approx([1.5, 3]) and looped.metrics["seconds"] == 3.2
    )
    clicks = np.abs(clips.sound(looped.output)) > 0.3
    assert (clicks.argmax() / 48000, clicks[72000:].argmax() / 48000) == pytest.approx((0.7, 0.7), abs=0.003)


def test_a_last_frame_that_is_held_is_cut_too(tmp_path, render):
    result = render(trimmed_recording(tmp_path / "in.mov", 0, 3), **STILL, start=0.5, duration=1)
    assert frames_of(result.output) == [5, 6, 7, 8, 9] and result.metrics["seconds"] == 1


@pytest.mark.parametrize("rate", [25, "30000/1001"])
@pytest.mark.parametrize("name", ["in.mp4", "in.mkv"])
def test_a_cut_at_a_constant_rate_takes_whole_frames(tmp_path, render, name, rate):
    path = clips.moving(tmp_path / name, rate=rate)
    source = clips.times(path)
    wanted = np.flatnonzero((source >= 0.51) & (source < 1.02))
    output = render(path, **STILL, start=0.51, duration=0.51).output
    assert clips.times(output) == pytest.approx(source[wanted] - source[wanted[0]], abs=0.0011)
    assert np.abs(clips.read(output) - clips.read(path)[wanted]).mean() < 1
