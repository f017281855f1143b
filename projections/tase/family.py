"""TASE's universes and indices as one family: each layer is worked out when another first needs it."""

from collections import deque
from collections.abc import Iterator
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from madad.domain.errors import NoAnswerError
from madad.domain.kinds.publications import PUBLISHED_PARAMETERS
from madad.domain.numbers import Floats, Ints, Mask
from madad.domain.tase.rules import RIMON, TAMAR, UNIVERSES, IndexRules
from madad.domain.tase.schedule import Update
from madad.domain.times import add_months
from madad.projections.baskets import Assembly, Basket
from madad.projections.changes import Changes
from madad.projections.market import Market
from madad.projections.membership import Composition, Membership, Roster, Ties, compositions, list_changes
from madad.projections.result import as_dates
from madad.projections.sizes import Published, Sizes, published_sizes
from madad.projections.tase import pending
from madad.projections.tase.factors import Factors, FactorSet
from madad.projections.tase.members import IndexReviews, rebalances
from madad.projections.tase.reviews import Recorded, Reviews
from madad.projections.tase.ties import IndexTies, additions_to
from madad.projections.tase.updates import Updates, scheduled
from madad.projections.timeline import Note, Timeline


class TaseFamily:
    def __init__(self, market: Market, derive: tuple[str, ...], hindsight: bool) -> None:
        self.market, self.derive, self._hindsight = market, derive, hindsight
        # The parameters belong to the share, so an addition to one of these lists sets them in all.
        additions = [each for each in market.decided("add") if each.index is None or market.is_tases(each.index)]
        self.changes = Changes(market).with_additions(additions)
        self._members: dict[str, Membership] = {}
        self._due: dict[str, deque[Update]] = {}

    def take_universes(self, other: "TaseFamily") -> None:
        """A change to an index's own rules leaves the exchange-wide reviews as they were."""
        if all(bool(own) == bool(other._recorded.get(name)) for name, own in self._recorded.items()):
            self.changes, self.updates, self.reviews = other.changes, other.updates, other.reviews

    def members(self, name: str, through: date = date.max) -> Membership:
        """Worked out at least as far as a day. An index's review may ask this of another, about an earlier day."""
        recorded = self._recorded[name]
        if name not in self._members:
            is_reviewed = not recorded or "members" in self.derive or self._could_be_derived_before(recorded[0])
            if name in UNIVERSES and is_reviewed:
                self._members[name] = self.reviews.tamar if name == TAMAR else self.reviews.rimon
            else:
                self._members[name] = self._membership(name)
                self._due[name] = deque(self.updates.all if is_reviewed else ())
        membership, due = self._members[name], self._due.get(name)
        while due and due[0].effective_date <= through:
            if not IndexReviews(self.market, self.updates, self.reviews, self.members).take(membership, due.popleft()):
                due.clear()
        membership.advance(through)
        return membership

    def why_no_members(self) -> str:
        if not self.reviews.has_listings:
            return "The ledger holds no listing dates: import its composition, or a table of securities."
        if self.reviews.outcomes.starts:
            return "The inputs reach no rebalancing yet: `madad calendar` lists them."
        return self.reviews.why_none

    def baskets(self, name: str) -> Timeline[Basket]:
        market, membership = self.market, self.members(name)
        own = published_sizes(market, self.changes, [] if "members" in self.derive else self._recorded[name], None)
        assembly = Assembly(
            market, self.changes, name, membership.rosters, own, lambda: self._shared, None, self.derive
        )
        assembly.deriving = _Deriving(self, assembly, membership)
        return assembly.build(self._days_of_change(name))

    def calendar(self, name: str, first: date, last: date) -> pd.DataFrame:
        months = scheduled(self.market, add_months(first, -3), add_months(last, 3))
        updates, kinds = [each for each in months if first <= each.effective_date and each.update_date <= last], []
        for each in updates:
            rules = self.market.rules(name, each.effective_date)
            is_rebalancing = rebalances(each, rules) if isinstance(rules, IndexRules) else each.rebalances
            kinds.append(
                "rebalancing"
                if is_rebalancing
                else "parameters and fast track"
                if each.has_fast_track
                else "parameters"
            )
        columns = ("record_date", "update_date", "effective_date", "float_date", "publication_date")
        dates = {column: as_dates(getattr(each, column) for each in updates) for column in columns}
        return pd.DataFrame({**dates, "kind": kinds, "note": ["; ".join(map(str, each.decisions)) for each in updates]})

    def notes(self, name: str, roster: Roster, day: date, basket: Basket | None) -> Iterator[Note]:
        yield from pending.roster_notes(self, name, roster, day)
        yield from pending.stale_parameters(self, name, basket, day) if basket else ()

    def awaiting(self, name: str, roster: Roster, day: date, basket: Basket | None) -> Iterator[Note]:
        return pending.awaiting(self.market, name, roster, day, basket)

    @cached_property
    def updates(self) -> Updates:
        return Updates(self.market, self._hindsight)

    @cached_property
    def reviews(self) -> Reviews:
        lists = [each for recorded in self._recorded.values() for each in recorded]
        recorded = Recorded(
            start=min((each.effective_date for each in lists), default=None),
            members=self._recorded_members,
            sizes=lambda day: published.sizes if (published := self._shared.get(day)) else None,
            outranks_derived="parameters" not in self.derive,
        )
        return Reviews(
            self.market,
            self.updates,
            self.changes,
            self._membership(TAMAR),
            self._membership(RIMON),
            recorded,
        )

    @cached_property
    def _recorded(self) -> dict[str, list[Composition]]:
        return {
            name: compositions(self.market, name) for name in self.market.rulebook.scopes if self.market.is_tases(name)
        }

    @cached_property
    def _shared(self) -> Timeline[Published]:
        lists = [each for recorded in self._recorded.values() for each in recorded]
        return published_sizes(self.market, self.changes, lists, self.updates.effective_dates)

    def _recorded_members(self, day: date) -> Mask:
        found = self.market.mask()
        for recorded in self._recorded.values():
            if standing := [each for each in recorded if each.effective_date <= day]:
                found[standing[-1].members] = True
        return found

    def _could_be_derived_before(self, first: Composition) -> bool:
        row = self.market.prices.row
        return any(
            row(each.record_date) is not None for each in self.updates.all if each.effective_date < first.effective_date
        )

    def _membership(self, name: str) -> Membership:
        recorded, is_opening_state = self._recorded[name], "members" in self.derive
        if is_opening_state:
            row = self.market.prices.row
            first = next((u for u in self.updates.all if u.rebalances and row(u.record_date) is not None), None)
            recorded = [each for each in recorded if first and each.effective_date <= first.update_date]
        if name in UNIVERSES:
            ties = Ties(list_changes(self.market, TAMAR) if name == RIMON and not is_opening_state else ())
        else:
            ties = IndexTies(self.market, name, self.members, follows_compositions=not is_opening_state)
        return Membership(self.market, name, additions_to(self.market, name), recorded, is_opening_state, ties)

    def _days_of_change(self, name: str) -> Iterator[tuple[date, int | None]]:
        yield from ((day, None) for day in self.updates.effective_dates)
        if "parameters" not in self.derive:
            yield from ((each.effective_date, None) for recorded in self._recorded.values() for each in recorded)
            published = self.market.dated(PUBLISHED_PARAMETERS)
            rows = published.standing(self.market.calendar.last, None)
            yield from ((published.statements.dates[at].item(), int(published.owner[at])) for at in rows)


