"""A render in segments equals a whole one, and goes on after a stop."""

import os

import numpy as np
import pytest

import qvideo
from qvideo.render import plan
from qvideo.render.segment import render_segment
from tests import clips
from tests.clips import H264
from tests.disks import WINDOWS

UNEVEN = "-vf setpts='N+2*floor(N/7)' -fps_mode passthrough"
SOURCES = {
    "b-frames.mp4": f"{H264} -g 12 -bf 3",
    "open-gop.mp4": f"{H264} -x264-params keyint=12:open-gop=1:b-adapt=0:scenecut=0",
    "open-gop.mkv": "-c:v libx265 -preset ultrafast -x265-params keyint=13:open-gop=1:log-level=none",
    "open-gop.ts": "-c:v mpeg2video -g 12 -bf 2 -q:v 3",
    "uneven.mp4": f"{UNEVEN} {H264} -g 12",
    "interlaced.ts": f"-vf setfield=tff -flags +ildct {H264} -g 12",
    "vp9.webm": "-c:v libvpx-vp9 -g 12 -deadline realtime",
}


@pytest.fixture
def rendered(monkeypatch):
    """The first frame of each segment that gets rendered. With `fail_at` set, that one fails."""

    class Log(list):
        fail_at = None

    log = Log()

    def spy(segment, monitor, threads):
        if log.fail_at is not None and segment.runs[0].first >= log.fail_at:
            raise OSError(5, "Input/output error")
        log.append(segment.runs[0].first)
        render_segment(segment, monitor, threads)

    monkeypatch.setattr("qvideo.render.segment.render_segment", spy)
    return log


def assert_alike(one, other):
    assert np.array_equal(clips.read(one.output), clips.read(other.output))
    assert np.array_equal(clips.times(one.output), clips.times(other.output))
    for metrics in (one.metrics, other.metrics):
        metrics["output"].pop("file")
    assert one.metrics == other.metrics


def test_a_shutter_is_open_across_a_join(tmp_path, render, rendered):
    path = clips.moving(tmp_path / "in.mp4", f"{H264} -g 5", seconds=0.6, size="48x32")
    look = {"preset": "impact", "set": {"bpm": 300, "twist.speed": 5}}
    assert_alike(render(path, **look), render(path, segment_seconds=0.2, **look))
    assert len(rendered) == 4


@pytest.mark.parametrize("name", SOURCES)
def test_segments_equal_the_whole(tmp_path, render, rendered, name):
    path = clips.moving(tmp_path / name, SOURCES[name], seconds=3, rate="30000/1001", sound="-ac 1")
    whole = render(path)
    assert rendered == [0]
    parts = render(path, segment_seconds=0.5)
    assert len(rendered) >= 4
    assert_alike(whole, parts)
    assert np.array_equal(clips.sound(whole.output), clips.sound(parts.output))


@pytest.mark.parametrize(
    ("suffix", "codec"),
    [
        (".mp4", "h264"),
        (".mkv", "h264"),
        (".mov", "h265"),
        (".mov", "prores"),
        (".webm", "vp9"),
        (".mp4", "av1"),
    ],
)
def test_lossy_parts_join_with_their_times(tmp_path, render, suffix, codec):
    path = clips.moving(tmp_path / "in.mp4", SOURCES["uneven.mp4"])
    output = render(path, suffix, **clips.STILL, codec=codec, segment_seconds=0.5).output
    assert clips.times(output) == pytest.approx(clips.times(path), abs=0.001)
    assert np.abs(clips.read(output) - clips.read(path)).mean(axis=(1, 2, 3)).max() < 6


def test_a_cut_in_segments_in_an_odd_folder(tmp_path):
    path, folder = (
        clips.moving(tmp_path / "in.mp4", SOURCES["open-gop.mp4"], seconds=3),
        tmp_path / ("a #1 'b' %d" if WINDOWS else "a #1? 'b': %d"),
    )
    options = {"start": 0.7, "duration": 1.9, "codec": "ffv1"}
    assert_alike(*(qvideo.rotate(path, folder / f"{s}.mkv", segment_seconds=s, **options) for s in (0.4, 30)))


def test_what_cannot_be_cut_is_rendered_whole(tmp_path, render, rendered, monkeypatch):
    render(clips.moving(tmp_path / "raw.h264", f"{H264} -g 12"), segment_seconds=0.5)
    monkeypatch.setattr(plan, "can_start_at", lambda *_: False)
    render(clips.moving(tmp_path / "in.mp4", f"{H264} -g 12"), segment_seconds=0.5)
    assert rendered == [0, 0]


def test_keyframes_that_only_begin_a_refresh(tmp_path, render):
    path = clips.moving(tmp_path / "in.mp4", f"{H264} -x264-params keyint=12:intra-refresh=1")
    assert_alike(render(path), render(path, segment_seconds=0.4))


@pytest.mark.parametrize("change", [None, "settings", "source", "part"])
def test_only_sound_segments_of_the_same_recipe_are_used_again(tmp_path, render, rendered, change):
    path = clips.moving(tmp_path / "in.mp4", f"{H264} -g 10 -sc_threshold 0")
    output, options = tmp_path / "long" / "out.mkv", {"codec": "ffv1", "segment_seconds": 0.4}
    rendered.fail_at = 30
    with pytest.raises(qvideo.OutputError):
        qvideo.rotate(path, output, **options)
    assert not output.exists()

    rendered.clear()
    rendered.fail_at = None
    if change == "settings":
        options["edge"] = "wrap"
    elif change == "source":
        before = path.stat()
        clips.moving(path, f"-vf negate {H264} -g 10 -sc_threshold 0")
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    elif change == "part":
        os.truncate(next(output.parent.glob(".*/part-10-20.bin")), 999)
    result = qvideo.rotate(path, output, **options)
    assert sorted(rendered) == {None: [30, 40], "part": [10, 30, 40]}.get(change, [0, 10, 20, 30, 40])
    assert clips.names(output.parent) == ["out.mkv", "out.mkv.metrics.json"]
    assert_alike(result, render(path, edge=options.get("edge")))
