"""Signals, full disks and failing tools: a clear end, and nothing lost."""

import errno
import shlex
import signal
import subprocess
import sys
import threading
import time

import av
import imageio_ffmpeg
import numpy as np
import psutil
import pytest

import qvideo
from qvideo.media.program import find_ffmpeg
from qvideo.media.write.ffmpeg import run_ffmpeg
from qvideo.media.write.writer import Writer
from qvideo.monitor import Monitor
from tests import clips
from tests.clips import QVIDEO, cli, names

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


@pytest.fixture(scope="module")
def long_clip(tmp_path_factory):
    path = tmp_path_factory.mktemp("long") / "in.mp4"
    return clips.moving(path, f"{clips.H264} -g 25", seconds=12, size="320x240", sound="-ac 1")


@pytest.fixture
def earlier(tmp_path):
    """An earlier output, alone in its folder. A test that uses it must leave both as they were."""
    path = tmp_path / "outputs" / "out.mp4"
    path.parent.mkdir()
    path.write_text("earlier")
    yield path
    assert path.read_text() == "earlier" and names(path.parent) == ["out.mp4"]


def start_until(ready, *arguments, program=QVIDEO, **options):
    child = subprocess.Popen([*program, *map(str, arguments)], stderr=subprocess.PIPE, text=True, **options)
    while not ready(child):
        assert child.poll() is None, child.stderr.read()
        time.sleep(0.005)
    return child


def fake_ffmpeg(tmp_path, monkeypatch, script):
    real = shlex.quote(imageio_ffmpeg.get_ffmpeg_exe())
    (tmp_path / "ffmpeg").write_text(f'#!/bin/sh\n[ "$1" = -version ] && exec {real} -version\n{script}\n')
    (tmp_path / "ffmpeg").chmod(0o755)
    monkeypatch.setenv("IMAGEIO_FFMPEG_EXE", str(tmp_path / "ffmpeg"))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_while_encoding(long_clip, earlier, number):
    arguments = "rotate", long_clip, "-o", earlier, "--overwrite", "--encoder-preset", "placebo"
    child = start_until(lambda _: any(earlier.parent.glob(".*/partial-*")), *arguments)
    child.send_signal(number)
    said = child.communicate(timeout=20)[1]
    assert child.returncode == 130 and "interrupted" in said and "Traceback" not in said


def test_a_signal_while_muxing_leaves_no_child(lossless, earlier, tmp_path, monkeypatch):
    fake_ffmpeg(tmp_path, monkeypatch, f"touch {tmp_path}/muxing; exec sleep 60")
    # Chosen inside the child, since an emulator's launcher sets the variable anew.
    code = f"import os, qvideo.cli; os.environ['IMAGEIO_FFMPEG_EXE'] = '{tmp_path}/ffmpeg'; qvideo.cli.main()"
    arguments = "rotate", lossless[0], "-o", earlier, "--overwrite"
    child = start_until(
        lambda _: (tmp_path / "muxing").exists(), *arguments, program=[sys.executable, "-c", code]
    )
    muxers = psutil.Process(child.pid).children()
    child.terminate()
    child.communicate(timeout=20)
    assert child.returncode == 130 and len(muxers) == 1 and not muxers[0].is_running()


def test_a_signal_just_as_ffmpeg_starts_leaves_no_child(tmp_path, monkeypatch):
    fake_ffmpeg(tmp_path, monkeypatch, "exec sleep 60")
    find_ffmpeg()
    children, real = [], subprocess.Popen

    def interrupted(*arguments, **options):
        children.append(real(*arguments, **options))
        signal.pthread_kill(threading.main_thread().ident, signal.SIGUSR1)
        time.sleep(0.1)
        return children[0]

    monkeypatch.setattr(subprocess, "Popen", interrupted)
    before = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run_ffmpeg([], Monitor(), tmp_path)
    finally:
        signal.signal(signal.SIGUSR1, before)
    assert children[0].returncode == -signal.SIGKILL


