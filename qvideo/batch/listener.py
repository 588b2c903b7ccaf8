"""The hooks through which a batch reports on its jobs while it runs."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qvideo.monitor import Progress

if TYPE_CHECKING:
    from qvideo.batch.jobs import Job


class BatchListener:
    """A `progress` callback for `run_batch` that is also told about each job. Any thread may call it."""

    def __init__(self, progress: Progress | None) -> None:
        self._progress = progress

    def __call__(self, done: int, total: int) -> None:
        if self._progress:
            self._progress(done, total)

    def planned(self, *, jobs: int, frames: int) -> None:
        """Receive the number of jobs that are left to render, and an estimate of their frames."""

    def began(self, job: Job) -> None:
        """Receive a job whose render is starting."""

    def ended(self, job: Job) -> None:
        """Receive a rendered or failed job. A job whose output is blocked fails without `began`."""
