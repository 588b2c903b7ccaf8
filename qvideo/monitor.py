"""Progress reports, notices and cancellation for long-running work."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable

Progress = Callable[[int, int], None]  # frames done, frames in all
Notify = Callable[[str], None]


class Stopped(Exception):
    """The exception that `Monitor.check` raises inside work that was cancelled."""


class Monitor:
    """The progress count and stop flag that the threads of one piece of work share.

    A monitor stops when its parent does. One without a `progress` callback adds its frames to its parent's.
    """

    def __init__(
        self, progress: Progress | None = None, parent: Monitor | None = None, notify: Notify | None = None
    ) -> None:
        self._progress, self._parent, self._notify = progress, parent, notify
        self._seen_notices: set[str] = set()
        self._stopped = False
        self._lock = threading.Lock()
        self._done = self._total = 0

    def stop(self) -> None:
        self._stopped = True

    def check(self) -> None:
        """Raise Stopped if this monitor or an ancestor was stopped. Long work calls this often."""
        if self._stopped:
            raise Stopped
        if self._parent:
            self._parent.check()

    def tell(self, notices: Iterable[str]) -> None:
        """Pass notices that are known before the work to the `notify` callback, each only once."""
        for notice in notices:
            if self._notify and notice not in self._seen_notices:
                self._seen_notices.add(notice)
                self._notify(notice)

    def begin(self, total: int, done: int = 0) -> None:
        self._done, self._total = 0, total
        self.advance(done)

    def advance(self, frames: int) -> None:
        with self._lock:
            self._done += frames
            if self._progress:
                self._progress(self._done, self._total)
            elif self._parent:
                self._parent.advance(frames)

    def portion(self, frames: int, *, steps: int) -> Monitor:
        """Return a monitor for one stage of the work, whose `steps` steps add up to `frames` frames here."""
        counted = 0

        def count(done: int, total: int) -> None:
            nonlocal counted
            before, counted = counted, frames * done // max(total, 1)
            self.advance(counted - before)

        stage = Monitor(count, parent=self)
        stage._total = steps
        return stage

    def split(self, frames: int, share: float) -> tuple[Monitor, Monitor]:
        """Return monitors for two passes over all the frames. The first is `share` of the work."""
        first = int(frames * share)
        return self.portion(first, steps=frames), self.portion(frames - first, steps=frames)
