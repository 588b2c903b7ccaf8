import csv
import os
import shutil

import numpy as np
import pytest

import qvideo
from tests import clips
from tests.clips import cli, names

pytestmark = pytest.mark.usefixtures("same_workers")


@pytest.fixture
def folder(tmp_path):
    """A folder with two clips, and some files that are not inputs."""
    top = tmp_path / "clips"
    for name in ("day 2", ".cache"):
        (top / name).mkdir(parents=True)
    clips.write(top / "a.mp4", clips.texture(3), clips.H264)
    clips.write(top / "day 2" / "b.MOV", clips.texture(4, seed=1), f"{clips.H264} -f mov")
    clips.write(top / "poster.jpg", clips.texture(1), "")
    for name in ("._a.mp4", ".cache/c.mp4", "notes.txt", "project.xyz"):
        (top / name).write_text("not a clip\n" * 300)
    return top


def run(inputs, output, **options):
    jobs = qvideo.run_batch(inputs, output, **options)
    return {job.output.relative_to(output).as_posix(): job.status for job in jobs}


def test_one_bad_clip_does_not_stop_the_rest(folder, tmp_path):
    (folder / "=bad.mp4").write_text("broken")
    out = tmp_path / "out"
    done = cli("batch", folder, "--preset", "sine", "--preset", "log", "-o", out, "--jobs", 2)
    assert done.returncode == 1 and "4 rendered" in done.stdout and "2 failed" in done.stdout
    assert done.stderr.count("=bad.mp4: is not a video") == 2 and "14/14" in done.stderr
    single = qvideo.rotate(folder / "day 2" / "b.MOV", tmp_path / "b.mp4", preset="log")
    assert np.abs(clips.read(out / "day 2" / "b_log.mp4") - clips.read(single.output)).mean() < 2
    table = (out / "report.csv").read_text("utf-8-sig")
    assert len(list(csv.reader(table.splitlines()))) == 7 and "day 2/b.MOV" in table and "'=bad.mp4" in table
    page = (out / "report.html").read_text("utf-8")
    assert "is not a video" in page and str(tmp_path) not in page + table


def test_a_rerun_does_only_what_is_missing_or_changed(folder, tmp_path):
    out, a, b = tmp_path / "out", "a_sine.mp4", "day 2/b_sine.mp4"
    assert run(folder, out) == {a: "rendered", b: "rendered"}
    written = (out / a).stat().st_mtime_ns
    assert run(folder, out) == {a: "finished", b: "finished"}
    (out / b).unlink()
    assert run(folder, out) == {a: "finished", b: "rendered"} and (out / a).stat().st_mtime_ns == written
    clips.write(folder / "a.mp4", clips.texture(5), clips.H264)
    assert run(folder, out) == {a: "rendered", b: "finished"} and len(clips.times(out / a)) == 5
    (out / f"{a}.metrics.json").unlink()
    assert run(folder, out) == {a: "rendered", b: "finished"}
    assert run(folder, out, set={"strength": 0.5}) == {a: "rendered", b: "rendered"}
    assert run(folder.rename(tmp_path / "moved"), out, set={"strength": 0.5}) == {
        a: "finished",
        b: "finished",
    }


def test_it_replaces_only_what_it_made(folder, tmp_path):
    out = tmp_path / "out"
    run(folder / "a.mp4", out)
    for name in ("a_sine.mp4", "a_log.mp4"):
        (out / name).write_text("the artist's own")
    assert set(run(folder / "a.mp4", out, presets=["sine", "log"], crf=20).values()) == {"failed"}
    assert (out / "a_sine.mp4").read_text() == (out / "a_log.mp4").read_text() == "the artist's own"
    (out / "report.html").write_text("the artist's own")
    with pytest.raises(qvideo.OutputError, match=r"report\.html"):
        run(folder, out)
    assert run(folder / "a.mp4", out, overwrite=True) == {"a_sine.mp4": "rendered"}


