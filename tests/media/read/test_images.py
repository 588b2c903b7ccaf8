"""Photos, artwork, renders and stickers."""

import io

import numpy as np
import pillow_heif
import pytest
from PIL import Image, ImageCms

import qvideo
from tests import clips, images
from tests.clips import STILL, ffmpeg

P3, ADOBE = images.rgb_profile(images.DISPLAY_P3), images.rgb_profile(images.ADOBE_RGB)
PHOTO = clips.texture(1, 90, 120, blur=8)[0]


def little_cms(image, profile):
    converted = ImageCms.profileToProfile(
        image, io.BytesIO(profile), ImageCms.createProfile("sRGB"), outputMode="RGB"
    )
    return np.asarray(converted).astype(int)


def srgb(light):
    light = np.asarray(light, float)
    return 255 * np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


@pytest.fixture
def render_image(render):
    def run(path, layout="rgb24", **options):
        return clips.read(render(path, ".png", **STILL, **options).output, layout)[0]

    return run


def error(a, b):
    return np.abs(a - b).mean()


@pytest.mark.parametrize("profile", [P3, ADOBE], ids=["p3", "adobe"])
@pytest.mark.parametrize("suffix", [".png", ".jpg", ".tif", ".webp", ".avif"])
def test_a_profile_is_converted(tmp_path, render_image, suffix, profile):
    path = tmp_path / f"in{suffix}"
    Image.fromarray(PHOTO).save(path, icc_profile=profile, **({} if suffix == ".tif" else {"quality": 98}))
    with Image.open(path) as image:
        wanted = little_cms(image, profile)
    assert error(render_image(path), wanted) < 1.5 < 3 < error(PHOTO, wanted)


def test_each_image_of_a_sequence_has_its_own_profile_and_turn(tmp_path, render):
    image, exif = Image.fromarray(PHOTO), Image.Exif()
    exif[0x112] = 3
    image.save(tmp_path / "f1.png", icc_profile=P3)
    image.rotate(180).save(tmp_path / "f2.png", exif=exif)
    image.save(tmp_path / "f3.png", icc_profile=ADOBE)
    frames = clips.read(render(tmp_path / "f%d.png", **STILL).output)
    assert np.array_equal(frames, [little_cms(image, P3), PHOTO, little_cms(image, ADOBE)])


def test_a_profile_in_a_clip_and_under_alpha(tmp_path, render):
    Image.fromarray(np.dstack([PHOTO, np.full(PHOTO.shape[:2], 128, np.uint8)])).save(
        tmp_path / "in.png", icc_profile=P3
    )
    ffmpeg("-loop 1 -i", tmp_path / "in.png", "-frames 3 -c copy", tmp_path / "in.mov")
    frames = clips.read(render(tmp_path / "in.mov", **STILL).output, "rgba")
    assert np.abs(frames[..., :3] - little_cms(Image.fromarray(PHOTO), P3)).max() <= 1
    assert (frames[..., 3] == 128).all()


def test_an_srgb_profile_changes_nothing_and_a_broken_one_is_told(tmp_path, render):
    plain = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    for profile, notices in ((plain, 0), (P3[:200], 1), (images.cmyk_profile(), 1)):
        Image.fromarray(PHOTO).save(tmp_path / "in.png", icc_profile=profile)
        result = render(tmp_path / "in.png", ".png", **STILL)
        assert np.array_equal(clips.read(result.output)[0], PHOTO)
        assert ["profile" in notice for notice in result.notices] == [True] * notices


def test_a_deep_grey_picture_keeps_its_steps(tmp_path, render_image):
    ramp = np.tile(np.linspace(0, 65535, 2000).astype(np.uint16), (4, 1))
    Image.fromarray(ramp).save(tmp_path / "in.png", icc_profile=images.grey_profile(1.8))
    got = render_image(tmp_path / "in.png", "rgb48le")[0, :, 1]
    assert np.abs(got / 257 - srgb((ramp[0] / 65535) ** 1.8)).max() < 1.5 and len(set(got)) > 1500


