"""Alpha that a file stores in its own way: as a second layer, premultiplied, unused, or as light alone."""

import struct

import numpy as np
import pytest
from PIL import Image, TiffImagePlugin

import qvideo
from tests import clips, images
from tests.clips import STILL

ORANGE = (255, 128, 0)


def colour_and_alpha(result):
    return clips.read(result.output, "rgba")


def title(count=12):
    """Return orange frames with a half-clear bar that moves one step with each frame."""
    frames = np.full((count, 64, 128, 4), (*ORANGE, 0), np.uint8)
    for number, frame in enumerate(frames):
        frame[:32, :, 3], frame[32:, 8 * number : 8 * number + 16, 3] = 255, 128
    return frames


def hevc(path, frames):
    options = (
        "-c:v libx265 -pix_fmt yuva420p -tag:v hvc1 -x265-params log-level=none:qp=4:keyint=4:open-gop=0"
    )
    try:
        return clips.write(path, frames, options)
    except AssertionError:
        pytest.skip("this FFmpeg cannot write HEVC with alpha")


@pytest.mark.parametrize(
    ("options", "first"),
    [({}, 0), ({"salvage": True}, 0), ({"start": 0.2}, 5), ({"segment_seconds": 0.1}, 0)],
)
@pytest.mark.parametrize("suffix", [".mov", ".mkv"])
def test_hevc_keeps_its_alpha(tmp_path, render, options, first, suffix):
    frames = title()
    result = render(hevc(tmp_path / f"in{suffix}", frames), **STILL, **options)
    error = np.abs(colour_and_alpha(result) - frames[first:])
    assert (
        error[..., 3].mean(axis=(1, 2)).max() < 1 and error[:, :24, :, :3].max() <= 3 and not result.notices
    )


def test_hevc_alpha_in_an_mp4_gets_a_notice(tmp_path, render):
    result = render(hevc(tmp_path / "in.mov", title(2)), ".mp4", **STILL)
    assert "over black" in result.notices[0] and clips.read(result.output)[0, 50, 100].max() < 3


def test_hevc_that_says_it_is_premultiplied_as_apples_does(tmp_path, render):
    frames = np.full((2, 64, 64, 4), (128, 64, 0, 128), np.uint8)
    path = hevc(tmp_path / "in.mov", frames)
    path.write_bytes(path.read_bytes().replace(b"\x4e\x01\xa5\x04\x00", b"\x4e\x01\xa5\x04\x10"))
    assert colour_and_alpha(render(path, **STILL))[0, 32, 32] == pytest.approx([*ORANGE, 128], abs=4)


@pytest.mark.parametrize("transfer", ["smpte2084", "arib-std-b67"])
def test_tone_mapping_gives_one_colour_at_every_alpha(each_kernel, tmp_path, render, transfer):
    frames = np.full((2, 16, 64, 4), (38000, 33000, 30000, 0), np.uint16)
    frames[..., 3] = np.repeat([65535, 49152, 32768, 16384], 16)
    options = f"-vf setparams=color_trc={transfer}:color_primaries=bt2020 -c:v ffv1 -pix_fmt gbrap16le"
    path = clips.write(tmp_path / "in.mkv", frames, options)
    got = colour_and_alpha(render(path, sdr=True, **STILL))[0, 8, 8::16]
    assert np.abs(got[:, :3] - got[0, :3]).max() <= 1 and got[:, 3] == pytest.approx(
        [255, 191, 128, 64], abs=1
    )
    over_black = clips.read(render(path, ".mp4", sdr=True, crf=1, **STILL).output)[0, 8, 8::16]
    assert np.abs(over_black - got[:, :3] * got[:, 3:] / 255).max() <= 3


@pytest.mark.parametrize(
    ("extra_sample", "wanted"), [(0, (128, 64, 0, 255)), (1, (*ORANGE, 128)), (2, (128, 64, 0, 128))]
)
def test_a_tiff_says_what_its_fourth_channel_is(tmp_path, render, extra_sample, wanted):
    path = tmp_path / "in.tif"
    Image.new("RGBA", (16, 16), (128, 64, 0, 128)).save(path)
    entry = struct.pack("<HHI", TiffImagePlugin.EXTRASAMPLES, 3, 1)
    path.write_bytes(path.read_bytes().replace(entry + b"\2", entry + bytes([extra_sample])))
    assert colour_and_alpha(render(path, ".png", **STILL))[0, 0, 0] == pytest.approx(wanted, abs=1)


@pytest.mark.parametrize(
    ("alpha_bits", "kind", "alpha", "wanted"),
    [
        *((8, kind, 0, (128, 64, 0, 255)) for kind in (0, 1, 2)),
        (8, 3, 128, (128, 64, 0, 128)),
        (8, 4, 128, (*ORANGE, 128)),
        (0, None, 0, (128, 64, 0, 255)),
        (0, None, 128, (128, 64, 0, 128)),
        (8, None, 0, (128, 64, 0, 0)),
    ],
)
def test_a_tga_says_what_its_fourth_byte_is(tmp_path, render, alpha_bits, kind, alpha, wanted):
    data = struct.pack("<3B9x2H2B", 0, 0, 2, 16, 16, 32, 0x20 | alpha_bits) + bytes([0, 64, 128, alpha]) * 256
    if kind is not None:
        data += struct.pack("<H492xB2I", 495, kind, len(data), 0) + b"TRUEVISION-XFILE.\0"
    (tmp_path / "in.tga").write_bytes(data)
    got = colour_and_alpha(render(tmp_path / "in.tga", ".png", **STILL))
    assert got[0, 0, 0] == pytest.approx(wanted, abs=1)


def test_exr_light_without_alpha_is_kept(tmp_path, render):
    """The four columns are opaque, the soft edge of a bright object, empty, and a glow."""
    alpha = np.tile([1, 0.25, 0, 0], (4, 1))
    light = np.tile([0.5, 0.75, 0, 0.5], (4, 1))
    path = images.exr(tmp_path / "in.exr", {"R": light, "G": 0.4 * light, "B": 0.1 * light, "A": alpha})
    got = colour_and_alpha(render(path, ".png", **STILL))[0, 0]
    assert got[:3, 3] == pytest.approx([255, 64, 0], abs=1)
    assert got[3, :3] * got[3, 3] / 255 == pytest.approx([188, 124, 63], abs=1.5)
    assert qvideo.load(path).components()[0, 3, 0, 1:] == pytest.approx([188, 124, 63], abs=1)
