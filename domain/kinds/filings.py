"""What is on record about securities and their issuers (ch. A, 11)."""

from decimal import Decimal

from madad.domain.schema import DATE, SECURITY, Field, Kind, Known, Problems, Range, Row, Type

SECURITY_TYPES = (
    "share",
    "participation_unit",
    "high_tech_fund_unit",
    "foreign_reit_unit",
    "preferred_share",
    "reit_unit",
    "adr",
    "unsponsored_adr",
    "warrant",
    "right",
    "convertible_bond",
    "corporate_bond",
    "government_bond",
    "treasury_bill",
    "fund_unit",
    "other",
)

# A security's own value comes before its issuer's.
_COMPANY = (
    Field("name", Type.TEXT),
    Field("sector", Type.TEXT),
    Field("sub_sector", Type.TEXT),
    Field("tree_sector", Type.TEXT),
    Field("incorporated", Type.COUNTRY),
    Field("tax_country", Type.COUNTRY),
    Field("spac", Type.FLAG),
)

SECURITIES = Kind(
    "securities",
    (
        Field("date", Type.DATE, required=True, otherwise="listing_date"),
        SECURITY,
        Field("issuer", Type.ID),
        Field("symbol", Type.TEXT),
        Field("isin", Type.TEXT),
        Field("type", Type.CHOICE, choices=SECURITY_TYPES),
        Field("listing_date", Type.DATE),
        Field("currency", Type.CURRENCY),
        Field("listed_in", Type.COUNTRY),
        *_COMPANY,
    ),
    key=("date", "security"),
    known=Known.START_OF_DAY,
    accumulates=True,
)

ISSUERS = Kind(
    "issuers",
    (DATE, Field("issuer", Type.ID, required=True), *_COMPANY),
    key=("date", "issuer"),
    known=Known.START_OF_DAY,
    accumulates=True,
)

SECURITY_TYPE_CODES = Kind(
    "security_type_codes",
    (DATE, Field("type_code", Type.TEXT, required=True), Field("description", Type.TEXT, required=True)),
    key=("date", "type_code"),
    known=Known.START_OF_DAY,
)

TRADING_STATUS = Kind(
    "trading_status",
    (
        DATE,
        SECURITY,
        Field(
            "status",
            Type.CHOICE,
            required=True,
            choices=("main", "maintenance", "illiquid", "otc", "suspended", "delisted"),
        ),
        Field("reason", Type.TEXT),
    ),
    key=("date", "security"),
    known=Known.START_OF_DAY,
)


def _check_capital(row: Row) -> Problems:
    if row["dormant_shares"] is not None and Decimal(row["dormant_shares"]) >= Decimal(row["listed_shares"]):
        yield "dormant_shares", "is not below listed_shares"


CAPITAL = Kind(
    "capital",
    (
        DATE,
        SECURITY,
        Field("listed_shares", Type.NUMBER, required=True, range=Range.POSITIVE),
        Field("dormant_shares", Type.NUMBER, range=Range.NOT_NEGATIVE),
    ),
    key=("date", "security"),
    known=Known.END_OF_DAY,
    accumulates=True,
    check=_check_capital,
)

HOLDINGS = Kind(
    "holdings",
    (
        DATE,
        SECURITY,
        Field("holder", Type.TEXT, required=True),
        Field(
            "holder_type",
            Type.CHOICE,
            required=True,
            choices=("principal", "institutional", "nostro", "public"),
        ),
        Field("shares", Type.NUMBER, required=True, range=Range.NOT_NEGATIVE),
    ),
    key=("date", "security", "holder", "holder_type"),
    known=Known.END_OF_DAY,
    whole_list=("date", "security"),
)

FREE_FLOAT = Kind(
    "free_float",
    (DATE, SECURITY, Field("free_float", Type.NUMBER, required=True, range=Range.PERCENT)),
    key=("date", "security"),
    known=Known.END_OF_DAY,
)

NOTICE_NAMES = (
    "merger_approved",
    "spin_off_approved",
    "rights_announced",
    "tender_offer_made",
    "dividend_in_kind_declared",
    "delisting_announced",
    "spac_merger_completed",
    "called_off",
)

NOTICES = Kind(
    "notices",
    (
        DATE,
        SECURITY,
        Field("notice", Type.CHOICE, required=True, choices=NOTICE_NAMES),
        Field("reason", Type.TEXT),
    ),
    key=("date", "security", "notice"),
    known=Known.END_OF_DAY,
)