@pytest.mark.parametrize("has_profile", [True, False])
@pytest.mark.parametrize("suffix", [".jpg", ".tif"])
def test_cmyk(tmp_path, render, suffix, has_profile):
    path, profile, exif = tmp_path / f"in{suffix}", images.cmyk_profile(), Image.Exif()
    inks = Image.frombytes("CMYK", (120, 90), (clips.texture(1, 90, 120, 4, blur=8) // 2).tobytes())
    exif[0x112] = 6
    inks.save(path, exif=exif, **({"icc_profile": profile} if has_profile else {}))
    wanted = little_cms(inks, profile) if has_profile else np.asarray(inks.convert("RGB"))
    result = render(path, ".png", **STILL)
    assert error(clips.read(result.output)[0], np.rot90(wanted, -1)) < 2
    assert "rgb24" in clips.describe(result.output) and not result.notices


def test_tiffs_that_ffmpeg_cannot_read_and_their_pages(tmp_path, render, render_image):
    path, pages = tmp_path / "in.tif", [Image.fromarray(PHOTO), Image.fromarray(255 - PHOTO)]
    for compression in ("jpeg", "raw"):
        pages[0].save(path, compression=compression, save_all=True, append_images=pages[1:])
        assert error(render_image(path), PHOTO) < 3 and error(render_image(path, stream=1), 255 - PHOTO) < 3
        assert "1 other picture is left out" in render(path, ".png").notices[0]


def flat(*values):
    return {name: np.full((8, 8), value) for name, value in zip("RGBA", values, strict=False)}


@pytest.mark.parametrize("dtype", ["<f2", "<f4"])
def test_linear_light_gets_a_transfer_and_rolls_off(tmp_path, render_image, dtype):
    light = np.tile([0, 0.002, 0.18, 0.5, 0.7, 1, 1.5, 2, 4, 100, np.inf, np.nan, -1], (4, 1))
    for names in ("RGB", "Y"):
        got = (
            render_image(images.exr(tmp_path / "in.exr", dict.fromkeys(names, light), dtype), "rgb48le")[
                0, :, 0
            ]
            / 257
        )
        assert got[:5] == pytest.approx(srgb(light[0, :5]), abs=0.1)
        assert (
            (np.diff(got[:9]) > 1).all()
            and got[5] > 235
            and got[9:] == pytest.approx([255, 255, 0, 0], abs=0.2)
        )


def test_exr_alpha_is_already_multiplied_in(tmp_path, render, render_image):
    path = images.exr(tmp_path / "in.exr", flat(0.25, 0.1, 0, 0.5))
    assert render_image(path, "rgba")[0, 0] == pytest.approx([*srgb([0.5, 0.2, 0]), 127.5], abs=1)
    over_black = srgb([0.25, 0.1, 0])
    assert clips.read(render(path, ".mp4", duration=0.1, **STILL).output)[0, 4, 4] == pytest.approx(
        over_black, abs=3
    )
    assert qvideo.load(path).components()[0, 0, 0, 1:] == pytest.approx(over_black, abs=0.1)


def test_exr_primaries(tmp_path, render_image):
    """sRGB's red and a grey, as ACEScg states them."""
    acescg = (0.713, 0.293, 0.165, 0.830, 0.128, 0.044, 0.32168, 0.33767)
    for stored, wanted in (((0.6131 / 2, 0.0702 / 2, 0.0206 / 2), (0.5, 0, 0)), ((0.18,) * 3, (0.18,) * 3)):
        path = images.exr(tmp_path / "in.exr", flat(*stored), chromaticities=acescg)
        assert render_image(path)[0, 0] == pytest.approx(srgb(wanted), abs=1)


def test_a_sequence_of_layered_renders(tmp_path, render):
    for number, light in enumerate((0.18, 0.5), 1001):
        layers = {f"View.AO.{name}": plane for name, plane in flat(0, 0, 0).items()}
        layers |= {f"View.Combined.{name}": plane for name, plane in flat(light, light, light).items()}
        images.exr(tmp_path / f"shot.{number}.exr", layers)
    result = render(tmp_path / "shot.%04d.exr", **STILL)
    assert clips.read(result.output, "rgb48le")[:, 0, 0, 0] / 257 == pytest.approx(srgb([0.18, 0.5]), abs=0.1)
    assert result.notices == ["Left out: the image's other layers."]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("in.hdr", "-vf format=gbrpf32le"),
        ("in.pfm", "-vf format=gbrpf32le"),
        ("in.mkv", "-vf format=gbrp16le,setparams=color_trc=linear -c:v ffv1"),
    ],
)
def test_other_linear_light(tmp_path, render_image, name, options):
    ffmpeg("-i", images.exr(tmp_path / "in.exr", flat(0.18, 0.18, 0.18)), options, tmp_path / name)
    assert render_image(tmp_path / name)[0, 0] == pytest.approx(srgb([0.18] * 3), abs=1.5)


