import numpy as np
import pytest

import qvideo
from qvideo import algebra as qa
from qvideo import machine
from tests import clips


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
