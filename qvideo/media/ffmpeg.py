"""Running the FFmpeg program."""

from __future__ import annotations

import errno
import os
import subprocess
from contextlib import suppress
from pathlib import Path

import imageio_ffmpeg

from qvideo.watch import Watch


class FFmpegFailed(OSError):
    """FFmpeg ended with an error; `strerror` is the first thing that it said."""


def run_ffmpeg(arguments: list[str], watch: Watch, folder: Path) -> None:
    """Run it in `folder`. Returns or raises only once the child is gone."""
    try:
        program = imageio_ffmpeg.get_ffmpeg_exe()
    except RuntimeError as error:
        raise FFmpegFailed(errno.ENOENT, "no FFmpeg program; reinstall imageio-ffmpeg") from error
    command = [program, "-nostdin", "-hide_banner", "-v", "error", "-y", *arguments]
    silent = subprocess.DEVNULL
    with subprocess.Popen(command, cwd=folder, stdin=silent, stdout=silent, stderr=subprocess.PIPE) as child:
        try:
            while child.returncode is None:
                watch.check()
                with suppress(subprocess.TimeoutExpired):
                    said = child.communicate(timeout=0.05)[1].decode(errors="replace")
        finally:
            child.kill()
            child.wait()
    watch.check()  # Ctrl-C reaches the child too
    # FFmpeg exits with the low byte of the negated errno. A full disk that it only mentions counts too.
    if -child.returncode % 256 == errno.ENOSPC or os.strerror(errno.ENOSPC) in said:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    if child.returncode:
        cause = said.strip().partition("\n")[0].rpartition("] ")[2] or f"exit code {child.returncode}"
        raise FFmpegFailed(errno.EIO, f"FFmpeg failed: {cause.strip().rstrip('.')}")
