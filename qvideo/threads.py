"""Doing several pieces of work at once, in a way that Ctrl-C can stop.

A bounded pipeline: one thread decodes, a pool works on whole frames, the caller takes them in order.
"""

from __future__ import annotations

import queue
import threading
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from contextlib import closing, suppress
from threading import Thread
from typing import Any, TypeVar

from qvideo.monitor import Monitor

T = TypeVar("T")

_POLL_SECONDS = 0.1


def run_all(
    work: Callable[[T, Monitor], None], items: Iterable[T], at_once: int, monitor: Monitor, grace: float
) -> None:
    """Do `work` on each item. The first error, or a stop, ends the rest.

    The calling thread only waits, so it answers Ctrl-C even while an encoder is deep in one frame.
    It gives the others `grace` seconds to tidy up.
    """
    inner, pool = Monitor(parent=monitor), ThreadPoolExecutor(at_once, "qvideo")
    pending = set()
    try:
        for item in items:
            pending.add(pool.submit(work, item, inner))
        while pending:
            monitor.check()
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


Item = TypeVar("Item")
Made = TypeVar("Made")
Result = TypeVar("Result")

_QUEUE_POLL_SECONDS = 0.005
_MOST_WORKERS = 6
_MOST_PIXELS = 40_000_000  # in the frames that are worked on at once


def workers_for(threads: int, pixels: int) -> int:
    return max(1, min(threads, _MOST_WORKERS, _MOST_PIXELS // pixels))


def pipeline(
    items: Generator[Item, None, None],
    make: Callable[[int, Item], Made],
    finish: Callable[[int, Made, Made | None], Result],
    workers: int,
) -> Generator[Result, None, None]:
    """Yield finish(n, made[n], made[n − 1]) for each n, where made[n] = make(n, items[n]).

    An error in any stage is raised here. Closing the generator stops and joins every thread.
    """
    results: queue.Queue[Future[Result] | None] = queue.Queue(workers + 1)
    closed = threading.Event()

    def work(index: int, item: Item, mine: Future[Made], before: Future[Made] | None) -> Result:
        try:
            mine.set_result(make(index, item))
        except BaseException as error:
            mine.set_exception(error)
        # The pool starts its work in order, so `before` is already under way.
        return finish(index, mine.result(), before.result() if before else None)

    def feed(pool: ThreadPoolExecutor) -> None:
        last: Future[Any] | None = None
        try:
            with closing(items):
                before = None
                for index, item in enumerate(items):
                    mine: Future[Made] = Future()
                    results.put(pool.submit(work, index, item, mine, before))
                    before = mine
                    if closed.is_set():
                        break
        except BaseException as error:
            last = Future()
            last.set_exception(error)
        results.put(last)

    with ThreadPoolExecutor(workers, "qvideo-frame") as pool:
        feeder = threading.Thread(target=feed, args=[pool], name="qvideo-decode", daemon=True)
        feeder.start()
        try:
            while future := results.get():
                yield future.result()
        finally:
            closed.set()
            while feeder.is_alive():
                with suppress(queue.Empty):
                    results.get_nowait()
                feeder.join(_QUEUE_POLL_SECONDS)
