"""Slowing the studio's background threads while the artist is waiting for a picture."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from qvideo.monitor import Monitor, Stopped

_BUSY_SECONDS = 0.3  # how long the studio counts as busy after a request for a picture
_WORK_SECONDS, _REST_SECONDS = 0.005, 0.05  # meanwhile, a background thread works and sleeps in turn


class Throttle(Monitor):
    """A monitor whose `check` makes background threads sleep while the studio is busy.

    Long work calls `check` all the time anyway, so it needs no code of its own for this.
    """

    def __init__(self) -> None:
        super().__init__()
        self._busy_until = self._awaited_until = 0.0
        self._thread = threading.local()

    def mark_busy(self) -> None:
        """Mark the studio as busy for a moment, so that background threads slow down."""
        self._busy_until = time.monotonic() + _BUSY_SECONDS

    def check(self) -> None:
        super().check()
        rested, now = getattr(self._thread, "rested", None), time.monotonic()
        until = self._busy_until
        if getattr(self._thread, "is_awaited", False):
            self._awaited_until = now + _BUSY_SECONDS
        else:
            until = max(until, self._awaited_until)
        is_due = rested is not None and rested + _WORK_SECONDS < now < until
        if is_due and not self._thread.is_urgent():
            time.sleep(_REST_SECONDS)
            self._thread.rested = time.monotonic()

    @contextmanager
    def as_background(self, is_urgent: Callable[[], bool] = lambda: False) -> Iterator[None]:
        """Treat this thread as a background thread within the block, except while `is_urgent()` is true."""
        self._thread.rested, self._thread.is_urgent = time.monotonic(), is_urgent
        try:
            yield
        finally:
            self._thread.rested = None

    @contextmanager
    def as_awaited(self, is_urgent: Callable[[], bool] = lambda: False) -> Iterator[None]:
        """Run background work that the artist is waiting for. Other background threads slow down for it."""
        self._thread.is_awaited = True
        try:
            with self.as_background(is_urgent):
                yield
        finally:
            self._thread.is_awaited = False


def in_background(work: Callable[[], None], name: str) -> threading.Thread:
    """Start `work` on a daemon thread, which ends quietly when the work's monitor is stopped."""

    def run() -> None:
        with suppress(Stopped):
            work()

    thread = threading.Thread(target=run, name=f"qvideo-{name}", daemon=True)
    thread.start()
    return thread
