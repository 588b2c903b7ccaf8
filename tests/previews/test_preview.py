import numpy as np
import pytest
from PIL import Image

import qvideo
from qvideo.media.read import decode
from qvideo.options.declared import Options
from qvideo.previews.stills import render_stills
from tests import clips


def test_its_frames_are_the_renders(tmp_path, render):
    path = clips.moving(tmp_path / "in.mp4", f"{clips.H264} -g 12")
    stills = render_stills(path, [Options(preset="log"), Options(preset="sine", fit="cover")], 4, (), 96)
    results = (
        render(path, **clips.STILL),
        render(path, preset="log"),
        render(path, preset="sine", fit="cover"),
    )
    assert len(stills.frames) == 4
    for row, result in zip(stills.rows, results, strict=True):
        assert np.array_equal(np.array(row.images), clips.read(result.output)[stills.frames])
        angles = np.array(list(result.metrics["angles"].values())).T
        assert np.array(row.angles) == pytest.approx(angles[stills.frames])


def test_it_seeks(tmp_path, monkeypatch):
    path, decoded, stamp = (
        clips.moving(tmp_path / "in.mp4", f"{clips.H264} -g 50", seconds=60),
        set(),
        decode.stamp_of,
    )
    monkeypatch.setattr(decode, "stamp_of", lambda frame: decoded.add(frame.pts) or stamp(frame))
    assert render_stills(path, [Options()], 4, ["0:10.5", 59], 96).frames == [262, 1475]
    assert len(decoded) < 50


def test_the_sheet_holds_each_picture_and_is_not_replaced_unasked(lossless):
    sheet = qvideo.preview(lossless[0], presets=["linear", "log"], at=[0], size=64)
    assert sheet.name == "in_preview.png"
    pixels = np.array(Image.open(sheet))
    windows = np.lib.stride_tricks.sliding_window_view(pixels, (48, 64, 3))[:, :, 0, ::8, ::8]
    assert (windows == lossless[1][0, ::8, ::8]).all(
        axis=(2, 3, 4)
    ).sum() == 2  # the source, and linear at 0°
    with pytest.raises(qvideo.OutputError, match="already exists"):
        qvideo.preview(lossless[0])
