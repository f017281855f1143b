"""The bundle's file: a ZIP of a question, its answer, the events behind it and their proofs.

It is read in memory and nothing in it is ever run or written out, so a member's name is only a key.
"""

import io
import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, TypeVar
from uuid import UUID

import msgspec

from madad.domain.errors import InputError
from madad.domain.parquet_size import decoded_size
from madad.ledger import codec, proofs
from madad.ledger.checkpoint import Checkpoint, origin
from madad.ledger.store import Head, Stored, is_whole
from madad.ledger.verify import Finding

FORMAT = 1
FILE_BYTES = 2**30
UNPACKED_BYTES = 2**30
MANIFEST_BYTES = 2**26
DIRECTORY_BYTES = 2**17
ROWS = 50_000_000
DECODED_BYTES = 2**32
_MANIFEST, _CHECKPOINT, _EVENTS = "manifest.json", "checkpoint.txt", "events"
_SOME_DATE = (1980, 1, 1, 0, 0, 0)
_Member = TypeVar("_Member")


class Entry(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """An event, as the next `size` bytes of the member `events`."""

    position: int
    topic: str
    size: int
    proof: list[bytes]


class Manifest(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    format: int
    engine: Annotated[str, msgspec.Meta(pattern=r"\A[0-9][\w.+-]{0,30}\Z")]
    ledger: UUID
    question: str
    arguments: dict[str, Any]
    events: list[Entry]


class _Format(msgspec.Struct):
    format: int


@dataclass(frozen=True)
class Bundle:
    manifest: Manifest
    checkpoint: Checkpoint
    events: dict[int, Stored]
    files: Mapping[str, bytes]
    """The answer, the rulebooks, and any file that the question is about."""

    @property
    def head(self) -> Head:
        return Head(self.manifest.ledger, self.checkpoint.size, self.checkpoint.root)

    @property
    def is_whole(self) -> bool:
        return len(self.events) == self.checkpoint.size

    def leaves(self) -> dict[int, bytes]:
        return {at: codec.leaf(self.manifest.ledger, at, each.topic, each.state) for at, each in self.events.items()}

    def check_proofs(self) -> Iterator[Finding]:
        point, leaves = self.checkpoint, self.leaves()
        if point.origin != origin(self.manifest.ledger):
            yield Finding(0, "replaced", f"The checkpoint is of {point.origin}, and the events are of another ledger.")
        for entry in self.manifest.events:
            if not proofs.is_included(leaves[entry.position], entry.position - 1, point.size, entry.proof, point.root):
                yield Finding(entry.position, "unproven", "The event is not the one that the checkpoint covers.")

    def require_modest(self) -> None:
        """The proofs may be under a stranger's checkpoint, so what the events unpack to is measured first."""
        rows = size = 0
        for stored in self.events.values():
            more_rows, more_size = decoded_size(codec.body(stored.state), DECODED_BYTES - size)
            rows, size = rows + more_rows, size + more_size
            _require(rows, ROWS, "rows")
            _require(size, DECODED_BYTES, "bytes of rows")

    def packed(self) -> bytes:
        members = {
            _MANIFEST: msgspec.json.encode(self.manifest),
            _CHECKPOINT: str(self.checkpoint).encode(),
            _EVENTS: b"".join(self.events[entry.position].state for entry in self.manifest.events),
            **self.files,
        }
        _require_sizes({name: len(content) for name, content in members.items()})
        out = io.BytesIO()
        with zipfile.ZipFile(out, "w") as archive:
            for name, content in members.items():
                method = zipfile.ZIP_STORED if name == _EVENTS else zipfile.ZIP_DEFLATED
                archive.writestr(zipfile.ZipInfo(name, _SOME_DATE), content, method)
        return out.getvalue()


def read(path: Path) -> Bundle:
    try:
        if not path.is_file():
            raise InputError(f"{path} is not a file.")
        _require(path.stat().st_size, FILE_BYTES, "bytes")
        members = _members(path)
        if (format := msgspec.json.decode(members[_MANIFEST], type=_Format).format) != FORMAT:
            raise InputError(f"{path.name} has bundle format {format}, and this Madad reads {FORMAT}. Upgrade Madad.")
        manifest = decoded(members.pop(_MANIFEST), Manifest)
        checkpoint = Checkpoint.parse(members.pop(_CHECKPOINT).decode())
        return Bundle(manifest, checkpoint, _events(manifest, members.pop(_EVENTS)), members)
    except PermissionError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except KeyError as error:
        raise InputError(f"{path.name} is not a bundle: it lacks {error}.") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError, OverflowError) as error:
        raise InputError(f"{path.name} is not a bundle, or is damaged: {error}.") from None


def decoded(content: bytes, shape: type[_Member]) -> _Member:
    """JSON in which no name is given twice: a person would read the first value, and the check the last."""

    def require_distinct(pairs: list[tuple[str, Any]]) -> None:
        if len(dict(pairs)) < len(pairs):
            raise ValueError("its JSON gives a name twice")

    member = msgspec.json.decode(content, type=shape)
    json.loads(content, object_pairs_hook=require_distinct)
    return member


class _Archive(io.BufferedReader):
    """zipfile reads the whole directory in one call and builds an object for each member, before it can be asked."""

    is_listed = False

    def read(self, size: int | None = -1) -> bytes:
        _require(0 if self.is_listed else size or 0, DIRECTORY_BYTES, "bytes of file names")
        return super().read(size)


def _members(path: Path) -> dict[str, bytes]:
    with _Archive(io.FileIO(path)) as file, zipfile.ZipFile(file) as archive:
        listed, file.is_listed = archive.infolist(), True
        sizes = {each.filename: each.file_size for each in listed}
        if len(sizes) < len(listed):
            raise ValueError("two members have one name")
        if any(each.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for each in listed):
            raise ValueError("a member is neither stored nor deflated")
        _require_sizes(sizes)
        # A read of the stated size stops there, whatever the member would really unpack to.
        return {each.filename: archive.open(each).read(each.file_size + 1) for each in listed}


def _events(manifest: Manifest, content: bytes) -> dict[int, Stored]:
    events, start = {}, 0
    for entry in manifest.events:
        stored = Stored(entry.topic, content[start : start + entry.size])
        is_sound = 0 < entry.position < 2**31 and len(stored.state) == entry.size and is_whole(entry.topic, b"")
        if not is_sound or entry.position in events:
            raise ValueError(f"the entry of event {entry.position} is wrong")
        events[entry.position], start = stored, start + entry.size
    return dict(sorted(events.items()))


def _require_sizes(sizes: Mapping[str, int]) -> None:
    _require(sum(sizes.values()), UNPACKED_BYTES, "bytes unpacked")
    _require(sizes.get(_MANIFEST, 0), MANIFEST_BYTES, "bytes of manifest")


def _require(found: int, limit: int, what: str) -> None:
    if found > limit:
        raise InputError(
            f"The bundle has more than {limit:,} {what}, which is the limit. Hand over a copy of the ledger instead."
        )
