"""Finding events that were edited, removed, inserted or reordered."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from uuid import UUID

import msgspec
import sqlalchemy as sql

from madad.ledger import codec, merkle
from madad.ledger.database import EVENTS, SEALS
from madad.ledger.store import Head, Store, catalogue_entry, is_whole


@dataclass(frozen=True, order=True)
class Finding:
    position: int
    finding: str
    detail: str


def verify(store: Store) -> tuple[Head, list[bytes], list[Finding]]:
    """The head and the leaves that the stored hashes give, and every way in which the events disagree with them."""
    if store.database.is_absent:
        raise store.absent()
    with store.database.reading() as connection:
        ledger = store.identity(connection)
        if ledger is None:
            raise store.absent()
        # One view for both tables, so that a writer at work is not mistaken for tampering.
        snapshot = "BEGIN" if store.database.is_sqlite else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"
        connection.rollback()
        connection.exec_driver_sql(snapshot)
        seals = {seal.position: seal for seal in connection.execute(sql.select(SEALS))}
        findings = list(_check_events(store, connection, ledger, seals))
    frontier = merkle.Frontier()
    if not findings:
        for position, seal in sorted(seals.items()):
            if frontier.append(seal.leaf) != seal.peak:
                findings.append(Finding(position, "edited", "The tree's hash here does not follow from its leaves."))
                break
    leaves = [] if findings else [seals[position].leaf for position in sorted(seals)]
    return Head(ledger, len(seals), frontier.root), leaves, sorted(findings)


def _check_events(
    store: Store, connection: sql.Connection, ledger: UUID, seals: dict[int, sql.Row[Any]]
) -> Iterator[Finding]:
    is_ours = store.database.holds_events_of(ledger).label("is_ours")
    query = sql.select(EVENTS.c.originator_version, is_ours, EVENTS.c.topic, EVENTS.c.state).order_by(EVENTS.c.id)
    seen, latest = set(), 0
    for position, ours, topic, state in connection.execute(query.execution_options(yield_per=64)):
        seen.add(position)
        if position not in seals:
            at = position if isinstance(position, int) else latest + 1
            yield Finding(at, "inserted", "The event has no hash in the tree.")
            continue
        seal = seals[position]
        if not (ours and is_whole(topic, state)):
            yield Finding(position, "edited", "The event's record was overwritten.")
        elif codec.leaf(ledger, position, topic, state) != seal.leaf:
            yield _altered(position, state)
        elif any(getattr(seal, k) != v for k, v in catalogue_entry(topic, codec.read_header(state)).items()):
            yield Finding(position, "edited", "The event is catalogued under another kind or other dates.")
        elif position < latest:
            yield Finding(position, "reordered", f"The event is stored after event {latest}.")
        else:
            latest = position
    previous = 0
    for position in [*sorted(seen & seals.keys()), max(seals, default=0) + 1]:
        if position > previous + 1:
            more = f", as is every one up to {position - 1}" if position > previous + 2 else ""
            yield Finding(previous + 1, "removed", f"The event is missing{more}.")
        previous = position


def _altered(position: int, state: bytes) -> Finding:
    try:
        written_at = codec.read_header(state).position
    except (msgspec.DecodeError, struct.error, UnicodeDecodeError):
        written_at = position
    if written_at != position:
        return Finding(position, "reordered", f"The event here was written at position {written_at}.")
    return Finding(position, "edited", "The stored bytes do not match their hash.")
