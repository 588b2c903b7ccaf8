"""Names as users type and paste them."""

import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

import qvideo
from qvideo import paths
from qvideo.cli.app import make_app
from qvideo.cli.parsing import split_plainly
from tests import clips
from tests.clips import names
from tests.disks import windows_only


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A home folder that holds a clip with sound. The current folder is another one, and must stay empty."""
    folder, here = tmp_path / "home", tmp_path / "here"
    for path in (folder, here):
        path.mkdir()
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(folder))
    monkeypatch.chdir(here)
    clips.moving(folder / "in.mp4", seconds=0.2, sound="-ac 1")
    yield folder
    assert not names(here)


def test_a_tilde_is_the_home_folder_in_every_command(home):
    (home / "mine.toml").write_text("red = 5")
    for command in (
        "tensor --frames 5 --preset=~/mine.toml --output=~/c.npy",
        "rotate ~/in.mp4 --tensor=~/c.npy --audio=~/in.mp4 --output=~/x.mp4",
        "rotate ~/in.mp4 --output=~/one/",
        "preview ~/in.mp4 --at 0 --output=~/sheet.png",
        "batch ~/i*.mp4 --output=~/all",
        "report ~/one",
        "report ~/x.mp4 --output=~/x.csv",
        "metrics ~/x.mp4",
    ):
        words = command.split()
        done = CliRunner().invoke(make_app(words[0]), words, catch_exceptions=False)
        assert done.exit_code == 0, done.output
    qvideo.save(qvideo.load("~/in.mp4"), "~/saved.mp4")
    made = [
        "x.mp4",
        "one/in_sine.mp4",
        "one/report.html",
        "sheet.png",
        "all/in_sine.mp4",
        "x.csv",
        "saved.mp4",
    ]
    assert all((home / name).is_file() for name in made)


@pytest.mark.parametrize("name", ["~draft.mp4", "~$notes/a.mp4", "a/~/b.mp4", "./~/a.mp4"])
def test_any_other_tilde_is_a_letter(name):
    assert paths.as_path(paths.as_path(name)).absolute() == Path.cwd() / name


@pytest.mark.parametrize("pasted", ['"{}"', '{}"', "'{}'", "“{}”", "\u202a{}", "{}\n"], ids=ascii)
def test_stray_quotes_round_an_input(home, pasted):
    assert qvideo.measure(pasted.format(home / "in.mp4"))["frames"] == 5
    jobs = qvideo.run_batch(pasted.format(home), home / "out", dry_run=True)
    assert [job.source for job in jobs] == [home / "in.mp4"]


def test_a_file_that_has_the_quotes_is_taken_as_it_is(tmp_path):
    for name in ("rockin", "rockin'"):
        (tmp_path / name).touch()
    assert paths.input_path(tmp_path / "rockin'").name == "rockin'"


@pytest.mark.parametrize(
    ("pattern", "found"),
    [
        ("shoot [2026]/*.mp4", ["a1_sine.mp4", "a2_sine.mp4", "b [x] 1_sine.mp4"]),
        ("shoot [2026]/a[13].mp4", ["a1_sine.mp4"]),
        ("shoot [2026]/b [x]*", ["b [x] 1_sine.mp4"]),
        ("*[2026]/a2.mp4", ["shoot [2026]/a2_sine.mp4"]),
    ],
)
def test_brackets_in_a_glob(tmp_path, pattern, found):
    (tmp_path / "shoot [2026]").mkdir()
    for name in ("a1.mp4", "a2.mp4", "b [x] 1.mp4"):
        (tmp_path / "shoot [2026]" / name).touch()
    jobs = qvideo.run_batch(str(tmp_path / pattern), tmp_path / "out", dry_run=True)
    assert [job.output.relative_to(tmp_path / "out").as_posix() for job in jobs] == found


def test_a_windows_line_with_a_backslash_before_a_quote():
    line = r'"C:\a b\q.exe" batch "my clips\" -o "c d\" --preset="e f" g" -q'
    assert split_plainly(line) == [
        *(r"C:\a b\q.exe", "batch", "my clips\\", "-o", "c d\\", "--preset=e f", "g", "-q")
    ]


@windows_only
def test_folders_as_tab_completion_writes_them(lossless, tmp_path):
    (tmp_path / "my clips").mkdir()
    lossless[0].rename(tmp_path / "my clips" / "in.mkv")
    line = rf'"{sys.executable}" -m qvideo batch ".\my clips\" -o ".\my renders\" --preset log'
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert len(clips.times(tmp_path / "my renders" / "in_log.mp4")) == 6
    assert qvideo.rotate(tmp_path / "my clips" / "in.mkv", f'{tmp_path}\\a.mp4"').output.name == "a.mp4"
