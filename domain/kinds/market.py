"""What the market did: prices, corporate actions, exchange rates and trading days."""

from madad.domain.schema import (
    DATE,
    SECURITY,
    TIME,
    Field,
    Kind,
    Known,
    Problems,
    Range,
    Row,
    Type,
    needs,
    takes_only,
)

PRICES = Kind(
    "prices",
    (
        DATE,
        SECURITY,
        Field("close", Type.MONEY, required=True, range=Range.POSITIVE),
        Field("unit", Type.UNIT, required=True),
        Field("base", Type.MONEY, range=Range.POSITIVE),
        Field("volume", Type.NUMBER, range=Range.NOT_NEGATIVE),
        Field("turnover", Type.NUMBER, range=Range.NOT_NEGATIVE),
        Field("trades", Type.NUMBER, range=Range.NOT_NEGATIVE),
        Field("open", Type.MONEY, range=Range.NOT_NEGATIVE),
    ),
    key=("date", "security"),
    known=Known.END_OF_DAY,
    accumulates=True,
    on_calendar=True,
)

INTRADAY_PRICES = Kind(
    "intraday_prices",
    (
        TIME,
        SECURITY,
        Field("phase", Type.CHOICE, required=True, choices=("theoretical", "opening", "trade")),
        Field("price", Type.MONEY, required=True, range=Range.POSITIVE),
        Field("unit", Type.UNIT, required=True),
    ),
    key=("time", "security", "phase"),
    known=Known.ITS_TIME,
    dated_by="time",
    on_calendar=True,
)

# For each action: the terms that it needs, and those that it may have besides.
_TERMS = {
    "dividend": (("amount",), ()),
    "split": (("ratio",), ()),
    "bonus": (("ratio",), ()),
    "rights": (("ratio", "amount"), ("until",)),
    "spin_off": ((), ("amount", "ratio", "other_security")),
    "dividend_in_kind": ((), ("amount", "ratio", "other_security")),
    "takeover": ((), ("amount", "ratio", "other_security")),
    "ex_price": (("ratio",), ()),
    "coupon": (("amount",), ()),
    "partial_redemption": (("ratio", "amount"), ()),
    "final_redemption": ((), ("amount",)),
}


def _check_action(row: Row) -> Problems:
    action = f'the action "{row["action"]}"'
    needed, optional = _TERMS[row["action"]]
    yield from needs(row, needed, action)
    yield from takes_only(row, ("amount", "ratio", "other_security", "until"), needed + optional, action)
    if row["amount"] is not None:
        yield from needs(row, ("unit",), "an amount")
    if "other_security" in optional:
        if row["ratio"] is not None or row["other_security"] is not None:
            yield from needs(row, ("ratio", "other_security"), "payment in shares")
        elif row["amount"] is None:
            yield "amount", f"is empty, but {action} needs an amount, or a ratio and other_security"
        if row["other_security"] == row["security"]:
            yield "other_security", "is the security itself"
    if row["action"] == "partial_redemption" and float(row["ratio"] or 0) >= 1:
        yield "ratio", "is not below 1. It is the part of the principal that is repaid"
    if row["until"] is not None and row["until"] < row["date"]:
        yield "until", "is before the ex day"


CORPORATE_ACTIONS = Kind(
    "corporate_actions",
    (
        DATE,
        SECURITY,
        Field("action", Type.CHOICE, required=True, choices=tuple(_TERMS)),
        Field("amount", Type.MONEY, range=Range.NOT_NEGATIVE),
        Field("unit", Type.UNIT),
        Field("ratio", Type.NUMBER, range=Range.POSITIVE),
        Field("other_security", Type.ID),
        Field("until", Type.DATE),
        Field("label", Type.TEXT),
    ),
    key=("date", "security", "action", "label"),
    known=Known.START_OF_DAY,
    on_calendar=True,
    check=_check_action,
)

EXCHANGE_RATES = Kind(
    "exchange_rates",
    (
        DATE,
        Field("currency", Type.CURRENCY, required=True),
        Field("rate", Type.NUMBER, required=True, range=Range.POSITIVE),
    ),
    key=("date", "currency"),
    known=Known.END_OF_DAY,
)


def _check_calendar(row: Row) -> Problems:
    if row["exchange"] != "tase" and row["status"] in ("no_closing", "interim_holiday", "short_day"):
        yield "status", "applies to TASE only"


CALENDAR = Kind(
    "calendar",
    (
        DATE,
        Field("exchange", Type.CHOICE, required=True, choices=("tase", "us", "london")),
        Field(
            "status",
            Type.CHOICE,
            required=True,
            choices=("open", "closed", "closed_extraordinary", "no_closing", "interim_holiday", "short_day"),
        ),
        Field("reason", Type.TEXT),
    ),
    key=("date", "exchange"),
    known=Known.START_OF_DAY,
    check=_check_calendar,
)
