"""What every format module provides."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from madad.domain.errors import InputError
from madad.domain.events import Batch
from madad.domain.numbers import Mask
from madad.importers import dates
from madad.importers.cells import Reading


@dataclass(frozen=True)
class Format:
    name: str
    recognises: Callable[[Sequence[str]], bool]
    read: Callable[[Reading], Iterator[Batch]]


def having(*names: str) -> Callable[[Sequence[str]], bool]:
    return lambda header: set(names) <= set(header)


def stated(column: pa.ChunkedArray) -> Mask:
    return np.asarray(column.is_valid().to_numpy(), dtype=np.bool_)


def changes(days: pa.ChunkedArray, *columns: pa.ChunkedArray) -> Mask:
    """Of daily figures, the first and those that differ from the day before. The rest say nothing new."""
    order = pc.sort_indices(days).to_numpy()
    changed = np.zeros(len(order), dtype=np.bool_)
    for column in columns:
        values = column.cast(pa.float64()).fill_null(-1).to_numpy()[order]
        changed[order] |= np.diff(values, prepend=-2) != 0
    return changed & stated(columns[0])


def title_date(reading: Reading, before: str) -> date:
    """The date that follows some words in a title row. TASE writes the day first."""
    found = reading.table.title(before + r"[\s:-]*(\d[^\s]*)")
    day = dates.read(found[1], reading.options.date_order or dates.DAY_FIRST) if found else None
    if day is None:
        raise InputError(f'{reading.table.name} has no title row that gives its date, such as "As of 01/11/2020".')
    return day.date() if isinstance(day, datetime) else day
