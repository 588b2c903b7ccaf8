"""How far the FFmpeg program has come, as frames on a watch."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from qvideo.files import unique_word
from qvideo.media.spelling import url
from qvideo.watch import Watch

_REPORT_SECONDS = 0.2
_MICROSECONDS = 1e6


class Gauge:
    """FFmpeg reports to a file in `folder`, since on Windows a pipe cannot be read without waiting."""

    def __init__(self, ends: NDArray[np.float64], watch: Watch, folder: Path) -> None:
        """`ends` are the seconds at which the frames end in the output."""
        self._ends, self._watch = ends, watch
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
        self._watch.advance(self._done - before)
