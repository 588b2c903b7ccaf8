"""The weave, against its definition by a full SVD and against closed forms."""

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

import qvideo
from qvideo.effect import weave
from qvideo.effect.effect import colour_turn
from tests import clips, formulas, songs
from tests.effect.test_clear import radii
from tests.effect.test_smears import apply_look

AMOUNTS = [0.04, 0.12, 0.2, 0.45, 0.7, 0.9, 1]
ORANGE = np.array([1, 0.5, 0.2])


def woven(frame, amount, **look):
    return apply_look(frame, {"weave": amount} | look)[0]


def error(frame, amount):
    return np.abs(woven(frame, amount) - formulas.woven(frame, amount)).mean()


def premultiplied(frame, peak=255):
    return np.concatenate([frame[..., :3] * (frame[..., 3:] / peak), frame[..., 3:]], axis=-1)


@pytest.fixture(scope="module")
def sample():
    """The sample's first frames, just large enough that the SVD starts on a small copy."""
    return clips.read(clips.SAMPLE, filters="trim=end_frame=3,crop=362:360").astype(np.uint8)


@pytest.fixture(scope="module")
def title():
    image = Image.new("RGBA", (160, 90))
    for place, word, colour in (((8, 10), "Red", "#ff3040"), ((60, 35), "Sea", "#20c0ff")):
        ImageDraw.Draw(image).text(place, word, colour, ImageFont.load_default(44))
    return np.asarray(image)


@pytest.mark.parametrize("amount", AMOUNTS)
def test_a_small_frame_matches_the_definition_at_each_depth(sample, amount):
    frame = sample[0, ::4, ::3]
    wanted = formulas.woven(frame, amount)
    assert np.abs(woven(frame, amount) - wanted).mean() < 1
    assert np.abs(woven(frame.astype(np.uint16) * 257, amount) / 257 - wanted).mean() < 1
    assert np.abs(wanted - frame).mean() > 5 * amount


def test_a_start_on_a_small_copy_matches_the_definition(sample):
    assert error(sample[0], 0.3) < 1


def test_a_pattern_that_the_small_copy_loses_is_still_woven(sample):
    rows, columns = np.indices(sample.shape[1:3])
    frame = (sample[0] * ((rows + columns) % 3 == 0)[..., None]).astype(np.uint8)
    assert error(frame, 0.6) < 1.5


def test_fine_detail_takes_more_rounds():
    frame = clips.texture(1, 90, 120, blur=0.7)[0]
    assert error(frame, 0.4) < 1.5


@pytest.mark.parametrize("shape", [(1, 1), (2, 2), (1, 40), (9, 7), (30, 5)])
def test_a_frame_with_fewer_components_than_the_rank(shape):
    frame = clips.texture(1, *shape, blur=0)[0]
    assert max(error(frame, amount) for amount in (0.1, 0.5, 0.8, 1)) < 0.5


