"""The questions that a batch has its workers answer about a file before any render.

Errors are ignored here, because the render will meet them again and report them.
"""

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
    pixels: int = 0  # per frame
    frames: int = 1


def is_video(pool: Pool, path: Path) -> bool:
    """Return True if a file holds a video, or if probing it fails, so that it shows as a failed clip."""
    with suppress(Exception):
        return bool(pool.call(worker_calls.is_video, path, monitor=Monitor()))
    return True


def stored_size(pool: Pool, path: Path) -> tuple[int, int] | None:
    size: tuple[int, int] | None = None
    with suppress(Exception):
        size = pool.call(worker_calls.stored_size, path, monitor=Monitor())
    return size


def estimate_sizes(pool: Pool, tasks: Iterable[Task]) -> dict[Path, Estimate]:
    """Estimate the frame size and the number of frames of each source."""
    task_by_source = {task.job.source: task for task in tasks}
    return {source: _estimate(pool, task) for source, task in task_by_source.items()}


def _estimate(pool: Pool, task: Task) -> Estimate:
    clip = task.clip
    with suppress(Exception):
        pixels, frames = pool.call(worker_calls.estimate_size, clip.files[0], monitor=Monitor())
        if clip.is_still or task.options.repeat:
            return Estimate(pixels, _frames_to_fill(task.options.selection))
        return Estimate(pixels, len(clip.frames) or frames)
    return Estimate()


def _frames_to_fill(selection: Selection) -> int:
    """Return the frames in a still or a repeated clip, whose length comes from the options or the song."""
    fps = selection.rate or selection.fps or DEFAULT_FPS
    seconds = selection.in_seconds(Counting(fps)).duration
    if seconds is None and selection.audio:
        _, seconds = probe_sound(selection.audio)
    return max(1, round((seconds or 0) * fps))
