"""Working on each frame of a clip, on all cores."""

from __future__ import annotations

from collections.abc import Callable, Generator
from typing import TypeVar

from qvideo import machine
from qvideo.media.frame import Frame
from qvideo.media.read.clip import Clip
from qvideo.media.read.decode import decode_runs
from qvideo.pipeline import pipeline, workers_for
from qvideo.watch import Watch

T = TypeVar("T")


def map_frames(
    work: Callable[[int, Frame, Frame | None], T], clip: Clip, watch: Watch
) -> Generator[T, None, None]:
    """Yield `work(index, frame, the frame before)`, in order. Close it when done."""
    source, threads = clip.source, machine.cores()
    decoded = decode_runs(source, clip.runs(0, len(clip)), watch, threads)
    workers = workers_for(threads, source.picture.pixels)
    return pipeline(decoded, lambda _, pending: pending(), work, workers)
