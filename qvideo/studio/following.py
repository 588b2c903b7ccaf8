"""Following the subject from a path's marks, on a thread of its own."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qvideo.errors import QVideoError, unexpected
from qvideo.files import unique_word
from qvideo.monitor import Monitor, Stopped
from qvideo.studio.draft import Draft
from qvideo.studio.open_clip import OpenClip
from qvideo.studio.subject_path import SubjectPath
from qvideo.studio.throttle import in_background
from qvideo.tracking.follow import follow_subject


class Following:
    """One run of the tracker. Its path becomes a step of the history only when it is finished."""

    def __init__(self, path: SubjectPath, began_on: Draft) -> None:
        """Prepare to follow the marks of `path`, which the page shows meanwhile."""
        self.path, self.began_on, self.is_running = path, began_on, True
        self.status: dict[str, Any] = {"id": unique_word(), "done": 0, "total": 1, "fault": ""}
        self._monitor = Monitor()

    def start(self, work: Callable[[], SubjectPath], finish: Callable[[SubjectPath | None], None]) -> None:
        """Run `work`, which calls `follow`. Give `finish` the path that it finds, or None after a fault."""
        self.thread = in_background(lambda: finish(self._result_of(work)), "follow")

    def follow(self, opened: OpenClip) -> SubjectPath:
        def count(done: int, total: int) -> None:
            self.status.update(done=done, total=total)

        self._monitor = Monitor(count, opened.throttle)
        if not self.is_running:  # it was stopped before it had that monitor
            raise Stopped
        with opened.throttle.as_awaited():
            found = follow_subject(opened.footage.clip, self.path.marks, None, self._monitor, opened.followed)
        return self.path.with_followed(found, opened.footage.clock)

    def stop(self) -> None:
        self.is_running = False
        self._monitor.stop()

    def _result_of(self, work: Callable[[], SubjectPath]) -> SubjectPath | None:
        try:
            return work()
        except Stopped:
            raise
        except Exception as error:
            self.status["fault"] = str(error) if isinstance(error, QVideoError) else unexpected(error)
            return None
