"""A render or a batch that the page has asked for. It runs on a thread of its own."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

from qvideo.errors import QVideoError, unexpected
from qvideo.files import remove, unique_word
from qvideo.guard import Guard
from qvideo.media.sequences import join_pattern, output_pattern
from qvideo.metrics.flashes.spans import by_any_rule
from qvideo.monitor import Monitor, Stopped
from qvideo.options.declared import Options
from qvideo.render.job import render
from qvideo.render.segment import run_locally
from qvideo.results.batch_record import BatchRecord
from qvideo.results.read import collect
from qvideo.results.result import Result
from qvideo.results.rows import find_video
from qvideo.studio.throttle import Throttle, in_background

_TIDY_SECONDS = 2  # the time that a render gets to stop
_COPY_SIDE = 1280  # pixels, at most
_COPY_OPTIONS = {"angles": "0,0,0", "flashes": "off", "sdr": True, "encoder_preset": "ultrafast"}


class Rendering(ABC):
    def __init__(self, output: Path, options: Options) -> None:
        self.status: dict[str, Any] = {
            "id": unique_word(),
            "stage": "running",
            "name": output.name,
            "total": 0,
        }
        self.files: dict[str, Path] = {}  # those that the page may fetch, by name
        self._output, self._options = output, options

    @property
    def is_running(self) -> bool:
        return bool(self.status["stage"] == "running")

    def start(self, throttle: Throttle) -> None:
        def count(done: int, total: int) -> None:
            throttle.mark_busy()
            self.status.update(done=done, total=total)

        self._count, self._monitor = count, Monitor(count)
        self._thread = in_background(self._run, "render")

    def cancel(self) -> None:
        self._monitor.stop()

    def close(self) -> None:
        """Stop the work, and give it a moment to tidy up."""
        self.cancel()
        self._thread.join(_TIDY_SECONDS)

    @abstractmethod
    def _work(self) -> None:
        """Render, and set the stage to "done"."""

    def _run(self) -> None:
        try:
            self._work()
        except Stopped:
            self.status.update(stage="cancelled")
        except Exception as error:
            message = str(error) if isinstance(error, QVideoError) else unexpected(error)
            self.status.update(stage="failed", notices=[message])


class ClipRendering(Rendering):
    """A render of the open clip. If browsers cannot play it, a small copy is then made for the page."""

    def __init__(self, source: Path, output: Path, options: Options, guard: Guard, scratch: Path) -> None:
        super().__init__(output, options)
        self._source, self._guard = source, guard
        self._copy = scratch / self.status["id"] / "copy.mp4"

    def close(self) -> None:
        super().close()
        remove(self._copy.parent)

    def _work(self) -> None:
        result = render(
            self._source, self._output, self._options, run_locally, self._monitor, guard=self._guard
        )
        suffix, codec = result.output.suffix.lower(), result.metrics["settings"]["codec"]
        needs_copy = (suffix, codec) not in ((".mp4", "h264"), (".gif", "gif"))
        if not needs_copy:
            self._offer(result.output)
        pattern = _pattern_of(result)
        name = (pattern or result.output).name
        self.status.update(stage="done", name=name, notices=result.notices, is_copy=needs_copy)
        if needs_copy:
            with suppress(Stopped):
                self._make_copy(result, pattern)

    def _make_copy(self, result: Result, pattern: Path | None) -> None:
        metrics = result.metrics
        side = min(_COPY_SIDE, max(metrics["width"], metrics["height"]))
        fps = metrics["output"]["frames"] / metrics["seconds"] if pattern else None
        source, options = pattern or result.output, Options.read({**_COPY_OPTIONS, "size": side, "fps": fps})
        monitor = Monitor(lambda *_: None, self._monitor)
        try:
            render(source, self._copy, options, run_locally, monitor, guard=Guard(overwrite=True))
        except QVideoError as error:
            self.status.update(is_copy=False, notices=[*result.notices, f"It cannot be played here. {error}"])
        else:
            self._offer(self._copy)

    def _offer(self, file: Path) -> None:
        name = f"{self.status['id']}{file.suffix.lower()}"
        self.files[name] = file
        self.status["plays"] = name


def _pattern_of(result: Result) -> Path | None:
    """Return the pattern of a render that is numbered images, such as `title_%05d.png`."""
    found = find_video(result.output, result.metrics["output"]["frames"])
    name = join_pattern(*output_pattern(result.output))
    return result.output.with_name(name) if name and found and found.path != result.output else None


class BatchRendering(Rendering):
    """A batch of other clips, into a folder of its own with its report."""

    def __init__(self, clips: list[Path], output: Path, options: Options) -> None:
        super().__init__(output, options)
        self._clips = clips
        self.status["clips"] = len(clips)

    def _work(self) -> None:
        from qvideo.batch.listener import BatchListener
        from qvideo.batch.run import render_batch

        names, listener = list(map(str, self._clips)), BatchListener(self._count)
        jobs = render_batch(names, self._output, [self._options], listener, self._monitor)
        self.files = {name: self._output / name for name in BatchRecord(self._output).outputs}
        self.files |= {path.name: path for path in jobs.reports}
        failures = [f"Failed: {job.cause}" for job in jobs if job.cause]
        self.status.update(
            stage="done",
            failed=Counter(job.status for job in jobs)["failed"],
            report=jobs.reports[0].name,
            notices=[*self._flash_warning(), *failures, *jobs.notices],
        )

    def _flash_warning(self) -> list[str]:
        """Name the renders that flash. The clips' other notices are left to the report."""
        flashing = [row.output.file for row in collect(self._output).rows if by_any_rule(row.output.flashes)]
        return [f"These flash, which can cause seizures: {', '.join(flashing)}."] if flashing else []
