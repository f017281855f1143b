"""CSV and TSV files, in the encodings and with the separators that people's programs choose."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from madad.domain.errors import InputError
from madad.importers import limits
from madad.importers.table import Recognises, Table, UnknownFormatError, find_header, from_rows

_SEPARATORS = ",;\t|"
_HEAD_BYTES = 2**17
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def as_utf8(name: str, content: bytes) -> bytes:
    """The text in UTF-8, with no byte-order mark and plain line ends."""
    if not content.isascii() or b"\0" in content:
        content = _decoded(name, content).lstrip("\ufeff").encode()
    if b"\0" in content:
        raise InputError(f"{name} is not a text file, a workbook or a Parquet file.")
    if b"\r" in content:
        content = re.sub(rb"\r+\n", b"\n", content).replace(b"\r", b"\n")
    return content.rstrip(b"\x1a")


def is_legacy(content: bytes) -> bool:
    """Whether the text is read as Windows-1255, which no mark confirms."""
    try:
        return not content.isascii() and b"\0" not in content[:1000] and not content.decode()
    except UnicodeDecodeError:
        return not content.startswith(tuple(mark for mark, _ in _MARKS))


def _decoded(name: str, content: bytes) -> str:
    encodings = [encoding for mark, encoding in _MARKS if content.startswith(mark)][:1]
    head = content[:1000]
    if not encodings and head.count(0) > len(head) // 10:
        encodings = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    if content.startswith(codecs.BOM_UTF8):
        encodings = ["utf-8"]
    for encoding in encodings or ["utf-8", "cp1255"]:
        try:
            return content.decode(encoding)
        except UnicodeDecodeError:
            continue
    raise InputError(f"{name} is not in UTF-8, UTF-16 or Windows-1255. Save it as UTF-8.")


def read(name: str, text: bytes, recognises: Recognises) -> Table:
    """From the result of `as_utf8`."""
    head = text[:_HEAD_BYTES].decode(errors="ignore").split("\n")[: limits.ROWS_ABOVE_HEADER]
    for separator in sorted(_SEPARATORS, key=lambda each: -sum(line.count(each) for line in head)):
        if found := find_header((_cells(line, separator) for line in head), recognises):
            titles, header = found
            start = 0
            for _ in range(len(titles) + 1):
                start = text.find(b"\n", start) + 1 or len(text)
            table = _regular(name, titles, header, text, start, separator) or from_rows(
                name, titles, header, _rows(name, text[start:], separator, len(titles) + 1)
            )
            table.separator = separator
            return table
    raise UnknownFormatError(name, (_cells(line, separator) for separator in _SEPARATORS for line in islice(head, 10)))


def _cells(line: str, separator: str) -> list[str]:
    return next(csv.reader([line[: _HEAD_BYTES - 1]], delimiter=separator, skipinitialspace=True), [])


def _regular(name: str, titles: list[str], header: list[str], text: bytes, start: int, separator: str) -> Table | None:
    """The fast way, for a body in which every line is one row of the header's width."""
    limits.require(name, len(header), limits.COLUMNS, "columns")
    has_quotes = text.find(b'"', start) >= 0
    if has_quotes and (text.count(b'"', start) % 2 or text.find(f'{separator} "'.encode(), start) >= 0):
        return None
    if len(text) > limits.ROWS:
        limits.require(name, int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord("\n"))), limits.ROWS, "rows")
    names = [str(number) for number in range(len(header))]
    try:
        body = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(text).slice(start)),
            pyarrow.csv.ReadOptions(column_names=names, block_size=2**22),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if has_quotes and len(body) != text.count(b"\n", start) + (not text.endswith(b"\n")):
        return None
    return Table(name, titles, header, body.columns, np.arange(len(body)) + len(titles) + 2).cleaned()


def _rows(name: str, body: bytes, separator: str, lines_above: int) -> Iterator[tuple[int, list[str]]]:
    unpadded = re.sub(rb'" +(?=[%b\n])' % re.escape(separator.encode()), b'"', body)
    lines = io.TextIOWrapper(io.BytesIO(unpadded), encoding="utf-8", newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    line = lines_above + 1
    try:
        for row in reader:
            yield line, row
            line = lines_above + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name} line {line}: a quoted value is broken ({error}).") from None
