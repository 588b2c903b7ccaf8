"""No frame is dropped or repeated, times hold, and the sound stays with the picture."""

import struct

import numpy as np
import pytest

import qvideo
from qvideo.media.read import scan
from tests import clips
from tests.clips import H264, STILL, click_time, ffmpeg, flash_and_click, flash_time, read, times

OUTPUTS = [".mp4", ".mov", ".mkv", ".webm"]


def assert_same_frames(source, output, expected_times=None):
    assert np.abs(read(output) - read(source)).mean(axis=(1, 2, 3)).max() < 1
    assert times(output) == pytest.approx(
        times(source) if expected_times is None else expected_times, abs=0.001
    )


@pytest.mark.parametrize("suffix", OUTPUTS)
def test_a_variable_rate_keeps_its_times_and_moves_smoothly(tmp_path, render, suffix):
    uneven = (
        "-vf settb=1/9000,setpts='(N*N/300+N/50+2*gt(N,9))/TB' -fps_mode passthrough -enc_time_base 1/9000"
    )
    path = clips.moving(tmp_path / "in.mp4", f"{uneven} {H264} -bf 0", seconds=1)
    result, seconds = render(path, suffix, preset="linear"), times(path)
    assert times(result.output) == pytest.approx(seconds, abs=0.001)
    assert clips.duration(result.output) == pytest.approx(clips.duration(path), abs=0.011)
    assert result.metrics["angles"]["red"] == pytest.approx(24 * seconds / seconds[-1], abs=1e-4)


def test_a_constant_rate_in_rounded_milliseconds_counts_frames(tmp_path, render):
    result = render(clips.moving(tmp_path / "in.mkv", rate="30000/1001"), preset="linear")
    assert result.metrics["angles"]["red"] == pytest.approx(range(60), abs=1e-6)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("live.webm", "-c:v libvpx -live 1"),
        ("hidden-frames.webm", "-c:v libvpx -auto-alt-ref 1 -lag-in-frames 16"),
        ("in.ts", H264),
        ("in.flv", "-c:v flv"),
        ("in.mpg", "-c:v mpeg2video -bf 2"),
        ("in.wmv", ""),
        ("in.ogv", "-c:v libtheora -q:v 7"),
        ("in.y4m", ""),
        ("in.mxf", ""),
        ("mjpeg.avi", "-c:v mjpeg"),
        ("fragments.mp4", f"{H264} -g 10 -movflags frag_keyframe+empty_moov"),
    ],
)
def test_containers(tmp_path, render, name, options):
    path = clips.moving(tmp_path / name, options)
    assert_same_frames(path, render(path, **STILL).output, np.arange(50) / 25)


@pytest.mark.parametrize(
    ("name", "options"), [("in.avi", H264), ("in.avi", "-c:v mpeg4 -bf 2"), ("in.h264", H264)]
)
def test_frames_without_times_of_their_own(tmp_path, render, name, options):
    path = clips.moving(tmp_path / name, options, rate=20)
    assert_same_frames(path, render(path, **STILL).output, np.arange(40) / 20)


