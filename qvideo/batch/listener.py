"""What a batch tells on the way, beyond its count of frames."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qvideo.monitor import Progress

if TYPE_CHECKING:
    from qvideo.batch.jobs import Job


class BatchListener:
    """A `progress` for `run_batch` that hears of each job too. Any thread may call it."""

    def __init__(self, progress: Progress | None) -> None:
        self._progress = progress

    def __call__(self, done: int, total: int) -> None:
        if self._progress:
            self._progress(done, total)

    def planned(self, *, jobs: int, frames: int) -> None:
        """So much is left to render. The frames are an estimate."""

    def began(self, job: Job) -> None:
        """Its render is starting."""

    def ended(self, job: Job) -> None:
        """It is rendered or has failed. A job whose output is in the way fails without having begun."""
