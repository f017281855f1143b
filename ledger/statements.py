"""Everything that was said of one kind of fact, each statement with the time in which it stood."""

from collections.abc import Mapping
from functools import cache, cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from madad.domain.events import Event
from madad.domain.numbers import Days, Floats, Ints, Mask, Texts
from madad.domain.schema import Kind
from madad.domain.times import NEVER, Micros
from madad.ledger import columns


def addressed(event: Event) -> pa.Table:
    """An event's rows with their address: its position, and the row's number from 1."""
    count = len(event.rows)
    return event.rows.append_column("position", pa.array(np.full(count, event.position, np.int32))).append_column(
        "row", pa.array(np.arange(1, count + 1, dtype=np.int32))
    )


@cache
def no_rows(kind: Kind) -> pa.Table:
    return pa.schema([*kind.schema, ("position", pa.int32()), ("row", pa.int32())]).empty_table()


class Statements:
    """A statement stands from `known` until the next one on the same fact is known.

    Amounts in shekels are given in agorot.
    """

    def __init__(self, kind: Kind, table: pa.Table, until: Ints) -> None:
        self.kind = kind
        self.table = table
        self.until = until
        self._numbers: dict[str, Floats] = {}
        self._encodings: dict[str, tuple[Ints, pa.Array]] = {}

    @classmethod
    def resolve(cls, kind: Kind, rows: pa.Table) -> "Statements":
        """From addressed rows in the order of the log."""
        rows = columns.in_agorot(kind, rows)
        until = np.full(len(rows), NEVER, dtype=np.int64)
        if not len(rows):  # As most kinds are, in most ledgers.
            return cls(kind, rows, until)
        withdrawn = columns.flags(rows["withdrawn"])
        codes = columns.key_codes(rows, kind.key)
        revised = np.flatnonzero(columns.repeated(codes))
        if len(revised):
            known = columns.moments(rows["known_at"])
            order = revised[np.lexsort((known[revised], codes[revised]))]
            follows = codes[order[1:]] == codes[order[:-1]]
            until[order[:-1][follows]] = known[order[1:][follows]]
            if kind.accumulates:
                rows = _accumulated(kind, rows, order, follows & ~withdrawn[order[:-1]])
        statements = cls(kind, rows, until)
        return statements.where(~withdrawn) if withdrawn.any() else statements

    def __len__(self) -> int:
        return len(self.until)

    def where(self, mask: Mask) -> "Statements":
        return Statements(self.kind, self.table.filter(pa.array(mask)), self.until[mask])

    def about(self, column: str, value: object) -> "Statements":
        return self.where(columns.flags(pc.equal(self.table[column], value)))

    @cached_property
    def current(self) -> "Statements":
        """The statements that nothing has replaced."""
        standing = self.until == NEVER
        return self if standing.all() else self.where(standing)

    def standing(self, at: Micros | None, among: Ints | slice = slice(None)) -> Mask:
        """Which statements stood at a moment, or stand now."""
        return self.until[among] == NEVER if at is None else (self.known[among] <= at) & (at < self.until[among])

    def stood(self, statement: int, at: Micros | None) -> bool:
        return bool(
            self.until[statement] == NEVER if at is None else self.known[statement] <= at < self.until[statement]
        )

    @cached_property
    def known(self) -> Ints:
        return columns.moments(self.table["known_at"])

    @cached_property
    def dates(self) -> Days:
        """The day that each statement is about."""
        return self.days(self.kind.dated_by)

    def days(self, column: str) -> Days:
        return columns.days(self.table[column])

    def numbers(self, column: str) -> Floats:
        """NaN where the cell is empty."""
        if column not in self._numbers:
            self._numbers[column] = np.asarray(self.table[column].cast(pa.float64()).to_numpy(), dtype=np.float64)
        return self._numbers[column]

    def decimals(self, column: str) -> Ints:
        """The digits written after the point, the most of any row in the same event.

        Spreadsheets drop trailing zeros, so one cell alone would understate the precision.
        """
        text = self.table[column].fill_null("")
        point = pc.find_substring(text, ".").to_numpy()
        written = np.where(point < 0, 0, pc.binary_length(text).to_numpy() - point - 1)
        events, event = np.unique(self.table["position"].to_numpy(), return_inverse=True)
        most = np.zeros(len(events), dtype=np.int64)
        np.maximum.at(most, event, written)
        return most[event]

    def texts(self, column: str) -> Texts:
        """None where the cell is empty."""
        codes, values = self._encoded(column)
        return np.array(values.to_pylist(), dtype=np.object_)[codes]

    def distinct(self, column: str) -> list[Any]:
        return [value for value in self._encoded(column)[1].to_pylist() if value is not None]

    def numbered(self, column: str, numbers: Mapping[str, int]) -> Ints:
        """Each row's value looked up in a numbering, or -1."""
        codes, values = self._encoded(column)
        return np.array([numbers.get(value, -1) for value in values.to_pylist()], dtype=np.int64)[codes]

    def _encoded(self, column: str) -> tuple[Ints, pa.Array]:
        if column not in self._encodings:
            encoded = self.table[column].combine_chunks().dictionary_encode(null_encoding="encode")
            self._encodings[column] = encoded.indices.to_numpy(), encoded.dictionary
        return self._encodings[column]

    def records(self) -> list[dict[str, Any]]:
        """The rows as dictionaries, with numbers as floats."""
        own = self.table.select([field.name for field in self.kind.fields])
        for field in self.kind.fields:
            if field.is_number:
                own = columns.replace(own, field.name, own[field.name].cast(pa.float64()))
        return list(own.to_pylist())


def _accumulated(kind: Kind, rows: pa.Table, order: Ints, continues: Mask) -> pa.Table:
    """Fill each empty cell from the statement before, where that one is of the same fact and unit."""
    if "unit" in kind.by_name:
        unit = columns.encode(rows["unit"])[0][order]
        continues = continues & (unit[1:] == unit[:-1])
    starts = np.concatenate([[True], ~continues])
    for field in kind.values:
        column = rows[field.name]
        if 0 < column.null_count < len(rows):
            stated = columns.flags(column.is_valid())[order]
            source = np.arange(len(rows))
            source[order] = order[np.maximum.accumulate(np.where(stated | starts, np.arange(len(order)), 0))]
            rows = columns.replace(rows, field.name, column.take(source))
    return rows
