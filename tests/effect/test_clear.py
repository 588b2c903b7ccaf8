"""The clear zone, against the formulas."""

import numpy as np
import pytest

import qvideo
from qvideo.effect import clear
from qvideo.kernel import native
from tests import clips, formulas
from tests.effect.test_smears import CASES, apply_look, blurs_of

ZONE = {"offset": 0.2, "feather": 0.45}
FIXED = {"clear": 0.2, "feather": 0.45}
CENTRE = (0.42, 0.56)
EVERYTHING = {
    "offset": [70, -20, 200],
    "twist": {"offset": [90, 0, -60], "radius": 0.8},
    "shift": {"offset": [0.1, -0.2, 0], "direction": 30},
    "zoom": [1.5, 1, 1.1],
    "stretch": {"offset": 1.3, "direction": 65},
}
EVERY_PART = {"angle": [70, -20, 200], "twist": [90, 0, -60], "shift": [0.1, -0.2, 0], "zoom": [1.5, 1, 1.1]}
DIRECTIONS = {"stretch": 1.3, "radius": 0.8, "direction": 30, "stretch_direction": 65}


def radii(frame, centre=(0.5, 0.5)):
    (height, width), (rows, columns) = frame.shape[:2], np.indices(frame.shape[:2])
    return np.hypot(columns - centre[0] * (width - 1), rows - centre[1] * (height - 1)) / height


def noise(*shape, dtype=np.uint8):
    return np.random.default_rng(0).integers(0, np.iinfo(dtype).max + 1, shape).astype(dtype)


@pytest.fixture
def in_layers(monkeypatch):
    """Draw as for a large picture. A small one would get all its samples at full resolution."""
    monkeypatch.setattr(clear, "_CHEAP_SAMPLES", 0)


