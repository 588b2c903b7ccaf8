"""A broken input is never passed off as whole, and an input never reaches the network."""

import re
import socket

import av
import numpy as np
import pytest

import qvideo
from tests import clips
from tests.clips import H264, STILL

HEVC = "-c:v libx265 -preset ultrafast -x265-params log-level=none:keyint=25"


def time_in_error(error):
    return float(re.search(r"at 0:([\d.]+)\. ", str(error.value))[1])


def packet_at(path, number):
    with av.open(str(path)) as container:
        packet = [packet for packet in container.demux(video=0) if packet.size][number]
        return packet.pos, packet.size


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("in.mp4", f"{H264} -movflags faststart"),
        ("fragments.mp4", f"{H264} -g 10 -movflags frag_keyframe+empty_moov"),
        ("in.mkv", H264),
        ("live.webm", "-c:v libvpx -live 1"),
        ("in.ts", H264),
        ("in.avi", "-c:v mpeg4"),
        ("in.flv", H264),
        ("in.ivf", "-c:v libvpx"),
        ("in.gif", ""),
        ("in.y4m", ""),
        ("in.wmv", ""),
        ("in.mxf", ""),
        ("in.ogv", "-c:v libtheora"),
    ],
)
def test_a_cut_off_file(tmp_path, render, name, options):
    path = clips.moving(tmp_path / name, options, seconds=4)
    whole = clips.read(render(path, **STILL).output)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2 + 7])
    with pytest.raises(qvideo.DamagedError, match=f"{name}: is (cut off|damaged) at .*--salvage") as error:
        render(path)
    result = render(path, **STILL, salvage=True)
    saved = clips.read(result.output)
    assert 30 < len(saved) < 65 and time_in_error(error) == pytest.approx(len(saved) / 25, abs=0.3)
    assert np.array_equal(saved[:-5], whole[: len(saved) - 5]) and "missing" in result.notices[0]


def test_a_cut_between_two_packets(tmp_path, render):
    path = clips.moving(tmp_path / "in.mp4", f"{H264} -movflags faststart")
    path.write_bytes(path.read_bytes()[: packet_at(path, 49)[0]])
    with pytest.raises(qvideo.DamagedError, match="cut off"):
        render(path)


def test_an_mp4_without_its_index(tmp_path, render):
    path = clips.moving(tmp_path / "in.mp4")
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(qvideo.DamagedError, match="cut off"):
        render(path, salvage=True)


TO_DAMAGE = [
    ("in.mp4", f"{H264} -g 25"),
    ("in.mkv", f"{H264} -g 25"),
    ("in.ts", f"{H264} -g 25"),
    ("in.avi", "-c:v mpeg4 -q:v 2"),
    ("prores.mov", "-c:v prores_ks"),
]


@pytest.mark.parametrize(
    ("name", "options", "whole_packets"),
    [
        *((*clip, whole_packets) for clip in TO_DAMAGE for whole_packets in (False, True)),
        ("hevc.mp4", HEVC, True),  # noise within an HEVC slice can be valid HEVC
    ],
)
def test_damage_in_the_middle(tmp_path, render, name, options, whole_packets):
    path = clips.moving(tmp_path / name, options, seconds=4, size="192x128")
    (offset, size), data = packet_at(path, 50), bytearray(path.read_bytes())
    length = 4 * size if whole_packets else size // 2
    data[offset + size // 4 : offset + size // 4 + length] = np.random.default_rng(0).bytes(length)
    path.write_bytes(data)
    with pytest.raises(qvideo.DamagedError, match="is damaged") as error:
        render(path)
    assert time_in_error(error) == pytest.approx(2, abs=0.3) and clips.names(tmp_path) == [name]
    result = render(path, salvage=True)
    assert re.search(r"missing or damaged at 0:0[12]", result.notices[0])
    assert clips.times(result.output)[-1] == pytest.approx(3.96, abs=0.2 if "avi" in name else 0.001)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("in.mp4", H264),
        ("hvc1.mp4", f"{HEVC} -tag:v hvc1"),
        ("deep.mov", f"{HEVC} -pix_fmt yuv420p10le"),
        ("hevc.mkv", HEVC),
        ("hevc.ts", HEVC),
        ("in.avi", "-c:v mjpeg"),
        ("in.webm", "-c:v libvpx-vp9 -deadline realtime"),
    ],
)
def test_salvage_changes_nothing_in_a_whole_file(tmp_path, render, name, options):
    path = clips.moving(tmp_path / name, options)
    usual, salvaged = render(path, preset="fringe"), render(path, preset="fringe", salvage=True)
    assert np.array_equal(clips.read(salvaged.output), clips.read(usual.output))
    assert np.array_equal(clips.times(salvaged.output), clips.times(usual.output)) and not salvaged.notices


def test_a_recording_that_begins_between_keyframes_is_whole(tmp_path, render):
    path = clips.moving(tmp_path / "in.ts", f"{H264} -g 25 -sc_threshold 0", seconds=3)
    path.write_bytes(path.read_bytes()[packet_at(path, 10)[0] // 188 * 188 :])
    result = render(path, flashes="off")
    assert len(clips.times(result.output)) == 50 and not result.notices


@pytest.mark.parametrize(("name", "options"), [("in.h264", H264), ("in.hevc", HEVC)])
def test_a_decoders_warning_is_not_damage(tmp_path, render, name, options):
    path = clips.moving(tmp_path / name, options)
    header = b"\x06" if name == "in.h264" else b"\x4e\x01"
    offset, data = packet_at(path, 10)[0], path.read_bytes()
    path.write_bytes(
        data[:offset] + b"\0\0\0\1" + header + b"\x05\xf0short\x80" + data[offset:]
    )  # a cut-short SEI
    assert re.search(r"SEI|NALU", clips.ffmpeg("-v warning -i", path, "-f null -").stderr.decode())
    assert len(clips.times(render(path).output)) == 50


@pytest.mark.parametrize("name", ["in.mp4", "in.mkv", "in.avi"])
def test_bytes_after_the_end_are_not_damage(tmp_path, render, name):
    path = clips.moving(tmp_path / name)
    path.write_bytes(path.read_bytes() + b"a camera's own trailer" * 9)
    assert len(clips.times(render(path).output)) == 50


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("in.m3u8", "#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\nhttp://{}/a.ts\n#EXT-X-ENDLIST\n"),
        ("in.mp4", "ffconcat version 1.0\nfile http://{}/a.ts\n"),
        ("nested.m3u8", "#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\ninner.m3u8\n"),
        (None, "http://{}/a.mp4"),
    ],
)
def test_no_input_opens_a_connection(tmp_path, render, name, text):
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"127.0.0.1:{server.getsockname()[1]}"
        inner = f"#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\nhttp://{address}/a.ts\n#EXT-X-ENDLIST\n"
        (tmp_path / "inner.m3u8").write_text(inner)
        if name:
            (tmp_path / name).write_text(text.format(address))
        with pytest.raises(qvideo.InputError):
            render(tmp_path / name if name else text.format(address))
        server.settimeout(0)
        with pytest.raises(BlockingIOError):
            server.accept()
