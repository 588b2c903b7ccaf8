"""The commands as users type them."""

import csv
import json
import os
import subprocess
import sys

import numpy as np
import pytest

from tests import clips
from tests.clips import cli, names


def test_rotate_with_its_defaults(lossless):
    done = cli("rotate", lossless[0], "--preset", "Fixed_Step")
    stored = json.loads(lossless[0].with_name("in_fixed-step.mp4.metrics.json").read_text())
    assert done.returncode == 0 and "6/6" in done.stderr and "frame/s" in done.stderr
    assert "in_fixed-step.mp4" in done.stdout and f"{stored['output']['tc_mean']:.4f}" in done.stdout
    assert names(lossless[0].parent) == ["in.mkv", "in_fixed-step.mp4", "in_fixed-step.mp4.metrics.json"]


def test_json_is_the_metrics_file_and_metrics_agrees(lossless, tmp_path):
    output = tmp_path / "out.mkv"
    done = cli(
        "rotate",
        lossless[0],
        "-o",
        output,
        "--codec=ffv1",
        "--angles",
        "-10,0,10",
        "--set",
        "strength=2",
        "--json",
        "-q",
    )
    document = json.loads(done.stdout)
    assert not done.stderr and document == json.loads((tmp_path / "out.mkv.metrics.json").read_text())
    assert np.abs(clips.read(output) - clips.rotated(lossless[1], (-20, 0, 20))).max() <= 0.51
    done = cli("metrics", output, tmp_path / "gone.mp4", "--json")
    keys = ("frames", "tc_mean", "tc_std", "cc_mean", "flashes")
    assert json.loads(done.stdout) == [{"file": str(output)} | {key: document["output"][key] for key in keys}]
    assert done.returncode == 1 and "gone.mp4: no such file" in done.stderr


def test_angles_prints_csv():
    rows = list(csv.reader(cli("angles", "--preset", "fixed-step", "--frames", 201).stdout.splitlines()))
    assert rows[0] == ["frame", "red", "green", "blue"] and list(map(float, rows[-1])) == [200, 200, 240, 280]


def test_a_printed_preset_and_its_tensor_render_like_the_preset(lossless, tmp_path, render):
    (tmp_path / "mine.toml").write_text(cli("presets", "linear_offset").stdout)
    cli("tensor", "--preset", tmp_path / "mine.toml", "--frames", 6, "-o", tmp_path / "c.npy")
    outputs = render(lossless[0], tensor=tmp_path / "c.npy"), render(lossless[0], preset="linear-offset")
    assert np.array_equal(*(clips.read(result.output) for result in outputs))
    assert "vortex" in cli("presets").stdout


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ("missing.mp4", 1, "missing.mp4: no such file"),
        ("empty.mp4", 1, "empty.mp4: the file is empty"),
        ("notes.mp4", 1, "notes.mp4: is not a video"),
        ("notes.txt", 1, "notes.txt: is not a video"),
        ("tone.wav", 1, "tone.wav: has no video stream"),
        ("in.mkv --preset sien", 2, "Did you mean 'sine'?"),
        ("in.mkv --angles 1,2", 2, "--angles must be three numbers"),
        ("in.mkv --crf 70", 2, "--crf must be from 0 to 51"),
        ("in.mkv --set strenght=1", 2, "Did you mean 'strength'?"),
        ("in.mkv -o notes.mp4", 1, "notes.mp4: already exists. Add --overwrite"),
        ("in.mkv -o ./in.mkv --overwrite", 1, "is an input"),
        ("in.mkv -o link.mkv --overwrite", 1, "is an input"),
        ("in.mkv -o notes.txt/out.mp4", 1, "out.mp4: cannot be written"),
        pytest.param(f"in.mkv -o {'x' * 252}.mp4", 1, "cannot be written", id="long name"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(lossless, tmp_path, arguments, code, words):
    (tmp_path / "empty.mp4").touch()
    for name in ("notes.mp4", "notes.txt"):
        (tmp_path / name).write_text("Remember the milk.\n" * 400)
    clips.ffmpeg("-f lavfi -i sine=d=0.1", tmp_path / "tone.wav")
    os.link(tmp_path / "in.mkv", tmp_path / "link.mkv")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    done = cli("rotate", *arguments.split(), cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (code, "", 1) and words in done.stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.skipif(sys.platform != "linux", reason="other systems forbid some of these names")
@pytest.mark.parametrize("stem", ["-i a b", "concat:日本 'q\" 100%d", "caf\udce9\n#?"])
def test_a_name_is_only_a_name(tmp_path, stem):
    clips.moving(tmp_path / "in.mp4", seconds=0.2, sound="-ac 1").rename(tmp_path / f"{stem}.mp4")
    done = cli("rotate", f"{stem}.mp4", cwd=tmp_path)
    output = tmp_path / f"{stem}_sine.mp4"
    assert done.returncode == 0, done.stderr
    assert len(clips.times(output)) == 5 and clips.streams(output, "Audio")


@pytest.mark.parametrize(
    ("command", "unwanted"),
    [
        (["-m", "qvideo", "--help"], {"cv2", "scipy", "av", "numpy"}),
        (["-c", "import qvideo.algebra"], {"cv2", "av"}),
    ],
)
def test_start_up_imports_little(command, unwanted):
    log = subprocess.run(
        [sys.executable, "-X", "importtime", *command], capture_output=True, text=True
    ).stderr
    modules = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "qvideo" in modules and not modules & unwanted


def test_a_render_starts_without_what_it_does_not_need(lossless):
    command = [sys.executable, "-X", "importtime", "-m", "qvideo", "rotate", lossless[0], "--set", "mix=0.5"]
    done = subprocess.run(command, capture_output=True, text=True)
    modules = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "av" in modules and not modules & {"pydantic", "scipy", "jinja2"}