@pytest.mark.parametrize(("edge", "size"), list(zip(formulas.MODES, [37, 61, 150, 283], strict=True)))
def test_every_part_of_a_pose_is_eased(each_kernel, edge, size):
    frame = clips.texture(1, size, size * 3 // 2)[0]
    wanted = formulas.rendered(frame, EVERY_PART, edge=edge, centre=CENTRE, **DIRECTIONS, **FIXED)
    look = EVERYTHING | {"clear": ZONE, "centre": list(CENTRE), "edge": edge}
    error = np.abs(apply_look(frame, look)[0] - wanted)
    assert error.mean() < 0.35 and np.percentile(error, 99.9) < 2
    assert np.abs(apply_look(frame.astype(np.uint16) * 257, look)[0] / 257 - wanted).mean() < 0.1


@pytest.mark.parametrize("name", CASES)
def test_every_sample_of_a_smear_is_eased(monkeypatch, name):
    (look, moving), number = CASES[name], list(CASES).index(name)
    frame, edge = clips.texture(1, 66, 101, blur=3)[0], list(formulas.MODES)[number % 4]
    counts = (20, 12) if name == "both" else (64, 64)
    wanted = formulas.rendered(frame, moving, 1, edge=edge, samples=counts, **blurs_of(look), **FIXED)
    look = look | {"clear": ZONE, "edge": edge}
    assert np.abs(apply_look(frame, look, 3)[1] - wanted).mean() < 1
    monkeypatch.setattr(clear, "_CHEAP_SAMPLES", 0)
    for level in native.LEVELS[: native.LEVELS.index(native.level) + 1]:
        monkeypatch.setattr(native, "level", level)
        assert np.abs(apply_look(frame, look, 3)[1] - wanted).mean() < 2, level
        assert np.abs(apply_look(frame.astype(np.uint16) * 257, look, 3)[1] / 257 - wanted).mean() < 2, level


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("feather", [0, 0.4])
@pytest.mark.parametrize("sampling", ["nearest", "bilinear", "cubic"])
def test_the_zone_is_exactly_the_source(each_kernel, in_layers, dtype, feather, sampling):
    frames = noise(2, 70, 90, 3, dtype=dtype)
    look = EVERYTHING | {"zoom": [0.4, 1, 2], "speed": 30, "spectrum": 1, "shutter": 180, "colour": 100}
    look |= {"clear": {"offset": 0.3, "feather": feather}, "centre": list(CENTRE), "sampling": sampling}
    drawn, distance = qvideo.apply(frames, preset=look, edge="mirror"), radii(frames[0], CENTRE)
    assert np.array_equal(drawn[:, distance < 0.2999], frames[:, distance < 0.2999])
    assert (drawn != frames)[:, distance > 0.5].mean() > 0.95


@pytest.mark.parametrize("ghosts", ["solid", "light"])
def test_the_zone_keeps_alpha_and_its_colours(ghosts):
    frames = noise(1, 48, 64, 4)
    frames[..., 3] = frames[..., 3].clip(min=1)
    look = {"offset": [40, 0, -40], "spectrum": 1, "colour": 90, "clear": 0.3, "ghosts": ghosts}
    inside = radii(frames[0]) < 0.3
    assert np.array_equal(qvideo.apply(frames, preset=look)[:, inside], frames[:, inside])


def test_the_colour_turn_is_blended_in_by_the_output_pixels_weight(each_kernel):
    frame = clips.texture(1, 60, 90)[0]
    moving, weights = {"angle": 40, "zoom": 1.4}, formulas.weights(radii(frame), **FIXED)[..., None]
    plain, turned = (
        formulas.rendered(one, moving, edge="mirror", **FIXED) for one in (frame, np.roll(frame, 1, axis=-1))
    )
    look = {"offset": 40, "zoom": 1.4, "colour": 120, "clear": ZONE, "edge": "mirror"}
    assert np.abs(apply_look(frame, look)[0] - (plain + weights * (turned - plain))).max() < 1.5


def test_a_small_highlight_keeps_its_light_in_a_long_smear(each_kernel, in_layers):
    frame = np.zeros((200, 400, 3), np.uint16)
    frame[99:103, 371:375] = 65535
    look = {"offset": [10, 0, -10], "spectrum": 1, "clear": {"offset": 0.1, "feather": 0.2}}
    light = (apply_look(frame, look)[0] / 65535) ** 2.2
    assert light.sum(axis=(0, 1)) == pytest.approx([16] * 3, rel=0.15) and light.max() < 0.3


def test_a_picture_that_shrinks_has_no_moire_outside_the_zone():
    stripes = np.broadcast_to((np.arange(160) % 2 * 255).astype(np.uint8)[:, None], (90, 160, 3))
    for zoom in (0.45, 0.2):
        drawn = apply_look(stripes, {"zoom": zoom, "edge": "wrap", "clear": {"offset": 0.1, "feather": 0.2}})
        assert drawn[0, radii(stripes) > 0.3].std() < 8


def test_strength_and_fades_leave_the_radius_and_zero_is_no_zone():
    frames, look = noise(8, 48, 64, 3), {"offset": [90, 60, 30], "fade_in": 0.2, "strength": 0.5}
    moved = qvideo.apply(frames, preset=look | {"clear": {"offset": 0.3, "feather": 0}}) != frames
    assert [round(radii(frames[0])[one.any(axis=-1)].min(), 2) for one in moved[2:]] == [0.3] * 6
    assert np.array_equal(qvideo.apply(frames, preset=look | {"clear": 0}), qvideo.apply(frames, preset=look))


def test_the_radius_follows_a_schedule():
    frames, zone = noise(4, 96, 128, 3), {"offset": 0.1, "speed": 0.1, "per": "frame", "feather": 0}
    moved = qvideo.apply(frames, preset={"offset": 90, "clear": zone}) != frames
    nearest = [radii(frames[0])[one.any(axis=-1)].min() for one in moved]
    assert nearest == pytest.approx([0.1, 0.2, 0.3, 0.4], abs=0.01)


def test_the_zone_is_round_and_counts_in_heights_of_the_output():
    frame = clips.texture(1, 90, 60)[0]
    wanted = formulas.rendered(frame, {"angle": 50}, window=(60, 40), edge="wrap", **FIXED)
    drawn = apply_look(frame, {"offset": 50, "clear": ZONE, "edge": "wrap"}, size="3:2")[0]
    assert np.abs(drawn - wanted).mean() < 0.35


@pytest.mark.parametrize("look", [{"offset": 180}, {"offset": 25, "shift": 0.1, "zoom": 0.8, "twist": 60}])
def test_cover_zooms_the_zone_too_and_no_further_than_it_must(look):
    ramp = np.broadcast_to((np.arange(120, dtype=np.uint16) * 500)[:, None], (80, 120, 3))
    drawn = apply_look(ramp, look | {"clear": ZONE}, fit="cover")[0]
    fit = 10 * 500 / (drawn[40, 65, 0] - drawn[40, 55, 0])
    moving = {"angle" if key == "offset" else key: value for key, value in look.items()}
    white = np.full_like(ramp, 255)
    assert formulas.rendered(white, moving, fit=fit * 1.002, **FIXED).min() > 250
    assert formulas.rendered(white, moving, fit=fit * 0.97, **FIXED).min() < 200
    assert np.abs(drawn - formulas.rendered(ramp, moving, fit=fit, edge="clamp", **FIXED)).mean() < 20


def test_contain_keeps_the_eased_picture_within_the_frame():
    white = np.full((80, 120, 3), 255, np.uint8)
    drawn = apply_look(white, {"offset": 180, "zoom": 1.3, "clear": ZONE}, fit="contain")[0]
    assert max(drawn[[0, -1]].max(), drawn[:, [0, -1]].max()) < 200 and drawn[40, 60].min() == 255


@pytest.mark.parametrize(("value", "words"), [(-0.1, "cannot be negative"), (300, "heights of the picture")])
def test_a_wrong_radius_is_refused(value, words):
    with pytest.raises(qvideo.OptionError, match=words):
        qvideo.apply(noise(1, 8, 8, 3), set={"clear": value})
