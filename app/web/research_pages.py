"""The pages that compare two histories: under other knowledge, or under other rules."""

import pandas as pd

from madad.api.parameters import pairs
from madad.backtests.research.backtest import TABLES
from madad.backtests.research.measures import Terms
from madad.output import sections
from madad.output.document import Section
from madad.projections.answers import catalogue
from madad.web.answer_cache import MOST_CHANGES, require_few
from madad.web.ledger_pages import EVENT_COLUMNS_HIDDEN
from madad.web.page_request import PageRequest


def _names(request: PageRequest, with_funds: bool) -> list[str]:
    with request.engine() as engine:
        indices = [name for name in catalogue.lists(engine) if not engine.is_universe(name)]
        return [*indices, *engine.funds.names] if with_funds else indices


def restatements(request: PageRequest) -> None:
    document, names = request.document, _names(request, with_funds=True)
    document.title, request.action = "Restatements", "Compare"
    name = request.get("name") or next(iter(names), None)
    was, was_position = request.get("was"), request.number("was_position")
    request.field("name", "Index or fund", name, choices=names)
    request.field("was", "As it was known at", hint="2024-12-31")
    request.field("was_position", "Or at position", size=8)
    request.field("materiality", "Material above (basis points)", hint="0", size=8)
    materiality = request.amount("materiality")
    if was or was_position is not None:
        asked = {"name": name, "was": was, "was_position": was_position, "materiality": materiality}
        changed, others = request.ask_with(("series",), "restate", **asked, end=request.on)
        document.verdict, *causes = changed.attrs["summary"]
        links = {"events": lambda row: request.links.starting(row["events"])}
        document.sections += [
            Section("", causes, charts=sections.restatement_charts(others["series"])),
            Section("Changed figures", table=changed, links=links, empty="No figure changed."),
        ]
    log = request.ask("log")
    if request.on:
        log = sections.part(log, log["first_day"] <= pd.Timestamp(request.on))
    document.sections.append(
        Section(
            "Corrections and retractions",
            ["Choose one to see what the ledger has restated since just before it."],
            sections.part(log, log["operation"] != "recorded")[::-1],
            empty="Nothing on record has been corrected or retracted.",
            hidden=EVENT_COLUMNS_HIDDEN,
            links={
                "operation": lambda row: request.here(name=name, was=None, was_position=int(row["position"]) - 1),
                "position": lambda row: request.cite(row["position"]),
            },
        )
    )


def what_if(request: PageRequest) -> None:
    document, names = request.document, _names(request, with_funds=False)
    document.title, request.action = "What if", "Run"
    name, lines = request.get("index") or next(iter(names), None), (request.get("set") or "").splitlines()
    request.field(
        "set",
        f"Changes, one on each line, up to {MOST_CHANGES}",
        type="lines",
        size=3,
        hint="weight_cap=5\nexit_rank=45",
    )
    request.field("index", "Index", name, choices=names)
    request.field("from", "From", hint="2024-01-01", size=11)
    request.field("cost_bps", "Cost (basis points)", hint=f"{Terms.cost_bps:g}", size=8)
    request.field("tracking", "Tracking money (shekels)", hint=f"{Terms.tracking:,.0f}")
    terms = {"cost_bps": request.amount("cost_bps"), "tracking": request.amount("tracking")}
    days = {"start": request.day("from"), "end": request.on}
    require_few(typed := [line for line in lines if line.strip()])
    if supposed := pairs("set", typed):
        levels, tables = request.ask_with(TABLES, "backtest", index=name, set=supposed, **days, **terms)
        about = levels.attrs
        if "measures" not in tables and any(each is not None for each in terms.values()):
            request.remarks.append(f"The cost and the tracking money do not apply here: {name} holds no securities.")
        document.verdict = " ".join(about["summary"])
        document.sections += [
            Section("", charts=sections.backtest_charts(levels)),
            *sections.backtest_tables(tables),
        ]
        for section in document.sections:
            section.links = {"security": request.security_link()}
        document.sections += [
            Section("Levels", table=levels, is_folded=True, rows=slice(0, 300)),
            Section("Rerun it", code=[about["rerun"]]),
        ]
    if name:
        with request.section("Parameters that can be changed", is_folded=bool(supposed)) as section:
            section.table = request.ask(
                "rules", index=name, on=request.on or request.ask("status")["last_day"].max().date()
            )
            section.lines = [f"For one of another scope than {name}, write SCOPE.NAME=VALUE."]
