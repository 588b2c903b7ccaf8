"""Running segments on a Dask cluster whose workers share the storage. Dask schedules and retries."""

from __future__ import annotations

import logging
import pickle
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from qvideo._version import __version__
from qvideo.errors import ClusterError
from qvideo.files import content_fingerprint
from qvideo.machine import threads_each
from qvideo.monitor import Monitor, Stopped
from qvideo.render.segment import Segment, render_segment
from qvideo.render.workspace import ticket

_PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
_CONNECT_SECONDS, _CLOSE_SECONDS = 4, 1
_POLL_SECONDS, _JOIN_POLL_SECONDS = 0.05, 0.1  # between looks at the segments, and for a first worker
_ROLL_CALL_SECONDS = 1  # between looks at the workers
_TICKET_SECONDS = 0.5  # between a worker's looks at whether its run is over
_SHARE_TRIES, _SHARE_PAUSE = 8, 0.25  # for a file to appear on a network share
_WORKER_SECONDS = 3  # to wait for a first worker
_REPLACEMENT_SECONDS = 15  # to wait for another when the last one is gone


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client
        from distributed.versions import VersionMismatchWarning
    except ImportError as error:
        raise ClusterError(
            "--scheduler needs Dask, which is the extra 'cluster'. "
            "In the checkout, run: pip install '.[cluster]'"
        ) from error
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # its faults come back as our one line
    try:
        # Dask warns of any difference, in a table. One that matters gets our own line.
        with warnings.catch_warnings(action="ignore", category=VersionMismatchWarning):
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
            client.close(timeout=_CLOSE_SECONDS)


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self.client, self.address = client, address
        self._checked: set[str] = set()

    def slots(self) -> int:
        """How many segments the cluster renders at once."""
        return sum(self._ask(self.client.nthreads).values())

    def check_workers(self) -> None:
        deadline = time.monotonic() + _WORKER_SECONDS
        while not self._check_newcomers():
            if time.monotonic() > deadline:
                raise self._no_workers()
            time.sleep(_JOIN_POLL_SECONDS)

    def _check_newcomers(self) -> set[str]:
        """Check the workers that have joined since the last time, and return all that have passed."""

        def version() -> str:  # local, so that it travels whole and runs where qvideo is missing
            try:
                from qvideo._version import __version__ as installed
            except ImportError:
                return "none"
            return installed

        workers = set(self._ask(self.client.nthreads))
        if new := workers - self._checked:
            new &= self._with_our_python()  # first: code that is sent to another Python can crash it
            for worker, theirs in self._on_workers(new, version).items():
                _refuse_other_version(worker, __version__, theirs)
            self._checked |= new
        return workers & self._checked

    def _on_workers(self, workers: set[str], function: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
        """What a check returns on each of these workers that is still there."""
        answers = self._ask(self.client.run, function, *arguments, workers=list(workers), on_error="return")
        for worker, answer in answers.items():
            if isinstance(answer, Exception) and not isinstance(answer, OSError):  # OSError: it has left
                raise ClusterError(
                    f"worker {worker}: cannot run qvideo's checks ({type(answer).__name__}: {answer}). "
                    "Install qvideo there as it is here, and start the worker again."
                ) from answer
        return {worker: answer for worker, answer in answers.items() if not isinstance(answer, Exception)}

    def _with_our_python(self) -> set[str]:
        """The workers that answer; any other Python is refused. Dask asks without running code of ours."""
        found = self._ask(self.client.get_versions)
        machines = {f"worker {worker}": facts for worker, facts in found["workers"].items()}
        for name, facts in (machines | {f"scheduler {self.address}": found["scheduler"]}).items():
            _refuse_other_python(name, _PYTHON, ".".join(facts["host"]["python"].split(".")[:2]))
        return set(found["workers"])

    def __call__(self, segments: Sequence[Segment], monitor: Monitor) -> None:
        from distributed import KilledWorker

        if not segments:
            return
        folder, source = segments[0].part.parent, segments[0].source.files[0]
        shared = (folder, ticket(folder), source, content_fingerprint(source))
        for worker, unseen in self._on_workers(self._check_newcomers(), _unseen, *shared).items():
            _refuse_unseen(worker, unseen)
        pending = {}
        for segment in segments:
            # As bytes: Dask does not look inside them, and another Python is refused before it reads them.
            sealed = pickle.dumps((segment, *shared))
            pending[self.client.submit(_render, sealed, _PYTHON, __version__, pure=False)] = len(segment)
        try:
            asked = staffed = time.monotonic()
            while pending:
                monitor.check()
                time.sleep(_POLL_SECONDS)
                for future in [future for future in pending if future.done()]:
                    if future.cancelled():
                        raise self._lost()
                    if future.status == "error":
                        self._check_newcomers()  # one of them may be the cause
                    future.result()
                    monitor.advance(pending.pop(future))
                if (now := time.monotonic()) > asked + _ROLL_CALL_SECONDS:
                    asked = now
                    if self._check_newcomers():
                        staffed = now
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


class _TicketMonitor(Monitor):
    """Stops a worker soon after the run that sent its segment is over."""

    def __init__(self, folder: Path, word: str | None) -> None:
        super().__init__()
        self._folder, self._word, self._looked = folder, word, time.monotonic()

    def check(self) -> None:
        if time.monotonic() > self._looked + _TICKET_SECONDS:
            self._looked = time.monotonic()
            if ticket(self._folder) != self._word:
                self.stop()
        super().check()


def _refuse_other_python(machine: str, ours: str, theirs: str) -> None:
    if theirs != ours:
        raise ClusterError(
            f"{machine}: runs Python {theirs}, and this is Python {ours}. "
            "Install qvideo under the same Python on every machine."
        )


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
    for _ in range(_SHARE_TRIES):
        unseen = source
        with suppress(OSError):
            if content_fingerprint(source) == mark:
                unseen = folder.parent
                if ticket(folder) == word:
                    return None
        time.sleep(_SHARE_PAUSE)
    return str(unseen)


def _render(sealed: bytes, python: str, version: str) -> None:
    """On a worker, which may have joined after the checks."""
    from distributed import get_worker

    worker = get_worker()
    _refuse_other_python(f"worker {worker.address}", python, _PYTHON)
    _refuse_other_version(worker.address, version, __version__)
    segment, folder, word, source, mark = pickle.loads(sealed)
    _refuse_unseen(worker.address, _unseen(folder, word, source, mark))
    with suppress(Stopped):
        render_segment(segment, _TicketMonitor(folder, word), threads_each(worker.state.nthreads))
