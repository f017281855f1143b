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
from madad.domain.kinds.filings import CAPITAL, SECURITIES
from madad.domain.numbers import AGOROT_PER_SHEKEL, Floats, Ints, Mask
from madad.domain.plain import PlainRules, Update
from madad.domain.tase import factors
from madad.domain.times import ONE_DAY, Micros, add_months, end_of
from madad.projections.baskets import Assembly, Basket
from madad.projections.changes import Changes
from madad.projections.dated import or_else
from madad.projections.filings import Filings
from madad.projections.market import Market
from madad.projections.membership import Membership, Review, Roster, compositions
from madad.projections.plugins import Sight
from madad.projections.result import as_dates
from madad.projections.rights import share_counts
from madad.projections.sizes import Sizes, published_sizes
from madad.projections.timeline import Note, Timeline


@dataclass(frozen=True)
class _Seen:
    update: Update
    rules: PlainRules
    shares: Floats
    """The counts that the index takes."""
    close: Floats
    sight: Sight
    notes: list[Note]


class PlainFamily:
    def __init__(self, market: Market, derive: tuple[str, ...], hindsight: bool) -> None:
        self._market, self._derive, self._hindsight, self.changes = market, derive, hindsight, Changes(market)
        self._filings = Filings(market)
        self._members: dict[str, Membership] = {}
        self._seen: dict[str, Timeline[_Seen]] = {}

    def members(self, name: str) -> Membership:
        if name not in self._members:
            market, days = self._market, self._market.prices.days
            updates = list(self._updates(name, days[0], days[-2])) if days else []
            recorded, is_opening_state = compositions(market, name), "members" in self._derive
            if is_opening_state and recorded:
                first = next((update.update_date for update, _ in updates if self._has_inputs(update)), date.min)
                recorded = [each for each in recorded if each.effective_date <= first]
            index = Membership(market, name, market.decided_for(name, "add"), recorded, is_opening_state)
            seen = self._seen[name] = Timeline()
            for update, rules in updates:
                index.advance(update.update_date)
                try:
                    if seen.starts or self._has_inputs(update):
                        seen.set(update.effective_date, self._review(index, update, rules))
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
        changes = self.changes.with_additions(index.additions) if index.additions else self.changes
        own = published_sizes(market, changes, [] if "members" in self._derive else compositions(market, name), None)
        deriving = _Deriving(market, changes, index, self._seen[name])
        assembly = Assembly(market, changes, name, index.rosters, own, None, deriving, self._derive)
        return assembly.build((day, None) for day in self._seen[name].starts)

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
        seen = self._seen[name].get(whole.start) if isinstance(whole.cause, Review) else None
        return [note for note in seen.notes if note.concerns(roster.mask)] if seen else []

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

    def _cutoff(self, update: Update) -> Micros | None:
        return None if self._hindsight else end_of(update.record_date)

    def _has_inputs(self, update: Update) -> bool:
        filings = self._market.dated(CAPITAL).standing(update.record_date, self._cutoff(update))
        return self._market.prices.row(update.record_date) is not None and bool(len(filings))

    def _review(self, index: Membership, update: Update, rules: PlainRules) -> _Seen:
        market, day, cutoff = self._market, update.record_date, self._cutoff(update)
        counts = index_counts = share_counts(market, self._filings, self.changes, day, cutoff)
        if cutoff is not None and len(market.actions.ever) and market.actions.changed_since(cutoff, day):
            index_counts = share_counts(market, self._filings, self.changes, day, cutoff, with_late_actions=True)
        shares, close = counts.count, market.prices.on_record_date(day, update.effective_date, cutoff).close[0]
        value, members = close * shares / AGOROT_PER_SHEKEL, index.constituents(update)
        is_priced, is_counted, is_share = ~np.isnan(close), shares > 0, ~market.mask()
        if len(market.view.statements(SECURITIES)):
            types = or_else(market.attribute("type", day, cutoff), "share")
            is_share = is_among(types, market.rulebook.exchange(day).share_types)
        criteria = Criteria(~market.mask(market.endings.security[market.endings.by(day)] if market.exits else ()))
        criteria.tests.append(Test("is listed", "universe", criteria.passing))
        criteria.add(Test("is a share", "universe", is_share))
        notes = [
            *index_counts.notes,
            *self._left_out(update, is_priced & is_share & np.isnan(shares), members & ~is_priced),
        ]
        criteria.add(Test("is priced on the record date", "universe", is_priced))
        criteria.add(Test("is covered by a capital filing", "universe", is_counted))
        if (excluded := self._excluded(index.name, update)) is not None:
            criteria.add(Test("is not excluded by the committee", "12", ~excluded, inputs=("decisions",)))
        measures = {"price": close, "shares": shares, "market_cap": value, "is_member": members}
        sight = Sight(market, day, cutoff, measures)
        if not index.is_recorded(update.effective_date):
            select = market.plugin(index.name, update.effective_date).select
            chosen = sight.chosen(select, criteria) if select else plain.select(rules, criteria, value, members)
            index.review(Review(index.name, update, criteria, index.mask(update.update_date), chosen))
        return _Seen(update, rules, index_counts.count, close, sight, notes)

    def _left_out(self, update: Update, uncounted: Mask, unpriced_members: Mask) -> Iterator[Note]:
        """A missing input takes a share out of this review, where it would stop one of TASE's."""
        market, day = self._market, update.record_date
        if uncounted.any():
            text = f"no share count of {listed(market.ids[uncounted])} was known on {day}, so the review left them out"
            yield Note(text, update.effective_date)
        if unpriced_members.any():
            text = f"no close of {listed(market.ids[unpriced_members])} was known on {day}, so the review left them out"
            yield Note(text, update.effective_date)
        row = market.prices.span(day, day).start
        for security in sorted(market.prices.no_rate.get(row, ())):
            text = f"{market.prices.why_no_close(row, security)}, so the review left it out"
            yield Note(text, update.effective_date)

    def _excluded(self, name: str, update: Update) -> Mask | None:
        decisions = self._market.decided_for(name, "exclude")
        if not decisions:
            return None
        earlier = self._updates(name, add_months(update.update_date, -13), update.update_date - ONE_DAY)
        previous = max((each.effective_date for each, _ in earlier), default=None)
        return self._market.mask(
            [each.security for each in decisions if each.bears_on(update.effective_date, previous)]
        )


