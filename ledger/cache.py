"""Tables derived from the events, each kept in one file with the head that it is of. Safe to delete at any time."""

import os
import tempfile
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

import pyarrow as pa

from madad.domain.version import ENGINE_VERSION
from madad.ledger.store import Head, Store

EVENTS_WORTH_CACHING = 32
_DIGEST_SIZE = sha256().digest_size
_SUFFIX = ".arrow"


class Cache:
    """A file that is corrupt, stale or cannot be written is passed over: the events still give the answer."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def entries(self, head: Head) -> list[str]:
        with suppress(OSError):
            return sorted(each.stem for each in folder.glob(f"*{_SUFFIX}")) if (folder := self.folder(head)) else []
        return []

    def load(self, entry: str, schema: pa.Schema, head: Head) -> tuple[pa.Table, int]:
        """The table as of some position of this very ledger, and that position: 0 if there is none."""
        with suppress(OSError, pa.ArrowException, KeyError, TypeError, ValueError, MemoryError):
            content = (folder / f"{entry}{_SUFFIX}").read_bytes() if (folder := self.folder(head)) else b""
            body = pa.py_buffer(content).slice(min(_DIGEST_SIZE, len(content)))
            if sha256(body).digest() == content[:_DIGEST_SIZE]:
                rows = pa.ipc.open_stream(body).read_all()
                size = int(rows.schema.metadata[b"size"])
                covered = head if size == head.size else self._store.head(min(max(size, 0), self._store.head().size))
                if rows.schema.metadata == _key(covered) and rows.schema.equals(schema):
                    return rows.replace_schema_metadata(), size
        return schema.empty_table(), 0

    def save(self, entry: str, head: Head, rows: pa.Table) -> None:
        if (folder := self.folder(head)) is None:
            return
        rows = rows.combine_chunks().replace_schema_metadata(_key(head))
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, rows.schema, options=pa.ipc.IpcWriteOptions(compression="lz4")) as stream:
            stream.write_table(rows)
        body = sink.getvalue()
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=folder) as scratch:
                draft = Path(scratch, "draft")
                with draft.open("wb") as out:
                    out.writelines([sha256(body).digest(), body])
                draft.replace(folder / f"{entry}{_SUFFIX}")

    def folder(self, head: Head) -> Path | None:
        """None for a ledger in memory."""
        database, chosen = self._store.database, os.environ.get("MADAD_CACHE")
        if database.is_sqlite and not database.path:
            return None
        if database.path and not chosen:
            return database.path.with_name(database.path.name + ".cache")
        return Path(chosen or "~/.cache/madad").expanduser() / str(head.ledger)


def _key(head: Head) -> dict[bytes, bytes]:
    return {b"size": b"%d" % head.size, b"root": head.root.hex().encode(), b"engine": ENGINE_VERSION.encode()}
