"""What a new statement is, given what was said of the same fact before: a repeat, more detail or a correction."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import combinations
from typing import Any

from madad.domain.events import Operation, Source
from madad.domain.messages import Message
from madad.domain.notes import Note
from madad.domain.schema import AGOROT, SHEKEL, Field, Kind, Type
from madad.domain.times import NEVER, Micros, shown

Row = dict[str, Any]
"""A row of an event, with `known_at` in microseconds. An incoming one also has `natural` and `source`."""
Key = tuple[Any, ...]
Statement = dict[Key, Row]
"""What a source says of one fact at one time: a row, or the rows of a whole list."""


def key_of(row: Row, columns: Sequence[str]) -> Key:
    return tuple(row[column] for column in columns)


@dataclass
class Reviser:
    """Settles the incoming rows of one kind that meet a held fact, or each other."""

    kind: Kind
    sources: Sequence[Source]
    now: Micros
    has_reason: bool
    accepted: dict[Operation, list[Row]] = field(default_factory=lambda: defaultdict(list))
    faults: list[str | Message] = field(default_factory=list)
    warnings: list[Note] = field(default_factory=list)
    twice: list[str] = field(default_factory=list)
    """The places of the rows that one source gives twice."""

    def settle(self, held: Iterable[Row], incoming: Iterable[Row]) -> None:
        unit = self.kind.whole_list or self.kind.key
        histories: dict[Key, list[Row]] = defaultdict(list)
        for row in held:
            histories[key_of(row, unit)].append(row)
        said: dict[Key, dict[Micros, dict[int, list[Statement]]]] = defaultdict(lambda: defaultdict(dict))
        for row in incoming:
            when = -NEVER if row["known_at"] is None else row["known_at"]
            self._add(said[key_of(row, unit)][when].setdefault(row["source"], []), row)
        for fact, by_time in said.items():
            for _, by_source in sorted(by_time.items()):
                self._settle_together(histories[fact], [each for of_one in by_source.values() for each in of_one])

    def _add(self, statements: list[Statement], row: Row) -> None:
        """To what one source says of the row's fact, or of its list, at one time."""
        key = key_of(row, self.kind.key)
        for other in (each[key] for each in statements if key in each):
            differing = [f for f in self.kind.values if self._value(other, f) != self._value(row, f)]
            if not differing:
                self.twice.append(self._where(row))
                return
            if self.kind.accumulates and not self.kind.whole_list:
                differing = self._contradictions(other, row)
            if differing:
                self.faults.append(
                    f"{self._where(row)}: {self._change(other, row, differing[0])} on line {other['line']}. "
                    "Keep one of the two rows."
                )
                return
        if self.kind.whole_list and statements:
            statements[0][key] = row
        else:
            statements.append({key: row})

    def _settle_together(self, history: list[Row], statements: list[Statement]) -> None:
        """Statements of one import on the same fact for the same time. Their order must decide nothing."""
        for earlier, later in combinations(statements, 2):
            if changes := self._changes(earlier, later):
                rival = self.sources[_first(earlier)["source"]].name
                self.faults.append(f"{changes[0]} in {rival}. Import one of the two.")
                return
        if history and len(statements) > 1:
            # Detail that follows a correction is dated with it, so the corrections go last.
            held = self._held_when_stated(history, statements[0])
            statements = sorted(statements, key=lambda rows: bool(self._changes(held, rows)))
        for rows in statements:
            self._settle(history, rows)
        if self.kind.check and self.kind.accumulates:
            self._check_merged(history, statements[-1])

    def _settle(self, history: list[Row], rows: Statement) -> None:
        first = _first(rows)
        stated = first["known_at"]
        times = [row["known_at"] for row in history]
        if not times:
            self._accept(history, Operation.RECORDED, rows.values(), first["natural"] if stated is None else stated)
            return
        state = self._held_when_stated(history, rows)
        changes = self._changes(state, rows)
        if changes and self.has_reason:
            self._correct(history, state, rows)
        elif changes:
            template = "{change} on record. To record a correction, give {@reason}."
            self.faults.append(Message(template, change=changes[0]))
        elif stated is not None and stated < min(times) and not self._is_stamped(first):
            # That it was known sooner is news: a review in between sees it.
            self._accept(history, Operation.RECORDED, rows.values(), stated)
        else:
            detail = [row for key, row in rows.items() if self._adds_detail(state[key], row)]
            # More detail repeats the held values, so it must not be dated before they were known.
            known = max(first["natural"], *times) if stated is None else max(stated, min(times))
            self._accept(history, Operation.RECORDED, detail, known)

    def _correct(self, history: list[Row], state: Statement, rows: Statement) -> None:
        first, times = _first(rows), [row["known_at"] for row in history]
        known = max(self.now, *times) if first["known_at"] is None else first["known_at"]
        source = {"source": first["source"]}
        dropped = [withdrawal(self.kind, state[key]) | source for key in state if key not in rows]
        if known >= max(times):
            changed = [row for key, row in rows.items() if key not in state or self._is_news(state[key], row)]
            self._accept(history, Operation.CORRECTED, changed + dropped, known)
            return
        template = (
            "{place}: this correction is dated before a statement known at {known_at}, which therefore still stands. "
            "To replace that one, give a later known-at."
        )
        self.warnings.append(
            Note("correction_superseded", template, place=self._where(first), known_at=shown(max(times)))
        )
        next_known = min(time for time in times if time > known)
        next_list = self._state(history, next_known)
        self._accept(history, Operation.CORRECTED, [*rows.values(), *dropped], known)
        if self.kind.whole_list:
            restored = [row | source | {"line": None} for row in self._restoring(history, next_list, next_known)]
            self._accept(history, Operation.CORRECTED, restored, next_known)

    def _restoring(self, history: list[Row], wanted: Statement, at: Micros) -> list[Row]:
        """The rows that make the list at a time what it was before an earlier list was slipped in.

        A list is stored as its difference from the one before, so the earlier list would otherwise show through.
        """
        mixed = self._state(history, at)
        stated_then = {key_of(row, self.kind.key) for row in history if row["known_at"] == at}
        rows = [withdrawal(self.kind, row) for key, row in mixed.items() if key not in wanted]
        for key, row in wanted.items():
            if key not in stated_then and (key not in mixed or self._is_news(mixed[key], row)):
                rows.append(row)
        return rows

    def _check_merged(self, history: list[Row], rows: Statement) -> None:
        """Each row passed its kind's check alone. It must also pass with the cells that it leaves to other rows."""
        assert self.kind.check
        for key, merged in self._held_when_stated(history, rows).items():
            if key not in rows:
                continue
            for column, problem in self.kind.check(merged):
                self.faults.append(
                    f"{self._where(rows[key])}: with what else is stated of {self._fact(merged)}, "
                    f"{column} {problem}. Give {column} in this row too."
                )

    def _held_when_stated(self, history: list[Row], rows: Statement) -> Statement:
        """What the rows are compared with: the latest if they give no time, and the first if they precede it."""
        stated, times = _first(rows)["known_at"], [row["known_at"] for row in history]
        return self._state(history, max(times) if stated is None else max(stated, min(times)))

    def _is_stamped(self, row: Row) -> bool:
        return any(row[f.name] is not None for f in self.kind.values if f.is_stamp)

    def _accept(self, history: list[Row], operation: Operation, rows: Iterable[Row], known: Micros) -> None:
        dated = [row | {"known_at": known} for row in rows]
        history += dated
        self.accepted[operation] += dated

    def _state(self, history: list[Row], at: Micros) -> Statement:
        """What stood at a time. In a kind that accumulates, an empty cell keeps the value stated before it."""
        state: Statement = {}
        for row in sorted((r for r in history if r["known_at"] <= at), key=lambda r: int(r["known_at"])):
            key = key_of(row, self.kind.key)
            before = state.pop(key, None)
            if row["withdrawn"]:
                continue
            state[key] = row
            if before and self.kind.accumulates and _unit(before) == _unit(row):
                filled = {name: value for name, value in _agorot(self.kind, row).items() if value is not None}
                state[key] = _agorot(self.kind, before) | filled
        return state

    def _changes(self, state: Statement, rows: Statement) -> list[str]:
        changes = []
        for key, row in rows.items():
            if key not in state:
                how = "is not in the list" if state else "is retracted"
                changes.append(f"{self._where(row)}: {self._fact(row)} {how}")
            elif differing := self._contradictions(state[key], row):
                changes.append(f"{self._where(row)}: {self._change(state[key], row, differing[0])}")
        source = self.sources[_first(rows)["source"]].name
        dropped = (row for key, row in state.items() if key not in rows)
        return changes + [f"{source}: {self._fact(row)} is left out, but is in the list" for row in dropped]

    def _contradictions(self, held: Row, row: Row) -> list[Field]:
        pairs = ((f, self._value(held, f), self._value(row, f)) for f in self.kind.values if not f.is_stamp)
        return [f for f, old, new in pairs if old != new and not (self.kind.accumulates and None in (old, new))]

    def _adds_detail(self, held: Row, row: Row) -> bool:
        return any(held[f.name] is None and row[f.name] is not None for f in self.kind.values if not f.is_stamp)

    def _is_news(self, held: Row, row: Row) -> bool:
        return bool(self._contradictions(held, row)) or self._adds_detail(held, row)

    def _value(self, row: Row, field: Field) -> object:
        value = row[field.name]
        if value is None or not field.is_number:
            return _unit(row) if field.name == "unit" else value
        return Decimal(value).scaleb(2 if field.type is Type.MONEY and row["unit"] == SHEKEL else 0)

    def _where(self, row: Row) -> str:
        return f"{self.sources[row['source']].name} line {row['line']}"

    def _fact(self, row: Row) -> str:
        return " ".join(str(value) for value in key_of(row, self.kind.key) if value is not None)

    def _change(self, held: Row, row: Row, field: Field) -> str:
        def written(of: Row) -> str:
            unit = f" {of['unit']}" if field.type is Type.MONEY else ""
            return "empty" if of[field.name] is None else f"{of[field.name]}{unit}"

        return f"{field.name} of {self._fact(row)} is {written(row)}, but it is {written(held)}"


def withdrawal(kind: Kind, row: Row) -> Row:
    """A row that says: this fact is no longer stated."""
    return dict.fromkeys(kind.schema.names) | {column: row[column] for column in kind.key} | {"withdrawn": True}


def _first(rows: Statement) -> Row:
    return next(iter(rows.values()))


def _unit(row: Row) -> object:
    return AGOROT if row.get("unit") == SHEKEL else row.get("unit")


def _agorot(kind: Kind, row: Row) -> Row:
    if row.get("unit") != SHEKEL:
        return row
    money = (f.name for f in kind.fields if f.type is Type.MONEY and row[f.name] is not None)
    return row | {name: f"{Decimal(row[name]).scaleb(2):f}" for name in money} | {"unit": AGOROT}