def test_a_dpx_that_says_linear_is_not(tmp_path, render_image):
    path = clips.write(tmp_path / "in.dpx", PHOTO[None], "")
    data = bytearray(path.read_bytes())
    data[801] = 2
    path.write_bytes(data)
    assert np.array_equal(render_image(path), PHOTO)


@pytest.mark.parametrize(("turns", "depth"), [(0, 8), (3, 8), (1, 10)])
@pytest.mark.parametrize("suffix", [".heic", ".avif"])
def test_tiles_are_joined_upright(tmp_path, render, suffix, turns, depth):
    result = render(images.tiled(tmp_path / f"in{suffix}", PHOTO, turns, P3, depth), ".png", **STILL)
    wanted = np.rot90(little_cms(Image.fromarray(PHOTO), P3), turns)
    assert error(clips.read(result.output)[0], wanted) < 2.5
    assert ["8 of its 10 bits" in notice for notice in result.notices] == [True] * (
        (suffix, depth) == (".avif", 10)
    )


def test_a_heic_of_several_pictures(tmp_path, render, render_image):
    path, odd = tmp_path / "in.heic", PHOTO[:45, :51]
    pictures = pillow_heif.from_pillow(Image.fromarray(PHOTO))
    pictures.add_from_pillow(Image.fromarray(odd))
    pictures.save(path, quality=95, primary_index=1)
    assert error(render_image(path), odd) < 2 and error(render_image(path, stream=0), PHOTO) < 2
    assert render(path, ".png").notices == ["1 other picture is left out. --stream chooses another."]
    with pytest.raises(qvideo.OptionError, match="from 0 to 1"):
        render_image(path, stream=2)


def test_a_photo_that_is_only_tagged_p3(tmp_path, render_image):
    path = clips.write(
        tmp_path / "in.png",
        np.full((1, 8, 8, 3), (202, 80, 62), np.uint8),
        "-vf setparams=color_primaries=smpte432:color_trc=iec61966-2-1",
    )
    assert render_image(path)[0, 0] == pytest.approx([218.7, 69.3, 52.6], abs=1)


@pytest.mark.parametrize("suffix", [".heic", ".avif"])
def test_a_still_keeps_its_alpha(tmp_path, render_image, suffix):
    image, path = Image.fromarray(clips.texture(1, 64, 64, 4, blur=8)[0]), tmp_path / f"in{suffix}"
    (pillow_heif.from_pillow(image) if suffix == ".heic" else image).save(path, quality=98)
    assert error(render_image(path, "rgba"), np.asarray(image)) < 2


@pytest.mark.parametrize("channels", [3, 4])
@pytest.mark.parametrize("suffix", [".webp", ".avif"])
def test_an_animation_is_a_clip(tmp_path, render, suffix, channels):
    frames, path = clips.texture(4, 64, 64, channels, blur=8), tmp_path / "clips" / f"in{suffix}"
    path.parent.mkdir()
    first, *rest = map(Image.fromarray, frames)
    first.save(path, save_all=True, append_images=rest, duration=[100, 40, 200, 60], quality=98)
    first.save(path.with_stem("still"))
    result, layout = render(path, **STILL), "rgba" if channels == 4 else "rgb24"
    assert error(clips.read(result.output, layout), frames) < 2.5 and not result.notices
    assert clips.times(result.output) == pytest.approx([0, 0.1, 0.14, 0.34])
    assert clips.duration(result.output) == pytest.approx(0.4)
    for start, first in ((0.12, 1), (0.14, 2)):
        assert error(clips.read(render(path, start=start, **STILL).output, layout), frames[first:]) < 2.5
    assert [job.source for job in qvideo.run_batch(path.parent, tmp_path / "out", dry_run=True)] == [path]


@pytest.mark.parametrize("suffix", [".heic", ".avif", ".webp", ".png"])
def test_a_cut_off_image_is_damaged(tmp_path, render, suffix):
    path, image = tmp_path / f"in{suffix}", Image.fromarray(PHOTO)
    if suffix in (".heic", ".avif"):
        images.tiled(path, PHOTO)
    else:
        image.save(
            path, **({"save_all": True, "append_images": [image.rotate(9)]} if suffix == ".webp" else {})
        )
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(qvideo.DamagedError, match=f"in{suffix}: is "):
        render(path, ".png")


