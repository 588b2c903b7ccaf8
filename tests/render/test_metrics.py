import json

import numpy as np
import pytest

import qvideo
from qvideo import algebra as qa
from qvideo import machine
from tests import clips


def test_both_sides_follow_the_definition(each_kernel, lossless, render):
    result = render(lossless[0])
    for side, frames in (("source", lossless[1]), ("output", clips.read(result.output))):
        tc, cc = clips.definition_metrics(frames)
        got = result.metrics[side]
        assert got["tc"] == pytest.approx(tc, abs=1e-7) and got["cc"] == pytest.approx(cc, abs=1e-9)
        summary = [got[key] for key in ("frames", "tc_mean", "tc_std", "cc_mean")]
        assert summary == pytest.approx([6, tc.mean(), tc.std(ddof=1), cc.mean()], abs=1e-7)
    assert json.loads(result.metrics_file.read_text()) == result.metrics
    assert (result.metrics["format_version"], result.metrics["settings"]["preset"]) == (1, "sine")
    assert str(lossless[0].parent) not in result.metrics_file.read_text()


@pytest.mark.parametrize(
    ("levels", "tc_mean", "tc_std"), [([9], None, None), ([0, 51], 0.8, None), ([7] * 3, 1, 0)]
)
def test_what_is_undefined_is_null(tmp_path, levels, tc_mean, tc_std):
    frames = np.broadcast_to(np.array(levels, np.uint8)[:, None, None, None], (len(levels), 16, 16, 3))
    got = qvideo.measure(clips.write(tmp_path / "in.mkv", frames))
    assert (got["tc_mean"], got["tc_std"], got["cc_mean"]) == pytest.approx((tc_mean, tc_std, 1))


def test_deep_video_is_measured_on_the_same_scale(tmp_path, lossless):
    deep = clips.write(
        tmp_path / "deep.mkv", (lossless[1] * 257).astype(np.uint16), "-c:v ffv1 -pix_fmt gbrp16le"
    )
    assert qvideo.measure(deep) == pytest.approx(qvideo.measure(lossless[0]) | {"file": str(deep)})


def test_load_gives_a_pure_tensor_of_a_range(lossless):
    path, frames = lossless
    assert qvideo.load(path).shape == (48, 64, 6) and qvideo.load(path, width=32).shape == (24, 32, 6)
    components = qvideo.load(path, start=0.08, duration=0.12).components()
    assert not components[..., 0].any()
    assert np.array_equal(components[..., 1:], frames[2:5].transpose(1, 2, 0, 3))


def test_load_refuses_what_memory_cannot_hold(monkeypatch):
    monkeypatch.setattr(machine, "free_memory", lambda: 500_000_000)
    with pytest.raises(MemoryError, match=r"120 frames of 640×360 need 0\.9 GB"):
        qvideo.load(clips.SAMPLE)


def test_save_rounds_clips_and_keeps_what_is_there(tmp_path):
    components = np.random.default_rng(0).uniform(-30, 290, (17, 21, 3, 4))
    tensor = qa.QTensor.from_components(components)
    path = qvideo.save(tensor, tmp_path / "out.mkv", codec="ffv1", fps=10)
    assert np.array_equal(clips.read(path), components[..., 1:].clip(0, 255).round().transpose(2, 0, 1, 3))
    assert clips.times(path) == pytest.approx([0, 0.1, 0.2])
    with pytest.raises(qvideo.OutputError, match="already exists"):
        qvideo.save(tensor, path)
