"""`--follow` and `--anchor`: a centre and a crop that move."""

import numpy as np
import pytest

import qvideo
from qvideo.effect import smear
from tests import clips, formulas
from tests.effect.test_clear import noise, radii

PAN = [(0, 0.2, 0.3), (0.4, 0.8, 0.7)]
HOLE = {"offset": 180, "edge": "mirror", "clear": {"offset": 0.12, "feather": 0}}


def on_pan(seconds):
    return np.transpose([np.interp(seconds, [0, 0.4], ends) for ends in ([0.2, 0.8], [0.3, 0.7])])


def zone_centres(drawn, source):
    """Find the disc of each frame that still shows the source."""
    height, width = drawn.shape[1:3]
    same = (drawn == source).all(axis=-1)
    return np.array([np.median(np.argwhere(one), axis=0)[::-1] / (width - 1, height - 1) for one in same])


@pytest.mark.parametrize(
    ("options", "shown"),
    [
        ({}, range(14)),
        ({"start": 0.16, "duration": 0.2}, range(4, 9)),
        ({"start": 0.08, "duration": 0.4, "repeat": True}, range(2, 12)),
        ({"start": 0.36, "duration": 0.48, "repeat": True}, [*range(9, 14), *range(9, 14), 9, 10]),
        ({"rate": 50, "duration": 0.2}, np.repeat(range(5), 2)),
    ],
)
def test_each_frame_takes_the_path_at_its_source_frames_time(options, shown):
    frames, shown = noise(14, 101, 151, 3), np.array(shown)
    drawn = qvideo.apply(frames, preset=HOLE, follow=PAN, **options)
    assert zone_centres(drawn, frames[shown]) == pytest.approx(on_pan(shown / 25), abs=0.006)


def test_a_render_follows_a_file_in_segments_and_names_it(tmp_path, render):
    frames = noise(12, 48, 64, 3)
    source = clips.write(tmp_path / "in.mkv", frames, "-c:v ffv1 -g 3 -pix_fmt bgr0", 25)
    (tmp_path / "pan.txt").write_text("0 0.2 0.3\n0.4 0.8 0.7\n")
    result = render(source, preset="whirlpool", follow=tmp_path / "pan.txt", segment_seconds=0.1)
    assert result.metrics["settings"]["follow"] == "pan.txt"
    for number, drawn in enumerate(clips.read(result.output)):
        fixed = qvideo.apply(frames, preset="whirlpool", set={"centre": on_pan(number / 25)})[number]
        assert np.abs(drawn - fixed).max() <= 1


def test_a_rounded_time_beside_a_jump_still_belongs_to_its_frame():
    frames, path = noise(3, 101, 151, 3), [(0, 0.2, 0.5), (0.033, 0.2, 0.5), (0.067, 0.8, 0.5)]
    drawn, source = qvideo.apply(frames, preset=HOLE, follow=path, fps=30), frames
    assert zone_centres(drawn, source)[:, 0].tolist() == [0.2, 0.2, 0.8]


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("pose", [{"zoom": 1.6}, {"angle": 70, "twist": 120, "shift": 0.05, "stretch": 1.2}])
def test_the_shutter_blurs_the_centres_movement(monkeypatch, pose, large):
    if large:
        monkeypatch.setattr(smear, "_CHEAP_PIXELS", 0)
    frame, (x, y) = clips.texture(1, 60, 90)[0], on_pan(np.arange(5) / 25).T[..., None]
    look = {"offset" if key == "angle" else key: value for key, value in pose.items()}
    drawn = qvideo.apply(np.array([frame] * 5), preset=look | {"shutter": 360}, edge="mirror", follow=PAN)[3]
    blurred, sharp = (
        formulas.rendered(frame, pose | {"x": x, "y": y}, 3, shutter=shutter, edge="mirror", samples=(1, 24))
        for shutter in (360, 0)
    )
    assert np.abs(drawn - blurred).mean() < min(1, np.abs(drawn - sharp).mean() / 2)


def test_the_shutter_blurs_the_centres_movement_outside_a_clear_zone_only():
    frames, (x, y) = np.array([clips.texture(1, 60, 90)[0]] * 5), on_pan(np.arange(5) / 25).T[..., None]
    look = {"offset": 70, "zoom": 1.4, "shutter": 360, "edge": "mirror"}
    drawn = qvideo.apply(frames, preset=look | {"clear": {"offset": 0.15, "feather": 0.2}}, follow=PAN)[3]
    moving, distance = {"angle": 70, "zoom": 1.4, "x": x, "y": y}, radii(frames[0], on_pan(3 / 25))
    wanted = formulas.rendered(frames[0], moving, 3, shutter=360, edge="mirror", samples=(1, 24))
    assert np.abs(drawn - wanted)[distance > 0.35].mean() < 0.6
    assert np.array_equal(drawn[distance < 0.15], frames[3, distance < 0.15])


