"""One market worked out one way: the single path from the ledger to members, baskets and levels."""

from datetime import date
from functools import cached_property
from typing import Literal

from madad.domain.errors import InputError, NoAnswerError
from madad.domain.names import security_id
from madad.domain.parameters import LevelRules
from madad.domain.tase.rules import UNIVERSES
from madad.projections.baskets import LAYERS, Assembly, Basket
from madad.projections.funds.book import Book
from madad.projections.market import Market
from madad.projections.membership import Membership, Roster, compositions
from madad.projections.returns import Returns
from madad.projections.sizes import Changes, published_sizes
from madad.projections.tase.family import Family
from madad.projections.timeline import Timeline


class Engine:
    def __init__(self, market: Market, derive: str | None = None, hindsight: bool = False) -> None:
        if derive is not None and derive not in LAYERS:
            raise InputError(f'--derive "{derive}" is not one of: {", ".join(LAYERS)}.')
        self.market = market
        self.derive = LAYERS[LAYERS.index(derive) :] if derive else ()
        self.hindsight = hindsight
        self._members: dict[str, Membership] = {}
        self._returns: dict[str, Returns] = {}

    @cached_property
    def changes(self) -> Changes:
        return Changes(self.market)

    @cached_property
    def tase(self) -> Family:
        return Family(self.market, self.changes, self.derive, self.hindsight)

    @cached_property
    def funds(self) -> Book:
        return Book(self.market)

    def subject(self, given: str | int) -> tuple[Literal["index", "fund", "cpi"], str]:
        """What a name stands for, and the name that the ledger knows it under."""
        try:
            return "index", self.market.index(str(given))
        except NoAnswerError as error:
            if str(given).upper() == "CPI":
                return "cpi", "CPI"
            if (fund := security_id(str(given).strip())) in self.funds.numbers:
                return "fund", fund
            raise NoAnswerError(str(error).replace("No index", "No index or fund")) from None

    def members(self, name: str) -> Membership:
        if name not in self._members:
            self._members[name] = self._membership(name)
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
            if name in UNIVERSES:
                raise NoAnswerError(
                    f"{name} is a universe, so it has no weights or levels. `madad universe {name}` lists it."
                )
            self.market.rulebook.at(name, date.max, LevelRules)
            self._returns[name] = Returns(self.market, name, self._baskets(name), self.changes.notes)
        return self._returns[name]

    def _membership(self, name: str) -> Membership:
        market = self.market
        if market.is_tases(name):
            membership = self.tase.members(name)
            if not membership.rosters.starts:
                raise NoAnswerError(
                    f"The members of {name} are not known{market.as_seen}. {self.tase.why_no_members()}"
                )
            return membership
        if self.derive:
            raise NoAnswerError(
                f"{name} has no rulebook, so nothing of it can be derived. Import one, or leave out --derive."
            )
        recorded = compositions(market, name)
        if not recorded:
            raise NoAnswerError(f"{name} has no rulebook and no composition{market.as_seen}. Import one of them.")
        membership = Membership(market, name, [each for each in market.decided("add") if each.covers(name)], recorded)
        membership.advance(date.max)
        return membership

    def _baskets(self, name: str) -> Timeline[Basket]:
        market, rosters = self.market, self.members(name).rosters
        if market.is_tases(name):
            return self.tase.baskets(name)
        own = published_sizes(market, self.changes, compositions(market, name), None)
        assembly = Assembly(market, self.changes, name, rosters, own, None, None, ())
        return assembly.build(())
