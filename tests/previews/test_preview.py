import numpy as np
import pytest
from PIL import Image

import qvideo
from qvideo.media.read import decode
from qvideo.options.declared import Options
from qvideo.previews import sheet
from qvideo.previews.sheet import render_stills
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


@pytest.mark.parametrize("transfer", ["bt709", "smpte2084"])
def test_a_smear_is_the_renders_in_sdr(tmp_path, render, transfer):
    tags = f"-vf setparams=color_trc={transfer} -c:v ffv1 -pix_fmt yuv444p10le"
    path, look = clips.moving(tmp_path / "in.mkv", tags, seconds=0.2), {"preset": "whip"}
    stills = render_stills(path, [Options(**look)], 2, (), 96)
    drawn = clips.read(render(path, sdr=True, **look).output)[stills.frames]
    assert np.abs(np.array(stills.rows[1].images) - drawn).max() <= 2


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


def test_its_moments_show_a_pulse_and_lie_within_the_spans(tmp_path):
    path = clips.moving(tmp_path / "in.mp4", seconds=6, size="32x32")
    pulsing = render_stills(path, [Options(preset="heartbeat", set={"bpm": 50})], 4, (), 32)
    assert len(pulsing.frames) == 4 and min(red for red, _, _ in pulsing.rows[1].angles) > 7
    spans = render_stills(path, [Options(angles=(9, 0, 0), between=["1-2", "4-5"])], 4, (), 32)
    assert [int(seconds) for seconds in spans.seconds] == [1, 1, 4, 4]


def test_a_crop_and_a_repeat_are_the_renders(lossless, render):
    options = {"preset": "log", "repeat": True, "duration": 1}
    stills = render_stills(lossless[0], [Options(**options)], 3, (), "20x48")
    rendered = clips.read(render(lossless[0], size="20x48", **options).output)
    assert stills.frames[-1] > 6 and np.array_equal(np.array(stills.rows[1].images), rendered[stills.frames])


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({"angles": "3,0,-3"}, ["angles"]),
        ({"preset": "drift"}, ["drift"]),
        ({"presets": "all"}, [name for name in qvideo.preset_names() if name != "equalizer"]),
    ],
)
def test_its_rows(lossless, monkeypatch, options, names):
    drawn, draw = [], sheet._draw
    monkeypatch.setattr(sheet, "_draw", lambda stills: drawn.append(stills) or draw(stills))
    qvideo.preview(lossless[0], moments=1, **options)
    assert [row.name for row in drawn[0].rows] == ["source", *names]
    assert drawn[0].soundless == (["equalizer"] if "presets" in options else [])


def test_the_command_says_what_all_leaves_out(lossless):
    done = clips.cli("preview", lossless[0], "-p", "all", "--moments", 1, "--quiet")
    assert done.returncode == 0 and "equalizer" in done.stderr and "--audio" in done.stderr


@pytest.mark.parametrize("others", [[], ["sine"]])
def test_a_look_that_is_mostly_idle_is_shown_at_work(tmp_path, render, others):
    path = clips.moving(tmp_path / "in.mp4", seconds=4)
    stills = render_stills(path, [Options(preset=name) for name in ("whip", *others)], 4, (), 96)
    source, whip, *rest = stills.rows
    frames = [round(seconds * 25) for seconds in whip.seconds]
    rendered = clips.read(render(path, preset="whip").output)[frames]
    assert np.array_equal(np.array(whip.images), rendered) and min(frames) < 5 and max(frames) > 95
    assert np.abs(rendered - clips.read(path)[frames]).mean(axis=(1, 2, 3)).min() > 20
    assert all(row.seconds == stills.seconds for row in (source, *rest))
    assert (whip.seconds == stills.seconds) == (not others)
    assert render_stills(path, [Options(preset="whip")], 4, [2], 96).rows[1].seconds == [2]
