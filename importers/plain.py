"""Plain tables: one for each kind of fact, with the kind's own column names."""

from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches
from functools import lru_cache

import numpy as np
import pyarrow.compute as pc

from madad.domain.errors import InputError, listed
from madad.domain.events import Batch
from madad.domain.kinds import KINDS
from madad.domain.messages import Message
from madad.domain.schema import Field, Kind
from madad.importers.cells import KNOWN_AT, Reading
from madad.importers.formats import Format, stated
from madad.importers.words import reader_for

_FROM_OPTIONS = ("index", "fund")


def _lacking(kind: Kind, header: Sequence[str]) -> list[Field]:
    return [
        f
        for f in kind.fields
        if f.required and f.default is None and f.name not in header and f.otherwise not in header
    ]


def _shared(kind: Kind, header: Sequence[str]) -> int:
    return len(kind.by_name.keys() & header)


def kind_of(header: Sequence[str]) -> Kind | None:
    """The kind that accounts for most of the columns, if the header has all that this kind needs."""
    kind = _nearest(header)
    lacks_only_options = all(field.name in _FROM_OPTIONS for field in _lacking(kind, header))
    # A date and a security alone state nothing, unless they make a list of members.
    states_something = kind.whole_list or _shared(kind, header) > 2 or any(f.name in header for f in kind.values)
    return kind if lacks_only_options and states_something else None


def _nearest(header: Sequence[str]) -> Kind:
    return _nearest_to(tuple(header))


@lru_cache(maxsize=64)  # A folder of daily files repeats one header, and each file asks three times.
def _nearest_to(header: tuple[str, ...]) -> Kind:
    return max(KINDS.values(), key=lambda kind: 2 * _shared(kind, header) - len(_lacking(kind, header)))


def nearest_table(headers: Iterable[Sequence[str]]) -> str:
    """For a file in no known format: a sentence on the table that it comes closest to."""
    header = max(headers, key=lambda each: _shared(_nearest(each), each), default=[])
    kind = max(KINDS.values(), key=lambda each: (_shared(each, header), -len(_lacking(each, header))))
    if _shared(kind, header) < 2 or not _lacking(kind, header):
        return "docs/tables.md lists the formats and their columns."
    return f"It looks like a table of {kind.title} that lacks: {listed(f.name for f in _lacking(kind, header))}."


def _read(reading: Reading) -> Iterator[Batch]:
    table = reading.table
    kind = _nearest(table.header)
    _check_other_columns(reading, kind)
    columns: dict[str, object] = dict(reading.columns({**kind.by_name, "known_at": KNOWN_AT}))
    for field in kind.fields:
        if field.default:
            columns.setdefault(field.name, field.default)
        if field.otherwise:
            given = [columns[name] for name in (field.name, field.otherwise) if name in columns]
            columns[field.name] = filled = pc.coalesce(*given)
            faulty = [line for line, _ in table.faults]
            for line in np.setdiff1d(table.lines[~stated(filled)], faulty):
                table.fault(int(line), f"{field.name} and {field.otherwise} are both empty.")
    for field in _lacking(kind, table.header):
        if not (value := getattr(reading.options, field.name)):
            template = "{file} names no {field}. Say which with {@" + field.name + "}."
            raise InputError(Message(template, file=table.name, field=field.name))
        columns[field.name] = reader_for(field)(value)
    yield reading.batch(kind, columns)


def _check_other_columns(reading: Reading, kind: Kind) -> None:
    """A misspelt column would leave a figure out with no sign of it, so it is refused."""
    table, known = reading.table, [*kind.by_name, "known_at"]
    others = [name for name in table.header if name and name not in known]
    for name in others:
        if near := get_close_matches(name, [each for each in known if each not in table.header], n=1, cutoff=0.75):
            table.fault(0, f'a table of {kind.title} has no column "{name}". Did you mean {near[0]}?')
    unnamed = (column for name, column in zip(table.header, table.columns, strict=True) if not name)
    others += ["one with no name" for column in unnamed if pc.any(pc.not_equal(column, "")).as_py()]
    if others:
        template = "read as {kind}, ignoring these columns: {columns}."
        reading.table.warn("columns_ignored", template, kind=kind.title, columns=list(others))


FORMAT = Format("plain table", lambda header: kind_of(header) is not None, _read)
