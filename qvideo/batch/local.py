"""Running segments on this machine. Threads are enough: all the heavy work is outside Python's lock."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import TypeVar

from qvideo import machine
from qvideo.render.segment import Segment, render_segment
from qvideo.watch import Watch

T = TypeVar("T")

_MOST_THREADS = 12  # each thread of an encoder holds frames of its own


def run_all(
    work: Callable[[T, Watch], None], items: Iterable[T], at_once: int, watch: Watch, grace: float
) -> None:
    """Do `work` on each item. The first error, or a stop, ends the rest.

    The calling thread only waits, so it answers Ctrl-C even while an encoder is deep in one frame.
    It gives the others `grace` seconds to tidy up.
    """
    inner, pool = Watch(parent=watch), ThreadPoolExecutor(at_once, "qvideo")
    pending = set()
    try:
        for item in items:
            pending.add(pool.submit(work, item, inner))
        while pending:
            watch.check()
            done, pending = wait(pending, 0.1, FIRST_EXCEPTION)
            for future in done:
                future.result()
    finally:
        inner.stop()
        pool.shutdown(wait=False, cancel_futures=True)
        wait([future for future in pending if future.running()], grace)


def threads_each(renders: int) -> int:
    return min(_MOST_THREADS, -(-machine.cores() // renders))


def run_locally(segments: Sequence[Segment], watch: Watch, *, sharing: int = 1) -> None:
    """`sharing` is how many renders are using the machine."""
    at_once = 1
    if len(segments) > 1 and sharing == 1:
        picture = segments[0].source.picture
        at_once = min(len(segments), machine.segments_at_once(picture.width * picture.height))
    threads = threads_each(at_once * sharing)
    run_all(
        lambda segment, inner: render_segment(segment, inner, threads), segments, at_once, watch, grace=0.5
    )
