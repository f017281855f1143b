"""What a verdict covers: the days and figures checked, what was taken on trust, and what was corrected afterwards."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from madad.backtests.audit.corrections import FIRST_RECORDED, Correction, corrections, corrections_table, of_one_import
from madad.backtests.audit.inputs import Inputs, Published, days_of
from madad.backtests.audit.late_facts import late_facts
from madad.domain.errors import counted, listed
from madad.domain.messages import Call
from madad.domain.numbers import Mask
from madad.domain.times import NEVER
from madad.ledger.revisions import Key
from madad.ledger.view import View
from madad.projections.answers.result import Result

_CORRECTIONS_NAMED = 3


@dataclass(frozen=True)
class Coverage:
    counts: dict[str, Any]
    """For programs, as `attrs["coverage"]`."""
    lines: list[str]
    corrections: pd.DataFrame
    links: dict[str, Call]
    """Those of the corrections' citations."""


def coverage(audit: Result, inputs: Inputs, first: date | None, last: date | None) -> Coverage:
    """`first` and `last` are the days asked for. With neither, every publication on record was asked for."""
    view, frame = inputs.market.view, audit.frame
    # A layer is a publication only where it was derived and compared.
    compared = set(frame["figure"].unique())
    due = [each for each in inputs.publications if each.is_always_due or each.figure in compared]
    stated = _within(pd.concat([_stated(view, each) for each in due], ignore_index=True), first, last)
    start, end = _range(audit, inputs, stated, first, last)
    counts: dict[str, Any] = {"from": str(start), "to": str(end), "unit": inputs.unit}
    counts |= _days(frame, stated, inputs, start, end) | _figures(frame, stated)

    is_compared = _pairs(stated).isin(_pairs(frame))
    figures = stated[is_compared].reset_index(drop=True)
    trusted = inputs.trusted(figures, audit.layers)
    # A publication that was retracted leaves no trace in the comparison, so it is looked for by its day.
    span = (start, end) if inputs.has_own_range else (first or date.min, last or date.max)
    of_publications = list(_corrected_publications(view, inputs, figures, *span))
    named = {each.fact for each in of_publications}
    of_inputs, added = _corrected_and_added(_late_inputs(view, inputs, figures), named)
    found = [("publication", each) for each in of_publications] + [("input", each) for each in of_inputs + added]
    found.sort(key=lambda each: (each[1].row["position"], each[1].row["row"]))
    table = corrections_table(view, found)
    counts |= {
        "on_trust": trusted,
        "inputs_corrected": len({each.fact for each in of_inputs}),
        "inputs_added": len(added),
        "figures_on_stand_ins": sum(day <= str(last or date.max) for day in audit.facts.get("stand_ins", ())),
        "publications_corrected": len(named),
        "correcting_events": sorted({each.row["position"] for _, each in found}),
    }
    return Coverage(counts, [*_lines(counts), *_first_corrections(table.frame)], table.frame, table.links)


def _corrected_and_added(late: Iterable[Correction], named: set[Key]) -> tuple[list[Correction], list[Correction]]:
    """Each fact is in one list at most, and in neither if it is `named` as a publication."""
    # One correction may bear on the figures in two ways.
    by_row = {(each.row["position"], each.row["row"]): each for each in late}
    of_inputs = [each for each in by_row.values() if each.fact not in named]
    corrected = [each for each in of_inputs if not each.is_first]
    facts = {each.fact for each in corrected}
    return corrected, [each for each in of_inputs if each.is_first and each.fact not in facts]


def _stated(view: View, published: Published) -> pd.DataFrame:
    """A row for each day's figures of one sort: how many `stand`, and when and where the first was published."""
    statements = view.statements(published.kind)
    if published.owner:
        statements = statements.about(*published.owner)
    if published.column:
        statements = statements.where(~np.isnan(statements.numbers(published.column)))
    rows = pd.DataFrame(
        {
            "date": statements.dates.astype("datetime64[s]"),
            **{name: statements.texts(name) for name in published.told_apart_by},
            "stand": (statements.until == NEVER) & published.is_always_due,
            "known": statements.known,
            "position": statements.table["position"].to_numpy(),
        }
    )
    groups = rows.groupby(["date", *published.told_apart_by], as_index=False, dropna=False)
    found = groups.agg({"stand": "sum", "known": "min", "position": "min"})
    return found.assign(figure=published.figure, kind=published.kind.name)


