"""The pages' addresses, and what every page has in common."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import pandas as pd
from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from madad.api.answer import worded
from madad.domain.errors import InputError, MadadError, NoAnswerError
from madad.domain.names import plainly_typed
from madad.output import sections
from madad.output.document import Document, Section
from madad.output.html import asset, render
from madad.web import fund_pages, index_pages, ledger_pages, research_pages
from madad.web.answer_cache import AnswerCache
from madad.web.downloads import download
from madad.web.page_request import HOW, PageRequest
from madad.web.wording import SITE, status_of

_MENU = (
    ("/", "Overview"),
    ("/restatements", "Restatements"),
    ("/what-if", "What if"),
    ("/advertisement", "Advertisement"),
    ("/log", "Event log"),
    ("/integrity", "Integrity"),
)
PAGES: dict[str, tuple[Callable[..., str | None], Sequence[str]]] = {
    "/": (ledger_pages.overview, ()),
    "/indices/{name:path}": (index_pages.index, HOW),
    "/universes/{name:path}": (index_pages.universe, HOW),
    "/explain/{name:path}": (index_pages.explain, (*HOW, "security", "at")),
    "/securities/{name:path}": (index_pages.security, ("kind",)),
    "/funds/{name:path}": (fund_pages.fund, ("from", "text", "medium")),
    "/advertisement": (fund_pages.advertisement, ("advertisement", "text")),
    "/audits/{name}": (ledger_pages.audit, ()),
    "/restatements": (research_pages.restatements, ("name", "was", "was_position", "materiality")),
    "/what-if": (research_pages.what_if, ("index", "set", "from", "cost_bps", "tracking")),
    "/log": (ledger_pages.log, ("kind", "operation", "actor", "words", "page")),
    "/events/{name}": (ledger_pages.event, ("row", "page")),
    "/integrity": (ledger_pages.integrity, ()),
}
_ASSETS = {"madad.css": "text/css", "madad.js": "text/javascript", "icon.svg": "image/svg+xml"}
_TITLES = {400: "That cannot be asked", 404: "No answer", 429: "Busy", 503: "The ledger cannot be read"}


def router(answers: AnswerCache) -> APIRouter:
    site = APIRouter(include_in_schema=False)
    for path, (build, takes) in {**PAGES, "/find": (_find, ("name",))}.items():
        site.get(path)(_endpoint(answers, build, takes))
    for name, kind in _ASSETS.items():
        site.get(f"/assets/{name}")(_static(asset(name), kind))
    return site


def error_page(request: PageRequest, status: int, message: str) -> Response:
    title = request.document.title if request.fields else _TITLES.get(status, "That cannot be done")
    request.document = Document(title, [], message, False)
    return _drawn(request, status)


def _static(text: str, kind: str) -> Callable[[], Response]:
    return lambda: Response(text, media_type=kind)


def _endpoint(
    answers: AnswerCache, build: Callable[..., str | None], takes: Sequence[str]
) -> Callable[[Request], Response]:
    def endpoint(http: Request) -> Response:
        request = PageRequest(answers, http.scope["path"], http.query_params.multi_items())
        try:
            _begin(request, takes, is_checking=build is ledger_pages.integrity)
            if elsewhere := build(request, *http.path_params.values()):
                return RedirectResponse(elsewhere, 303)
            if request.notes:
                # Straight after the conclusion, where nobody can miss that there are some.
                texts = {worded(each, SITE): None for each in request.notes}
                warnings = sections.notes(list(texts))
                warnings.is_folded = len(texts) > 3
                parts = request.document.sections
                parts.insert(int(bool(parts) and parts[0].table is None), warnings)
            return _download(request) if request.get("download") else _drawn(request, 200)
        except MadadError as error:
            return error_page(request, status_of(error), request.worded(error.message))

    return endpoint


def _begin(request: PageRequest, takes: Sequence[str], is_checking: bool) -> None:
    """A damaged ledger has no head, and its integrity page is the one that says why."""
    try:
        request.begin(takes)
    except MadadError as error:
        if not is_checking or status_of(error) != 503:
            raise


def _drawn(request: PageRequest, status: int) -> Response:
    return HTMLResponse(render("page.html", request.document, request.links, request=request, menu=_MENU), status)


def _download(request: PageRequest) -> Response:
    key, _, form = (request.get("download") or "").rpartition(".")
    section: Section | None = next((each for each in request.document.sections if each.key == key), None)
    if section is None or section.table is None or form not in ("csv", "xlsx"):
        raise InputError(f'`download` "{request.get("download")}" is not a table of this page, as .csv or .xlsx.')
    about = {**request.document.about, **section.table.attrs, "synthetic": request.is_synthetic}
    return download(section.table, about, f"{request.document.title} {key}", form)


def _find(request: PageRequest) -> str:
    given = request.get("name") or ""
    with request.engine() as engine:
        market, day = engine.market, request.on or engine.market.calendar.last
        with suppress(NoAnswerError):
            return request.to("/indices", engine.named(given))
        with suppress(NoAnswerError):
            return request.to("/funds", engine.funds.names[engine.funds.fund(given)])
        with suppress(NoAnswerError):
            return request.to("/securities", market.securities.names[market.securities.find(given, day)])
        names = market.securities.attribute("name", day)
        found = [
            at
            for at, name in enumerate(names)
            if name and plainly_typed(given).casefold() in plainly_typed(name).casefold()
        ]
    if len(found) == 1:
        return request.to("/securities", market.securities.names[found[0]])
    if not found:
        raise NoAnswerError(
            f'No index, fund or security is called "{given}". Try its number, its symbol or a part of its name.'
        )
    table = pd.DataFrame({"security": market.securities.ids[found], "name": names[found]})
    request.ask("log", kind="securities")
    request.document.title = f'Securities with "{given}" in their names'
    request.document.sections.append(Section("Found", table=table, links={"security": request.security_link()}))
    return ""
