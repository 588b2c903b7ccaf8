"""Smears in polar coordinates, against the formulas and against closed forms."""

import re
from functools import cache

import numpy as np
import pytest

import qvideo
from qvideo.effect import polar
from qvideo.kernel import native
from qvideo.kernel import polar as kernel_polar
from tests import clips, formulas
from tests.effect.test_clear import FIXED, ZONE, noise, radii
from tests.effect.test_smears import CASES, N, apply_look, blurs_of, keys

pytestmark = pytest.mark.skipif(native.is_off(), reason="only the compiled kernel has them")

COMPILED = [
    level for level in ("portable", "avx2") if level in native.LEVELS[: native.LEVELS.index(native.level) + 1]
]
SPIRAL = {"offset": [45, 64, 83], "zoom": [1, 1.12, 1.24], "spectrum": 1}
SUITED = {name: CASES[name] for name in ("turns", "twists", "zooms", "a spin", "both")}
SUITED["a sudden start"] = ({"shutter": 360} | keys(0, 0, 40), {"angle": np.c_[[0, 0, 40]]})
SUITED["uneven turns"] = ({"offset": [60, 0, 6], "spectrum": 0.4}, {"angle": [60, 0, 6]})


@pytest.fixture(params=COMPILED)
def each_width(request, monkeypatch):
    monkeypatch.setattr(native, "level", request.param)


@pytest.fixture
def drawn(monkeypatch):
    """Use polar coordinates for a small picture too. Return a list of the channel counts that they drew."""
    counts, draw = [], kernel_polar.Polar.draw

    def spy(plan, planes, *arguments):
        counts.append(len(planes))
        return draw(plan, planes, *arguments)

    monkeypatch.setattr(polar, "_LEAST_PIXELS", 0)
    monkeypatch.setattr(kernel_polar.Polar, "draw", spy)
    return counts


def some_pixels(height, width, count=600):
    return tuple(np.random.default_rng(0).integers(0, [[height], [width]], (2, count)))


def error_at(pixels, result, wanted):
    return np.abs(result[pixels] - wanted).mean()


@pytest.mark.parametrize("has_zone", [False, True])
@pytest.mark.parametrize("name", SUITED)
def test_a_smear_follows_the_formulas_at_each_width_and_depth(monkeypatch, drawn, name, has_zone):
    (look, moving), edge = SUITED[name], list(formulas.MODES)[list(SUITED).index(name) % 4]
    frame, pixels, centre = clips.texture(1, 150, 280)[0], some_pixels(150, 280), [0.45, 0.6]
    fixed = blurs_of(look) | {"edge": edge, "centre": centre, "pixels": pixels} | (FIXED if has_zone else {})
    wanted = formulas.rendered(frame, moving, 1, samples=(36, 16) if name == "both" else (200, 200), **fixed)
    look = look | {"edge": edge, "centre": centre} | ({"clear": ZONE} if has_zone else {})
    for level in COMPILED:
        monkeypatch.setattr(native, "level", level)
        assert error_at(pixels, apply_look(frame, look, 3)[1], wanted) < 1.3, level
        assert error_at(pixels, apply_look(frame.astype(np.uint16) * 257, look, 3)[1] / 257, wanted) < 1.3, (
            level
        )
    assert drawn


@cache
def large_frame():
    return clips.texture(1, 1080, 1920, blur=4)[0]


