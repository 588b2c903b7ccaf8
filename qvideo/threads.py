"""Helpers that run work on several threads, in a way that Ctrl-C can stop."""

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
ItemT = TypeVar("ItemT")
MadeT = TypeVar("MadeT")
ResultT = TypeVar("ResultT")

_POLL_SECONDS = 0.1
_QUEUE_POLL_SECONDS = 0.005


def run_all(
    work: Callable[[T, Monitor], None], items: Iterable[T], at_once: int, monitor: Monitor, grace: float
) -> None:
    """Call `work` on each item, `at_once` items at a time. The first error, or a stop, cancels the rest.

    The calling thread only waits, so it answers Ctrl-C even while an encoder is busy with one frame. It gives
    the other threads `grace` seconds to clean up.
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


def pipeline(
    items: Generator[ItemT, None, None],
    make: Callable[[int, ItemT], MadeT],
    finish: Callable[[int, MadeT, MadeT | None], ResultT],
    workers: int,
) -> Generator[ResultT, None, None]:
    """Yield finish(n, made[n], made[n − 1]) for each n in order, where made[n] = make(n, items[n]).

    One thread takes the items, which usually means decoding them, and stays only a few ahead of the caller. A
    pool of `workers` threads runs `make` and `finish`. An error in any stage is raised here. Closing the
    generator stops and joins every thread.
    """
    results: queue.Queue[Future[ResultT] | None] = queue.Queue(workers + 1)
    closed = threading.Event()

    def work(index: int, item: ItemT, current: Future[MadeT], previous: Future[MadeT] | None) -> ResultT:
        try:
            current.set_result(make(index, item))
        except BaseException as error:
            current.set_exception(error)
        # The pool starts its work in order, so `previous` is already under way.
        return finish(index, current.result(), previous.result() if previous else None)

    def feed(pool: ThreadPoolExecutor) -> None:
        last: Future[Any] | None = None
        try:
            with closing(items):
                previous = None
                for index, item in enumerate(items):
                    current: Future[MadeT] = Future()
                    results.put(pool.submit(work, index, item, current, previous))
                    previous = current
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


def start_detached(work: Callable[[], T]) -> Future[T]:
    """Start `work` on a daemon thread, and return its future.

    The program may exit without waiting for it, so the work must be safe to abandon.
    """
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    Thread(target=run, name="qvideo-ahead", daemon=True).start()
    return future


def result_of(future: Future[T]) -> T:
    """Wait for a future's result in short steps, since Windows delivers Ctrl-C only between waits."""
    while not future.done():
        wait([future], _POLL_SECONDS)
    return future.result()
