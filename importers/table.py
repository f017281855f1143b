"""A table as text cells, whatever it was saved as, with its title, empty and footnote rows set aside."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from madad.domain.errors import InputError, counted, listed
from madad.domain.notes import Note
from madad.domain.numbers import Ints, Mask
from madad.importers import limits

Recognises = Callable[[Sequence[str]], bool]
"""Whether these column names are the header of a known format."""

_INVISIBLE = "[\u061c\u200b-\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]"
_LOOKS_LIKE_DATA = re.compile(r"[-+]?[\d.,/:\- T%]*\d[\d.,/:\- T%]*")
_NOTE = re.compile(r"[*#†(\[]|(note|source|total|sum|מקור|הערה|הערות|סה\"?כ)s?\b", re.IGNORECASE)
_ROWS_AT_A_TIME = 50_000


def tidy(text: str) -> str:
    return " ".join(re.sub(_INVISIBLE, "", text).split())


@lru_cache(maxsize=2**12)
def column_name(text: str) -> str:
    """A header without its letter case, padding and punctuation: ` Weight (%)` is `weight`."""
    words = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", tidy(text)) if text.isalpha() else tidy(text)
    return "_".join(re.findall(r"[^\W_]+", re.sub("[\"'\u05f3\u05f4\u2019\u201d]", "", words).casefold()))


@dataclass
class Table:
    name: str
    titles: list[str]
    header: list[str]
    columns: list[pa.ChunkedArray]
    lines: Ints
    separator: str | None = None
    row_word: str = "line"
    typed: frozenset[str] = frozenset()
    """The columns that the file itself held as numbers."""
    faults: list[tuple[int, str]] = field(default_factory=list)
    warnings: list[Note] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    def column(self, name: str) -> pa.ChunkedArray:
        return self.columns[self.header.index(name)]

    def place(self, line: int) -> str:
        return f"{self.name} {self.row_word} {line}" if line else self.name

    def fault(self, line: int, text: str) -> None:
        self.faults.append((line, f"{self.place(line)}: {text}"))

    def warn(self, code: str, template: str, **fields: Any) -> None:
        self.warnings.append(Note(code, "{file}: " + template, file=self.name, **fields))

    def keep(self, mask: Mask) -> None:
        if not mask.all():
            self.columns = [column.filter(pa.array(mask)) for column in self.columns]
            self.lines = self.lines[mask]

    def title(self, pattern: str) -> re.Match[str] | None:
        """The first title row that matches, padding cells aside."""
        matches = (re.search(pattern, title, re.IGNORECASE) for title in self.titles)
        return next((match for match in matches if match), None)

    def cleaned(self) -> "Table":
        limits.require(self.name, len(self), limits.ROWS, "rows")
        if doubled := sorted({name for name in self.header if name and self.header.count(name) > 1}):
            raise InputError(f"{self.name} has more than one column named {listed(doubled)}. Keep one.")
        self.columns = [_trimmed(column) for column in self.columns]
        filled = np.zeros(len(self), dtype=np.int16)
        for column in self.columns:
            lengths = pc.binary_length(column).to_numpy()
            limits.require(self.name, lengths.max(initial=0), limits.CELL_BYTES, "bytes in a cell")
            filled += lengths > 0
        skipped = self._notes(filled) | self._repeated_headers()
        if skipped.any():
            rows = counted(int(skipped.sum()), "footnote or header row")
            self.warn("footnotes_skipped", "skipped {rows} (line {lines}).", rows=rows, lines=self.lines[skipped])
        self.keep((filled > 0) & ~skipped)
        return self

    def _notes(self, filled: NDArray[np.int16]) -> Mask:
        """Sentences below the data, and marked comments within it. A row cut short is neither."""
        found = np.zeros(len(self), dtype=np.bool_)
        for row in np.flatnonzero(filled)[::-1][: limits.ROWS_ABOVE_HEADER]:
            cells = self._cells(row)
            is_prose = len(cells[0].split()) > 2 and not any(map(_LOOKS_LIKE_DATA.fullmatch, cells))
            if not (is_prose or (_NOTE.match(cells[0]) and not self._is_dated(cells))):
                break
            found[row] = True
        for row in np.flatnonzero(filled == 1)[: limits.ROWS_ABOVE_HEADER]:
            found[row] |= self._cells(row)[0].startswith(("#", "*"))
        return found

    @staticmethod
    def _is_dated(cells: list[str]) -> bool:
        return len(cells) > 2 and any(re.match(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}", cell) for cell in cells)

    def _repeated_headers(self) -> Mask:
        found = np.ones(len(self), dtype=np.bool_)
        for name, column in islice((pair for pair in zip(self.header, self.columns, strict=True) if pair[0]), 2):
            if all(part.max(initial=0) <= ord("9") for part in bytes_of(column)):
                return np.zeros(len(self), dtype=np.bool_)
            texts = pc.unique(column)
            alike = pa.array([text for text in texts.to_pylist() if column_name(text) == name], pa.string())
            found &= pc.is_in(column, alike).to_numpy()
            if not found.any():
                break
        return found

    def _cells(self, row: int) -> list[str]:
        return [text for column in self.columns if (text := column[int(row)].as_py())]


def bytes_of(column: pa.ChunkedArray) -> Iterator[NDArray[np.uint8]]:
    """The cells' bytes end to end. One look at these is far quicker than a look at each cell."""
    for chunk in column.chunks:
        _, offsets, data = chunk.buffers()
        if len(chunk) and data:
            ends = np.frombuffer(offsets, np.int32)[[chunk.offset, chunk.offset + len(chunk)]]
            yield np.frombuffer(data, np.uint8)[ends[0] : ends[1]]


