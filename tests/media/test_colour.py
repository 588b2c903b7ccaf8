"""Colour does not move: matrices, ranges, depth, HDR and alpha."""

import numpy as np
import pytest

import qvideo
from tests import clips
from tests.clips import STILL, read, streams

WEIGHTS = {"bt709": (0.2126, 0.0722), "smpte170m": (0.299, 0.114), "bt470bg": (0.299, 0.114)}
DEEP = "-c:v ffv1 -pix_fmt yuv420p10le"


def patches(height, width):
    colours = np.random.default_rng(3).integers(10, 246, (1, 8, 8, 3), np.uint8)
    return colours.repeat(height // 8, 1).repeat(width // 8, 2).repeat(2, 0)


def reference_rgb(path, height, width, matrix, *, full):
    """Compute the first frame's RGB from its raw 4:2:0 planes, by the standards' formulas."""
    raw = np.frombuffer(clips.ffmpeg("-i", path, "-frames:v 1 -f rawvideo -").stdout, np.uint8).astype(float)
    y = raw[: height * width].reshape(height, width)
    u, v = raw[height * width :].reshape(2, height // 2, width // 2).repeat(2, 1).repeat(2, 2) - 128
    if not full:
        y, u, v = (y - 16) * 255 / 219, u * 255 / 224, v * 255 / 224
    kr, kb = WEIGHTS[matrix]
    red, blue = y + 2 * (1 - kr) * v, y + 2 * (1 - kb) * u
    return np.dstack([red, (y - kr * red - kb * blue) / (1 - kr - kb), blue]).clip(0, 255)


@pytest.mark.parametrize(
    ("matrix", "full", "tagged", "size"),
    [
        *((matrix, full, True, (128, 256)) for matrix in ("bt709", "bt470bg") for full in (False, True)),
        ("bt470bg", False, True, (720, 1280)),
        ("bt709", False, False, (720, 1280)),
        ("smpte170m", False, False, (480, 640)),
    ],
)
def test_colour_does_not_move(each_kernel, tmp_path, render, matrix, full, tagged, size):
    chain = f"scale=out_color_matrix={matrix}:out_range={'pc' if full else 'tv'},format=yuv420p"
    chain += "" if tagged else ",setparams=colorspace=unknown:range=unknown"
    path = clips.write(tmp_path / "in.mp4", patches(*size), f"-vf {chain} -c:v libx264 -qp 0")
    assert (matrix in streams(path, "Video")[0]) == tagged
    source, output = reference_rgb(path, *size, matrix, full=full), render(path, ".mp4", **STILL).output
    assert f"yuv420p(tv, {matrix}" in streams(output, "Video")[0]
    error = reference_rgb(output, *size, matrix, full=False) - source
    assert np.abs(error.mean(axis=(0, 1))).max() < 0.5
    insides = error.reshape(8, size[0] // 8, 8, size[1] // 8, 3)[:, 4:-4, :, 4:-4]
    assert np.abs(insides.mean(axis=(1, 3))).max() <= 3
    assert np.abs(qvideo.load(path).components()[:, :, 0, 1:] - source).max() <= 0.51


def ramp(tmp_path, options):
    levels = np.linspace(0, 65535, 1024).astype(np.uint16)
    return clips.write(tmp_path / "ramp.mkv", np.broadcast_to(levels[:, None], (2, 64, 1024, 3)), options)


@pytest.mark.parametrize(
    ("depth", "suffix", "codec", "stored"),
    [
        (10, ".mkv", "ffv1", "gbrp10le"),
        (12, ".mkv", "ffv1", "gbrp12le"),
        (10, ".mp4", "h265", "yuv420p10le"),
        (12, ".webm", "vp9", "yuv420p12le"),
        (10, ".mov", "prores", "yuv422p10le"),
        (10, ".mp4", "av1", "yuv420p10le"),
    ],
)
def test_depth_survives_the_warp(each_kernel, tmp_path, render, depth, suffix, codec, stored):
    path = ramp(tmp_path, f"-c:v ffv1 -pix_fmt yuv420p{depth}le")
    output = render(path, suffix, angles=(180, 180, 180), codec=codec, crf=2).output
    assert stored in streams(output, "Video")[0]
    row, source = read(output, "rgb48le")[0, 32, ::-1, 1], read(path, "rgb48le")[0, 32, :, 1]
    assert len(np.unique(row)) > 600 and np.abs(row - source).mean() < 160


def test_deep_video_in_h264_is_8_bit_with_a_notice(tmp_path, render):
    result = render(ramp(tmp_path, DEEP), ".mp4", **STILL)
    assert "yuv420p(" in streams(result.output, "Video")[0] and "10-bit" in result.notices[0]
    assert np.abs(read(result.output)[0, 32, :, 1] - np.linspace(0, 255, 1024)).mean() < 0.6


def hdr_clip(tmp_path, transfer, more=DEEP):
    """Write patches of BT.709 colours, with white at 203 cd/m², converted to HDR by zimg."""
    colours = np.array(
        [[0, 0, 0], [60, 60, 60], [128, 128, 128], [150, 90, 70], [60, 110, 160], [255] * 3], np.uint8
    )
    frames = colours[None, None].repeat(2, 0).repeat(64, 1).repeat(32, 2)
    chain = "format=gbrp,zscale=tin=bt709:pin=bt709:min=gbr:rin=pc:npl=203:agamma=0"
    chain += f":t={transfer}:p=bt2020:m=bt2020nc:r=tv,format=yuv420p10le"
    return clips.write(tmp_path / "hdr.mkv", frames, f"-vf {chain} {more}"), colours


@pytest.mark.parametrize("transfer", ["arib-std-b67", "smpte2084"])
@pytest.mark.parametrize("suffix", [".mp4", ".mov"])
def test_hdr_stays_hdr(tmp_path, render, transfer, suffix):
    path, _ = hdr_clip(tmp_path, transfer)
    output = render(path, suffix, **STILL).output
    line = streams(output, "Video")[0]
    assert "hevc (Main 10) (hvc1" in line and f"yuv420p10le(tv, bt2020nc/bt2020/{transfer}" in line
    assert np.abs(read(output) - read(path))[:, 32, 16::32].max() <= 2


@pytest.mark.parametrize("transfer", ["arib-std-b67", "smpte2084"])
@pytest.mark.parametrize(("suffix", "codec"), [(".webm", "vp9"), (".mov", "prores")])
def test_hdr_keeps_its_tags_in_other_codecs(tmp_path, render, transfer, suffix, codec):
    path, _ = hdr_clip(tmp_path, transfer, f"{DEEP} -aspect 4:1")
    output = render(path, suffix, codec=codec, **STILL).output
    assert (
        f"(tv, bt2020nc/bt2020/{transfer}" in streams(output, "Video")[0]
        and "DAR 4:1" in streams(output, "Video")[0]
    )
    assert np.abs(read(output) - read(path))[:, 32, 16::32].max() <= 2


def test_the_mastering_display_is_kept(tmp_path, render):
    display = "G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50)"
    path, _ = hdr_clip(
        tmp_path, "smpte2084", f"-c:v libx265 -x265-params master-display={display}:max-cll=900,300"
    )
    shown = clips.ffmpeg("-i", render(path, ".mp4").output, "-vf showinfo -f null -").stderr.decode()
    assert "r(0.6800,0.3200)" in shown and "max_luminance=1000.0" in shown and "MaxCLL=900" in shown


@pytest.mark.parametrize("transfer", ["arib-std-b67", "smpte2084"])
@pytest.mark.parametrize(
    ("suffix", "options"), [(".mp4", {"sdr": True}), (".gif", {}), (".mp4", {"codec": "h264"})]
)
def test_tone_mapping_gives_back_the_colours_under_the_knee(tmp_path, render, transfer, suffix, options):
    path, colours = hdr_clip(tmp_path, transfer)
    output = render(path, suffix, **STILL, **options).output
    assert "bt2020" not in streams(output, "Video")[0]
    got = read(output)[0, 32, 16::32]
    assert np.abs(got - colours)[:-1].max() <= 4
    assert 220 < got[-1].min() <= got[-1].max() < 250  # white leaves room for highlights


def rgba_frames():
    frames = np.full((2, 48, 48, 4), (0, 255, 0, 0), np.uint8)  # a colour that must never show
    frames[:, 16:32, 26:44] = 200, 100, 50, 255
    frames[:, 34:46, 4:20] = 80, 120, 240, 128
    return frames


@pytest.mark.parametrize(
    ("suffix", "codec", "most"),
    [(".mkv", "ffv1", 0.6), (".mov", "prores", 1), (".webm", "vp9", 3), (".png", None, 0.6)],
)
def test_alpha_is_warped_premultiplied(tmp_path, render, suffix, codec, most):
    frames, angles = rgba_frames()[:1], (0, 30, 200)
    path = clips.write(tmp_path / "in.mkv", frames, "-c:v ffv1 -pix_fmt bgra")
    output = render(path, suffix, codec=codec, angles=angles).output
    got = read(output, "rgba", before="-c:v libvpx-vp9" if codec == "vp9" else "")[0]
    alpha = np.max([clips.turned(frames[0, ..., 3], angle) for angle in angles], axis=0)
    colour = clips.rotated(frames[..., :3] * (frames[..., 3:] / 255), angles)[0]
    summary = np.mean if codec in ("vp9", "prores") else np.max
    assert summary(np.abs(got[..., 3] - alpha)) <= most
    assert summary(np.abs(got[..., :3] * got[..., 3:] / 255 - colour)) <= 2 * most


def test_vp9_alpha_is_read_and_laid_over_black_with_a_notice(tmp_path, render):
    path = clips.write(tmp_path / "in.webm", rgba_frames(), "-c:v libvpx-vp9 -lossless 1 -pix_fmt yuva420p")
    result = render(path, ".mp4", **STILL, crf=1)
    assert "over black" in result.notices[0]
    expected = [[0, 0, 0], [200, 100, 50], [40, 60, 120]]
    assert np.abs(read(result.output)[0, [4, 24, 40], [4, 35, 12]] - expected).max() <= 4
