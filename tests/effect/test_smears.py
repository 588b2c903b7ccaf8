"""The spectrum and the shutter, against the formulas and against closed forms."""

import numpy as np
import pytest
from scipy import ndimage

import qvideo
from qvideo.effect import channel, smear
from qvideo.kernel import native
from tests import clips, formulas

N = np.arange(3)[:, None]


def keys(*values):
    return {"schedule": "keyframes", "ease": "linear", "keys": [[n / 25, v] for n, v in enumerate(values)]}


CASES = {  # a look, and how it moves
    "turns": ({"offset": [50, 0, -50], "spectrum": 1}, {"angle": [50, 0, -50]}),
    "uneven turns": ({"offset": [400, 0, 30], "spectrum": 0.4}, {"angle": [400, 0, 30]}),
    "twists": ({"twist": [0, 250, 500], "zoom": 1.2, "spectrum": 1}, {"twist": [0, 250, 500], "zoom": 1.2}),
    "zooms": ({"zoom": [1.5, 1.2, 1], "twist": 90, "spectrum": 1}, {"zoom": [1.5, 1.2, 1], "twist": 90}),
    "all at once": (
        {
            "offset": [30, 0, -9],
            "twist": [80, 40, 0],
            "shift": [0.2, 0, -0.1],
            "zoom": [1.3, 1, 1],
            "spectrum": 1,
        },
        {"angle": [30, 0, -9], "twist": [80, 40, 0], "shift": [0.2, 0, -0.1], "zoom": [1.3, 1, 1]},
    ),
    "a spin": ({"speed": [100, 120, -140], "shutter": 270}, {"angle": N * [100, 120, -140]}),
    "a jolt": (
        keys(0, 5, 60) | {"shift": keys(0, 0.4, 0.5), "stretch": keys(1, 1.2, 1.6), "shutter": 360},
        {"angle": np.c_[[0, 5, 60]], "shift": np.c_[[0, 0.4, 0.5]], "stretch": np.c_[[1, 1.2, 1.6]]},
    ),
    "both": ({"speed": [20, 60, 100], "spectrum": 1, "shutter": 180}, {"angle": N * [20, 60, 100]}),
}


@pytest.fixture
def as_if_large(monkeypatch):
    """Plan chains as for a large picture. A small one would get exact draws, and no passes."""
    monkeypatch.setattr(smear, "_CHEAP_PIXELS", 0)


@pytest.fixture
def plans(monkeypatch):
    made = []

    def spy(*arguments, **keywords):
        made.append(smear.plan_smear(*arguments, **keywords))
        return made[-1]

    monkeypatch.setattr(channel, "plan_smear", spy)
    return made


def apply_look(frame, look, count=1, **options):
    return qvideo.apply(np.array([frame] * count), preset=look, **options).astype(float)


def blurs_of(look):
    return {key: look[key] for key in ("spectrum", "shutter") if key in look}


@pytest.mark.parametrize("name", CASES)
def test_a_smear_follows_the_formulas_on_each_kernel(monkeypatch, name):
    (look, moving), number = CASES[name], list(CASES).index(name)
    frame, edge = clips.texture(1, 50, 84)[0], list(formulas.MODES)[number % 4]
    counts = (20, 12) if name == "both" else (96, 96)
    wanted = formulas.rendered(frame, moving, 1, edge=edge, samples=counts, **blurs_of(look))
    assert np.abs(apply_look(frame, look, 3, edge=edge)[1] - wanted).mean() < 1
    monkeypatch.setattr(smear, "_CHEAP_PIXELS", 0)
    for level in native.LEVELS[: native.LEVELS.index(native.level) + 1]:
        monkeypatch.setattr(native, "level", level)
        assert np.abs(apply_look(frame, look, 3, edge=edge)[1] - wanted).mean() < 1.3, level
        deep = apply_look(frame.astype(np.uint16) * 257, look, 3, edge=edge)[1]
        assert np.abs(deep / 257 - wanted).mean() < 1.3, level


def test_a_bar_becomes_the_spectrums_weights_in_light(each_kernel, as_if_large):
    frame = np.zeros((100, 500, 3), np.uint16)
    frame[:, 230:271] = 65535
    light = (apply_look(frame, {"shift": [-2, 0, 2], "spectrum": 1})[0, 50] / 65535) ** 2.2
    t = np.arange(-250, 250)[:, None] / 200 + 1
    weights = np.where((t >= 0) & (t <= 2), np.maximum(0, 1 - abs(t - range(3))), 0)
    wanted = ndimage.uniform_filter1d(41 * weights / weights.sum(axis=0), 41, axis=0)
    assert np.abs(light - wanted).max() < 0.05 * wanted.max()


@pytest.mark.parametrize("look", [{"speed": 150}, {"speed": 150, "zoom": keys(1, 1.001, 1.002)}])
def test_a_fast_spin_draws_a_point_into_an_unbroken_arc(each_kernel, as_if_large, look):
    frame = np.zeros((241, 241, 3), np.uint8)
    frame[119:122, 229:232] = 255
    result = apply_look(frame, look | {"offset": -150, "shutter": 360}, 3)[1, ..., 0]
    arcs = np.arange(104, 117)[:, None] * np.exp(1j * np.radians(np.arange(-70, 70, 0.25)))
    light = ndimage.map_coordinates((result / 255) ** 2.2, [120 + arcs.imag, 120 + arcs.real], order=1).sum(
        axis=0
    )
    assert light.min() > 0.7 * light.max() > 0.01


