"""The studio's HTTP server: starting and stopping it, its routes, and its access check.

The routes lead to the functions in actions.py. The only files served are the page's own, and the
results of its latest render.
"""

from __future__ import annotations

import asyncio
import errno
import json
import os
import secrets
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from http import HTTPStatus
from importlib.resources import files
from pathlib import Path, PurePath
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from qvideo.errors import OptionError, QVideoError, unexpected
from qvideo.files import StrPath
from qvideo.monitor import Stopped
from qvideo.paths import as_path, input_path, shipped_folder
from qvideo.render.names import folder_of
from qvideo.studio.actions import GET_ACTIONS, POST_ACTIONS, Action, BinaryResponse
from qvideo.studio.asking import NeedsConsent
from qvideo.studio.media import GivenOptions
from qvideo.studio.page_words import for_page
from qvideo.studio.parameters import Parameters
from qvideo.studio.roles import role_of
from qvideo.studio.session import Session, open_session
from qvideo.studio.throttle import in_background

HOST = "127.0.0.1"
MAX_BYTES = 1 << 18  # the largest request body, other than a file that the page sends

_TOKEN_BYTES = 24
_HTTP_PORT = 80  # a browser leaves this port out of the Host header
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src 'self' blob:; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_FORBIDDEN = "This is not the studio's address. Open the whole one that `qvideo studio` printed."

# The system's table of types is not used, since Windows' registry may call a script plain text.
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_RESULT_TYPES = {".html": "text/html", ".mp4": "video/mp4", ".gif": "image/gif"}
_REPORT_POLICY = "frame-ancestors 'none'"  # a report states the rest of its policy itself
_SEND = "send"  # the route that takes a file

_MAX_PORT = 65_535
_POLL_SECONDS = 0.1  # Windows delivers Ctrl-C only between waits
_SHUTDOWN_SECONDS = 0.5
# This is long, because a connection that closes just as the page uses it looks like a server that is gone.
_KEEP_ALIVE_SECONDS = 3600


@dataclass(frozen=True)
class Studio:
    """A running studio."""

    address: str
    session: Session
    thread: threading.Thread

    def wait(self) -> None:
        while self.thread.is_alive():
            self.thread.join(_POLL_SECONDS)


@contextmanager
def serving(
    source: StrPath | None, keywords: GivenOptions, folder: StrPath | None, port: int
) -> Iterator[Studio]:
    """Run the studio's server for the length of the block.

    Without a `source` it opens the sample clip. If `port` is 0, the system chooses a free one.
    """
    path = shipped_folder("samples") / "sample.mp4" if source is None else input_path(source)
    output_folder = Path.cwd() if source is None else folder_of(path)
    if folder is not None:
        output_folder = _check_folder(as_path(folder))
    with _open_socket(port) as listener, open_session(path, keywords, output_folder) as session:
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
            session.close()  # this ends the work that requests are waiting for
            thread.join(_SHUTDOWN_SECONDS)


def _check_folder(path: Path) -> Path:
    """Check that `path` can be the output folder. A missing one is created when the first file is written."""
    if os.path.lexists(path) and not path.is_dir():
        raise OptionError(f"{path}: is not a folder. For the studio, -o names the folder in which it writes.")
    return path


def _open_socket(port: int) -> socket.socket:
    if not 0 <= port <= _MAX_PORT:
        raise OptionError(f"--port must be from 0 to {_MAX_PORT}, not {port}.")
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        cause = "is in use" if error.errno == errno.EADDRINUSE else "cannot be opened"
        raise OptionError(f"port {port} {cause}. Give another --port, or none to get a free one.") from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # else a short answer waits 40 ms
    return listener


def _serve(server: uvicorn.Server, listener: socket.socket) -> None:
    """Run the server on a selector loop, on every system.

    With Windows' default loop, one connection that is reset can close the listening socket (cpython#93821).
    """
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(server.serve([listener]))


def new_token() -> str:
    return secrets.token_hex(_TOKEN_BYTES)


def make_app(session: Session, token: str, port: int) -> ASGIApp:
    page = [*(files("qvideo.studio") / "page").iterdir(), files("qvideo.report") / "templates" / "house.css"]
    routes = [
        Route(
            "/" + file.name.removesuffix("index.html"),
            partial(_serve_file, file.read_bytes(), _MEDIA_TYPES[suffix]),
        )
        for file in page
        if (suffix := PurePath(file.name).suffix) in _MEDIA_TYPES
    ]
    routes += [
        Route(f"/{name}", partial(_handle_get, session, action)) for name, action in GET_ACTIONS.items()
    ]
    routes += [
        Route(f"/{name}", partial(_handle_post, session, action), methods=["POST"])
        for name, action in POST_ACTIONS.items()
    ]
    routes += [
        Route(f"/{_SEND}", partial(_receive_file, session), methods=["POST"]),
        Route("/result/{name}", partial(_serve_result, session)),
    ]
    return _AccessCheck(Starlette(routes=[Mount(f"/{token}", routes=routes)]), token, port)


