"""Finding, checking and running the FFmpeg program."""

from __future__ import annotations

import errno
import os
import re
import shutil
import signal
import subprocess
import threading
from collections.abc import Iterable
from concurrent.futures import Future
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import imageio_ffmpeg

from qvideo.errors import OutputError
from qvideo.paths import input_path
from qvideo.watch import Watch

if TYPE_CHECKING:
    from qvideo.media.write.gauge import Gauge

_VARIABLE = "IMAGEIO_FFMPEG_EXE"
# FFmpeg 5.1 shifts Opus sound and cuts subtitles wrongly. A build from git numbers only its libraries.
_OLDEST, _OLDEST_LIBAVFORMAT = "7.0", 61
_LIBRARIES = {"libopus": "libopus", "libvpx-vp9": "libvpx"}  # of the encoders that a build may lack
_PATIENCE = 60  # seconds: a virus scanner may first read the whole program
_POLL_SECONDS = 0.05
# How FFmpeg tells of these errors. They are not from `os.strerror`, since Windows has no words for a quota.
_NO_ROOM = {
    errno.ENOSPC: "no space left on device",
    errno.EDQUOT: "quota exceeded",
    errno.EFBIG: "file too large",
}
_REINSTALL = "Run: pip install --force-reinstall imageio-ffmpeg"


class FFmpegFailed(Exception):
    """FFmpeg ended with an error, and not for want of room. The text is the first thing that it said."""


def find_ffmpeg(encoders: Iterable[str] = ()) -> str:
    """The program's path. Call it before the work: it raises if that is unusable, or lacks an encoder."""
    chosen = os.environ.get(_VARIABLE)
    name = chosen or _default_program()

    def unusable(cause: str, advice: str = _REINSTALL) -> OutputError:
        if not chosen:
            return OutputError(f"{name}: {cause}. {advice}")
        return OutputError(
            f"{name}: is named by {_VARIABLE}, but {cause}. Unset that to use the bundled FFmpeg."
        )

    program = shutil.which(str(input_path(name))) or shutil.which(name)
    if program is None:
        raise unusable("there is no program of that name")
    try:
        about = _about(os.path.abspath(program), os.stat(program).st_mtime_ns)
    except (OSError, subprocess.SubprocessError) as error:
        raise unusable(f"does not run ({_why(error)})") from error
    version = re.match(r"ffmpeg version (\S+).*?libavformat +(\d+)\.", about, re.DOTALL)
    if version is None:
        raise unusable("is not FFmpeg")
    if int(version[2]) < _OLDEST_LIBAVFORMAT:
        raise unusable(f"is too old: it is FFmpeg {version[1]}, and qvideo needs {_OLDEST} or later")
    for library in (_LIBRARIES[encoder] for encoder in encoders if encoder in _LIBRARIES):
        if f"--enable-{library}" not in about:
            raise unusable(
                f"was built without {library}, which this output needs", "Write another kind of file."
            )
    return os.path.abspath(program)


def _default_program() -> str:
    try:
        return str(imageio_ffmpeg.get_ffmpeg_exe())
    except RuntimeError as error:
        raise OutputError(
            f"The FFmpeg that comes with qvideo is missing or does not run. {_REINSTALL}"
        ) from error


@cache
def _about(program: str, _changed: int) -> str:
    command = [program, "-version"]
    done = subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_PATIENCE, check=True
    )
    return done.stdout.decode(errors="replace")


def _why(error: Exception) -> str:
    if isinstance(error, subprocess.CalledProcessError):
        return f"exit code {error.returncode}"
    return (error.strerror or "") if isinstance(error, OSError) else "no answer"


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
