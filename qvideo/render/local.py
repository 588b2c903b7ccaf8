"""Running segments on this machine. Threads are enough: all the heavy work is outside Python's lock."""

from __future__ import annotations

from collections.abc import Sequence

from qvideo import machine
from qvideo.machine import threads_each
from qvideo.render.segment import Segment, render_segment
from qvideo.threads import run_all
from qvideo.watch import Watch

_TIDY_SECONDS = 0.5  # that the other segments get after an error


def run_locally(segments: Sequence[Segment], watch: Watch, *, sharing: int = 1) -> None:
    """`sharing` is how many renders are using the machine."""
    at_once = 1
    if len(segments) > 1 and sharing == 1:
        at_once = min(len(segments), machine.segments_at_once(segments[0].source.picture.pixels))
    threads = threads_each(at_once * sharing)
    run_all(
        lambda segment, inner: render_segment(segment, inner, threads),
        segments,
        at_once,
        watch,
        grace=_TIDY_SECONDS,
    )