def test_the_shutter_blurs_neither_a_jump_nor_the_seam_of_a_repeat():
    frames, look = clips.texture(10), {"zoom": 1.6, "shutter": 360}
    jump = [(0.16, 0.2, 0.5), (0.2, 0.8, 0.5)]
    assert np.array_equal(*(qvideo.apply(frames, preset=one, follow=jump) for one in (look, {"zoom": 1.6})))
    twice = qvideo.apply(frames, preset=look, follow=PAN, repeat=True, duration=0.8)
    assert np.array_equal(twice[:10], twice[10:])


@pytest.mark.parametrize("options", [{}, {"size": "1:1", "anchor": "follow"}])
def test_cover_has_one_zoom_that_is_just_enough_for_the_whole_path(options):
    white, look = np.full((11, 60, 90, 3), 255, np.uint8), {"offset": 30}
    assert qvideo.apply(white, preset=look, follow=PAN, fit="cover", **options).min() == 255
    ramp = np.broadcast_to((np.arange(90, dtype=np.uint16) * 700)[:, None], white.shape)
    drawn = qvideo.apply(ramp, preset=look, follow=PAN, fit="cover", **options).astype(float)
    zooms = 700 * np.cos(np.radians(30)) / np.diff(drawn[:, 30, :, 0]).mean(axis=1)
    assert np.ptp(zooms) < 0.005
    assert qvideo.apply(white, preset=look | {"zoom": zooms[0] * 0.97}, follow=PAN, **options).min() < 250


def test_cover_says_when_the_path_leaves_the_picture():
    with pytest.raises(qvideo.OptionError, match="the path of --follow"):
        qvideo.apply(clips.texture(4), preset="sine", fit="cover", follow=[(0, 0.5, 0.5), (0.08, 1, 0.5)])


@pytest.mark.parametrize(
    ("size", "anchor", "rows", "columns"),
    [
        ("9:16", None, slice(None), slice(55, 105)),
        ("9:16", "0.25,0.5", slice(None), slice(15, 65)),
        ("9:16", (0, 0), slice(None), slice(0, 50)),
        ("1:1", "95%,50%", slice(None), slice(70, 160)),
        ("160x40", (0.5, 0.3), slice(7, 47), slice(None)),
        ("2.39:1", (0.5, 1), slice(24, 90), slice(None)),
        ("16:9", (0.1, 0.1), slice(None), slice(None)),
    ],
)
def test_the_crop_keeps_the_anchor_in_its_middle_as_far_as_it_can(size, anchor, rows, columns):
    frames = clips.texture(2, 90, 160)
    for look in ({"strength": 0}, {"offset": [20, 0, -35]}):
        cropped = qvideo.apply(frames, preset=look, size=size, anchor=anchor).astype(int)
        assert np.abs(cropped - qvideo.apply(frames, preset=look)[:, rows, columns]).max() <= 1


def test_the_crop_follows_the_path_where_the_look_is_off_too():
    frames = noise(11, 90, 160, 3)
    drawn = qvideo.apply(frames, preset=HOLE, follow=PAN, size="9:16", anchor="follow", between="0.2-")
    lefts = np.rint(on_pan(np.arange(11) / 25)[:, 0] * 159 - 24.5).astype(int)
    crops = np.array([frame[:, left : left + 50] for frame, left in zip(frames, lefts, strict=True)])
    assert np.array_equal(drawn[:5], crops[:5])
    assert zone_centres(drawn[6:], crops[6:])[:, 0] == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"anchor": "0.1,0.5"}, ["--set centre=0.1,0.5"]),
        ({"anchor": "0.1,0.5", "set": {"centre": [0.1, 0.5]}}, []),
        ({"follow": PAN}, ["--anchor follow"]),
        ({"follow": PAN, "anchor": "follow"}, []),
    ],
)
def test_a_centre_outside_the_crop_gets_a_notice(lossless, render, options, advice):
    notices = render(lossless[0], preset="fringe", size="9:16", **options).notices
    assert len(notices) == len(advice) and all(map(str.__contains__, notices, advice))


def test_a_shape_keeps_the_sources_pixels_and_a_draft_shrinks_it():
    frames = np.zeros((1, 1080, 1920, 3), np.uint8)
    shapes = [qvideo.apply(frames, preset="fringe", size="9:16", draft=on).shape[1:3] for on in (False, True)]
    assert shapes == [(1080, 608), (640, 360)]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"anchor": "0.3,0.5"}, "as with --size 9:16"),
        ({"anchor": "0.3,0.5", "size": 480}, "as with --size 9:16"),
        ({"anchor": "follow", "size": "9:16"}, "Add --follow FILE"),
        ({"anchor": "640,360", "size": "9:16"}, "two shares of the picture"),
        ({"size": "9:0"}, "a shape such as 9:16"),
        ({"size": "9:16:2"}, "a shape such as 9:16"),
        ({"follow": [(1, 0, 0), (0, 1, 1)]}, "in order of time"),
        ({"follow": []}, "rows of time, x and y"),
    ],
)
def test_a_slip_gets_a_message(options, words):
    with pytest.raises(qvideo.OptionError, match=words):
        qvideo.apply(clips.texture(1), **options)
