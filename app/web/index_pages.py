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
from madad.web.visit import YES_OR_NO, Visit

HOW = ("derive", "hindsight")


def _how(visit: Visit) -> dict[str, object]:
    return {"derive": visit.get("derive"), "hindsight": visit.flag("hindsight") or None}


def _to(visit: Visit, page: str, name: str, **parameters: object) -> str:
    """Under the same way of calculating too."""
    return visit.to(page, name, **{each: visit.get(each) for each in HOW} | parameters)


def _explaining(visit: Visit, name: str, day: date | None = None) -> Link:
    """The day's level, or the row's security on it."""
    return lambda row: _to(visit, "/explain", name, on=row.get("date") or day, security=row.get("security") or None)


def _begin(visit: Visit, given: str) -> tuple[str, bool, date]:
    """The name as the ledger spells it, whether it is a universe, and the last trading day with inputs by then."""
    with visit.desk.turn() as book:
        engine = book._engine(visit.clocks.get("known_at"), visit.position)
        market = engine.market
        name, days = engine.named(given), market.prices.days[:-1]
        last = days[-1] if days else market.calendar.last
        with suppress(NoAnswerError):
            last = last if name == VTA35 else engine.returns(name).extent()[1]
        day = market.calendar.on_or_before(market.calendar.require_covered(visit.on)) if visit.on else last
        return name, engine.is_universe(name), day


def index(visit: Visit, given: str) -> None:
    name, is_universe, day = _begin(visit, given)
    if is_universe:
        universe(visit, name)
        return
    how, document, levels, audit = _how(visit), visit.document, None, None
    document.title = name
    visit.tabs = [(f"Explain {day}", _to(visit, "/explain", name, on=day))]
    visit.tabs += [("Who is in, who is out", _to(visit, "/universes", name))] if name != VTA35 else []
    visit.tabs += [
        ("Restatements", visit.to("/restatements", name=name)),
        ("What if", visit.to("/what-if", index=name)),
    ]
    if name != VTA35:
        visit.field("derive", "Derive", choices=("", *LAYERS), hint="only what is not published")
        visit.field("hindsight", "Hindsight", choices=YES_OR_NO, hint="no")
    with visit.section("") as top:
        levels = visit.ask("levels", index=name, **how)
        end = day if len(levels) and day < levels["date"].iloc[-1].date() else None
        levels = sections.part(levels, levels["date"] <= pd.Timestamp(day))
        top.charts = sections.audit_charts(None, levels)
        audit = visit.ask("reproduce", name=name, end=end, **how)
        document.verdict, top.lines = sections.verdict(audit)
        document.is_fine, top.lines = (
            audit.attrs["ok"],
            [" ".join(each.partition(" See: madad")[0] for each in top.lines)],
        )
        top.charts = sections.audit_charts(audit, levels, _explaining(visit, name))
    if audit is not None and not audit.attrs["ok"]:
        document.sections.append(found := sections.exceptions(audit))
        found.links = {"date": lambda row: _to(visit, "/explain", name, on=row["date"])}
        found.links = {**found.links, "security": _explaining(visit, name)}
    if audit is not None:
        visit.show_corrections(audit, name=name, end=end, **how)
    with visit.section("Weights") as section:
        section.table = _name_second(visit.ask("weights", index=name, on=day, **how))
        section.lines = section.table.attrs["summary"][:1]
        if name != VTA35:
            section.links = {"weight": _explaining(visit, name, day), "security": visit.security_link()}
    with visit.section("Reviews", empty="None falls in these two years.") as section:
        section.table = visit.ask("calendar", index=name, start=date(day.year - 1, 1, 1), end=date(day.year, 12, 31))
        section.links = {"effective_date": lambda row: _to(visit, "/universes", name, on=row["effective_date"])}
    with visit.section("Rules", is_folded=True) as section:
        section.table = visit.ask("rules", index=name, on=day)
    if levels is not None:
        links = {"date": _explaining(visit, name)}
        document.sections.append(Section("Levels", table=levels[::-1], links=links, is_folded=True, rows=slice(0, 300)))


def universe(visit: Visit, given: str) -> None:
    name, is_universe, day = _begin(visit, given)
    everyone = visit.ask("universe", name=name, on=day, all=True, **_how(visit))
    visit.document.title, visit.document.verdict = f"{name}: who is in, who is out", everyone.attrs["summary"][0]
    visit.tabs = [] if is_universe else [(name, _to(visit, "/indices", name))]
    links = {"security": visit.security_link(), "rule": _explaining(visit, name, day)} if name != VTA35 else {}
    for title, status in (("In", "in"), ("Out, and why", "out")):
        table = sections.part(everyone, everyone["status"] == status)
        visit.document.sections.append(Section(title, table=table, links=links, hidden=["status"], empty="Nobody."))


def explain(visit: Visit, given: str) -> None:
    name, is_universe, day = _begin(visit, given)
    security, day = visit.get("security"), visit.on or day
    visit.document.title = f"{security} in {name} on {day}" if security else f"{name} on {day}"
    visit.tabs = [(name, _to(visit, "/universes" if is_universe else "/indices", name))]
    if name == VTA35:
        visit.field("at", "Time of day", hint="the close, or 12:30")
    frame = visit.ask("explain", name=name, on=day, security=security, at=visit.get("at"), **_how(visit))
    summary = frame.attrs["summary"]
    if security:
        visit.tabs.append((f"The timeline of {security}", visit.to("/securities", security)))
        visit.document.verdict = " ".join(summary)
        visit.document.sections.append(Section("Tests and inputs", table=frame))
    else:
        visit.notes = [note for note in visit.notes if not any(note in line for line in summary)]
        links = {} if name == VTA35 else {"security": _explaining(visit, name, day)}
        visit.document.sections += [
            Section("Calculation", code=[line for at, line in enumerate(summary[1:]) if at or line]),
            Section("Options" if name == VTA35 else "Members", table=frame, links=links),
        ]


def security(visit: Visit, given: str) -> None:
    frame = visit.ask("timeline", security=given, on=visit.on)
    about = frame.attrs
    visit.document.title = about["security"] + (f" · {about['name']}" if about["name"] else "")
    visit.field("kind", "Kind", choices=("", *sorted(set(frame["kind"]))), hint="all")
    frame = visit.ask("timeline", security=given, on=visit.on, kind=visit.get("kind")) if visit.get("kind") else frame

    def why(row: Mapping[str, str]) -> str | None:
        listing = row["detail"].partition(" ")[2].partition(": ")[0]
        return (
            visit.to("/explain", listing, on=row["date"], security=about["security"])
            if row["kind"] == "membership"
            else None
        )

    section = Section("Timeline", table=frame[::-1], links={"detail": why}, empty="Nothing is on record by then.")
    visit.document.sections.append(section)


def _name_second(frame: pd.DataFrame) -> pd.DataFrame:
    return frame[sorted(frame.columns, key=lambda column: column not in ("security", "name"))]
