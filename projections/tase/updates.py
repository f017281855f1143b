"""The schedule of updates around the ledger's prices, and the decisions that bear on each."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import date

from madad.domain.decisions import Decision
from madad.domain.kinds.publications import COMPOSITION
from madad.domain.numbers import Mask
from madad.domain.tase import schedule
from madad.domain.tase.schedule import Update
from madad.domain.times import Micros, add_months, end_of
from madad.projections.market import Market
from madad.projections.prices import Window
from madad.projections.tase.notices import open_notices


def scheduled(market: Market, first: date, last: date) -> list[Update]:
    return schedule.updates(
        market.calendar,
        market.rulebook,
        [each for each in market.decided(*schedule.MOVES) if each.index is None],
        first,
        last,
    )


class Updates:
    def __init__(self, market: Market, hindsight: bool) -> None:
        self._market = market
        self.hindsight = hindsight
        self._notices: dict[date, list[int]] = {}
        self._prices: dict[date, Window] = {}
        days = [*market.prices.days[:1], *market.prices.days[-1:]]
        listed = market.view.current(COMPOSITION).dates
        days += [listed.min().item(), listed.max().item()] if len(listed) else []
        # A year and more on each side: the first has an update before it, and the last one that lacks its prices.
        self.all = scheduled(market, add_months(min(days), -13), add_months(max(days), 13)) if days else []
        self.effective_dates = [update.effective_date for update in self.all]

    def number(self, day: date) -> int:
        """The place of the last update in force on the day, or -1."""
        return bisect_right(self.effective_dates, day) - 1

    def cutoff(self, update: Update) -> Micros | None:
        return None if self.hindsight else end_of(update.record_date)

    def before(self, update: Update, rebalancing: bool = False) -> Update | None:
        earlier = reversed(self.all[: self.number(update.effective_date)])
        return next((each for each in earlier if each.rebalances or not rebalancing), None)

    def open_notices(self, update: Update) -> list[int]:
        if update.effective_date not in self._notices:
            self._notices[update.effective_date] = open_notices(self._market, update.record_date, self.cutoff(update))
        return self._notices[update.effective_date]

    def record_prices(self, update: Update) -> Window:
        """The record date's prices, as the review saw them."""
        if update.effective_date not in self._prices:
            self._prices[update.effective_date] = self._market.prices.on_record_date(
                update.record_date, update.effective_date, self.cutoff(update)
            )
        return self._prices[update.effective_date]

    def bearing_on(self, update: Update, decisions: Sequence[Decision]) -> list[Decision]:
        """A decision with no end applies to the first update that takes effect on or after its date."""
        before = self.before(update)
        previous = before.effective_date if before else None
        return [each for each in decisions if each.bears_on(update.effective_date, previous)]

    def decided(self, update: Update, name: str, scopes: Sequence[str | None] = (None,)) -> Mask:
        decisions = self.bearing_on(update, self._market.decided(name))
        return self._market.mask([each.security for each in decisions if each.index in scopes])
