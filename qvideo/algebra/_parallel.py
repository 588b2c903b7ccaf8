"""Spreading independent slices over the cores."""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, nullcontext
from typing import Any

import numpy as np

from qvideo import machine

# A batch is large enough to hide Python's cost per call, and small enough to stay in the cache.
_BATCH_BYTES = 16 << 20
# Less data than this is not worth a thread.
_THREAD_BYTES = 256 << 10
# BLAS starts no threads of its own for a slice smaller than this.
_BLAS_BYTES = 8 << 10


@functools.cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


class _BlasThreads:
    """A lender of BLAS's threads to the slices. The limit is process-wide, so callers share one."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._restore = ExitStack()
        self._borrowers = 0
        self._threads = 1

    @contextmanager
    def borrow(self) -> Iterator[int]:
        """Hold BLAS to one thread, and yield the number that it had."""
        with self._lock:
            if not self._borrowers:
                counts = [library["num_threads"] for library in _blas().info()]
                self._threads = min(counts) if counts else machine.cores()
                self._restore.enter_context(_blas().limit(limits=1))
            self._borrowers += 1
        try:
            yield self._threads
        finally:
            with self._lock:
                self._borrowers -= 1
                if not self._borrowers:
                    self._restore.close()


BLAS_THREADS = _BlasThreads()


def for_batches(
    work: Callable[[slice], None], count: int, item_bytes: int, *, thread_bytes: int = _THREAD_BYTES
) -> None:
    """Call `work` on ranges that together cover `count` items, on threads that each get `thread_bytes`."""
    total = count * item_bytes
    if count == 1 or total < 2 * thread_bytes:
        work(slice(0, count))
        return
    with BLAS_THREADS.borrow() as threads:
        threads = min(threads, machine.cores(), count, total // thread_bytes)
        rounds = -(-total // (_BATCH_BYTES * threads))
        number = min(count, rounds * threads)
        batches = [slice(count * i // number, count * (i + 1) // number) for i in range(number)]
        with ThreadPoolExecutor(threads, "qvideo-algebra") as pool:
            list(pool.map(work, batches))


def map_slices(kernel: Callable[..., Sequence[np.ndarray]], *stacks: np.ndarray) -> list[np.ndarray]:
    """Return ``kernel(*stacks)``, worked out in batches along the first axis of arguments and results."""
    count = len(stacks[0])
    results: list[np.ndarray] = []
    lock = threading.Lock()

    def work(batch: slice) -> None:
        parts = kernel(*(stack[batch] for stack in stacks))
        with lock:
            if not results:
                results.extend(np.empty((count, *part.shape[1:]), part.dtype) for part in parts)
        for result, part in zip(results, parts, strict=True):
            result[batch] = part

    slice_bytes = sum(stack[0].nbytes for stack in stacks)
    # BLAS is held to one thread even for a single batch. Otherwise it would share each small product among
    # the cores, and then wait for any core that is busy with other work.
    with BLAS_THREADS.borrow() if count > 1 and slice_bytes >= _BLAS_BYTES else nullcontext():
        for_batches(work, count, slice_bytes)
    return results
