"""The files that a batch renders (numbered images, stills and proxies), and its messages about the rest."""

import json
import os
import shutil
import sys

import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

import qvideo
from qvideo.cli.app import make_app
from tests import clips
from tests.clips import STILL

FRAMES = clips.texture(12, 16, 24)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    """Run in tmp_path, and without worker processes, which are slow to start."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "executable", "")


def write_images(pattern, numbers=range(1, 5), size=None):
    os.makedirs(os.path.dirname(pattern) or ".", exist_ok=True)
    for frame, number in zip(FRAMES, numbers, strict=False):
        Image.fromarray(frame).resize(size or (24, 16)).save(pattern.format(number))
    return [pattern.format(number) for number in numbers]


def touch(*names):
    for name in names:
        os.makedirs(os.path.dirname(name) or ".", exist_ok=True)
        with open(name, "w") as file:
            file.write(name)


def statuses(jobs):
    return {job.output.relative_to("out").as_posix(): job.status for job in jobs}


def planned_outputs(inputs, **options):
    return list(statuses(qvideo.run_batch(inputs, "out", dry_run=True, **options)))


def batch(*words):
    return CliRunner().invoke(make_app(), ["batch", *words, "-o", "out"])


def test_frames_and_a_still_become_their_own_pictures(tmp_path, monkeypatch):
    monkeypatch.undo()  # with workers
    write_images(f"{tmp_path}/shoot/title/f{{}}.png", range(1, 13))
    write_images(f"{tmp_path}/shoot/poster.png", [1])
    film, still = qvideo.run_batch(
        tmp_path / "shoot", tmp_path / "out", jobs=1, codec="ffv1", duration=0.6, **STILL
    )
    assert (film.output.name[:6], film.output.parent) == ("title_", tmp_path / "out")
    assert np.array_equal(clips.read(film.output), FRAMES)
    assert np.array_equal(clips.read(still.output), [FRAMES[0]] * 15)


@pytest.mark.parametrize(
    ("inputs", "names"),
    [
        ("shoot", ["a", "back", "intro", "title"]),
        ("shoot/intro", ["intro"]),
        ("shoot/intro/%03d.jpg", ["intro"]),
        ("shoot/title_%04d.png", ["title"]),
        ("shoot/title_*.png", ["title"]),
        ([f"shoot/title_{number:04}.png" for number in (1, 2, 3, 4)], ["title"]),
        (["shoot/*", "shoot", "./shoot/title_%04d.png"], ["a", "back", "intro", "title"]),
    ],
)
def test_a_run_is_one_clip_however_it_is_given(inputs, names):
    for pattern in ("shoot/title_{:04}.png", "shoot/back.{:02}.tif", "shoot/intro/{:03}.jpg"):
        write_images(pattern)
    touch("shoot/a.mp4")
    assert sorted(planned_outputs(inputs, duration=1)) == [f"{name}_sine.mp4" for name in names]


def test_odd_runs():
    write_images("in/a_{:02}.png")
    write_images("in/a_{:04}.png")
    write_images("in/100% v2_{}_left.png", range(8, 12))
    write_images("in/IMG_0042_{:04}.jpg")  # frames of a phone's clip
    write_images("in/held_{:02}.png", [1])
    for number in (2, 3, 4):
        os.link("in/held_01.png", f"in/held_{number:02}.png")
    jobs = qvideo.run_batch("in", "out", dry_run=True)
    sources = ["100% v2_%d_left.png", "IMG_0042_%04d.jpg", "a_%02d.png", "a_%04d.png", "held_%02d.png"]
    assert sorted(job.source.name for job in jobs) == sources
    assert len(statuses(jobs)) == 5 and not jobs.notices and not jobs.skipped


def test_a_part_of_a_run_is_not_taken_in_silence():
    jobs = qvideo.run_batch(write_images("t_{:02}.png", range(1, 9))[:3], "out", dry_run=True)
    assert len(jobs) == 1 and "all 8 of these images, though 3" in jobs.notices[0]


@pytest.mark.parametrize(
    ("pattern", "numbers", "reason"),
    [
        ("IMG_{:04}.JPG", [1, 2, 3], "camera"),
        ("DSC{:05}.JPG", [41, 42, 43], "camera"),
        ("trip_{:03}.jpg", [3, 4, 17, 40], "numbers"),
        ("scan_{:02}.png", [1, 2, 3], "size"),
        ("poster{}.png", [1, 2, 3], None),
        ("trip ({}).jpg", [9, 10, 11], None),
        ("side_{:02}.png", [1, 2], None),
    ],
)
def test_numbered_photos_are_stills(pattern, numbers, reason):
    names = write_images(f"in/{pattern}", numbers)
    if reason == "size":
        write_images(f"in/{pattern}", [2], size=(16, 24))
    jobs = qvideo.run_batch("in", "out", dry_run=True, duration=1)
    assert sorted(job.source.as_posix() for job in jobs) == sorted(names)
    assert [reason in notice for notice in jobs.notices] == ([True] if reason else [])


def test_a_pattern_makes_a_film_of_photos():
    write_images("in/IMG_{:04}.JPG")
    with pytest.raises(qvideo.InputError, match=r"Skipped 4 stills \(add --duration.*IMG_%04d\.JPG"):
        planned_outputs("in")
    assert planned_outputs(["in", "in/IMG_%04d.JPG"], duration=1) == ["IMG_sine.mp4"]


def test_a_missing_or_broken_frame_fails_the_clip(tmp_path):
    write_images("in/gap/t_{:02}.png", [1, 2, 4, 5])
    write_images("in/torn/t_{:02}.png")
    touch("in/torn/t_03.png")
    gap, torn = qvideo.run_batch(tmp_path / "in", "out", duration=1)
    assert "has no image 3" in gap.cause and "t_03.png" in torn.cause
    table = (tmp_path / "out" / "report.csv").read_text("utf-8-sig")
    assert "torn/t_03.png: " in table and tmp_path.name not in table


def test_a_rerun_sees_any_frame_change():
    def rerun():
        (job,) = qvideo.run_batch("title", "out")
        return job

    names = write_images("title/{:02}.png")
    assert [rerun().status, rerun().status] == ["rendered", "finished"]
    before = os.stat(names[2])
    shutil.copy(names[0], names[2])
    os.utime(names[2], ns=(before.st_atime_ns, before.st_mtime_ns))
    assert "other images" in rerun().notices[0]
    os.remove(names[-1])
    assert len(clips.times(rerun().output)) == 3
    touch("title/a.mp4")  # the folder is no longer the clip
    assert statuses(qvideo.run_batch("title", "out", dry_run=True))["title_sine.mp4"] == "finished"


def test_a_frame_is_never_replaced(tmp_path):
    frame = tmp_path / write_images("t_{:02}.png")[2]
    os.mkdir("out")
    os.link(frame, "out/t_sine.mp4")
    assert planned_outputs("t_%02d.png", overwrite=True) == ["t_png_sine.mp4"]


def test_a_pattern_that_an_earlier_release_rendered_stays_finished(tmp_path):
    names = write_images("t_{:02}.png")
    qvideo.run_batch("t_%02d.png", "out")
    record, old = tmp_path / "out" / ".qvideo-batch.json", "t_%02d_sine.mp4"
    stored = json.loads(record.read_text())
    entry = stored["outputs"].pop("t_sine.mp4")
    stored["outputs"][old] = entry | {"made": dict.fromkeys(entry["made"], "")}
    record.write_text(json.dumps(stored))
    for ending in ("", ".metrics.json"):
        os.rename(f"out/t_sine.mp4{ending}", f"out/{old}{ending}")
    metrics = tmp_path / "out" / f"{old}.metrics.json"
    document = json.loads(metrics.read_text())
    document["settings"]["look"]["format_version"] = 1
    metrics.write_text(json.dumps(document))

    for change in ({"crf": 30}, {"fps": 12}, {"set": {"strength": 0.5}}):
        assert statuses(qvideo.run_batch("t_%02d.png", "out", dry_run=True, **change)) == {old: "to do"}
    assert statuses(qvideo.run_batch("t_%02d.png", "out")) == {old: "finished"}
    os.utime(names[1], (1e9, 1e9))
    assert statuses(qvideo.run_batch("t_%02d.png", "out", dry_run=True)) == {old: "to do"}


def test_what_qvideo_made_is_input_only_on_request():
    write_images("in/t_{:02}.png")
    for output in ("in/made/f%03d.png", "in/beside.png"):
        qvideo.rotate("in/t_%02d.png", output)
    qvideo.preview("in/t_%02d.png", presets="log", moments=1)
    for inputs in ("in", "in/*"):
        jobs = qvideo.run_batch(inputs, "out", dry_run=True, duration=1)
        assert list(statuses(jobs)) == ["t_sine.mp4"]
        assert {kind: len(paths) for kind, paths in jobs.skipped.items()} == {"own": 9}
    assert planned_outputs("in/made") == ["made_sine.mp4"]
    assert planned_outputs("in/beside_%05d.png") == ["beside_sine.mp4"]
    assert planned_outputs("in/t_preview.png", duration=1) == ["t_preview_sine.mp4"]


def test_animated_images_stay_clips(tmp_path):
    first, *rest = map(Image.fromarray, FRAMES[:3])
    for name in ("loop_01.webp", "loop_02.webp", "loop_03.webp", "moving.png"):
        first.save(name, save_all=True, append_images=rest, duration=100)
    assert planned_outputs(["*.webp", "moving.png"]) == [
        *(f"loop_0{n}_sine.mp4" for n in "123"),
        "moving_sine.mp4",
    ]


@pytest.mark.parametrize(
    ("clip", "proxy"),
    [
        ("GX010042.MP4", "GL010042.LRV"),
        ("DJI_0001.MP4", "DJI_0001.LRF"),
        ("VID_20260102_101500_00_007.mp4", "LRV_20260102_101500_01_007.lrv"),
    ],
)
def test_a_proxy_is_rendered_only_when_named_without_its_clip(clip, proxy):
    touch(clip, proxy, "other.mp4")
    for inputs in (".", "*", [proxy, clip, "other.mp4"]):
        jobs = qvideo.run_batch(inputs, "out", dry_run=True)
        assert {job.source.name for job in jobs} == {clip, "other.mp4"}
        assert [path.name for path in jobs.skipped["proxies"]] == [proxy]
    for inputs in (proxy, f"*{proxy[-4:]}"):
        assert planned_outputs([inputs, "other.mp4"]) == ["other_sine.mp4", f"{proxy[:-4]}_sine.mp4"]


def test_the_summary_counts_what_was_skipped():
    touch("in/a.LRV", "in/b.lrf", "in/notes.txt", "in/.DS_Store")
    write_images("in/poster.jpg", [1])
    counts = "Skipped 2 camera proxies, 1 still (add --duration to render it) and 1 other file."
    assert counts in str(batch("in").exception)
    assert str(batch("in/poster.jpg").exception).count("--duration") == 1
    touch("in/a.mp4")
    assert counts in batch("in", "--dry-run").stdout
    named = batch("in/a.mp4", "in/poster.jpg", "--dry-run", "--quiet")
    assert named.exit_code == 0 and "poster.jpg: is a still image. Say how long" in named.output


def test_sound_gives_a_still_its_length(tmp_path):
    write_images("in/cover.png", [1])
    clips.ffmpeg("-f lavfi -i sine=440:d=0.4", tmp_path / "song.wav")
    counts = []
    (job,) = qvideo.run_batch("in", "out", audio="song.wav", progress=lambda *count: counts.append(count))
    assert len(clips.times(job.output)) == 10 and counts[-1] == (10, 10)
