"""What the ledger has corrected or retracted: each fact as it was and as it became."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from madad.domain.numbers import Mask
from madad.domain.schema import AGOROT, SHEKEL, Field, Kind, Type
from madad.domain.times import NEVER, Micros, moment
from madad.ledger import columns
from madad.ledger.codec import Header
from madad.ledger.revisions import Key, Row, key_of
from madad.ledger.view import Citation, View
from madad.projections.answers.result import Result, as_dates, as_times

FIRST_RECORDED = "first recorded"


@dataclass(frozen=True)
class Correction:
    """One change to one fact. `old` is None where it joins a list or is stated again, and `new` where it goes."""

    kind: Kind
    row: Row
    """The row that made the change, with its address and with `known_at` in microseconds."""
    old: Row | None
    new: Row | None
    changed: tuple[str, ...]
    """The columns whose values differ."""
    is_first: bool = False
    """True for a fact that was recorded late, and corrects no earlier statement."""

    @property
    def filled(self) -> tuple[str, ...]:
        """Those of the changed columns that were empty. A default or a derived value was then in effect."""
        old = self.old
        return tuple(name for name in self.changed if old and old[name] is None)

    @property
    def only_fills(self) -> bool:
        return bool(self.changed) and self.filled == self.changed

    @property
    def day(self) -> date:
        """The day that the fact is about."""
        when = self.row[self.kind.dated_by]
        day: date = moment(when).date() if isinstance(when, int) else when
        return day

    @property
    def fact(self) -> Key:
        return self.kind.name, *key_of(self.row, self.kind.key)

    def values(self, column: str) -> list[Any]:
        """Before and after."""
        return [each.get(column) for each in (self.old, self.new) if each]

    def touches(self, *names: str) -> bool:
        return any(name in self.changed for name in names)


def corrections(view: View, kind: Kind) -> list[Correction]:
    """Those known in the view, with each later statement that fills an empty cell."""
    rows = _restated_rows(view, kind)
    histories: dict[Key, list[Row]] = defaultdict(list)
    openings: dict[Key, Row] = {}
    for row in sorted(rows, key=lambda each: (each["known_at"], each["position"], each["row"])):
        histories[key_of(row, kind.key)].append(row)
        openings.setdefault(key_of(row, kind.whole_list), row)
    headers = view.log.headers(row["position"] for row in rows) if kind.whole_list else {}
    found: list[Correction] = []
    for history in histories.values():
        first, joins_later = history[0], False
        if kind.whole_list:
            # A long list may be split between two events of one import.
            opening = openings[key_of(first, kind.whole_list)]
            is_same_import = of_one_import(headers[first["position"]], headers[opening["position"]])
            joins_later = first["known_at"] != opening["known_at"] or not is_same_import
        found += _changes(kind, history, joins_later)
    return found


def of_one_import(first: Header, second: Header) -> bool:
    return (first.recorded_at, first.actor, first.reason) == (second.recorded_at, second.actor, second.reason)


def _restated_rows(view: View, kind: Kind) -> list[Row]:
    """Every row, as it was written, of the facts and lists that were stated more than once."""
    statements = view.statements(kind)
    is_replaced = statements.until != NEVER
    if not len(statements) or not (kind.whole_list or is_replaced.any()):
        return []
    rows = view.log.rows(kind)
    if view.known_at is not None:
        rows = rows.filter(pa.array(columns.moments(rows["known_at"]) <= view.known_at))
    if kind.whole_list:
        rows = rows.filter(pa.array(_is_in_restated_list(kind, rows)))
    else:
        rows = rows.filter(pa.array(np.isin(columns.days(rows[kind.dated_by]), statements.dates[is_replaced])))
        rows = rows.filter(pa.array(columns.repeated(columns.key_codes(rows, kind.key))))
    return as_rows(kind, rows)


def as_rows(kind: Kind, rows: pa.Table) -> list[Row]:
    """With times in microseconds."""
    for name in ("known_at", *(field.name for field in kind.fields if field.type is Type.TIME)):
        rows = columns.replace(rows, name, rows[name].cast(pa.int64()))
    return list(rows.to_pylist())


def _is_in_restated_list(kind: Kind, rows: pa.Table) -> Mask:
    _, firsts, lists = np.unique(columns.key_codes(rows, kind.whole_list), return_index=True, return_inverse=True)
    known, position = columns.moments(rows["known_at"]), rows["position"].to_numpy()
    is_later = (known != known[firsts][lists]) | (position != position[firsts][lists])
    return np.isin(lists, lists[is_later])


def _changes(kind: Kind, history: list[Row], joins_later: bool) -> Iterator[Correction]:
    """A retraction withdraws a fact and repeats what stands again, so one event's rows are taken as one step."""
    state: Row | None = None
    original = min(row["position"] for row in history)
    for step, (_, rows) in enumerate(groupby(history, lambda each: (each["known_at"], each["position"]))):
        old = state
        for row in rows:
            state = _after(kind, state, row)
        if old and row["position"] == original < old["position"]:
            # The first statement corrects nothing, even where a later one is dated before it.
            continue
        fields = [field for field in kind.values if not field.is_stamp]
        if old and state:
            fields = [field for field in fields if _value(old, field) != _value(state, field)]
            if fields:
                yield Correction(kind, row, old, state, tuple(field.name for field in fields))
        elif (stated := old or state) and (step or joins_later):
            yield Correction(kind, row, old, state, tuple(f.name for f in fields if stated[f.name] is not None))


