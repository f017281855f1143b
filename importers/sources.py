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
from madad.importers import (
    data_hub,
    delimited,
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
from madad.importers.table import Table, UnknownFormatError

if TYPE_CHECKING:
    import pandas as pd

Given: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"

FORMATS = (
    tase_composition.FORMAT,
    tase_history.SHARE_FORMAT,
    tase_history.INDEX_FORMAT,
    tase_float.FORMAT,
    *data_hub.FORMATS,
    level_history.FORMAT,
    plain.FORMAT,
)
_NOT_DATA = (".md", ".pdf", ".doc", ".docx", ".png", ".jpg", ".db", ".arrow", ".ini", ".py")
_TOML_SECTION = re.compile(rb"^\s*\[[^\[\]{}\n,]+\]\s*(#.*)?\n(\s*(#.*)?\n)*\s*[\w\"']+\s*=", re.MULTILINE)


@dataclass
class Imported:
    batches: list[Batch] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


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
            if isinstance(item, Path):
                _read_file(item, options, result)
            else:
                _read_frame(item, options, result)
        except UnknownFormatError as error:
            result.faults.append(f"{error} {plain.nearest_table(error.headers)}")
        except InputError as error:
            result.faults.append(str(error))
    if result.faults:
        raise refuse_import(result.faults)
    return result


def _expanded(given: Given, result: Imported) -> Iterator["Path | pd.DataFrame"]:
    if not isinstance(given, str | os.PathLike):
        if not hasattr(given, "columns"):
            raise InputError(f"A {type(given).__name__} cannot be imported. Give paths or DataFrames.")
        yield given
    elif (path := Path(given)).is_dir():
        for file in sorted(path.rglob("*")):
            is_hidden = any(part.startswith((".", "~$", "__MACOSX")) for part in file.relative_to(path).parts)
            if file.is_file() and not is_hidden:
                if file.suffix.lower() in _NOT_DATA:
                    result.warnings.append(f"{file.name}: skipped, as no table is kept in such a file.")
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
    if not content or content.isspace():
        raise InputError(f"{path.name} is empty.")
    return content


def _read_file(path: Path, options: Options, result: Imported) -> None:
    name, content = os.fsencode(path.name).decode(errors="replace"), content_of(path)
    digest = sha256(content).hexdigest()
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or password-protected workbook. Save it as plain xlsx.")
    if content.startswith(b"PK\x03\x04"):
        tables = list(structured.read_workbook(name, content, _recognises))
    elif content.startswith(b"PAR1"):
        tables = [structured.read_parquet(name, content, _recognises)]
    else:
        text = delimited.as_utf8(name, content)
        if path.suffix.lower() == ".toml" or _TOML_SECTION.search(text[:4096]):
            result.batches.append(rulebook.read(name, digest, text))
            return
        reader = structured.read_json if re.match(rb"\s*(\{|\[\s*[{\]])", text) else delimited.read
        tables = [reader(name, text, _recognises)]
    for table in tables:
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
        result.warnings.append(f"{table.name} has a header and no rows.")
