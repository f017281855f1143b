"""Everything that a ledger can be asked about, with how its publications fare."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import pandas as pd

from madad.api.subjects import Asked, Contracts, Fund, PriceIndex, Subject, subject
from madad.backtests.comparison import NothingPublishedError
from madad.domain.derivatives.rules import DERIVATIVES
from madad.domain.errors import InputError, NoAnswerError, listed
from madad.domain.kinds.derivatives import PUBLISHED_SETTLEMENTS
from madad.domain.kinds.funds import FUND_VALUATIONS, FUNDS, PUBLISHED_CPI_CHANGES, PUBLISHED_RETURNS
from madad.projections import catalogue
from madad.projections.engine import Engine
from madad.projections.result import Result
from madad.projections.timeline import Note

TABLES = ("subjects", "breaks")
_SUBJECTS = ["name", "kind", "title", "first_day", "last_day", "level", "figures", "breaks", "gaps", "status", "note"]
_BREAKS = ["name", "kind", "date", "figure", "status", "figures", "largest_difference"]


def overview(engine: Engine, last: date | None, show: str) -> Result:
    if show not in TABLES:
        raise InputError(f'--show "{show}" is not one of: {", ".join(TABLES)}.')
    rows, breaks, end = [], list[dict[str, Any]](), pd.Timestamp(last or engine.market.calendar.last)
    for row, which, is_published in _subjects(engine, end):
        row["status"] = "" if row["kind"] == "universe" else "nothing to check"
        try:
            audit = which.reproduce(None, None).frame.query("date <= @end") if is_published else None
        except NothingPublishedError:
            audit = None
        except NoAnswerError as error:
            audit, row["status"], row["note"] = None, "no answer", str(error)
        if audit is not None and len(audit):
            counts, exceptions = audit["status"].value_counts(), audit[audit["status"] != "match"]
            row |= {"figures": len(audit), "breaks": counts.get("break", 0), "gaps": counts.get("gap", 0)}
            row["status"] = "not reproduced" if len(exceptions) else "reproduced"
            for key, group in exceptions.groupby(["date", "figure", "status"]):
                largest = max(group["difference"].dropna(), key=abs, default=None)
                breaks.append(dict(zip(_BREAKS, (row["name"], row["kind"], *key, len(group), largest), strict=True)))
        rows.append(row)
    good, failed, unchecked = (
        [row["name"] for row in rows if row["status"] == each] for each in ("reproduced", "not reproduced", "no answer")
    )
    audited = len(good) + len(failed) + len(unchecked)
    summary = f"Reproduced: {len(good)} of the {audited} with published figures."
    summary += f" Not reproduced: {listed(failed)}." if failed else ""
    summary += f" Could not be checked: {listed(unchecked)}." if unchecked else ""
    notes = [Note(f"{row['name']} could not be checked. {row['note']}") for row in rows if row["name"] in unchecked]
    if show == "breaks":
        frame = pd.DataFrame(breaks, columns=_BREAKS).astype({"date": "datetime64[s]", "largest_difference": float})
    else:
        types = (
            {"level": float} | dict.fromkeys(_SUBJECTS[3:5], "datetime64[s]") | dict.fromkeys(_SUBJECTS[6:9], "Int64")
        )
        frame = pd.DataFrame(rows, columns=_SUBJECTS).astype(types)
    summary = summary if audited else "No publication is on record to check."
    return Result(frame, notes, [summary], decimals={"level": 2}, ok=not (failed or unchecked))


def _subjects(engine: Engine, end: pd.Timestamp) -> Iterator[tuple[dict[str, Any], Subject, bool]]:
    market, funds = engine.market, engine.funds
    published = catalogue.published_names(market)
    for name in catalogue.lists(engine):
        which, is_universe = subject(engine, name), market.is_universe(name)
        row: dict[str, Any] = {"name": name, "kind": "universe" if is_universe else "index"}
        try:
            levels = () if is_universe else which.levels(None, None, False).frame.dropna(subset="level")
            if isinstance(levels, pd.DataFrame) and len(levels := levels[levels["date"] <= end]):
                row |= {"first_day": levels["date"].iloc[0], "last_day": levels["date"].iloc[-1]}
                row["level"] = levels["level"].iloc[-1]
        except NoAnswerError as error:
            row["note"] = str(error)
        yield row, which, name in published
    published = {n for kind in (PUBLISHED_RETURNS, FUND_VALUATIONS) for n in market.view.current(kind).distinct("fund")}
    described = sorted(market.view.current(FUNDS).records(), key=lambda each: each[FUNDS.dated_by])
    titles = {each["fund"]: each["name"] for each in described if each["name"]}
    for number, name in enumerate(funds.names):
        days = funds.prices.dates[funds.prices.of(number)]
        days = days[days <= end.to_datetime64()]
        span = {"first_day": days[0], "last_day": days[-1]} if len(days) else {}
        yield (
            {"name": name, "kind": "fund", "title": titles.get(name), **span},
            Fund(engine, name, Asked()),
            name in published,
        )
    for kind, name, other in (
        (PUBLISHED_SETTLEMENTS, DERIVATIVES, Contracts),
        (PUBLISHED_CPI_CHANGES, "CPI", PriceIndex),
    ):
        if len(market.view.current(kind)):
            yield {"name": name, "kind": "other"}, other(engine, name, Asked()), True
