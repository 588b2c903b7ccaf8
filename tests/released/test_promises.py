"""What each release offered still works, and what it stored still opens. keep.py made the folders."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import qvideo
from qvideo.motion.without_clip import angles_of
from tests import clips
from tests.disks import copy_folder
from tests.released import keep
from tests.released.interface import describe

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request, tmp_path, monkeypatch):
    """A copy of a release's files, as the current folder."""
    folder = copy_folder(request.param, tmp_path / "release")
    keep.set_source_times(folder)
    monkeypatch.chdir(folder)
    return folder


@pytest.fixture
def then(release):
    return json.loads((release / "interface.json").read_bytes())


def holds(now, then):
    """Whether `now` has all that `then` had. Tables may have gained keys."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


def those_with(name):
    """For a test of a file that the first release did not store."""
    releases = [path for path in RELEASES if (path / name).exists()]
    return pytest.mark.parametrize("release", releases, ids=lambda path: path.name, indirect=True)


def test_every_release_is_kept():
    assert {"59b0055", "2c08893"} <= {path.name for path in RELEASES}


def test_names_options_and_base_classes_stay(then):
    now = describe()
    assert set(then["names"]) <= set(now["names"])
    assert set(then["options"]) <= set(now["options"])
    for name, bases in then["bases"].items():
        assert set(bases) <= set(now["bases"][name]), name


def test_arguments_keep_their_names_places_and_defaults(then):
    now = describe()["arguments"]
    for name, old in then["arguments"].items():
        positional = [argument for argument in old if " positional" in argument]
        assert now[name][: len(positional)] == positional, name
        # The keywords behind ** are checked as options.
        assert {argument for argument in old if " var_keyword " not in argument} <= set(now[name]), name
        added = set(now[name]) - set(old)
        assert not [new for new in added if new.endswith(" required") and " var_" not in new], name


def test_commands_keep_their_flags(then):
    now = describe()["commands"]
    for command, flags in then["commands"].items():
        assert {flag: now[command].get(flag) for flag in flags} == flags, command
        assert not [flag for flag in now[command].keys() - flags if now[command][flag]["required"]], command


def stored_angles(name):
    return np.loadtxt(f"angles/{name}.csv", delimiter=",", skiprows=1)[:, 1:]


def test_presets_give_the_same_angles(release):
    presets = list(release.glob("presets/*.toml"))
    assert presets
    for preset in presets:
        angles = angles_of(keep.FRAMES, preset=preset, audio="song.wav")
        assert angles == pytest.approx(stored_angles(preset.stem), abs=1e-3), preset.name


def test_a_tensor_gives_the_same_angles(release):
    angles = angles_of(keep.FRAMES, tensor="linear-offset.npy")
    assert angles == pytest.approx(stored_angles("linear-offset"), abs=1e-6)


@those_with("beats.txt")
def test_a_file_of_beats_gives_the_same_pulses(release):
    angles = angles_of(50, preset="presets/heartbeat.toml", beats="beats.txt")
    assert angles == pytest.approx(stored_angles("on-beats"), abs=1e-3)


@those_with("frames")
def test_stamped_frames_are_still_known_as_ours(release):
    assert len(list(release.glob("frames/*.png"))) == 5
    result = qvideo.rotate("clips/a.mp4", "frames/f%02d.png", duration=0.08, overwrite=True)
    assert sorted(path.name for path in release.glob("frames/*.png")) == ["f01.png", "f02.png"]
    assert not result.notices


def test_metrics_files_and_the_record_give_the_same_reports(release):
    def reports():
        with open("plain/report.csv", encoding="utf-8-sig", newline="") as file:
            table = list(csv.reader(file))
        return table, json.loads(Path("plain/report.json").read_bytes())

    old_table, old_report = reports()
    for name in ("report.csv", "report.json", "report.html"):  # each is still known as a report
        qvideo.write_report("plain", f"plain/{name}")
    table, report = reports()
    del old_report["qvideo_version"]
    assert holds(report, old_report) and len(report["renders"]) == len(report["failures"]) == 2
    assert [row[: len(old_table[0])] for row in table] == old_table


@pytest.mark.parametrize(
    ("release", "name"),
    [(path, name) for path in RELEASES for name in keep.BATCHES if (path / name).exists()],
    ids=lambda value: Path(value).name,
    indirect=["release"],
)
def test_a_finished_batch_stays_finished(release, name):
    renders = {path: path.read_bytes() for path in release.glob(f"{name}/*.mp4*")}
    done = clips.cli("batch", "clips/a.mp4", "-o", name, *keep.BATCHES[name])
    assert f"0 rendered, {len(renders) // 2} skipped as finished, 0 failed" in done.stdout, done.stderr
    assert renders and all(path.read_bytes() == data for path, data in renders.items())


@pytest.mark.parametrize(("rerun", "words"), [(True, "another clip"), (False, "replaces")])
def test_a_second_card_over_an_old_batch_is_not_silent(release, rerun, words):
    if rerun:  # it finds all finished, and so learns which clip that is of
        qvideo.run_batch("clips/a.mp4", "plain")
    clips.write(release / "clips" / "a.mp4", clips.texture(3), clips.H264)
    (job,) = qvideo.run_batch("clips/a.mp4", "plain")
    assert job.status == "rendered" and words in job.notices[0]
