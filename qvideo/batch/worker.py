"""A batch's worker process, which runs calls for its parent, one at a time, until its input is closed.

Each message, in either direction, is one pickle. The parent's end is in pool.py.
"""

from __future__ import annotations

import os
import pickle
import queue
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import IO, Any, NoReturn, Protocol

from qvideo.monitor import Monitor, Stopped

READY = b"qvideo worker ready\n"

_CLEANUP_SECONDS = 5  # a worker that was told to stop exits after this long, even if it is busy


class Parent(Protocol):
    """The batch's process, as a call that runs in a worker sees it."""

    monitor: Monitor

    def notify(self, name: str, *arguments: Any) -> None:
        """Call one of the parent's handlers, without waiting."""

    def request(self, name: str, *arguments: Any) -> Any:
        """Call one of the parent's handlers, and return its result or raise its exception."""


@dataclass(frozen=True)
class Call:
    """A message that has a worker run a function."""

    function: Callable[..., Any]  # called with a Parent, and then the arguments
    arguments: tuple[Any, ...]


@dataclass(frozen=True)
class Request:
    """A message from a worker that has its parent run the handler called `name`."""

    name: str
    arguments: tuple[Any, ...]
    wants_answer: bool


@dataclass(frozen=True)
class Outcome:
    """The return value or the exception of a call or a request."""

    value: Any = None
    error: Exception | None = None

    @classmethod
    def of(cls, function: Callable[..., Any], *arguments: Any) -> Outcome:
        try:
            return cls(function(*arguments))
        except Exception as error:
            return cls(error=error)

    def result(self) -> Any:
        if self.error is not None:
            raise self.error
        return self.value


def main() -> NoReturn:
    # A terminal's signals reach the parent too, and it decides.
    for name in ("SIGINT", "SIGHUP", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    if sys.platform == "win32":
        import msvcrt

        msvcrt.SetErrorMode(msvcrt.SEM_NOGPFAULTERRORBOX)  # a crash must not wait for a click
    incoming, outgoing = _take_over_pipes()
    worker = _Worker(incoming, outgoing)
    signal.signal(signal.SIGTERM, worker.stop)
    outgoing.write(READY)
    outgoing.flush()
    worker.run()
    os._exit(0)  # an encoder that is still inside a frame is not waited for


def _take_over_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Move the pipes off the standard streams, where a library's printing would corrupt a message."""
    pipes = os.fdopen(os.dup(sys.stdin.fileno()), "rb"), os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    devnull = os.open(os.devnull, os.O_RDWR)
    for stream in (sys.stdin, sys.stdout, sys.stderr):
        os.dup2(devnull, stream.fileno())
    return pipes


class _Worker:
    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self.monitor = Monitor()
        self._connection = Connection(incoming, outgoing, self.stop)

    def notify(self, name: str, *arguments: Any) -> None:
        self._connection.send(Request(name, arguments, wants_answer=False))

    def request(self, name: str, *arguments: Any) -> Any:
        self._connection.send(Request(name, arguments, wants_answer=True))
        return self._receive().result()

    def stop(self, *_: Any) -> None:
        self.monitor.stop()
        self._connection.messages.put(None)
        threading.Timer(_CLEANUP_SECONDS, os._exit, [1]).start()

    def run(self) -> None:
        threading.Thread(target=self._connection.listen, daemon=True).start()
        with suppress(Stopped):
            while True:
                call = self._receive()
                outcome = Outcome.of(call.function, self, *call.arguments)
                self.monitor.check()
                self._connection.send(outcome)

    def _receive(self) -> Any:
        message = self._connection.messages.get()
        if message is None:
            raise Stopped
        return message


class Connection:
    """One end of the two pipes. A separate thread reads, so that waiting for a message can be interrupted."""

    def __init__(
        self, incoming: IO[bytes], outgoing: IO[bytes], on_end: Callable[[], None] | None = None
    ) -> None:
        self.messages: queue.SimpleQueue[Any] = queue.SimpleQueue()  # None marks the end
        self._incoming, self._outgoing, self._on_end = incoming, outgoing, on_end
        self._lock = threading.Lock()

    def listen(self) -> None:
        """Read messages into the queue until the pipe closes. This blocks, so run it on its own thread."""
        with suppress(Exception), self._incoming:  # a message that a crash cut off can raise anything
            while True:
                self.messages.put(pickle.load(self._incoming))
        self.messages.put(None)
        if self._on_end:
            self._on_end()

    def send(self, message: object) -> None:
        """Send a message. If the other end is gone, this does not raise: `messages` gets None instead."""
        data = pickle.dumps(message)
        with self._lock, suppress(OSError, ValueError):
            self._outgoing.write(data)
            self._outgoing.flush()
