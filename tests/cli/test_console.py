"""Progress, on a terminal and in a log."""

import os
import re
import subprocess
import sys
import time
from contextlib import suppress

import pytest
from typer.testing import CliRunner

from qvideo.cli import console
from qvideo.cli.app import make_app
from tests import clips
from tests.disks import WINDOWS


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_is_shown_again_while_the_count_stands(monkeypatch, capsys, terminal):
    monkeypatch.setattr(console, "_LOG_SECONDS", 0.001)
    monkeypatch.setattr(console, "_TERMINAL_SECONDS", 0.001)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    with console.progress_bar(quiet=False) as progress:
        for done in (0, 90, 90, 90, 91):
            progress(done, 100)
            time.sleep(0.02)
        shown = capsys.readouterr().err
    assert (shown.count(" 90/100"), shown.count(" 91/100")) == (3, 1)
    assert ("\r" in shown, "%|" in shown) == (terminal, terminal)


@pytest.mark.parametrize(("last", "lines"), [(100, 1), (60, 0)])
def test_short_work_leaves_one_line_in_a_log_if_it_ends(capsys, last, lines):
    with console.progress_bar(quiet=False) as progress:
        for done in range(last + 1):
            progress(done, 100)
    shown = capsys.readouterr().err
    assert shown.count("\n") == shown.count("100%: 100/100 frames") == lines


@pytest.fixture
def shoot(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "a.mp4").write_text("broken")
    clips.write(tmp_path / "in" / f"b{'_long' * 20}_take_7.mkv", clips.texture(3))
    return ["batch", "in", "-o", "out", "--jobs", "1"]


def test_a_batch_logs_each_job_and_each_failure_as_it_comes(shoot, monkeypatch):
    monkeypatch.setattr(sys, "executable", "")  # no worker process, which is slow to start
    lines = CliRunner().invoke(make_app(), shoot).output.splitlines()
    broken = os.path.join("in", "a.mp4")
    assert lines[0] == f"1 of 2: {broken} with sine"
    assert lines[1].startswith(f"Failed with sine: {broken}: is not a video")
    assert lines[2].startswith("2 of 2: ") and lines[3].startswith("100%: 3/3 frames")
    assert lines[-2] == f"Failed: {broken} (sine)"
    (line, _) = CliRunner().invoke(make_app(), [*shoot, "--quiet"]).output.splitlines()
    assert line == lines[1]


@pytest.mark.skipif(WINDOWS, reason="needs a pseudo-terminal")
def test_the_bar_names_the_clip_and_makes_way_for_a_failure(shoot):
    import termios

    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    with subprocess.Popen([*clips.QVIDEO, *shoot], stdout=subprocess.DEVNULL, stderr=terminal):
        os.close(terminal)
        written = b""
        with open(screen, "rb", buffering=0) as file, suppress(OSError):  # Linux ends it with an error
            while data := file.read(4096):
                written += data
    text = written.decode()
    assert text.index("1 of 2 a.mp4, sine") < text.index("Failed with") < text.index("2 of 2")
    failure, bar = (line.rpartition("\r")[2] for line in text.split("\r\n")[:-1])
    assert failure.startswith("Failed with sine: in/a.mp4: is not a video")
    assert re.match(r"2 of 2 b_lon\.\.\.take_7\.mkv: 100%\|.*\| 3/3 .*\]", bar) and len(bar) <= 80
