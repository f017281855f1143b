"""Option quotes laid out by day and series."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from madad.domain.derivatives.volatility import CALL, PUT, Chain
from madad.domain.errors import NoAnswerError
from madad.domain.numbers import Ints
from madad.domain.times import Micros
from madad.ledger import columns
from madad.ledger.statements import Statements
from madad.projections.market.prices import MAX_CELLS

_WEEKLY = 1


@dataclass(frozen=True)
class DayQuotes:
    """One trading day's quotes. Each time is a whole snapshot: an option with no row then has no quote."""

    times: Ints
    chains: list[Chain]
    crossed: int
    """How many quotes were set aside because the bid was above the ask."""


class Quotes:
    def __init__(self, statements: Statements) -> None:
        self.statements = statements
        self._time, self._settlement = (columns.moments(statements.table[name]) for name in ("time", "settlement_time"))
        self._right = statements.numbered("right", {"put": PUT, "call": CALL})
        self._series = statements.numbered("series", {"monthly": 0, "weekly": _WEEKLY})
        order = np.argsort(self._time, kind="stable")
        days = np.split(order, np.flatnonzero(np.diff(statements.dates[order])) + 1)
        self._rows: dict[date, Ints] = {statements.dates[rows[0]].item(): rows for rows in days if len(rows)}
        self.days = list(self._rows)
        self._laid_out: dict[date, DayQuotes] = {}

    def of(self, day: date) -> DayQuotes:
        if day not in self._laid_out:
            self._laid_out[day] = self._lay_out(day, self._rows[day])
        return self._laid_out[day]

    def statement(self, day: date, time: Micros, settlement: Micros, strike: float, right: int) -> int | None:
        rows = self._rows[day]
        is_it = (self._time[rows] == time) & (self._settlement[rows] == settlement) & (self._right[rows] == right)
        return next(iter(rows[is_it & (self.statements.numbers("strike")[rows] == strike)].tolist()), None)

    @cached_property
    def _marked(self) -> dict[Micros, Ints]:
        """For each series, the rows that say whether it is weekly, in order of time."""
        rows = np.flatnonzero(self._series >= 0)
        rows = rows[np.argsort(self._time[rows])]
        return {each: rows[self._settlement[rows] == each] for each in np.unique(self._settlement[rows]).tolist()}

    def _is_weekly(self, settlement: Micros, day: date) -> bool:
        """If any of the day's rows says so. On a day on which none says, as last stated."""
        rows = self._marked.get(settlement, np.empty(0, dtype=np.int64))
        dates = self.statements.dates[rows]
        stated = dates[dates <= np.datetime64(day)]
        return bool(len(stated)) and bool((self._series[rows[dates == stated[-1]]] == _WEEKLY).any())

    def _lay_out(self, day: date, rows: Ints) -> DayQuotes:
        """A crossed quote is no quote, and neither is a price of zero."""
        times, moment = np.unique(self._time[rows], return_inverse=True)
        bid, ask, tick, strike = (self.statements.numbers(name)[rows] for name in ("bid", "ask", "tick", "strike"))
        bid[bid == 0], ask[ask == 0] = np.nan, np.nan
        is_crossed = bid > ask
        bid[is_crossed], ask[is_crossed] = np.nan, np.nan
        chains = []
        for settlement in np.unique(self._settlement[rows]).tolist():
            own = self._settlement[rows] == settlement
            strikes, column = np.unique(strike[own], return_inverse=True)
            # A bid, an ask and a tick, for a put and for a call.
            if 6 * len(times) * len(strikes) > MAX_CELLS:
                raise NoAnswerError(
                    f"The quotes of {day} have too many times and strikes. Import snapshots, "
                    "such as one every 15 seconds."
                )
            cells = np.full((3, 2, len(times), len(strikes)), np.nan)
            cells[:, self._right[rows][own], moment[own], column] = bid[own], ask[own], tick[own]
            chains.append(Chain(settlement, self._is_weekly(settlement, day), strikes, cells[0], cells[1], cells[2]))
        return DayQuotes(times, chains, int(is_crossed.sum()))