@pytest.mark.parametrize(
    ("look", "fixed"),
    [
        pytest.param({"twist": [190, 250, 310]}, {}, id="whirlpool"),
        pytest.param({"zoom": [1.05, 1.025, 1]}, {}, id="lens"),
        pytest.param({"zoom": [1.5, 1.26, 1.04]}, {"clear": 0.33, "feather": 0.4}, id="burst"),
        pytest.param({"offset": [-24, 0, 24]}, {"clear": 0.24, "feather": 0.25}, id="orbit"),
        pytest.param(
            {"offset": [45, 64, 83], "zoom": [1, 1.12, 1.24]}, {"clear": 0.33, "feather": 0.55}, id="halo"
        ),
    ],
)
def test_at_1080p_each_kernel_is_near_the_formulas_and_the_compiled_ones_agree(
    monkeypatch, drawn, look, fixed
):
    frame, pixels = large_frame(), some_pixels(1080, 1920)
    moving = {"angle" if key == "offset" else key: value for key, value in look.items()}
    wanted = formulas.rendered(
        frame, moving, spectrum=1, edge="mirror", samples=(200, 1), pixels=pixels, **fixed
    )
    zone = {"clear": {"offset": fixed["clear"], "feather": fixed["feather"]}} if fixed else {}
    results = {}
    for level in ["off", *COMPILED]:
        monkeypatch.setattr(native, "level", level)
        results[level] = apply_look(frame, look | zone | {"spectrum": 1}, edge="mirror")[0]
        assert error_at(pixels, results[level], wanted) < 1, level
    assert np.abs(results[COMPILED[0]] - results[COMPILED[-1]]).max() <= 2
    assert drawn == [3] * len(COMPILED)


def test_channels_that_differ_much_are_drawn_apart(drawn):
    frame, speeds = clips.texture(1, 90, 160)[0], [0, 4, 80]
    wanted = formulas.rendered(frame, {"angle": N * speeds}, 1, shutter=360, edge="mirror", samples=(1, 64))
    result = apply_look(frame, {"speed": speeds, "shutter": 360}, 3, edge="mirror")[1]
    assert np.abs(result - wanted).mean() < 1 and np.array_equal(result[..., 0], frame[..., 0])
    assert set(drawn) == {1}


def test_a_shared_shift_stretch_and_pixel_shape_are_kept(drawn, tmp_path, render):
    frames = clips.texture(1, 90, 120)
    path = clips.write(tmp_path / "wide.mkv", frames, "-vf setsar=3/2 -c:v ffv1 -pix_fmt bgr0")
    look = {"offset": [30, 0, -30], "shift": 0.1, "stretch": 1.3, "spectrum": 1, "edge": "mirror"}
    moving = {"angle": look["offset"], "shift": 0.1, "stretch": 1.3}
    wanted = formulas.rendered(frames[0], moving, spectrum=1, edge="mirror", aspect=1.5, samples=(48, 1))
    assert np.abs(clips.read(render(path, preset=look).output)[0] - wanted).mean() < 1
    assert drawn == [3]


@pytest.mark.parametrize(
    "look",
    [
        pytest.param({"shift": [0.1, 0, -0.1]}, id="a swept shift"),
        pytest.param({"offset": [9, 0, -9], "shift": 0.1, "clear": 0.2}, id="a shift round a zone"),
        pytest.param({"offset": [9, 0, -9], "colour": 90, "clear": 0.2}, id="other colours round a zone"),
        pytest.param({"offset": [2000, 0, -2000]}, id="many turns"),
        pytest.param({"offset": [60, 0, -60], "zoom": [1, 2, 3]}, id="a spiral with no zone"),
    ],
)
def test_other_smears_are_left_to_chains_and_layers(drawn, look):
    apply_look(clips.texture(1, 90, 160)[0], look | {"spectrum": 1})
    assert not drawn


@pytest.mark.parametrize("value", [0, 1, 200, 255])
def test_a_flat_picture_keeps_its_value(each_width, drawn, value):
    flat = np.full((100, 900, 3), value, np.uint8)
    for look in ({"offset": [740, 725, 720], "twist": [300, 250, 200]}, SPIRAL | {"clear": 0.4}):
        assert (apply_look(flat, look | {"spectrum": 1, "centre": [0.45, 0.2]}, edge="clamp") == value).all()
    assert len(drawn) > 1


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("feather", [0, 0.4])
@pytest.mark.parametrize("sampling", ["nearest", "bilinear", "cubic"])
def test_the_zone_is_exactly_the_source(each_width, drawn, dtype, feather, sampling):
    frames, centre = noise(1, 140, 190, 3, dtype=dtype), (0.42, 0.56)
    look = SPIRAL | {
        "clear": {"offset": 0.3, "feather": feather},
        "centre": list(centre),
        "sampling": sampling,
    }
    result, distance = qvideo.apply(frames, preset=look, edge="mirror"), radii(frames[0], centre)
    assert np.array_equal(result[:, distance < 0.2999], frames[:, distance < 0.2999])
    assert (result != frames)[:, distance > 0.5].mean() > 0.95 and drawn == [3]


