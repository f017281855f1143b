"""One index's review at an update (ch. A, appendices 1 to 7)."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from madad.domain.criteria import Criteria
from madad.domain.numbers import Mask
from madad.domain.tase import selection
from madad.domain.tase.rules import TAMAR, IndexRules
from madad.domain.tase.schedule import TaseUpdate
from madad.domain.tase.shares import Shares
from madad.projections.families.tase.exchange import Exchange
from madad.projections.index.family import Lists
from madad.projections.index.membership import Membership, Review
from madad.projections.index.reviews import Reviewing

_SHOWN_TO_A_FUNCTION = (
    "market_cap",
    "float_market_cap",
    "free_float",
    "median_turnover",
    "sector",
    "sub_sector",
    "country",
)


def select(lists: Lists, exchange: Exchange, review: Reviewing, update: TaseUpdate) -> Review | None:
    day = update.effective_date
    rules = lists.market.rulebook.at(review.name, day, IndexRules)
    is_rebalancing = update.rebalances_index(rules)
    if not rules.has_reviews or not (is_rebalancing or review.index.current):
        return None
    others = {name: lists.reviews(name).through(day) for name in rules.refers_to()}
    have_changed = any(day in other.reviews for other in others.values())
    if not (is_rebalancing or update.rebalances or update.has_fast_track or have_changed):
        return None
    coming = {name: mask for name, other in others.items() if (mask := other.coming(update)) is not None}
    outcome = exchange.outcome(day)
    if outcome is None or len(coming) < len(others):
        return None
    one = _IndexReview(lists, exchange, review, update, rules, outcome.snapshot.shares, others, coming)
    return one.rebalance() if is_rebalancing else one.between_rebalancings()


@dataclass(frozen=True)
class _IndexReview:
    lists: Lists
    exchange: Exchange
    review: Reviewing
    update: TaseUpdate
    rules: IndexRules
    shares: Shares
    others: dict[str, Membership]
    """The lists that the rules refer to."""
    coming: dict[str, Mask]
    """Their members as determined for this update."""

    def rebalance(self) -> Review:
        field = self._field(self._fast_trackable())
        criteria = selection.index_criteria(field)
        chosen = self.review.choose(criteria, self._measures, lambda: selection.rebalance(field, criteria))
        return self.review.conclude(criteria, chosen)

    def between_rebalancings(self) -> Review | None:
        """The fast track brings shares in, and the lists that the index rests on may take some out."""
        review, before = self.review, self.review.before
        criteria, added, candidates = Criteria(before), np.zeros_like(before), np.zeros_like(before)
        if review.function is None and (self.update.has_fast_track or self.rules.union_of):
            candidates = self._fast_trackable() & ~before & ~review.members
        if candidates.any():
            field = self._field(candidates)
            criteria = selection.index_criteria(field)
            added = selection.fast_track(field, criteria, review.members, candidates)
        dropped = self._dropped(criteria)
        if not (candidates.any() or dropped.any()):
            return None
        return review.conclude(criteria, (before | added) & ~dropped, candidates | dropped)

    def _field(self, fast_trackable: Mask) -> selection.Field:
        members, excluded = self.review.members, self.review.excluded
        return selection.Field(
            self.shares, self.rules, members, self.coming, excluded, fast_trackable, self._reclassified()
        )

    def _measures(self) -> dict[str, np.ndarray]:
        measures = {name: getattr(self.shares, name) for name in _SHOWN_TO_A_FUNCTION}
        return measures | {"price": self.shares.close, "shares": self.shares.count}

    def _dropped(self, criteria: Criteria) -> Mask:
        """What the index's universe drops (2.a.2 and 2.b.3), and what enters a list that it excludes."""
        rules, record_date, before = self.rules, self.update.record_date, self.review.before
        wider = [name for name in (rules.universe, *rules.union_of, rules.fill_from) if name]
        dropped: Mask = before & self.review.index.mask(record_date)
        dropped &= ~np.logical_or.reduce([self.coming[name] for name in wider])
        if not (self.update.rebalances or rules.union_of):
            # A decision may have added a share that was never in the universe. It stays until a rebalancing.
            dropped &= np.logical_or.reduce([self.others[name].mask(record_date) for name in wider])
        criteria.step(dropped, f"has left {' and '.join(wider)}", "2.a.2")
        for name in rules.excluding:
            moved = before & self.coming[name] & ~self.others[name].mask(record_date)
            criteria.step(moved, f"has entered {name}", "excluding")
            dropped = dropped | moved
        return dropped

    def _fast_trackable(self) -> Mask:
        rules, update, candidates = self.rules, self.update, self.lists.market.securities.mask()
        if rules.is_whole_union:
            candidates = np.logical_or.reduce([self.coming[name] for name in rules.union_of])
        elif not rules.size:
            for name in filter(None, (rules.universe, *rules.union_of)):
                if review := self.others[name].reviews.get(update.effective_date):
                    candidates |= review.chosen & ~review.before
        elif rules.fast_track_rank or rules.fast_track_rank_seasoned:
            candidates = (self.shares.is_new | bool(rules.fast_track_rank_seasoned)) & ~self.exchange.held_back(update)
            if rules.fast_track_outside_tamar:
                candidates &= ~self._list(TAMAR, update.record_date).mask(update.record_date)
        return candidates

    def _reclassified(self) -> Mask:
        """The members of other sectors' indices that no longer meet those indices' sector criteria (6.a.9)."""
        rulebook, found = self.lists.market.rulebook, self.lists.market.securities.mask()
        for scope in rulebook.scopes if self.rules.sectors and self.rules.fast_track_rank else ():
            rules = rulebook.of(scope, self.update.effective_date)
            if scope != self.review.name and isinstance(rules, IndexRules) and rules.sectors:
                members = self._list(scope, self.update.update_date).constituents(self.update)
                found |= members & ~self.shares.is_in(rules.sectors)
        return found

    def _list(self, name: str, day: date) -> Membership:
        return self.lists.reviews(name).through(day)
