"""An event's stored bytes: the length of a JSON header, that header, and the rows as Parquet."""

import struct
from datetime import date
from uuid import UUID

import msgspec
import pyarrow as pa
import pyarrow.parquet as pq

from madad.domain.errors import LedgerError
from madad.domain.events import Event, Operation, Source, Target
from madad.domain.kinds import KINDS
from madad.domain.schema import Kind
from madad.domain.times import Micros
from madad.ledger import columns, merkle

_LENGTH = struct.Struct(">I")


class Header(msgspec.Struct, frozen=True, omit_defaults=True):
    position: int
    recorded_at: Micros
    actor: str
    source: Source
    rows: int
    first_day: date
    last_day: date
    known_from: Micros
    known_at: Micros
    """When the last of the rows became known."""
    reason: str | None = None
    retracts: Target | None = None


_DECODER = msgspec.json.Decoder(Header)


def header_for(event: Event) -> Header:
    days, known = columns.days(event.rows[event.kind.dated_by]), columns.moments(event.rows["known_at"])
    return Header(
        position=event.position,
        recorded_at=event.recorded_at,
        actor=event.actor,
        source=event.source,
        rows=len(event.rows),
        first_day=days.min().item(),
        last_day=days.max().item(),
        known_from=int(known.min()),
        known_at=int(known.max()),
        reason=event.reason,
        retracts=event.retracts,
    )


def encode(event: Event, header: Header) -> bytes:
    rows = event.rows.select([n for n in event.rows.column_names if event.rows[n].null_count < len(event.rows)])
    encodings = {field.name: "DELTA_LENGTH_BYTE_ARRAY" for field in event.kind.fields if field.is_number}
    encodings["line"] = "DELTA_BINARY_PACKED"
    out = pa.BufferOutputStream()
    pq.write_table(
        rows,
        out,
        compression="zstd",
        use_dictionary=[name for name in rows.column_names if name not in encodings],
        column_encoding={name: encodings[name] for name in rows.column_names if name in encodings},
        write_statistics=False,
        store_schema=False,
    )
    head = msgspec.json.encode(header)
    return b"".join([_LENGTH.pack(len(head)), head, out.getvalue()])


def _header_end(state: bytes) -> int:
    return _LENGTH.size + int(_LENGTH.unpack_from(state)[0])


def read_header(state: bytes) -> Header:
    return _DECODER.decode(state[_LENGTH.size : _header_end(state)])


def read_topic(topic: str) -> tuple[Kind, Operation]:
    name, operation, version = topic.split(".")
    if name not in KINDS or int(version.removeprefix("v")) > KINDS[name].version:
        raise LedgerError(f"The ledger holds a {topic} event, which is newer than this Madad. Upgrade Madad.")
    return KINDS[name], Operation(operation)


def decode(topic: str, state: bytes) -> Event:
    kind, operation = read_topic(topic)
    head = read_header(state)
    rows = kind.lift(pq.ParquetFile(pa.BufferReader(body(state))).read(use_threads=head.rows > 10_000))
    return Event(
        head.position,
        kind,
        operation,
        head.recorded_at,
        head.actor,
        head.reason,
        head.source,
        rows,
        head.retracts,
    )


def body(state: bytes) -> pa.Buffer:
    return pa.py_buffer(state).slice(_header_end(state))


def leaf(ledger: UUID, position: int, topic: str, state: bytes) -> bytes:
    """The hash of an event exactly as it is stored, bound to its ledger, its place and its name."""
    name = topic.encode()
    return merkle.leaf_hash(ledger.bytes, struct.pack(">QH", position, len(name)), name, state)
