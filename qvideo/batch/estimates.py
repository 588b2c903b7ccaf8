"""What a batch asks its workers about a file before any render. What goes wrong is left for the render."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from qvideo.batch import worker_calls
from qvideo.batch.jobs import Task
from qvideo.batch.pool import Pool
from qvideo.media.read.selection import Selection
from qvideo.media.read.sound import probe_sound
from qvideo.media.timeline import DEFAULT_FPS
from qvideo.monitor import Monitor
from qvideo.timecode import Counting


class Estimate(NamedTuple):
    pixels: int = 0  # in a frame
    frames: int = 1


def is_video(pool: Pool, path: Path) -> bool:
    """A file that cannot even be looked at counts as a clip, so that it fails by name."""
    with suppress(Exception):
        return bool(pool.call(worker_calls.is_video, path, monitor=Monitor()))
    return True


def stored_size(pool: Pool, path: Path) -> tuple[int, int] | None:
    size: tuple[int, int] | None = None
    with suppress(Exception):
        size = pool.call(worker_calls.stored_size, path, monitor=Monitor())
    return size


def estimates(pool: Pool, tasks: Iterable[Task]) -> dict[Path, Estimate]:
    """For each source."""
    one_each = {task.job.source: task for task in tasks}
    return {source: _estimate(pool, task) for source, task in one_each.items()}


def _estimate(pool: Pool, task: Task) -> Estimate:
    clip = task.clip
    with suppress(Exception):
        pixels, frames = pool.call(worker_calls.glance, clip.files[0], monitor=Monitor())
        if clip.is_still or task.options.repeat:
            return Estimate(pixels, _frames_to_fill(task.options.selection))
        return Estimate(pixels, len(clip.frames) or frames)
    return Estimate()


def _frames_to_fill(selection: Selection) -> int:
    fps = selection.rate or selection.fps or DEFAULT_FPS
    seconds = selection.in_seconds(Counting(fps)).duration
    if seconds is None and selection.audio:
        _, seconds = probe_sound(selection.audio)
    return max(1, round((seconds or 0) * fps))