@pytest.mark.parametrize(("stamps", "fps"), [("0", None), ("0", 10), ("floor(N/2)*80", None)])
def test_repeated_times_are_spread(tmp_path, render, stamps, fps):
    path = clips.moving(
        tmp_path / "in.ivf", "-c:v libvpx -enc_time_base 1/1000 -fps_mode passthrough", seconds=0.4
    )
    data, place = bytearray(path.read_bytes()), 32
    for n in range(10):
        struct.pack_into("<q", data, place + 4, 0 if stamps == "0" else n // 2 * 80)
        place += 12 + struct.unpack_from("<I", data, place)[0]
    path.write_bytes(data)
    got = times(render(path, **STILL, fps=fps).output)
    assert len(got) == 10 and got[:9] == pytest.approx(np.arange(9) / (fps or 25))


def test_a_header_that_lies(tmp_path, render):
    path = clips.moving(tmp_path / "in.mkv")
    data = path.read_bytes()
    for milliseconds in (500.0, 9000.0):
        path.write_bytes(data.replace(struct.pack(">d", 2000.0), struct.pack(">d", milliseconds)))
        assert clips.duration(path) == milliseconds / 1000
        result = render(path, preset="log")
        assert len(times(result.output)) == 50 and result.metrics["angles"]["red"][-1] == pytest.approx(360)


@pytest.mark.parametrize("wrong", [slice(None, -1), slice(None, None, 2)])
def test_a_wrong_prediction_is_caught_and_mended(tmp_path, render, monkeypatch, wrong):
    def misread(source, monitor, *, decode, **options):
        found = real(source, monitor, decode=decode, **options)
        found.frames = found.frames if decode else sorted(found.frames)[wrong]
        return found

    path, real = clips.moving(tmp_path / "in.mp4"), scan.read_through
    monkeypatch.setattr(scan, "read_through", misread)
    assert_same_frames(path, render(path, **STILL).output)


@pytest.mark.parametrize("suffix", OUTPUTS)
@pytest.mark.parametrize(
    ("name", "options", "delay"),
    [
        ("aac.mp4", H264, 0),
        ("late.mp4", H264, 0.8),
        ("pcm.mov", f"{H264} -c:a pcm_s16le", 0),
        ("ac3.ts", f"{H264} -c:a ac3", 0.2),
        ("opus.webm", "-c:v libvpx -c:a libopus", 0),
        ("aac.mkv", f"{H264} -c:a aac", 0.4),
        ("mp3.avi", "-c:v mpeg4 -c:a libmp3lame", 0),
    ],
)
def test_the_click_stays_with_the_flash(tmp_path, render, name, options, delay, suffix):
    path = flash_and_click(tmp_path / name, options, delay=delay)
    output = render(path, suffix, **STILL).output
    assert times(output) == pytest.approx(times(path), abs=0.002)
    assert click_time(output) == pytest.approx(click_time(path), abs=0.005)


@pytest.mark.parametrize("suffix", OUTPUTS)
def test_an_edit_list_hides_the_same_picture_and_sound(tmp_path, render, suffix):
    path = tmp_path / "in.mp4"
    ffmpeg("-ss 0.52 -i", flash_and_click(tmp_path / "whole.mp4", H264), "-c copy", path)
    output = render(path, suffix, **STILL).output
    assert times(output) == pytest.approx(np.arange(62) / 25, abs=0.002)
    assert (flash_time(output), click_time(output)) == pytest.approx((0.68, 0.68), abs=0.005)


@pytest.mark.parametrize("suffix", [".mp4", ".mkv"])
def test_joined_transport_streams_play_on(tmp_path, render, suffix):
    one, path = flash_and_click(tmp_path / "one.ts", f"{H264} -c:a mp2"), tmp_path / "two.ts"
    path.write_bytes(one.read_bytes() * 2)
    output = render(path, suffix, **STILL).output
    flashes = times(output)[read(output).mean(axis=(1, 2, 3)) > 128]
    click = 3 + np.argmax(np.abs(clips.sound(output)[3 * 48000 :]) > 0.3) / 48000
    assert len(times(output)) == 150 and flashes == pytest.approx([click_time(output), click], abs=0.025)


@pytest.mark.parametrize("suffix", OUTPUTS)
@pytest.mark.parametrize(("name", "start"), [("in.mp4", 0.6), ("in.ts", 0.58), ("in.mkv", "0:40.6")])
def test_start_and_duration_cut_to_the_frame(tmp_path, render, name, start, suffix):
    at = 41.2 if isinstance(start, str) else 1.2
    path = flash_and_click(tmp_path / name, f"{H264} -g 20 -c:a aac", seconds=at + 1, at=at)
    output = render(path, suffix, **STILL, start=start, duration=1).output
    assert times(output) == pytest.approx(np.arange(25) / 25, abs=0.001)
    # The .ts file's sound starts a little before its picture, and so does its clock.
    shift = 0.04 if name == "in.ts" else 0
    assert (flash_time(output), click_time(output)) == pytest.approx((0.6 + shift,) * 2, abs=0.005)
    assert len(clips.sound(output)) / 48000 == pytest.approx(1, abs=0.025)


def test_a_cut_has_the_right_frames_and_the_whole_schedule(tmp_path, render):
    path = clips.moving(tmp_path / "in.mp4", f"{H264} -g 12")
    whole = read(render(path, **STILL).output)
    assert np.array_equal(read(render(path, **STILL, start=1.08, duration=0.4).output), whole[27:37])
    assert render(path, preset="log", start=1).metrics["angles"]["red"][-1] == pytest.approx(360)
    with pytest.raises(qvideo.OptionError, match=r"runs from 0:00\.00 to 0:02\.00"):
        render(path, start=2)
