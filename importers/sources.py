"""Finding the files of an import, and choosing the reader and the format for each."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from madad.domain.errors import InputError, refuse_import
from madad.domain.events import Batch, Source
from madad.domain.messages import Message
from madad.domain.notes import Note
from madad.importers import (
    data_hub,
    delimited,
    funds,
    level_history,
    limits,
    plain,
    rulebook,
    structured,
    tase_composition,
    tase_float,
    tase_history,
)
from madad.importers.cells import Options, Reading
from madad.importers.formats import Format
from madad.importers.table import Recognises, Table, UnknownFormatError

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class FileInHand:
    """A file that came in a bundle or from a browser, and is not on this machine's disk."""

    name: str
    content: bytes

    @classmethod
    def read(cls, path: Path) -> "FileInHand":
        return cls(_name_of(path), content_of(path))


Given: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | FileInHand"

FORMATS = (
    tase_composition.FORMAT,
    tase_history.SHARE_FORMAT,
    tase_history.INDEX_FORMAT,
    tase_float.FORMAT,
    *data_hub.FORMATS,
    *funds.FORMATS,
    level_history.FORMAT,
    plain.FORMAT,
)
_NOT_DATA = (".md", ".pdf", ".doc", ".docx", ".png", ".jpg", ".db", ".arrow", ".ini", ".py")
_JSON_START = re.compile(rb"\s*(\{|\[\s*[{\]])")
_TOML_SECTION = re.compile(rb"^\s*\[\[?[^\[\]{}\n,]+\]\]?\s*(#.*)?\n(\s*(#.*)?\n)*\s*[\w\"']+\s*=", re.MULTILINE)


@dataclass
class Imported:
    batches: list[Batch] = field(default_factory=list)
    warnings: list[Note] = field(default_factory=list)
    faults: list[str | Message] = field(default_factory=list)


def read(given: Sequence[Given], options: Options, progress: Callable[[str, int, int], None] | None = None) -> Imported:
    """Read everything, or raise one error that lists every fault."""
    result = Imported()
    items = [item for each in given for item in _expanded(each, result)]
    if not items and not result.faults:
        raise InputError("There is nothing to import. Name a file, or a folder that holds some.")
    for done, item in enumerate(items):
        if progress:
            progress("Reading", done, len(items))
        try:
            if isinstance(item, Path | FileInHand):
                _read_file(_in_hand(item), options, result)
            else:
                _read_frame(item, options, result)
        except UnknownFormatError as error:
            result.faults.append(Message.joined([error.message, plain.nearest_table(error.headers)]))
        except InputError as error:
            result.faults.append(error.message)
    if result.faults:
        raise refuse_import(result.faults)
    return result


def _expanded(given: Given, result: Imported) -> Iterator["Path | pd.DataFrame | FileInHand"]:
    if not isinstance(given, str | os.PathLike):
        if not hasattr(given, "columns") and not isinstance(given, FileInHand):
            raise InputError(f"A {type(given).__name__} cannot be imported. Give paths or DataFrames.")
        yield given
    elif (path := Path(given)).is_dir():
        for file in sorted(path.rglob("*")):
            is_hidden = any(part.startswith((".", "~$", "__MACOSX")) for part in file.relative_to(path).parts)
            if file.is_file() and not is_hidden:
                if file.suffix.lower() in _NOT_DATA:
                    template = "{file}: skipped, as no table is kept in such a file."
                    result.warnings.append(Note("file_skipped", template, file=file.name))
                else:
                    yield file
    else:
        yield path


def _format_of(header: Sequence[str]) -> Format | None:
    return next((each for each in FORMATS if each.recognises(header)), None)


def _recognises(header: Sequence[str]) -> bool:
    return _format_of(header) is not None


def content_of(path: Path) -> bytes:
    try:
        limits.require(path.name, path.stat().st_size, limits.FILE_BYTES, "bytes")
        with path.open("rb") as file:
            content = file.read() if path.is_file() else file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    limits.require(path.name, len(content), limits.FILE_BYTES, "bytes")
    return content


def _in_hand(given: str | os.PathLike[str] | FileInHand) -> FileInHand:
    file = given if isinstance(given, FileInHand) else FileInHand.read(Path(given))
    if not file.content or file.content.isspace():
        raise InputError(f"{file.name} is empty.")
    return file


def _tables(name: str, content: bytes, recognises: Recognises) -> list[Table] | bytes:
    """A file's tables, or its text if it is TOML."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or password-protected workbook. Save it as plain xlsx.")
    if content.startswith(b"PK\x03\x04"):
        return list(structured.read_workbook(name, content, recognises))
    if content.startswith(b"PAR1"):
        return [structured.read_parquet(name, content, recognises)]
    text = delimited.as_utf8(name, content)
    if name.lower().endswith(".toml") or _TOML_SECTION.search(text[:4096]):
        return text
    read_table = structured.read_json if _JSON_START.match(text) else delimited.read
    table = read_table(name, text, recognises)
    if delimited.is_legacy(content) and "".join(table.header).isascii():
        template = "{file} is not UTF-8, so it is read as Windows-1255 (Hebrew)."
        table.warnings.append(Note("not_utf8", template, file=name))
    return [table]


def _name_of(path: Path) -> str:
    return os.fsencode(path.name).decode(errors="replace")


def one_table(given: Given, recognises: Recognises, from_toml: Callable[[str, bytes], Table]) -> Table:
    """The table in a file or a DataFrame that is to be read but not imported."""
    if not isinstance(given, str | os.PathLike | FileInHand):
        return structured.read_frame("DataFrame", given, recognises)
    file = _in_hand(given)
    name, found = file.name, _tables(file.name, file.content, recognises)
    if isinstance(found, list) and len(found) > 1:
        raise InputError(f"{name} has more than one such sheet. Keep one.")
    return from_toml(name, found) if isinstance(found, bytes) else found[0]


def _read_file(file: FileInHand, options: Options, result: Imported) -> None:
    name, content = file.name, file.content
    digest, found = sha256(content).hexdigest(), _tables(name, content, _recognises)
    if isinstance(found, bytes):
        result.batches.append(rulebook.read(name, digest, found))
    else:
        for table in found:
            _read_table(table, digest, options, result)


def _read_frame(frame: "pd.DataFrame", options: Options, result: Imported) -> None:
    table = structured.read_frame(str(frame.attrs.get("name", "DataFrame")), frame, _recognises)
    digest = sha256(",".join(table.header).encode())
    for column in table.columns:
        for buffer in column.combine_chunks().buffers()[1:]:
            digest.update(buffer or b"")
    _read_table(table, digest.hexdigest(), options, result)


def _read_table(table: Table, digest: str, options: Options, result: Imported) -> None:
    format = _format_of(table.header)
    assert format is not None, "the reader accepted this header"
    try:
        batches = format.read(Reading(table, Source(table.name, digest, format.name), options))
        result.batches += [batch for batch in batches if len(batch.rows)]
    finally:
        result.faults += [text for _, text in sorted(table.faults, key=lambda fault: fault[0])]
    result.warnings += table.warnings
    if not len(table):
        result.warnings.append(Note("no_rows", "{file} has a header and no rows.", file=table.name))
