"""The read-only site and its JSON API.

`routes.py` makes the API's routes from the methods of `Madad`. `site.py` lists the pages, each of which is a function
that fills a `PageRequest` with sections. Both ask through one `AnswerCache`, and word messages by `wording.py`.
"""

import socket
from collections.abc import Callable

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from madad.api import Madad, ledger_of
from madad.domain.errors import InputError, MadadError
from madad.domain.messages import Message
from madad.domain.version import ENGINE_VERSION
from madad.web import routes, site
from madad.web.answer_cache import AnswerCache
from madad.web.guard import QUERY_BYTES, Guard, is_loopback
from madad.web.page_request import PageRequest
from madad.web.wording import SITE, in_a_url, status_of

TOKEN_LETTERS = 16


def application(book: Madad, token: str | None = None) -> Guard:
    # FastAPI's own documentation pages load their scripts from the internet.
    app = FastAPI(title="Madad", version=ENGINE_VERSION, docs_url=None, redoc_url=None)
    answers = AnswerCache(ledger_of(book))
    app.include_router(routes.router(answers))
    app.include_router(site.router(answers))

    def refuse(request: Request, error: Exception) -> Response:
        status, message, parameter = _refusal(error)
        if request.scope["path"].startswith("/api/"):
            headers = {"Retry-After": "2"} if status == 429 else None
            return JSONResponse({"error": message, "parameter": parameter}, status, headers)
        return site.error_page(PageRequest(answers, "/", ()), status, message)

    for kind in (RequestValidationError, HTTPException, MadadError, Exception):
        app.add_exception_handler(kind, refuse)
    return Guard(app, token)


def _refusal(error: Exception) -> tuple[int, str, str | None]:
    """The status, the message, and the first parameter that it names."""
    if isinstance(error, RequestValidationError):
        faults = [(str(each["loc"][:2][-1]), each["msg"]) for each in error.errors()]
        message = " ".join(f"`{name}`: {why}." for name, why in faults)
        return 400, message.replace("Extra inputs are not permitted", "No such parameter"), faults[0][0]
    if isinstance(error, HTTPException):
        return error.status_code, "There is no such page." if error.status_code == 404 else f"{error.detail}.", None
    if isinstance(error, MadadError):
        return status_of(error), error.message.worded(SITE), error.parameter and in_a_url(error.parameter)
    return 500, "Madad failed on a fault of its own. The server's log shows where.", None


def run(book: Madad, host: str, port: int, token: str | None, say: Callable[[str], None]) -> None:
    if not token and not is_loopback(host):
        raise InputError(
            Message("Others can reach {host}, so it needs a token. Set MADAD_TOKEN, or give {@token}.", host=host)
        )
    if token and len(token) < TOKEN_LETTERS:
        raise InputError(f"The token must have at least {TOKEN_LETTERS} characters.")
    store = ledger_of(book).store
    if store.database.is_absent:
        raise store.absent()
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        template = "Cannot listen on {host} port {port}: {why}. Try another {@port}."
        raise InputError(Message(template, host=host, port=port, why=error.strerror)) from None
    # Otherwise a response's body waits for the acknowledgement of its headers, some 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    address = f"[{host}]" if ":" in host else host
    url = f"http://{address}:{listener.getsockname()[1]}"
    say(f"Serving {store.database.name}, read-only, at {url} (Ctrl+C stops it).")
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
