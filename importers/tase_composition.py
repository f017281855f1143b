"""TASE's export "Index Composition - Weights": one index on one day."""

from collections.abc import Iterator

from madad.domain.events import Batch
from madad.domain.kinds.filings import CAPITAL, FREE_FLOAT, SECURITIES
from madad.domain.kinds.market import PRICES
from madad.domain.kinds.publications import COMPOSITION, PUBLISHED_WEIGHTS, TASE_EXPORT
from madad.domain.schema import AGOROT, SECURITY_NUMBER
from madad.importers.cells import Reading
from madad.importers.formats import Format, having, stated, title_date

_NEEDED = {
    "security_no": SECURITY_NUMBER,
    "weight": PUBLISHED_WEIGHTS.by_name["weight"],
    "base_price_0_01_nis": PRICES.by_name["base"],
    "closing_price_0_01_nis": PRICES.by_name["close"].optional(),
    "index_adjusted_no_of_shares_ians": COMPOSITION.by_name["shares"],
    "index_adjusted_free_float_rate": COMPOSITION.by_name["free_float"],
    "weight_factor": COMPOSITION.by_name["weight_factor"],
}
_OPTIONAL = {
    "name": SECURITIES.by_name["name"],
    "symbol": SECURITIES.by_name["symbol"],
    "isin": SECURITIES.by_name["isin"],
    "capital_listed_for_trading": CAPITAL.by_name["listed_shares"].optional(),
    "free_float_rate": FREE_FLOAT.by_name["free_float"].optional("filed_float"),
    "liquidity_ratio": COMPOSITION.by_name["liquidity"],
}


def _read(reading: Reading) -> Iterator[Batch]:
    named = reading.table.title(r"Index Composition\s*-\s*Weights\s+(.+)")
    day = title_date(reading, "As of")
    columns = reading.columns(_NEEDED | _OPTIONAL)
    row = {**columns, "index": reading.index(named[1] if named else None), "date": day}
    yield reading.batch(COMPOSITION, {**row, "effective_date": day})
    yield reading.batch(PRICES, {**row, "unit": AGOROT}, keep=stated(columns["close"]))
    # The factor is an input here, and the composition holds it.
    yield reading.batch(PUBLISHED_WEIGHTS, {**row, "weight_factor": None})
    if "name" in columns:
        yield reading.batch(SECURITIES, row)
    if "listed_shares" in columns:
        yield reading.batch(CAPITAL, row, keep=stated(columns["listed_shares"]))
    if "filed_float" in columns:
        yield reading.batch(FREE_FLOAT, {**row, "free_float": row["filed_float"]}, keep=stated(columns["filed_float"]))


FORMAT = Format(TASE_EXPORT, having(*_NEEDED), _read)
