"""One index's members, from review to review (ch. A, appendices 1 to 7)."""

from collections.abc import Callable
from datetime import date

import numpy as np

from madad.domain.criteria import Criteria, MissingInputError
from madad.domain.errors import NoAnswerError
from madad.domain.numbers import Mask
from madad.domain.parameters import Rules
from madad.domain.tase import selection
from madad.domain.tase.rules import IndexRules
from madad.domain.tase.schedule import Update
from madad.domain.tase.shares import Shares
from madad.projections.market import Market
from madad.projections.membership import Membership, Review, lacking
from madad.projections.plugins import Sight
from madad.projections.tase.reviews import Reviews
from madad.projections.tase.updates import Updates

_SHOWN_TO_A_FUNCTION = (
    "market_cap",
    "float_market_cap",
    "free_float",
    "median_turnover",
    "sector",
    "sub_sector",
    "country",
)


def rebalances(update: Update, rules: IndexRules) -> bool:
    return update.month in rules.rebalance_months if rules.rebalance_months else update.rebalances


class IndexReviews:
    def __init__(
        self, market: Market, updates: Updates, reviews: Reviews, members_of: Callable[[str, date], Membership]
    ) -> None:
        self._market, self._updates, self._reviews, self._members_of = market, updates, reviews, members_of

    def take(self, index: Membership, update: Update) -> bool:
        """Make the index's review at an update, if one is due. False once no more can be made."""
        if index.is_recorded(update.effective_date):
            return False
        rules = self._market.rulebook.at(index.name, update.effective_date, IndexRules)
        index.advance(update.update_date)
        follows = index.current is not None and (update.has_fast_track or update.rebalances)
        try:
            if rules.has_reviews and (rebalances(update, rules) or follows):
                self._review(index, update, rules)
        except MissingInputError as error:
            index.fail(update.effective_date, lacking(self._market, index.name, update, error, self._updates.hindsight))
        except NoAnswerError as error:
            index.fail(update.effective_date, error)
        return not index.has_failed

    def _review(self, index: Membership, update: Update, rules: IndexRules) -> None:
        others = {name: self._members_of(name, update.effective_date) for name in rules.refers_to()}
        lists = {name: mask for name, other in others.items() if (mask := other.coming(update)) is not None}
        outcome = self._reviews.outcome(update)
        if outcome is None or len(lists) < len(others):
            return
        shares, before = outcome.snapshot.shares, index.mask(update.update_date)
        is_rebalancing = rebalances(update, rules)
        if update.rebalances and not is_rebalancing:
            self._follow_universe(index, update, rules, lists)
            return
        candidates = self._fast_trackable(update, shares, rules, list(others.values()))
        if not is_rebalancing and not (candidates & ~before).any():
            return
        excluded = self._updates.decided(update, "exclude", (None, index.name))
        moving = (
            self._reclassified(index.name, update, shares)
            if rules.sectors and rules.fast_track_rank
            else self._market.mask()
        )
        field = selection.Field(shares, rules, before, lists, excluded, candidates, moving)
        criteria = selection.index_criteria(field)
        select = self._market.plugin(index.name, update.effective_date).select
        if select and is_rebalancing:
            measures = {name: getattr(shares, name) for name in _SHOWN_TO_A_FUNCTION}
            measures |= {"price": shares.close, "shares": shares.count, "is_member": before}
            sight = Sight(self._market, update.record_date, self._updates.cutoff(update), measures)
            index.review(Review(index.name, update, criteria, before, sight.chosen(select, criteria)))
        elif is_rebalancing:
            index.review(Review(index.name, update, criteria, before, selection.rebalance(field, criteria)))
        elif not select:
            added = selection.fast_track(field, criteria, before, candidates)
            index.review(Review(index.name, update, criteria, before, before | added, candidates & ~before))

    def _follow_universe(self, index: Membership, update: Update, rules: IndexRules, lists: dict[str, Mask]) -> None:
        """An index that rebalances in other months still loses what its universe drops (2.a.2 and 2.b.3)."""
        before, wider = (
            index.mask(update.update_date),
            [name for name in (rules.universe, *rules.union_of, rules.fill_from) if name],
        )
        dropped = before & index.mask(update.record_date) & ~np.logical_or.reduce([lists[name] for name in wider])
        criteria = Criteria(before & ~dropped)
        criteria.step(dropped, f"has left {' and '.join(wider)}", "2.a.2")
        index.review(Review(index.name, update, criteria, before, before & ~dropped, dropped))

    def _fast_trackable(self, update: Update, shares: Shares, rules: IndexRules, others: list[Membership]) -> Mask:
        candidates = self._market.mask()
        if not rules.size:
            for other in others:
                if (review := other.reviews.get(update.effective_date)) and other.name in (
                    rules.universe,
                    *rules.union_of,
                ):
                    candidates |= review.chosen & ~review.before
        elif rules.fast_track_rank or rules.fast_track_rank_seasoned:
            candidates = (shares.is_new | bool(rules.fast_track_rank_seasoned)) & ~self._reviews.held_back(update)
            if rules.fast_track_outside_tamar:
                candidates &= ~self._reviews.tamar.mask(update.record_date)
        return candidates

    def _reclassified(self, name: str, update: Update, shares: Shares) -> Mask:
        """The members of other sectors' indices that no longer meet those indices' sector criteria."""
        rulebook, found = self._market.rulebook, self._market.mask()
        for scope in rulebook.scopes:
            rules = rulebook.at(scope, update.effective_date, Rules)
            if scope != name and isinstance(rules, IndexRules) and rules.sectors:
                found |= self._members_of(scope, update.update_date).mask(update.update_date) & ~shares.is_in(
                    rules.sectors
                )
        return found
