"""A batch's worker process: it does errands for its parent, one at a time, until its input is closed.

Both ways, a message is one pickle. The parent's end is in pool.py.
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

_TIDY_SECONDS = 5  # after which a worker that was told to stop leaves as it is


class Parent(Protocol):
    """What an errand may ask of the batch that sent it."""

    monitor: Monitor

    def tell(self, name: str, *arguments: Any) -> None:
        """Call one of the parent's handlers, without waiting."""

    def ask(self, name: str, *arguments: Any) -> Any:
        """Call one, and return or raise what it does."""


@dataclass(frozen=True)
class Errand:
    function: Callable[..., Any]  # is given a Parent, and then the arguments
    arguments: tuple[Any, ...]


@dataclass(frozen=True)
class Request:
    name: str
    arguments: tuple[Any, ...]
    wants_answer: bool


@dataclass(frozen=True)
class Outcome:
    """Of an errand or a request."""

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


class Connection:
    """One end of the two pipes. A thread of its own reads, so that a wait can be given up."""

    def __init__(
        self, incoming: IO[bytes], outgoing: IO[bytes], on_end: Callable[[], None] | None = None
    ) -> None:
        self.messages: queue.SimpleQueue[Any] = queue.SimpleQueue()  # None follows the last
        self._incoming, self._outgoing, self._on_end = incoming, outgoing, on_end
        self._lock = threading.Lock()

    def listen(self) -> None:
        """Run it in a thread."""
        with suppress(Exception), self._incoming:  # a message that a crash cut off can raise anything
            while True:
                self.messages.put(pickle.load(self._incoming))
        self.messages.put(None)
        if self._on_end:
            self._on_end()

    def send(self, message: object) -> None:
        """If the other end is gone, `messages` will tell."""
        data = pickle.dumps(message)
        with self._lock, suppress(OSError, ValueError):
            self._outgoing.write(data)
            self._outgoing.flush()


class _Worker:
    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self.monitor = Monitor()
        self._channel = Connection(incoming, outgoing, self.stop)

    def tell(self, name: str, *arguments: Any) -> None:
        self._channel.send(Request(name, arguments, wants_answer=False))

    def ask(self, name: str, *arguments: Any) -> Any:
        self._channel.send(Request(name, arguments, wants_answer=True))
        return self._receive().result()

    def stop(self, *_: Any) -> None:
        self.monitor.stop()
        self._channel.messages.put(None)
        threading.Timer(_TIDY_SECONDS, os._exit, [1]).start()

    def run(self) -> None:
        threading.Thread(target=self._channel.listen, daemon=True).start()
        with suppress(Stopped):
            while True:
                errand = self._receive()
                outcome = Outcome.of(errand.function, self, *errand.arguments)
                self.monitor.check()
                self._channel.send(outcome)

    def _receive(self) -> Any:
        message = self._channel.messages.get()
        if message is None:
            raise Stopped
        return message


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
    """Move them off the standard streams, where a library's printing would break a message."""
    pipes = os.fdopen(os.dup(sys.stdin.fileno()), "rb"), os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    for stream in (sys.stdin, sys.stdout, sys.stderr):
        os.dup2(nowhere, stream.fileno())
    return pipes
