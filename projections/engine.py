"""One market worked out one way: the single path from the ledger to members, baskets and levels."""

from datetime import date
from functools import cached_property

from madad.domain.errors import InputError, NoAnswerError
from madad.domain.parameters import LevelRules
from madad.domain.tase.rules import EXCHANGE, UNIVERSES
from madad.projections.baskets import LAYERS
from madad.projections.derivatives.volatility import Volatility
from madad.projections.family import Family, RecordedFamily
from madad.projections.funds.book import Book
from madad.projections.market import Market
from madad.projections.membership import Membership, Roster
from madad.projections.multi_asset.family import MultiAssetFamily
from madad.projections.plain import PlainFamily
from madad.projections.returns import Returns
from madad.projections.tase.family import TaseFamily


class Engine:
    def __init__(self, market: Market, derive: str | None = None, hindsight: bool = False) -> None:
        if derive is not None and derive not in LAYERS:
            raise InputError(f'--derive "{derive}" is not one of: {", ".join(LAYERS)}.')
        self.market = market
        self.derive = LAYERS[LAYERS.index(derive) :] if derive else ()
        self.hindsight = hindsight
        self._members: dict[str, Membership] = {}
        self._returns: dict[str, Returns] = {}
        self._baseline: Engine | None = None

    def on(self, market: Market) -> "Engine":
        """A variant of this market, worked out the same way."""
        other = Engine(market, next(iter(self.derive), None), self.hindsight)
        other._baseline = self
        return other

    @cached_property
    def tase(self) -> TaseFamily:
        family, baseline = TaseFamily(self.market, self.derive, self.hindsight), self._baseline
        has_same_facts = baseline and baseline.market.view is self.market.view
        if (
            baseline
            and has_same_facts
            and self.market.rulebook.agrees_with(baseline.market.rulebook, EXCHANGE, *UNIVERSES)
        ):
            family.take_universes(baseline.tase)
        return family

    @cached_property
    def _plain(self) -> PlainFamily:
        return PlainFamily(self.market, self.derive, self.hindsight)

    @cached_property
    def multi_asset(self) -> MultiAssetFamily:
        return MultiAssetFamily(self.market, self.derive, self.hindsight)

    @cached_property
    def _recorded(self) -> RecordedFamily:
        return RecordedFamily(self.market)

    @cached_property
    def volatility(self) -> Volatility:
        return Volatility(self.market)

    @cached_property
    def funds(self) -> Book:
        return Book(self.market)

    def family(self, name: str) -> Family:
        holder = self.market.holder(name)
        if self.market.is_multi_asset(holder):
            return self.multi_asset
        if self.market.is_plain(holder):
            return self._plain
        if self.market.is_tases(holder):
            return self.tase
        if self.derive:
            raise NoAnswerError(
                f"{name} has no rulebook, so nothing of it can be derived. Import one, or leave out --derive."
            )
        return self._recorded

    def members(self, name: str) -> Membership:
        if name not in self._members:
            membership = self.family(name).members(self.market.holder(name))
            rosters, days = membership.rosters, self.market.prices.days
            # A review that is not due until after the prices end says nothing about why there are no members.
            is_never_due = bool(days) and all(start > days[-1] for start in rosters.starts)
            if not rosters.starts or (is_never_due and not any(isinstance(each, Roster) for each in rosters.values)):
                raise NoAnswerError(
                    f"The members of {name} are not known{self.market.as_seen}. {self.family(name).why_no_members()}"
                )
            self._members[name] = membership
        return self._members[name]

    def roster(self, name: str, day: date) -> Roster:
        rosters = self.members(name).rosters
        roster = rosters.get(self.market.calendar.require_covered(day))
        if roster is None:
            raise NoAnswerError(
                f"{name} has no members on {day}: the first on record or derived are from {rosters.starts[0]}."
            )
        return roster

    def returns(self, name: str) -> Returns:
        if name not in self._returns:
            if self.market.is_universe(name):
                raise NoAnswerError(
                    f"{name} is a universe, so it has no weights or levels. `madad universe {name}` lists it."
                )
            self.market.rulebook.at(name, date.max, LevelRules)
            self.members(name)
            holder, family = self.market.holder(name), self.family(name)
            baskets = family.baskets(name) if holder == name else self.returns(holder).baskets
            self._returns[name] = Returns(self.market, name, baskets, family.changes.notes)
        return self._returns[name]