def test_the_samples_have_a_cap(as_if_large, plans):
    look = {"speed": [9e4, 0, -7e4], "shift": [3, 0, -3], "centre": [2, 2], "spectrum": 1, "shutter": 360}
    flat = np.full((40, 60, 3), 77, np.uint8)
    assert (apply_look(flat, look, 2, edge="wrap") == 77).all()
    assert max(sum(len(chain.draws) for chain in plan) for plan in plans) == smear.MOST_DRAWS


def test_what_does_not_move_is_not_blurred():
    frames, blurs = clips.texture(3), {"spectrum": 1, "shutter": 360}
    assert np.array_equal(qvideo.apply(frames, preset=blurs), frames)
    assert np.array_equal(*(qvideo.apply(frames, angles=(9, 9, 9), set=look) for look in (blurs, {})))


def test_a_small_twist_leaves_the_rest_of_the_picture(as_if_large):
    frame = clips.texture(1, 90, 320, blur=0.5)[0]
    result = apply_look(frame, {"twist": {"offset": [0, 300, 600], "radius": 0.4}, "spectrum": 1})[0]
    assert np.abs(result - frame)[:, :80].max() <= 1


def test_the_first_and_the_last_frame_are_blurred_like_the_others():
    frame = clips.texture(1)[0]
    short = apply_look(frame, {"speed": 20, "shutter": 360}, 3)
    assert np.abs(short - apply_look(frame, {"speed": 20, "offset": -20, "shutter": 360}, 5)[1:4]).max() <= 1


def test_a_loop_is_blurred_across_its_seam():
    frame, look = clips.texture(1)[0], {"schedule": "sine", "speed": 360, "amplitude": 40, "shutter": 360}
    turns = np.arange(-1, 2)[:, None] / 6
    wanted = formulas.rendered(
        frame, {"angle": 360 * turns + 40 * np.sin(2 * np.pi * turns + 1)}, 1, shutter=360, samples=(1, 64)
    )
    assert (
        np.abs(apply_look(frame, look | {"loop": True, "phase": np.degrees(1)}, 6)[0] - wanted).mean() < 0.7
    )


def test_a_hard_cut_into_a_span_is_not_blurred():
    frames, look = clips.texture(6), {"twist": 90, "fade_in": 0, "fade_out": 0}
    sharp, blurred = (
        qvideo.apply(frames, preset=look | {"shutter": d}, between="0.08-0.16") for d in (0, 360)
    )
    assert np.array_equal(sharp, blurred) and not np.array_equal(sharp[2], frames[2])


def test_the_papers_readout_does_not_blur_a_whole_turn():
    frame, look = clips.texture(1)[0], {"offset": [90, 350, 90], "speed": [0, 8, 0], "shutter": 360}
    assert np.abs(apply_look(frame, look, 3, readout="principal") - apply_look(frame, look, 3)).max() <= 1


def test_a_tensor_alone_has_no_whole_turn_between_its_channels(tmp_path):
    frame, look = clips.texture(1)[0], {"spectrum": 1}
    assert clips.cli("tensor", "--angles", "5,0,-5", "--frames", 1, "-o", tmp_path / "c.npy").returncode == 0
    alone = apply_look(frame, None, tensor=tmp_path / "c.npy", set=look)
    assert np.abs(alone - apply_look(frame, look | {"offset": [5, 0, -5]})).max() <= 1


def _pq(light):
    power = light ** (2610 / 16384)
    return ((3424 / 4096 + 2413 / 128 * power) / (1 + 2392 / 128 * power)) ** (2523 / 32)


@pytest.mark.parametrize(
    ("transfer", "half"),
    [
        ("bt709", 0.5 ** (1 / 2.2)),
        ("smpte2084", _pq(0.5)),
        ("arib-std-b67", 0.17883277 * np.log(6 - 0.28466892) + 0.55991073),
    ],
)
def test_the_mean_is_of_the_clips_own_light(each_kernel, tmp_path, render, transfer, half):
    """The clip is black and white in equal parts, above a dark ramp that the smear must leave as it is."""
    frames = np.zeros((3, 32, 256, 3), np.uint16)
    frames[:, :8, np.arange(256) % 128 < 64] = 65535
    frames[:, 8:] = np.arange(24)[:, None, None] ** 2 * 64
    path = clips.write(
        tmp_path / "in.mkv", frames, f"-vf setparams=color_trc={transfer} -c:v ffv1 -pix_fmt gbrp10le"
    )
    look = {"shift": {"speed": 4}, "shutter": 360, "edge": "wrap"}
    source, result = (clips.read(one, "rgb48le")[1] for one in (path, render(path, preset=look).output))
    assert result[1:7].mean() / 65535 == pytest.approx(half, abs=0.005)
    assert np.abs(result - source)[12:-1].max() <= 65
