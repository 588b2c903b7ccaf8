"""How long work tells its progress and learns that it should stop."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable

Progress = Callable[[int, int], None]  # frames done, frames in all
Notify = Callable[[str], None]


class Stopped(Exception):
    """Raised inside work that was told to stop."""


class Monitor:
    """Shared by the threads of one piece of work. A monitor stops when its parent does."""

    def __init__(
        self, progress: Progress | None = None, parent: Monitor | None = None, notify: Notify | None = None
    ) -> None:
        self._progress, self._parent, self._notify = progress, parent, notify
        self._told: set[str] = set()
        self._stopped = False
        self._lock = threading.Lock()
        self._done = self._total = 0

    def stop(self) -> None:
        self._stopped = True

    def check(self) -> None:
        if self._stopped:
            raise Stopped
        if self._parent:
            self._parent.check()

    def tell(self, notices: Iterable[str]) -> None:
        """Pass on what is known before the work, each notice once."""
        for notice in notices:
            if self._notify and notice not in self._told:
                self._told.add(notice)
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
        """A monitor for one stage of the work. Its `steps` count here as `frames`."""
        counted = 0

        def count(done: int, total: int) -> None:
            nonlocal counted
            before, counted = counted, frames * done // max(total, 1)
            self.advance(counted - before)

        stage = Monitor(count, parent=self)
        stage._total = steps
        return stage

    def split(self, frames: int, share: float) -> tuple[Monitor, Monitor]:
        """Monitors for two stages that each go through all the frames. The first is `share` of the work."""
        first = int(frames * share)
        return self.portion(first, steps=frames), self.portion(frames - first, steps=frames)
