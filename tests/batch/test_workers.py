"""The worker processes that run a batch's jobs. A worker that dies fails only its own job."""

import subprocess
import sys
import time

import psutil
import pytest

import qvideo
from qvideo.batch import pool
from tests import clips
from tests.clips import names
from tests.disks import WINDOWS

# Run by each worker before it starts. A clip's name says how it ends the worker.
FAULTS = """
import faulthandler, os, signal, av
with open({log!r}, "a") as log:
    print(os.getpid(), file=log)
print("noise from a library")
real_open = av.open
def faulty_open(name, mode="r", *more, **named):
    os.write(1, b"more noise")
    if "crash" in os.path.basename(name):
        faulthandler._sigsegv()
    if mode == "w" and "hog" in name:
        os.kill(os.getpid(), getattr(signal, "SIGKILL", 9))
    return real_open(name, mode, *more, **named)
av.open = faulty_open
"""


@pytest.fixture
def starts(tmp_path, monkeypatch):
    """Inject the faults, and return a function that lists the process ids of the workers started so far."""
    log = tmp_path / "starts"
    monkeypatch.setattr(pool, "_PROGRAM", FAULTS.format(log=str(log)) + pool._PROGRAM)
    return lambda: list(map(int, log.read_text().split()))


def make_clips(tmp_path, *names):
    data = clips.write(tmp_path / "clip.mp4", clips.texture(3), clips.H264).read_bytes()
    for name in names:
        (tmp_path / "in" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "in" / name).write_bytes(data)
    return tmp_path / "in"


def test_a_crash_or_a_kill_fails_one_job_by_name(tmp_path, starts):
    folder, out = (
        make_clips(tmp_path, "a.mp4", "crash.mp4", "crash.unknown", "hog/b.mp4", "z.mp4"),
        tmp_path / "out",
    )
    jobs = {job.source.name: job for job in qvideo.run_batch(folder, out, jobs=2)}
    assert [len(clips.times(jobs[name].output)) for name in ("a.mp4", "z.mp4")] == [3, 3]
    for name in ("crash.mp4", "crash.unknown"):
        assert jobs[name].status == "failed" and f"{name}: qvideo crashed on it" in jobs[name].cause
    assert ("b.mp4: qvideo crashed" if WINDOWS else "b.mp4: its render was killed") in jobs["b.mp4"].cause
    table = (out / "report.csv").read_text("utf-8-sig")
    assert table.count("failed,") == 3 and table.count("rendered,") == 2
    assert not list(out.rglob(".qvideo-work-*"))


def test_a_worker_is_started_once_and_none_is_left(tmp_path, starts):
    folder = make_clips(tmp_path, *(f"{number}.mp4" for number in range(6)))
    assert {job.status for job in qvideo.run_batch(folder, tmp_path / "out", jobs=2)} == {"rendered"}
    assert len(starts()) == 2 and not any(map(psutil.pid_exists, starts()))
    qvideo.run_batch(folder, tmp_path / "out", jobs=2)
    assert len(starts()) == 2  # there was nothing to do


def test_a_script_without_a_main_guard(tmp_path):
    make_clips(tmp_path, "a.mp4", "b.mp4")
    (tmp_path / "scripts").mkdir()
    (tmp_path / "scripts" / "night.py").write_text(
        "import qvideo\n"
        "class Changes(dict): pass\n"
        "print('begin')\n"
        "print([job.status for job in qvideo.run_batch('in', 'out', set=Changes(strength=0.5))])\n"
    )
    (tmp_path / "av.py").write_text("raise SystemExit('the current folder is not for imports')")
    done = subprocess.run([sys.executable, "scripts/night.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("begin\n['rendered', 'rendered']\n", "")


@pytest.mark.parametrize("fault", ["inside another application", "workers do not start"])
def test_without_workers_it_renders_and_says_so(tmp_path, monkeypatch, fault):
    if fault == "inside another application":
        monkeypatch.setattr(sys, "executable", str(tmp_path / "Compositor.exe"))
    else:
        monkeypatch.setattr(pool, "_PROGRAM", "raise SystemExit(1)")
    jobs = qvideo.run_batch(make_clips(tmp_path, "a.mp4"), tmp_path / "out")
    assert len(clips.times(jobs[0].output)) == 3 and "No worker process" in jobs.notices[0]


@pytest.mark.parametrize("end", ["kill"] if WINDOWS else ["terminate", "kill"])
def test_workers_end_with_their_batch(tmp_path, end):
    source, out = clips.moving(tmp_path / "in.mp4", seconds=20, size="320x240"), tmp_path / "out"
    command = [*clips.QVIDEO, "batch", source, "-o", out, "--encoder-preset", "veryslow", "--quiet"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as batch:
        while not any(out.glob(".*/partial-*")):
            assert batch.poll() is None
            time.sleep(0.005)
        workers = psutil.Process(batch.pid).children()
        getattr(batch, end)()
        said = batch.communicate(timeout=30)[1]
    deadline = time.monotonic() + 30
    while any(map(is_working, workers)):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    assert workers and not (out / "in_sine.mp4").exists()
    if end == "terminate":
        assert batch.returncode == 130 and said.count("\n") == 1 and not names(out)


def is_working(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
