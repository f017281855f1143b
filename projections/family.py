"""What the engine asks of a rulebook, and the answers for an index that has none."""

from collections.abc import Iterable
from datetime import date
from typing import Protocol

import pandas as pd

from madad.domain.errors import NoAnswerError
from madad.projections.baskets import Assembly, Basket
from madad.projections.changes import Changes
from madad.projections.market import Market
from madad.projections.membership import Membership, Roster, compositions
from madad.projections.sizes import published_sizes
from madad.projections.timeline import Note, Timeline


class Family(Protocol):
    changes: Changes

    def members(self, name: str) -> Membership: ...
    def baskets(self, name: str) -> Timeline[Basket]: ...
    def why_no_members(self) -> str: ...
    def calendar(self, name: str, first: date, last: date) -> pd.DataFrame: ...

    def notes(self, name: str, roster: Roster, day: date, basket: Basket | None) -> Iterable[Note]:
        """What the list, or the basket, that is in force on a day rests on."""

    def awaiting(self, name: str, roster: Roster, day: date, basket: Basket | None) -> Iterable[Note]:
        """The cases that the rules leave to a decision."""


class RecordedFamily:
    """Indices that are computed from their recorded compositions."""

    def __init__(self, market: Market) -> None:
        self._market, self.changes = market, Changes(market)

    def members(self, name: str) -> Membership:
        market = self._market
        membership = Membership(market, name, market.decided_for(name, "add"), compositions(market, name))
        membership.advance(date.max)
        return membership

    def baskets(self, name: str) -> Timeline[Basket]:
        index = self.members(name)
        changes = self.changes.with_additions(index.additions)
        own = published_sizes(self._market, changes, compositions(self._market, name), None)
        return Assembly(self._market, changes, name, index.rosters, own).build(())

    def why_no_members(self) -> str:
        return "It has no rulebook and no composition: import one of them."

    def calendar(self, name: str, first: date, last: date) -> pd.DataFrame:
        raise NoAnswerError(f"{name} has no rulebook that sets update dates.")

    def notes(self, name: str, roster: Roster, day: date, basket: Basket | None) -> Iterable[Note]:
        return ()

    awaiting = notes
