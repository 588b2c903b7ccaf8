"""What every request must pass, so that no other page or program can use the studio.

The token is the first part of every path, so the page's own addresses carry it and no cookie is needed.
"""

from __future__ import annotations

import secrets
from http import HTTPStatus

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HOST = "127.0.0.1"
MAX_BYTES = 1 << 18  # of a request's body

_TOKEN_BYTES = 24
_HTTP_PORT = 80  # which a browser leaves out
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src 'self' blob:; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_FORBIDDEN = "This is not the studio's address. Open the whole one that `qvideo studio` printed."


def new_token() -> str:
    return secrets.token_hex(_TOKEN_BYTES)


class Gate:
    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app, self._token = app, token
        self._hosts = {name if port == _HTTP_PORT else f"{name}:{port}" for name in (HOST, "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        app = self._refusal(scope) or self._app
        await app(scope, receive, send_with_headers)

    def _refusal(self, scope: Scope) -> PlainTextResponse | None:
        headers = Headers(scope=scope)
        host, (token, *_) = headers.get("host"), scope["path"].removeprefix("/").split("/")
        is_ours = host in self._hosts and headers.get("origin") in (None, f"http://{host}")
        if not (is_ours and secrets.compare_digest(token.encode(errors="replace"), self._token.encode())):
            return PlainTextResponse(_FORBIDDEN, HTTPStatus.FORBIDDEN)
        # The server reads no more of a body than its stated length.
        if "transfer-encoding" in headers:
            return PlainTextResponse("A request must state its length.", HTTPStatus.LENGTH_REQUIRED)
        if int(headers.get("content-length", 0)) > MAX_BYTES:
            return PlainTextResponse("The request is too large.", HTTPStatus.REQUEST_ENTITY_TOO_LARGE)
        return None
