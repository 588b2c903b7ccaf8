"""A constant rate comes out exact, and a variable one as it is."""

import re
from fractions import Fraction

import av
import numpy as np
import pytest

from tests import clips
from tests.clips import H264, ffmpeg

SMALL = {"size": "32x32"}


def frame_lengths(path):
    """Return the set of frame lengths in the file, as exact fractions of a second."""
    with av.open(str(path)) as container:
        packets = sorted((packet.pts, packet.duration) for packet in container.demux(video=0) if packet.size)
        unit = Fraction(str(container.streams.video[0].time_base))
    return {int(step) * unit for step in np.diff([*(pts for pts, _ in packets), sum(packets[-1])])}


@pytest.mark.parametrize("rate", ["24000/1001", "24", "30000/1001", "30", "60000/1001", "60", "7", "35/2"])
@pytest.mark.parametrize(
    ("name", "options"), [("in.mkv", H264), ("in.flv", H264), ("in.webm", "-c:v libvpx")]
)
def test_milliseconds_become_the_exact_rate(tmp_path, render, name, options, rate):
    path = clips.moving(tmp_path / name, options, seconds=1.5, rate=rate, **SMALL)
    output = render(path, ".mp4").output
    assert frame_lengths(output) == {1 / Fraction(rate)}
    assert clips.times(output) == pytest.approx(clips.times(path), abs=0.0011)


@pytest.mark.parametrize("rate", ["30", "30000/1001"])
def test_three_frames_are_enough(tmp_path, render, rate):
    assert frame_lengths(
        render(clips.moving(tmp_path / "in.mkv", seconds=0.1, rate=rate), ".mp4").output
    ) == {1 / Fraction(rate)}


def test_through_a_remux_a_cut_and_segments(tmp_path, render):
    path = clips.moving(
        tmp_path / "in.mkv", f"{H264} -g 15", seconds=4, rate="60000/1001", sound="-c:a aac", **SMALL
    )
    ffmpeg("-i", path, "-c copy", tmp_path / "in.mp4")
    for source in (path, tmp_path / "in.mp4"):
        assert frame_lengths(render(source, ".mov", start=0.3, segment_seconds=1).output) == {
            Fraction(1001, 60000)
        }
    data = render(path, ".mkv", segment_seconds=1).output.read_bytes()
    nanoseconds = int.from_bytes(re.search(rb"\x23\xe3\x83\x83(...)", data, re.DOTALL)[1])
    assert nanoseconds == pytest.approx(1e9 * 1001 / 60000, abs=2)


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("jitter.mkv", "N/30+0.004*sin(N)"),
        ("dropped.mkv", "(N+gt(N,20))/30"),
        ("slowing.mkv", "N/30+N*N/200000"),
        ("phone.mp4", "N/30+0.0003*sin(N)"),
    ],
)
def test_a_variable_rate_stays(tmp_path, render, name, times):
    timing = f"-vf settb=1/90000,setpts='({times})/TB' -fps_mode passthrough -enc_time_base 1/90000"
    path = clips.moving(tmp_path / name, f"{H264} {timing}", rate=30, **SMALL)
    assert clips.times(render(path, ".mp4").output) == pytest.approx(clips.times(path), abs=2e-5)


def test_soft_telecine_comes_out_as_film(tmp_path, render):
    """The flags are set as a DVD's are: two fields, then three."""
    raw = clips.moving(tmp_path / "in.m2v", "-c:v mpeg2video -flags +ildct", rate="30000/1001")
    data = bytearray(raw.read_bytes())
    for number, found in enumerate(re.finditer(rb"\0\0\x01\xb5[\x80-\x8f]", bytes(data))):
        top_first, repeat = [(0x80, 2), (0, 0), (0, 2), (0x80, 0)][number % 4]
        data[found.start() + 7] = data[found.start() + 7] & 0x7D | top_first | repeat
        data[found.start() + 8] |= 0x80
    raw.write_bytes(data)
    for name in ("in.vob", "in.mkv", "in.ts"):
        ffmpeg("-fflags +genpts -i", raw, "-c copy", tmp_path / name)
        assert np.ptp(np.diff(clips.times(tmp_path / name))) > 0.015
    for name in ("in.vob", "in.mkv", "in.ts", "in.m2v"):
        output = render(tmp_path / name, ".mp4").output
        assert frame_lengths(output) == {Fraction(1001, 24000)} and len(clips.times(output)) == 60
