"""One side of a backtest: an index's growth and holdings over a range of trading days."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from madad.domain.errors import NoAnswerError
from madad.domain.numbers import Floats, Mask
from madad.projections.engine import Engine
from madad.projections.levels import Levels


@dataclass(frozen=True)
class Holdings:
    """Day x security. Weights are fractions, at the open."""

    weight: Floats
    change: Floats
    """Each member's return for the day."""
    is_reset: Mask
    """By day, whether the index's holdings were set anew at its open."""

    @cached_property
    def trades(self) -> tuple[np.ndarray, Floats]:
        """The days on which holdings were reset, and for each the weight bought or sold of every security."""
        days = np.flatnonzero(self.is_reset[1:]) + 1
        drifted = self.weight[days - 1] * (1 + self.change[days - 1])
        return days, self.weight[days] - drifted / drifted.sum(axis=1, keepdims=True)


class History:
    def __init__(self, engine: Engine, name: str, first: date, last: date) -> None:
        self.engine, self.name, self.first, self.last = engine, name, first, last
        self.returns, prices = engine.returns(name), engine.market.prices
        self.rows = prices.span(first, last)
        self.dates, self.growth = prices.dates[self.rows], self.returns.growth[self.rows]
        if np.isnan(self.growth).any() or len(self.dates) != len(engine.market.calendar.between(first, last)):
            day, why = next(iter(self.returns.gaps(first, last).items()), (first, "a price is missing"))
            raise NoAnswerError(
                f"{name} has a gap on {day}: {why}. A backtest bridges none: import what is missing, "
                "or keep clear of it with --from and --to."
            )

    @cached_property
    def holdings(self) -> Holdings:
        weight, change = np.zeros((2, len(self.dates), len(self.engine.market.names)))
        is_reset = np.zeros(len(self.dates), dtype=np.bool_)
        for stretch in self.returns.stretches(self.first, self.last):
            rows = slice(stretch.rows.start - self.rows.start, stretch.rows.stop - self.rows.start)
            members = stretch.basket.members
            weight[rows, members] = stretch.weights / 100
            change[rows, members] = (
                np.divide(stretch.close, stretch.base, np.ones_like(stretch.base), where=stretch.base > 0) - 1
            )
            is_reset[rows.start] = True
        return Holdings(weight, change, is_reset)


def computable_range(engine: Engine, name: str, first: date | None, last: date | None) -> tuple[date, date]:
    """The days asked for, or else from the first that has a return to the last that has inputs."""
    returns = engine.returns(name)
    start, end = Levels(returns).range(first, last)
    rows = np.flatnonzero(np.isfinite(returns.growth))
    return first or max(start, engine.market.prices.days[rows[0]] if len(rows) else start), end
