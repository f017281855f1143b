"""iNDEX's Multi-Asset universe and its 20/80 indices, reviewed each month."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from functools import cached_property
from typing import ClassVar

from madad.domain.criteria import Criteria, Test
from madad.domain.decisions import Decision
from madad.domain.errors import NoAnswerError
from madad.domain.kinds import bonds
from madad.domain.kinds.filings import CAPITAL
from madad.domain.multi_asset import criteria as conditions
from madad.domain.multi_asset import schedule
from madad.domain.multi_asset.rules import MULTI_ASSET, MultiAssetRules
from madad.domain.multi_asset.schedule import MonthlyUpdate
from madad.domain.notes import Note
from madad.domain.rulebook import Rulebook
from madad.domain.times import add_months
from madad.domain.updates import Update
from madad.projections.families.multi_asset import notes
from madad.projections.families.multi_asset.snapshot import Records, Snapshot
from madad.projections.families.multi_asset.weighting import Weights, WeightSet
from madad.projections.index.baskets import Assembly, Basket, Factors, ParametersSet
from madad.projections.index.family import Family, Lists
from madad.projections.index.membership import Review, Roster, Ties, compositions, list_changes
from madad.projections.index.parameters import Parameters
from madad.projections.index.reviews import Reviewing
from madad.projections.index.trace import Source, Step
from madad.projections.market.removals import Exit


class MultiAssetFamily(Family):
    shared_scope = MULTI_ASSET
    universes = (MULTI_ASSET,)
    powers = (
        *("remove", "postpone_removal", "revoke_removal"),
        *("exclude", "exclude_issuer", "attribute_country", "move_update"),
    )
    follows_tase = False
    has_divisor = True
    review_inputs = (*Family.review_inputs, bonds.BOND_TERMS, bonds.RATINGS, *bonds.ABOUT_ISSUERS)
    threshold_currencies = ("USD",)
    next_review = "the methodology has an update"
    sections: ClassVar[Mapping[str, str]] = {"factor": "Weights", "base": "", "weight": "Weights"}

    def __init__(self, lists: Lists, lender: Family | None = None) -> None:
        super().__init__(lists, lender)
        self._snapshots: dict[Update, Snapshot] = {}

    @classmethod
    def claims(cls, rulebook: Rulebook, name: str) -> bool:
        return name == MULTI_ASSET or rulebook.type_of(name) is MultiAssetRules

    def schedule(self, name: str, first: date, last: date) -> list[Update]:
        months = self._months(name, add_months(first, -2), add_months(last, 1))
        return [each for each in months if first <= each.effective_date and each.update_date <= last]

    def updates(self, name: str) -> list[Update]:
        """From the one before the first price to two after the last."""
        if name not in self._updates:
            days = self.market.prices.days
            self._updates[name] = self._months(name, add_months(days[0], -1), add_months(days[-1], 2)) if days else []
        return self._updates[name]

    def has_inputs(self, update: Update) -> bool:
        for kind in (bonds.BOND_TERMS, CAPITAL):
            if not len(self.market.securities.dated(kind).standing(update.record_date, self.method.cutoff(update))):
                return False
        try:
            self.snapshot(update)
        except NoAnswerError:
            return False
        return True

    def select(self, review: Reviewing) -> Review | None:
        name, update = review.name, review.update
        following = next((each for each in self.updates(name) if each.update_date > update.update_date), None)
        if following is None:
            return None
        snapshot = self.snapshot(update)
        criteria = self._general_criteria(review, snapshot)
        if name != MULTI_ASSET:
            rules = self.market.rulebook.at(name, update.effective_date, MultiAssetRules)
            members = review.index.mask(update.record_date)
            conditions.add_index_criteria(criteria, snapshot.securities, members, following.update_date, rules)
        chosen = criteria.settled()
        criteria.step(chosen, "meets the conditions", "General conditions" if name == MULTI_ASSET else "bond_types")
        return review.conclude(criteria, chosen)

    def parameters(self, name: str, day: date) -> ParametersSet:
        """The capital listed on the record date."""
        updates = self.updates(name)
        update = updates[max(bisect_right(updates, day, key=lambda each: each.effective_date) - 1, 0)]
        return ParametersSet(Parameters.whole(self.snapshot(update).quantity), update.record_date)

    def factors(self, assembly: Assembly) -> Factors:
        return Weights(assembly, self.updates(assembly.index.name), self.snapshot)

    def why_no_members(self) -> str:
        return "No monthly record date has prices, capital filings and bond terms that were known by then: import them."

    def remark_on(self, update: Update) -> str:
        if isinstance(update, MonthlyUpdate) and update.is_on_a_short_day:
            return f"the update {notes.SHORT_DAY}"
        return super().remark_on(update)

    def decisions(self, name: str, *kinds: str) -> list[Decision]:
        """A decision that names no index is TASE's, unless it is about an issuer."""
        named = self.market.decisions.named(*kinds)
        return [each for each in named if each.index in (name, MULTI_ASSET) or (each.issuer and not each.index)]

    def additions(self, name: str) -> list[Decision]:
        """The methodology adds nothing between updates."""
        return []

    def exits(self, name: str) -> list[Exit]:
        """A security's end, which TASE's committee can neither postpone nor revoke here, and iNDEX's own removals."""
        removals = self.market.removals
        own = (exit for exit in removals.exits if exit.index in (name, MULTI_ASSET))
        return sorted([*removals.ends, *own], key=lambda exit: exit.first_day_out)

    def ties(self, name: str) -> Ties:
        follows_the_universe = name != MULTI_ASSET and "members" not in self.method.derive
        return Ties(list_changes(self.market, MULTI_ASSET) if follows_the_universe else ())

    def notes(self, name: str, roster: Roster, day: date, basket: Basket | None) -> Iterator[Note]:
        if isinstance(review := roster.whole_list.cause, Review):
            yield from notes.review_notes(self.market, name, self.snapshot(review.update), roster, day)

    def awaiting(self, name: str, roster: Roster, day: date, basket: Basket | None) -> Iterator[Note]:
        if isinstance(review := roster.whole_list.cause, Review):
            yield from notes.awaiting(self.market, self.snapshot(review.update), roster)

    def held_steps(self, basket: Basket, at: int, sources: Sequence[Source]) -> Iterator[Step]:
        yield Step(
            "parameters", "quantity in the index", basket.parameters.shares[at], section="Quantity", sources=sources
        )

    def factor_steps(self, name: str, basket: Basket, security: int, day: date) -> Iterable[Step]:
        if not isinstance(basket.workings, WeightSet):
            return ()
        return basket.workings.steps(
            security, lambda parameter: self.market.rulebook.section(name, parameter, day) or parameter
        )

    def snapshot(self, update: Update) -> Snapshot:
        """Raises if the record date has no prices."""
        if update not in self._snapshots:
            assert isinstance(update, MonthlyUpdate)
            self.market.prices.on_record_date(update, self.method.cutoff(update))
            self._snapshots[update] = Snapshot(self._records, update, self.method.cutoff(update))
        return self._snapshots[update]

    @cached_property
    def _records(self) -> Records:
        return Records(self.market)

    @cached_property
    def _universe_recorded_from(self) -> date:
        recorded = [] if "members" in self.method.derive else compositions(self.market, MULTI_ASSET)
        return recorded[0].effective_date if recorded else date.max

    def _months(self, name: str, first: date, last: date) -> list[Update]:
        moves = self.decisions(name, "move_update")
        return list(schedule.updates(self.market.calendar, self.market.rulebook, moves, first, last))

    def _general_criteria(self, review: Reviewing, snapshot: Snapshot) -> Criteria:
        """A recorded list of the universe stands in for its conditions."""
        day = review.update.effective_date
        issuers = snapshot.issuers.among(self.decisions(review.name, "exclude_issuer"))
        is_excluded = review.excluded | snapshot.of_either_issuer(issuers)
        if review.name == MULTI_ASSET or day < self._universe_recorded_from:
            return conditions.general_criteria(snapshot.securities, is_excluded, snapshot.rules)
        criteria = Criteria(~self.market.securities.mask())
        criteria.add(Test(f"is in {MULTI_ASSET}", "universe", self.lists.reviews(MULTI_ASSET).through(day).mask(day)))
        criteria.add(
            Test("is not excluded by the committee", "General conditions", ~is_excluded, inputs=("decisions",))
        )
        return criteria