def test_two_inputs_never_share_an_output(folder, tmp_path):
    out, other = tmp_path / "out", tmp_path / "other"
    other.mkdir()
    run(folder / "a.mp4", out)
    sources = [other / "A.mp4", folder / "a.mov", folder / "a.mkv", folder / "a.mp4"]
    for count, source in zip((5, 6, 7), sources, strict=False):
        clips.write(source, clips.texture(count), clips.H264)
    jobs = qvideo.run_batch([*sources, folder / "day 2" / ".." / "a.mp4"], out)
    assert [job.output.name for job in jobs] == [
        "A_mp4_sine.mp4",
        "a_mov_sine.mp4",
        "a_mkv_sine.mp4",
        "a_sine.mp4",
    ]
    assert [len(clips.times(job.output)) for job in jobs] == [5, 6, 7, 3]


@pytest.mark.parametrize("place", [".", "renders"])
def test_its_own_outputs_are_not_input(folder, tmp_path, place):
    first = run(folder, folder / place)
    assert run(folder, folder / place) == dict.fromkeys(first, "finished")
    assert run(str(folder / "**" / "*"), folder / place) == dict.fromkeys(first, "finished")
    elsewhere = run(tmp_path, tmp_path / "elsewhere", dry_run=True)
    assert list(elsewhere) == [f"clips/{name}" for name in first]


def test_globs_odd_endings_and_missing_names(folder, tmp_path):
    shutil.copy(folder / "a.mp4", folder / "take [1].bin")
    out, names_given = (
        tmp_path / "out",
        [folder / "*" / "*.MOV", folder / "take [1].bin", folder / "gone.mp4"],
    )
    assert run(names_given, out) == {
        "day 2/b_sine.mp4": "rendered",
        "take [1]_sine.mp4": "rendered",
        "gone_sine.mp4": "failed",
    }


def test_a_dry_run_and_a_wrong_preset_write_nothing(folder, tmp_path):
    done = cli("batch", folder, "-o", tmp_path / "out", "--dry-run")
    assert done.returncode == 0 and f"day 2{os.sep}b_sine.mp4" in done.stdout and "2 to render" in done.stdout
    with pytest.raises(qvideo.OptionError, match="Did you mean 'log'"):
        run(folder, tmp_path / "out", presets=["sine", "lgo"])
    assert names(tmp_path) == ["clips"]


def test_a_matte_is_no_clip_and_a_change_to_any_of_its_images_renders_again(folder, tmp_path):
    out, pattern = tmp_path / "out", clips.write(folder / "m%02d.png", clips.texture(4), "")
    outputs = ["a_sine.mp4", "day 2/b_sine.mp4"]
    jobs = qvideo.run_batch(folder, out, matte=pattern)
    assert [job.status for job in jobs] == ["rendered"] * 2 and len(jobs.skipped["matte"]) == 4
    assert run(folder, out, matte=pattern) == dict.fromkeys(outputs, "finished")
    shutil.copy(folder / "m01.png", folder / "m03.png")
    assert run(folder, out, matte=pattern) == dict.fromkeys(outputs, "rendered")
    assert list(run(folder / "*.mp4", out, matte=folder / "day 2" / "b.MOV", dry_run=True)) == outputs[:1]
    assert outputs[0] not in run(folder, out, matte=folder / "a.mp4", dry_run=True)


def test_a_matte_that_does_not_fit_one_clip_fails_only_that_one(folder, tmp_path):
    clips.write(folder / "tall.mp4", clips.texture(3, 64, 48), clips.H264)
    statuses = run(folder, tmp_path / "out", matte=folder / "poster.jpg")
    assert [name for name, status in statuses.items() if status == "failed"] == ["tall_sine.mp4"]
    report = (tmp_path / "out" / "report.csv").read_text("utf-8")
    assert "poster.jpg: the matte is 64×48" in report and tmp_path.name not in report


@pytest.mark.parametrize("option", ["matte", "follow"])
def test_an_unreadable_matte_or_path_is_reported_once_before_the_start(folder, tmp_path, option):
    with pytest.raises(qvideo.QVideoError, match=r"notes\.txt"):
        qvideo.run_batch(folder, tmp_path / "out", **{option: folder / "notes.txt"})
    assert not (tmp_path / "out").exists()