def _within(rows: pd.DataFrame, first: date | None, last: date | None) -> pd.DataFrame:
    days = days_of(rows)
    return rows[(days >= np.datetime64(first or date.min)) & (days <= np.datetime64(last or date.max))]


def _pairs(rows: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(rows[["figure", "date"]])


def _range(
    audit: Result, inputs: Inputs, stated: pd.DataFrame, first: date | None, last: date | None
) -> tuple[date, date]:
    """The days asked for. An end that was left open is the audit's own."""
    if resolved := audit.facts.get("range"):
        return first or date.fromisoformat(resolved["from"]), last or date.fromisoformat(resolved["to"])
    days = days_of(audit.frame)
    if own := inputs.extent():
        days = np.r_[days, np.array(own, dtype="datetime64[D]")]
    elif not inputs.has_own_range:
        days = np.r_[days, days_of(stated[stated["stand"] > 0])]
    return first or days.min().item(), last or days.max().item()


def _days(frame: pd.DataFrame, stated: pd.DataFrame, inputs: Inputs, start: date, end: date) -> dict[str, int]:
    checked = np.unique(inputs.counted_as(days_of(frame[frame["status"] != "gap"])))
    asked = np.union1d(inputs.days_between(start, end), checked)
    published = np.r_[days_of(stated[stated["stand"] > 0]), days_of(frame[frame["published"].notna()])]
    return {
        "days": len(asked),
        "days_checked": len(checked),
        "days_unpublished": len(np.setdiff1d(asked, inputs.counted_as(published))),
    }


def _figures(frame: pd.DataFrame, stated: pd.DataFrame) -> dict[str, Any]:
    """A figure that is published and is not in the comparison was left out of it."""
    compared = frame[frame["published"].notna()]
    standing = stated.groupby(["figure", "date"])["stand"].sum()
    in_comparison = compared.groupby(["figure", "date"]).size().reindex(standing.index, fill_value=0)
    left_out = (standing - in_comparison).clip(lower=0)
    days = left_out[left_out > 0].index.get_level_values("date")
    return {
        "figures": len(compared) + int(left_out.sum()),
        "figures_checked": int((compared["status"] != "gap").sum()),
        "figures_left_out": int(left_out.sum()),
        "left_out_from": str(days.min().date()) if len(days) else None,
        "left_out_to": str(days.max().date()) if len(days) else None,
    }


def _corrected_publications(
    view: View, inputs: Inputs, figures: pd.DataFrame, start: date, end: date
) -> Iterator[Correction]:
    for kind in dict.fromkeys(each.kind for each in inputs.publications):
        published = [each for each in inputs.publications if each.kind is kind]
        compared = set(days_of(figures[figures["kind"] == kind.name]).tolist())
        is_always_due, owner = any(each.is_always_due for each in published), published[0].owner
        for correction in corrections(view, kind):
            is_own = owner is None or correction.row[owner[0]] == owner[1]
            if (published[0].is_input and correction.new) or correction.only_fills:
                continue
            if is_own and (correction.day in compared or (is_always_due and start <= correction.day <= end)):
                yield correction


def _late_inputs(view: View, inputs: Inputs, figures: pd.DataFrame) -> Iterator[Correction]:
    """Those that came after a figure that rests on them was first published, by either clock.

    A correction can be backdated, and a publication can be imported years late, so neither clock is enough alone.
    """
    known, position = figures["known"].to_numpy(), figures["position"].to_numpy()
    for kind, bears_on in inputs.tests(figures):
        # A member that joins a list is in both, and the later entry, the correction, is the one that is kept.
        found = [*late_facts(inputs, kind, figures), *_in_effect(inputs, corrections(view, kind))]
        headers = view.log.headers([*position.tolist(), *(each.row["position"] for each in found)] if found else ())
        for correction in found:
            affected: Mask = bears_on(correction)
            if (known[affected] < correction.row["known_at"]).any():
                yield correction
                continue
            # Within one import, the order of events says nothing.
            own = headers[correction.row["position"]]
            earlier = np.unique(position[affected & (position < own.position)]).tolist()
            if any(not of_one_import(headers[each], own) for each in earlier):
                yield correction


def _in_effect(inputs: Inputs, found: list[Correction]) -> Iterator[Correction]:
    """Less the empty cells that were filled with the value that already applied."""
    for each in found:
        same = [name for name in each.filled if inputs.changes_nothing(each, name)]
        changed = tuple(name for name in each.changed if name not in same)
        if changed or not same:
            yield replace(each, changed=changed)


def _lines(counts: dict[str, Any]) -> Iterator[str]:
    unit, left_out = counts["unit"], counts["figures_left_out"]
    yield (
        f"Checked: {counts['days_checked']:,} of {counted(counts['days'], unit)} from {counts['from']} to "
        f"{counts['to']}, and {counts['figures_checked']:,} of {counted(counts['figures'], 'published figure')}."
    )
    unchecked = []
    if counts["days_unpublished"]:
        unchecked.append(f"{counted(counts['days_unpublished'], unit)} with no publication")
    if gaps := counts["figures"] - counts["figures_checked"] - left_out:
        unchecked.append(f"{counted(gaps, 'figure')} with a gap")
    if left_out:
        unchecked.append(left_out_words(counts))
    if unchecked:
        yield f"Not checked: {'; '.join(unchecked)}."
    if counts["figures_on_stand_ins"]:
        yield stand_ins_line(counts)
    yield f"Taken on trust: {listed(counts['on_trust'], 20) if counts['on_trust'] else 'no published layer'}."
    yield corrections_line(counts)


def left_out_words(counts: dict[str, Any]) -> str:
    dated = " to ".join(dict.fromkeys([counts["left_out_from"], counts["left_out_to"]]))
    return f"{counted(counts['figures_left_out'], 'figure')} outside what the inputs cover, dated {dated}"


def stand_ins_line(counts: dict[str, Any]) -> str:
    return f"Matched only on a stand-in for a missing input: {counted(counts['figures_on_stand_ins'], 'figure')}."


def corrections_line(counts: dict[str, Any]) -> str:
    line = f"Corrected or retracted after publication: {counted(counts['inputs_corrected'], 'input')}"
    if counts["publications_corrected"]:
        line += f", and {counts['publications_corrected']:,} of the published figures themselves"
    return line + "."


def added_line(covered: dict[str, dict[str, Any]]) -> str:
    """From each subject's counts, by name. Empty if nothing was added.

    This rests on the order of the log, as a position does, so it goes beside that and not into an answer's summary.
    """
    added = {name: counted(each["inputs_added"], "input") for name, each in covered.items() if each["inputs_added"]}
    parts = [f"{count} of {name}" if name else count for name, count in added.items()]
    return f"First recorded after publication: {listed(parts)}." if parts else ""


def _first_corrections(table: pd.DataFrame) -> Iterator[str]:
    table = table[table["change"] != FIRST_RECORDED]
    for each in table.head(_CORRECTIONS_NAMED).to_dict("records"):
        fact = " ".join(filter(None, [each["kind"].capitalize(), each["fact"], f"{each['date']:%Y-%m-%d}"]))
        why = f": {each['reason']}" if isinstance(each["reason"], str) else ""
        yield f"  {fact}, from {each['old']} to {each['new']}, {each['change']} by {each['actor']}{why}"
    if len(table) > _CORRECTIONS_NAMED:
        yield f"  ... and {len(table) - _CORRECTIONS_NAMED:,} more, which a report lists."
