"""Running segments on a Dask cluster whose workers share the storage. Dask schedules and retries."""

from __future__ import annotations

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from qvideo._version import __version__
from qvideo.batch.local import threads_each
from qvideo.errors import ClusterError
from qvideo.files import content_mark
from qvideo.render.segment import Segment, render_segment
from qvideo.render.workspace import ticket
from qvideo.watch import Stopped, Watch

_CONNECT_SECONDS = 4
_WORKER_SECONDS = 3  # to wait for a first worker
_REPLACEMENT_SECONDS = 15  # to wait for another when the last one is gone


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError as error:
        raise ClusterError(
            "--scheduler needs Dask, which is the extra 'cluster'. "
            "In the checkout, run: pip install '.[cluster]'"
        ) from error
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # its faults come back as our one line
    try:
        client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # a wrong address, a refusal and a TLS fault each raise their own kind
        raise ClusterError(
            f"{address}: cannot reach a Dask scheduler there ({error}). "
            "Check the address, and that `dask scheduler` is running."
        ) from error
    try:
        cluster = Cluster(client, address)
        cluster.check_workers()
        yield cluster
    finally:
        with suppress(Exception):
            client.close(timeout=1)


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self.client, self.address = client, address

    def slots(self) -> int:
        """How many segments the cluster renders at once."""
        return sum(self._ask(self.client.nthreads).values())

    def check_workers(self) -> None:
        def version() -> str:  # local, so that it travels whole and runs where qvideo is missing
            try:
                import qvideo
            except ImportError:
                return "none"
            return qvideo.__version__

        deadline = time.monotonic() + _WORKER_SECONDS
        while not self.slots():
            if time.monotonic() > deadline:
                raise self._no_workers()
            time.sleep(0.1)
        for worker, theirs in self._ask(self.client.run, version, on_error="ignore").items():
            _refuse_other_version(worker, __version__, theirs)

    def __call__(self, segments: Sequence[Segment], watch: Watch) -> None:
        from distributed import KilledWorker

        if not segments:
            return
        folder, source = segments[0].part.parent, segments[0].source.files[0]
        shared = (folder, ticket(folder), source, content_mark(source))
        for worker, unseen in self._ask(self.client.run, _unseen, *shared, on_error="ignore").items():
            _refuse_unseen(worker, unseen)
        pending = {
            self.client.submit(_render, _Sealed(segment), __version__, *shared, pure=False): len(segment)
            for segment in segments
        }
        try:
            asked = staffed = time.monotonic()
            while pending:
                watch.check()
                time.sleep(0.05)
                for future in [future for future in pending if future.done()]:
                    if future.cancelled():
                        raise self._lost()
                    future.result()
                    watch.advance(pending.pop(future))
                if (now := time.monotonic()) > asked + 1:
                    asked, staffed = now, now if self.slots() else staffed
                    if now > staffed + _REPLACEMENT_SECONDS:
                        raise self._no_workers()
        except KilledWorker as error:
            raise ClusterError(
                f"{source}: one segment ended several workers in turn. "
                "Check their logs and their memory limit."
            ) from error
        finally:
            for future in pending:
                future.release()

    def _ask(self, call: Any, *arguments: Any, **options: Any) -> Any:
        try:
            if self.client.status == "running":
                return call(*arguments, **options)
        except (OSError, AttributeError, RuntimeError) as error:
            raise self._lost() from error
        raise self._lost()

    def _lost(self) -> ClusterError:
        return ClusterError(f"{self.address}: the scheduler is gone. Start it, and run this again to go on.")

    def _no_workers(self) -> ClusterError:
        return ClusterError(
            f"{self.address}: the cluster has no workers. "
            f"Start one with `dask worker {self.address} --nthreads 1`."
        )


class _Sealed:
    """Keeps Dask from looking inside a segment for tasks of its own."""

    def __init__(self, segment: Segment) -> None:
        self.segment = segment


class _TicketWatch(Watch):
    """Stops a worker soon after the run that sent its segment is over."""

    def __init__(self, folder: Path, word: str | None) -> None:
        super().__init__()
        self._folder, self._word, self._looked = folder, word, time.monotonic()

    def check(self) -> None:
        if time.monotonic() > self._looked + 0.5:
            self._looked = time.monotonic()
            if ticket(self._folder) != self._word:
                self.stop()
        super().check()


def _refuse_other_version(worker: str, ours: str, theirs: str) -> None:
    if theirs != ours:
        has = "no qvideo" if theirs == "none" else f"qvideo version {theirs}"
        raise ClusterError(
            f"worker {worker}: has {has}, and this is {ours}. Install the same version on both."
        )


def _refuse_unseen(worker: str, unseen: str | None) -> None:
    if unseen:
        raise ClusterError(
            f"{unseen}: worker {worker} cannot see it. Keep inputs and outputs on storage that every worker "
            "has mounted at the same path."
        )


def _unseen(folder: Path, word: str | None, source: Path, mark: str) -> str | None:
    """On a worker: the path that is not what it is to the sender. A network share may take a moment."""
    for _ in range(8):
        unseen = source
        with suppress(OSError):
            if content_mark(source) == mark:
                unseen = folder.parent
                if ticket(folder) == word:
                    return None
        time.sleep(0.25)
    return str(unseen)


def _render(sealed: _Sealed, version: str, folder: Path, word: str | None, source: Path, mark: str) -> None:
    """On a worker, which may have joined after the checks."""
    from distributed import get_worker

    worker = get_worker()
    _refuse_other_version(worker.address, version, __version__)
    _refuse_unseen(worker.address, _unseen(folder, word, source, mark))
    with suppress(Stopped):
        render_segment(sealed.segment, _TicketWatch(folder, word), threads_each(worker.state.nthreads))
