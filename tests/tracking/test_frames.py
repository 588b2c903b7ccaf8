"""Reading frames backwards."""

import tracemalloc

import numpy as np
import pytest

from qvideo.media.read.opening import open_source, readings
from qvideo.media.read.selection import Selection
from qvideo.monitor import Monitor
from qvideo.tracking import frames
from tests.clips import moving, read

COUNT, FRAME_BYTES = 100, 3 * 160 * 120


@pytest.mark.parametrize("keyframe_interval", [7, 1000])
def test_frames_come_in_reverse_and_few_are_in_memory(tmp_path, monkeypatch, keyframe_interval):
    monkeypatch.setattr(frames, "_MOST_BLOCK_BYTES", 60 * FRAME_BYTES)
    path = moving(tmp_path / "in.mp4", f"-c:v libx264rgb -g {keyframe_interval}", seconds=4, size="160x120")
    expected = read(path).astype(np.uint8).transpose(0, 3, 1, 2)[:2:-1]
    with open_source(path) as source:
        small = frames.SmallFrames(next(readings(source, Selection(), Monitor())), 120)
        tracemalloc.start()
        try:
            backwards = small.read(range(COUNT - 1, 2, -1), Monitor())
            same = [np.array_equal(one.rgb, rgb) for one, rgb in zip(backwards, expected, strict=True)]
            _, peak = tracemalloc.get_traced_memory()
        finally:
            tracemalloc.stop()
    assert all(same) and peak < 30 * FRAME_BYTES
