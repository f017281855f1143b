"""One side of a backtest: an index's growth and holdings over a range of trading days."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from madad.domain.errors import NoAnswerError, counted
from madad.domain.kinds.publications import COMPOSITION, PUBLISHED_PARAMETERS
from madad.domain.messages import Message
from madad.domain.notes import Note
from madad.domain.numbers import Floats, Mask
from madad.projections.engine import Engine
from madad.projections.index.levels import Levels
from madad.projections.index.span_notes import index_notes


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
    """It has no gap: `growth` holds a factor, such as 1.01, for each trading day of `dates`."""

    def __init__(self, engine: Engine, name: str, first: date, last: date) -> None:
        self.engine, self.name, self.first, self.last = engine, name, first, last
        self.returns, prices = engine.returns(name), engine.market.prices
        days = engine.market.calendar.between(first, last)
        if not days:
            template = "There is no trading day from {first} to {last}. Widen {@start} and {@end}."
            raise NoAnswerError(Message(template, first=first, last=last))
        self.rows = prices.span(first, last)
        self.dates, self.growth = prices.dates[self.rows], self.returns.growth[self.rows]
        if np.isnan(self.growth).any() or len(self.dates) != len(days):
            day, why = next(iter(self.returns.gaps(first, last).items()), (first, "a price is missing"))
            template = (
                "{index} has a gap on {day}: {why}. A backtest bridges none: import what is missing, "
                "or keep clear of it with {@start} and {@end}."
            )
            raise NoAnswerError(Message(template, index=name, day=day, why=why))

    @property
    def notes(self) -> list[Note]:
        return self._notes_and_layers[0]

    @property
    def layers(self) -> dict[str, str]:
        return self._notes_and_layers[1]

    @cached_property
    def _notes_and_layers(self) -> tuple[list[Note], dict[str, str]]:
        return index_notes(self.engine, self.name, self.first, self.last)

    @cached_property
    def holdings(self) -> Holdings:
        weight, change = np.zeros((2, len(self.dates), len(self.engine.market.securities)))
        is_reset = np.zeros(len(self.dates), dtype=np.bool_)
        for stretch in self.returns.stretches(self.first, self.last):
            rows = slice(stretch.rows.start - self.rows.start, stretch.rows.stop - self.rows.start)
            members = stretch.basket.members
            weight[rows, members] = stretch.weights / 100
            growth = np.divide(stretch.close, stretch.base, np.ones_like(stretch.base), where=stretch.base > 0)
            change[rows, members] = growth - 1
            is_reset[rows.start] = True
        return Holdings(weight, change, is_reset)


def computable_range(engine: Engine, name: str, first: date | None, last: date | None) -> tuple[date, date]:
    """The days asked for, or else from the first that has a return to the last that has inputs."""
    returns = engine.returns(name)
    start, end = Levels(returns).range(first, last)
    rows = np.flatnonzero(np.isfinite(returns.growth))
    if len(rows):
        start = max(start, engine.market.prices.days[rows[0]])
    return first or start, end


def days_covered(
    sides: Iterable[History], first: date | None, last: date | None, published: Engine
) -> tuple[dict[str, Any], list[Note]]:
    """How many of the trading days that any side has are in the run, and a warning if some are not.

    An end that was asked for is met or refused, so only an open one can fall short. `published` is the engine that
    derives nothing: it may reach days that the rules alone cannot.
    """
    sides = list(sides)
    run, view = sides[0], published.market.view
    indices = [(side.engine, side.name) for side in sides]
    if len(view.current(COMPOSITION)) or len(view.current(PUBLISHED_PARAMETERS)):
        indices += [(published, side.name) for side in sides if side.engine.derive]
    ranges = {}
    for engine, name in indices:
        with suppress(NoAnswerError):
            ranges[engine, name] = computable_range(engine, name, None, None)
    start = first or min([run.first, *(each[0] for each in ranges.values())])
    end = last or max([run.last, *(each[1] for each in ranges.values())])
    days = run.engine.market.calendar.between(start, end)
    before, after = [day for day in days if day < run.first], [day for day in days if day > run.last]
    notes = []
    if before or after:
        parts = " and ".join(f"{len(each):,} from {each[0]} to {each[-1]}" for each in (before, after) if each)
        cause = "the two sides do not both have them"
        if any(side.engine.derive for side in sides):
            cause = "the layers cannot be derived for them, or one side lacks them"
        template = "the run covers only {covered:,} of {days}, and leaves out {parts}: {cause}"
        asked = counted(len(days), "trading day")
        notes.append(Note("days_left_out", template, covered=len(run.dates), days=asked, parts=parts, cause=cause))
    if not first:
        notes += [note for side in sides for note in Levels(side.returns).leading_notes()]
    return {"from": str(run.first), "to": str(run.last), "days": len(days), "days_covered": len(run.dates)}, notes
