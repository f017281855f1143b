"""Indices drawn straight from the market: every share with a close and a share count on the record date."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from madad.domain import plain
from madad.domain.criteria import Criteria, Test, is_among
from madad.domain.errors import NoAnswerError, counted, listed
from madad.domain.kinds.filings import SECURITIES
from madad.domain.numbers import AGOROT_PER_SHEKEL, Floats
from madad.domain.plain import PlainRules, Update
from madad.domain.tase import factors
from madad.domain.times import end_of
from madad.projections.baskets import Assembly, Basket
from madad.projections.dated import or_else
from madad.projections.filings import Filings
from madad.projections.market import Market
from madad.projections.membership import Membership, Review, Roster, compositions
from madad.projections.plugins import Sight
from madad.projections.result import as_dates
from madad.projections.sizes import Changes, Sizes, published_sizes
from madad.projections.timeline import Note, Timeline


@dataclass(frozen=True)
class _Seen:
    update: Update
    rules: PlainRules
    shares: Floats
    value: Floats
    sight: Sight


class PlainFamily:
    def __init__(self, market: Market, derive: tuple[str, ...], hindsight: bool) -> None:
        self._market, self._derive, self._hindsight, self.changes = market, derive, hindsight, Changes(market)
        self._filings = Filings(market)
        self._members: dict[str, Membership] = {}
        self._seen: dict[str, Timeline[_Seen]] = {}
        self._uncounted: dict[tuple[str, date], str] = {}

    def members(self, name: str) -> Membership:
        if name not in self._members:
            market, days = self._market, self._market.prices.days
            recorded = [] if "members" in self._derive else compositions(market, name)
            index = Membership(market, name, [each for each in market.decided("add") if each.index == name], recorded)
            seen = self._seen[name] = Timeline()
            for update, rules in self._updates(name, days[0], days[-2]) if days else ():
                index.advance(update.update_date)
                try:
                    if each := self._review(index, update, rules):
                        seen.set(update.effective_date, each)
                except NoAnswerError as error:
                    seen.set(update.effective_date, error)
                    if not index.is_recorded(update.effective_date):
                        index.fail(update.effective_date, error)
                        break
            index.advance(date.max)
            self._members[name] = index
        return self._members[name]

    def baskets(self, name: str) -> Timeline[Basket]:
        market, index = self._market, self.members(name)
        own = published_sizes(
            market, self.changes, [] if "members" in self._derive else compositions(market, name), None
        )
        deriving = _Deriving(market, self.changes, index, self._seen[name])
        return Assembly(market, self.changes, name, index.rosters, own, None, deriving, self._derive).build(())

    def why_no_members(self) -> str:
        return "It needs closes and capital filings on a month's last trading day: import them."

    def calendar(self, name: str, first: date, last: date) -> pd.DataFrame:
        updates = [update for update, _ in self._updates(name, self._market.calendar.before(first), last)]
        return pd.DataFrame(
            {
                column: as_dates(getattr(each, column) for each in updates)
                for column in ("record_date", "update_date", "effective_date")
            }
        ).assign(kind="rebalancing", note="")

    def notes(self, name: str, roster: Roster, day: date, basket: Basket | None) -> Iterable[Note]:
        *_, whole = roster.lineage()
        text = self._uncounted.get((name, whole.start))
        return [Note(text, whole.start)] if text else []

    def awaiting(self, name: str, roster: Roster, day: date, basket: Basket | None) -> Iterable[Note]:
        return ()

    def _updates(self, name: str, first: date, last: date) -> Iterator[tuple[Update, PlainRules]]:
        calendar = self._market.calendar
        start, days = calendar.place(first), calendar.days
        for at in plain.month_ends(days[start : bisect_right(days, last) + 1]):
            update_date, effective_date = days[start + at : start + at + 2]
            rules = self._market.rulebook.at(name, effective_date, PlainRules)
            if update_date.month in rules.rebalance_months:
                yield Update(days[max(start + at - rules.record_days, 0)], update_date, effective_date), rules

    def _review(self, index: Membership, update: Update, rules: PlainRules) -> _Seen | None:
        """None until the inputs begin."""
        market, day = self._market, update.record_date
        cutoff = None if self._hindsight else end_of(day)
        shares = self._filings.capital(day, cutoff).count
        if not self._seen[index.name].starts and (market.prices.row(day) is None or np.isnan(shares).all()):
            return None
        close = market.prices.on_record_date(day, update.effective_date, cutoff).close[0]
        value, before = close * shares / AGOROT_PER_SHEKEL, index.mask(update.update_date)
        is_priced, is_counted, is_share = ~np.isnan(close), shares > 0, ~market.mask()
        if len(market.view.statements(SECURITIES)):
            types = or_else(market.attribute("type", day, cutoff), "share")
            is_share = is_among(types, market.rulebook.exchange(day).share_types)
        if (uncounted := is_priced & is_share & np.isnan(shares)).any():
            self._uncounted[index.name, update.effective_date] = (
                f"no share count of {listed(market.ids[uncounted])} was known on {day}, so the review left them out"
            )
        criteria = Criteria(~market.mask(market.endings.security[market.endings.by(day)] if market.exits else ()))
        criteria.tests.append(Test("is listed", "universe", criteria.passing))
        criteria.add(Test("is a share", "universe", is_share))
        criteria.add(Test("is priced on the record date", "universe", is_priced))
        criteria.add(Test("is covered by a capital filing", "universe", is_counted))
        sight = Sight(market, day, cutoff, {"price": close, "shares": shares, "market_cap": value, "is_member": before})
        if not index.is_recorded(update.effective_date):
            select = market.plugin(index.name, update.effective_date).select
            chosen = sight.chosen(select, criteria) if select else plain.select(rules, criteria, value, before)
            index.review(Review(index.name, update, criteria, before, chosen))
        return _Seen(update, rules, shares, value, sight)


class _Deriving:
    def __init__(self, market: Market, changes: Changes, index: Membership, seen: Timeline[_Seen]) -> None:
        self._market, self._changes, self._index, self._seen = market, changes, index, seen
        self._whole, self._liquid = np.full(len(market.names), 100.0), np.ones(len(market.names))
        self._last: tuple[_Seen, Floats] | None = None

    def sizes(self, day: date) -> tuple[Sizes, list[Note]]:
        seen = self._review(day)
        sizes = Sizes(seen.shares, self._whole, self._liquid)
        return sizes.changed(self._changes.between(seen.update.record_date, day)), []

    def factors(self, day: date, roster: Roster) -> tuple[Floats, object, list[Note]]:
        seen = self._review(day)
        added = {e.security: e for e in self._index.additions if seen.update.record_date < e.date <= day}
        members = roster.mask & ~self._market.mask(list(added)) if added else roster.mask
        if self._last is None or self._last[0] is not seen or np.isnan(self._last[1][members]).any():
            self._last = seen, self._solved(seen, members.nonzero()[0])
        factor = self._last[1].copy()
        for security, addition in added.items():
            factor[security] = addition.weight_factor
        return factor, None, []

    def _review(self, day: date) -> _Seen:
        if (seen := self._seen.get(day)) is None:
            raise NoAnswerError(f"No review of {self._index.name} before {day} has closes and capital filings.")
        return seen

    def _solved(self, seen: _Seen, members: np.ndarray) -> Floats:
        name, rules, values = self._index.name, seen.rules, seen.value[members]
        if len(unknown := members[np.isnan(values)]):
            raise NoAnswerError(
                f"{name} lacks the value of {listed(self._market.ids[unknown])} on {seen.update.record_date}."
            )
        weigh = self._market.plugin(name, seen.update.effective_date).weigh
        start = seen.sight.factors(weigh, members, values) if weigh else None
        if rules.weighting == "equal" and start is None:
            start = factors.equal_factors(values)
        found, cap = np.full(len(seen.value), np.nan), rules.weight_cap if rules.weighting == "capped" else 100
        try:
            found[members] = factors.capped_factors(values, np.full(len(members), cap), start)
        except factors.CapsTooLowError as error:
            raise NoAnswerError(
                f"The weights of {name} from {seen.update.effective_date} cannot sum to 100%: "
                f"{counted(error.count, 'member')} at {cap:g}% each."
            ) from None
        return found
