"""Finding and checking the FFmpeg program."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
from collections.abc import Iterable
from functools import cache

import imageio_ffmpeg

from qvideo.errors import OutputError
from qvideo.paths import input_path

LOCAL_ONLY = ["-protocol_whitelist", "file"]  # flags for each input, which keep FFmpeg off the network

_VARIABLE = "IMAGEIO_FFMPEG_EXE"
# FFmpeg 5.1 shifts Opus sound and cuts subtitles wrongly. The check uses libavformat's version, because a
# build from git has no release number.
_OLDEST, _OLDEST_LIBAVFORMAT = "7.0", 61
_LIBRARIES = {"libopus": "libopus", "libvpx-vp9": "libvpx"}  # by encoder: libraries that a build may lack
_TIMEOUT = 60  # seconds: a virus scanner may first read the whole program
_REINSTALL = (
    "Run: uv tool upgrade --reinstall quaternion-video (or pip install --force-reinstall imageio-ffmpeg)"
)


def find_ffmpeg(encoders: Iterable[str] = ()) -> str:
    """Return the path of the FFmpeg program.

    Raises OutputError if it is unusable or lacks one of the `encoders`, so call it before the work starts.
    """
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
        version_text = _version_text(os.path.abspath(program), os.stat(program).st_mtime_ns)
    except (OSError, subprocess.SubprocessError) as error:
        raise unusable(f"does not run ({_failure_reason(error)})") from error
    version = re.match(r"ffmpeg version (\S+).*?libavformat +(\d+)\.", version_text, re.DOTALL)
    if version is None:
        raise unusable("is not FFmpeg")
    if int(version[2]) < _OLDEST_LIBAVFORMAT:
        raise unusable(f"is too old: it is FFmpeg {version[1]}, and qvideo needs {_OLDEST} or later")
    for library in (_LIBRARIES[encoder] for encoder in encoders if encoder in _LIBRARIES):
        if f"--enable-{library}" not in version_text:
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
def _version_text(program: str, _mtime: int) -> str:
    """Return the output of `ffmpeg -version`. The file's modification time is only a key for the cache."""
    command = [program, "-version"]
    done = subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_TIMEOUT, check=True
    )
    return done.stdout.decode(errors="replace")


def _failure_reason(error: Exception) -> str:
    if isinstance(error, subprocess.CalledProcessError):
        return f"exit code {error.returncode}"
    return (error.strerror or "") if isinstance(error, OSError) else "no answer"