class _Deriving:
    def __init__(self, market: Market, changes: Changes, index: Membership, seen: Timeline[_Seen]) -> None:
        self._market, self._changes, self._index, self._seen = market, changes, index, seen
        self._whole, self._liquid = np.full(len(market.names), 100.0), np.ones(len(market.names))
        self._specials = market.decided_for(index.name, "special_factor", "restore_factor")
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
        for security, special in self._special_factors(day).items():
            factor[security] = min(factor[security], special)
        return factor, None, []

    def _special_factors(self, day: date) -> dict[int, float]:
        last_words = {each.security: each for each in self._specials if each.date <= day}
        return {
            security: each.weight_factor
            for security, each in last_words.items()
            if security is not None and each.weight_factor is not None and each.in_force(day)
        }

    def _review(self, day: date) -> _Seen:
        if (seen := self._seen.get(day)) is None:
            raise NoAnswerError(f"No review of {self._index.name} before {day} has closes and capital filings.")
        return seen

    def _values(self, seen: _Seen, members: Ints) -> Floats:
        """At the record date's closes, of the counts that the update sets, taken back across the ex days between."""
        record_date, update_date, shares = seen.update.record_date, seen.update.update_date, seen.shares
        if self._changes.between(record_date, update_date):
            shares = self._sizes_at_update(seen).shares / self._changes.ratios(record_date, update_date)
        values = seen.close[members] * shares[members] / AGOROT_PER_SHEKEL
        if len(unknown := members[np.isnan(values)]):
            raise NoAnswerError(
                f"{self._index.name} lacks the value of {listed(self._market.ids[unknown])} on {record_date}."
            )
        return values

    def _sizes_at_update(self, seen: _Seen) -> Sizes:
        sizes = Sizes(seen.shares, self._whole, self._liquid)
        return sizes.changed(self._changes.between(seen.update.record_date, seen.update.update_date))

    def _solved(self, seen: _Seen, members: Ints) -> Floats:
        """The factors before any special one. The other members are capped around those in force at the update."""
        market, name, rules, day = self._market, self._index.name, seen.rules, seen.update.effective_date
        values, weigh = self._values(seen, members), market.plugin(name, day).weigh
        start = seen.sight.factors(weigh, members, values) if weigh else None
        if rules.weighting == "equal" and start is None:
            start = factors.equal_factors(values)
        found, caps = np.full(len(market.names), np.nan), np.full(len(market.names), 100.0)
        if rules.weighting == "capped":
            caps[:] = rules.weight_cap
            for each in market.decided_for(name, "weight_cap"):
                if each.in_force(day):
                    caps[each.security] = each.weight_cap
        try:
            found[members] = factors.capped_factors(values, caps[members], start)
            if specials := {s: f for s, f in self._special_factors(day).items() if f < found[s]}:
                lowered = np.ones(len(members)) if start is None else start.copy()
                is_special = np.isin(members, list(specials))
                lowered[is_special] = [specials[each] for each in members[is_special].tolist()]
                found[members[~is_special]] = factors.capped_factors(values, caps[members], lowered)[~is_special]
        except factors.CapsTooLowError as error:
            raise NoAnswerError(
                f"The weights of {name} from {day} cannot sum to 100%: "
                f"{counted(error.count, 'member')} at {rules.weight_cap:g}% each."
            ) from None
        return found
