"""From HTTP to the actions and back. The only files that it serves are the page's own."""

from __future__ import annotations

import json
import re
from functools import partial
from http import HTTPStatus
from importlib.resources import files
from pathlib import PurePath
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Mount, Route
from starlette.types import ASGIApp

from qvideo.errors import QVideoError, unexpected
from qvideo.look.presets import DICTIONARY_ORIGIN
from qvideo.studio.actions import COMMANDS, QUESTIONS, Action, Data, Values
from qvideo.studio.draft import ORIGIN
from qvideo.studio.folder import Exists
from qvideo.studio.gate import Gate
from qvideo.studio.session import Session
from qvideo.watch import Stopped

# Windows' registry may call a script plain text, so the system is not asked.
_KINDS = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_OUR_ORIGINS = re.compile(f"^({ORIGIN}|{DICTIONARY_ORIGIN}): ")  # beside its control, a message needs none


def make_app(session: Session, token: str, port: int) -> ASGIApp:
    page = [*(files("qvideo.studio") / "page").iterdir(), files("qvideo.report") / "templates" / "house.css"]
    routes = [
        Route("/" + file.name.removesuffix("index.html"), partial(_file, file.read_bytes(), _KINDS[suffix]))
        for file in page
        if (suffix := PurePath(file.name).suffix) in _KINDS
    ]
    routes += [Route(f"/{name}", partial(_question, session, action)) for name, action in QUESTIONS.items()]
    routes += [
        Route(f"/{name}", partial(_command, session, action), methods=["POST"])
        for name, action in COMMANDS.items()
    ]
    return Gate(Starlette(routes=[Mount(f"/{token}", routes=routes)]), token, port)


async def _file(data: bytes, kind: str, _: Request) -> Response:
    return Response(data, media_type=kind)


async def _question(session: Session, action: Action, request: Request) -> Response:
    return await run_in_threadpool(_answer, session, action, Values(request.query_params))


async def _command(session: Session, action: Action, request: Request) -> Response:
    try:
        given = json.loads(await request.body())
    except (ValueError, RecursionError, ClientDisconnect):
        given = None
    if not isinstance(given, dict):
        return _json({"message": "The request is not a JSON object."}, HTTPStatus.BAD_REQUEST)
    return await run_in_threadpool(_answer, session, action, Values(given))


def _answer(session: Session, action: Action, values: Values) -> Response:
    try:
        answer = action(session, values)
    except QVideoError as error:
        status = HTTPStatus.CONFLICT if isinstance(error, Exists) else HTTPStatus.BAD_REQUEST
        return _json({"message": _OUR_ORIGINS.sub("", str(error))}, status)
    except Stopped:
        return _json({"message": "The studio is stopping."}, HTTPStatus.SERVICE_UNAVAILABLE)
    except Exception as error:
        return _json({"message": unexpected(error)}, HTTPStatus.INTERNAL_SERVER_ERROR)
    if isinstance(answer, Data):
        return Response(answer.body, media_type=answer.kind, headers={"X-Facts": json.dumps(answer.facts)})
    return _json(answer)


def _json(value: Any, status: int = HTTPStatus.OK) -> Response:
    """In ASCII, which can hold a file's name that is not valid Unicode."""
    return Response(json.dumps(value, separators=(",", ":")), status, media_type="application/json")
