"""Share counts and free float from the filings known at a time (ch. A, 1 and 11)."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from madad.domain.kinds.filings import CAPITAL, FREE_FLOAT, HOLDINGS
from madad.domain.numbers import Floats, Ints, round_half_up
from madad.domain.tase import measures
from madad.domain.times import Micros
from madad.projections.market.actions import Actions
from madad.projections.market.securities import Securities


@dataclass(frozen=True)
class Capital:
    listed: Floats
    count: Floats
    """Listed less dormant."""
    statement: Ints


@dataclass(frozen=True)
class FreeFloat:
    percent: Floats
    filing: Ints
    """The float filing that gave it, or -1."""
    holdings: Ints
    """Else one statement of the holdings filing that gave it, or -1."""


class Filings:
    """Counts and floats have one value for each security, and are NaN where no filing gives one."""

    def __init__(self, securities: Securities, actions: Actions) -> None:
        self._dated, self._actions = securities.dated, actions

    def capital(self, day: date, cutoff: Micros | None, with_late_actions: bool = False) -> Capital:
        """The last filings known by the cut-off, carried across the splits and bonuses since.

        A split changes the count on its own day, whenever it became known. So an index's count is `with_late_actions`,
        where a review's ranks are not.
        """
        filings, seen = self._dated(CAPITAL), None if with_late_actions else cutoff
        statement = filings.latest(day, cutoff)
        listed = self._carried("listed_shares", statement, day, seen)
        if not self._has_dormant:
            return Capital(whole := round_half_up(listed), whole, statement)
        # A filing that is silent on dormant shares leaves the last stated number in force.
        dormant = self._carried("dormant_shares", filings.latest(day, cutoff, having="dormant_shares"), day, seen)
        count = round_half_up(listed - np.nan_to_num(dormant))
        # More dormant shares than listed ones mean that the earlier filing is out of date.
        return Capital(round_half_up(listed), np.where(count > 0, count, np.nan), statement)

    def _carried(self, column: str, statement: Ints, day: date, cutoff: Micros | None) -> Floats:
        filings, actions = self._dated(CAPITAL), self._actions
        filed = filings.numbers(column, statement)
        return filed * actions.share_ratio(filings.dates(statement), day, cutoff) if actions.has_resizing else filed

    @cached_property
    def _has_dormant(self) -> bool:
        return bool((self._dated(CAPITAL).statements.numbers("dormant_shares") > 0).any())

    def capital_growth(self, now: Capital, since: date, day: date, cutoff: Micros | None) -> Floats:
        """In percent, from the filing in force on `since` or else the first one."""
        filings = self._dated(CAPITAL)
        standing = filings.standing(day, cutoff)
        then = filings.latest(since, cutoff)
        first = np.where(then >= 0, then, filings.last_of(standing[::-1]))
        earlier = round_half_up(self._carried("listed_shares", first, day, cutoff))
        return round_half_up(100 * (now.listed / earlier - 1), 5)

    def free_float(
        self, day: date, cutoff: Micros | None, nostro_limit: float, capital: Capital | None = None
    ) -> FreeFloat:
        """In percent. A holder's nostro shares are public while under `nostro_limit` percent of those listed."""
        direct, holdings = self._dated(FREE_FLOAT), self._dated(HOLDINGS)
        filing = direct.latest(day, cutoff)
        percent = round_half_up(direct.numbers("free_float", filing), 2)
        rows = holdings.standing(day, cutoff)
        last = holdings.last_of(rows)
        if not len(rows):
            return FreeFloat(percent, filing, last)
        dates = holdings.dates(last)
        rows = rows[holdings.statements.dates[rows] == dates[holdings.owner[rows]]]
        owner, capital = holdings.owner[rows], capital or self.capital(day, cutoff)
        held = holdings.statements.numbers("shares")[rows] * self._actions.share_ratio(dates, day, cutoff)[owner]
        private = measures.held_privately(
            round_half_up(held), self._holder_type[rows], owner, capital.listed, nostro_limit
        )
        from_holdings = measures.free_float(capital.count, private)
        # Holdings above the capital mean that one of the two filings is out of date.
        from_holdings[from_holdings < 0] = np.nan
        is_later = (last >= 0) & ~(direct.dates(filing) >= dates)
        return FreeFloat(
            np.where(is_later, from_holdings, percent), np.where(is_later, -1, filing), np.where(is_later, last, -1)
        )

    @cached_property
    def _holder_type(self) -> Ints:
        return self._dated(HOLDINGS).statements.numbered("holder_type", {"principal": 0, "nostro": 1})
