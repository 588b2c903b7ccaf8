"""The command `qvideo follow`: its output, the clips that it takes, and its messages."""

import numpy as np
import pytest
from typer.testing import CliRunner

from qvideo import QVideoError
from qvideo.cli.app import make_app
from tests.clips import cli, ffmpeg, write
from tests.tracking.scenes import EXTENT, RATE, arc, background, errors, scene

PLACES = arc(12, end=(70, 55))
MARK = "--mark=0.2={},{}".format(*PLACES[5] / EXTENT)


def run(*arguments):
    return CliRunner().invoke(make_app("follow"), ["follow", *map(str, arguments)])


def rows_of(done):
    assert done.exception is None
    return np.loadtxt([line for line in done.stdout.splitlines() if line[0].isdigit()])


def test_only_the_path_is_on_standard_output_and_a_cut_gets_a_notice(tmp_path):
    clip = write(tmp_path / "in.mkv", np.concatenate([scene(PLACES), scene(PLACES[:3], seed=1)]))
    done = cli("follow", clip, MARK, "--radius", "12%")
    rows = np.loadtxt(done.stdout.splitlines())
    assert done.returncode == 0 and rows[:, 0] == pytest.approx(np.arange(15) / RATE)
    assert errors(rows[:12, 1:] * EXTENT, PLACES).max() < 1
    assert all(words in done.stderr for words in ("15/15 frames", "from 0:00.48 to 0:00.60", "--mark"))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("anamorphic.mkv", "-vf scale=80:120,setsar=2 -c:v ffv1"),
        ("large.mkv", "-vf scale=800:600 -c:v ffv1 -pix_fmt yuv420p10le"),
        ("alpha.mkv", "-c:v ffv1 -pix_fmt bgra"),
        ("shot_%02d.png", ""),
    ],
)
def test_places_are_shares_of_any_picture(tmp_path, name, options):
    rows = rows_of(run(write(tmp_path / name, scene(PLACES), options), MARK, "--radius", 0.12, "-q"))
    assert errors(rows[:, 1:] * EXTENT, PLACES).max() < 1


def test_places_are_those_of_the_upright_picture(tmp_path):
    stored = write(tmp_path / "stored.mov", np.rot90(scene(PLACES), -1, (1, 2)), "-c:v png")
    ffmpeg("-display_rotation 90 -i", stored, "-c copy", tmp_path / "in.mov")
    assert errors(rows_of(run(tmp_path / "in.mov", MARK, "-q"))[:, 1:] * EXTENT, PLACES).max() < 1


def test_a_part_keeps_the_sources_times_and_a_mark_may_be_a_timecode(tmp_path):
    clip, place = write(tmp_path / "in.mkv", scene(PLACES)), MARK.rpartition("=")[2]
    rows = rows_of(run(clip, f"--mark=00:00:00:05={place}", "--start", "0.12", "--end", "0.32", "-q"))
    assert rows[:, 0] == pytest.approx(np.arange(3, 8) / RATE)
    assert rows[2, 1:] == pytest.approx(PLACES[5] / EXTENT, abs=1e-5)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "has no mark"),
        ("--mark 0.5,0.5", "as in --mark 2.5=0.4,0.3"),
        ("--mark soon=0.5,0.5", "has a wrong time"),
        ("--mark 9=0.5,0.5", "runs from 0:00.00 to 0:00.48"),
        ("--mark 0=0.5,0.5 --start 0.2", "outside the chosen part"),
        ("--mark 0=1.2,0.5", "shares from 0 to 1"),
        ("--mark 0=40,50", "pixels of 160×120, give 0.252,0.420"),
        ("--mark 0.2=0.5,0.5 --mark 0.21=0.4,0.4", "two marks are on the frame at 0:00.20"),
        ("--mark 0=0.5,0.5 --radius 40", "picture heights"),
    ],
)
def test_a_wrong_mark_is_explained(tmp_path, arguments, words):
    done = run(write(tmp_path / "in.mkv", scene(PLACES)), *arguments.split())
    assert isinstance(done.exception, QVideoError) and not done.stdout
    assert "in.mkv: " in str(done.exception) and words in str(done.exception)


def test_a_blank_place_and_a_still_are_refused(tmp_path):
    sky = np.broadcast_to(np.linspace(100, 200, 120).astype(np.uint8)[:, None, None], (3, 120, 160, 3))
    assert "is blank" in str(run(write(tmp_path / "sky.mkv", sky), "--mark=0=0.5,0.5").exception)
    still = write(tmp_path / "still.png", background(0)[None].astype(np.uint8), "")
    assert "is a still" in str(run(still, "--mark=0=0.5,0.5").exception)
