"""GIFs, image sequences and stills, in and out; and which codec goes where."""

import numpy as np
import pytest
from PIL import Image, ImageSequence

import qvideo
from tests import clips
from tests.clips import STILL, read, streams, times


def delays(path):
    with Image.open(path) as gif:
        return [frame.info["duration"] for frame in ImageSequence.Iterator(gif)]


def sequence(folder, numbers):
    folder.mkdir()
    frames = clips.texture(len(numbers))
    for number, frame in zip(numbers, frames, strict=True):
        Image.fromarray(frame).save(folder / f"shot_{number:03d}.png")
    return frames


def test_the_default_output_plays_everywhere(lossless):
    output = qvideo.rotate(lossless[0]).output
    assert output == lossless[0].with_name("in_sine.mp4")
    assert (
        streams(output, "Video")[0].startswith("h264 (High) (avc1")
        and "yuv420p(tv" in streams(output, "Video")[0]
    )
    data = output.read_bytes()
    assert data.index(b"moov") < data.index(b"mdat") and b"crf=18.0" in data and b"subme=2" in data


def test_a_gif_keeps_its_delays(tmp_path, render):
    images = [Image.fromarray(frame) for frame in clips.texture(4)]
    images[0].save(tmp_path / "in.gif", save_all=True, append_images=images[1:], duration=[50, 200, 30, 700])
    result = render(tmp_path / "in.gif", **STILL)
    assert np.array_equal(read(result.output), read(tmp_path / "in.gif")) and not result.notices
    assert delays(render(tmp_path / "in.gif", ".gif").output) == [50, 200, 30, 700]


@pytest.mark.parametrize(("rate", "count"), [(30, 60), (50, 100), (60, 100)])
def test_a_gif_lasts_as_long_and_has_a_good_palette(tmp_path, render, rate, count):
    frames = clips.texture(2 * rate, 16, 16) // 4 + np.array([120, 60, 20], np.uint8)
    result = render(clips.write(tmp_path / "in.mkv", frames, rate=rate), ".gif", **STILL, segment_seconds=0.9)
    got = delays(result.output)
    assert (len(got), sum(got), min(got) >= 20, bool(result.notices)) == (count, 2000, True, rate > 50)
    assert np.abs(read(result.output)[0] - frames[0]).mean() < 3


@pytest.mark.parametrize("name", ["100% shots/shot_%03d.png", "100% shots"])
def test_numbered_images_in(tmp_path, render, name):
    frames = sequence(tmp_path / "100% shots", range(997, 1002))
    output = render(tmp_path / name, **STILL, fps=12.5).output
    assert np.array_equal(read(output), frames) and times(output) == pytest.approx(np.arange(5) * 0.08)


def test_a_gap_in_a_sequence_is_not_its_end(tmp_path, render):
    sequence(tmp_path / "shots", [1, 2, 4, 5, 6])
    with pytest.raises(qvideo.DamagedError, match="no image 3"):
        render(tmp_path / "shots")
    broken = tmp_path / "shots" / "shot_005.png"
    broken.write_bytes(broken.read_bytes()[:900])
    result = render(tmp_path / "shots", salvage=True)
    assert (
        times(result.output) == pytest.approx([0, 0.04, 0.12, 0.2])
        and "3, 5 are missing" in result.notices[0]
    )


def test_numbered_images_out(lossless, tmp_path):
    path, frames = lossless
    pattern = tmp_path / "frames" / "f%02d.png"
    qvideo.rotate(path, pattern, **STILL, segment_seconds=0.08)
    assert np.array_equal([Image.open(pattern.with_name(f"f{n:02d}.png")) for n in range(1, 7)], frames)
    with pytest.raises(qvideo.OutputError, match=r"f01\.png: already exists"):
        qvideo.rotate(path, pattern)
    with pytest.raises(qvideo.OutputError, match="is an input"):
        qvideo.rotate(pattern, pattern, overwrite=True)
    qvideo.rotate(path, pattern, duration=0.08, overwrite=True)
    assert clips.names(pattern.parent) == ["f%02d.png.metrics.json", "f01.png", "f02.png"]


def test_a_still_becomes_a_clip(tmp_path, render):
    path, frame = tmp_path / "50%d.png", clips.texture(1)
    Image.fromarray(frame[0]).save(path)
    output = render(path, preset="linear", duration=1.5, fps=10).output
    assert np.abs(read(output) - clips.rotated(frame.repeat(15, 0), np.arange(15)[:, None])).max() <= 0.51
    assert clips.duration(output) == 1.5
    assert clips.duration(render(path, audio=clips.SAMPLE).output) == pytest.approx(4, abs=0.05)
    with pytest.raises(qvideo.OptionError, match=r"still image.*--duration"):
        render(path)


@pytest.mark.parametrize(
    ("name", "codec"),
    [("o.mp4", "prores"), ("o.mp4", "ffv1"), ("o.webm", "h264"), ("o.gif", "vp9"), ("o.avi", None)],
)
def test_a_codec_that_does_not_fit_is_refused_before_the_input_is_read(tmp_path, name, codec):
    with pytest.raises(qvideo.OptionError, match=f"{name}: .*cannot"):
        qvideo.rotate(tmp_path / "missing.mp4", tmp_path / name, codec=codec)


@pytest.mark.parametrize(
    ("width", "channels", "profile"), [(64, 3, "HQ"), (63, 3, "HQ"), (64, 4, "4444"), (63, 4, "4444")]
)
def test_prores_keeps_its_profile_tags_and_picture(tmp_path, render, width, channels, profile):
    frames = clips.texture(2, 41, width, channels, blur=6) // 2 + 100
    source = clips.write(
        tmp_path / "in.mkv", frames, f"-c:v ffv1 -pix_fmt {'bgra' if channels == 4 else 'bgr0'}"
    )
    output = render(source, ".mov", codec="prores", **STILL).output
    assert f"prores ({profile})" in streams(output, "Video")[0] and "bt709" in streams(output, "Video")[0]
    got = read(output, "rgba")
    assert (
        np.abs(got[..., :channels] - frames).mean() < 1.5
        and np.abs(got[..., 3:channels] - frames[..., 3:]).max(initial=0) <= 1
    )
