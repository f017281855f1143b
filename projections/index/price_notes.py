"""The fallbacks and doubts in the prices behind one index's weights and levels."""

from collections.abc import Iterable, Iterator
from datetime import date

import numpy as np

from madad.domain.kinds.filings import CAPITAL
from madad.domain.notes import Note
from madad.projections.index.baskets import Basket
from madad.projections.index.special_updates import COUNT_IN_DOUBT
from madad.projections.index.stretches import Stretch
from madad.projections.index.timeline import Timeline
from madad.projections.market import Market
from madad.projections.market.anomalies import UNEXPLAINED_BASE


def carried_closes(market: Market, stretch: Stretch) -> Iterator[Note]:
    for at in np.flatnonzero(stretch.is_carried.any(axis=1)).tolist():
        if (row := stretch.rows.start + at) not in stretch.no_level:
            securities = market.securities.ids[stretch.basket.members[stretch.is_carried[at]]]
            template = "no close for {securities}, so the base price is carried"
            yield Note("close_carried", template, day=market.prices.days[row], securities=securities)


def hidden_dividends(market: Market, basket: Basket, rows: slice) -> Iterator[Note]:
    """An index that does not reinvest every dividend must be told of each: a lower base price is not enough."""
    prices, members, first = market.prices, basket.members, max(rows.start, 1)
    is_lower = prices.base[first : rows.stop, members] < prices.price[first - 1 : rows.stop - 1, members]
    template = (
        "the base price of {name} is under its last close, and no action explains it: "
        "if that is a dividend, import it, or this index keeps it"
    )
    for at, member in np.argwhere(is_lower).tolist():
        day, security = prices.days[first + at], int(members[member])
        todays = (each for each in market.actions.of(security) if each.day == day)
        if not any(each.name != "ex_price" or each.ex_type == "dividend" or each.implied_ratio != 1 for each in todays):
            yield Note("hidden_dividend", template, day=day, name=prices.names[security])


def on_members(
    market: Market, notes: Iterable[Note], baskets: Timeline[Basket], first: date, last: date
) -> Iterator[Note]:
    """Of notes that each have a day and a security, those that bear on the index in the range."""
    for note in notes:
        if note.day is None or note.security is None or note.day > last:
            continue
        if note.day < first and note.code != COUNT_IN_DOUBT:
            continue
        day = max(note.day, first)
        held = baskets.at(day)
        if not (isinstance(held, Basket) and held.roster.mask[note.security]):
            continue
        source = held.source(note.security)
        if note.day < first:
            filings = market.securities.dated(CAPITAL)
            counted_on = source.since if source else filings.dates(filings.latest(held.roster.whole_list.start, None))
            if not counted_on[note.security] >= np.datetime64(note.day):
                yield note
        elif not (note.code == UNEXPLAINED_BASE and source and baskets.start_of(day) == day):
            yield note


def on_base_prices(market: Market, stretch: Stretch) -> Iterator[Note]:
    """For one day's weights: the doubts about the closes that its base prices come from."""
    prices, row, members = market.prices, stretch.rows.start, stretch.basket.members
    if not row:
        return
    eve = prices.days[row - 1]
    derived = members[np.isnan(prices.stated_base[row, members]) & (stretch.basket.units > 0)]
    yield from (note for note in market.anomalies if note.day == eve and note.security in derived)
    if len(stale := derived[np.isnan(prices.close[row - 1, derived])]):
        template = "no close for {securities}, so an earlier price is carried"
        yield Note("base_carried", template, day=eve, securities=market.securities.ids[stale])
