"""One index's members, from review to review (ch. A, appendices 1 to 7)."""

from collections.abc import Callable

from madad.domain.criteria import MissingInputError
from madad.domain.errors import NoAnswerError
from madad.domain.numbers import Mask
from madad.domain.parameters import Rules
from madad.domain.tase import selection
from madad.domain.tase.rules import IndexRules
from madad.domain.tase.schedule import Update
from madad.domain.tase.shares import Shares
from madad.projections.market import Market
from madad.projections.membership import Membership, Review, lacking
from madad.projections.tase.reviews import Reviews
from madad.projections.tase.updates import Updates


def rebalances(update: Update, rules: IndexRules) -> bool:
    return update.month in rules.rebalance_months if rules.rebalance_months else update.rebalances


class IndexReviews:
    def __init__(
        self, market: Market, updates: Updates, reviews: Reviews, members_of: Callable[[str], Membership]
    ) -> None:
        self._market, self._updates, self._reviews, self._members_of = market, updates, reviews, members_of

    def run(self, index: Membership) -> None:
        for update in self._updates.all:
            if index.is_recorded(update.effective_date):
                break
            rules = self._market.rulebook.at(index.name, update.effective_date, IndexRules)
            index.advance(update.update_date)
            is_due = rebalances(update, rules) or (update.has_fast_track and index.current is not None)
            if rules.has_reviews and is_due:
                try:
                    self._review(index, update, rules)
                except NoAnswerError as error:
                    index.fail(update.effective_date, error)
                    break

    def _review(self, index: Membership, update: Update, rules: IndexRules) -> None:
        others = {name: self._members_of(name) for name in rules.refers_to()}
        lists = {name: mask for name, other in others.items() if (mask := other.coming(update)) is not None}
        outcome = self._reviews.outcome(update)
        if outcome is None or len(lists) < len(others):
            return
        shares, before = outcome.snapshot.shares, index.mask(update.update_date)
        is_rebalancing = rebalances(update, rules)
        candidates = self._fast_trackable(update, shares, rules, list(others.values()))
        if not is_rebalancing and not (candidates & ~before).any():
            return
        excluded = self._updates.decided(update, "exclude", (index.name,))
        moving = (
            self._reclassified(index.name, update, shares)
            if rules.sectors and rules.fast_track_rank
            else self._market.mask()
        )
        field = selection.Field(shares, rules, before, lists, excluded, candidates, moving)
        try:
            criteria = selection.index_criteria(field)
            if is_rebalancing:
                index.review(Review(index.name, update, criteria, before, selection.rebalance(field, criteria)))
            else:
                added = selection.fast_track(field, criteria, before, candidates)
                index.review(Review(index.name, update, criteria, before, before | added, candidates & ~before))
        except MissingInputError as error:
            raise lacking(self._market, index.name, update, error, self._updates.hindsight) from None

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
        """The shares whose change of sector since the last rebalancing takes them out of another sector's index.

        Two such indices may each take the other's shares, so the old index is not asked for its members:
        having met its sector criterion stands for that.
        """
        rulebook, found = self._market.rulebook, self._market.mask()
        earlier = self._updates.before(update, rebalancing=True)
        outcome = earlier and self._reviews.outcome(earlier)
        for scope in rulebook.scopes if outcome else ():
            rules = rulebook.at(scope, update.effective_date, Rules)
            if outcome and scope != name and isinstance(rules, IndexRules) and rules.sectors:
                found |= outcome.snapshot.shares.is_in(rules.sectors) & ~shares.is_in(rules.sectors)
        return found
