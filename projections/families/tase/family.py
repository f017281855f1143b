"""TASE's universes and indices as one family."""

from collections.abc import Iterable, Iterator
from datetime import date
from functools import cached_property

from madad.domain.decisions import MOVES, Decision
from madad.domain.kinds.publications import COMPOSITION
from madad.domain.messages import Message
from madad.domain.notes import Note
from madad.domain.rulebook import Rulebook
from madad.domain.tase import schedule
from madad.domain.tase.rules import EXCHANGE, RIMON, TAMAR, UNIVERSES
from madad.domain.tase.schedule import TaseUpdate
from madad.domain.times import add_months
from madad.domain.updates import Update
from madad.projections.families.tase import explanation, index_reviews, notes, ties
from madad.projections.families.tase.exchange import Exchange, recorded_lists
from madad.projections.families.tase.factors import TaseFactors
from madad.projections.families.tase.universe_reviews import UniverseReviews
from madad.projections.index.baskets import Assembly, Basket, Factors, ParametersSet
from madad.projections.index.family import Family
from madad.projections.index.membership import Membership, Review, Roster, Ties, list_changes
from madad.projections.index.parameters import Published
from madad.projections.index.reviews import Reviewing
from madad.projections.index.special_updates import SpecialUpdates
from madad.projections.index.timeline import Timeline
from madad.projections.index.trace import Source, Step
from madad.projections.market.removals import Exit


class TaseFamily(Family):
    shared_scope = EXCHANGE
    universes = UNIVERSES
    takes_functions = True
    further_dates = ("float_date", "publication_date")

    @classmethod
    def claims(cls, rulebook: Rulebook, name: str) -> bool:
        return name == EXCHANGE or ties.is_reviewed(rulebook, name)

    def schedule(self, name: str, first: date, last: date) -> list[Update]:
        months = self._months(add_months(first, -3), add_months(last, 3))
        return [each for each in months if first <= each.effective_date and each.update_date <= last]

    def updates(self, name: str) -> list[Update]:
        return [*self.exchange.updates]

    def first_review(self, name: str) -> Update | None:
        rebalancings = (each for each in self.exchange.updates if each.rebalances)
        return next((each for each in rebalancings if self.market.prices.row(each.record_date) is not None), None)

    def select(self, review: Reviewing) -> Review | None:
        assert isinstance(review.update, TaseUpdate)
        if review.name in UNIVERSES:
            return self._universes.select(review, review.update)
        return index_reviews.select(self.lists, self.exchange, review, review.update)

    def parameters(self, name: str, day: date) -> ParametersSet:
        return self.exchange.parameters(name, day)

    def factors(self, assembly: Assembly) -> Factors:
        return TaseFactors(self, assembly)

    def why_no_members(self) -> str | Message:
        return self.exchange.why_no_members()

    def is_rebalancing(self, name: str, update: Update) -> bool:
        assert isinstance(update, TaseUpdate)
        return update.rebalances_index(self.market.rulebook.of(name, update.effective_date))

    def kind_of(self, name: str, update: Update) -> str:
        assert isinstance(update, TaseUpdate)
        if self.is_rebalancing(name, update):
            return "rebalancing"
        return "parameters and fast track" if update.has_fast_track else "parameters"

    def exclusions(self, name: str) -> list[Decision]:
        scopes = {None, name, *ties.unions_over(self.market.rulebook, name)}
        return [each for each in self.market.decisions.named("exclude") if each.index in scopes]

    def additions(self, name: str) -> list[Decision]:
        return ties.additions_to(self.market, name)

    def exits(self, name: str) -> list[Exit]:
        wider = self.wider_lists(name)
        scopes = {None, *wider, *(union for each in wider for union in ties.unions_over(self.market.rulebook, each))}
        return [exit for exit in self.market.removals.exits if exit.index in scopes]

    def ties(self, name: str) -> Ties:
        follows_compositions = "members" not in self.method.derive
        if name in UNIVERSES:
            return Ties(list_changes(self.market, TAMAR) if name == RIMON and follows_compositions else ())
        return ties.IndexTies(self.lists, name, follows_compositions)

    @cached_property
    def special_updates(self) -> SpecialUpdates:
        """The parameters belong to the share, so an addition to one of these lists sets them in all."""
        if self.lender:
            return self.lender.special_updates
        additions = self.market.decisions.named("add")
        own = [each for each in additions if each.index is None or self.claims(self.market.rulebook, each.index)]
        return SpecialUpdates(self.market).with_additions(own)

    def special_updates_of(self, index: Membership) -> SpecialUpdates:
        return self.special_updates

    def shared_parameters(self) -> Timeline[Published]:
        return self.exchange.published

    def wider_lists(self, name: str) -> set[str]:
        return ties.wider_lists(self.market.rulebook, name)

    def rule_scopes(self, name: str) -> list[str]:
        if name == EXCHANGE:
            return []
        return [TAMAR, EXCHANGE] if name in UNIVERSES else [RIMON, TAMAR, EXCHANGE]

    def notes(self, name: str, roster: Roster, day: date, basket: Basket | None) -> Iterator[Note]:
        yield from notes.review_notes(self.lists, self.exchange, name, roster, day)
        if basket:
            yield from notes.stale_parameters(self.exchange, name, basket, day)

    def awaiting(self, name: str, roster: Roster, day: date, basket: Basket | None) -> Iterator[Note]:
        return notes.awaiting(self.market, name, roster, day, basket)

    def sources(self, kind: str, review: Review, security: int) -> list[Source] | None:
        return explanation.float_sources(self.exchange, kind, review, security)

    def parameter_steps(self, security: int, day: date) -> tuple[list[Step], date | None]:
        return explanation.parameter_steps(self.exchange, security, day)

    def factor_steps(self, name: str, basket: Basket, security: int, day: date) -> Iterable[Step]:
        return explanation.factor_steps(self.market, name, basket, security)

    @cached_property
    def exchange(self) -> Exchange:
        if isinstance(self.lender, TaseFamily):
            return self.lender.exchange
        days = [*self.market.prices.days[:1], *self.market.prices.days[-1:]]
        if len(listed := self.market.view.current(COMPOSITION).dates):
            days += [listed.min().item(), listed.max().item()]
        # A year and more on each side: the first has an update before it, and the last one that lacks its prices.
        updates = self._months(add_months(min(days), -13), add_months(max(days), 13)) if days else []
        return Exchange(self.lists, updates, self.special_updates)

    @cached_property
    def _universes(self) -> UniverseReviews:
        return UniverseReviews(self.lists, self.exchange)

    def _months(self, first: date, last: date) -> list[TaseUpdate]:
        moves = [each for each in self.market.decisions.named(*MOVES) if each.index is None]
        return schedule.updates(self.market.calendar, self.market.rulebook, moves, first, last)

    def _can_borrow(self, lender: Family) -> bool:
        """A new index's compositions would give the exchange-wide reviews another opening state."""
        return super()._can_borrow(lender) and recorded_lists(self.market) == recorded_lists(lender.market)
