"""Arrow columns as NumPy arrays, and the work on them that the ledger shares."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from madad.domain.numbers import Days, Ints, Mask
from madad.domain.schema import AGOROT, SHEKEL, Kind, Type
from madad.domain.times import moment

_HOUR = 3_600_000_000


def moments(column: pa.ChunkedArray) -> Ints:
    return np.asarray(column.cast(pa.int64()).to_numpy(), dtype=np.int64)


def flags(column: pa.ChunkedArray) -> Mask:
    return np.asarray(column.fill_null(False).to_numpy(zero_copy_only=False), dtype=np.bool_)


def days(column: pa.ChunkedArray) -> Days:
    """Dates as they are, and times as their day in Israel."""
    if pa.types.is_date(column.type):
        return np.asarray(column.to_numpy(), dtype="datetime64[D]")
    hours, at = np.unique(moments(column) // _HOUR, return_inverse=True)
    return np.array([moment(hour * _HOUR).date() for hour in hours], dtype="datetime64[D]")[at]


def encode(column: pa.ChunkedArray) -> tuple[Ints, pa.Array]:
    """Each row's number in a list of values that has all of the column's, and that list. Empty is a value too."""
    if pa.types.is_date(column.type) and len(column) and not column.null_count:
        offsets = column.cast(pa.int32()).to_numpy().astype(np.int64)
        first, last = offsets.min(), offsets.max()
        if last - first < len(column):
            return offsets - first, pa.array(np.arange(first, last + 1, dtype=np.int32)).cast(column.type)
    encoded = column.combine_chunks().dictionary_encode(null_encoding="encode")
    return encoded.indices.to_numpy().astype(np.int64), encoded.dictionary


def key_codes(table: pa.Table, columns: Sequence[str]) -> Ints:
    """One number for each distinct combination of the columns."""
    codes, span = np.zeros(len(table), dtype=np.int64), 1
    for name in columns:
        part, values = encode(table[name])
        if span * len(values) >= 2**62:
            distinct, codes = np.unique(codes, return_inverse=True)
            span = len(distinct)
        codes, span = codes * len(values) + part, span * len(values)
    return codes


def repeated(codes: Ints) -> Mask:
    """Which rows share their code with another."""
    if (codes[1:] > codes[:-1]).all():
        return np.zeros(len(codes), dtype=np.bool_)
    order = np.argsort(codes, kind="stable")
    same = codes[order[1:]] == codes[order[:-1]]
    found = np.zeros(len(codes), dtype=np.bool_)
    found[order[1:][same]] = found[order[:-1][same]] = True
    return found


def replace(table: pa.Table, name: str, column: pa.Array | pa.ChunkedArray) -> pa.Table:
    return table.set_column(table.schema.get_field_index(name), name, column)


def in_agorot(kind: Kind, table: pa.Table) -> pa.Table:
    """Amounts in shekels restated in agorot. The decimal point is moved in the text, so nothing is lost."""
    if "unit" not in kind.by_name:
        return table
    in_shekels = pc.equal(table["unit"], SHEKEL).fill_null(False)
    if not pc.any(in_shekels).as_py():
        return table
    for field in kind.fields:
        if field.type is Type.MONEY:
            moved = pc.binary_join_element_wise(table[field.name], "e2", "")
            table = replace(table, field.name, pc.if_else(in_shekels, moved, table[field.name]))
    return replace(table, "unit", pc.if_else(in_shekels, AGOROT, table["unit"]))
