"""`apply`, and arrays and dictionaries wherever they may be tried."""

import numpy as np
import pytest

import qvideo
from qvideo import algebra as qa
from tests import clips

LOOK = {"preset": "prism", "set": {"mix": 0.8, "zoom": 0.8}, "edge": "black"}
KINDS = {  # the layout, and what holds it without loss
    "rgb24": (3, np.uint8, "bgr0"),
    "rgba": (4, np.uint8, "bgra"),
    "rgb48le": (3, np.uint16, "gbrp16le"),
    "rgba64le": (4, np.uint16, "gbrap16le"),
}


@pytest.mark.parametrize("layout", KINDS)
@pytest.mark.parametrize(
    "more", [{}, {"size": (20, 30), "rate": 10, "repeat": True, "duration": 1, "between": "0.2-"}]
)
def test_it_has_the_pixels_of_a_lossless_render(tmp_path, render, layout, more):
    channels, kind, stored = KINDS[layout]
    frames = clips.texture(6, channels=channels).astype(kind) * kind(np.iinfo(kind).max // 256 or 1)
    before, path = frames.copy(), clips.write(tmp_path / "in.mkv", frames, f"-c:v ffv1 -pix_fmt {stored}", 20)
    turned = qvideo.apply(frames, fps=20, **LOOK, **more)
    assert turned.dtype == kind and np.array_equal(frames, before)
    assert np.array_equal(turned, clips.read(render(path, flashes="off", **LOOK, **more).output, layout))


@pytest.mark.parametrize("kind", [np.float16, np.float32, np.float64])
def test_floats_stay_floats(kind):
    frames = clips.texture(2)[:, ::-1]
    turned = qvideo.apply((frames / 255).astype(kind), angles=(10, 0, -30))
    assert turned.dtype == kind and np.abs(255.0 * turned - clips.rotated(frames, (10, 0, -30))).max() < 0.3


def test_a_tensor_stays_a_tensor(lossless, render):
    clip = qvideo.load(lossless[0])
    turned = qvideo.apply(clip, **LOOK)
    assert np.array_equal(turned.components(), qvideo.load(render(lossless[0], **LOOK).output).components())
    assert qa.norm(qvideo.apply(0.3 * clip, **clips.STILL) - 0.3 * clip) < 1e-4 * qa.norm(clip)


@pytest.mark.parametrize(
    ("frames", "words"),
    [
        (np.zeros((4, 4, 3), np.uint8), r"shape \(4, 4, 3\).*picture\[None\]"),
        (np.zeros((1, 4, 4, 2), np.uint8), "shape"),
        (np.zeros((0, 4, 4, 3), np.uint8), "no picture"),
        (np.zeros((1, 4, 4, 3), np.int64), "holds int64"),
        (np.full((1, 4, 4, 3), 200.0), "Divide them by 255"),
        (np.full((1, 4, 4, 3), np.nan), "NaN"),
        ([np.zeros((4, 4, 3)), np.zeros((5, 4, 3))], "differ in shape"),
        ("in.mp4", "needs frames, not a str"),
    ],
)
def test_wrong_frames(tmp_path, frames, words):
    with pytest.raises(qvideo.OptionError, match=words):
        qvideo.apply(frames)
    with pytest.raises(qvideo.OptionError, match=words):
        qvideo.save(frames, tmp_path / "out.mp4")
    assert not clips.names(tmp_path)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda frames: qvideo.apply(qa.QTensor.from_components(np.ones((2, 2, 1, 4)))), "real part"),
        (lambda frames: qvideo.apply(frames, codec="prores"), "'codec' is for files"),
        (lambda frames: qvideo.apply(frames, flashes="calm"), "does not check for flashes"),
        (
            lambda frames: qvideo.apply(frames, preset=frames),
            "--preset must be a name, a file or a dictionary",
        ),
        (lambda frames: qvideo.apply(frames, preset={"sped": 1}), "Did you mean 'speed'"),
        (lambda frames: qvideo.apply(frames, set="speed=1"), "--set must be a dictionary"),
        (lambda frames: qvideo.apply(frames, tensor=frames), "--tensor must be a file's name"),
        (lambda frames: qvideo.apply(frames, start=frames), "--start must be a number"),
        (qvideo.rotate, r"use qvideo\.apply"),
        (qvideo.preview, r"use qvideo\.apply"),
        (qvideo.measure, r"use qvideo\.apply"),
        (lambda frames: qvideo.run_batch(frames, "out"), r"use qvideo\.apply"),
    ],
)
def test_what_does_not_work_gets_one_of_our_errors(call, words):
    with pytest.raises(qvideo.OptionError, match=words) as raised:
        call(clips.texture(2))
    assert "\n" not in str(raised.value)


@pytest.mark.parametrize("layout", KINDS)
def test_a_saved_array_is_read_back(tmp_path, layout):
    channels, kind, _ = KINDS[layout]
    frames = clips.texture(3, channels=channels).astype(kind) * kind(np.iinfo(kind).max // 255)
    shown = clips.read(qvideo.save(frames, tmp_path / "out.mkv", codec="ffv1"), layout)
    assert np.array_equal(shown, frames)


def test_a_dictionary_is_a_preset(lossless, tmp_path):
    look = {"speed": [1, 1.2, 1.4]}
    result = qvideo.rotate(lossless[0], preset=look, codec="ffv1")
    assert result.output.name == "in_custom.mkv" and "fixed-step" in qvideo.preset_names()
    assert np.array_equal(
        clips.read(result.output), qvideo.apply(lossless[1].astype(np.uint8), preset="fixed-step")
    )
