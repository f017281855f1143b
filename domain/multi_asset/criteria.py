"""The general conditions of the universe, each index's own, and the geographic attribution of issuers."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np

from madad.domain.criteria import Criteria, Test, is_among, is_none
from madad.domain.multi_asset import ratings
from madad.domain.multi_asset.rules import MULTI_ASSET, MultiAssetRules, UniverseRules
from madad.domain.numbers import Days, Floats, Ints, Mask, Texts
from madad.domain.times import add_months

ISRAEL = "IL"
_GENERAL = "General conditions"
_VALUE, _FLOAT, _TERMS = ("prices", "capital"), ("holdings", "free_float"), ("bond_terms",)


@dataclass(frozen=True)
class Securities:
    """What a review knows of every security. NaN and None stand for an input that is not on record."""

    record_date: date
    type: Texts
    is_bond: Mask
    lacks_type: Mask
    """It has a bond's terms, so it cannot be taken for a share as others with no type are."""
    is_priced: Mask
    lacks_rate: Mask
    """It has closes in another currency, and no exchange rate for any of them."""
    is_gone: Mask
    status: Texts
    is_being_delisted: Mask
    listed_in: Texts
    currency: Texts
    issuer: Ints
    """For a bond of a bank's or an insurer's subsidiary, the parent. -1 where none is on record."""
    is_sanctioned: Mask
    is_supervised: Mask
    country: Texts
    sector: Texts
    sub_sector: Texts
    quantity: Floats
    value: Floats
    free_float: Floats
    dollar: float
    structure: Texts
    rate_type: Texts
    linkage: Texts
    maturity: Days
    last_trading_day: Days
    rating: Floats
    """Its place on the scale, and infinity for none."""
    turnover: Callable[[Mask], Floats]
    """Worked out only for the shares that get that far."""


def attributed_country(domicile: str, headquarters: str, research_centre: str | None, havens: tuple[str, ...]) -> str:
    """Steps 1 to 4. Step 5 is a decision, and step 6 says that there is only one answer."""
    if ISRAEL in (headquarters, research_centre):
        return ISRAEL
    return headquarters if domicile in havens else domicile


def _on_record(name: str, is_missing: Mask, kind: str) -> Test:
    """Stops the review if a security that lacks this input passes every other test."""
    return Test(name, _GENERAL, ~is_missing, inputs=(kind,), unknown=is_missing, applies=is_missing)


def general_criteria(securities: Securities, is_excluded: Mask, rules: UniverseRules) -> Criteria:
    criteria = Criteria(np.ones(len(securities.type), dtype=np.bool_))
    status = securities.status
    is_barred = is_among(securities.type, rules.excluded_types) | (securities.structure == "convertible")
    for test in (
        Test("is not delisted, redeemed or taken over", _GENERAL, ~securities.is_gone, inputs=("trading_status",)),
        _on_record("exchange rate for the closes", securities.lacks_rate, "exchange_rates"),
        Test("is priced", "price_days", securities.is_priced | securities.lacks_rate, inputs=("prices",)),
        _on_record("type", securities.lacks_type, "securities"),
        Test("is on the main list", _GENERAL, status == "main", status, inputs=("trading_status",)),
        Test("is not being delisted", _GENERAL, ~securities.is_being_delisted, inputs=("notices",)),
        Test("is of a type that is admitted", "excluded_types", ~is_barred, securities.type, inputs=("securities",)),
        Test("is not under sanctions", _GENERAL, ~securities.is_sanctioned, inputs=("sanctions",)),
        _on_record("issuer", securities.issuer < 0, "securities"),
        Test("is not excluded by the committee", _GENERAL, ~is_excluded, inputs=("decisions",)),
    ):
        criteria.add(test)
    # A missing input is named once, and not again as each value that rests on it.
    lacks_dollar = np.full(len(status), np.isnan(securities.dollar))
    criteria.add(_on_record("the dollar's exchange rate, for the float value", lacks_dollar, "exchange_rates"))
    is_measured = ~(lacks_dollar | securities.lacks_rate | securities.lacks_type)
    in_dollars = np.round(securities.value * securities.free_float / 100 / securities.dollar, 2)
    criteria.at_least(
        "float value in dollars",
        in_dollars,
        rules.min_float_value_usd,
        "min_float_value_usd",
        (*_VALUE, *_FLOAT, "exchange_rates"),
        applies=is_measured,
    )
    criteria.at_least(
        "free float", securities.free_float, rules.min_float, "min_float", _FLOAT, applies=~securities.lacks_type
    )
    criteria.tests[:] = [test.under(MULTI_ASSET) for test in criteria.tests]
    return criteria