class _AccessCheck:
    """Middleware that checks every request, so that no other page or program can use the studio.

    The secret token is the first part of every path, so the page's relative URLs carry it without a cookie.
    """

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app, self._token = app, token
        self._hosts = {name if port == _HTTP_PORT else f"{name}:{port}" for name in (HOST, "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        app = self._refusal(scope) or self._app
        await app(scope, receive, send_with_headers)

    def _refusal(self, scope: Scope) -> PlainTextResponse | None:
        headers = Headers(scope=scope)
        host, (token, *route) = headers.get("host"), scope["path"].removeprefix("/").split("/")
        is_ours = host in self._hosts and headers.get("origin") in (None, f"http://{host}")
        if not (is_ours and secrets.compare_digest(token.encode(errors="replace"), self._token.encode())):
            return PlainTextResponse(_FORBIDDEN, HTTPStatus.FORBIDDEN)
        # The server reads no more of a body than its stated length.
        if "transfer-encoding" in headers:
            return PlainTextResponse("A request must state its length.", HTTPStatus.LENGTH_REQUIRED)
        if int(headers.get("content-length", 0)) > MAX_BYTES and route != [_SEND]:
            return PlainTextResponse("The request is too large.", HTTPStatus.REQUEST_ENTITY_TOO_LARGE)
        return None


async def _serve_file(data: bytes, kind: str, _: Request) -> Response:
    return Response(data, media_type=kind)


async def _serve_result(session: Session, request: Request) -> Response:
    path = session.rendering.files.get(request.path_params["name"]) if session.rendering else None
    if not (path and os.path.isfile(path)):
        message = "The studio shows only its latest render. Open earlier ones from the studio's folder."
        return PlainTextResponse(message, HTTPStatus.NOT_FOUND)
    headers = {"Content-Security-Policy": _REPORT_POLICY} if path.suffix == ".html" else None
    return FileResponse(path, headers=headers, media_type=_RESULT_TYPES.get(path.suffix.lower()))


async def _receive_file(session: Session, request: Request) -> Response:
    """Write the request's body to disk as it arrives. Answer with the id by which the page opens it."""
    name, size = request.query_params.get("name", ""), int(request.headers.get("content-length", 0))
    try:
        with session.sent.receiving(name, size) as (file_id, file):
            async for chunk in request.stream():
                await run_in_threadpool(file.write, chunk)
    except QVideoError as error:
        return _json({"message": str(error)}, HTTPStatus.INSUFFICIENT_STORAGE)
    except ClientDisconnect:
        return _json({"message": f"{name} did not arrive whole."}, HTTPStatus.BAD_REQUEST)
    return _json({"sent": file_id, "role": role_of(name) or "clip"})


async def _handle_get(session: Session, action: Action, request: Request) -> Response:
    return await run_in_threadpool(_run_action, session, action, Parameters(request.query_params))


async def _handle_post(session: Session, action: Action, request: Request) -> Response:
    try:
        given = json.loads(await request.body())
    except (ValueError, RecursionError, ClientDisconnect):
        given = None
    if not isinstance(given, dict):
        return _json({"message": "The request is not a JSON object."}, HTTPStatus.BAD_REQUEST)
    return await run_in_threadpool(_run_action, session, action, Parameters(given))


def _run_action(session: Session, action: Action, params: Parameters) -> Response:
    try:
        answer = action(session, params)
    except QVideoError as error:
        status = HTTPStatus.CONFLICT if isinstance(error, NeedsConsent) else HTTPStatus.BAD_REQUEST
        return _json({"message": for_page(str(error))}, status)
    except Stopped:
        return _json({"message": "The studio is stopping."}, HTTPStatus.SERVICE_UNAVAILABLE)
    except Exception as error:
        return _json({"message": unexpected(error)}, HTTPStatus.INTERNAL_SERVER_ERROR)
    if isinstance(answer, BinaryResponse):
        return Response(answer.body, media_type=answer.kind, headers={"X-Facts": json.dumps(answer.facts)})
    return _json(answer)


def _json(value: Any, status: int = HTTPStatus.OK) -> Response:
    """Return a JSON response in ASCII, whose escapes can hold a file name that is not valid Unicode."""
    return Response(json.dumps(value, separators=(",", ":")), status, media_type="application/json")