def test_a_small_twist_leaves_the_rest_of_the_picture(each_width, drawn):
    frame = noise(90, 320, 3)
    result = apply_look(frame, {"twist": {"offset": [0, 300, 600], "radius": 0.4}, "spectrum": 1})[0]
    assert np.array_equal(result[:, :80], frame[:, :80]) and drawn == [3]


def test_a_long_arc_stays_unbroken_and_thin_and_keeps_its_light(each_width, drawn):
    frame = np.zeros((500, 500, 3), np.uint16)
    frame[248:252, 448:452] = 65535
    light = (apply_look(frame, {"speed": 120, "offset": -120, "shutter": 360}, 3)[1, ..., 0] / 65535) ** 2.2
    places = np.indices(light.shape) - 249.5
    angles, distances = np.degrees(np.arctan2(*places)), np.hypot(*places)
    along = np.histogram(angles, np.arange(-45, 46, 5), weights=light)[0]
    side = 3 + 2 / 3.2  # the square's, in light: its edges are interpolated before the power of 2.2
    assert along.min() > 0.9 * along.max() and light.sum() == pytest.approx(side**2, rel=0.15)
    assert light[abs(distances - 200) < 3].sum() > 0.97 * light.sum() and drawn


def test_a_picture_that_shrinks_has_no_moire(drawn):
    stripes = np.broadcast_to((np.arange(160) % 2 * 255).astype(np.uint8)[:, None], (90, 160, 3))
    assert apply_look(stripes, {"offset": [2, 0, -2], "zoom": 0.45, "spectrum": 1, "edge": "wrap"}).std() < 8
    assert drawn == [3]


def random_look(random):
    spread = 10 ** random.uniform(-0.5, 2.5)
    parts = {
        "offset": (random.normal(size=3) * spread + random.normal() * 200).tolist(),
        "twist": {"offset": (random.normal(size=3) * spread).tolist(), "radius": random.uniform(0.3, 2)},
        "zoom": np.exp(random.random(3) * 10 ** random.uniform(-2, 0)).tolist(),
        "speed": (random.normal(size=3) * spread).tolist(),
        "centre": random.uniform(-0.5, 1.5, 2).tolist(),
        "clear": {"offset": random.uniform(0.01, 0.7), "feather": float(random.choice([0, 0.02, 0.4]))},
        "shutter": 180,
        "edge": str(random.choice(list(formulas.MODES))),
    }
    return {key: value for key, value in parts.items() if random.random() < 0.5} | {"spectrum": 1}


def test_no_pixel_depends_on_what_the_scratch_held(each_width, drawn, monkeypatch):
    random = np.random.default_rng(0)
    for _ in range(150):
        shape, dtype = np.exp(random.uniform(0, 5.7, 2)).astype(int), random.choice([np.uint8, np.uint16])
        frames, look, results = noise(2, *shape, 3, dtype=dtype), random_look(random), []
        for byte in (0, 255):  # as floats, the second are not numbers

            def filled(shape, dtype, byte=byte):
                return np.full((*shape[:-1], shape[-1] * np.dtype(dtype).itemsize), byte, np.uint8).view(
                    dtype
                )

            monkeypatch.setattr(kernel_polar, "empty", filled)
            results.append(qvideo.apply(frames, preset=look))
        assert np.array_equal(*results), (shape, look)
    assert len(drawn) > 300


def test_the_sets_of_samples_are_as_the_c_expects():
    source = (clips.ROOT / "qvideo/kernel/c/loops/sweep.h").read_text("utf-8")
    sizes = re.search(r"SET_SIZES\[\] = \{(.*?)\}", source)[1]
    assert tuple(map(int, sizes.split(","))) == kernel_polar.SET_SIZES
    assert f"FIRST_CORNER = {sum(kernel_polar.SET_SIZES)}," in source
    assert f"POINTS = {kernel_polar.POINTS} " in source
