"""The read-only site and its JSON API."""

import socket
import warnings
from collections.abc import Callable

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from madad.api import Madad
from madad.domain.errors import InputError, MadadError, MadadWarning
from madad.domain.version import ENGINE_VERSION
from madad.web import routes, site
from madad.web.desk import Desk, in_web_terms, status_of
from madad.web.guard import QUERY_BYTES, Guard, is_loopback
from madad.web.visit import Visit

TOKEN_LETTERS = 16


def application(book: Madad, token: str | None = None) -> Guard:
    # FastAPI's own documentation pages load their scripts from the internet.
    app, desk = FastAPI(title="Madad", version=ENGINE_VERSION, docs_url=None, redoc_url=None), Desk(book)
    app.include_router(routes.router(desk))
    app.include_router(site.router(desk))

    def refuse(request: Request, error: Exception) -> Response:
        if isinstance(error, RequestValidationError):
            faults = (f"`{each['loc'][min(1, len(each['loc']) - 1)]}`: {each['msg']}." for each in error.errors())
            status, message = 400, " ".join(faults).replace("Extra inputs are not permitted", "No such parameter")
        elif isinstance(error, HTTPException):
            status, message = (
                error.status_code,
                "There is no such page." if error.status_code == 404 else f"{error.detail}.",
            )
        elif isinstance(error, MadadError):
            status, message = status_of(error), in_web_terms(error)
        else:
            status, message = 500, "Madad failed on a fault of its own. The server's log shows where."
        if request.scope["path"].startswith("/api/"):
            return JSONResponse({"error": message}, status, {"Retry-After": "2"} if status == 429 else None)
        return site.error_page(Visit(desk, "/", ()), status, message)

    for kind in (RequestValidationError, HTTPException, MadadError, Exception):
        app.add_exception_handler(kind, refuse)
    return Guard(app, token)


def run(book: Madad, host: str, port: int, token: str | None, say: Callable[[str], None]) -> None:
    if not token and not is_loopback(host):
        raise InputError(f"Others can reach {host}, so it needs a token. Set MADAD_TOKEN, or give --token.")
    if token and len(token) < TOKEN_LETTERS:
        raise InputError(f"The token must have at least {TOKEN_LETTERS} characters.")
    if book._store.database.is_absent:
        raise book._store.absent()
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise InputError(f"Cannot listen on {host} port {port}: {error.strerror}. Try another --port.") from None
    # Otherwise a response's body waits for the acknowledgement of its headers, some 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    address = f"[{host}]" if ":" in host else host
    url = f"http://{address}:{listener.getsockname()[1]}"
    say(f"Serving {book._store.database.name}, read-only, at {url} (Ctrl+C stops it).")
    warnings.simplefilter("ignore", MadadWarning)
    config = uvicorn.Config(
        application(book, token),
        log_level="warning",
        lifespan="off",
        ws="none",
        server_header=False,
        h11_max_incomplete_event_size=2 * QUERY_BYTES,
    )
    with listener:
        uvicorn.Server(config).run([listener])
