"""The files that a batch may replace, and its messages when it does or cannot."""

import csv
import os

import pytest
from typer.testing import CliRunner

import qvideo
from qvideo.batch import pool
from qvideo.cli.app import make_app
from tests import clips
from tests.disks import WINDOWS, open_in_a_player


def write_clip(path, frames):
    path.parent.mkdir(exist_ok=True)
    return clips.write(path, clips.texture(frames), clips.H264)


@pytest.mark.usefixtures("same_workers")
@pytest.mark.parametrize("overwrite", [False, True])
def test_an_input_that_took_an_earlier_outputs_name(tmp_path, overwrite):
    folder = write_clip(tmp_path / "b" / "a.mp4", 3).parent
    qvideo.run_batch(folder, folder)
    own = write_clip(folder / "a_sine.mp4", 5).read_bytes()
    jobs = qvideo.run_batch(folder, folder, overwrite=overwrite)
    assert (folder / "a_sine.mp4").read_bytes() == own
    lengths = {job.output.name: len(clips.times(job.output)) for job in jobs}
    assert lengths == {"a_mp4_sine.mp4": 3, "a_sine_sine.mp4": 5}


@pytest.mark.usefixtures("same_workers")
def test_a_second_card_is_told_from_other_changes(tmp_path):
    source, out = write_clip(tmp_path / "card" / "C0001.mp4", 3), tmp_path / "out"
    qvideo.run_batch(source.parent, out)
    os.utime(source, (1e9, 1e9))
    (job,) = qvideo.run_batch(source.parent, out, crf=30)
    assert (job.status, job.notices) == ("rendered", ())

    write_clip(source, 4)
    words = "replaces the render of another clip, which was also called C0001.mp4"
    assert words in clips.cli("batch", source.parent, "-o", out, "--dry-run").stderr
    assert words in clips.cli("batch", source.parent, "-o", out, "--quiet").stderr
    assert words in (out / "report.csv").read_text("utf-8-sig")
    assert len(clips.times(out / "C0001_sine.mp4")) == 4


@pytest.mark.usefixtures("same_workers")
def test_an_open_report_does_not_hide_the_summary(tmp_path):
    folder, out = write_clip(tmp_path / "in" / "a.mp4", 3).parent, tmp_path / "out"
    qvideo.run_batch(folder, out)
    write_clip(folder / "b.mp4", 3)
    with open_in_a_player(out / "report.csv"):
        ran = CliRunner().invoke(make_app(), ["batch", str(folder), "-o", str(out)])
    assert ran.exit_code == 0 and "1 rendered, 1 skipped as finished, 0 failed" in ran.output
    assert "report.csv could not be replaced" in ran.output and "kept as report (2).csv" in ran.output
    table = (out / "report (2).csv").read_text("utf-8-sig")
    assert [row["source"] for row in csv.DictReader(table.splitlines())] == ["a.mp4", "b.mp4"]


@pytest.mark.usefixtures("same_workers")
def test_nor_does_a_report_that_cannot_be_written(tmp_path, monkeypatch):
    def full(*_):
        raise qvideo.OutputError("report.html: the disk is full.")

    monkeypatch.setattr("qvideo.guard.Guard.write_with_fallback", full)
    ran = CliRunner().invoke(
        make_app(), ["batch", str(write_clip(tmp_path / "a.mp4", 3)), "-o", str(tmp_path)]
    )
    assert "1 rendered" in ran.output and "Report:" not in ran.output
    assert isinstance(ran.exception, qvideo.OutputError) and "disk is full" in str(ran.exception)


def test_a_render_that_was_kept_nearby_counts_as_finished(tmp_path, monkeypatch):
    source, out = write_clip(tmp_path / "a.mp4", 3), tmp_path / "out"
    qvideo.run_batch(source, out)
    with monkeypatch.context() as patch:
        if WINDOWS:  # opened only after the check before the work
            holding = f"held = open({str(out / 'a_sine.mp4')!r}, 'rb')\n"
            holding += "import qvideo.render.destination as d\nd.Destination.check_free = lambda *_: None"
        else:
            holding = "import os, tests.disks\nos.replace = tests.disks.refusing_replace('a_sine.mp4')"
        patch.setattr(pool, "_PROGRAM", holding + pool._PROGRAM)
        (job,) = qvideo.run_batch(source, out, crf=30)
    assert (job.status, job.output.name) == ("rendered", "a_sine (2).mp4") and "kept as" in job.notices[0]

    (again,) = qvideo.run_batch(source, out, crf=30)
    assert (again.status, again.output) == ("finished", job.output)
    job.output.replace(out / "a_sine.mp4")
    (again,) = qvideo.run_batch(source, out, crf=30)
    assert (again.status, again.output.name) == ("finished", "a_sine.mp4")
