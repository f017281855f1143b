"""A history of one index's closes that does not name the index: a vendor's download, or TASE's chart data."""

from collections.abc import Iterator, Sequence

import pyarrow.compute as pc

from madad.domain.events import Batch
from madad.domain.kinds.publications import PUBLISHED_LEVELS
from madad.domain.schema import DATE
from madad.importers.cells import KNOWN_AT, Reading
from madad.importers.dates import DAY_FIRST, MONTH_FIRST
from madad.importers.formats import Format

_CLOSES = ("close", "price", "last", "index")
_BESIDE = {"open", "high", "low", "vol", "volume", "change", "turnover", "adj_close", "known_at", ""}


def _recognises(header: Sequence[str]) -> bool:
    others = set(header) - _BESIDE - {"date"}
    return "date" in header and len(others) == 1 and others <= set(_CLOSES)


def _read(reading: Reading) -> Iterator[Batch]:
    table = reading.table
    close = next(name for name in _CLOSES if name in table.header)
    is_vendors = {"price", "vol", "change"} <= set(table.header)
    is_tases = {"index", "turnover"} <= set(table.header)
    fields = {"date": DATE, close: PUBLISHED_LEVELS.by_name["level"], "known_at": KNOWN_AT}
    index = reading.index()
    columns = reading.columns(fields, MONTH_FIRST if is_vendors else DAY_FIRST if is_tases else None)
    if is_tases and len(table) and not table.faults:
        newest = pc.index(columns["date"], pc.max(columns["date"])).as_py()
        if table.column("turnover")[newest].as_py() == "0":
            reading.warn(f"the newest row ({columns['date'][newest]}) has no turnover, so it may not be a close.")
    yield reading.batch(PUBLISHED_LEVELS, {**columns, "index": index})


FORMAT = Format("level history", _recognises, _read)