def test_after_a_kill_the_same_command_goes_on(long_clip, tmp_path, render):
    output = tmp_path / "killed" / "out.mkv"
    arguments = "rotate", long_clip, "-o", output, "--codec", "ffv1", "--segment-seconds", 1
    child = start_until(lambda _: len(list(output.parent.glob(".*/part-*.json"))) >= 2, *arguments)
    child.send_signal(signal.SIGSTOP)
    assert "another qvideo is writing it" in cli(*arguments).stderr
    child.kill()
    child.communicate()
    assert not output.exists()
    counts = []
    result = qvideo.rotate(
        long_clip, output, codec="ffv1", segment_seconds=1, progress=lambda n, _: counts.append(n)
    )
    assert counts[0] >= 50 and counts[-1] == 300
    assert result.metrics["output"]["tc"] == render(long_clip).metrics["output"]["tc"]
    assert len(clips.times(output)) == 300 and names(output.parent) == ["out.mkv", "out.mkv.metrics.json"]


def test_any_later_run_clears_what_a_kill_left(long_clip, lossless, tmp_path):
    folder = tmp_path / "outputs"
    arguments = "rotate", long_clip, "-o", folder / "a.mp4", "--encoder-preset", "placebo"
    child = start_until(lambda _: any(folder.glob(".*/partial-*")), *arguments)
    child.kill()
    child.communicate()
    qvideo.rotate(lossless[0], folder / "b.mp4")
    assert names(folder) == ["b.mp4", "b.mp4.metrics.json"]


def test_a_write_that_fails_part_way(long_clip, earlier):
    limited = ["sh", "-c", 'ulimit -f 100; exec "$@"', "-", *QVIDEO]
    done = subprocess.run(
        [*limited, "rotate", long_clip, "-o", earlier, "--overwrite", "-q"], capture_output=True, text=True
    )
    assert (
        done.returncode == 1 and done.stderr.count("\n") == 1 and "out.mp4: cannot be written" in done.stderr
    )


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (OSError(errno.ENOSPC, "No space"), "the disk is full"),
        (av.error.ExternalError(1, "Oh no"), "the encoder failed"),
    ],
)
def test_a_failing_writer(long_clip, earlier, monkeypatch, error, words):
    def fail(self, frames, *_):
        assert np.all([next(frames) for _ in range(5)])
        raise error

    monkeypatch.setattr(Writer, "write", fail)
    with pytest.raises(qvideo.OutputError, match=f"out.mp4: {words}"):
        qvideo.rotate(long_clip, earlier, overwrite=True)


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("echo 'No space left on device' >&2", "the disk is full"),
        ("echo 'Error closing file: Disc quota exceeded' >&2; exit 187", "the disk is full"),
        ("echo '[mp4] Unknown error' >&2; exit 187", r"FFmpeg failed at the last step \(Unknown error\)"),
        ("echo '[mp4] Oh no' >&2; exit 1", r"FFmpeg failed at the last step \(Oh no\)"),
    ],
)
def test_a_failing_mux_keeps_the_picture(lossless, tmp_path, monkeypatch, script, words):
    output = tmp_path / "outputs" / "out.mp4"
    output.parent.mkdir()
    output.write_text("earlier")
    with monkeypatch.context() as patch:
        patch.setattr("os.strerror", lambda _: "Unknown error")  # as Windows says of a quota
        fake_ffmpeg(tmp_path, patch, script)
        with pytest.raises(qvideo.OutputError, match=f"{words}. The rendered picture is kept") as error:
            qvideo.rotate(lossless[0], output, overwrite=True)
    assert output.read_text() == "earlier" and "place" not in str(error.value)
    monkeypatch.setattr(Writer, "write", lambda *_: pytest.fail("it was rendered again"))
    qvideo.rotate(lossless[0], output, overwrite=True)
    assert len(clips.times(output)) == 6 and names(output.parent) == ["out.mp4", "out.mp4.metrics.json"]


@pytest.mark.parametrize(
    ("refused", "sounds", "words"),
    [
        ("*'-map '?':1 -c:'?' copy '*", 1, "is encoded as aac"),
        ("*'-map '?':1 '*", 0, "left out"),
    ],
)
def test_a_track_that_fails_the_mux_does_not_cost_the_picture(tmp_path, monkeypatch, refused, sounds, words):
    source, real = clips.moving(tmp_path / "in.mp4", seconds=0.4, sound="-c:a aac"), find_ffmpeg()
    fake_ffmpeg(tmp_path, monkeypatch, f'case "$*" in {refused}) exit 1;; esac; exec "{real}" "$@"')
    result = qvideo.rotate(source, tmp_path / "out.mp4")
    monkeypatch.undo()
    assert len(clips.times(result.output)) == 10 and len(clips.streams(result.output, "Audio")) == sounds
    assert words in result.notices[0]