def add_index_criteria(
    criteria: Criteria, securities: Securities, members: Mask, next_update: date, rules: MultiAssetRules
) -> None:
    """After the general ones, so that a security which fails either needs no input for the other."""

    def one_of(name: str, parameter: str, values: Texts, inputs: tuple[str, ...], applies: Mask | None = None) -> None:
        if allowed := getattr(rules, parameter):
            criteria.add(
                Test(
                    name,
                    parameter,
                    is_among(values, allowed),
                    values,
                    "one of",
                    ", ".join(allowed),
                    inputs,
                    is_none(values),
                    applies,
                )
            )

    is_share, is_bond = is_among(securities.type, rules.share_types), is_among(securities.type, rules.bond_types)
    kinds = ", ".join(rules.share_types + rules.bond_types)
    criteria.add(Test("type", "bond_types", is_share | is_bond, securities.type, "one of", kinds, ("securities",)))
    one_of("country of listing", "listed_in", securities.listed_in, ("securities",))
    one_of("currency", "currencies", securities.currency, ("securities",))
    if rules.supervised_only:
        criteria.add(
            Test(
                "is of an issuer that the Bank of Israel supervises",
                "supervised_only",
                securities.is_supervised,
                inputs=("supervised_banks", "issuer_groups"),
                unknown=securities.issuer < 0,
            )
        )
    if rules.sectors:
        is_in = is_among(securities.sector, rules.sectors) | is_among(securities.sub_sector, rules.sectors)
        criteria.add(
            Test(
                "sector",
                "sectors",
                is_in,
                securities.sector,
                "one of",
                ", ".join(rules.sectors),
                ("issuers",),
                is_none(securities.sector) & ~is_in,
            )
        )
    one_of("issuer's country", "countries", securities.country, ("geography",))
    one_of("structure", "structures", securities.structure, _TERMS, is_bond)
    one_of("rate type", "rate_types", securities.rate_type, _TERMS, is_bond)
    one_of("linkage", "linkages", securities.linkage, _TERMS, is_bond)
    _add_bond_criteria(criteria, securities, is_bond, members, next_update, rules)
    float_value = np.round(securities.value * securities.free_float / 100, 2)
    criteria.at_least("float value", float_value, rules.min_float_value, "min_float_value", _VALUE + _FLOAT, is_share)
    criteria.at_least("free float", securities.free_float, rules.min_float, "min_float", _FLOAT, is_share)
    if rules.min_turnover:
        measured = is_share & criteria.passing
        criteria.at_least(
            "daily turnover", securities.turnover(measured), rules.min_turnover, "min_turnover", ("prices",), measured
        )


def _add_bond_criteria(
    criteria: Criteria, securities: Securities, is_bond: Mask, members: Mask, next_update: date, rules: MultiAssetRules
) -> None:
    def not_before(name: str, parameter: str, days: Days, earliest: date, applies: Mask) -> None:
        criteria.add(
            Test(
                name,
                parameter,
                days >= np.datetime64(earliest),
                days,
                "no earlier than",
                str(earliest),
                _TERMS,
                np.isnat(days),
                applies,
            )
        )

    for parameter, applies in (("years_to_enter", is_bond & ~members), ("years_to_stay", is_bond & members)):
        if years := getattr(rules, parameter):
            not_before(
                "maturity", parameter, securities.maturity, add_months(securities.record_date, 12 * years), applies
            )
    if rules.must_trade_at_next_update:
        not_before("last trading day", "must_trade_at_next_update", securities.last_trading_day, next_update, is_bond)
    if rules.min_rating:
        grades = np.array([*ratings.SCALES["maalot"], "unrated"], dtype=np.object_)
        shown = grades[np.minimum(securities.rating, len(grades) - 1).astype(np.int64)]
        passed = securities.rating <= (ratings.place("maalot", rules.min_rating) or 0)
        criteria.add(
            Test("rating", "min_rating", passed, shown, "at least", rules.min_rating, ("ratings",), applies=is_bond)
        )
    for parameter, applies in (("bond_value_to_enter", is_bond & ~members), ("bond_value_to_stay", is_bond & members)):
        criteria.at_least("market value", securities.value, getattr(rules, parameter), parameter, _VALUE, applies)


def has_drifted(reference: Floats, values: Floats, rules: MultiAssetRules) -> Mask:
    """For each day, whether a special update is due. Values are day x group; the reference is the last update's."""
    weight_moves = np.abs(100 * values / values.sum(axis=1, keepdims=True) - 100 * reference / reference.sum())
    value_moves = np.abs(100 * (values / reference - 1))
    return np.asarray(
        ((weight_moves.round(9) >= rules.drift_weight) & (value_moves.round(9) > rules.drift_value)).any(axis=1)
    )
