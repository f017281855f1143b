"""The pages about indices, universes and securities."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import date

import pandas as pd

from madad.domain.derivatives.rules import VTA35
from madad.domain.errors import NoAnswerError
from madad.output import sections
from madad.output.document import Link, Section
from madad.projections.index.baskets import LAYERS
from madad.web.page_request import YES_OR_NO, PageRequest


def _how(request: PageRequest) -> dict[str, object]:
    return {"derive": request.get("derive"), "hindsight": request.flag("hindsight") or None}


def _explaining(request: PageRequest, name: str, day: date | None = None) -> Link:
    """The day's level, or the row's security on it."""
    return lambda row: request.alike("/explain", name, on=row.get("date") or day, security=row.get("security") or None)


def _begin(request: PageRequest, given: str) -> tuple[str, bool, date]:
    """The name as the ledger spells it, whether it is a universe, and the last trading day with inputs by then."""
    with request.engine() as engine:
        market = engine.market
        name, days = engine.named(given), market.prices.days[:-1]
        last = days[-1] if days else market.calendar.last
        with suppress(NoAnswerError):
            last = last if name == VTA35 else engine.returns(name).extent()[1]
        day = market.calendar.on_or_before(market.calendar.require_covered(request.on)) if request.on else last
        return name, engine.is_universe(name), day


def index(request: PageRequest, given: str) -> None:
    name, is_universe, day = _begin(request, given)
    if is_universe:
        universe(request, name)
        return
    how, document, levels, audit = _how(request), request.document, None, None
    document.title, corrections = name, list[Section]()
    request.tabs = [(f"Explain {day}", request.alike("/explain", name, on=day))]
    if name != VTA35:
        request.tabs.append(("Who is in, who is out", request.alike("/universes", name)))
    request.tabs += [
        ("Restatements", request.to("/restatements", name=name)),
        ("What if", request.to("/what-if", index=name)),
    ]
    if name != VTA35:
        request.field("derive", "Derive", choices=("", *LAYERS), hint="only what is not published")
        request.field("hindsight", "Hindsight", choices=YES_OR_NO, hint="no")
    with request.section("") as top:
        levels = request.ask("levels", index=name, **how)
        end = day if len(levels) and day < levels["date"].iloc[-1].date() else None
        levels = sections.part(levels, levels["date"] <= pd.Timestamp(day))
        top.charts = sections.audit_charts(None, levels)
        audit, corrections = request.audit(name=name, end=end, **how)
        document.verdict, top.lines = sections.verdict(audit)
        document.is_fine = audit.attrs["ok"]
        top.lines = [" ".join(each.removesuffix(".") + "." for each in top.lines)]
        top.charts = sections.audit_charts(audit, levels, _explaining(request, name))
    if audit is not None and not audit.attrs["ok"]:
        document.sections.append(found := sections.exceptions(audit))
        found.links = {"date": lambda row: request.alike("/explain", name, on=row["date"])}
        found.links = {**found.links, "security": _explaining(request, name)}
    document.sections += corrections
    with request.section("Weights") as section:
        section.table = _name_second(request.ask("weights", index=name, on=day, **how))
        section.lines = section.table.attrs["summary"][:1]
        if name != VTA35:
            section.links = {"weight": _explaining(request, name, day), "security": request.security_link()}
    with request.section("Reviews", empty="None falls in these two years.") as section:
        section.table = request.ask("calendar", index=name, start=date(day.year - 1, 1, 1), end=date(day.year, 12, 31))
        section.links = {"effective_date": lambda row: request.alike("/universes", name, on=row["effective_date"])}
    with request.section("Rules", is_folded=True) as section:
        section.table = request.ask("rules", index=name, on=day)
    if levels is not None:
        links = {"date": _explaining(request, name)}
        document.sections.append(Section("Levels", table=levels[::-1], links=links, is_folded=True, rows=slice(0, 300)))


def universe(request: PageRequest, given: str) -> None:
    name, is_universe, day = _begin(request, given)
    everyone = request.ask("universe", name=name, on=day, all=True, **_how(request))
    request.document.title, request.document.verdict = f"{name}: who is in, who is out", everyone.attrs["summary"][0]
    request.tabs = [] if is_universe else [(name, request.alike("/indices", name))]
    links = {"security": request.security_link(), "rule": _explaining(request, name, day)} if name != VTA35 else {}
    for title, status in (("In", "in"), ("Out, and why", "out")):
        table = sections.part(everyone, everyone["status"] == status)
        request.document.sections.append(Section(title, table=table, links=links, hidden=["status"], empty="Nobody."))


def explain(request: PageRequest, given: str) -> None:
    name, is_universe, day = _begin(request, given)
    security, day = request.get("security"), request.on or day
    request.document.title = f"{security} in {name} on {day}" if security else f"{name} on {day}"
    request.tabs = [(name, request.alike("/universes" if is_universe else "/indices", name))]
    if name == VTA35:
        request.field("at", "Time of day", hint="the close, or 12:30")
    frame = request.ask("explain", name=name, on=day, security=security, at=request.get("at"), **_how(request))
    summary = frame.attrs["summary"]
    if security:
        request.tabs.append((f"The timeline of {security}", request.to("/securities", security)))
        request.document.verdict = " ".join(summary)
        request.document.sections.append(Section("Tests and inputs", table=frame))
    else:
        request.notes = [note for note in request.notes if not any(str(note) in line for line in summary)]
        links = {} if name == VTA35 else {"security": _explaining(request, name, day)}
        request.document.sections += [
            Section("Calculation", code=[line for at, line in enumerate(summary[1:]) if at or line]),
            Section("Options" if name == VTA35 else "Members", table=frame, links=links),
        ]


def security(request: PageRequest, given: str) -> None:
    frame = request.ask("timeline", security=given, on=request.on)
    about = frame.attrs
    request.document.title = about["security"] + (f" · {about['name']}" if about["name"] else "")
    request.field("kind", "Kind", choices=("", *sorted(set(frame["kind"]))), hint="all")
    frame = (
        request.ask("timeline", security=given, on=request.on, kind=request.get("kind"))
        if request.get("kind")
        else frame
    )

    def why(row: Mapping[str, str]) -> str | None:
        if call := request.calls.get(row["detail"]):
            return request.to("/explain", *call.subjects, **{**call.options, "on": row["date"]})
        return None

    section = Section("Timeline", table=frame[::-1], links={"detail": why}, empty="Nothing is on record by then.")
    request.document.sections.append(section)


def _name_second(frame: pd.DataFrame) -> pd.DataFrame:
    return frame[sorted(frame.columns, key=lambda column: column not in ("security", "name"))]
