"""`--between`: the look in some frames, and the source in all others."""

import numpy as np
import pytest

import qvideo
from tests import clips

FRAMES = clips.texture(75, 24, 32)


def angles(result):
    return np.array(list(result.metrics["angles"].values())).T


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return clips.write(tmp_path_factory.mktemp("spans") / "in.mkv", FRAMES, "-c:v ffv1 -pix_fmt bgr0 -g 5")


@pytest.mark.parametrize(
    "options",
    [
        {"preset": "fringe"},
        {"preset": "prism", "set": {"mix": 0.3, "sampling": "cubic"}},
        {"preset": "sine", "readout": "principal", "fit": "contain", "set": {"fade_in": 0, "fade_out": 0}},
    ],
)
def test_frames_outside_are_the_sources(path, render, options):
    result = render(
        path, between=["2-2.8", "400ms-00:00:01:05"], flashes="off", segment_seconds=0.5, **options
    )
    changed = (clips.read(result.output) != FRAMES).any(axis=(1, 2, 3))
    assert changed[np.r_[12:28, 52:68]].all() and not changed[np.r_[:10, 30:50, 70:75]].any()


@pytest.mark.parametrize(
    ("kind", "stored", "layout"), [(np.uint8, "bgra", "rgba"), (np.uint16, "gbrap16le", "rgba64le")]
)
def test_so_is_the_colour_of_their_clear_pixels(tmp_path, render, kind, stored, layout):
    frames = np.random.default_rng(0).integers(np.iinfo(kind).max, size=(8, 8, 8, 4), dtype=kind)
    frames[:, :2, :, 3] = 0
    path = clips.write(tmp_path / "in.mkv", frames, f"-c:v ffv1 -pix_fmt {stored}")
    shown = clips.read(render(path, between="0.16-", flashes="off").output, layout)
    assert np.array_equal(shown[:4], frames[:4]) and not np.array_equal(shown[5], frames[5])


def test_a_lossy_codec_keeps_clear_pixels_black_throughout(tmp_path, render):
    frames = np.full((8, 16, 16, 4), (0, 255, 0, 0), np.uint8)
    path = clips.write(tmp_path / "in.mkv", frames, "-c:v ffv1")
    assert clips.read(render(path, ".mov", codec="prores", between="0.16-").output, "rgba").max() <= 1


@pytest.mark.parametrize("preset", ["sine", "heartbeat", "prism", "vortex"])
def test_a_span_is_a_clip_of_its_own(path, render, preset):
    look = {"preset": preset, "set": {"fade_in": 0.3, "fade_out": 0.2}, "flashes": "off"}
    within, alone = render(path, between="0.6-2.4", **look), render(path, start=0.6, end=2.4, **look)
    assert np.abs(clips.read(within.output)[15:60] - clips.read(alone.output)).max() <= 1
    assert angles(within)[15:60] == pytest.approx(angles(alone), abs=1e-6)


def test_it_eases_unless_the_preset_says_otherwise(path, render):
    look = {"angles": (20, 0, 0), "between": [(1, 2), (2.6, 2.8)], "flashes": "off"}
    eased, hard = angles(render(path, **look))[:, 0], angles(render(path, set={"fade_in": 0}, **look))[:, 0]
    assert 0 < eased[26] < eased[28] < 20 and eased[[25, 35, 49, 67]] == pytest.approx([0, 20, 0, 20])
    assert hard[[24, 25, 49]] == pytest.approx([0, 20, 0])


@pytest.mark.parametrize("seconds", [0.24, 0.25, 0.26])
def test_a_short_span_keeps_a_fade_that_was_given(path, render, seconds):
    fades = {"fade_in": seconds, "fade_out": 0}
    result = render(path, angles=(20, 0, 0), between="1-1.4", set=fades, flashes="off")
    share = 4 / 25 / seconds
    assert angles(result)[29, 0] == pytest.approx(20 * share**2 * (3 - 2 * share), abs=0.01)


def test_its_times_are_the_sources_in_a_cut(path, render):
    look = {"angles": (20, 0, 0), "between": "1.2-2", "flashes": "off"}
    assert angles(render(path, start=1, **look)) == pytest.approx(angles(render(path, **look))[25:])


@pytest.mark.parametrize(
    ("between", "words"),
    [
        ("2-1", "must end after it begins"),
        (["0-2", "1-3"], "overlap at 0:01.00"),
        ("5-8", "in.mkv: no frame lies within --between. The picture runs from 0:00.00 to 0:03.00"),
        ("4", "must be two times"),
    ],
)
def test_a_wrong_span(path, render, between, words):
    with pytest.raises(qvideo.OptionError, match=words):
        render(path, between=between)


def test_a_span_past_the_end_gets_a_notice(path, render):
    (notice,) = render(path, between=["1-2", "1:00-"], flashes="off").notices
    assert "from 1:00.00 holds no frame" in notice


@pytest.mark.parametrize("fit", ["cover", "contain"])
def test_a_fade_reaches_the_source_under_any_fit(fit):
    frames = np.repeat(FRAMES[:1], 60, axis=0)
    shown = qvideo.apply(frames, angles=(20, 0, -20), fit=fit, set={"fade_in": 1, "fade_out": 1})
    distances = np.abs(shown.astype(int) - frames).mean(axis=(1, 2, 3))
    assert distances[0] == distances[-1] == 0 and max(distances[[1, -2]]) < 0.1 * distances[30]


@pytest.mark.parametrize("preset", ["sine", "fixed-step", "vortex"])
def test_cover_leaves_no_corner_while_it_fades(preset):
    white = np.full((60, 24, 40, 3), 255, np.uint8)
    assert qvideo.apply(white, preset=preset, fit="cover", edge="black", between="0.2-2").min() == 255
