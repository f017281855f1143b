"""Tables whose cells have types: workbooks, Parquet, JSON and DataFrames."""

import io
import json
import re
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from madad.domain.errors import InputError
from madad.domain.notes import Note
from madad.domain.parquet_size import decoded_size
from madad.importers import limits
from madad.importers.table import Recognises, Table, UnknownFormatError, column_name, find_header, from_rows

if TYPE_CHECKING:
    import pandas as pd

_COULD_BE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def cell_text(value: object) -> str:
    if value is None or value != value:
        return ""
    if isinstance(value, float):
        return number_text(str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(float(value)))
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    return str(value).encode(errors="replace").decode()


def number_text(text: str) -> str:
    """An exponent keeps 1.234, which the file held as a number, from being read as a thousand and more."""
    return text + "e0" if _COULD_BE_THOUSANDS.fullmatch(text) else text


def read_workbook(name: str, content: bytes, recognises: Recognises) -> Iterator[Table]:
    """A table for each sheet in a known format."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        _check_workbook_size(name, content)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {n: workbook.get_sheet_by_name(n).to_python(skip_empty_area=False) for n in workbook.sheet_names}
    except (CalamineError, zipfile.BadZipFile, zlib.error, OSError, RuntimeError, ValueError, EOFError) as error:
        raise InputError(f"{name} cannot be read as an xlsx workbook ({error}).") from None
    texts = {sheet: [[cell_text(cell) for cell in row] for row in rows] for sheet, rows in sheets.items() if rows}
    headers = {sheet: find_header(rows, recognises) for sheet, rows in texts.items()}
    if not any(headers.values()):
        raise UnknownFormatError(name, (row for rows in texts.values() for row in rows[:10]))
    template = '{file}: skipped the sheet "{sheet}", which is in no known format.'
    unknown = [Note("sheet_skipped", template, file=name, sheet=sheet) for sheet in texts if not headers[sheet]]
    for sheet, found in headers.items():
        if found:
            above = len(found[0]) + 1
            label = name if len(texts) == 1 else f"{name} [{sheet}]"
            table = from_rows(label, *found, enumerate(texts[sheet][above:], above + 1))
            table.warnings += unknown
            unknown = []
            yield table


def _check_workbook_size(name: str, content: bytes) -> None:
    """One stray cell far out would have the reader lay out every cell up to it."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(part.file_size for part in archive.infolist())
        limits.require(name, unpacked, limits.UNPACKED_BYTES, "bytes unpacked")
        for part in archive.infolist():
            width = height = 0
            for cell in re.finditer(rb"\br=[\"']([A-Za-z]{1,9})(\d{1,12})", archive.read(part)):
                # A is 1. Beyond two letters this is only rough, which is enough for a limit.
                first, *rest = (letter - ord("A") + 1 for letter in cell[1].upper())
                column = first * 26 ** len(rest) + sum(rest[:1])
                width, height = max(width, column), max(height, int(cell[2]))
            limits.require(name, width, limits.COLUMNS, "columns")
            limits.require(name, width * height, limits.WORKBOOK_CELLS, "cells in a sheet")


def read_parquet(name: str, content: bytes, recognises: Recognises) -> Table:
    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        about = file.metadata
        limits.require(name, about.num_rows, limits.ROWS, "rows")
        limits.require(name, about.num_columns, limits.COLUMNS, "columns")
        unpacked = decoded_size(pa.py_buffer(content), limits.UNPACKED_BYTES)[1]
        limits.require(name, unpacked, limits.UNPACKED_BYTES, "bytes unpacked")
        table = file.read(use_threads=about.num_rows > 10_000)
        table.validate(full=True)
        return _from_arrow(name, table.column_names, table.columns, recognises)
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{name} cannot be read as Parquet ({error}).") from None


def read_frame(name: str, frame: "pd.DataFrame", recognises: Recognises) -> Table:
    if any(level is not None for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    columns = []
    for _, series in frame.items():
        try:
            columns.append(pa.chunked_array([pa.array(series, from_pandas=True)]))
        except (pa.ArrowException, OverflowError):
            present = zip(series, series.notna(), strict=True)
            columns.append(pa.chunked_array([[cell_text(cell) if there else "" for cell, there in present]]))
    return _from_arrow(name, [str(label) for label in frame.columns], columns, recognises)


def _from_arrow(name: str, names: Sequence[str], columns: Sequence[pa.ChunkedArray], recognises: Recognises) -> Table:
    header = [column_name(each) for each in names]
    limits.require(name, len(header), limits.COLUMNS, "columns")
    if not recognises(header):
        raise UnknownFormatError(name, [names])
    typed = frozenset(
        each
        for each, column in zip(header, columns, strict=True)
        if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type)
    )
    texts = [_arrow_text(column) for column in columns]
    return Table(name, [], header, texts, np.arange(len(texts[0])) + 1, typed=typed).cleaned()


def _arrow_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    try:
        return column.cast(pa.string())
    except pa.ArrowException:
        return pa.chunked_array([[cell_text(cell) for cell in column.to_pylist()]], pa.string())


def read_json(name: str, text: bytes, recognises: Recognises) -> Table:
    """JSON Lines, an array of objects, or a document that wraps one such array."""
    limits.require(name, len(text), limits.DOCUMENT_BYTES, "bytes of JSON")
    records = list(_json_records(name, text.decode()))
    renamed = {key: column_name(key) for _, record in records for key in record}
    header = list(dict.fromkeys(renamed.values()))
    if not recognises(header):
        raise UnknownFormatError(name, [header])

    def cells(line: int, record: Mapping[str, Any]) -> list[str]:
        by_name = {renamed[key]: value for key, value in record.items()}
        if len(by_name) < len(record):
            raise InputError(f"{name} line {line}: a key is given twice.")
        return [cell_text(by_name.get(column)) for column in header]

    return from_rows(name, [], header, ((line, cells(line, record)) for line, record in records))


def _json_records(name: str, text: str) -> Iterator[tuple[int, Mapping[str, Any]]]:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(record := dict(pairs)) < len(pairs):
            raise ValueError("a key is given twice")
        return record

    decoder = json.JSONDecoder(parse_float=number_text, object_pairs_hook=unique)
    documents, at, line, counted_to = [], 0, 1, 0
    while found := _NOT_SPACE.search(text, at):
        line, counted_to = line + text.count("\n", counted_to, found.start()), found.start()
        try:
            document, at = decoder.raw_decode(text, found.start())
        except (ValueError, RecursionError) as error:
            where, why = getattr(error, "lineno", line), getattr(error, "msg", error)
            raise InputError(f"{name} line {where}: the JSON is broken ({why}).") from None
        documents.append((line, document))
    if len(documents) == 1 and (array := _wrapped_array(documents[0][1])) is not None:
        documents = list(enumerate(array, 1))
    for line, document in documents:
        if not isinstance(document, dict):
            raise InputError(f"{name} line {line}: a row must be a JSON object.")
        yield line, document


_NOT_SPACE = re.compile(r"\S")


def _wrapped_array(document: object) -> list[Any] | None:
    while isinstance(document, dict):
        inner = [value for value in document.values() if isinstance(value, list | dict)]
        document = inner[0] if len(inner) == 1 else None
    return document if isinstance(document, list) else None
