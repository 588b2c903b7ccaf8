"""The shots of a clip, and the command `qvideo shots`."""

from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from qvideo.cli.app import make_app
from qvideo.cuts.shots import shot_starts
from qvideo.media.read.opening import open_source, readings
from qvideo.media.source import at_size
from qvideo.monitor import Monitor, Stopped
from qvideo.options.declared import Options
from tests.clips import write
from tests.cuts.edits import edit

FRAMES = edit(10, 7, 13).clip(0, 255).astype(np.uint8)


@pytest.fixture
def path(tmp_path):
    return write(tmp_path / "in.mkv", FRAMES)


def clip_of(path, **options):
    with open_source(path) as source:
        return next(readings(source, Options.read(options).selection, Monitor()))


def printed(*arguments):
    done = CliRunner().invoke(make_app("shots"), ["shots", "-q", *map(str, arguments)])
    assert done.exception is None
    return done.stdout.split()


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("in.mp4", "-c:v libx264 -pix_fmt yuv420p"),
        ("deep.mkv", "-c:v ffv1 -pix_fmt yuva444p10le"),
        ("grey.mkv", "-c:v ffv1 -pix_fmt gray16le"),
        ("packed.nut", "-c:v rawvideo -pix_fmt uyvy422"),
        ("shot_%02d.png", "-pix_fmt pal8"),
        ("shot_%02d.exr", ""),
    ],
)
def test_it_prints_the_time_of_each_shot_of_any_picture(tmp_path, name, options):
    assert printed(write(tmp_path / name, FRAMES, options)) == ["0.00000", "0.40000", "0.68000"]


def test_what_alpha_hides_does_not_count(tmp_path):
    hidden = np.concatenate([FRAMES, np.zeros_like(FRAMES[..., :1])], axis=-1)
    hidden[17:, ..., -1] = 255
    assert shot_starts(clip_of(write(tmp_path / "in.mkv", hidden, "-c:v ffv1")), Monitor()) == [0, 17]


def test_one_frame_is_one_shot(tmp_path):
    assert printed(write(tmp_path / "in.mkv", FRAMES[:1])) == ["0.00000"]
    assert printed(write(tmp_path / "in.png", FRAMES[:1], ""), "--duration", 2) == ["0.00000"]


def test_a_printed_time_starts_at_that_frame(tmp_path):
    path = write(tmp_path / "in.mov", FRAMES, "-c:v png", rate="30000/1001")
    times = printed(path)
    assert [clip_of(path, start=time).first for time in times] == [0, 10, 17]
    assert printed(path, "--start", times[1]) == times[1:]
    assert printed(path, "--end", times[2]) == times[:2]


@pytest.mark.parametrize(
    ("options", "starts"),
    [
        ({"start": 0.36, "duration": 0.36}, [0, 1, 8]),
        ({"rate": 50}, [0, 20, 34]),
        ({"rate": 5}, [0, 2, 4]),
        ({"repeat": True, "duration": 2}, [0, 10, 17, 30, 40, 47]),
    ],
)
def test_starts_are_the_clips_own_frames(path, options, starts):
    assert shot_starts(clip_of(path, **options), Monitor()) == starts


def test_the_size_does_not_count_and_progress_is_reported(path):
    clip, counts = clip_of(path), []
    tiny = replace(clip, source=at_size(clip.source, 2))
    assert shot_starts(tiny, Monitor(lambda *count: counts.append(count))) == [0, 10, 17]
    assert counts == [(done, 30) for done in range(31)]


def test_a_monitor_stops_it(path):
    monitor = Monitor(lambda done, _: done > 3 and monitor.stop())
    with pytest.raises(Stopped):
        shot_starts(clip_of(path), monitor)
