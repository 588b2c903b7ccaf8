"""A container's crop and Dolby Vision tags, and files that are whole although they cannot be shown."""

import struct

import numpy as np
import pytest

import qvideo
from tests import clips, images
from tests.clips import H264, STILL, ffmpeg

ENTRY = (b"trak", b"mdia", b"minf", b"stbl", b"stsd")


def add_clean_aperture(path, *ratios):
    return images.insert_box(path, (*ENTRY, b"avc1"), images.box(b"clap", struct.pack(">8i", *ratios)))


@pytest.mark.parametrize("turn", [0, 90])
@pytest.mark.parametrize("suffix", [".mov", ".mkv"])
def test_a_crop_is_honoured(tmp_path, render, suffix, turn):
    whole = clips.moving(tmp_path / "whole.mov", seconds=0.2)
    wanted = np.rot90(clips.read(whole)[:, 4:44, 12:92], turn // 90, (1, 2))
    path = tmp_path / f"in{suffix}"
    ffmpeg(
        f"-display_rotation {turn} -i",
        add_clean_aperture(whole, 160, 2, 40, 1, 4, 1, -16, 2),
        "-c copy",
        path,
    )
    assert clips.read(path).shape == wanted.shape  # FFmpeg reads it so too
    assert np.abs(clips.read(render(path, **STILL).output) - wanted).max() <= 2


@pytest.mark.parametrize("ratios", [(0,) * 8, (500, 1, 40, 1, 0, 1, 0, 1), (96, 1, 64, 1, 0, 1, 0, 1)])
def test_a_senseless_crop_is_not(tmp_path, render, ratios):
    path = add_clean_aperture(clips.moving(tmp_path / "in.mov", seconds=0.2), *ratios)
    assert clips.read(render(path).output).shape == (5, 64, 96, 3)


def dolby_clip(path, profile, compatibility):
    clips.moving(
        path, "-c:v libx265 -x265-params log-level=none -pix_fmt yuv420p10le -tag:v hvc1", seconds=0.2
    )
    record = struct.pack(">BBHB19x", 1, 0, profile << 9 | 1 << 3 | 0b101, compatibility << 4)
    return images.insert_box(path, (*ENTRY, b"hvc1"), images.box(b"dvcC" if profile < 8 else b"dvvC", record))


def test_dolby_vision_with_nothing_under_it_is_refused(tmp_path, render):
    path = dolby_clip(tmp_path / "in.mp4", 5, 0)
    ffmpeg("-i", path, "-c copy", tmp_path / "in.mkv")
    for one in (path, tmp_path / "in.mkv"):
        with pytest.raises(qvideo.InputError, match=r"is Dolby Vision .*profile 5.*Export it as HDR10"):
            render(one)
    assert "Dolby Vision data" in render(dolby_clip(path, 8, 2)).notices[0]


@pytest.mark.parametrize("tail", [b"\xa3", b"\xa0"])
def test_a_recording_that_ends_on_a_blocks_id_is_whole(tmp_path, render, tail):
    path = clips.moving(tmp_path / "in.webm", "-c:v libvpx -live 1", seconds=1)
    whole = path.read_bytes()
    path.write_bytes(whole + tail)
    result = render(path, flashes="off")
    assert len(clips.times(result.output)) == 25 and not result.notices
    path.write_bytes(whole + tail + b"\x41\x00\x81")
    with pytest.raises(qvideo.DamagedError, match="cut off"):
        render(path)


def unknown_codec(path):
    path.write_bytes(
        clips.moving(path, "-c:v prores_ks -profile:v standard", seconds=0.2)
        .read_bytes()
        .replace(b"apcn", b"brxq")
    )


def encrypted(path):
    key = "00112233445566778899aabbccddeeff"
    clips.moving(path, f"{H264} -encryption_scheme cenc-aes-ctr -encryption_key {key} -encryption_kid {key}")


def unknown_boxes(path):
    path.write_bytes(images.box(b"ftyp", b"jxs \0\0\0\0") + images.box(b"jp2c", bytes(500)))


def depth_alone(path):
    images.exr(path, {"Z": np.ones((8, 8))})


@pytest.mark.parametrize(
    ("name", "make"),
    [("in.mov", unknown_codec), ("in.mp4", encrypted), ("in.jxs", unknown_boxes), ("in.exr", depth_alone)],
)
def test_what_cannot_be_read_is_not_called_damaged(tmp_path, render, name, make):
    make(tmp_path / name)
    with pytest.raises(qvideo.InputError, match=f"{name}: qvideo cannot decode this .*export it") as error:
        render(tmp_path / name, duration=1)
    assert not isinstance(error.value, qvideo.DamagedError)


@pytest.mark.parametrize(
    ("name", "stored", "ratios", "shown"),
    [
        ("in.mov", (512, 486), (704, 1, 480, 1, 0, 1, 0, 1), (480, 704)),
        ("in.mov", (608, 576), (768, 1, 576, 1, 0, 1, 0, 1), (576, 720)),
        ("in.mov", (608, 576), (702, 1, 576, 1, 0, 1, 0, 1), (576, 702)),
        ("in.mxf", (608, 576), None, (576, 720)),
    ],
)
def test_imx_loses_the_blanking_above_its_picture(tmp_path, render, name, stored, ratios, shown):
    height, picture = stored
    frames = np.full((2, height, 720, 3), (200, 60, 40), np.uint8)
    frames[:, : height - picture] = 255
    path = clips.write(tmp_path / name, frames, "-c:v mpeg2video -pix_fmt yuv422p -g 1 -q 2 -aspect 4:3")
    if ratios:
        data = bytearray(path.read_bytes())
        struct.pack_into(">H", data, data.rindex(b"m2v1") + 30, picture)
        path.write_bytes(data)
        images.insert_box(path, (*ENTRY, b"m2v1"), images.box(b"clap", struct.pack(">8i", *ratios)))
    output = render(path, **STILL).output
    got = clips.read(output)
    assert got.shape[1:3] == shown and np.abs(got - [200, 60, 40]).mean(axis=(0, 2, 3)).max() < 6
    assert ratios or "DAR 4:3" in clips.streams(output, "Video")[0]
