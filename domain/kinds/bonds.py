"""Bonds, and the facts about issuers that iNDEX's indices turn on."""

from madad.domain.multi_asset import ratings
from madad.domain.schema import DATE, SECURITY, Field, Kind, Known, Problems, Range, Row, Type

ISSUER = Field("issuer", Type.ID, required=True)
STRUCTURES, RATE_TYPES = ("straight", "convertible", "coco"), ("fixed", "floating", "zero")
LINKAGES = ("unlinked", "cpi", "dollar", "other")


def _check_terms(row: Row) -> Problems:
    if row["last_trading_day"] is not None and row["last_trading_day"] > row["maturity_date"]:
        yield "last_trading_day", "is after the maturity_date"


BOND_TERMS = Kind(
    "bond_terms",
    (
        DATE,
        SECURITY,
        Field("structure", Type.CHOICE, required=True, choices=STRUCTURES),
        Field("rate_type", Type.CHOICE, required=True, choices=RATE_TYPES),
        Field("linkage", Type.CHOICE, required=True, choices=LINKAGES),
        Field("maturity_date", Type.DATE, required=True),
        Field("last_trading_day", Type.DATE),
    ),
    key=("date", "security"),
    known=Known.START_OF_DAY,
    check=_check_terms,
)


def _check_rating(row: Row) -> Problems:
    if row["rating"].casefold() not in ratings.WITHDRAWN and ratings.place(row["agency"], row["rating"]) is None:
        yield (
            "rating",
            f"is not on the scale of {row['agency']}, such as {ratings.SCALES[row['agency']][3]}, nor withdrawn",
        )


RATINGS = Kind(
    "ratings",
    (
        DATE,
        SECURITY,
        Field("agency", Type.CHOICE, required=True, choices=tuple(ratings.SCALES)),
        Field("rating", Type.TEXT, required=True),
    ),
    key=("date", "security", "agency"),
    known=Known.END_OF_DAY,
    check=_check_rating,
)


def _check_group(row: Row) -> Problems:
    if row["parent"] == row["issuer"]:
        yield "parent", "is the issuer itself"


ISSUER_GROUPS = Kind(
    "issuer_groups",
    (
        DATE,
        ISSUER,
        Field("parent", Type.ID, required=True),
        Field("owned_percent", Type.NUMBER, required=True, range=Range.PERCENT),
    ),
    key=("date", "issuer"),
    known=Known.END_OF_DAY,
    check=_check_group,
)

SUPERVISED_BANKS = Kind(
    "supervised_banks",
    (DATE, ISSUER, Field("supervised", Type.FLAG, required=True)),
    key=("date", "issuer"),
    known=Known.START_OF_DAY,
)

SANCTIONS = Kind(
    "sanctions",
    (
        DATE,
        ISSUER,
        Field("authority", Type.CHOICE, required=True, choices=("us", "eu", "uk")),
        Field("sanctioned", Type.FLAG, required=True),
    ),
    key=("date", "issuer", "authority"),
    known=Known.START_OF_DAY,
)

ANNUAL_PROFIT = Kind(
    "annual_profit",
    (
        DATE,
        ISSUER,
        Field("year", Type.ID, required=True, range=Range.POSITIVE),
        Field("net_profit", Type.NUMBER, required=True),
    ),
    key=("date", "issuer", "year"),
    known=Known.END_OF_DAY,
)

GEOGRAPHY = Kind(
    "geography",
    (
        DATE,
        ISSUER,
        Field("domicile", Type.COUNTRY, required=True),
        Field("headquarters", Type.COUNTRY, required=True),
        Field("research_centre", Type.COUNTRY),
    ),
    key=("date", "issuer"),
    known=Known.END_OF_DAY,
)

WITHHOLDING_TAX = Kind(
    "withholding_tax",
    (
        DATE,
        Field("country", Type.COUNTRY, required=True),
        Field("tax_percent", Type.NUMBER, required=True, range=Range.PERCENT),
    ),
    key=("date", "country"),
    known=Known.START_OF_DAY,
)

ABOUT_ISSUERS = (ISSUER_GROUPS, SUPERVISED_BANKS, SANCTIONS, ANNUAL_PROFIT, GEOGRAPHY)
