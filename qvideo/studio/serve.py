"""Starting the studio's server, and stopping it."""

from __future__ import annotations

import asyncio
import errno
import os
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import uvicorn

from qvideo.errors import OptionError
from qvideo.files import StrPath
from qvideo.paths import as_path, input_path, shipped_folder
from qvideo.render.names import folder_of
from qvideo.studio.attention import in_background
from qvideo.studio.draft import Keywords
from qvideo.studio.gate import HOST, new_token
from qvideo.studio.routes import make_app
from qvideo.studio.session import Session, open_session

_HIGHEST_PORT = 65_535
_POLL_SECONDS = 0.1  # Windows delivers Ctrl-C only between waits
_TIDY_SECONDS = 0.5
_KEEP_ALIVE_SECONDS = (
    3600  # a connection that is closed just as the page uses it looks like a server that is gone
)


@dataclass(frozen=True)
class Studio:
    address: str
    session: Session
    thread: threading.Thread

    def wait(self) -> None:
        while self.thread.is_alive():
            self.thread.join(_POLL_SECONDS)


@contextmanager
def serving(
    source: StrPath | None, keywords: Keywords, folder: StrPath | None, port: int
) -> Iterator[Studio]:
    """With no `source` it opens the sample, and with `port` 0 the system chooses one."""
    path = shipped_folder("samples") / "sample.mp4" if source is None else input_path(source)
    place = Path.cwd() if source is None else folder_of(path)
    if folder is not None:
        place = _folder(as_path(folder))
    with _listening(port) as listener, open_session(path, keywords, place) as session:
        token, (_, port) = new_token(), listener.getsockname()
        config = uvicorn.Config(
            make_app(session, token, port),
            http="h11",
            ws="none",
            lifespan="off",
            log_config=None,
            log_level="critical",
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_keep_alive=_KEEP_ALIVE_SECONDS,
        )
        server = uvicorn.Server(config)
        thread = in_background(lambda: _serve(server, listener), "server")
        try:
            yield Studio(f"http://{HOST}:{port}/{token}/", session, thread)
        finally:
            server.should_exit = True
            session.close()  # which ends the work that requests are waiting for
            thread.join(_TIDY_SECONDS)


def _serve(server: uvicorn.Server, listener: socket.socket) -> None:
    """Run the server on a selector loop, on every system.

    With Windows' default loop, one connection that is reset can close the listening socket (cpython#93821).
    """
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(server.serve([listener]))


def _folder(path: Path) -> Path:
    """One that is not there is made with the first file."""
    if os.path.lexists(path) and not path.is_dir():
        raise OptionError(f"{path}: is not a folder. For the studio, -o names the folder in which it writes.")
    return path


def _listening(port: int) -> socket.socket:
    if not 0 <= port <= _HIGHEST_PORT:
        raise OptionError(f"--port must be from 0 to {_HIGHEST_PORT}, not {port}.")
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        cause = "is in use" if error.errno == errno.EADDRINUSE else "cannot be opened"
        raise OptionError(f"port {port} {cause}. Give another --port, or none to get a free one.") from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # else a short answer waits 40 ms
    return listener
