"""What a published close is checked against. Its own publication plays no part in that."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from madad.domain.numbers import is_within
from madad.projections.index.levels import Anchor, Levels
from madad.projections.index.precision import UNROUNDED

CHAIN_ROUNDING = 0.000005
"""Allowed each day: the published closes cannot show whether the chain itself is rounded to five decimals."""


@dataclass(frozen=True)
class LevelCheck:
    start: Anchor
    """The last level that is given before the day."""
    level: float
    tolerance: float
    allowed: tuple[float, float] = (np.nan, np.nan)
    """Where a range is carried: the unrounded levels that all earlier closes allow. `level` is its middle."""
    ruled_out_by: Anchor | None = None
    """For a break in such a range, the latest close that alone rules this one out. The cause lies from there on."""
    follows_a_break: bool = False
    """Whether the range had just started again, from a close that was itself a break."""


@dataclass(frozen=True)
class _Close:
    """A close that narrowed the range, with its row of the prices."""

    anchor: Anchor
    row: int


class LevelChecks:
    def __init__(self, levels: Levels) -> None:
        self.levels, self._returns, self._market = levels, levels.returns, levels.returns.market

    def on(self, day: date) -> LevelCheck | None:
        """None where the day cannot be computed, or nothing earlier is given to start from."""
        published = self.levels.published.get(day)
        if published and published.is_of_unrounded_weights:
            return _from_previous_close(self._unrounded, day)
        return self._carried.get(day) or _from_previous_close(self.levels, day)

    def levels_behind(self, day: date) -> Levels:
        """The calculation that the day's check is made with."""
        published = self.levels.published.get(day)
        return self._unrounded if published and published.is_of_unrounded_weights else self.levels

    @cached_property
    def _unrounded(self) -> Levels:
        return Levels(self._returns.unrounded()) if (self._returns.digits != UNROUNDED).any() else self.levels

    @cached_property
    def _carried(self) -> dict[date, LevelCheck]:
        """For the days that are computed from rounded weights: one range, grown by each day and narrowed by each close.

        Other publishers round their divisors, so no such range survives their closes.
        """
        levels, days, growth = self.levels, self._market.prices.days, self._returns.growth
        is_carried = np.isfinite(growth) & (self._returns.digits != UNROUNDED)
        checks: dict[date, LevelCheck] = {}
        closes: list[_Close] = []
        low = high = np.nan
        for row in np.flatnonzero(is_carried).tolist():
            day = days[row]
            if not row or not is_carried[row - 1] or (levels.base and levels.base.day == days[row - 1]):
                closes = []
            if not closes:
                if (start := self._start(row)) is None:
                    continue
                closes, low, high = [_Close(start, row - 1)], start.level - start.rounding, start.level + start.rounding
            low, high = low * growth[row] - CHAIN_ROUNDING, high * growth[row] + CHAIN_ROUNDING
            if levels.base and levels.base.day == day:
                continue
            close, previous, culprit = levels.published.get(day), closes[-1].anchor, None
            follows_a_break = previous.day in checks and checks[previous.day].ruled_out_by is not None
            middle, allowed = (low + high) / 2, (low, high)
            tolerance = (high - low) / 2 + (close.rounding if close else 0.0)
            if close and not close.is_of_unrounded_weights:
                least, most = close.level - close.rounding, close.level + close.rounding
                if is_within(middle - close.level, tolerance):
                    low, high = max(low, least), min(high, most)
                else:
                    # Starting again from this close makes one fault one break.
                    culprit, closes, low, high = self._ruling_out(close, row, closes), [], least, most
                closes.append(_Close(close, row))
            checks[day] = LevelCheck(previous, middle, tolerance, allowed, culprit, follows_a_break)
        return checks

    def _start(self, row: int) -> Anchor | None:
        """The level given for the trading day before, or else the notional one that the chain starts from there."""
        eve = self._market.calendar.before(self._market.prices.days[row])
        if given := self.levels.anchor_on(eve):
            return given
        chained = self.levels.chain[1][row]
        return chained if chained and chained.day == eve else None

    def _ruling_out(self, close: Anchor, row: int, earlier: list[_Close]) -> Anchor:
        """Ranges with no level in common always hold two that do not meet, so one earlier close is enough."""
        growth = self._returns.growth
        for each in reversed(earlier):
            to_come = np.cumprod(growth[each.row + 1 : row + 1][::-1])
            slack = CHAIN_ROUNDING * (1 + to_come[:-1].sum())
            tolerance = close.rounding + each.anchor.rounding * to_come[-1] + slack
            if not is_within(each.anchor.level * to_come[-1] - close.level, tolerance):
                return each.anchor
        return earlier[0].anchor


def _from_previous_close(levels: Levels, day: date) -> LevelCheck | None:
    """The day's level from the last close published before it, within the rounding of the two."""
    market, growth = levels.returns.market, 1.0
    row, published = market.prices.row(day), levels.published.get(day)
    own_rounding = published.rounding if published else 0.0
    if levels.base and levels.base.day == day:
        return LevelCheck(levels.base, levels.base.level, own_rounding)
    while row is not None and row >= 0 and np.isfinite(levels.returns.growth[row]):
        growth *= levels.returns.growth[row]
        start = levels.anchor_on(market.calendar.before(market.prices.days[row]))
        if start:
            return LevelCheck(start, start.level * growth, own_rounding + start.rounding * growth)
        row -= 1
    row = market.prices.row(day)
    start = None if row is None else levels.chain[1][row]
    if row is not None and start and start.kind == "notional":
        return LevelCheck(start, levels.chain[0][row], own_rounding)
    return None
