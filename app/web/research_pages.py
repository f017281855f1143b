"""The pages that compare two histories: under other knowledge, or under other rules."""

import re

import pandas as pd

from madad.backtests.research.measures import Terms
from madad.output import sections
from madad.output.document import Section
from madad.web.desk import MOST_CHANGES, changes
from madad.web.ledger_pages import EVENT_COLUMNS_HIDDEN
from madad.web.visit import Visit


def _names(visit: Visit, *kinds: str) -> list[str]:
    subjects = visit.desk.frame(visit.head, "overview", {"known_at": visit.clocks.get("known_at")})
    return list(subjects["name"][subjects["kind"].isin(kinds)])


def restatements(visit: Visit) -> None:
    document, names = visit.document, _names(visit, "index", "fund")
    document.title, visit.action = "Restatements", "Compare"
    name, was, was_position = (
        visit.get("name") or next(iter(names), None),
        visit.get("was"),
        visit.number("was_position"),
    )
    visit.field("name", "Index or fund", name, choices=names)
    visit.field("was", "As it was known at", hint="2024-12-31")
    visit.field("was_position", "Or at position", size=8)
    visit.field("materiality", "Material above (basis points)", hint="0", size=8)
    materiality = visit.amount("materiality")
    if was or was_position is not None:
        asked = {"name": name, "was": was, "was_position": was_position, "materiality": materiality}
        series = visit.ask("restate", **asked, end=visit.on, series=True)
        changed = visit.ask("restate", **asked, end=visit.on)
        document.verdict, *causes = changed.attrs["summary"]
        links = {"events": lambda row: visit.cite(found[0]) if (found := re.match(r"\d+", row["events"])) else None}
        document.sections += [
            Section("", causes, charts=sections.restatement_charts(series)),
            Section("Changed figures", table=changed, links=links, empty="No figure changed."),
        ]
    log = visit.ask("log")
    if visit.on:
        log = sections.part(log, log["first_day"] <= pd.Timestamp(visit.on))
    document.sections.append(
        Section(
            "Corrections and retractions",
            ["Choose one to see what the ledger has restated since just before it."],
            sections.part(log, log["operation"] != "recorded")[::-1],
            empty="Nothing on record has been corrected or retracted.",
            hidden=EVENT_COLUMNS_HIDDEN,
            links={
                "operation": lambda row: visit.here(name=name, was=None, was_position=int(row["position"]) - 1),
                "position": lambda row: visit.cite(row["position"]),
            },
        )
    )


def what_if(visit: Visit) -> None:
    document, names = visit.document, _names(visit, "index")
    document.title, visit.action = "What if", "Run"
    name, lines = visit.get("index") or next(iter(names), None), (visit.get("set") or "").splitlines()
    visit.field(
        "set",
        f"SpecialUpdates, one on each line, up to {MOST_CHANGES}",
        type="lines",
        size=3,
        hint="weight_cap=5\nexit_rank=45",
    )
    visit.field("index", "Index", name, choices=names)
    visit.field("from", "From", hint="2024-01-01", size=11)
    visit.field("cost_bps", "Cost (basis points)", hint=f"{Terms.cost_bps:g}", size=8)
    visit.field("tracking", "Tracking money (shekels)", hint=f"{Terms.tracking:,.0f}")
    terms = {"cost_bps": visit.amount("cost_bps"), "tracking": visit.amount("tracking")}
    days = {"start": visit.day("from"), "end": visit.on}
    if supposed := changes([line for line in lines if line.strip()]):
        asked = {"index": name, "set": supposed, **days, **terms}
        tables = {"levels": visit.ask("backtest", **asked, show="levels")}
        about = tables["levels"].attrs
        tables |= {each: visit.ask("backtest", **asked, show=each) for each in about["tables"] if each not in tables}
        if "measures" not in tables and any(each is not None for each in terms.values()):
            visit.remarks.append(f"The cost and the tracking money do not apply here: {name} holds no securities.")
        document.verdict = " ".join(about["summary"])
        document.sections += [
            Section("", charts=sections.backtest_charts(tables["levels"])),
            *sections.backtest_tables(tables),
        ]
        for section in document.sections:
            section.links = {"security": visit.security_link()}
        document.sections += [
            Section("Levels", table=tables["levels"], is_folded=True, rows=slice(0, 300)),
            Section("Rerun it", code=[about["rerun"]]),
        ]
    if name:
        with visit.section("Parameters that can be changed", is_folded=bool(supposed)) as section:
            section.table = visit.ask("rules", index=name, on=visit.on or visit.ask("status")["last_day"].max().date())
            section.lines = [f"For one of another scope than {name}, write SCOPE.NAME=VALUE."]
