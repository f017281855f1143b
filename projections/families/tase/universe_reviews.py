"""The reviews of Tamar and Rimon, and the fast track into both (ch. A, 3 and 4)."""

from datetime import date
from itertools import takewhile

import numpy as np

from madad.domain.criteria import Criteria, MissingInputError, Test
from madad.domain.numbers import Floats, Mask
from madad.domain.tase import universes
from madad.domain.tase.rules import RIMON, TAMAR, RimonRules, TamarRules
from madad.domain.tase.schedule import TaseUpdate
from madad.domain.tase.shares import Shares
from madad.projections.families.tase.exchange import Exchange
from madad.projections.index.family import Lists
from madad.projections.index.membership import Review
from madad.projections.index.reviews import Reviewing, lacking


class UniverseReviews:
    def __init__(self, lists: Lists, exchange: Exchange) -> None:
        self._lists, self._market, self._exchange = lists, lists.market, exchange
        self._fast_tracks: dict[date, tuple[Criteria, Mask] | None] = {}

    def select(self, review: Reviewing, update: TaseUpdate) -> Review | None:
        if not self._exchange.has_listings or not (update.rebalances or review.index.current):
            return None
        snapshot = self._exchange.snapshot(update)
        if snapshot is None:
            return None
        if not update.rebalances:
            if update.effective_date not in self._fast_tracks:
                self._fast_tracks[update.effective_date] = self._fast_track(update, snapshot.shares)
            if (found := self._fast_tracks[update.effective_date]) is None:
                return None
            criteria, candidates = found
            return review.conclude(criteria, review.before | criteria.passing, candidates)
        if review.name == TAMAR:
            criteria = self._tamar_criteria(update, snapshot.shares)
        elif (tamar := self._exchange.universe(TAMAR, update.effective_date).coming(update)) is not None:
            criteria = self._rimon_criteria(update, snapshot.shares, tamar)
        else:
            return None
        chosen = criteria.settled()
        criteria.step(chosen, "meets the criteria", "3.e" if review.name == TAMAR else "3.f")
        return review.conclude(criteria, chosen)

    def _on_record_date(self, name: str, update: TaseUpdate) -> Mask:
        return self._exchange.universe(name, update.record_date).mask(update.record_date)

    def _tamar_criteria(self, update: TaseUpdate, shares: Shares) -> Criteria:
        rulebook, day, reviews = self._market.rulebook, update.effective_date, self._lists.reviews(TAMAR)
        roster = reviews.through(update.record_date).rosters.get(update.record_date)
        constituents = roster.mask if roster else self._exchange.recorded_members(update.record_date)
        standing = universes.Standing(
            is_constituent=constituents,
            is_excluded=reviews.excluded(update),
            jump_is_waived=reviews.bearing_on(update, self._market.decisions.named("waive_capital_jump")),
            lowest_close=np.where(constituents, self._lowest_close(update), np.nan),
        )
        rules = rulebook.at(TAMAR, day, TamarRules)
        return universes.tamar_criteria(shares, standing, rules, rulebook.exchange(day).eligibility_days)

    def _lowest_close(self, update: TaseUpdate) -> Floats:
        """On the record dates since the last rebalancing, while a constituent (6.a.6)."""
        lowest = np.full(len(self._market.securities), np.nan)
        for earlier in takewhile(lambda each: not each.rebalances, self._exchange.earlier(update)):
            if snapshot := self._exchange.snapshot(earlier):
                lowest = np.fmin(lowest, np.where(self._on_record_date(TAMAR, earlier), snapshot.shares.close, np.nan))
        return lowest

    def _rimon_criteria(self, update: TaseUpdate, shares: Shares, tamar: Mask) -> Criteria:
        rules = self._market.rulebook.at(RIMON, update.effective_date, RimonRules)
        rimon, excluded = self._on_record_date(RIMON, update), self._lists.reviews(RIMON).excluded(update)
        return universes.rimon_criteria(shares, tamar, rimon, excluded, rules)

    def _fast_track(self, update: TaseUpdate, shares: Shares) -> tuple[Criteria, Mask] | None:
        """One test serves both universes: its criteria, which those who come in pass, and the candidates."""
        tamar, rimon = (self._exchange.universe(name, update.update_date) for name in (TAMAR, RIMON))
        has_tamar = tamar.rosters.get(update.update_date) is not None
        candidates = shares.is_new & ~(in_tamar := tamar.mask(update.record_date))
        if not (update.has_fast_track and has_tamar and candidates.any()) or rimon.is_recorded(update.effective_date):
            return None
        try:
            first, is_free = self._tamar_criteria(update, shares), ~self._exchange.held_back(update)
            first.add(Test("is not held back by the committee", "4.c, 4.d", is_free, inputs=("decisions",)))
            first.passing = first.passing & candidates
            second = Criteria(qualified := first.settled())
            if qualified.any():
                second = self._rimon_criteria(update, shares, in_tamar | qualified)
            rules = self._market.rulebook.at(RIMON, update.effective_date, RimonRules)
            added = universes.fast_track(shares, second, qualified, rimon.mask(update.record_date), rules)
        except MissingInputError as error:
            raise lacking(self._market, RIMON, update, error, self._lists.method.cutoff(update)) from None
        tests = [test.under(TAMAR) for test in first.tests]
        criteria = Criteria(added, tests + [test.under(RIMON, among=qualified) for test in second.tests])
        criteria.step(added, "came in by the fast track", "4.a")
        return criteria, candidates
