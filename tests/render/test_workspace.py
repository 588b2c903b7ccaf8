"""Runs that share a folder never take each other's work, though the disk has no locks."""

import errno
import os
import stat
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import qvideo
from qvideo.render.workspace import OWNER_PREFIX, SILENT_SECONDS, workspace
from tests.clips import names
from tests.disks import WINDOWS, windows_only

HOLD = """
import pathlib, sys
from qvideo.render.workspace import workspace
with workspace(pathlib.Path(sys.argv[1])) as space:
    space.start("")
    (space.folder / "work").touch()
    print(space.folder.name, flush=True)
    sys.stdin.read()
"""


@pytest.fixture(autouse=True)
def no_locks(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("msvcrt.locking" if WINDOWS else "fcntl.flock", refuse)
    monkeypatch.setattr("qvideo.render.workspace._MAX_RETRY_DELAY", 0.005)


@pytest.fixture
def other_run(tmp_path):
    """Another process that is making a.mp4, and a file in its workspace."""
    command = [sys.executable, "-c", HOLD, tmp_path / "a.mp4"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as child:
        yield child, tmp_path / child.stdout.readline().strip() / "work"


def age_heartbeat(folder, seconds):
    (file,) = folder.glob(f"{OWNER_PREFIX}*")
    os.utime(file, (time.time() - seconds, time.time() - seconds))


def make(output):
    with workspace(output) as space:
        space.start("")


def test_a_living_run_keeps_its_work_however_silent(other_run, tmp_path):
    _, work = other_run
    age_heartbeat(work.parent, 10**6)
    make(tmp_path / "b.mp4")
    with pytest.raises(qvideo.OutputError, match=r"a\.mp4: another qvideo is writing it"):
        make(tmp_path / "a.mp4")
    assert work.exists()


@pytest.mark.parametrize("name", ["a.mp4", "b.mp4"])
def test_a_killed_run_lets_go_at_once(other_run, tmp_path, name):
    other_run[0].kill()
    other_run[0].wait()
    make(tmp_path / name)
    assert not names(tmp_path)


def test_a_run_on_another_machine_is_judged_by_its_silence(other_run, tmp_path, monkeypatch):
    child, work = other_run
    monkeypatch.setattr("qvideo.render.workspace._machine_id", lambda: "another")
    with pytest.raises(qvideo.OutputError, match="another qvideo"):
        make(tmp_path / "a.mp4")
    age_heartbeat(work.parent, SILENT_SECONDS + 10)
    make(tmp_path / "b.mp4")
    assert work.exists()  # nobody needs its folder, so it is given far longer

    with workspace(tmp_path / "a.mp4") as space:
        space.start("")
        (space.folder / "ours").touch()
        child.communicate()  # it was only asleep, and now ends
        assert (space.folder / "ours").exists()


def test_an_owner_is_not_silent(tmp_path, monkeypatch):
    monkeypatch.setattr("qvideo.render.workspace._HEARTBEAT_SECONDS", 0.01)
    with workspace(tmp_path / "a.mp4") as space:
        age_heartbeat(space.folder, 1000)
        (file,) = space.folder.iterdir()
        deadline = time.monotonic() + 30
        while file.stat().st_mtime < time.time() - 500:
            assert time.monotonic() < deadline
            time.sleep(0.01)


def test_runs_that_come_and_go_never_overlap(tmp_path):
    def contend(number):
        output, entered = tmp_path / f"{number % 2}.mp4", 0
        for _ in range(40):
            try:
                with workspace(output) as space:
                    mine = space.folder / "work"
                    with mine.open("x") as file:  # fails if another run is inside
                        file.write(str(number))
                    time.sleep(0.001)
                    assert mine.read_text() == str(number)
                    entered += 1
            except qvideo.OutputError:
                continue
        return entered

    with ThreadPoolExecutor(6) as pool:
        assert sum(pool.map(contend, range(6))) > 6
    make(tmp_path / "last.mp4")
    assert not names(tmp_path)


@windows_only
def test_what_is_ours_is_hidden_and_outputs_are_not(lossless, tmp_path):
    def is_hidden(path):
        return bool(path.stat().st_file_attributes & stat.FILE_ATTRIBUTE_HIDDEN)

    with workspace(tmp_path / "a.mp4") as space:
        assert is_hidden(space.folder)
    qvideo.run_batch(lossless[0], tmp_path / "out")
    assert [path.name for path in (tmp_path / "out").iterdir() if is_hidden(path)] == [".qvideo-batch.json"]
