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
_OF_ANOTHER_TABLE = {"security", "symbol", "ticker", "isin", "fund", "unit", "currency", "level", "phase", "member"}


def _recognises(header: Sequence[str]) -> bool:
    closes = set(header) & set(_CLOSES)
    has_figures = (
        closes != {"index"} or set(header) <= {"date", "index", "turnover", "known_at", ""} or "turnover" in header
    )
    return "date" in header and len(closes) == 1 and has_figures and not _OF_ANOTHER_TABLE & set(header)


def _read(reading: Reading) -> Iterator[Batch]:
    table = reading.table
    close = next(name for name in _CLOSES if name in table.header)
    is_vendors = {"price", "vol", "change"} <= set(table.header)
    is_tases = {"index", "turnover"} <= set(table.header)
    fields = {"date": DATE, close: PUBLISHED_LEVELS.by_name["level"], "known_at": KNOWN_AT}
    index = reading.index()
    usual_order = None
    if is_vendors:
        usual_order = MONTH_FIRST
    elif is_tases:
        usual_order = DAY_FIRST
    columns = reading.columns(fields, usual_order)
    if is_tases and len(table) and not table.faults:
        newest = pc.index(columns["date"], pc.max(columns["date"])).as_py()
        if table.column("turnover")[newest].as_py() == "0":
            template = "the newest row ({date}) has no turnover, so it may not be a close."
            reading.table.warn("newest_row_not_a_close", template, date=columns["date"][newest].as_py())
    yield reading.batch(PUBLISHED_LEVELS, {**columns, "index": index})


FORMAT = Format("level history", _recognises, _read)
