"""Running the FFmpeg program, following its progress, and turning its failures into qvideo's errors."""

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

_POLL_SECONDS = 0.05
# FFmpeg's words for these errors. `os.strerror` will not do, since Windows has no words for a quota.
_NO_SPACE_ERRORS = {
    errno.ENOSPC: "no space left on device",
    errno.EDQUOT: "quota exceeded",
    errno.EFBIG: "file too large",
}


class FFmpegFailed(Exception):
    """FFmpeg ended with an error other than a lack of disk space.

    The message is the first line it printed.
    """


def run_ffmpeg(
    arguments: list[str], monitor: Monitor, folder: Path, progress: FFmpegProgress | None = None
) -> None:
    """Run the FFmpeg program in `folder`. Return or raise only once the child process is gone."""
    reporting = progress.begin_run() if progress else []
    command = [find_ffmpeg(), "-nostdin", "-hide_banner", "-v", "error", "-y", *reporting, *arguments]
    starting: Future[subprocess.Popen[bytes]] = Future()
    try:
        threading.Thread(target=_start, args=(command, folder, starting), name="qvideo-ffmpeg").start()
        child = starting.result()
        while child.returncode is None:
            monitor.check()
            try:
                stderr = child.communicate(timeout=_POLL_SECONDS)[1].decode(errors="replace")
            except subprocess.TimeoutExpired:
                if progress:
                    progress.read()
    finally:
        if not starting.cancel() and starting.exception() is None:
            with starting.result() as child:  # leaving it closes its pipe, and waits
                child.kill()
    monitor.check()  # Ctrl-C reaches the child too
    # The exit code is no guide: it can be 0 on a full disk, and on a Mac other faults share a quota's code.
    for code, words in _NO_SPACE_ERRORS.items():
        if words in stderr.lower():
            raise OSError(code, words.capitalize())
    if hasattr(signal, "SIGXFSZ") and child.returncode == -signal.SIGXFSZ:
        raise OSError(errno.EFBIG, os.strerror(errno.EFBIG))
    if child.returncode:
        cause = stderr.strip().partition("\n")[0].rpartition("] ")[2] or f"exit code {child.returncode}"
        raise FFmpegFailed(cause.strip().rstrip("."))


def _start(command: list[str], folder: Path, starting: Future[subprocess.Popen[bytes]]) -> None:
    """Start the child process, and put it into the future.

    This runs in a thread of its own, which gets no signals. Ctrl-C inside Popen would leave a child that
    nobody knows of.
    """
    if not starting.set_running_or_notify_cancel():
        return
    silent = subprocess.DEVNULL
    try:
        child = subprocess.Popen(command, cwd=folder, stdin=silent, stdout=silent, stderr=subprocess.PIPE)
    except Exception as error:
        starting.set_exception(error)
    else:
        starting.set_result(child)


class FFmpegProgress:
    """A reader of the FFmpeg program's progress, which it passes to a monitor as a count of frames.

    `ends` gives the time at which each frame ends in the output. FFmpeg reports to a file in `folder`,
    because on Windows a pipe cannot be read without blocking.
    """

    def __init__(self, ends: NDArray[np.float64], monitor: Monitor, folder: Path) -> None:
        self._ends, self._monitor = ends, monitor
        self._path = folder / "progress"
        self._done = self._bytes_read = 0

    def begin_run(self) -> list[str]:
        """Return the flags that make one run of FFmpeg report here. A later run never sets the count back."""
        self._path, self._bytes_read = self._path.with_name(f"progress-{unique_word()}"), 0
        return ["-stats_period", str(_REPORT_SECONDS), "-progress", url(self._path)]

    def read(self) -> None:
        """Pass on any new progress.

        The last frame is not counted until `finish`, as FFmpeg may still have to move an index to the front
        of the file.
        """
        report = b""
        with suppress(OSError), self._path.open("rb") as file:
            file.seek(self._bytes_read)
            report = file.read()
        self._bytes_read += len(report)
        times = [int(time) / 1e6 for time in re.findall(rb"out_time_us=(\d+)\s", report)]
        self._advance_to(int(np.searchsorted(self._ends[:-1], max(times, default=0))))

    def finish(self) -> None:
        self._advance_to(len(self._ends))

    def _advance_to(self, frames: int) -> None:
        """Advance the monitor to this count.

        It is called even for no new frame, to keep a bar's clock going.
        """
        before, self._done = self._done, max(self._done, frames)
        self._monitor.advance(self._done - before)


@contextmanager
def writing(output: Path) -> Iterator[None]:
    """Turn any failure while an output is made into a one-line error that names the output."""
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
    """Turn a failure in the last step into an error that says the rendered picture is kept for a rerun."""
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