def _after(kind: Kind, state: Row | None, row: Row) -> Row | None:
    if row["withdrawn"]:
        return None
    row = _in_agorot(kind, row)
    if state and kind.accumulates and state.get("unit") == row.get("unit"):
        return state | {name: value for name, value in row.items() if value is not None}
    return row


def _in_agorot(kind: Kind, row: Row) -> Row:
    if row.get("unit") != SHEKEL:
        return row
    amounts = (field.name for field in kind.fields if field.type is Type.MONEY and row[field.name] is not None)
    return row | {name: f"{Decimal(row[name]).scaleb(2):f}" for name in amounts} | {"unit": AGOROT}


def _value(row: Row, field: Field) -> object:
    value = row[field.name]
    return Decimal(value) if field.is_number and value is not None else value


def corrections_table(view: View, found: Sequence[tuple[str, Correction]]) -> Result:
    """Each comes with what it corrects: an "input" or a "publication"."""
    by_position = view.log.headers(each.row["position"] for _, each in found)
    rows = [each for _, each in found]
    headers = [by_position[each.row["position"]] for each in rows]
    pairs = list(zip(rows, headers, strict=True))
    cited = [Citation(header.position, each.row["row"], header.source.name, each.row["line"]) for each, header in pairs]
    columns = {
        "date": as_dates(each.day for each in rows),
        "of": [role for role, _ in found],
        "kind": [each.kind.title for each in rows],
        "fact": [_named(each) for each in rows],
        "change": [_change(each, header) for each, header in pairs],
        "old": [_written(each, each.old) for each in rows],
        "new": [_written(each, each.new) for each in rows],
        "actor": [header.actor for header in headers],
        "reason": [header.reason for header in headers],
        "known_at": as_times(each.row["known_at"] for each in rows),
        "recorded_at": as_times(header.recorded_at for header in headers),
        "source": list(map(str, cited)),
    }
    result = Result(pd.DataFrame(columns))
    result.cite(cited)
    return result


def _change(correction: Correction, header: Header) -> str:
    if header.retracts:
        return "retracted"
    if correction.is_first:
        return FIRST_RECORDED
    return "filled in" if correction.only_fills else "corrected"


def _named(correction: Correction) -> str:
    kind, words = correction.kind, []
    for name in kind.key:
        value = correction.row[name]
        if kind.by_name[name].type is Type.TIME:
            words.append(_clock(value, with_day=name != kind.dated_by))
        elif value is not None and name != kind.dated_by:
            words.append(str(value))
    return " ".join(words)


def _clock(time: Micros, with_day: bool) -> str:
    return f"{moment(time):%Y-%m-%d %H:%M}" if with_day else f"{moment(time):%H:%M:%S}"


def _written(correction: Correction, state: Row | None) -> str:
    if state is None:
        return "none"
    parts = []
    for name in correction.changed:
        if state[name] is None:
            parts.append(f"no {name}")
        elif correction.kind.by_name[name].type is Type.MONEY:
            parts.append(f"{name} {state[name]} {state['unit']}")
        elif name != "unit" or (correction.old and correction.new):
            parts.append(f"{name} {state[name]}")
    return ", ".join(parts) or "on record"
