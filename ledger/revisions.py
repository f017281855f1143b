"""What a new statement is, given what was said of the same fact before: a repeat, more detail or a correction."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from madad.domain.events import Operation, Source
from madad.domain.schema import AGOROT, SHEKEL, Field, Kind, Type
from madad.domain.times import NEVER, Micros, shown

Row = dict[str, Any]
"""A row of an event, with `known_at` in microseconds. An incoming one also has `natural` and `source`."""
Key = tuple[Any, ...]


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
    faults: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    twice: list[str] = field(default_factory=list)

    def settle(self, held: Iterable[Row], incoming: Iterable[Row]) -> None:
        unit = self.kind.whole_list or self.kind.key
        histories: dict[Key, list[Row]] = defaultdict(list)
        for row in held:
            histories[key_of(row, unit)].append(row)
        said: dict[Key, dict[tuple[Micros, int], dict[Key, Row]]] = defaultdict(lambda: defaultdict(dict))
        for row in incoming:
            when = -NEVER if row["known_at"] is None else row["known_at"]
            self._add(said[key_of(row, unit)][when, row["source"]], row)
        for fact, statements in said.items():
            before: dict[Micros, Row] = {}
            for (when, _), rows in sorted(statements.items()):
                self._settle(histories[fact], rows, rival=before.get(when))
                before[when] = next(iter(rows.values()))

    def _add(self, statement: dict[Key, Row], row: Row) -> None:
        first = statement.setdefault(key_of(row, self.kind.key), row)
        if first is row:
            return
        differing = [f for f in self.kind.values if self._value(first, f) != self._value(row, f)]
        if differing:
            self.faults.append(
                f"{self._where(row)}: {self._change(first, row, differing[0])} on line {first['line']}. "
                "Keep one of the two rows."
            )
        else:
            self.twice.append(self._where(row))

    def _settle(self, history: list[Row], rows: dict[Key, Row], rival: Row | None) -> None:
        """`rival` is a row of another file in this import that states the same fact for the same time."""
        first = next(iter(rows.values()))
        stated = first["known_at"]
        times = [row["known_at"] for row in history]
        if not times:
            self._accept(history, Operation.RECORDED, rows.values(), first["natural"] if stated is None else stated)
            return
        state = self._state(history, max(times) if stated is None else max(stated, min(times)))
        changes = self._changes(state, rows)
        if not changes:
            detail = [row for key, row in rows.items() if self._adds_detail(state[key], row)]
            # More detail repeats the held values, so it must not be dated before they were known.
            known = max(first["natural"], *times) if stated is None else stated
            self._accept(history, Operation.RECORDED, detail, known)
        elif rival:
            self.faults.append(f"{changes[0]} in {self.sources[rival['source']].name}. Import one of the two.")
        elif not self.has_reason:
            self.faults.append(f"{changes[0]} on record. To record a correction, give --reason.")
        else:
            known = max(self.now, *times) if stated is None else stated
            if known < max(times):
                self.warnings.append(
                    f"{self._where(first)}: this correction is dated before a statement known at "
                    f"{shown(max(times))}, which therefore still stands. To replace that one, give a later known-at."
                )
            changed = [row for key, row in rows.items() if key not in state or self._is_news(state[key], row)]
            dropped = [
                withdrawal(self.kind, state[key]) | {"source": first["source"]} for key in state if key not in rows
            ]
            restated = changed if known >= max(times) else list(rows.values())
            self._accept(history, Operation.CORRECTED, restated + dropped, known)

    def _accept(self, history: list[Row], operation: Operation, rows: Iterable[Row], known: Micros) -> None:
        dated = [row | {"known_at": known} for row in rows]
        history += dated
        self.accepted[operation] += dated

    def _state(self, history: list[Row], at: Micros) -> dict[Key, Row]:
        state: dict[Key, Row] = {}
        for row in sorted((r for r in history if r["known_at"] <= at), key=lambda r: int(r["known_at"])):
            key = key_of(row, self.kind.key)
            before = state.pop(key, None)
            if row["withdrawn"]:
                continue
            state[key] = row
            if before and self.kind.accumulates and _unit(before) == _unit(row):
                state[key] = _agorot(self.kind, before) | {
                    name: value for name, value in _agorot(self.kind, row).items() if value is not None
                }
        return state

    def _changes(self, state: dict[Key, Row], rows: dict[Key, Row]) -> list[str]:
        changes = []
        for key, row in rows.items():
            if key not in state:
                how = "is not in the list" if state else "is retracted"
                changes.append(f"{self._where(row)}: {self._fact(row)} {how}")
            elif differing := self._contradictions(state[key], row):
                changes.append(f"{self._where(row)}: {self._change(state[key], row, differing[0])}")
        source = self.sources[next(iter(rows.values()))["source"]].name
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


def _unit(row: Row) -> object:
    return AGOROT if row.get("unit") == SHEKEL else row.get("unit")


def _agorot(kind: Kind, row: Row) -> Row:
    if row.get("unit") != SHEKEL:
        return row
    money = (f.name for f in kind.fields if f.type is Type.MONEY and row[f.name] is not None)
    return row | {name: f"{Decimal(row[name]).scaleb(2):f}" for name in money} | {"unit": AGOROT}
