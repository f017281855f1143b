"""What the Index Committee, the Index Manager and the board decided (ch. A, 1a, 10 and 12)."""

from dataclasses import dataclass
from decimal import Decimal

from madad.domain.schema import DATE, Field, Kind, Known, Problems, Range, Row, Type, needs, takes_only

REMOVAL_GROUNDS = ("suspension", "tender_offer", "merger", "maintenance", "delisting", "crypto", "other")


@dataclass(frozen=True)
class Power:
    """A decision that the text allows: where it says so, the columns it needs, and those it may have."""

    section: str
    needs: tuple[str, ...]
    may: tuple[str, ...] = ()


_PARAMETERS = ("shares", "free_float", "liquidity")

POWERS = {
    "foreign_share": Power("1", ("security",)),
    "israeli_share": Power("1", ("security",)),
    "move_update": Power("3.a.1, 3.b, 9.a.5", ("new_date",), ("index",)),
    "move_record_date": Power("3.c, 9.a.5", ("new_date",)),
    "move_float_date": Power("3.d", ("new_date",)),
    "exclude": Power("3.e.5, 3.g.2", ("security",), ("index", "until")),
    "waive_capital_jump": Power("3.e.8", ("security",), ("until",)),
    "postpone_fast_track": Power("4.c", ("security", "new_date")),
    "deny_fast_track": Power("4.d", ("security",), ("until",)),
    "add": Power("5", ("security", "weight_factor"), ("index", "other_security", *_PARAMETERS)),
    "remove": Power("6.a", ("security", "ground"), ("index",)),
    "postpone_removal": Power("6.a.1, 6.d", ("security", "new_date")),
    "revoke_removal": Power("6.a.1, 6.c", ("security",), ("ground",)),
    "open_at_base": Power("7.c.2", ("security",)),
    "weight_cap": Power("App. 1, 6", ("security", "index", "weight_cap"), ("until",)),
    "climbing_cap": Power("8.c", ("security", "weight_cap"), ("index", "until")),
    "special_shares": Power("9.b.1", ("security", "shares")),
    "special_factor": Power("9.b.6.a", ("security", "weight_factor"), ("index", "until")),
    "restore_factor": Power("9.b.6.a.2", ("security",), ("index",)),
    "special_case": Power("12", (), ("security", "index")),
    "exclude_issuer": Power("General conditions", ("issuer",), ("index", "until")),
    "attribute_country": Power("Geographic attribution, 5", ("issuer", "country"), ("until",)),
}

_TERMS = (
    Field("security", Type.ID),
    Field("index", Type.INDEX),
    Field("other_security", Type.ID),
    Field("issuer", Type.ID),
    Field("country", Type.COUNTRY),
    Field("ground", Type.CHOICE, choices=REMOVAL_GROUNDS),
    Field("new_date", Type.DATE),
    Field("until", Type.DATE),
    Field("shares", Type.NUMBER, range=Range.POSITIVE),
    Field("free_float", Type.NUMBER, range=Range.PERCENT),
    Field("liquidity", Type.NUMBER, range=Range.FRACTION),
    Field("weight_factor", Type.NUMBER, range=Range.FRACTION),
    Field("weight_cap", Type.NUMBER, range=Range.PERCENT),
)


def _check_until(row: Row) -> Problems:
    if row["until"] is not None and row["until"] < row["date"]:
        yield "until", "is before the date"


def _check_decision(row: Row) -> Problems:
    name = row["decision"]
    power, decision = POWERS[name], f'the decision "{name}"'
    yield from needs(row, power.needs, decision)
    yield from takes_only(row, tuple(term.name for term in _TERMS), power.needs + power.may, decision)
    yield from _check_until(row)
    if name == "add" and row["index"] is None and row["other_security"] is None:
        yield "index", "is empty: name the index, or as other_security the share whose indices it joins"
    if name.startswith("postpone") and row["new_date"] is not None and row["new_date"] <= row["date"]:
        yield "new_date", "is not after the date"
    if row["weight_cap"] is not None and not Decimal(row["weight_cap"]):
        yield "weight_cap", "is not above zero"


DECISIONS = Kind(
    "decisions",
    (
        DATE,
        Field("decision", Type.CHOICE, required=True, choices=tuple(POWERS)),
        *_TERMS,
        Field("decided_by", Type.TEXT, required=True),
        Field("announced", Type.DATE, required=True),
        Field("reason", Type.TEXT, required=True),
        Field("exceptional", Type.FLAG),
    ),
    key=("date", "decision", "security", "index", "issuer"),
    known=Known.ANNOUNCEMENT,
    check=_check_decision,
)

AMENDMENTS = Kind(
    "amendments",
    (
        DATE,
        Field("scope", Type.INDEX, required=True),
        Field("parameter", Type.TEXT, required=True),
        Field("value", Type.TEXT, required=True),
        Field("until", Type.DATE),
        Field("section", Type.TEXT),
        Field("decided_by", Type.TEXT),
        Field("announced", Type.DATE),
        Field("reason", Type.TEXT),
        Field("exceptional", Type.FLAG),
    ),
    key=("date", "scope", "parameter"),
    known=Known.ANNOUNCEMENT,
    check=_check_until,
)
