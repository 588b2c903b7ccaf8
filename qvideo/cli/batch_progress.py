"""What the command batch shows while it works: which clip, how far, and each failure as it comes."""

from __future__ import annotations

import sys
import threading
from typing import TYPE_CHECKING

from qvideo.batch.follower import Follower
from qvideo.cli.console import USUAL_COLUMNS, Bar, Log, terminal_columns

if TYPE_CHECKING:
    from qvideo.batch.jobs import Job

_BAR_COLUMNS = 56  # of a line, for the bar and its figures
_SHORTEST_NAME = 16


class BatchProgress(Follower):
    """The bar names the job that began last of those that run; a log gets a line for each."""

    def __init__(self, *, quiet: bool) -> None:
        self._meter = Bar() if sys.stderr.isatty() else Log()
        self._quiet = quiet
        self._running: list[Job] = []
        self._begun = self._jobs = 0
        self._lock = threading.Lock()

    def __call__(self, done: int, total: int) -> None:
        if not self._quiet:
            with self._lock:
                self._meter.count(done, total)

    def planned(self, *, jobs: int, frames: int) -> None:
        self._jobs = jobs
        self(0, frames)

    def began(self, job: Job) -> None:
        with self._lock:
            self._begun += 1
            self._running.append(job)
            if isinstance(self._meter, Log) and not self._quiet:
                self._meter.say(f"{self._begun} of {self._jobs}: {job.source} with {job.preset}")
            self._retitle()

    def ended(self, job: Job) -> None:
        with self._lock:
            self._running = [other for other in self._running if other is not job]
            if job.cause:
                self._meter.say(f"Failed with {job.preset}: {job.cause}")
            self._retitle()

    def close(self) -> None:
        with self._lock:
            self._meter.close()

    def _retitle(self) -> None:
        if isinstance(self._meter, Bar) and self._running and not self._quiet:
            job, place = self._running[-1], f"{self._begun} of {self._jobs}"
            room = (terminal_columns() or USUAL_COLUMNS) - _BAR_COLUMNS - len(place)
            name = f"{job.source.name}, {job.preset}"
            if len(name) > room:
                name = _shortened(job.source.name, max(room, _SHORTEST_NAME))
            self._meter.title(f"{place} {name}")


def _shortened(name: str, room: int) -> str:
    """In its middle, since a camera's names differ at their ends."""
    if len(name) <= room:
        return name
    start = (room - len("...")) // 3
    return f"{name[:start]}...{name[start + len('...') - room :]}"
