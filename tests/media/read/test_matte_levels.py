"""A matte's stored levels are the look's shares, whatever its format, range and tags."""

import numpy as np
import pytest
from PIL import Image

import qvideo
from qvideo.media.read import decode
from tests import clips, images, mattes
from tests.mattes import BLACK, HEIGHT, WIDTH

# Black, two greys and white, in stripes as wide as a codec's blocks.
STRIPES = np.tile(np.repeat([0, 0.2, 0.6, 1], WIDTH // 4), (HEIGHT, 1))
STRIPES[16:] = STRIPES[16:].round()
LEVELS = np.rint(STRIPES * 255).astype(np.uint8)

HLG = "-color_trc arib-std-b67 -color_primaries bt2020 -colorspace bt2020nc"
YUV = {  # the layout, the black and white that are stored, and the encoding
    "limited.mp4": ("yuv420p", 16, 235, "-c:v libx264 -qp 0"),
    "limited-hlg.mkv": ("yuv420p10le", 64, 940, f"-c:v ffv1 {HLG}"),
    "limited.mov": ("yuv422p10le", 64, 940, "-c:v prores_ks -profile:v 3"),
    "limited-grey.mkv": ("gray", 16, 235, "-c:v ffv1"),
    "limited.png": ("gray", 16, 235, "-frames:v 1"),
    "limited-tagged-full.mp4": ("yuvj420p", 16, 235, "-c:v libx264 -qp 0"),
    "full.mp4": ("yuvj420p", 0, 255, "-c:v libx264 -qp 0"),
    "full-untagged.mp4": ("yuv420p", 0, 255, "-c:v libx264 -qp 0"),
    "full-10-bit.mkv": ("yuv444p10le", 0, 1023, "-c:v ffv1"),
    "16-bit.png": ("gray16le", 0, 65535, "-frames:v 1"),
    "16-bit.tif": ("gray16le", 0, 65535, "-frames:v 1"),
}
WITH_ALPHA = {
    "rgba.png": "-frames:v 1",
    "grey.png": "-frames:v 1 -pix_fmt ya16be",
    "rgba.tif": "-frames:v 1",
    "4444.mov": "-c:v prores_ks -profile:v 4444 -pix_fmt yuva444p10le",
    "vp9.webm": "-c:v libvpx-vp9 -lossless 1 -pix_fmt yuva420p",
}


def shares(matte, count=2, **options):
    return mattes.shares_in(qvideo.apply(mattes.white(count), matte=matte, **BLACK, **options))


def assert_is_stripes(matte, within=0):
    """Black and white are exact, also at 16 bits and when inverted. A grey may be `within` levels out."""
    deep = mattes.white(2).astype(np.uint16) * 257
    for is_inverted, wanted in ((False, STRIPES), (True, 1 - STRIPES)):
        found = 1 - qvideo.apply(deep, matte=matte, invert_matte=is_inverted, **BLACK)[..., 0] / 65535
        assert np.abs(found - wanted).max() * 255 <= within + 1e-6
        assert (found == wanted)[:, wanted % 1 == 0].all()


def rgba(colour, alpha):
    return np.stack(np.broadcast_arrays(colour, colour, colour, alpha), axis=-1).astype(np.uint8)


@pytest.mark.parametrize("name", YUV)
def test_grey_in_either_range_whatever_the_tags(tmp_path, name):
    layout, black, white, encoding = YUV[name]
    luma = np.rint(black + STRIPES * (white - black)).astype(np.min_scalar_type(white))
    chroma_rows = {"420": HEIGHT // 2, "422": HEIGHT, "444": 2 * HEIGHT}.get(layout.lstrip("yuvj")[:3], 0)
    chroma = np.full((chroma_rows, WIDTH), 128 if white < 256 else 512, luma.dtype)
    raw = f"-f rawvideo -pix_fmt {layout} -s {WIDTH}x{HEIGHT} -i -"
    clips.ffmpeg(raw, encoding, tmp_path / name, data=np.vstack([luma, chroma] * 2).tobytes())
    assert_is_stripes(tmp_path / name, within=1)


def test_a_flat_grey_has_the_range_of_its_tags(tmp_path):
    flat = np.full((2, HEIGHT, WIDTH, 3), 51, np.uint8)
    for name, layout in (("limited.mp4", "yuv420p"), ("full.mp4", "yuvj420p")):
        path = clips.write(tmp_path / name, flat, f"-c:v libx264 -qp 0 -pix_fmt {layout}")
        assert (shares(path) == 51).all()


def test_no_profile_or_curve_bends_a_grey(tmp_path, each_kernel):
    Image.fromarray(LEVELS).save(tmp_path / "linear.png", icc_profile=images.grey_profile(1.0))
    Image.fromarray(LEVELS).convert("P").save(tmp_path / "palette.gif")
    beyond = np.where(STRIPES == 1, 3, STRIPES)
    images.exr(tmp_path / "grey.exr", {"Y": beyond})
    images.exr(tmp_path / "rgb.exr", dict.fromkeys("RGB", beyond))
    images.exr(tmp_path / "alpha.exr", dict.fromkeys("RGB", 1 - STRIPES) | {"A": STRIPES})
    for path in tmp_path.iterdir():
        assert_is_stripes(path)


@pytest.mark.parametrize("name", WITH_ALPHA)
def test_an_alpha_counts_unless_it_is_wholly_opaque(tmp_path, name):
    cut_out, opaque = rgba(255 - LEVELS, LEVELS), rgba(LEVELS, 255)
    for kind, picture in (("cut-out", cut_out), ("opaque", opaque)):
        path = clips.write(tmp_path / f"{kind}-{name}", np.array([picture] * 2), WITH_ALPHA[name])
        assert_is_stripes(path, within=1)


@pytest.mark.parametrize(("count", "colour"), [(20, LEVELS), (60, 90)])
def test_one_transparent_frame_makes_the_alpha_count_in_all(tmp_path, count, colour):
    alphas = np.full((count, HEIGHT, WIDTH), 255)
    alphas[13] = LEVELS
    path = clips.write(tmp_path / "matte.mov", rgba(colour, alphas), "-c:v png")
    assert np.array_equal(shares(path, count), alphas)


def test_an_image_with_no_alpha_is_opaque_among_others_that_have_one(tmp_path):
    Image.fromarray(LEVELS).save(tmp_path / "m1.png")
    Image.fromarray(rgba(0, LEVELS)).save(tmp_path / "m2.png")
    assert np.array_equal(shares(tmp_path / "m%d.png"), [np.full_like(LEVELS, 255), LEVELS])


@pytest.mark.parametrize("factor", [0.5, 3])
@pytest.mark.parametrize("kind", [np.uint8, np.uint16])
def test_any_size_of_the_same_shape(tmp_path, factor, kind):
    halves = np.zeros((int(HEIGHT * factor), int(WIDTH * factor)), kind)
    halves[:, halves.shape[1] // 2 :] = np.iinfo(kind).max
    Image.fromarray(halves).save(tmp_path / "matte.png")
    found = shares(tmp_path / "matte.png")
    assert (found[..., :15] == 0).all() and (found[..., 17:] == 255).all()
    assert np.abs(found + found[..., ::-1] - 255).max() <= 1


def test_a_still_is_converted_once_for_all_repeats(tmp_path, monkeypatch):
    Image.fromarray(LEVELS).save(tmp_path / "matte.png")
    calls, real = [], decode.to_matte
    monkeypatch.setattr(decode, "to_matte", lambda *given: calls.append(given) or real(*given))
    found = shares(tmp_path / "matte.png", 3, repeat=True, duration=0.4)
    assert np.array_equal(found, [LEVELS] * 10) and len(calls) == 1
