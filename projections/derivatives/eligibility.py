"""Whether a share or a government bond may underlie options (ch. B, 6 and 7)."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from madad.domain.derivatives.rules import DERIVATIVES, SettlementRules
from madad.domain.errors import NoAnswerError, counted
from madad.domain.kinds.bonds import BOND_TERMS
from madad.domain.notes import Note
from madad.domain.numbers import AGOROT_PER_SHEKEL, plain
from madad.domain.tase.rules import EXCHANGE
from madad.domain.times import ONE_DAY, add_months
from madad.projections.index.indices import Indices
from madad.projections.market import Market

Test = tuple[str, str, str, bool, str]
"""What is tested, its value, its threshold, whether it passes, and the parameter or the section."""


def tested(
    indices: Indices, security: int, day: date, is_ongoing: bool
) -> tuple[list[Test], list[Note], dict[str, str]]:
    """For a resolution on the day; or, for one that underlies options already, whether new ones may be issued."""
    market = indices.market
    rules = market.rulebook.at(DERIVATIVES, day, SettlementRules)
    kind, notes, layers = market.securities.attribute("type", day)[security], list[Note](), dict[str, str]()
    if kind is None and market.securities.dated(BOND_TERMS).latest(day, None)[security] >= 0:
        raise NoAnswerError(
            f"{market.securities.names[security]} has bond terms but no type. Import it with its securities row."
        )
    if (kind or "share").endswith(("bond", "bill")):
        tests = list(_bond_tests(market, security, day, is_ongoing, rules))
        notes += (
            [] if is_ongoing else [Note.legacy("the Ministry of Finance's approval is needed too, and is not tested")]
        )
    else:
        on = member_on = day
        if is_ongoing:
            family = indices.family(EXCHANGE)
            updates = family.schedule(EXCHANGE, add_months(day, -13), day)
            if rebalancings := [each for each in updates if family.is_rebalancing(EXCHANGE, each)]:
                on, member_on = rebalancings[-1].update_date, rebalancings[-1].effective_date
        index = indices.named(rules.share_index)
        roster = indices.roster(index, member_on)
        notes += indices.notes(index, roster, member_on)
        is_member, layers = bool(roster.mask[security]), {"members": roster.basis}
        tests = [
            (f"is in {rules.share_index} on {member_on}", "yes" if is_member else "no", "", is_member, "share_index"),
            *_share_tests(market, security, on, rules, notes),
        ]
    return tests, notes, layers


def _share_tests(market: Market, security: int, day: date, rules: SettlementRules, notes: list[Note]) -> Iterator[Test]:
    first, last = add_months(day.replace(day=1), -rules.share_months), day.replace(day=1) - ONE_DAY
    prices, rows = market.prices, market.prices.span(first, last)
    if (prices.origin[rows] >= 0).any(axis=1).sum() < len(market.calendar.between(first, last)):
        raise NoAnswerError(f"The test needs the prices of every trading day from {first} to {last}. Import them.")
    origin, name = prices.origin[rows, security], market.securities.names[security]
    if missing := int((origin < 0).sum()):
        text = f"{name} has no price on {counted(missing, 'trading day')} from {first} to {last}"
        notes.append(Note.legacy(f"{text}, which count as days with no trades"))
    for column, limit, parameter in (
        ("turnover", rules.min_turnover, "min_turnover"),
        ("trades", rules.min_trades, "min_trades"),
    ):
        mean = prices.statements.numbers(column)[origin[origin >= 0]].sum() / len(origin)
        if np.isnan(mean):
            raise NoAnswerError(f'The prices of {name} from {first} to {last} lack the column "{column}". Import it.')
        yield (
            f"average daily {column}, {first} to {last}",
            plain(mean, 2),
            f"at least {plain(limit)}",
            mean >= limit,
            parameter,
        )


def _bond_tests(market: Market, security: int, day: date, is_ongoing: bool, rules: SettlementRules) -> Iterator[Test]:
    month_after = add_months(day.replace(day=1), 1 - rules.bond_reference_months)
    reference = day if is_ongoing else market.calendar.before(month_after)
    terms, name = market.securities.dated(BOND_TERMS), market.securities.names[security]
    at = int(terms.latest(reference, None)[security])
    if at < 0:
        raise NoAnswerError(f"The terms of the bond {name} on {reference} are not on record. Import them.")
    kind, linkage = market.securities.attribute("type", day)[security], terms.all_texts("linkage")[at]
    yield (
        "is a non-linked government bond",
        f"{kind}, linkage {linkage}",
        "",
        kind == "government_bond" and linkage == "unlinked",
        "ch. B, 7",
    )
    years = (terms.all_texts("maturity_date")[at] - reference).days / 365
    if is_ongoing:
        yield (
            f"years to maturity on {day}",
            plain(years),
            f"at least {plain(rules.bond_years_to_stay)}",
            years >= rules.bond_years_to_stay,
            "bond_years_to_stay",
        )
        return
    row, listed = market.prices.row(reference), market.filings.capital(reference, None).listed[security]
    if np.isnan(listed):
        raise NoAnswerError(f"The listed capital of {name} on {reference} is not on record. Import it.")
    if row is None or market.prices.origin[row, security] < 0:
        raise NoAnswerError(f"The close of {name} on {reference} is not on record. Import it.")
    value = listed * market.prices.close[row, security] / AGOROT_PER_SHEKEL
    if np.isnan(value):
        raise NoAnswerError(f"The exchange rate for the close of {name} on {reference} is not on record. Import it.")
    yield (
        f"market value on {reference}",
        plain(value, 2),
        f"over {plain(rules.min_bond_value)}",
        value > rules.min_bond_value,
        "min_bond_value",
    )
    yield (
        f"years to maturity on {reference}",
        plain(years),
        f"over {plain(rules.bond_years_to_list)}",
        years > rules.bond_years_to_list,
        "bond_years_to_list",
    )
