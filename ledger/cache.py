"""A kind's rows gathered from many small events into one file. Safe to delete at any time."""

import os
import tempfile
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

import pyarrow as pa

from madad.domain.schema import Kind
from madad.domain.version import ENGINE_VERSION
from madad.ledger.statements import no_rows
from madad.ledger.store import Head, Store

EVENTS_WORTH_CACHING = 32
_DIGEST_SIZE = sha256().digest_size


class Cache:
    """A file that is corrupt, stale or cannot be written is passed over: the events still give the answer."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def load(self, kind: Kind, head: Head) -> tuple[pa.Table, int]:
        """The rows of the events up to some position of this very ledger, and that position."""
        with suppress(OSError, pa.ArrowException, KeyError, TypeError, ValueError):
            content = self._file(kind, head).read_bytes()
            body = pa.py_buffer(content).slice(min(_DIGEST_SIZE, len(content)))
            if sha256(body).digest() == content[:_DIGEST_SIZE]:
                rows = pa.ipc.open_stream(body).read_all()
                size = int(rows.schema.metadata[b"size"])
                covered = head if size == head.size else self._store.head(min(size, self._store.head().size))
                if rows.schema.metadata == _key(covered) and rows.schema.equals(no_rows(kind).schema):
                    return rows.replace_schema_metadata(), size
        return no_rows(kind), 0

    def save(self, kind: Kind, head: Head, rows: pa.Table) -> None:
        rows = rows.combine_chunks().replace_schema_metadata(_key(head))
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, rows.schema, options=pa.ipc.IpcWriteOptions(compression="lz4")) as stream:
            stream.write_table(rows)
        body, file = sink.getvalue(), self._file(kind, head)
        with suppress(OSError):
            file.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=file.parent) as scratch:
                draft = Path(scratch, file.name)
                with draft.open("wb") as out:
                    out.writelines([sha256(body).digest(), body])
                draft.replace(file)

    def _file(self, kind: Kind, head: Head) -> Path:
        path, chosen = self._store.database.path, os.environ.get("MADAD_CACHE")
        if path and not chosen:
            folder = path.with_name(path.name + ".cache")
        else:
            folder = Path(chosen or "~/.cache/madad").expanduser() / str(head.ledger)
        return folder / f"{kind.name}.arrow"


def _key(head: Head) -> dict[bytes, bytes]:
    return {b"size": b"%d" % head.size, b"root": head.root.hex().encode(), b"engine": ENGINE_VERSION.encode()}
