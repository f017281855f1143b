"""TASE's export "Historical Prices", of a share or of an index."""

from collections.abc import Iterator

import pyarrow.compute as pc

from madad.domain.errors import InputError
from madad.domain.events import Batch
from madad.domain.kinds.filings import CAPITAL, SECURITIES
from madad.domain.kinds.market import CORPORATE_ACTIONS, PRICES
from madad.domain.kinds.publications import PUBLISHED_LEVELS, PUBLISHED_PARAMETERS
from madad.domain.names import security_id
from madad.domain.schema import AGOROT, DATE
from madad.importers.cells import Reading
from madad.importers.dates import DAY_FIRST
from madad.importers.formats import Format, changes, having, stated

_SHARE = {
    "date": DATE,
    "closing_price_0_01_nis": PRICES.by_name["close"],
    "base_price": PRICES.by_name["base"],
    "volume": PRICES.by_name["volume"],
    "turnover_nis": PRICES.by_name["turnover"],
    "trans": PRICES.by_name["trades"],
    "opening_price": PRICES.by_name["open"],
    "capital_listed_for_trading": CAPITAL.by_name["listed_shares"].optional(),
    "ex_type": CORPORATE_ACTIONS.by_name["label"],
    "ex_coefficient": CORPORATE_ACTIONS.by_name["ratio"],
    "index_adjusted_no_of_shares_ians": PUBLISHED_PARAMETERS.by_name["index_shares"].optional(),
    "index_adjusted_free_float_rate": PUBLISHED_PARAMETERS.by_name["index_float"],
}


def _require_daily(reading: Reading) -> None:
    """A weekly export's rows look like daily ones, but its base prices and volumes are a week's."""
    frequency = reading.table.title(r"Frequency:\s*(\w+)")
    if frequency and frequency[1].lower() != "daily":
        raise InputError(f"{reading.table.name} is a {frequency[1].lower()} export. Export the daily prices.")


def _read_share(reading: Reading) -> Iterator[Batch]:
    _require_daily(reading)
    title = reading.table.title(r"Historical Prices\s*-\s*(.+?)\s*-\s*(\d+)$")
    if not title:
        raise InputError(
            f"{reading.table.name} lacks the title row that names its share, "
            'such as "Historical Prices - BEZEQ - 00230011".'
        )
    columns = reading.columns(_SHARE, DAY_FIRST)
    row = {**columns, "security": security_id(title[2])}
    yield reading.batch(PRICES, {**row, "unit": AGOROT})
    if reading.table.faults or not len(reading.table):
        return
    days = columns["date"]
    yield reading.batch(SECURITIES, {**row, "name": title[1]}, keep=pc.equal(days, pc.min(days)).to_numpy())
    if "ratio" in columns:
        yield reading.batch(CORPORATE_ACTIONS, {**row, "action": "ex_price"}, keep=stated(columns["ratio"]))
    if "listed_shares" in columns:
        yield reading.batch(CAPITAL, row, keep=changes(days, columns["listed_shares"]))
    if "index_shares" in columns:
        parameters = [columns[name] for name in ("index_shares", "index_float") if name in columns]
        yield reading.batch(PUBLISHED_PARAMETERS, row, keep=changes(days, *parameters))


def _read_index(reading: Reading) -> Iterator[Batch]:
    _require_daily(reading)
    title = reading.table.title(r"Historical Prices\s*-\s*(.+)")
    columns = reading.columns({"date": DATE, "closing_index_value": PUBLISHED_LEVELS.by_name["level"]}, DAY_FIRST)
    yield reading.batch(PUBLISHED_LEVELS, {**columns, "index": reading.index(title[1] if title else None)})


SHARE_FORMAT = Format("TASE share history", having("date", "closing_price_0_01_nis", "base_price"), _read_share)
INDEX_FORMAT = Format("TASE index history", having("date", "closing_index_value"), _read_index)
