"""The ledger as it stood at a position and as it was known at a time."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pyarrow as pa

from madad.domain.events import Event, Target
from madad.domain.kinds import KINDS
from madad.domain.schema import Kind
from madad.domain.times import NEVER, Micros
from madad.ledger import codec, columns
from madad.ledger.cache import EVENTS_WORTH_CACHING, Cache
from madad.ledger.statements import Statements, addressed, no_rows
from madad.ledger.store import Head, Store


class Log:
    """The events under one head, read once and shared by every view of them."""

    def __init__(
        self,
        store: Store,
        head: Head,
        *,
        cached: bool = False,
        pending: Sequence[Event] = (),
        days: dict[Kind, tuple[date, date]] | None = None,
        only_those_days: bool = False,
    ) -> None:
        """`pending` events are seen as if appended. For a kind in `days`, other days may be left out, or must be."""
        self.store = store
        self.head = head
        self._cache = Cache(store) if cached and head.size else None
        self._pending = pending
        self._days, self._only_those_days = days or {}, only_those_days
        self._rows: dict[str, pa.Table] = {}
        self._headers: dict[int, codec.Header] = {}
        self.is_supposed = False

    def supposing(self, events: Sequence[Event], without: Sequence[Target]) -> "Log":
        """With more events, and without some."""
        return _Supposed(self, events, without)

    def detached(self) -> "Log":
        """A copy that holds every row itself, and can be sent to a machine that cannot reach the store."""
        other = Log(Store(os.devnull), self.head)
        other._rows = {name: self.rows(kind).combine_chunks() for name, kind in KINDS.items()}
        headers = [*(each.header() for each in self.store.read(self.head)), *map(codec.header_for, self._pending)]
        other._headers = {header.position: header for header in headers}
        return other

    def rows(self, kind: Kind) -> pa.Table:
        if kind.name not in self._rows:
            pending = [addressed(event) for event in self._pending if event.kind is kind]
            stored = self._stored_rows(kind)
            self._rows[kind.name] = pa.concat_tables([stored, *pending]) if pending else stored
        return self._rows[kind.name]

    def headers(self, positions: Iterable[int]) -> dict[int, codec.Header]:
        wanted = set(positions)
        self._headers |= {each.position: codec.header_for(each) for each in self._pending if each.position in wanted}
        if unread := wanted - self._headers.keys():
            read = (stored.header() for stored in self.store.read(self.head, positions=unread))
            self._headers.update((header.position, header) for header in read)
        return {position: self._headers[position] for position in wanted}

    def _stored_rows(self, kind: Kind) -> pa.Table:
        cache = None if kind in self._days else self._cache
        rows, covered = cache.load(kind.name, no_rows(kind).schema, self.head) if cache else (no_rows(kind), 0)
        if covered > self.head.size:
            return rows.filter(pa.array(rows["position"].to_numpy() <= self.head.size))
        stored = self.store.read(self.head, kind=kind, after=covered, days=self._days.get(kind))
        later = [addressed(each.event()) for each in stored]
        if self._only_those_days and kind in self._days:
            later = [_within(each, kind, *self._days[kind]) for each in later]
        rows = pa.concat_tables([rows, *later])
        if len(later) >= EVENTS_WORTH_CACHING:
            rows = rows.combine_chunks()
            if cache:
                cache.save(kind.name, self.head, rows)
        return rows


def _within(rows: pa.Table, kind: Kind, first: date, last: date) -> pa.Table:
    days = columns.days(rows[kind.dated_by])
    return rows.filter(pa.array((days >= np.datetime64(first)) & (days <= np.datetime64(last))))


class _Supposed(Log):
    def __init__(self, real: Log, events: Sequence[Event], without: Sequence[Target]) -> None:
        super().__init__(real.store, real.head, pending=events)
        self._real, self._without, self.is_supposed = real, without, True

    def _stored_rows(self, kind: Kind) -> pa.Table:
        rows = self._real.rows(kind)
        for target in self._without:
            is_left_out = rows["position"].to_numpy() == target.position
            if target.rows:
                is_left_out &= np.isin(rows["row"].to_numpy(), target.rows)
            rows = rows.filter(pa.array(~is_left_out)) if is_left_out.any() else rows
        return rows


@dataclass(frozen=True)
class Knowledge:
    """A state of knowledge: what was appended by a position and known by a time."""

    position: int
    known_at: Micros | None = None


@dataclass(frozen=True)
class Citation:
    """Where a statement came from."""

    position: int
    row: int
    source: str
    line: int | None

    def __str__(self) -> str:
        line = f" line {self.line}" if self.line else ""
        return f"event {self.position} row {self.row} ({self.source}{line})"


@dataclass(frozen=True)
class View:
    log: Log
    known_at: Micros | None = None
    earlier: Knowledge | None = None
    """Where set, only this earlier knowledge is seen, and of the rest only the events in `learned`."""
    learned: Sequence[int] = ()
    _resolved: dict[str, Statements] = field(default_factory=dict, init=False, repr=False)

    def statements(self, kind: Kind) -> Statements:
        if kind.name not in self._resolved:
            self._resolved[kind.name] = Statements.resolve(kind, self._visible(self.log.rows(kind)))
        return self._resolved[kind.name]

    def current(self, kind: Kind) -> Statements:
        return self.statements(kind).current

    def share(self, other: "View", kinds: Iterable[Kind]) -> None:
        """Take over the statements of kinds that the other view sees alike."""
        self._resolved.update({kind.name: other.statements(kind) for kind in kinds})

    def rewound(self, earlier: Knowledge, learned: Sequence[int] = ()) -> "View":
        return replace(self, earlier=earlier, learned=learned)

    def cite(self, statements: Statements, at: Iterable[int]) -> list[Citation]:
        rows = statements.table.select(["position", "row", "line"]).take(np.fromiter(at, np.int64)).to_pylist()
        headers = self.log.headers(row["position"] for row in rows)
        return [Citation(r["position"], r["row"], headers[r["position"]].source.name, r["line"]) for r in rows]

    def _visible(self, rows: pa.Table) -> pa.Table:
        if self.known_at is None and self.earlier is None:
            return rows
        known = columns.moments(rows["known_at"])
        visible = known <= (NEVER if self.known_at is None else self.known_at)
        if self.earlier:
            position = rows["position"].to_numpy()
            then = NEVER if self.earlier.known_at is None else self.earlier.known_at
            visible &= ((position <= self.earlier.position) & (known <= then)) | np.isin(position, self.learned)
        return rows.filter(pa.array(visible))
