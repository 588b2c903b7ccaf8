"""Every codec against every kind of source colour, read back by the FFmpeg program."""

import re
import struct

import numpy as np
import pytest
from PIL import Image

from tests import clips, images
from tests.clips import STILL, ffmpeg, streams

COLOURS = np.array([(220, 40, 40), (40, 200, 60), (50, 70, 210), (128, 128, 128)], np.uint8)
OUTPUTS = [
    *((codec, ".mp4") for codec in ("h264", "h265", "av1")),
    *(("h264", ".mov"), ("prores", ".mov"), ("prores", ".mkv"), ("vp9", ".webm"), ("ffv1", ".mkv")),
    (None, ".png"),
]
VIDEOS = {  # the matrix, the primaries, the transfer and the range
    "HD": "bt709 bt709 bt709 tv",
    "NTSC": "smpte170m smpte170m smpte170m tv",
    "PAL": "bt470bg bt470bg bt470bg tv",
    "old NTSC": "fcc bt470m bt470m tv",
    "early HD": "smpte240m smpte240m smpte240m tv",
    "Android": "bt470bg bt470bg smpte170m pc",
    "a Mac's screen": "bt709 smpte432 iec61966-2-1 tv",
    "xvYCC": "bt709 bt709 iec61966-2-4 tv",
    "wide SDR": "bt2020nc bt2020 bt2020-10 tv",
    "PQ": "bt2020nc bt2020 smpte2084 tv",
    "HLG": "bt2020nc bt2020 arib-std-b67 tv",
}
SOURCES = [*VIDEOS, "untagged", "JPEG", "WebP", "PNG", "screenshot"]
PRORES_KNOWS = ({1, 5, 6, 9, 11, 12}, {1, 16, 18}, {1, 6, 9})  # primaries, transfers and matrices


