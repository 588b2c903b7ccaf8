"""A render that the page has asked for. It takes the one path of all renders, on a thread of its own."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qvideo.errors import QVideoError, unexpected
from qvideo.files import unique_word
from qvideo.guard import Guard
from qvideo.options.declared import Options
from qvideo.render.job import render
from qvideo.render.local import run_locally
from qvideo.studio.attention import Attention, in_background
from qvideo.watch import Stopped, Watch


class Rendering:
    def __init__(
        self, source: Path, output: Path, options: Options, guard: Guard, attention: Attention
    ) -> None:
        self.status: dict[str, Any] = {
            "id": unique_word(),
            "stage": "running",
            "name": output.name,
            "total": 0,
        }
        self._attention, self._watch = attention, Watch(self._count)
        self._thread = in_background(lambda: self._run(source, output, options, guard), "render")

    @property
    def is_running(self) -> bool:
        return bool(self.status["stage"] == "running")

    def cancel(self, patience: float = 0) -> None:
        """It gets `patience` seconds to tidy up."""
        self._watch.stop()
        self._thread.join(patience)

    def _count(self, done: int, total: int) -> None:
        self._attention.claim()
        self.status.update(done=done, total=total)

    def _run(self, source: Path, output: Path, options: Options, guard: Guard) -> None:
        try:
            result = render(source, output, options, run_locally, self._watch, guard=guard)
        except Stopped:
            self.status.update(stage="cancelled")
        except Exception as error:
            message = str(error) if isinstance(error, QVideoError) else unexpected(error)
            self.status.update(stage="failed", notices=[message])
        else:
            self.status.update(stage="done", name=result.output.name, notices=result.notices)
