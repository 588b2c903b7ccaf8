"""Rendering segments on a Dask cluster whose workers share the storage. Dask schedules and retries."""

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
from qvideo.render.workspace import current_run_id

_PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
_CONNECT_SECONDS, _CLOSE_SECONDS = 4, 1
_POLL_SECONDS, _JOIN_POLL_SECONDS = 0.05, 0.1  # polling for finished segments, and for a first worker
_WORKER_POLL_SECONDS = 1  # polling for workers that have joined or left
_RUN_POLL_SECONDS = 0.5  # a worker's polling for the end of its run
_SHARE_TRIES, _SHARE_PAUSE = 8, 0.25  # waiting for a file to appear on a network share
_WORKER_SECONDS = 3  # to wait for a first worker
_REPLACEMENT_SECONDS = 15  # to wait for another when the last one is gone


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    """Connect to a Dask scheduler, check its workers, and yield an executor that renders on them."""
    try:
        from distributed import Client
        from distributed.versions import VersionMismatchWarning
    except ImportError as error:
        raise ClusterError(
            "--scheduler needs Dask, which is the extra 'cluster'. "
            "In the qvideo folder, run: pip install '.[cluster]' (or uv tool install '.[cluster]')"
        ) from error
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # we report its errors ourselves, in one line
    try:
        # Dask prints a table for any difference in versions. We report only those that matter.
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
    """An executor: calling it renders segments on the cluster's workers."""

    def __init__(self, client: Any, address: str) -> None:
        self.client, self.address = client, address
        self._checked: set[str] = set()

    def slots(self) -> int:
        """Return how many segments the cluster renders at once."""
        return sum(self._call_client(self.client.nthreads).values())

    def check_workers(self) -> None:
        """Wait briefly for a usable worker, and raise ClusterError if none comes."""
        deadline = time.monotonic() + _WORKER_SECONDS
        while not self._check_newcomers():
            if time.monotonic() > deadline:
                raise self._no_workers_error()
            time.sleep(_JOIN_POLL_SECONDS)

    def _check_newcomers(self) -> set[str]:
        """Check the workers that have joined since the last time, and return all that have passed."""

        def version() -> str:  # local, so it is pickled by value and runs where qvideo is missing
            try:
                from qvideo._version import __version__ as installed
            except ImportError:
                return "none"
            return installed

        workers = set(self._call_client(self.client.nthreads))
        if new := workers - self._checked:
            new &= self._check_python_versions()  # first: code that is sent to another Python can crash it
            for worker, theirs in self._run_on_workers(new, version).items():
                _refuse_other_version(worker, __version__, theirs)
            self._checked |= new
        return workers & self._checked

    def _run_on_workers(
        self, workers: set[str], function: Callable[..., Any], *arguments: Any
    ) -> dict[str, Any]:
        """Run a check on these workers, and return the result from each one that has not left."""
        answers = self._call_client(
            self.client.run, function, *arguments, workers=list(workers), on_error="return"
        )
        for worker, answer in answers.items():
            if isinstance(answer, Exception) and not isinstance(answer, OSError):  # OSError: it has left
                raise ClusterError(
                    f"worker {worker}: cannot run qvideo's checks ({type(answer).__name__}: {answer}). "
                    "Install qvideo there as it is here, and start the worker again."
                ) from answer
        return {worker: answer for worker, answer in answers.items() if not isinstance(answer, Exception)}

    def _check_python_versions(self) -> set[str]:
        """Return the workers that answer, and raise if any machine runs another version of Python.

        Dask finds the versions without running any code of ours.
        """
        found = self._call_client(self.client.get_versions)
        machines = {f"worker {worker}": facts for worker, facts in found["workers"].items()}
        for name, facts in (machines | {f"scheduler {self.address}": found["scheduler"]}).items():
            _refuse_other_python(name, _PYTHON, ".".join(facts["host"]["python"].split(".")[:2]))
        return set(found["workers"])

    def __call__(self, segments: Sequence[Segment], monitor: Monitor) -> None:
        from distributed import KilledWorker

        if not segments:
            return
        folder, source = segments[0].part.parent, segments[0].source.files[0]
        matte = segments[0].runs[0].matte
        inputs = [source, matte[0].files[0]] if matte else [source]
        shared = (folder, current_run_id(folder), {path: content_fingerprint(path) for path in inputs})
        answers = self._run_on_workers(self._check_newcomers(), _unshared_path, *shared)
        for worker, unshared in answers.items():
            _refuse_unshared(worker, unshared)
        pending = {}
        for segment in segments:
            # Dask passes bytes on unopened, so a worker with another Python can refuse before it unpickles.
            pickled = pickle.dumps((segment, *shared))
            future = self.client.submit(_render_on_worker, pickled, _PYTHON, __version__, pure=False)
            pending[future] = len(segment)
        try:
            polled_at = had_workers_at = time.monotonic()
            while pending:
                monitor.check()
                time.sleep(_POLL_SECONDS)
                for future in [future for future in pending if future.done()]:
                    if future.cancelled():
                        raise self._scheduler_gone_error()
                    if future.status == "error":
                        self._check_newcomers()  # a worker that has just joined may be the cause
                    future.result()
                    monitor.advance(pending.pop(future))
                if (now := time.monotonic()) > polled_at + _WORKER_POLL_SECONDS:
                    polled_at = now
                    if self._check_newcomers():
                        had_workers_at = now
                    if now > had_workers_at + _REPLACEMENT_SECONDS:
                        raise self._no_workers_error()
        except KilledWorker as error:
            raise ClusterError(
                f"{source}: one segment ended several workers in turn. "
                "Check their logs and their memory limit."
            ) from error
        finally:
            for future in pending:
                future.release()

    def _call_client(self, call: Any, *arguments: Any, **options: Any) -> Any:
        """Call a method of the Dask client, and raise ClusterError if the scheduler is gone."""
        try:
            if self.client.status == "running":
                return call(*arguments, **options)
        except (OSError, AttributeError, RuntimeError) as error:
            raise self._scheduler_gone_error() from error
        raise self._scheduler_gone_error()

    def _scheduler_gone_error(self) -> ClusterError:
        return ClusterError(f"{self.address}: the scheduler is gone. Start it, and run this again to go on.")

    def _no_workers_error(self) -> ClusterError:
        return ClusterError(
            f"{self.address}: the cluster has no workers. "
            f"Start one with `dask worker {self.address} --nthreads 1`."
        )


