"""Accepted facts about funds that change no return and no lawful period, each with the reason."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np

from madad.domain.errors import counted
from madad.domain.kinds.funds import ADJUSTMENT_REPORTS, BONUS_UNITS, FUND_PAYMENTS, FUND_PRICES, POLICY_CHANGES
from madad.domain.notes import Note
from madad.domain.schema import Kind
from madad.projections.funds.book import Book

_WORDS = {
    FUND_PAYMENTS: "payment with record date",
    BONUS_UNITS: "allotment of bonus units with record date",
    POLICY_CHANGES: "change of policy of",
    ADJUSTMENT_REPORTS: "adjustment report of",
}


class NoEffect(NamedTuple):
    kind: Kind
    fund: str
    day: date
    reason: str


def facts_without_effect(book: Book, fund: int) -> Iterator[NoEffect]:
    yield from _distributions(book, fund)
    yield from _changes_of_policy(book, fund)
    yield from _prices(book, fund)


def no_effect_notes(book: Book, fund: int, first: date = date.min, last: date = date.max) -> Iterator[Note]:
    """For the facts dated in a range. Prices, which come by the hundred, share a note for each reason."""
    name, prices = book.names[fund], dict[str, list[date]]()
    for fact in facts_without_effect(book, fund):
        if not first <= fact.day <= last:
            continue
        if fact.kind is FUND_PRICES:
            prices.setdefault(fact.reason, []).append(fact.day)
        else:
            template = "fund {fund}: the {fact} {date} has no effect: {reason}"
            yield Note(
                "fund_fact_without_effect",
                template,
                fund=name,
                fact=_WORDS[fact.kind],
                date=fact.day,
                reason=fact.reason,
            )
    for reason, days in prices.items():
        template = "fund {fund}: the price of {first} has no effect: {reason}"
        if len(days) > 1:
            template += ". The same holds for {later}, up to {last}"
        later = counted(len(days) - 1, "later price")
        yield Note(
            "fund_prices_without_effect",
            template,
            fund=name,
            first=days[0],
            last=days[-1],
            count=len(days),
            later=later,
            reason=reason,
        )


def _distributions(book: Book, fund: int) -> Iterator[NoEffect]:
    priced, offer = book.prices.dates[book.prices.of(fund)], book.first_offer[fund]
    for kind in (FUND_PAYMENTS, BONUS_UNITS):
        events = book.series(kind)
        for day in events.dates[events.of(fund)]:
            if day < offer:
                reason = f"the fund's units were first offered on {offer}"
            elif not len(priced) or day >= priced[-1]:
                reason = "no price after it is on record yet"
            elif day < priced[0] and np.isnat(offer):
                reason = "neither a price before it nor a first offer is on record"
            else:
                continue
            yield NoEffect(kind, book.names[fund], day.item(), reason)


def _changes_of_policy(book: Book, fund: int) -> Iterator[NoEffect]:
    name, offer = book.names[fund], book.first_offer[fund].item()
    material = {each.effective: each for each in book.changes.get(fund, ())}
    changes, reports = book.series(POLICY_CHANGES), book.series(ADJUSTMENT_REPORTS)
    for day in changes.dates[changes.of(fund)].tolist():
        if day not in material:
            yield NoEffect(POLICY_CHANGES, name, day, "it is on record as not material")
        elif offer and material[day].made <= offer:
            yield NoEffect(POLICY_CHANGES, name, day, f"the fund's units were first offered on {offer}")
    used = {each.reported for each in material.values()}
    for day in reports.dates[reports.of(fund)].tolist():
        if day not in used:
            reason = "no change of policy was then waiting for the assets to be adjusted (2(d))"
            yield NoEffect(ADJUSTMENT_REPORTS, name, day, reason)


def _prices(book: Book, fund: int) -> Iterator[NoEffect]:
    name, offer = book.names[fund], book.first_offer[fund]
    priced, stated = book.prices.dates[book.prices.of(fund)], book.series(FUND_PRICES)
    for day in priced[priced < offer].tolist():
        yield NoEffect(FUND_PRICES, name, day, f"the fund's units were first offered on {offer}")
    if stated is not book.prices:
        for day in np.setdiff1d(stated.dates[stated.of(fund)], priced).tolist():
            reason = "the exchange was closed, and the trading day before has its own price"
            yield NoEffect(FUND_PRICES, name, day, reason)