def test_a_phone_jpeg_with_a_second_picture_inside_is_a_still(tmp_path, render):
    image, path = Image.fromarray(PHOTO), tmp_path / "in.jpg"
    image.save(path, "MPO", save_all=True, append_images=[image.resize((30, 20))], quality=98, subsampling=0)
    frames = clips.read(render(path, duration=0.2, **STILL).output)
    assert len(frames) == 5 and error(frames, PHOTO) < 1.5


@pytest.mark.parametrize("prefix", [b"", b"Exif\0\0"])
@pytest.mark.parametrize("suffix", [".webp", ".png"])
def test_an_exif_chunk_turns_the_picture_however_it_begins(tmp_path, render_image, suffix, prefix):
    path, exif = tmp_path / f"in{suffix}", Image.Exif()
    exif[0x112] = 6
    tags = exif.tobytes().removeprefix(b"Exif\0\0")
    # Pillow drops the first prefix.
    Image.fromarray(PHOTO).save(path, lossless=True, exif=b"Exif\0\0" + prefix + tags)
    assert (b"Exif\0\0" in path.read_bytes()) == bool(prefix)
    assert np.array_equal(render_image(path), np.rot90(PHOTO, -1))


PLANES = np.moveaxis(PHOTO, -1, 0)
FADE = np.tile(np.linspace(64, 255, 120).astype(np.uint8), (1, 90, 1))


def at_depth(planes, bits):
    return planes.astype(np.uint16) * 257 if bits == 16 else planes


@pytest.mark.parametrize("bits", [8, 16])
def test_a_photoshop_documents_composite_and_profile(tmp_path, render_image, bits):
    path = tmp_path / "in.psd"
    assert np.abs(render_image(images.psd(path, at_depth(PLANES, bits))) - PHOTO).max() <= 1
    wide = images.psd(path, at_depth(PLANES, bits), icc=P3)
    assert error(render_image(wide), little_cms(Image.fromarray(PHOTO), P3)) < 1
    grey = images.psd(path, at_depth(PLANES[:1], bits), mode=1, icc=images.grey_profile(1.8))
    assert error(render_image(grey), srgb((PHOTO[..., :1] / 255) ** 1.8)) < 1


@pytest.mark.parametrize("bits", [8, 16])
@pytest.mark.parametrize("selections", [0, 1])
@pytest.mark.parametrize("is_blended_with_white", [True, False])
def test_a_photoshop_documents_transparency(tmp_path, render_image, bits, selections, is_blended_with_white):
    colours = (
        np.rint(PLANES * (FADE / 255) + 255 - FADE).astype(np.uint8) if is_blended_with_white else PLANES
    )
    planes = np.concatenate([colours, FADE, *[255 - FADE] * selections])
    got = render_image(images.psd(tmp_path / "in.psd", at_depth(planes, bits), layer_count=-1), "rgba")
    assert np.abs(got - np.dstack([PHOTO, FADE[0]])).max() <= 3


def test_a_saved_selection_is_no_transparency(tmp_path, render_image):
    got = render_image(images.psd(tmp_path / "in.psd", np.concatenate([PLANES, FADE]), layer_count=1), "rgba")
    assert np.array_equal(got[..., :3], PHOTO) and (got[..., 3] == 255).all()


def test_a_cmyk_photoshop_document(tmp_path, render_image):
    no_black = np.full_like(FADE, 255)  # Photoshop stores each ink's absence
    assert (
        error(
            render_image(images.psd(tmp_path / "in.psd", np.concatenate([PLANES, no_black]), mode=4)), PHOTO
        )
        < 1
    )


@pytest.mark.parametrize("mode", [3, 4])
def test_a_photoshop_document_without_a_composite_is_refused(tmp_path, render_image, mode):
    path = images.psd(
        tmp_path / "in.psd", np.full((mode, 8, 8), 255, np.uint8), mode=mode, has_composite=False
    )
    with pytest.raises(qvideo.InputError, match=r"in\.psd: holds only layers.*export as PNG"):
        render_image(path)
    path.write_bytes(images.psd(path, PLANES).read_bytes()[:9000])
    with pytest.raises(qvideo.InputError, match=r"in\.psd: .*as PNG"):
        render_image(path)
