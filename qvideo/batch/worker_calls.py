"""The functions that a batch runs in its workers: all that open a clip, since a decoder may crash on any."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from qvideo.batch.jobs import Task
from qvideo.batch.worker import Parent
from qvideo.errors import QVideoError, unexpected
from qvideo.media.read import probe
from qvideo.media.read.matte import matte_readings
from qvideo.media.read.selection import Selection
from qvideo.monitor import Monitor, Stopped
from qvideo.render.job import render
from qvideo.render.segment import Executor, Segment, run_locally


def is_video(_: Parent, path: Path) -> bool:
    return probe.is_video(path)


def stored_size(_: Parent, path: Path) -> tuple[int, int] | None:
    return probe.stored_size(path)


def estimate_size(_: Parent, path: Path) -> tuple[int, int]:
    return probe.estimate_size(path)


def check_matte(parent: Parent, path: Path, selection: Selection) -> None:
    """Raise the error that every render would raise about a matte that cannot be read."""
    next(matte_readings(path, selection, parent.monitor), None)


def render_task(parent: Parent, task: Task, sharing: int | None) -> tuple[Path, list[str]]:
    """Render a task, and return its output and notices.

    `sharing` is how many renders share this machine. If it is None, the parent sends the segments to a
    cluster.
    """

    def on_cluster(segments: Sequence[Segment], _: Monitor) -> None:
        parent.request("execute", segments)

    execute: Executor = on_cluster if sharing is None else partial(run_locally, sharing=sharing)
    try:
        result = render(
            task.job.source,
            task.job.output,
            task.options,
            execute,
            Monitor(partial(parent.notify, "progress"), parent.monitor),
            guard=task.guard,
            label=task.label,
            notices=task.job.notices,
            before_publishing=partial(parent.request, "claim"),
        )
    except (Stopped, QVideoError):
        raise
    except Exception as error:  # as text, since not every error survives a pickle
        raise QVideoError(f"{task.job.source}: {unexpected(error)}") from error
    return result.output, result.notices
