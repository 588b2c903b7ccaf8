"""The picture comes first: work in the background steps aside while the artist is waiting for one."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from qvideo.monitor import Monitor, Stopped

_BUSY_SECONDS = 0.3  # after a picture was asked for
_WORK_SECONDS, _REST_SECONDS = 0.005, 0.05  # of a background thread, in turn, while that lasts


class Throttle(Monitor):
    """Long work checks its monitor all the time. That is where a background thread is made to rest."""

    def __init__(self) -> None:
        super().__init__()
        self._busy_until = 0.0
        self._thread = threading.local()

    def claim(self) -> None:
        self._busy_until = time.monotonic() + _BUSY_SECONDS

    def check(self) -> None:
        super().check()
        rested, now = getattr(self._thread, "rested", None), time.monotonic()
        is_due = rested is not None and rested + _WORK_SECONDS < now < self._busy_until
        if is_due and not self._thread.is_urgent():
            time.sleep(_REST_SECONDS)
            self._thread.rested = time.monotonic()

    @contextmanager
    def aside(self, is_urgent: Callable[[], bool] = lambda: False) -> Iterator[None]:
        """In here, this thread is one of the background, except while its work `is_urgent`."""
        self._thread.rested, self._thread.is_urgent = time.monotonic(), is_urgent
        try:
            yield
        finally:
            self._thread.rested = None


def in_background(work: Callable[[], None], name: str) -> threading.Thread:
    """It ends quietly when its monitor is stopped."""

    def run() -> None:
        with suppress(Stopped):
            work()

    thread = threading.Thread(target=run, name=f"qvideo-{name}", daemon=True)
    thread.start()
    return thread