class _WorkerMonitor(Monitor):
    """A worker's monitor, which stops soon after the run that sent the segment is over."""

    def __init__(self, folder: Path, run_id: str | None) -> None:
        super().__init__()
        self._folder, self._run_id, self._polled_at = folder, run_id, time.monotonic()

    def check(self) -> None:
        if time.monotonic() > self._polled_at + _RUN_POLL_SECONDS:
            self._polled_at = time.monotonic()
            if current_run_id(self._folder) != self._run_id:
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


def _refuse_unshared(worker: str, unshared: str | None) -> None:
    if unshared:
        raise ClusterError(
            f"{unshared}: worker {worker} cannot see it. Keep inputs and outputs on storage that every "
            "worker has mounted at the same path."
        )


def _unshared_path(folder: Path, run_id: str | None, fingerprints: dict[Path, str]) -> str | None:
    """Return a path that this worker does not see as the sender does, or None if it sees them all.

    It retries for a while, since a file may take a moment to appear on a network share.
    """

    def is_shared(path: Path) -> bool:
        with suppress(OSError):
            return content_fingerprint(path) == fingerprints[path]
        return False

    for _ in range(_SHARE_TRIES):
        unshared = [path for path in fingerprints if not is_shared(path)]
        if not unshared and current_run_id(folder) == run_id:
            return None
        time.sleep(_SHARE_PAUSE)
    return str(unshared[0] if unshared else folder.parent)


def _render_on_worker(pickled: bytes, python: str, version: str) -> None:
    """Render a pickled segment on a worker. Repeat the checks, since the worker may have joined late."""
    from distributed import get_worker

    worker = get_worker()
    _refuse_other_python(f"worker {worker.address}", python, _PYTHON)
    _refuse_other_version(worker.address, version, __version__)
    segment, folder, run_id, fingerprints = pickle.loads(pickled)
    _refuse_unshared(worker.address, _unshared_path(folder, run_id, fingerprints))
    with suppress(Stopped):
        render_segment(segment, _WorkerMonitor(folder, run_id), threads_each(worker.state.nthreads))
