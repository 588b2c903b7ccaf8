"""Running the FFmpeg program."""

from __future__ import annotations

import errno
import os
import signal
import subprocess
import threading
from concurrent.futures import Future
from pathlib import Path
from typing import TYPE_CHECKING

from qvideo.media.program import find_ffmpeg
from qvideo.watch import Watch

if TYPE_CHECKING:
    from qvideo.media.write.gauge import Gauge

_POLL_SECONDS = 0.05
# How FFmpeg tells of these errors. They are not from `os.strerror`, since Windows has no words for a quota.
_NO_ROOM = {
    errno.ENOSPC: "no space left on device",
    errno.EDQUOT: "quota exceeded",
    errno.EFBIG: "file too large",
}


class FFmpegFailed(Exception):
    """FFmpeg ended with an error, and not for want of room. The text is the first thing that it said."""


def run_ffmpeg(arguments: list[str], watch: Watch, folder: Path, gauge: Gauge | None = None) -> None:
    """Run it in `folder`. Returns or raises only once the child is gone."""
    reporting = gauge.begin_run() if gauge else []
    command = [find_ffmpeg(), "-nostdin", "-hide_banner", "-v", "error", "-y", *reporting, *arguments]
    starting: Future[subprocess.Popen[bytes]] = Future()
    try:
        threading.Thread(target=_start, args=(command, folder, starting), name="qvideo-ffmpeg").start()
        child = starting.result()
        while child.returncode is None:
            watch.check()
            try:
                said = child.communicate(timeout=_POLL_SECONDS)[1].decode(errors="replace")
            except subprocess.TimeoutExpired:
                if gauge:
                    gauge.read()
    finally:
        if not starting.cancel() and starting.exception() is None:
            with starting.result() as child:  # leaving it closes its pipe, and waits
                child.kill()
    watch.check()  # Ctrl-C reaches the child too
    # The exit code does not tell: it can be 0 on a full disk, and on a Mac other faults share a quota's.
    for code, words in _NO_ROOM.items():
        if words in said.lower():
            raise OSError(code, words.capitalize())
    if hasattr(signal, "SIGXFSZ") and child.returncode == -signal.SIGXFSZ:
        raise OSError(errno.EFBIG, os.strerror(errno.EFBIG))
    if child.returncode:
        cause = said.strip().partition("\n")[0].rpartition("] ")[2] or f"exit code {child.returncode}"
        raise FFmpegFailed(cause.strip().rstrip("."))


def _start(command: list[str], folder: Path, starting: Future[subprocess.Popen[bytes]]) -> None:
    """In a thread that gets no signals. Ctrl-C inside Popen would leave a child that nobody knows of."""
    if not starting.set_running_or_notify_cancel():
        return
    silent = subprocess.DEVNULL
    try:
        child = subprocess.Popen(command, cwd=folder, stdin=silent, stdout=silent, stderr=subprocess.PIPE)
    except Exception as error:
        starting.set_exception(error)
    else:
        starting.set_result(child)
