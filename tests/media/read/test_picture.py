"""The picture looks as the source does in a player, when the angles are 0,0,0."""

import numpy as np
import pytest
from PIL import ExifTags, Image, ImageCms

import qvideo
from tests import clips
from tests.clips import H264, STILL, ffmpeg, read, streams


@pytest.mark.parametrize("mirror", ["", "-display_hflip"])
@pytest.mark.parametrize("degrees", [0, 90, 180, 270])
def test_the_effect_works_on_the_upright_picture(tmp_path, render, degrees, mirror):
    plain, path = (
        clips.write(tmp_path / "plain.mp4", clips.texture(2), "-c:v libx264rgb -qp 0"),
        tmp_path / "in.mp4",
    )
    ffmpeg(f"-display_rotation {degrees} {mirror} -i", plain, "-c copy", path)
    output = render(path, angles=(0, 20, -35)).output
    assert np.abs(read(output) - clips.rotated(read(path), (0, 20, -35))).max() <= 0.51


def test_a_turned_anamorphic_clip_keeps_its_shape(tmp_path, render):
    plain, path = clips.moving(tmp_path / "plain.mp4", f"-vf setsar=4/3 {H264}", 0.2), tmp_path / "in.mp4"
    ffmpeg("-display_rotation 90 -i", plain, "-c copy", path)
    assert "64x96 [SAR 3:4 DAR 1:2]" in streams(render(path, ".mp4").output, "Video")[0]


@pytest.mark.parametrize("size", [(1, 1), (2, 3), (1, 40), (33, 47)])
@pytest.mark.parametrize(
    ("suffix", "codec"),
    [
        (".mkv", "ffv1"),
        (".mp4", "h264"),
        (".mp4", "h265"),
        (".mp4", "av1"),
        (".webm", "vp9"),
        (".mov", "prores"),
    ],
)
def test_odd_and_tiny_sizes(tmp_path, render, size, suffix, codec):
    frames = np.full((3, *size, 3), (200, 90, 40), np.uint8)
    result = render(clips.write(tmp_path / "in.mkv", frames), suffix, codec=codec, **STILL)
    got = read(result.output)
    assert len(got) == 3 and np.abs(got - (200, 90, 40)).max() <= 4
    assert (got.shape == frames.shape) == (not result.notices)
    assert codec not in ("ffv1", "vp9") or got.shape == frames.shape


@pytest.mark.parametrize(("width", "setting"), [(48, b" no-cutree "), (64, b" cutree ")])
def test_x265_does_without_the_pass_that_crashes_on_narrow_pictures(tmp_path, render, width, setting):
    """The crash is too rare to wait for. x265 writes its settings into the stream."""
    source = clips.write(tmp_path / "in.mkv", clips.texture(3, 64, width))
    assert setting in render(source, ".mp4", codec="h265").output.read_bytes()


@pytest.mark.parametrize(
    "layout",
    [
        *("gray", "gray10le", "gray16be", "pal8", "monob", "rgb565le", "bgr24", "rgb48be", "gbrp10le", "ya8"),
        *("yuv410p", "yuv411p", "yuv420p", "yuv422p", "yuv440p", "yuv444p", "yuv444p16le", "yuv420p9le"),
        *("nv12", "uyvy422", "yuv422p10be", "yuva444p"),
    ],
)
def test_pixel_formats(each_kernel, tmp_path, render, layout):
    frames = clips.texture(2, 48, 64, blur=12)
    path = clips.write(tmp_path / "in.nut", frames, f"-c:v rawvideo -pix_fmt {layout}")
    error = read(render(path, **STILL).output) - read(path)
    assert abs(error.mean()) < 0.6 and np.abs(error).mean() < 1


@pytest.mark.parametrize("name", ["in.avi", "in.bmp", "in.jpg", "in.tiff"])
def test_bottom_up_and_other_pictures(tmp_path, render, name):
    options = {"in.avi": "-c:v rawvideo -pix_fmt bgr24", "in.tiff": "-pix_fmt rgb24"}.get(name, "")
    path = clips.write(tmp_path / name, clips.texture(1, blur=8), options)
    assert np.abs(read(render(path, ".png", **STILL).output) - read(path)).max() <= 2


