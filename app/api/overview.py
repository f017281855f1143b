"""Everything that a ledger can be asked about, with how its publications fare."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from madad.api.answer import Tables
from madad.api.subjects import Asked, Contracts, Fund, PriceIndex, Subject, subject
from madad.backtests.audit.comparison import Comparison, NothingPublishedError
from madad.backtests.audit.corrections import FIRST_RECORDED
from madad.backtests.audit.coverage import Coverage, corrections_line, coverage, left_out_words, stand_ins_line
from madad.backtests.audit.on_record import Published, published_figures
from madad.domain.derivatives.rules import DERIVATIVES, VTA35
from madad.domain.errors import InputError, NoAnswerError, counted, listed
from madad.domain.kinds.derivatives import PUBLISHED_SETTLEMENTS
from madad.domain.kinds.funds import FUNDS, PUBLISHED_CPI_CHANGES
from madad.domain.messages import SHELL, Call, Message
from madad.domain.notes import Note
from madad.projections.answers import catalogue
from madad.projections.answers.result import Result
from madad.projections.engine import Engine
from madad.projections.funds.caveats import strays
from madad.projections.funds.no_effect import no_effect_notes
from madad.projections.index.levels import published_closes

TABLES = ("subjects", "breaks")
_SUBJECTS = ["name", "kind", "title", "first_day", "last_day", "level", "figures", "breaks", "gaps", "status", "note"]
_TYPES = {
    "level": "float",
    **dict.fromkeys(("first_day", "last_day"), "datetime64[s]"),
    **dict.fromkeys(("figures", "breaks", "gaps"), "Int64"),
}
_REPRODUCE = Call("reproduce")
_GROUPS = {"index": "index", "universe": "index", "fund": "fund", "other": "other"}
_BREAKS = ["name", "kind", "date", "figure", "status", "figures", "largest_difference"]


def overview(engine: Engine, last: date | None, show: str) -> Tables:
    if show not in TABLES:
        raise InputError(Message('{@show:"{given}"} is not one of: {tables}.', given=show, tables=TABLES))
    on_record = published_figures(engine.market.view, last)
    rows, breaks = list(_subjects(engine, pd.Timestamp(last or date.max), on_record)), []
    for row in rows:
        row["status"] = "" if row["kind"] == "universe" else "nothing to check"
        audit = _audit(engine, row, on_record.get((_GROUPS[row["kind"]], row["name"]), Counter()), last)
        if not len(audit):
            continue
        counts, exceptions = audit["status"].value_counts(), audit[audit["status"] != "match"]
        row |= {"figures": len(audit), "breaks": counts.get("break", 0), "gaps": counts.get("gap", 0)}
        if row["status"] != "no answer":
            row["status"] = "not reproduced" if len(exceptions) else "reproduced"
        for key, group in exceptions.groupby(["date", "figure", "status"]):
            largest = max(group["difference"].dropna(), key=abs, default=None)
            breaks.append((row["name"], row["kind"], *key, len(group), largest))
    frames = {
        "subjects": pd.DataFrame(rows, columns=_SUBJECTS).astype(_TYPES),
        "breaks": pd.DataFrame(breaks, columns=_BREAKS).astype({"date": "datetime64[s]", "largest_difference": float}),
    }
    result = Result(frames.pop(show), list(_notes(engine, rows, last)), [_verdict(rows)], decimals={"level": 2})
    result.ok = not any(row["status"] in ("not reproduced", "no answer") for row in rows)
    result.facts["subjects"] = {row["name"]: row["coverage"].counts for row in rows if "coverage" in row}
    return Tables(result, {name: partial(replace, result, frame=frame) for name, frame in frames.items()})


def _verdict(rows: list[dict[str, Any]]) -> str:
    good, failed, unchecked = (
        [row["name"] for row in rows if row["status"] == each] for each in ("reproduced", "not reproduced", "no answer")
    )
    audited = len(good) + len(failed) + len(unchecked)
    if not audited:
        return "No publication is on record to check."
    verdict = f"Reproduced: {len(good)} of the {audited} with published figures."
    if failed:
        verdict += f" Not reproduced: {listed(failed)}."
    if unchecked:
        verdict += f" Could not be checked: {listed(unchecked)}."
    return verdict + _totals([row["coverage"] for row in rows if "coverage" in row])


def _notes(engine: Engine, rows: list[dict[str, Any]], last: date | None) -> Iterator[Note]:
    for row in rows:
        if row["status"] == "no answer":
            yield Note("not_checked", "{name} could not be checked. {why}", name=row["name"], why=row["note"])
    for row in rows:
        if row.get("caveats"):
            yield Note("audit_caveats", "{name}: {caveats}", name=row["name"], caveats=" ".join(row["caveats"]))
    for fund in range(len(engine.funds.names)):
        yield from no_effect_notes(engine.funds, fund, last=last or date.max)
    yield from strays(engine.funds)


def _audit(engine: Engine, row: dict[str, Any], published: Published, last: date | None) -> pd.DataFrame:
    """The table of `reproduce` up to a day. Puts in `row` what it covers, or why nothing could be checked."""
    if not published:
        return Comparison().frame()
    error = None
    try:
        audited = _subject(engine, row)
        result = audited.reproduce(None, None)
        result.frame = result.frame[result.frame["date"] <= pd.Timestamp(last or date.max)]
        if result.frame["published"].notna().any():
            row["coverage"] = coverage(result, audited.inputs(), None, last)
            row["caveats"] = list(_caveats(row["coverage"].counts))
            remarks = list(row["caveats"])
            if warnings := {str(note) for note in result.notes if (note.day or date.min) <= (last or date.max)}:
                remarks.append(f"`{SHELL.call(_REPRODUCE)}` gives {counted(len(warnings), 'warning')}.")
            if remarks:
                row["note"] = " ".join(remarks)
            return result.frame
    except NothingPublishedError:
        pass
    except (InputError, NoAnswerError) as refusal:
        error = str(refusal.message)
    return _all_gaps(engine, row, published.copy(), error)


def _caveats(covered: dict[str, Any]) -> Iterator[str]:
    """What a status alone would hide, in the words of `reproduce`."""
    if covered["figures_left_out"]:
        yield f"Not checked: {left_out_words(covered)}."
    if covered["figures_on_stand_ins"]:
        yield stand_ins_line(covered)
    if covered["inputs_corrected"] or covered["publications_corrected"]:
        yield corrections_line(covered)


def _all_gaps(engine: Engine, row: dict[str, Any], unchecked: Published, error: str | None) -> pd.DataFrame:
    """For a subject none of whose publications can be checked."""
    if row["kind"] == "index" and row["name"] != VTA35 and "first_day" in row and not error:
        _excuse_opening_close(engine, row["name"], row["first_day"].date(), unchecked)
    gaps = Comparison()
    if unchecked:
        days = sorted({day for day, _ in unchecked})
        row["status"] = "no answer"
        row["note"] = error or (
            f"The inputs do not reach {counted(unchecked.total(), 'published figure')}, of {listed(days, 3)}."
        )
    for day, figure in unchecked.elements():
        gaps.add(day, figure, np.nan, np.nan, np.nan)
    return gaps.frame()


def _totals(covered: list[Coverage]) -> str:
    """The caveats of all subjects together, to go with the verdict."""
    total = {key: sum(each.counts[key] for each in covered) for key in ("figures_left_out", "figures_on_stand_ins")}
    parts = []
    if total["figures_left_out"]:
        parts.append(f"Not checked: {counted(total['figures_left_out'], 'figure')} outside what the inputs cover.")
    if total["figures_on_stand_ins"]:
        parts.append(stand_ins_line(total))
    tables = [each.corrections[each.corrections["change"] != FIRST_RECORDED] for each in covered]
    if tables := [each for each in tables if len(each)]:
        # One price may lie behind several indices, and is still one input.
        facts = pd.concat(tables).drop_duplicates(["of", "kind", "fact", "date"])
        is_input = facts["of"] == "input"
        total["inputs_corrected"] = int(is_input.sum())
        total["publications_corrected"] = int((~is_input).sum())
        parts.append(corrections_line(total))
    return "".join(f" {each}" for each in parts)


def _excuse_opening_close(engine: Engine, name: str, first_day: date, unchecked: Published) -> None:
    """The close that the levels start from is an input: nothing earlier could give it."""
    closes = published_closes(engine.market, name)
    for day in (engine.market.calendar.before(first_day), first_day):
        if day in closes and unchecked[day, "level"]:
            unchecked -= Counter([(day, "level")])
            return


def _subject(engine: Engine, row: dict[str, Any]) -> Subject:
    if row["kind"] == "fund":
        return Fund(engine, row["name"], Asked())
    if row["kind"] == "other":
        return (Contracts if row["name"] == DERIVATIVES else PriceIndex)(engine, row["name"], Asked())
    return subject(engine, row["name"])


def _subjects(engine: Engine, end: pd.Timestamp, on_record: Collection[tuple[str, str]]) -> Iterator[dict[str, Any]]:
    market, funds = engine.market, engine.funds
    published = sorted(name for group, name in on_record if group == "index")
    for name in dict.fromkeys([*catalogue.lists(engine), *published]):
        if engine.is_universe(name):
            yield {"name": name, "kind": "universe"}
        else:
            yield {"name": name, "kind": "index", **_span_of_levels(engine, name, end)}
    described = sorted(market.view.current(FUNDS).records(), key=lambda each: each[FUNDS.dated_by])
    titles = {each["fund"]: each["name"] for each in described if each["name"]}
    for number, name in enumerate(funds.names):
        days = funds.prices.dates[funds.prices.of(number)]
        days = days[days <= end.to_datetime64()]
        span = {"first_day": days[0], "last_day": days[-1]} if len(days) else {}
        yield {"name": name, "kind": "fund", "title": titles.get(name), **span}
    for kind, name in ((PUBLISHED_SETTLEMENTS, DERIVATIVES), (PUBLISHED_CPI_CHANGES, "CPI")):
        if len(market.view.current(kind)):
            yield {"name": name, "kind": "other"}


def _span_of_levels(engine: Engine, name: str, end: pd.Timestamp) -> dict[str, Any]:
    """An index's first and last day with a level, and that last level, or else a note of why it has none."""
    try:
        levels = subject(engine, name).levels(None, None, False).frame.dropna(subset="level")
    except NoAnswerError as error:
        return {"note": str(error.message)}
    levels = levels[levels["date"] <= end]
    if not len(levels):
        return {}
    return {"first_day": levels["date"].iloc[0], "last_day": levels["date"].iloc[-1], "level": levels["level"].iloc[-1]}
