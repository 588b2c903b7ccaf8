"""Doing several pieces of work at once, in a way that Ctrl-C can stop."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from threading import Thread
from typing import TypeVar

from qvideo.watch import Watch

T = TypeVar("T")

_POLL_SECONDS = 0.1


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
            done, pending = wait(pending, _POLL_SECONDS, FIRST_EXCEPTION)
            for future in done:
                future.result()
    finally:
        inner.stop()
        pool.shutdown(wait=False, cancel_futures=True)
        wait([future for future in pending if future.running()], grace)


def ahead(work: Callable[[], T]) -> Future[T]:
    """Begin work that changes nothing, so that nobody has to wait for its end."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    Thread(target=run, name="qvideo-ahead", daemon=True).start()
    return future


def result_of(future: Future[T]) -> T:
    """It wakes now and then, as Windows delivers Ctrl-C only between waits."""
    while not future.done():
        wait([future], _POLL_SECONDS)
    return future.result()
