"""How far the FFmpeg program has come, as frames on a monitor.

Running the FFmpeg program.

What goes wrong while an output is made, in our words.
"""

from __future__ import annotations

import errno
import os
import re
import signal
import subprocess
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from pathlib import Path

import av
import numpy as np
from numpy.typing import NDArray

from qvideo.errors import OutputError, QVideoError, TooLargeError, cannot_write
from qvideo.files import unique_word
from qvideo.media.formatting import url
from qvideo.media.program import find_ffmpeg
from qvideo.monitor import Monitor

_REPORT_SECONDS = 0.2
_MICROSECONDS = 1e6


class FFmpegProgress:
    """FFmpeg reports to a file in `folder`, since on Windows a pipe cannot be read without waiting."""

    def __init__(self, ends: NDArray[np.float64], monitor: Monitor, folder: Path) -> None:
        """`ends` are the seconds at which the frames end in the output."""
        self._ends, self._monitor = ends, monitor
        self._path = folder / "progress"
        self._done = self._bytes_read = 0

    def begin_run(self) -> list[str]:
        """Return the flags that make one run of FFmpeg report here. A later run never sets the count back."""
        self._path, self._bytes_read = self._path.with_name(f"progress-{unique_word()}"), 0
        return ["-stats_period", str(_REPORT_SECONDS), "-progress", url(self._path)]

    def read(self) -> None:
        """The last frame is kept back, as FFmpeg may still have to move an index to the file's front."""
        news = b""
        with suppress(OSError), self._path.open("rb") as file:
            file.seek(self._bytes_read)
            news = file.read()
        self._bytes_read += len(news)
        times = [int(time) / _MICROSECONDS for time in re.findall(rb"out_time_us=(\d+)\s", news)]
        self._reach(int(np.searchsorted(self._ends[:-1], max(times, default=0))))

    def finish(self) -> None:
        self._reach(len(self._ends))

    def _reach(self, frames: int) -> None:
        """Even no further frame is told, which keeps a bar's clock going."""
        before, self._done = self._done, max(self._done, frames)
        self._monitor.advance(self._done - before)


_POLL_SECONDS = 0.05
# How FFmpeg tells of these errors. They are not from `os.strerror`, since Windows has no words for a quota.
_NO_ROOM = {
    errno.ENOSPC: "no space left on device",
    errno.EDQUOT: "quota exceeded",
    errno.EFBIG: "file too large",
}


class FFmpegFailed(Exception):
    """FFmpeg ended with an error, and not for want of room. The text is the first thing that it said."""


def run_ffmpeg(
    arguments: list[str], monitor: Monitor, folder: Path, progress: FFmpegProgress | None = None
) -> None:
    """Run it in `folder`. Returns or raises only once the child is gone."""
    reporting = progress.begin_run() if progress else []
    command = [find_ffmpeg(), "-nostdin", "-hide_banner", "-v", "error", "-y", *reporting, *arguments]
    starting: Future[subprocess.Popen[bytes]] = Future()
    try:
        threading.Thread(target=_start, args=(command, folder, starting), name="qvideo-ffmpeg").start()
        child = starting.result()
        while child.returncode is None:
            monitor.check()
            try:
                said = child.communicate(timeout=_POLL_SECONDS)[1].decode(errors="replace")
            except subprocess.TimeoutExpired:
                if progress:
                    progress.read()
    finally:
        if not starting.cancel() and starting.exception() is None:
            with starting.result() as child:  # leaving it closes its pipe, and waits
                child.kill()
    monitor.check()  # Ctrl-C reaches the child too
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


@contextmanager
def writing(output: Path) -> Iterator[None]:
    """Turn what goes wrong while an output is made into one line that names it."""
    try:
        yield
    except QVideoError:
        raise
    except MemoryError as error:
        raise TooLargeError(f"{output}: memory ran out. Close other programs, or try --draft.") from error
    except FFmpegFailed as error:
        raise OutputError(
            f"{output}: FFmpeg failed ({error}). Try another --codec, or another kind of file."
        ) from error
    except OSError as error:
        raise cannot_write(output, error) from error
    except av.FFmpegError as error:
        raise OutputError(f"{output}: the encoder failed ({error.strerror}). Try another --codec.") from error


@contextmanager
def finishing(output: Path) -> Iterator[None]:
    """For the last step, when the picture is rendered and is kept for a rerun."""
    try:
        yield
    except FFmpegFailed as error:
        raise OutputError(
            f"{output}: FFmpeg failed at the last step ({error}). "
            "The rendered picture is kept: run the same command again to finish it."
        ) from error
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise OutputError(
            f"{output}: the disk is full. The rendered picture is kept: free some space, and run the same "
            "command again to finish it."
        ) from error
