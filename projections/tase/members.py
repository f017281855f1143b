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
        try:
            if rules.has_reviews and (rebalances(update, rules) or index.current is not None):
                self._review(index, update, rules)
        except MissingInputError as error:
            index.fail(update.effective_date, lacking(self._market, index.name, update, error, self._updates.hindsight))
        except NoAnswerError as error:
            index.fail(update.effective_date, error)
        return not index.has_failed

    def _review(self, index: Membership, update: Update, rules: IndexRules) -> None:
        others = {name: self._members_of(name, update.effective_date) for name in rules.refers_to()}
        is_rebalancing = rebalances(update, rules)
        have_changed = any(update.effective_date in other.reviews for other in others.values())
        if not (is_rebalancing or update.rebalances or update.has_fast_track or have_changed):
            return
        lists = {name: mask for name, other in others.items() if (mask := other.coming(update)) is not None}
        outcome = self._reviews.outcome(update)
        if outcome is None or len(lists) < len(others):
            return
        shares, before, members = outcome.snapshot.shares, index.mask(update.update_date), index.constituents(update)
        candidates = self._fast_trackable(update, shares, rules, others, lists)
        select = self._market.plugin(index.name, update.effective_date).select

        def field() -> selection.Field:
            scopes = (None, index.name, *self._market.unions_over(index.name))
            excluded, moving = self._updates.decided(update, "exclude", scopes), self._market.mask()
            if rules.sectors and rules.fast_track_rank:
                moving = self._reclassified(index.name, update, shares)
            return selection.Field(shares, rules, members, lists, excluded, candidates, moving)

        if is_rebalancing:
            criteria = selection.index_criteria(whole := field())
            if select:
                measures = {name: getattr(shares, name) for name in _SHOWN_TO_A_FUNCTION}
                measures |= {"price": shares.close, "shares": shares.count, "is_member": members}
                sight = Sight(self._market, update.record_date, self._updates.cutoff(update), measures)
                chosen = sight.chosen(select, criteria)
            else:
                chosen = selection.rebalance(whole, criteria)
            index.review(Review(index.name, update, criteria, before, chosen))
            return
        entering = candidates & ~before & ~members
        if select or not (update.has_fast_track or rules.union_of):
            entering = self._market.mask()
        criteria, added = Criteria(before), self._market.mask()
        if entering.any():
            criteria = selection.index_criteria(whole := field())
            added = selection.fast_track(whole, criteria, members, entering)
        dropped = self._dropped(index, update, rules, others, lists, criteria)
        if entering.any() or dropped.any():
            index.review(Review(index.name, update, criteria, before, (before | added) & ~dropped, entering | dropped))

    def _dropped(
        self,
        index: Membership,
        update: Update,
        rules: IndexRules,
        others: dict[str, Membership],
        lists: dict[str, Mask],
        criteria: Criteria,
    ) -> Mask:
        """Between its own rebalancings an index still loses what its universe drops (2.a.2 and 2.b.3), and what
        enters a list that it excludes.
        """
        held = index.mask(update.update_date) & index.mask(update.record_date)
        wider = [name for name in (rules.universe, *rules.union_of, rules.fill_from) if name]
        dropped: Mask = held & ~np.logical_or.reduce([lists[name] for name in wider])
        if not (update.rebalances or rules.union_of):
            # A decision may have added a share that was never in the universe. It stays until a rebalancing.
            dropped &= np.logical_or.reduce([others[name].mask(update.record_date) for name in wider])
        criteria.step(dropped, f"has left {' and '.join(wider)}", "2.a.2")
        for name in rules.excluding:
            moved = index.mask(update.update_date) & lists[name] & ~others[name].mask(update.record_date)
            criteria.step(moved, f"has entered {name}", "excluding")
            dropped = dropped | moved
        return dropped

    def _fast_trackable(
        self, update: Update, shares: Shares, rules: IndexRules, others: dict[str, Membership], lists: dict[str, Mask]
    ) -> Mask:
        candidates = self._market.mask()
        if rules.is_whole_union:
            candidates = np.logical_or.reduce([lists[name] for name in rules.union_of])
        elif not rules.size:
            for name in filter(None, (rules.universe, *rules.union_of)):
                if review := others[name].reviews.get(update.effective_date):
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
                found |= self._members_of(scope, update.update_date).constituents(update) & ~shares.is_in(rules.sectors)
        return found
