"""The theoretical, opening and real-time index (ch. A, 7.b to 7.d)."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from madad.domain.errors import NoAnswerError
from madad.domain.kinds.market import INTRADAY_PRICES
from madad.domain.notes import Note
from madad.domain.numbers import Floats, Ints
from madad.domain.schema import AGOROT
from madad.domain.times import Micros
from madad.ledger import columns
from madad.projections.index.levels import Levels
from madad.projections.market.anomalies import UNIT_SLIP

_PHASES = {"theoretical": 0, "opening": 1, "trade": 2}


@dataclass(frozen=True)
class Tick:
    time: Micros
    phase: str
    level: float


class Intraday:
    def __init__(self, levels: Levels) -> None:
        self._levels, self._market = levels, levels.returns.market
        self._statements = statements = self._market.view.current(INTRADAY_PRICES)
        self._security = statements.numbered("security", self._market.securities.numbers)
        self._phase = statements.numbered("phase", _PHASES)
        self._time = columns.moments(statements.table["time"])
        self.notes: list[Note] = []

    def days(self, first: date | None, last: date | None) -> list[date]:
        every = np.unique(self._statements.dates).tolist()
        return [day for day in every if (first or day) <= day <= (last or day)]

    def previous_close(self, day: date) -> float:
        eve = self._market.calendar.before(day)
        row, anchor = self._market.prices.row(eve), self._levels.anchor_on(eve)
        level = np.nan if row is None else self._levels.chain[0][row]
        first = self._levels.chain[1][self._market.prices.span(day, day)]
        if np.isnan(level) and (anchor := anchor or next((a for a in first if a and a.day == eve), None)):
            level = anchor.unrounded
        if np.isnan(level):
            raise NoAnswerError(
                f"{self._levels.returns.name} has no level for {eve} to start {day} from. Import its published close."
            )
        return float(level)

    def ticks(self, day: date, previous_close: float) -> list[Tick]:
        """A level at each time at which a member's price was set."""
        stretch = self._levels.returns.day(day)
        basket, base = stretch.basket, stretch.base[0]
        start = previous_close * self._levels.returns.base_steps[stretch.rows.start]
        weighted = self._market.securities.mask(basket.members[basket.units > 0])
        rows = np.flatnonzero((self._statements.dates == np.datetime64(day)) & (self._security >= 0))
        rows = rows[weighted[self._security[rows]]]
        rows = rows[np.argsort(self._time[rows], kind="stable")]
        column, price = np.searchsorted(basket.members, self._security), self._prices(rows, day)
        theoretical, opening, trades = (rows[self._phase[rows] == phase] for phase in _PHASES.values())

        def running(phase: str, changes: Ints, prices: Floats) -> Iterator[Tick]:
            for group in np.split(changes, np.flatnonzero(np.diff(self._time[changes])) + 1) if len(changes) else ():
                prices[column[group]] = price[group]
                yield Tick(int(self._time[group[0]]), phase, start * float(stretch.growth(prices)[0]))

        move = price[rows] / base[column[rows]]
        if len(slips := np.unique(self._security[rows[(move > UNIT_SLIP) | (move < 1 / UNIT_SLIP)]])):
            template = "an intraday price of {securities} is probably a slip between agorot and shekels"
            self.notes.append(
                Note("intraday_unit_slip", template, day=day, securities=self._market.securities.ids[slips])
            )
        if len(trades) and not len(opening):
            self.notes.append(
                Note("no_opening_index", "no opening price is on record, so there is no opening index", day=day)
            )
        ticks = list(running("theoretical", theoretical, base.copy()))
        opened = base.copy()
        opened[column[opening]] = price[opening]
        if len(opening):
            at_base = [each.security for each in self._market.decisions.named("open_at_base") if each.date == day]
            late = trades[~np.isin(self._security[trades], np.r_[self._security[opening], at_base])]
            first_prices = opened.copy()
            first_prices[column[late[::-1]]] = price[late[::-1]]
            level = start * float(stretch.growth(first_prices)[0])
            ticks.append(Tick(int(self._time[opening[-1]]), "opening", level))
            unopened = weighted & ~self._market.securities.mask(self._security[opening])
            for these, how in (
                (np.unique(self._security[late]), "its first trade"),
                (np.setdiff1d(np.flatnonzero(unopened), self._security[late]), "its base price"),
            ):
                if len(these):
                    template = "no opening price for {securities}, so the opening index takes {instead} (7.c)"
                    securities = self._market.securities.ids[these]
                    self.notes.append(Note("no_opening_price", template, day=day, securities=securities, instead=how))
        # An opening price counts from its own time on, and never displaces a trade (7.d).
        first_trade = np.full(len(base), np.iinfo(np.int64).max)
        np.minimum.at(first_trade, column[trades], self._time[trades])
        live = np.r_[opening[self._time[opening] <= first_trade[column[opening]]], trades]
        traded_at = set(self._time[trades].tolist())
        real_time = running("real_time", live[np.argsort(self._time[live], kind="stable")], base.copy())
        return sorted([*ticks, *(tick for tick in real_time if tick.time in traded_at)], key=lambda tick: tick.time)

    def _prices(self, rows: Ints, day: date) -> Floats:
        prices, units = self._statements.numbers("price").copy(), self._statements.texts("unit")
        for at in rows[units[rows] != AGOROT]:
            prices[at] = self._market.rates.converted(prices[at], units[at], day)
        return prices