@pytest.mark.parametrize("shape", [(48, 64), (362, 400)])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_a_frame_of_rank_one_or_zero_is_unchanged(shape, dtype):
    peak, ones = np.iinfo(dtype).max, np.ones((*shape, 3))
    ramp = np.linspace(0, 1, shape[1])[:, None]
    bars = np.random.default_rng(0).random((8, 3)).repeat(shape[1] // 8, axis=0)
    for picture in (0, 0.5, 1, ORANGE, ramp, bars):
        frame = np.rint(peak * ones * picture).astype(dtype)
        for amount in (0.2, 1):
            assert np.abs(woven(frame, amount) - frame).max() <= peak // 20_000


def test_a_grey_frame_stays_grey(sample):
    frame = sample[0, ::4, ::3, [1, 1, 1]].transpose(1, 2, 0)
    assert error(frame, 0.5) < 0.5 and np.ptp(woven(frame, 0.5), axis=2).max() <= 1


def test_equal_singular_values_count_together_and_cross_without_a_jump():
    def two_squares(second):
        frame = np.zeros((40, 40, 3), np.uint8)
        frame[:10, :10], frame[10:20, 10:20], frame[20:30, 20:30], frame[30:, 30:] = 250, 200, second, 100
        return frame

    before, equal, after = (
        woven(two_squares(second), 1 - np.log(2) / np.log(24)) for second in (199, 200, 201)
    )
    assert np.array_equal(equal[:30], two_squares(200)[:30]) and not equal[30:].any()
    assert np.abs(after - before).max() < 12  # a hard cut would swap two squares of 200


def test_one_estimate_gives_way_to_the_next_without_a_jump(monkeypatch):
    frame, pictures = clips.texture(1, 60, 80, blur=0)[0].astype(np.uint16) * 257, []
    for error_in_levels in np.linspace(*weave._ERRORS, 5):
        errors = iter([257 * error_in_levels, 0])
        monkeypatch.setattr(weave, "_error", lambda *_, errors=errors: next(errors))
        pictures.append(woven(frame, 0.5))
    steps = np.abs(np.diff(pictures, axis=0)).mean(axis=(1, 2, 3))
    assert steps.min() > 20 and np.allclose(steps, steps[0], rtol=0.05)


@pytest.mark.parametrize("amount", [0.2, 0.5, 0.9])
def test_a_still_stays_still_and_movement_does_not_grow(sample, amount):
    first, again, moved = qvideo.apply(sample[[0, 0, 1]], preset={"weave": amount}).astype(float)
    assert np.array_equal(first, again)
    assert np.linalg.norm(moved - first) < np.linalg.norm(sample[1] - sample[0].astype(float))


@pytest.mark.parametrize("amount", [0.1, 0.5, 1])
def test_alpha_is_the_real_part(title, amount):
    wanted = formulas.woven(premultiplied(title), amount)
    assert np.abs(premultiplied(woven(title, amount)) - wanted).mean() < 0.3


def test_hdr_is_woven_as_it_is_stored(tmp_path, render):
    hlg = "setparams=color_primaries=bt2020:color_trc=arib-std-b67"
    frames = clips.texture(1, blur=4).astype(np.uint16) * 257
    source = clips.write(tmp_path / "in.mkv", frames, f"-vf {hlg} -c:v ffv1 -pix_fmt gbrp10le")
    output = render(source, preset={"weave": 0.6}).output
    (before,), (after,) = (clips.read(path, "rgb48le") for path in (source, output))
    assert np.abs(after - formulas.woven(before, 0.6, 65_535)).mean() / 257 < 0.3
    assert "arib-std-b67" in clips.describe(output)


def test_the_weave_comes_before_the_colour_turn_and_the_geometry(sample):
    frame = sample[0, ::4, ::3]
    turned = (formulas.woven(frame, 0.6) @ colour_turn((1, 1, 1), 50).T).clip(0, 255)
    wanted = formulas.rendered(turned, {"angle": [30, 0, -20]})
    assert np.abs(woven(frame, 0.6, colour=50, offset=[30, 0, -20]) - wanted).mean() < 0.6


@pytest.mark.parametrize("has_alpha", [False, True])
def test_a_clear_zone_keeps_the_source_and_its_feather_blends(each_kernel, sample, title, has_alpha):
    frame, as_stored = (title, premultiplied) if has_alpha else (sample[0, ::4, ::3], np.asarray)
    weights = formulas.weights(radii(frame), 0.2, 0.3)[..., None]
    source, output = as_stored(frame), as_stored(woven(frame, 0.8, clear={"offset": 0.2, "feather": 0.3}))
    assert np.abs(output - (source + weights * (formulas.woven(source, 0.8) - source))).mean() < 0.5
    assert np.array_equal(output[weights[..., 0] == 0], source[weights[..., 0] == 0])


def test_strength_and_fades_multiply_the_amount(sample):
    frame = sample[0, ::6, ::6]
    for strength, amount in ((0.5, 0.4), (-0.5, 0.4), (3, 1), (0, 0)):
        assert np.array_equal(woven(frame, 0.8, strength=strength), woven(frame, amount))
    start, halfway, end = apply_look(frame, {"weave": 0.8, "fade_in": 2}, 3, fps=1)
    assert np.array_equal([start, halfway, end], [frame, woven(frame, 0.4), woven(frame, 0.8)])


def test_a_later_cue_weaves_what_the_earlier_one_drew(sample):
    frame, cues = sample[0, ::6, ::6], [{"preset": {"offset": 20}}, {"preset": {"weave": 0.6}}]
    turned = qvideo.apply(frame[None], angles=(20, 20, 20))[0]
    assert np.array_equal(qvideo.apply(frame[None], cues=cues)[0], woven(turned, 0.6))


def test_an_amount_above_one_is_refused_with_advice(sample):
    with pytest.raises(qvideo.OptionError, match=r"'weave' .*from 0 to 1"):
        woven(sample[0], 50)


def test_loom_resolves_into_the_title_with_no_dark_doubles(title):
    frames = qvideo.apply(np.array([title] * 7), preset="loom", fps=2)
    assert np.abs(premultiplied(frames[0]) - premultiplied(title)).mean() > 5
    assert np.array_equal(frames[-1], title)
    halfway_between_the_colours = (255 + 32) / 2  # in red, which is the darkest that their mix can get
    assert frames[frames[..., 3] > 40][:, :3].max(axis=1).min() > halfway_between_the_colours


def test_plaid_hits_on_the_beat_and_recovers(tmp_path, sample):
    frame, song = sample[0, ::6, ::6], tmp_path / "song.wav"
    songs.write(song, songs.clicks(np.arange(0.3, 9, 0.6), 9))
    frames = qvideo.apply(np.array([frame] * 20), preset="plaid", audio=song, fps=10)
    changes = np.abs(frames - frame.astype(float)).mean(axis=(1, 2, 3))
    assert changes[[3, 9, 15]].min() > 10 and changes[[2, 8, 14]].max() < 1.5
