"""Twists, shifts and each channel's zoom, against the formulas; and zooming out."""

import numpy as np
import pytest

import qvideo
from tests import clips, formulas

BENDS = {"angle": [20, 0, -10], "twist": [150, 200, -250], "zoom": [1.16, 1.08, 1], "shift": [0.1, 0, -0.05]}
LOOK = {"offset" if key == "angle" else key: value for key, value in BENDS.items()}


def applied(frame, look, **options):
    return qvideo.apply(frame[None], preset=look, **options)[0].astype(float)


@pytest.mark.parametrize("edge", formulas.MODES)
@pytest.mark.parametrize("peak", [255, 65535])
def test_they_follow_the_formulas(each_kernel, edge, peak):
    frame = clips.texture(1, 70, 150)[0].astype(np.min_scalar_type(peak)) * (peak // 255)
    changes = {"twist.radius": 0.8, "shift.direction": 30, "stretch": 1.2, "centre": [0.4, 0.6]}
    fixed = {"radius": 0.8, "direction": 30, "stretch": 1.2, "centre": (0.4, 0.6)}
    wanted = formulas.rendered(frame, BENDS, peak=peak, edge=edge, **fixed)
    assert np.abs(applied(frame, LOOK, set=changes, edge=edge) - wanted).mean() < 0.35 * peak / 255


def test_a_gentle_twist_of_a_large_picture_is_right_in_every_row(each_kernel):
    frame = clips.texture(1, 300, 400, blur=1)[0]
    wanted = formulas.rendered(frame, {"twist": [2, 10, 40]}, edge="mirror")
    assert np.abs(applied(frame, {"twist": [2, 10, 40]}, edge="mirror") - wanted).max() < 4


def test_the_other_samplings_twist_too(each_kernel):
    frame, look = clips.texture(1)[0], {"twist": 200, "edge": "mirror"}
    nearest = formulas.rendered(frame, {"twist": 200}, edge="mirror", order=0)
    assert (np.abs(applied(frame, look, set={"sampling": "nearest"}) - nearest) < 0.01).mean() > 0.97
    spline = formulas.rendered(frame, {"twist": 200}, edge="mirror", order=3)
    assert np.abs(applied(frame, look, set={"sampling": "cubic"}) - spline).mean() < 0.7


def test_they_hold_on_the_screen_of_wide_pixels(tmp_path, render):
    frames = clips.texture(1)
    path = clips.write(tmp_path / "in.mkv", frames, "-vf setsar=2 -c:v ffv1 -pix_fmt bgr0")
    result = clips.read(render(path, preset=LOOK).output)[0]
    assert np.abs(result - formulas.rendered(frames[0], BENDS, aspect=2)).mean() < 0.35


def test_they_are_measured_on_the_part_that_is_shown():
    frame = clips.texture(1)[0]
    wanted = formulas.rendered(frame, BENDS, window=(32, 48))
    assert np.abs(applied(frame, LOOK, size=(32, 48)) - wanted).mean() < 0.35


def test_a_shift_of_whole_pixels_is_exact(each_kernel):
    frame = clips.texture(1)[0]
    result = applied(frame, {"shift": {"offset": [1 / 8, 0, -1 / 4], "direction": 90}}, edge="wrap")
    for channel, rows in enumerate((-6, 0, 12)):
        assert np.array_equal(result[..., channel], np.roll(frame[..., channel], rows, axis=0))


def test_no_stretch_drops_each_channels_zoom():
    frame = clips.texture(1)[0]
    assert np.array_equal(applied(frame, {"zoom": [1.2, 1.1, 1]}, no_stretch=True), frame)


def stripes(period, direction=0):
    y, x = np.indices((120, 160))
    along = x * np.cos(np.radians(direction)) + y * np.sin(np.radians(direction))
    return np.dstack([127.5 + 127.5 * np.sin(2 * np.pi * along / period)] * 3).round().astype(np.uint8)


@pytest.mark.parametrize("direction", [0, 30, 90])
@pytest.mark.parametrize(
    ("period", "look"),
    [
        (2.7, {"zoom": 0.4}),
        (2.7, {"zoom": 0.4, "offset": 25, "twist": 30, "sampling": "cubic"}),
        (2.7, {"zoom": 0.4, "offset": [0.5, 0, -0.5], "spectrum": 1}),
        (4.1, {"zoom": 0.25}),
    ],
)
def test_stripes_too_fine_for_a_zoom_turn_grey(each_kernel, period, look, direction):
    middle = applied(stripes(period, direction), look)[52:68, 72:88]
    assert np.abs(middle - 127.5).max() < 12


def test_a_stretch_softens_only_its_own_direction():
    across, down = (applied(stripes(2.7, turn), {"stretch": 0.4})[:, 60:100] for turn in (0, 90))
    assert np.ptp(across) < 12 and np.abs(down - stripes(2.7, 90)[:, 60:100]).max() <= 1


@pytest.mark.parametrize("edge", ["mirror", "wrap", "clamp"])
@pytest.mark.parametrize("zoom", [0.7, 0.4, 0.15])
def test_what_a_zoom_can_show_is_kept(each_kernel, edge, zoom):
    frame = clips.texture(1, 97, 131, blur=3 / zoom)[0]
    wanted = formulas.rendered(frame, {"zoom": zoom, "angle": 20}, edge=edge)
    errors = np.abs(applied(frame, {"zoom": zoom, "offset": 20}, edge=edge) - wanted)
    assert np.median(errors) < 0.6 and errors.mean() < (3 if edge == "wrap" else 1)  # whose seams are sharp


def test_a_slight_zoom_out_and_nearest_sampling_are_not_softened():
    frame = stripes(2.7)
    assert np.abs(applied(frame, {"zoom": 0.86}) - formulas.rendered(frame, {"zoom": 0.86})).max() <= 0.53
    assert np.ptp(applied(frame, {"zoom": 0.4, "sampling": "nearest"})[52:68, 72:88]) > 200
