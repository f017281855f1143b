"""The log itself: appending events, and reading them back checked against their hashes."""

import struct
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from numbers import Integral
from pathlib import Path
from typing import Any
from uuid import UUID, uuid4

import msgspec
import sqlalchemy as sql

from madad.domain.errors import InputError, LedgerError
from madad.domain.events import Event
from madad.domain.messages import Call, Message
from madad.domain.schema import Kind
from madad.ledger import codec, merkle
from madad.ledger.catalogue import Catalogue, Entry, recall, remember
from madad.ledger.database import EVENTS, META, SEALS, Database, create_tables, recorder_on

FORMAT_VERSION = 1
_ENCODING_THREADS = 4
_EVENTS_HASHED_AT_A_TIME = 64
_EVENTS_READ_AT_A_TIME = 500
Progress = Callable[[str, int, int], None]
"""Told the name of a step, how much of it is done, and how much there is."""


@dataclass(frozen=True)
class Head:
    """A ledger at one size. What is read under it never changes."""

    ledger: UUID | None
    size: int
    root: bytes


EMPTY = Head(None, 0, merkle.EMPTY_ROOT)


@dataclass(frozen=True)
class Stored:
    topic: str
    state: bytes

    @property
    def kind(self) -> Kind:
        return codec.read_topic(self.topic)[0]

    def header(self) -> codec.Header:
        return codec.read_header(self.state)

    def event(self) -> Event:
        return codec.decode(self.topic, self.state)


class Store:
    def __init__(self, location: str | Path) -> None:
        self.database = Database(location)

    def head(self, position: int | None = None) -> Head:
        """The ledger as it is now, or as it was at a position."""
        head = self.head_or_empty()
        if head.ledger is None:
            raise self.absent()
        if position is None or position == head.size:
            return head
        if not isinstance(position, Integral) or not 0 <= position <= head.size:
            raise InputError(f"There is no position {position}: the ledger ends at {head.size}.", parameter="position")
        position = int(position)  # SQLite would take NumPy's integer for a blob, and match nothing.
        return Head(head.ledger, position, self._catalogue(head).frontier(position).root)

    def head_or_empty(self) -> Head:
        if self.database.is_absent:
            return EMPTY
        with self.database.reading() as connection:
            return self._head(connection)

    def read(
        self,
        head: Head,
        *,
        kind: Kind | None = None,
        after: int = 0,
        days: tuple[date, date] | None = None,
        positions: Collection[int] | None = None,
    ) -> Iterator[Stored]:
        """Events in order. One that is missing or altered stops the read: it must not reach an answer."""
        if head.ledger is None:
            return
        entries = self._catalogue(head).select(after, head.size, kind.name if kind else None, days, positions)
        for start in range(0, len(entries), _EVENTS_READ_AT_A_TIME):
            wanted = entries[start : start + _EVENTS_READ_AT_A_TIME]
            query = sql.select(EVENTS.c.originator_version, EVENTS.c.topic, EVENTS.c.state).where(
                self.database.holds_events_of(head.ledger),
                EVENTS.c.originator_version.in_([each.position for each in wanted]),
            )
            with self.database.reading() as connection:
                found = {position: (topic, state) for position, topic, state in connection.execute(query)}
            for each in wanted:
                yield self._checked(head.ledger, each.position, each.leaf, *found.get(each.position, (None, None)))

    def catalogue(self, head: Head, after: int) -> list[tuple[str, date]]:
        """The kind and the first day of each later event."""
        return [(each.kind, each.first_day) for each in self._catalogue(head).entries[after : head.size]]

    def append(self, plan: Callable[[Head], Sequence[Event]], progress: Progress | None = None) -> Head:
        """Append what `plan` makes of the ledger as it stands: all of it, or nothing. Returns the new head.

        The plan is first made with no lock held, so a refused one neither blocks others nor creates a
        ledger. If another writer got in first, it is made again under the lock.
        """
        seen = self.head_or_empty()
        events = plan(seen)
        if not events:
            return seen
        with self.extending() as extension:
            if extension.head.root != seen.root:
                events = plan(extension.head if extension.head.size else EMPTY)
            extension.add(_encoded(events, progress))
        return extension.head

    @contextmanager
    def extending(self, ledger: UUID | None = None) -> Iterator["Extension"]:
        """The one way to write. If there is no ledger yet, one is created with this id or a new one."""
        with self.database.writing() as connection:
            head = self._head(connection)
            ledger = head.ledger or self._create(connection, ledger or uuid4())
            yield Extension(connection, ledger, self._catalogue(head, connection).frontier(head.size))

    def identity(self, connection: sql.Connection) -> UUID | None:
        """The ledger's id, once its format is known to be readable. None where there is no ledger yet."""
        tables = connection.dialect.get_table_names(connection)
        if META.name not in tables:
            if self.database.path and tables:
                raise self.database.not_a_ledger()
            return None
        meta: dict[str, Any] = dict(connection.execute(sql.select(META)).tuples().all())
        try:
            version, ledger = int(meta["format_version"]), UUID(meta["ledger_id"])
        except (KeyError, TypeError, ValueError):
            raise LedgerError(f"{self.database.name} has lost its format version or id. Restore a copy.") from None
        if version > FORMAT_VERSION:
            raise LedgerError(
                f"{self.database.name} has format {version}, and this Madad reads up to format "
                f"{FORMAT_VERSION}. Upgrade Madad."
            )
        return ledger

    def absent(self) -> LedgerError:
        template = "There is no ledger at {name}. Start one with `{own}` or `{demo}`, or name another with {@ledger}."
        return LedgerError(Message(template, name=self.database.name, own=Call("import_"), demo=Call("demo")))

    def _head(self, connection: sql.Connection) -> Head:
        ledger = self.identity(connection)
        if ledger is None:
            return EMPTY
        last_event = sql.select(sql.func.max(EVENTS.c.originator_version)).where(self.database.holds_events_of(ledger))
        sizes = connection.execute(
            sql.select(sql.func.count(), sql.func.max(SEALS.c.position), last_event.scalar_subquery())
        ).one()
        if len({size or 0 for size in sizes}) > 1:
            raise self.damaged("events are missing")
        head = Head(ledger, sizes[0], self._sealed_root(connection, sizes[0]))
        # No root is handed out before the events are known to give it.
        self._catalogue(head, connection)
        return head

    def _sealed_root(self, connection: sql.Connection, size: int) -> bytes:
        query = sql.select(SEALS.c.peak).where(SEALS.c.position.in_(merkle.peak_positions(size)))
        peaks = connection.scalars(query.order_by(SEALS.c.position)).all()
        if not all(isinstance(peak, bytes) for peak in peaks):
            raise self.damaged("a hash was overwritten")
        return merkle.Frontier(size, peaks).root

    def _catalogue(self, head: Head, connection: sql.Connection | None = None) -> Catalogue:
        """One that reaches the head and gives its root. Only events that this program has not yet hashed are read."""
        if head.ledger is None:
            return Catalogue()
        known = recall(head.ledger)
        if known.has_root(head.size, head.root):
            return known
        if connection is None:
            with self.database.reading() as opened:
                return self._catalogue(head, opened)
        if known.size > head.size or not known.has_root(known.size, self._sealed_root(connection, known.size)):
            known = Catalogue()
        catalogue = known.extended(self._hashed(connection, head.ledger, known.size, head.size))
        if not catalogue.has_root(head.size, head.root):
            raise self.damaged("its hashes do not follow from its events")
        remember(head.ledger, catalogue)
        return catalogue

    def _hashed(self, connection: sql.Connection, ledger: UUID, after: int, size: int) -> Iterator[Entry]:
        event_of_seal = self.database.holds_events_of(ledger) & (EVENTS.c.originator_version == SEALS.c.position)
        query = (
            sql.select(SEALS.c.leaf, EVENTS.c.topic, EVENTS.c.state)
            .select_from(SEALS.outerjoin(EVENTS, event_of_seal))
            .where(SEALS.c.position > after, SEALS.c.position <= size)
            .order_by(SEALS.c.position)
        )
        with connection.execute(query.execution_options(yield_per=_EVENTS_HASHED_AT_A_TIME)) as rows:
            for position, (leaf, topic, state) in enumerate(rows, after + 1):
                try:
                    header = self._checked(ledger, position, leaf, topic, state).header()
                except (msgspec.DecodeError, struct.error, UnicodeDecodeError):
                    raise self.damaged(f"event {position} cannot be read") from None
                yield Entry(position, leaf, topic.partition(".")[0], header.first_day, header.last_day)

    def _checked(self, ledger: UUID, position: int, leaf: bytes, topic: Any, state: Any) -> Stored:
        if not is_whole(topic, state) or codec.leaf(ledger, position, topic, state) != leaf:
            raise self.damaged(f"event {position} is missing or altered")
        return Stored(topic, state)

    def _create(self, connection: sql.Connection, ledger: UUID) -> UUID:
        create_tables(connection)
        meta = {"format_version": str(FORMAT_VERSION), "ledger_id": str(ledger)}
        connection.execute(META.insert(), [{"name": name, "value": value} for name, value in meta.items()])
        return ledger

    def damaged(self, how: str) -> LedgerError:
        template = "The ledger {name} is damaged: {how}. Run `{see}`."
        return LedgerError(Message(template, name=self.database.name, how=how, see=Call("verify")))