def _trimmed(column: pa.ChunkedArray) -> pa.ChunkedArray:
    column = column.fill_null("") if column.null_count else column
    if any(part.max(initial=0) > 127 for part in bytes_of(column)):
        column = pc.replace_substring_regex(column, _INVISIBLE, "")
        column = pc.replace_substring_regex(column, "[\u00a0\u2009\u202f]", " ")
    elif all(part.min(initial=255) > ord(" ") for part in bytes_of(column)):
        return column
    return pc.utf8_trim_whitespace(column)


def find_header(rows: Iterable[Sequence[str]], recognises: Recognises) -> tuple[list[str], list[str]] | None:
    """The title rows, one text for each, and the column names. None if no row is a known header."""
    titles: list[str] = []
    for row in islice(rows, limits.ROWS_ABOVE_HEADER):
        header = [column_name(cell) for cell in row[: limits.COLUMNS + 1]]
        if recognises(header):
            return titles, header
        titles.append(tidy(" ".join(row)))
    return None


def from_rows(name: str, titles: list[str], header: list[str], rows: Iterable[tuple[int, Sequence[str]]]) -> Table:
    """From numbered rows of any length. Cells beyond the header form one more column, which has no name."""
    limits.require(name, len(header), limits.COLUMNS, "columns")
    width, remaining = len(header), iter(rows)
    lines: list[int] = []
    chunks: list[list[pa.Array]] = [[] for _ in range(width + 1)]
    while part := list(islice(remaining, _ROWS_AT_A_TIME)):
        lines += [line for line, _ in part]
        limits.require(name, len(lines), limits.ROWS, "rows")
        even = ([*row[:width], *[""] * (width - len(row)), " ".join(row[width:])] for _, row in part)
        for chunk, cells in zip(chunks, zip(*even, strict=True), strict=True):
            chunk.append(pa.array(cells, pa.string()))
    columns = [pa.chunked_array(chunk, pa.string()) for chunk in chunks]
    table = Table(name, titles, [*header, ""], columns, np.array(lines, dtype=np.int64)).cleaned()
    beyond = table.columns.pop()
    table.header.pop()
    for row in np.flatnonzero(pc.binary_length(beyond).to_numpy()):
        table.fault(
            int(table.lines[row]),
            f'"{beyond[int(row)]}" is beyond the last column. Put quotes around a value that holds the separator.',
        )
    return table


class UnknownFormatError(InputError):
    """No row of a file is a known header."""

    def __init__(self, name: str, rows: Iterable[Sequence[str]]) -> None:
        super().__init__(f"{name} is not in a known format.")
        self.name = name
        self.headers = [[column_name(cell) for cell in row[: limits.COLUMNS]] for row in rows]
