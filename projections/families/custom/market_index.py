"""Indices drawn straight from the market: every share with a close and a share count on the record date."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from madad.domain import market_index
from madad.domain.criteria import Criteria, Test, is_among
from madad.domain.errors import NoAnswerError
from madad.domain.kinds.filings import CAPITAL, SECURITIES
from madad.domain.market_index import MarketRules
from madad.domain.notes import Note
from madad.domain.numbers import AGOROT_PER_SHEKEL, Floats, Mask
from madad.domain.rulebook import Rulebook
from madad.domain.updates import Update
from madad.projections.index.baskets import Assembly, Basket, Factors, ParametersSet
from madad.projections.index.factors import CappedFactors, FactorSet
from madad.projections.index.family import Family, Lists
from madad.projections.index.membership import Review, Roster
from madad.projections.index.parameters import Parameters
from madad.projections.index.reviews import Reviewing
from madad.projections.index.share_counts import Counts, ranked_and_held
from madad.projections.market.dated import or_else

_RECENT_DAYS = 10


@dataclass(frozen=True)
class Snapshot:
    """One value for each security, NaN where the record date has none."""

    close: Floats
    shares: Floats
    is_share: Mask
    held: Counts
    """The counts that the index takes."""

    @property
    def measures(self) -> dict[str, np.ndarray]:
        return {"price": self.close, "shares": self.shares, "market_cap": self.close * self.shares / AGOROT_PER_SHEKEL}


class MarketFamily(Family):
    takes_functions = True

    def __init__(self, lists: Lists, lender: Family | None = None) -> None:
        super().__init__(lists, lender)
        self._snapshots: dict[date, Snapshot] = {}

    @classmethod
    def claims(cls, rulebook: Rulebook, name: str) -> bool:
        return rulebook.type_of(name) is MarketRules

    def schedule(self, name: str, first: date, last: date) -> list[Update]:
        calendar = self.market.calendar
        return list(
            market_index.month_end_updates(calendar, lambda day: self.rules(name, day), calendar.before(first), last)
        )

    def has_inputs(self, update: Update) -> bool:
        filings = self.market.securities.dated(CAPITAL).standing(update.record_date, self.method.cutoff(update))
        return self.market.prices.row(update.record_date) is not None and bool(len(filings))

    def select(self, review: Reviewing) -> Review:
        criteria, measures = self.eligibility(review), self.snapshot(review.update).measures
        rules = self.rules(review.name, review.update.effective_date)
        chosen = review.choose(
            criteria,
            lambda: measures,
            lambda: market_index.select(rules, criteria, measures["market_cap"], review.members),
        )
        return review.conclude(criteria, chosen)

    def eligibility(self, review: Reviewing) -> Criteria:
        snapshot = self.snapshot(review.update)
        criteria = Criteria(~self.market.removals.gone(review.update.record_date))
        criteria.tests.append(Test("is listed", "universe", criteria.passing))
        criteria.add(Test("is a share", "universe", snapshot.is_share))
        criteria.add(Test("is priced on the record date", "universe", ~np.isnan(snapshot.close)))
        criteria.add(Test("is covered by a capital filing", "universe", snapshot.shares > 0))
        if self.exclusions(review.name):
            criteria.add(Test("is not excluded by the committee", "12", ~review.excluded, inputs=("decisions",)))
        return criteria

    def parameters(self, name: str, day: date) -> ParametersSet:
        updates = self.updates(name)
        made = bisect_right(updates, day, key=lambda update: update.effective_date)
        if not made or not (
            updates[made - 1].record_date in self._snapshots or any(map(self.has_inputs, updates[:made]))
        ):
            raise NoAnswerError(f"No review of {name} before {day} has closes and capital filings.")
        update = updates[made - 1]
        return ParametersSet(Parameters.whole(self.snapshot(update).held.count), update.record_date)

    def factors(self, assembly: Assembly) -> Factors:
        return _Factors(self, assembly)

    def why_no_members(self) -> str:
        return "It needs closes and capital filings on a month's last trading day: import them."

    def notes(self, name: str, roster: Roster, day: date, basket: Basket | None) -> Iterable[Note]:
        review = roster.whole_list.cause
        if not isinstance(review, Review):
            return ()
        notes = (*self.snapshot(review.update).held.notes, *self._left_out(review))
        return [note for note in notes if note.concerns(roster.mask)]

    def rules(self, name: str, day: date) -> MarketRules:
        return self.market.rulebook.at(name, day, MarketRules)

    def snapshot(self, update: Update) -> Snapshot:
        market, day, cutoff = self.market, update.record_date, self.method.cutoff(update)
        if day not in self._snapshots:
            close, is_share = market.prices.on_record_date(update, cutoff).close[0], ~market.securities.mask()
            if len(market.view.statements(SECURITIES)):
                types = or_else(market.securities.attribute("type", day, cutoff), "share")
                is_share = is_among(types, market.rulebook.exchange(day).share_types)
            ranked, held = ranked_and_held(market, self.special_updates, day, cutoff)
            self._snapshots[day] = Snapshot(close, ranked.count, is_share, held)
        return self._snapshots[day]

    def _left_out(self, review: Review) -> Iterator[Note]:
        """A missing input takes a share out of this review, where it would stop one of TASE's."""
        market, update, snapshot = self.market, review.update, self.snapshot(review.update)
        members, is_priced = self.lists.reviews(review.scope).through().constituents(update), ~np.isnan(snapshot.close)
        # One that traded lately may have been meant for the list, member or not.
        row = market.prices.span(update.record_date, update.record_date).start
        is_missed = members & ~is_priced
        if len(unpriced := np.flatnonzero(~is_priced & snapshot.is_share & (snapshot.shares > 0))):
            is_missed[unpriced] |= ~np.isnan(market.prices.close[max(row - _RECENT_DAYS, 0) : row, unpriced]).all(
                axis=0
            )
            is_missed &= ~market.removals.gone(update.record_date)
        template = "no {what} of {securities} was known on {record_date}, so the review left them out"
        for what, lacks in (
            ("share count", is_priced & snapshot.is_share & np.isnan(snapshot.shares)),
            ("close", is_missed),
        ):
            if lacks.any():
                fields = {"what": what, "securities": market.securities.ids[lacks], "record_date": update.record_date}
                yield Note("left_out_of_review", template, day=update.effective_date, security=None, **fields)
        for security in sorted(market.prices.no_rate.get(row, ())):
            why = market.prices.why_no_close(row, security)
            yield Note("left_out_for_a_rate", "{why}, so the review left it out", day=update.effective_date, why=why)


class _Factors(CappedFactors):
    family: MarketFamily

    def measures(self, workings: FactorSet) -> dict[str, np.ndarray]:
        members = self.index.constituents(workings.update)
        return {**self.family.snapshot(workings.update).measures, "is_member": members}
