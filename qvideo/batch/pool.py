"""The pool of worker processes in which a batch opens and renders clips, so that a crash fails only one job.

The workers are plain child processes. Those of `multiprocessing` would run the caller's script again, and its
pools fail every job when one worker dies.
"""

from __future__ import annotations

import os
import queue
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from qvideo.batch.worker import READY, Call, Connection, Outcome
from qvideo.monitor import Monitor

Handlers = Mapping[str, Callable[..., Any]]

STOP_SECONDS = 1.0  # the time that a worker gets to clean up

_START_ATTEMPTS = 3
_POLL_SECONDS = 0.05
# A worker takes the parent's sys.path, so it imports the same qvideo, and nothing from the current folder.
_PROGRAM = """
import sys
sys.path[:] = sys.argv[1:]
import qvideo.batch.worker_calls
from qvideo.batch.worker import main
main()
"""


class WorkerDied(Exception):
    """A worker that ended in the middle of a call. The message says how, and what to do."""


class Pool:
    """A pool that starts a worker whenever none is idle, and keeps it for reuse. Any thread may call it."""

    def __init__(self) -> None:
        # False if workers cannot be started. Inside another application, sys.executable is that application.
        self.isolated = Path(sys.executable or "").name.lower().startswith("python")
        self._idle: deque[_Process] = deque()
        self._all: list[_Process] = []

    def call(
        self,
        function: Callable[..., Any],
        *arguments: Any,
        monitor: Monitor,
        handlers: Handlers | None = None,
    ) -> Any:
        """Run `function(parent, *arguments)` in a worker, and return its result or raise its exception.

        The function can call back `handlers` through `parent`. WorkerDied is raised if the worker ends.
        """
        process = self._get_worker(monitor)
        if process is None:
            return function(_InProcessParent(handlers or {}, monitor), *arguments)
        try:
            outcome = process.run(Call(function, arguments), handlers or {}, monitor)
        except BaseException:
            process.close()
            raise
        self._idle.append(process)
        return outcome.result()

    def close(self) -> None:
        for process in self._all:
            process.ask_to_exit()
        for process in self._all:
            process.close()

    def _get_worker(self, monitor: Monitor) -> _Process | None:
        """Return an idle worker or a new one, or None if no worker can be started."""
        with suppress(IndexError):
            while not (process := self._idle.pop()).is_running():
                process.close()
            return process
        if not self.isolated:
            return None
        for _ in range(_START_ATTEMPTS):
            monitor.check()
            with suppress(OSError):
                process = _Process()
                self._all.append(process)
                if process.wait_until_ready(monitor):
                    return process
        self.isolated = False
        return None


class _Process:
    """The parent's handle on one worker process."""

    def __init__(self) -> None:
        self._child = subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env={"OPENBLAS_NUM_THREADS": "1"} | os.environ,  # NumPy's threads would spin beside the encoder's
        )
        assert self._child.stdin and self._child.stdout
        self._input, self._output = self._child.stdin, self._child.stdout
        self._connection = Connection(self._output, self._input)
        threading.Thread(target=self._listen, name="qvideo-worker", daemon=True).start()

    def wait_until_ready(self, monitor: Monitor) -> bool:
        """Wait until the worker is ready. Return False if it ended instead."""
        return self._receive(monitor) is not None

    def is_running(self) -> bool:
        return self._child.poll() is None

    def run(self, call: Call, handlers: Handlers, monitor: Monitor) -> Outcome:
        """Send a call to the worker, and serve its requests with `handlers` until the outcome arrives."""
        self._connection.send(call)
        while (message := self._receive(monitor)) is not None:
            if isinstance(message, Outcome):
                return message
            if message.wants_answer:
                self._connection.send(Outcome.of(handlers[message.name], *message.arguments))
            else:
                handlers[message.name](*message.arguments)
        self.close()
        raise WorkerDied(_cause_of_death(self._child.returncode))

    def ask_to_exit(self) -> None:
        """Ask the worker to exit, by closing its input."""
        with suppress(OSError):
            self._input.close()

    def close(self) -> None:
        self.ask_to_exit()
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(STOP_SECONDS)
        self._child.kill()
        self._child.wait()

    def _listen(self) -> None:
        if any(line.endswith(READY) for line in self._output):  # skips whatever Python's start-up prints
            self._connection.messages.put(READY)
        self._connection.listen()

    def _receive(self, monitor: Monitor) -> Any:
        while True:
            monitor.check()
            with suppress(queue.Empty):
                return self._connection.messages.get(timeout=_POLL_SECONDS)


class _InProcessParent:
    """The `Parent` of a call that runs in this process, because no worker could be started."""

    def __init__(self, handlers: Handlers, monitor: Monitor) -> None:
        self._handlers, self.monitor = handlers, monitor

    def notify(self, name: str, *arguments: Any) -> None:
        self.request(name, *arguments)

    def request(self, name: str, *arguments: Any) -> Any:
        return self._handlers[name](*arguments)


def _cause_of_death(code: int) -> str:
    if sys.platform != "win32" and code == -signal.SIGKILL:
        return (
            "its render was killed, as happens when memory runs out. "
            "Close other programs, and run the batch again with --jobs 1."
        )
    if code == 0:
        return "its render was stopped by another program. Run the batch again."
    how = f"exit code {code:#x}" if code > 0 else signal.strsignal(-code)
    return f"qvideo crashed on it ({how}). Export the clip in another format, and please report this."