class _Deriving:
    """The rulebook's part in one index's baskets."""

    def __init__(self, family: TaseFamily, assembly: Assembly, index: Membership) -> None:
        self._family, self._assembly, self._name = family, assembly, index.name
        self._factors = Factors(
            family.market, family.updates, index, family.members, self._record_sizes, self._over_trigger
        )

    def sizes(self, day: date) -> tuple[Sizes, list[Note]]:
        reviews = self._family.reviews
        if (sizes := reviews.sizes(day)) and (outcome := reviews.outcomes.get(day)):
            return sizes, outcome.snapshot.notes
        starts = reviews.outcomes.starts
        why = f"The first update with the inputs takes effect on {starts[0]}." if starts else reviews.why_none
        raise NoAnswerError(
            f"The parameters of {self._name} on {day} are not all published, and cannot be derived. {why}"
        )

    def factors(self, day: date, roster: Roster) -> tuple[Floats, FactorSet, list[Note]]:
        factor, workings = self._factors.on(day, roster)
        return factor, workings, workings.notes

    def _record_sizes(self, update: Update, day: date, members: Ints) -> Sizes:
        """The update's parameters. The count is taken back across later ex days, to go with the record date's price."""
        sizes, _, (is_published, _), _ = self._assembly.sizes(day, members)
        changes = self._family.changes
        shares = sizes.shares / changes.ratios(update.record_date, day)[members]
        if not is_published.all() and (updated := self._family.reviews.set_at_updates.get(update.effective_date)):
            counted = (updated.shares / changes.ratios(update.record_date, update.update_date))[members]
            shares = np.where(is_published | np.isnan(counted), shares, counted)
        return Sizes(shares, sizes.free_float, sizes.liquidity)

    def _over_trigger(self, day: date) -> Mask:
        market, found = self._family.market, self._family.market.mask()
        if basket := self._assembly.baskets.get(day):
            for _, members in pending.countries_over_trigger(market, self._name, basket, day).values():
                found[members] = True
        return found
