"""From a table's text to typed columns and batches. Every bad cell is reported, with its line and value."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from madad.domain.errors import InputError
from madad.domain.events import Batch, Source
from madad.domain.messages import Message
from madad.domain.numbers import Floats, Mask
from madad.domain.schema import Field, Kind, Range, Type
from madad.domain.times import end_of, micros
from madad.importers import dates, limits, numerals, words
from madad.importers.table import Table
from madad.importers.words import BadCellError

Columns = dict[str, pa.ChunkedArray]

_NOTHING = ("", "-", "--", "—", "n/a", "na", "#n/a", "nan", "nat", "null", "none", "<na>", "\\n")
_WORDY = (Type.TEXT, Type.ID, Type.INDEX, Type.COUNTRY)
_MOST_FAULTS_IN_A_COLUMN = 1000
_IN_RANGE: dict[Range, Callable[[Floats], Mask]] = {
    Range.POSITIVE: lambda values: values > 0,
    Range.NOT_NEGATIVE: lambda values: values >= 0,
    Range.PERCENT: lambda values: (values >= 0) & (values <= 100),
    Range.FRACTION: lambda values: (values >= 0) & (values <= 1),
}
KNOWN_AT = Field("known_at", Type.TIME)


@dataclass(frozen=True)
class Options:
    """What a file may leave unsaid."""

    index: str | None = None
    fund: str | None = None
    date_order: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        if self.date_order not in (None, dates.DAY_FIRST, dates.MONTH_FIRST):
            raise InputError(Message('{@date_order:"{given}"} is neither dmy nor mdy.', given=self.date_order))
        if self.decimal not in (None, "point", "comma"):
            raise InputError(Message('{@decimal:"{given}"} is neither point nor comma.', given=self.decimal))


@dataclass
class Reading:
    """One table on its way to batches."""

    table: Table
    source: Source
    options: Options

    def columns(self, fields: Mapping[str, Field], usual_order: str | None = None) -> Columns:
        """The table's columns of these names, typed and renamed as their fields.

        `usual_order` is how this format writes its dates, for when the dates themselves do not tell.
        """
        cells = {name: self.table.column(name) for name in fields if name in self.table.header}
        numeric = {name: cells[name] for name in cells if fields[name].is_number}
        values = {name: numerals.plain_values(column) for name, column in numeric.items()}
        marks = self._decimal_marks(numeric, {name: each is not None for name, each in values.items()})
        dated = {name: _encoded(cells[name]) for name in cells if fields[name].is_dated}
        order = self._date_order(dated, usual_order)
        parsed = {}
        for name, column in cells.items():
            field = fields[name]
            if field.is_number:
                parsed[field.name] = self._numbers(name, column, field, marks[name], values[name])
            elif field.is_dated:
                parsed[field.name] = self._each(name, dated[name], field, _time_reader(field, order))
            else:
                parsed[field.name] = self._each(name, column, field, words.reader_for(field))
        return parsed

    def batch(self, kind: Kind, columns: Mapping[str, object], keep: Mask | None = None) -> Batch:
        """The kind's rows. A value that is not a column is the same in every row."""
        count, given = len(self.table), {}
        for field in kind.schema:
            if (value := columns.get(field.name)) is not None:
                is_column = isinstance(value, pa.Array | pa.ChunkedArray)
                given[field.name] = value if is_column else pa.repeat(pa.scalar(value, field.type), count)
        rows = kind.lift(pa.table({**given, "line": pa.array(self.table.lines, pa.int32())}))
        return checked(Batch(kind, self.source, rows if keep is None else rows.filter(pa.array(keep))), self.table)

    def index(self, named: str | None = None) -> str:
        """The index that the file names, or else the one given with the import."""
        chosen = named or self.options.index
        if not chosen:
            raise InputError(Message("{file} names no index. Say which with {@index}.", file=self.table.name))
        read = words.reader_for(Field("index", Type.INDEX))
        if self.options.index and read(chosen) != read(self.options.index):
            template = "the file names the index {index}, so {@index} does not apply to it."
            self.table.warn("file_names_its_index", template, index=chosen)
        return str(read(chosen))

    def _decimal_marks(self, cells: Columns, is_plain: dict[str, bool]) -> dict[str, str | None]:
        """For each column its decimal mark, or None where its cells are plain decimals already."""
        chosen = {"point": ".", "comma": ",", None: None}[self.options.decimal]
        if all(is_plain.values()) and (chosen == "." or (chosen is None and self.table.separator != ";")):
            return dict.fromkeys(cells)
        written = {name: column for name, column in cells.items() if name not in self.table.typed}
        seen = {
            name: numerals.evidence(text.rstrip("% ") for text in pc.unique(column).to_pylist())
            for name, column in written.items()
        }
        elsewhere = {mark for mark, _ in seen.values() if mark}
        # A column that does not show its own mark takes the one that all the others agree on.
        agreed = next(iter(elsewhere)) if len(elsewhere) == 1 else None
        marks: dict[str, str | None] = dict.fromkeys(cells, ".")
        for name, (own, doubtful) in seen.items():
            mark = chosen or own or agreed
            if not mark and doubtful and ("," in doubtful or self.table.separator == ";" or elsewhere):
                template = (
                    '{place}: {column} "{value}" could hold a decimal mark or a thousands separator. '
                    "Say which with {@decimal:point} or {@decimal:comma}."
                )
                raise InputError(
                    Message(template, place=self._place(cells[name], doubtful), column=name, value=doubtful)
                )
            marks[name] = mark or "."
        return {name: None if mark == "." and is_plain[name] else mark for name, mark in marks.items()}

    def _date_order(self, cells: Columns, usual: str | None) -> str:
        texts = {name: column.dictionary.to_pylist() for name, column in cells.items()}
        seen, doubtful = dates.evidence(text for column in texts.values() for text in column)
        order = self.options.date_order or seen or usual
        if not order and doubtful:
            name = next(name for name in texts if doubtful in texts[name])
            template = (
                '{place}: {column} "{value}" could have the day or the month first. '
                "Say which with {@date_order:dmy} or {@date_order:mdy}."
            )
            raise InputError(Message(template, place=self._place(cells[name], doubtful), column=name, value=doubtful))
        return order or dates.DAY_FIRST

    def _numbers(
        self, name: str, cells: pa.ChunkedArray, field: Field, mark: str | None, values: Floats | None
    ) -> pa.ChunkedArray:
        shortened: list[str] = []

        def read(text: str) -> str:
            bare = text.removesuffix("%").strip() if field.is_percent else text
            if (number := numerals.read(bare, mark or ".")) is None:
                is_long = sum(map(str.isdigit, bare)) >= limits.DIGITS - 1
                raise BadCellError(f"is longer than {limits.DIGITS} digits" if is_long else "is not a number")
            if name not in self.table.typed and numerals.lost_digits(bare):
                shortened.append(text)
            return number

        if mark or values is None:
            numbers = self._each(name, cells, field, read)
            values = np.asarray(numbers.cast(pa.float64()).to_numpy())
        else:
            empty = np.isnan(values)
            numbers = pc.if_else(pa.array(empty), None, cells) if empty.any() else cells
            if field.required and numbers.null_count:
                self._report(name, cells, empty, lambda _: "is empty")
        if shortened:
            template = '{column} "{value}" may have lost digits in a spreadsheet.'
            self.table.warn("digits_lost", template, column=name, value=shortened[0])
        if field.range in _IN_RANGE:
            outside = ~_IN_RANGE[field.range](values) & ~np.isnan(values)
            self._report(name, cells, outside, lambda _: f"is not {field.range.value}")
            if field.range is Range.PERCENT and "float" in field.name and 0 < np.fmax.reduce(values, initial=0) <= 1:
                template = "no {column} is above 1. It is read as a percent, so 0.45 is not 45%."
                self.table.warn("percent_or_fraction", template, column=name)
        return numbers

    def _each(self, name: str, cells: pa.ChunkedArray, field: Field, read: Callable[[str], object]) -> pa.ChunkedArray:
        """Read each distinct text once."""
        encoded = _encoded(cells)
        # Where a text is needed, "none" or "-" may be that text. And "NA" is Namibia, or a ticker.
        needs_text = field.required and field.type in _WORDY and field.type is not Type.ID
        nothing = ("",) if needs_text else _NOTHING
        values: list[object] = []
        wrong: dict[str, str] = {}
        for text in encoded.dictionary.to_pylist():
            is_empty = text.lower() in nothing and not (field.type in _WORDY and text == "NA")
            try:
                if is_empty and field.required and not field.otherwise:
                    raise BadCellError("is no value, and one is needed" if text else "is empty")
                values.append(None if is_empty else read(text))
            except BadCellError as error:
                wrong[text] = str(error)
                values.append(None)
        if wrong:
            self._report(name, cells, np.asarray(pc.is_in(cells, pa.array(list(wrong)))), wrong.__getitem__)
        return pa.chunked_array([pa.array(values, field.arrow_type).take(encoded.indices)])

    def _report(self, name: str, cells: pa.ChunkedArray, bad: Mask, why: Callable[[str], str]) -> None:
        rows = np.flatnonzero(bad)
        for row in rows[:_MOST_FAULTS_IN_A_COLUMN]:
            text = cells[int(row)].as_py()
            value, problem = f' "{text[:60]}"' if text else "", why(text)
            stop = "" if problem.endswith("?") else "."
            self.table.fault(int(self.table.lines[row]), f"{name}{value} {problem}{stop}")
        if len(rows) > _MOST_FAULTS_IN_A_COLUMN:
            self.table.fault(0, f"{name} is wrong in {len(rows):,} rows.")

    def _place(self, cells: pa.ChunkedArray, text: str) -> str:
        row = pc.index(pc.starts_with(cells.cast(pa.string()), text), True).as_py()
        return self.table.place(int(self.table.lines[row]))


def _encoded(cells: pa.ChunkedArray) -> pa.DictionaryArray:
    return cells if isinstance(cells, pa.DictionaryArray) else cells.combine_chunks().dictionary_encode()


def checked(batch: Batch, table: Table) -> Batch:
    """Report the rows whose cells are each well formed but do not fit together."""
    if batch.kind.check:
        faulty = {line for line, _ in table.faults}
        for row in batch.rows.to_pylist():
            if row["line"] not in faulty:
                for column, problem in batch.kind.check(row):
                    value = "" if row[column] is None else f' "{row[column]}"'
                    table.fault(row["line"], f"{column}{value} {problem}.")
    return batch


def _time_reader(field: Field, order: str) -> Callable[[str], object]:
    def read(text: str) -> date | int:
        value = dates.read_month(text, order) if field.type is Type.MONTH else dates.read(text, order)
        if value is None:
            raise BadCellError(f"is not a {field.type.name.lower()}")
        if field.type is not Type.TIME:
            return value.date() if isinstance(value, datetime) else value
        if isinstance(value, datetime):
            return micros(value)
        if field is not KNOWN_AT:
            raise BadCellError("has no time of day")
        return end_of(value)

    return read
