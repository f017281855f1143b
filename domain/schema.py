"""How a kind of fact is described. One description serves its plain table, its events and its docs."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any

import pyarrow as pa

MOMENT = pa.timestamp("us", tz="UTC")
AGOROT = "agorot"
SHEKEL = "ILS"

Row = Mapping[str, Any]
Problems = Iterator[tuple[str, str]]
"""A column, and what is wrong with it."""


class Type(Enum):
    TEXT = auto()
    ID = auto()  # a security, issuer or fund: leading zeros of a number are dropped
    INDEX = auto()
    CHOICE = auto()
    UNIT = auto()  # agorot, or a currency code
    CURRENCY = auto()
    COUNTRY = auto()
    FLAG = auto()
    DATE = auto()
    MONTH = auto()  # kept as its first day
    TIME = auto()
    NUMBER = auto()  # kept as text, with the digits that were written
    MONEY = auto()  # a number in the row's unit


class Range(Enum):
    """The values that a number may take, in the words of the error."""

    ANY = "a number"
    POSITIVE = "above zero"
    NOT_NEGATIVE = "zero or more"
    PERCENT = "a percent from 0 to 100"
    FRACTION = "from 0 to 1"


class Known(Enum):
    """When a first statement is taken to have become known, if its source does not say."""

    START_OF_DAY = "the start of its day"
    END_OF_DAY = "the end of its day"
    ITS_TIME = "its time"
    MID_NEXT_MONTH = "the end of the 15th of the next month"
    ANNOUNCEMENT = "the end of the day it was announced, or the start of its own day if that is earlier"


_LEDGERS_OWN = {"known_at", "line", "withdrawn", "source", "position"}
_ARROW_TYPES = {Type.DATE: pa.date32(), Type.MONTH: pa.date32(), Type.TIME: MOMENT, Type.FLAG: pa.bool_()}


@dataclass(frozen=True)
class Field:
    name: str
    type: Type
    required: bool = False
    range: Range = Range.ANY
    choices: tuple[str, ...] = ()
    otherwise: str | None = None
    """Another column whose value stands in when this one is empty."""
    default: object = None
    """The value where a table has no such column."""
    is_stamp: bool = False
    """Whether it says how a figure was made. A figure made again with the same value is a repeat."""

    def optional(self, name: str | None = None) -> "Field":
        return replace(self, name=name or self.name, required=False)

    @property
    def is_number(self) -> bool:
        return self.type in (Type.NUMBER, Type.MONEY)

    @property
    def is_dated(self) -> bool:
        return self.type in (Type.DATE, Type.MONTH, Type.TIME)

    @property
    def is_percent(self) -> bool:
        return self.range is Range.PERCENT or self.name.endswith("percent")

    @property
    def arrow_type(self) -> pa.DataType:
        return _ARROW_TYPES.get(self.type, pa.string())


@dataclass(frozen=True, eq=False)
class Kind:
    """A kind of fact. Its name is stored in every event, so it never changes."""

    name: str
    fields: tuple[Field, ...]
    key: tuple[str, ...]
    """The columns that say which fact a row states."""
    known: Known
    dated_by: str = "date"
    whole_list: tuple[str, ...] = ()
    """Where set, the rows that share these columns are one statement: a row left out is withdrawn."""
    accumulates: bool = False
    """Whether an empty cell means "not stated", so that sources can each give some of the columns."""
    on_calendar: bool = False
    """Whether the fact belongs to a trading day."""
    check: Callable[[Row], Problems] | None = None
    version: int = 1

    def __post_init__(self) -> None:
        if taken := _LEDGERS_OWN & set(self.by_name):
            raise ValueError(f"{self.name} names a column that the ledger keeps for itself: {sorted(taken)}")

    @cached_property
    def by_name(self) -> dict[str, Field]:
        return {field.name: field for field in self.fields}

    @cached_property
    def values(self) -> tuple[Field, ...]:
        return tuple(field for field in self.fields if field.name not in self.key)

    @cached_property
    def schema(self) -> pa.Schema:
        """An event's rows: the fact, when it became known, its line in the source, and any withdrawal."""
        own = [(field.name, field.arrow_type) for field in self.fields]
        return pa.schema([*own, ("known_at", MOMENT), ("line", pa.int32()), ("withdrawn", pa.bool_())])

    def lift(self, rows: pa.Table) -> pa.Table:
        """Rows in today's schema. A column that they lack is empty."""
        held = set(rows.column_names)
        columns = [rows[f.name] if f.name in held else pa.nulls(len(rows), f.type) for f in self.schema]
        return pa.Table.from_arrays(columns, schema=self.schema)

    @property
    def title(self) -> str:
        return self.name.replace("_", " ")


def needs(row: Row, columns: tuple[str, ...], because: str) -> Problems:
    return ((column, f"is empty, but {because} needs it") for column in columns if row[column] is None)


def takes_only(row: Row, among: tuple[str, ...], allowed: tuple[str, ...], because: str) -> Problems:
    """A value that would be ignored is a fault: its writer meant something by it."""
    for column in among:
        if column not in allowed and row[column] is not None:
            yield column, f"has no meaning for {because}"


DATE = Field("date", Type.DATE, required=True)
TIME = Field("time", Type.TIME, required=True)
SECURITY = Field("security", Type.ID, required=True)
SECURITY_NUMBER = replace(SECURITY, range=Range.POSITIVE)
INDEX = Field("index", Type.INDEX, required=True)
