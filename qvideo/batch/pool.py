"""The processes in which a batch reads and renders clips, so that a crash costs one job and not the night.

They are plain child processes. Those of `multiprocessing` would run the caller's script again, and its pools
fail every job when one worker dies.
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

from qvideo.batch.worker import READY, Connection, Errand, Outcome
from qvideo.monitor import Monitor

Handlers = Mapping[str, Callable[..., Any]]

STOP_SECONDS = 1.0  # that a worker gets to tidy up

_STARTS = 3
_POLL_SECONDS = 0.05
# With the parent's module path, it imports the same qvideo, and nothing from the current folder.
_PROGRAM = """
import sys
sys.path[:] = sys.argv[1:]
import qvideo.batch.worker_calls
from qvideo.batch.worker import main
main()
"""


class Died(Exception):
    """A worker ended in the middle of an errand. The text says how, and what to do."""


class _Process:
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
        self._channel = Connection(self._output, self._input)
        threading.Thread(target=self._listen, name="qvideo-worker", daemon=True).start()

    def started(self, monitor: Monitor) -> bool:
        return self._receive(monitor) is not None

    def is_running(self) -> bool:
        return self._child.poll() is None

    def do(self, errand: Errand, handlers: Handlers, monitor: Monitor) -> Outcome:
        self._channel.send(errand)
        while (message := self._receive(monitor)) is not None:
            if isinstance(message, Outcome):
                return message
            if message.wants_answer:
                self._channel.send(Outcome.of(handlers[message.name], *message.arguments))
            else:
                handlers[message.name](*message.arguments)
        self.close()
        raise Died(_cause_of_death(self._child.returncode))

    def dismiss(self) -> None:
        with suppress(OSError):
            self._input.close()

    def close(self) -> None:
        self.dismiss()
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(STOP_SECONDS)
        self._child.kill()
        self._child.wait()

    def _listen(self) -> None:
        if any(line.endswith(READY) for line in self._output):  # past what Python's start-up may print
            self._channel.messages.put(READY)
        self._channel.listen()

    def _receive(self, monitor: Monitor) -> Any:
        while True:
            monitor.check()
            with suppress(queue.Empty):
                return self._channel.messages.get(timeout=_POLL_SECONDS)


class _Here:
    """The parent of an errand that runs in this process."""

    def __init__(self, handlers: Handlers, monitor: Monitor) -> None:
        self._handlers, self.monitor = handlers, monitor

    def tell(self, name: str, *arguments: Any) -> None:
        self.ask(name, *arguments)

    def ask(self, name: str, *arguments: Any) -> Any:
        return self._handlers[name](*arguments)


class Pool:
    """Starts a worker whenever none is free, and keeps it for the next errand. Any thread may call it."""

    def __init__(self) -> None:
        # Inside another application, sys.executable is that application.
        self.isolated = Path(sys.executable or "").name.lower().startswith("python")
        self._free: deque[_Process] = deque()
        self._all: list[_Process] = []

    def call(
        self,
        function: Callable[..., Any],
        *arguments: Any,
        monitor: Monitor,
        handlers: Handlers | None = None,
    ) -> Any:
        """Return or raise what `function(parent, *arguments)` does in a worker. Raises Died."""
        process = self._take(monitor)
        if process is None:
            return function(_Here(handlers or {}, monitor), *arguments)
        try:
            outcome = process.do(Errand(function, arguments), handlers or {}, monitor)
        except BaseException:
            process.close()
            raise
        self._free.append(process)
        return outcome.result()

    def close(self) -> None:
        for process in self._all:
            process.dismiss()
        for process in self._all:
            process.close()

    def _take(self, monitor: Monitor) -> _Process | None:
        """None where no worker can be started."""
        with suppress(IndexError):
            while not (process := self._free.pop()).is_running():
                process.close()
            return process
        if not self.isolated:
            return None
        for _ in range(_STARTS):
            monitor.check()
            with suppress(OSError):
                process = _Process()
                self._all.append(process)
                if process.started(monitor):
                    return process
        self.isolated = False
        return None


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
