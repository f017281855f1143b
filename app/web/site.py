"""The pages' addresses, and what every page has in common."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import pandas as pd
from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from madad.domain.errors import InputError, MadadError, NoAnswerError
from madad.domain.names import plainly_typed
from madad.output import sections
from madad.output.document import Document, Section
from madad.output.html import asset, render
from madad.web import fund_pages, index_pages, ledger_pages, research_pages
from madad.web.desk import Desk, in_web_terms, status_of
from madad.web.downloads import download
from madad.web.index_pages import HOW
from madad.web.visit import Visit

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


def router(desk: Desk) -> APIRouter:
    site = APIRouter(include_in_schema=False)
    for path, (build, takes) in {**PAGES, "/find": (_find, ("name",))}.items():
        site.get(path)(_endpoint(desk, build, takes))
    for name, kind in _ASSETS.items():
        site.get(f"/assets/{name}")(_static(asset(name), kind))
    return site


def error_page(visit: Visit, status: int, message: str) -> Response:
    title = visit.document.title if visit.fields else _TITLES.get(status, "That cannot be done")
    visit.document = Document(title, [], message, False)
    return _drawn(visit, status)


def _static(text: str, kind: str) -> Callable[[], Response]:
    return lambda: Response(text, media_type=kind)


def _endpoint(desk: Desk, build: Callable[..., str | None], takes: Sequence[str]) -> Callable[[Request], Response]:
    def endpoint(request: Request) -> Response:
        visit = Visit(desk, request.scope["path"], request.query_params.multi_items())
        try:
            _begin(visit, takes, is_checking=build is ledger_pages.integrity)
            if elsewhere := build(visit, *request.path_params.values()):
                return RedirectResponse(elsewhere, 303)
            if visit.notes:
                # Straight after the conclusion, where nobody can miss that there are some.
                warnings = sections.notes([in_web_terms(each) for each in visit.notes])
                warnings.is_folded = len(set(visit.notes)) > 3
                parts = visit.document.sections
                parts.insert(int(bool(parts) and parts[0].table is None), warnings)
            return _download(visit) if visit.get("download") else _drawn(visit, 200)
        except MadadError as error:
            return error_page(visit, status_of(error), in_web_terms(error))

    return endpoint


def _begin(visit: Visit, takes: Sequence[str], is_checking: bool) -> None:
    """A damaged ledger has no head, and its integrity page is the one that says why."""
    try:
        visit.begin(takes)
    except MadadError as error:
        if not is_checking or status_of(error) != 503:
            raise


def _drawn(visit: Visit, status: int) -> Response:
    return HTMLResponse(render("page.html", visit.document, visit.cite, visit=visit, menu=_MENU), status)


def _download(visit: Visit) -> Response:
    key, _, form = (visit.get("download") or "").rpartition(".")
    section: Section | None = next((each for each in visit.document.sections if each.key == key), None)
    if section is None or section.table is None or form not in ("csv", "xlsx"):
        raise InputError(f'`download` "{visit.get("download")}" is not a table of this page, as .csv or .xlsx.')
    about = {**visit.document.about, **section.table.attrs, "synthetic": visit.is_synthetic}
    return download(section.table, about, f"{visit.document.title} {key}", form)


def _find(visit: Visit) -> str:
    given = visit.get("name") or ""
    with visit.desk.turn() as book:
        engine = book._engine(visit.clocks.get("known_at"), visit.position)
        market, day = engine.market, visit.on or engine.market.calendar.last
        with suppress(NoAnswerError):
            return visit.to("/indices", engine.named(given))
        with suppress(NoAnswerError):
            return visit.to("/funds", engine.funds.names[engine.funds.fund(given)])
        with suppress(NoAnswerError):
            return visit.to("/securities", market.securities.names[market.securities.find(given, day)])
        names = market.securities.attribute("name", day)
        found = [
            at
            for at, name in enumerate(names)
            if name and plainly_typed(given).casefold() in plainly_typed(name).casefold()
        ]
    if len(found) == 1:
        return visit.to("/securities", market.securities.names[found[0]])
    if not found:
        raise NoAnswerError(
            f'No index, fund or security is called "{given}". Try its number, its symbol or a part of its name.'
        )
    table = pd.DataFrame({"security": market.securities.ids[found], "name": names[found]})
    visit.ask("log", kind="securities")
    visit.document.title = f'Securities with "{given}" in their names'
    visit.document.sections.append(Section("Found", table=table, links={"security": visit.security_link()}))
    return ""