def patches(height=64, width=128):
    return np.tile(COLOURS.repeat(width // 4, axis=0), (1, height, 1, 1))


def source_of(folder, kind):
    if kind in ("JPEG", "WebP", "PNG"):
        Image.fromarray(patches()[0]).save(path := folder / f"in.{kind.lower()}", quality=98)
        return path
    if kind == "screenshot":
        return clips.write(
            folder / "in.png", patches(), "-vf setparams=color_primaries=bt709:color_trc=iec61966-2-1"
        )
    if kind == "untagged":
        return clips.write(folder / "in.mkv", patches(), "-c:v ffv1 -pix_fmt yuv444p")
    matrix, primaries, transfer, levels = VIDEOS[kind].split()
    chain = f"scale=out_color_matrix={matrix}:out_range={levels},format=yuv444p10le"
    chain += f",setparams=colorspace={matrix}:color_primaries={primaries}:color_trc={transfer}"
    return clips.write(folder / "in.mkv", patches(), f"-vf {chain} -c:v ffv1")


def tags_of(path):
    """Return the matrix, primaries and transfer of the first decoded frame."""
    stderr = ffmpeg("-i", path, "-vf showinfo -f null -").stderr.decode()
    return re.search(r"color_space:(\S+) color_primaries:(\S+) color_trc:(\S+)", stderr).groups()


@pytest.mark.parametrize(("codec", "suffix"), OUTPUTS)
@pytest.mark.parametrize("kind", SOURCES)
def test_colours_and_tags_read_back(tmp_path, render, kind, codec, suffix):
    result = render(source_of(tmp_path, kind), suffix, codec=codec, duration=0.04, flashes="off", **STILL)
    matrix, primaries, transfer = tags = tags_of(result.output)
    assert not {"reserved", "unknown"} & set(tags) and (matrix == "gbr") == (codec in ("ffv1", None))
    shown = clips.read(result.output)[0, 32, 16::32]  # FFmpeg refuses to convert what is tagged wrongly
    if kind in ("PQ", "HLG") and codec == "h264":
        assert (primaries, transfer) == ("bt709", "bt709") and "tone-mapped" in result.notices[0]
        return
    assert np.abs(shown - COLOURS).max() <= 4

    _, stated_primaries, stated_transfer, _ = VIDEOS.get(kind, "- bt709 - -").split()
    if codec == "prores":
        data = result.output.read_bytes()
        header = data[re.search(rb"apl0\0\x80\0\x40", data).end() + 2 :][:3]  # after the vendor and the size
        assert all(tag in known for tag, known in zip(header, PRORES_KNOWS, strict=True))
        has_notice = any("ProRes has no tag" in notice for notice in result.notices)
        assert has_notice == (kind in ("PAL", "old NTSC"))
        assert has_notice or primaries == stated_primaries.replace("smpte240m", "smpte170m")
        assert transfer == (stated_transfer if kind in ("PQ", "HLG") else "bt709")
    else:
        assert primaries == stated_primaries
        assert transfer == stated_transfer or stated_transfer == "-" or (codec, kind) == (None, "HD")


@pytest.mark.parametrize(("height", "width"), [(480, 640), (576, 720), (720, 1280)])
def test_a_jpeg_is_tagged_as_a_png_is_at_any_height(tmp_path, render, height, width):
    outputs = []
    for suffix in (".jpg", ".png"):
        Image.fromarray(patches(height, width)[0]).save(path := tmp_path / f"in{suffix}")
        outputs.append(render(path, ".mp4", duration=0.04, **STILL).output)
    assert tags_of(outputs[0]) == tags_of(outputs[1]) and tags_of(outputs[0])[1] == "bt709"
    assert np.abs(clips.read(outputs[0])[0, 32, width // 8 :: width // 4] - COLOURS).max() <= 4


def with_gamma(path, transfer):
    tags = f"-vf scale=out_color_matrix=bt709,setparams=color_primaries=bt709:color_trc={transfer}"
    clips.write(path, patches(), f"{tags} {clips.H264} -movflags write_colr")
    entry = b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"avc1"
    return images.insert_box(path, entry, images.box(b"gama", struct.pack(">I", round(2.4 * 65536))))


@pytest.mark.parametrize("codec", ["h264", "h265", "prores"])
def test_a_gamma_export_keeps_its_tags_in_a_mov(tmp_path, render, codec):
    first = render(with_gamma(tmp_path / "in.mov", "unknown"), ".mov", codec=codec, **STILL)
    for result in (first, render(first.output, ".mov", codec=codec, **STILL)):
        data = result.output.read_bytes()
        assert images.whole_box(data, b"colr")[8:] == b"nclc" + struct.pack(">3H", 1, 2, 1)
        assert int.from_bytes(images.whole_box(data, b"gama")[8:]) / 65536 == pytest.approx(2.4, abs=1e-4)
        assert np.abs(clips.read(result.output)[0, 32, 16::32] - COLOURS).max() <= 4 and not result.notices


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".png"])
def test_elsewhere_it_is_told_that_the_gamma_goes(tmp_path, render, suffix):
    (notice,) = render(with_gamma(tmp_path / "in.mov", "unknown"), suffix, **STILL).notices
    assert "gamma 2.4" in notice and ".mov" in notice
    assert not render(
        with_gamma(tmp_path / "in.mov", "bt709"), suffix, **STILL
    ).notices  # a transfer outranks it


@pytest.mark.parametrize(
    ("size", "fps", "advice"),
    [
        ((4096, 2304), 25, None),
        ((4032, 3024), 25, "--size 2560."),
        ((3840, 2160), 120, "--size 2560, or a lower --rate."),
        ((9000, 64), 25, "--size 3840."),
    ],
)
def test_a_picture_beyond_level_5_2_gets_a_notice(tmp_path, render, size, fps, advice):
    Image.new("RGB", size).save(path := tmp_path / "in.png")
    options = {"duration": 1 / fps, "fps": fps, "encoder_preset": "ultrafast", "flashes": "off", **STILL}

    def level(result):
        data = result.output.read_bytes()
        return data[data.index(b"avcC") + 7]

    result = render(path, ".mp4", **options)
    assert (level(result) > 52) == bool(advice) == bool(result.notices)
    if advice:
        assert result.notices[0].endswith(advice) and "phones" in result.notices[0]
        smaller = render(path, ".mp4", size=int(re.search(r"\d+", advice)[0]), **options)
        assert level(smaller) <= 52 and not smaller.notices and streams(smaller.output, "Video")
