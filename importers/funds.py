"""Fund prices from Maya, and representative rates from the Bank of Israel."""

from collections.abc import Iterator, Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from madad.domain.errors import InputError
from madad.domain.events import Batch
from madad.domain.kinds.funds import FUND, FUND_PRICES, PUBLISHED_RETURNS
from madad.domain.kinds.market import EXCHANGE_RATES
from madad.domain.messages import Message
from madad.domain.schema import DATE, SHEKEL, Field, Range, Type
from madad.importers.cells import Reading
from madad.importers.dates import DAY_FIRST
from madad.importers.formats import Format, having, stated
from madad.importers.words import reader_for

_PRICE, _RETURN = FUND_PRICES.by_name["redemption_price"], PUBLISHED_RETURNS.by_name["percent"].optional()
# Zero is let through here, and read as no unit price: the fund did not offer its units that day.
_UNIT_PRICE = Field("unit_price", Type.NUMBER, range=Range.NOT_NEGATIVE)
_MAYA_JSON = {
    "fund_id": FUND.optional(),
    "trade_date": DATE,
    "sell_price": _PRICE,
    "purchase_price": _UNIT_PRICE,
    "day_yield": _RETURN,
    "show_day_yield": Field("shown", Type.FLAG),
}
_MAYA_CSV = {"מס_קרן": FUND, "תאריך": DATE, "מחיר_פדיון": _PRICE}
_MAYA_UNIT_PRICES = ("מחיר_קניה", "מחיר_קנייה", "מחיר_יחידה")
_SDMX = {
    "time_period": DATE,
    "obs_value": EXCHANGE_RATES.by_name["rate"].optional(),
    "base_currency": EXCHANGE_RATES.by_name["currency"],
    "counter_currency": Field("counter", Type.CURRENCY),
    "freq": Field("frequency", Type.TEXT),
    "data_type": Field("data_type", Type.TEXT),
    "unit_mult": Field("power", Type.NUMBER),
}
_REPRESENTATIVE_RATE = "OF00"
_MAYA_DECIMALS = 2


def _read_maya_json(reading: Reading) -> Iterator[Batch]:
    columns = reading.columns(_MAYA_JSON)
    fund = columns.get("fund", pa.nulls(len(reading.table), pa.string()))
    if fund.null_count:
        if not reading.options.fund:
            raise InputError(Message("{file} names no fund. Say which with {@fund}.", file=reading.table.name))
        fund = fund.fill_null(reader_for(FUND)(reading.options.fund))
    yield reading.batch(FUND_PRICES, {**_without_zero_unit_prices(columns), "fund": fund})
    if "percent" in columns:
        is_shown = stated(columns["percent"]) & (
            columns["shown"].fill_null(True).to_numpy() if "shown" in columns else True
        )
        day = {"fund": fund, "from": columns["date"], "to": columns["date"], "measure": "nominal"}
        percent = pa.array([each and _as_shown(each) for each in columns["percent"].to_pylist()], pa.string())
        yield reading.batch(PUBLISHED_RETURNS, {**columns, **day, "percent": percent}, keep=is_shown)


def _as_shown(percent: str) -> str:
    """JSON writes Maya's 0.00 as 0, and a return is checked to the digits that it has."""
    whole, _, fraction = percent.partition(".")
    return f"{whole}.{fraction.ljust(_MAYA_DECIMALS, '0')}"


def _read_maya_csv(reading: Reading) -> Iterator[Batch]:
    unit_price = next((each for each in _MAYA_UNIT_PRICES if each in reading.table.header), _MAYA_UNIT_PRICES[0])
    columns = reading.columns(_MAYA_CSV | {unit_price: _UNIT_PRICE}, DAY_FIRST)
    yield reading.batch(FUND_PRICES, _without_zero_unit_prices(columns))


def _without_zero_unit_prices(columns: Mapping[str, pa.Array]) -> dict[str, pa.Array]:
    if "unit_price" not in columns:
        return dict(columns)
    is_zero = pc.equal(columns["unit_price"].cast(pa.float64()), 0)
    return {**columns, "unit_price": pc.if_else(is_zero, pa.scalar(None, pa.string()), columns["unit_price"])}


def _read_sdmx(reading: Reading) -> Iterator[Batch]:
    """An export may mix series. Only daily representative rates in shekels are taken."""
    columns = reading.columns(_SDMX, DAY_FIRST)
    keep = stated(columns["rate"])
    for name, wanted in (("counter", SHEKEL), ("frequency", "D"), ("data_type", _REPRESENTATIVE_RATE)):
        if name in columns:
            keep = keep & pc.equal(columns[name], wanted).fill_null(False).to_numpy()
    if not keep.all():
        template = "skipped {count:,} rows that hold no daily representative rate in shekels."
        reading.table.warn("other_rates_skipped", template, count=int((~keep).sum()))
    if "power" in columns:
        is_scaled = keep & (np.nan_to_num(columns["power"].cast(pa.float64()).to_numpy()) != 0)
        if is_scaled.any():
            currencies = pc.unique(columns["currency"].filter(pa.array(is_scaled))).to_pylist()
            template = (
                "skipped the rates of {currencies}: UNIT_MULT is not 0, so they are not for one unit. "
                "Import them as a plain table."
            )
            reading.table.warn("scaled_rates_skipped", template, currencies=currencies)
        keep = keep & ~is_scaled
    yield reading.batch(EXCHANGE_RATES, columns, keep=keep)


FORMATS = (
    Format("Maya price history", having("trade_date", "sell_price"), _read_maya_json),
    Format("Maya prices", having(*_MAYA_CSV), _read_maya_csv),
    Format("Bank of Israel SDMX", having("time_period", "obs_value", "base_currency"), _read_sdmx),
)