def test_a_photo_is_turned_as_its_exif_says(tmp_path, render):
    exif, photo = Image.Exif(), clips.texture(1, blur=8)[0]
    exif[0x0112] = 6
    Image.fromarray(photo).save(tmp_path / "in.jpg", quality=98, exif=exif)
    assert (
        np.abs(read(render(tmp_path / "in.jpg", ".png", **STILL).output)[0] - np.rot90(photo, -1)).mean() < 3
    )


def test_frames_of_another_size_or_format_are_fitted_to_the_first(tmp_path, render):
    path, parts = (
        tmp_path / "in.h264",
        [("96x64", "yuv420p"), ("192x128", "yuv444p10le"), ("32x32", "yuv420p")],
    )
    sources = (
        f"-f lavfi -i color=0xC86432:s={size}:d=0.2 -pix_fmt {layout} -f h264 -" for size, layout in parts
    )
    path.write_bytes(b"".join(ffmpeg(source).stdout for source in sources))
    got = read(render(path, **STILL).output)
    assert got.shape == (15, 64, 96, 3) and np.abs(got[:, :, 16:80] - (200, 100, 50)).max() <= 3
    assert got[:10].min() > 40 and not got[10:, :, :16].any()


def test_interlaced_footage_is_deinterlaced_frame_for_frame(tmp_path, render):
    path, bar = (
        tmp_path / "in.ts",
        "color=black:s=128x64:r=50:d=0.8,geq=lum='16+200*lt(abs(X-3*N),8)':cb=128:cr=128",
    )
    ffmpeg(f"-f lavfi -i {bar} -vf interlace=lowpass=0 -flags +ildct {H264}", path)
    output = render(path, **STILL).output
    combing = [np.abs(np.diff(read(clip), axis=1)).mean() for clip in (path, output)]
    assert combing[0] > 8 and combing[1] < 1
    assert clips.times(output) == pytest.approx(np.arange(20) / 25)


def test_cover_art_is_not_the_video_and_stream_chooses(tmp_path, render):
    path, inputs = tmp_path / "in.mp4", [f"-f lavfi -i color={c}:s=64x48:d=0.2" for c in ("red", "blue")]
    ffmpeg(
        *inputs,
        "-f lavfi -i color=green:d=0.04 -map 2 -map 0 -map 1 -c:0 png -disposition:0 attached_pic",
        path,
    )
    for stream, channel in ((None, 0), (0, 0), (1, 2)):
        got = read(render(path, **STILL, stream=stream).output)
        assert len(got) == 5 and got[..., channel].min() > 250
    with pytest.raises(qvideo.OptionError, match="from 0 to 1"):
        render(path, stream=2)


def test_the_size_limit(tmp_path, render):
    for width in (16_384, 16_385):
        Image.new("RGB", (width, 2), "red").save(tmp_path / f"{width}.png")
    assert read(render(tmp_path / "16384.png", ".png", angles=(180, 0, 0)).output)[..., 0].min() == 255
    with pytest.raises(qvideo.TooLargeError, match="16385×2, over the limit of 16,384"):
        render(tmp_path / "16385.png", ".png")


@pytest.mark.parametrize("name", ["turned.png", "turned.jpg", "png.mov"])
def test_a_picture_with_an_icc_profile_renders(tmp_path, name):
    """The render runs in a process of its own, since PyAV 18 can crash on such a picture."""
    frame, path = clips.texture(1)[0], tmp_path / name
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    if name == "png.mov":
        Image.fromarray(frame).save(tmp_path / "frame.png", icc_profile=profile)
        clips.ffmpeg("-i", tmp_path / "frame.png", "-c copy", path)
    else:
        exif = Image.Exif()
        exif[ExifTags.Base.Orientation] = 6  # shown a quarter turn clockwise
        Image.fromarray(np.rot90(frame)).save(
            path, icc_profile=profile, exif=exif, quality=100, subsampling=0
        )
    done = clips.cli("rotate", path, "-o", tmp_path / "out.png", "--angles", "0,0,0", "--quiet")
    assert (done.returncode, done.stderr) == (0, "")
    with Image.open(tmp_path / "out.png") as output:
        assert np.abs(np.asarray(output, int) - frame).mean() < 1