class Extension:
    """A transaction that adds to the end of the log."""

    def __init__(self, connection: sql.Connection, ledger: UUID, frontier: merkle.Frontier) -> None:
        self._connection, self._ledger, self._frontier = connection, ledger, frontier

    @property
    def head(self) -> Head:
        return Head(self._ledger, self._frontier.size, self._frontier.root)

    def add(self, events: Iterable[Stored]) -> None:
        from eventsourcing.persistence import StoredEvent
        from sqlalchemy.orm import Session

        records, seals = [], []
        for position, each in enumerate(events, self._frontier.size + 1):
            leaf, entry = codec.leaf(self._ledger, position, each.topic, each.state), each.header()
            assert entry.position == position, "the plan was made under this head"
            records.append(StoredEvent(self._ledger, position, each.topic, each.state))
            seals.append({"leaf": leaf, "peak": self._frontier.append(leaf), **catalogue_entry(each.topic, entry)})
        if records:
            # The session joins this transaction, so the recorder never opens one of its own.
            with Session(self._connection) as session:
                recorder_on(self._connection).insert_events(records, session=session)
            self._connection.execute(SEALS.insert(), seals)


def _encoded(events: Sequence[Event], progress: Progress | None) -> Iterator[Stored]:
    def stored(event: Event) -> Stored:
        return Stored(event.topic, codec.encode(event, codec.header_for(event)))

    with ThreadPoolExecutor(_ENCODING_THREADS) as pool:
        for done, each in enumerate(pool.map(stored, events), 1):
            yield each
            if progress:
                progress("Storing", done, len(events))


def is_whole(topic: object, state: object) -> bool:
    """SQLite lets an edit put any type in any column."""
    return isinstance(topic, str) and len(topic) < 2**10 and isinstance(state, bytes)


def catalogue_entry(topic: str, header: codec.Header) -> dict[str, int | str]:
    return {
        "position": header.position,
        "kind": topic.partition(".")[0],
        "first_day": str(header.first_day),
        "last_day": str(header.last_day),
    }
