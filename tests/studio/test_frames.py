"""What the studio shows is what a render gives."""

import shutil

import numpy as np
import pytest
from PIL import Image

from qvideo.media.read import scan
from qvideo.studio import layer
from tests import clips, studios
from tests.studios import Refused

SMEARED = {"preset": "vortex", "set": {"spectrum": 1, "shutter": 180, "twist": 40, "fade_in": 0}}


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    """With B-frames, and a keyframe every 12."""
    return clips.moving(tmp_path_factory.mktemp("film") / "in.mp4", f"{clips.H264} -g 12 -bf 2")


def test_a_paused_frame_is_the_turn_by_its_definition(studio, lossless):
    source, frames = lossless
    shown = studio(source, angles="10,0,-25").picture(3)
    assert abs(shown - clips.rotated(frames, (10, 0, -25))[3]).max() <= 0.51


@pytest.mark.parametrize(
    ("options", "side", "size"),
    [
        ({"preset": "sine"}, 1920, None),
        (SMEARED, 48, 48),
        ({"preset": "drift", "size": "40x60", "between": ["0.2-1.4"]}, 45, "20x30"),
        ({"preset": "log", "start": "0.5", "duration": "4", "repeat": True, "rate": "12"}, 1920, None),
    ],
)
def test_paused_frames_in_any_order_are_the_renders_at_that_size(studio, render, film, options, side, size):
    client = studio(film, **options)
    rendered = clips.read(render(film, **options | {"size": size}).output)
    for frame in (30, 31, 47, 13, 12, 11, 0, 30):
        assert np.array_equal(client.picture(frame, side), rendered[frame]), frame


def hdr(folder):
    tags = "-color_trc arib-std-b67 -color_primaries bt2020 -colorspace bt2020nc"
    return clips.moving(folder / "in.mkv", f"-c:v ffv1 -pix_fmt yuv420p10le {tags}", seconds=0.2)


def anamorphic(folder):
    return clips.moving(folder / "in.mp4", f"{clips.H264} -vf setsar=2", seconds=0.2)


def interlaced(folder):
    return clips.moving(
        folder / "in.ts", "-c:v mpeg2video -flags +ildct+ilme -vf setfield=tff -g 3", seconds=0.4
    )


def still(folder):
    Image.fromarray(clips.texture(1)[0]).save(folder / "in.png")
    return folder / "in.png"


def sequence(folder):
    for number, frame in enumerate(clips.texture(5)):
        Image.fromarray(frame).save(folder / f"in_{number:02}.png")
    return folder / "in_%02d.png"


def animation(folder):
    first, *rest = map(Image.fromarray, clips.texture(5))
    first.save(folder / "in.webp", save_all=True, append_images=rest, duration=40)
    return folder / "in.webp"


@pytest.mark.parametrize("make", [hdr, anamorphic, interlaced, still, sequence, animation])
def test_it_takes_what_rotate_takes(studio, render, tmp_path, make):
    source = make(tmp_path)
    client = studio(source, preset="log")
    length = {"duration": 5} if make is still else {}
    output = render(source, preset="log", size=48, sdr=True, **length).output
    rendered = clips.read(output, "rgb48le") / 257 if make is hdr else clips.read(output)
    assert len(client.ask("clip")["times"]) == len(rendered) + 1
    for frame in (4, 1):
        assert abs(client.picture(frame, 48) - rendered[frame]).max() < 1


def test_what_is_clear_shows_black_or_a_chequer(studio, tmp_path):
    frames = np.full((2, 48, 64, 4), 200, np.uint8)
    frames[..., :32, 3], frames[..., 32:, 3] = 0, 255
    client = studio(clips.write(tmp_path / "in.mkv", frames, "-c:v ffv1 -pix_fmt bgra"), angles="0,0,0")
    plain, checked = client.picture(0), client.picture(0, checks=True)
    assert client.ask("clip")["has_alpha"] and not plain[:, :32].any()
    assert len(np.unique(checked[:, :32])) == 2 and (checked[:, 32:] == 200).all()


def test_a_split_shows_the_source_on_the_left(studio, lossless):
    source, frames = lossless
    client = studio(source, angles="10,0,-25")
    whole, split = client.picture(2), client.picture(2, split=0.25)
    assert np.array_equal(split[:, :16], frames[2, :, :16]) and np.array_equal(split[:, 16:], whole[:, 16:])
    assert np.array_equal(client.picture(2, split=1), frames[2])
    assert np.array_equal(client.picture(2), whole)


def test_thumbnails_are_of_the_frame_that_is_asked_for_and_show_the_look(studio, tmp_path):
    frames = clips.texture(1, blur=4).repeat(100, axis=0)
    frames[0] = 0
    client = studio(clips.write(tmp_path / "in.mkv", frames))

    def thumbnail(preset, frame):
        return studios.pixels(client.fetch("thumbnail", preset=preset, frame=frame)[1])

    assert not thumbnail("whip", 0).any()
    assert abs(thumbnail("whip", 50) - frames[50]).mean() > 10  # it is at rest in the middle of a clip
    with pytest.raises(Refused, match="has no sound track"):
        thumbnail("equalizer", 50)


def test_a_wrong_prediction_leads_to_another_reading_and_keeps_the_edits(studio, render, film, monkeypatch):
    quick = scan._quick_scan

    def wrong(*arguments):
        timeline = quick(*arguments)
        timeline.stamps[20] += 1
        return timeline

    rendered = clips.read(render(film, preset="lens", set={"strength": 0.1}).output)
    monkeypatch.setattr(scan, "_quick_scan", wrong)
    client = studio(film)
    client.set("strength", 0.1)
    assert np.array_equal(client.picture(21), rendered[21])
    assert client.ask("status")["reading"] == client.ask("clip")["reading"] == 1


def test_a_clip_that_goes_away_is_named(studio, film, tmp_path):
    source = shutil.copy(film, tmp_path / "gone.mp4")
    client = studio(source)
    source.unlink()
    with pytest.raises(Refused, match=r"gone\.mp4: ") as refusal:
        client.picture(30)
    assert refusal.value.status == 400


@pytest.mark.parametrize(
    "options",
    [
        {"between": ["0.1-0.8", "0.8-1.7"]},
        {"fit": "cover"},
        {"set": SMEARED["set"] | {"loop": True}},
        {"readout": "principal", "no_stretch": True},
    ],
    ids=str,
)
def test_a_long_clips_passages_join_as_in_the_render(studio, render, film, monkeypatch, options):
    monkeypatch.setattr(layer, "_PASSAGE_FRAMES", 10)
    options = SMEARED | {"size": 32} | options
    client, rendered = studio(film, **options), clips.read(render(film, **options).output)
    for frame in (0, 9, 10, 19, 20, 42, 43, 49):
        assert np.array_equal(client.picture(frame), rendered[frame]), frame
