"""Option quotes, futures trades, and what else settlement prices and VTA35 rest on."""

from madad.domain.schema import DATE, TIME, Field, Kind, Known, Problems, Range, Row, Type, needs, takes_only

CONTRACTS = (
    "index_option",
    "index_future",
    "share_option",
    "bond_option",
    "dollar_option",
    "dollar_future",
    "euro_option",
    "euro_future",
    "interest_future",
    "cpi_future",
)
_CONTRACT = Field("contract", Type.CHOICE, required=True, choices=CONTRACTS)
_UNDERLYING = Field("underlying", Type.INDEX)
_EXPIRY = Field("expiry", Type.DATE, required=True)


def has_underlying(contract: str) -> bool:
    return contract.startswith(("index", "share", "bond"))


def _check_series(row: Row) -> Problems:
    contract = f'the contract "{row["contract"]}"'
    if has_underlying(row["contract"]):
        yield from needs(row, ("underlying",), contract)
    else:
        yield from takes_only(row, ("underlying",), (), contract)
    if row["contract"].endswith("option") and row["expiry"] > row["date"]:
        yield "expiry", "is after the date, but an option has a settlement price only for its exercise date"
    if row["expiry"] < row["date"]:
        yield "expiry", "is before the date"


OPTION_QUOTES = Kind(
    "option_quotes",
    (
        TIME,
        Field("settlement_time", Type.TIME, required=True),
        Field("strike", Type.NUMBER, required=True, range=Range.POSITIVE),
        Field("right", Type.CHOICE, required=True, choices=("call", "put")),
        Field("bid", Type.NUMBER, range=Range.NOT_NEGATIVE),
        Field("ask", Type.NUMBER, range=Range.NOT_NEGATIVE),
        Field("tick", Type.NUMBER, required=True, range=Range.POSITIVE),
        Field("series", Type.CHOICE, choices=("monthly", "weekly")),
    ),
    key=("time", "settlement_time", "strike", "right"),
    known=Known.ITS_TIME,
    dated_by="time",
    on_calendar=True,
)

INTEREST = Kind(
    "interest", (DATE, Field("interest_percent", Type.NUMBER, required=True)), key=("date",), known=Known.START_OF_DAY
)

EURO_SAMPLES = Kind(
    "euro_samples",
    (
        TIME,
        Field("vendor", Type.CHOICE, required=True, choices=("bloomberg", "reuters"), default="bloomberg"),
        Field("dollars_per_euro", Type.NUMBER, required=True, range=Range.POSITIVE),
    ),
    key=("time", "vendor"),
    known=Known.ITS_TIME,
    dated_by="time",
)

FUTURES_TRADES = Kind(
    "futures_trades",
    (
        TIME,
        Field("contract", Type.CHOICE, required=True, choices=("interest_future", "cpi_future")),
        _EXPIRY,
        Field("price", Type.NUMBER, required=True, range=Range.POSITIVE),
        Field("quantity", Type.NUMBER, required=True, range=Range.POSITIVE),
        Field("trade", Type.ID, range=Range.POSITIVE),
    ),
    key=("time", "contract", "expiry", "trade"),
    known=Known.ITS_TIME,
    dated_by="time",
    on_calendar=True,
)

FUTURES_PRICES = Kind(
    "futures_prices",
    (DATE, _CONTRACT, _UNDERLYING, _EXPIRY, Field("daily_price", Type.NUMBER, required=True, range=Range.POSITIVE)),
    key=("date", "contract", "underlying", "expiry"),
    known=Known.END_OF_DAY,
    on_calendar=True,
    check=_check_series,
)

PUBLISHED_SETTLEMENTS = Kind(
    "published_settlements",
    (
        DATE,
        _CONTRACT,
        _UNDERLYING,
        Field("expiry", Type.DATE, required=True, otherwise="date"),
        Field("settlement_price", Type.NUMBER, required=True, range=Range.POSITIVE),
    ),
    key=("date", "contract", "underlying", "expiry"),
    known=Known.END_OF_DAY,
    check=_check_series,
)
