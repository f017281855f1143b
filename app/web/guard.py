"""Who may ask, and what a browser may do with the answer."""

import hmac
import ipaddress
from base64 import b64decode
from contextlib import suppress

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

QUERY_BYTES = 60_000
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache, private",
}


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host.removeprefix("[").removesuffix("]")).is_loopback
    return host.lower() == "localhost"


class Guard:
    """With no token, only a request addressed to loopback is answered: a hostile site can point its own name here."""

    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app, self._token = app, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = self._refusal(scope) if scope["type"] == "http" else None
        await (refusal or self._app)(scope, receive, send_guarded)

    def _refusal(self, scope: Scope) -> Response | None:
        headers = Headers(scope=scope)
        host, _, port = headers.get("host", "").rpartition(":")
        if self._token and not hmac.compare_digest(_offered(headers), self._token.encode()):
            challenge = {"WWW-Authenticate": 'Basic realm="Madad: any name, and the token as the password"'}
            return PlainTextResponse("Give the token: as a Bearer token, or as the password.", 401, challenge)
        if not self._token and not is_loopback(host if host and port.isdigit() else headers.get("host", "")):
            return PlainTextResponse("The Host header must name loopback. Any other needs --token.", 400)
        is_followed_link = headers.get("sec-fetch-dest") == "document"
        if headers.get("sec-fetch-site") in ("cross-site", "same-site") and not is_followed_link:
            return PlainTextResponse("Another site may link here, and nothing more.", 403)
        if len(scope["query_string"]) > QUERY_BYTES:
            return PlainTextResponse(f"The query string is over {QUERY_BYTES:,} bytes.", 414)
        return None


def _offered(headers: Headers) -> bytes:
    scheme, _, credentials = headers.get("authorization", "").partition(" ")
    with suppress(ValueError):
        return b64decode(credentials).partition(b":")[2] if scheme.lower() == "basic" else credentials.encode("latin-1")
    return b""
