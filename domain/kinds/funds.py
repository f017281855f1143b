"""Mutual funds, and the consumer price index that their real returns rest on."""

from madad.domain.kinds.publications import STAMP
from madad.domain.rulefile import ALWAYS
from madad.domain.schema import DATE, Field, Kind, Known, Problems, Range, Row, Type

FUND = Field("fund", Type.ID, required=True)
_RECORD_DATE = Field("record_date", Type.DATE, required=True)
_MONTH = Field("month", Type.MONTH, required=True)

RETURNS = ("nominal", "real", "dollar")
AVERAGES = tuple(f"{each}_annual_average" for each in RETURNS)
MEASURES = (*RETURNS, *AVERAGES, "standard_deviation")
TEXTS = ("current", "1999")

FUNDS = Kind(
    "funds",
    (
        Field("date", Type.DATE, required=True, otherwise="first_offer"),
        FUND,
        Field("first_offer", Type.DATE),
        Field("name", Type.TEXT),
        Field("manager", Type.TEXT),
        Field("currency", Type.CURRENCY),
        Field("heading", Type.TEXT),
        Field("kapam", Type.FLAG),
        Field("overseas_only", Type.FLAG),
        Field("tracks", Type.INDEX),
    ),
    key=("date", "fund"),
    known=Known.START_OF_DAY,
    accumulates=True,
)

FUND_PRICES = Kind(
    "fund_prices",
    (
        FUND,
        DATE,
        Field("redemption_price", Type.NUMBER, required=True, range=Range.POSITIVE),
        Field("currency", Type.CURRENCY),
        Field("unit_price", Type.NUMBER, range=Range.POSITIVE),
    ),
    key=("fund", "date"),
    known=Known.END_OF_DAY,
    accumulates=True,
    version=2,
)

FUND_VALUATIONS = Kind(
    "fund_valuations",
    (
        FUND,
        DATE,
        Field("assets", Type.NUMBER, required=True, range=Range.NOT_NEGATIVE),
        Field("liabilities", Type.NUMBER, required=True, range=Range.NOT_NEGATIVE),
        Field("units", Type.NUMBER, required=True, range=Range.POSITIVE),
    ),
    key=("fund", "date"),
    known=Known.END_OF_DAY,
)


def _in_order(first: str, second: str, row: Row) -> Problems:
    if row[second] < row[first]:
        yield second, f"is before {first}"


FUND_PAYMENTS = Kind(
    "fund_payments",
    (
        FUND,
        _RECORD_DATE,
        Field("payment_date", Type.DATE, required=True),
        Field("payment_percent", Type.NUMBER, required=True, range=Range.POSITIVE),
    ),
    key=("fund", "record_date"),
    known=Known.START_OF_DAY,
    dated_by="record_date",
    check=lambda row: _in_order("record_date", "payment_date", row),
)

BONUS_UNITS = Kind(
    "bonus_units",
    (FUND, _RECORD_DATE, Field("bonus_percent", Type.NUMBER, required=True, range=Range.POSITIVE)),
    key=("fund", "record_date"),
    known=Known.START_OF_DAY,
    dated_by="record_date",
)

POLICY_CHANGES = Kind(
    "policy_changes",
    (
        FUND,
        DATE,
        Field("substitution_percent", Type.NUMBER, required=True, range=Range.PERCENT),
        Field("material", Type.FLAG),
        Field("description", Type.TEXT),
    ),
    key=("fund", "date"),
    known=Known.START_OF_DAY,
)

ADJUSTMENT_REPORTS = Kind(
    "adjustment_reports",
    (FUND, DATE, Field("completed", Type.DATE, required=True)),
    key=("fund", "date"),
    known=Known.END_OF_DAY,
    check=lambda row: _in_order("completed", "date", row),
)

PUBLISHED_RETURNS = Kind(
    "published_returns",
    (
        FUND,
        Field("from", Type.DATE, required=True),
        Field("to", Type.DATE, required=True),
        Field("measure", Type.CHOICE, required=True, choices=MEASURES, default="nominal"),
        Field("percent", Type.NUMBER, required=True),
        Field("text", Type.CHOICE, choices=TEXTS),
        *STAMP,
    ),
    key=("fund", "from", "to", "measure", "text"),
    known=Known.END_OF_DAY,
    dated_by="to",
    check=lambda row: _in_order("from", "to", row),
)

CPI = Kind(
    "cpi",
    (_MONTH, Field("cpi", Type.NUMBER, required=True, range=Range.POSITIVE), Field("base", Type.TEXT, required=True)),
    key=("month",),
    known=Known.MID_NEXT_MONTH,
    dated_by="month",
)

CPI_LINKS = Kind(
    "cpi_links",
    (
        Field("newer_base", Type.TEXT, required=True),
        Field("older_base", Type.TEXT, required=True),
        Field("coefficient", Type.NUMBER, required=True, range=Range.POSITIVE),
        Field("date", Type.DATE, required=True, default=ALWAYS),
    ),
    key=("date", "newer_base", "older_base"),
    known=Known.START_OF_DAY,
)

PUBLISHED_CPI_CHANGES = Kind(
    "published_cpi_changes",
    (_MONTH, Field("monthly_percent", Type.NUMBER), Field("annual_percent", Type.NUMBER)),
    key=("month",),
    known=Known.MID_NEXT_MONTH,
    dated_by="month",
    accumulates=True,
)
