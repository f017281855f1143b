"""Prices as trading day x security arrays, in hundredths of the market's currency: agorot, unless it has another."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from madad.domain.actions import LAST_DAY, Action
from madad.domain.calendar import TradingCalendar
from madad.domain.errors import NoAnswerError, suggestion
from madad.domain.messages import Message
from madad.domain.numbers import Days, Floats, Ints, Mask
from madad.domain.times import Micros, end_of
from madad.domain.updates import Update
from madad.ledger import columns
from madad.ledger.statements import Statements
from madad.projections.market.actions import Actions
from madad.projections.market.base_prices import settle
from madad.projections.market.rates import Rates

MAX_CELLS = 100_000_000


class TooManyCellsError(NoAnswerError):
    pass


@dataclass(frozen=True)
class Window:
    """Some consecutive trading days, as known at one time."""

    close: Floats
    base: Floats
    price: Floats


class Prices:
    """The days run from the first price to the trading day after the last, whose base prices are known."""

    def __init__(
        self, statements: Statements, names: Sequence[str], calendar: TradingCalendar, actions: Actions, rates: Rates
    ) -> None:
        self.statements, self.names, self._actions, self._rates = statements, names, actions, rates
        dates = statements.dates
        first, last = np.searchsorted(calendar.array, [dates.min(), dates.max()]) if len(dates) else (0, -2)
        self.days = calendar.days[first : max(last + 2, 0)]
        self.dates = calendar.array[first : first + len(self.days)]
        if len(self.days) * len(names) > MAX_CELLS:
            raise TooManyCellsError(
                f"{len(self.days):,} trading days of {len(names):,} securities are more than the limit of "
                f"{MAX_CELLS:,} cells. Keep this market in several ledgers."
            )
        self.security = statements.numbered("security", {name: number for number, name in enumerate(names)})
        self.rows = self._rows_of(dates)
        """Each statement's row, or -1 if its date is not a trading day."""
        self._current = np.flatnonzero(statements.standing(None) & (self.rows >= 0))
        self.close = self.laid_out("close")
        self.stated_base = self.laid_out("base")
        self.settled = settle(self.close, self.stated_base, self._placed(actions.current), range(len(names)), rates)
        self.base, self.price = self.settled.base, self.settled.price
        self._record_dates: dict[tuple[date, Micros | None], Window] = {}

    def row(self, day: date) -> int | None:
        at = bisect_left(self.days, day)
        return at if at < len(self.days) and self.days[at] == day else None

    def span(self, first: date, last: date) -> slice:
        return slice(bisect_left(self.days, first), bisect_right(self.days, last))

    @cached_property
    def origin(self) -> Ints:
        """The statement behind each close, or -1."""
        origin = np.full(self.close.shape, -1, dtype=np.int64)
        origin[self.rows[self._current], self.security[self._current]] = self._current
        return origin

    @cached_property
    def has_prices(self) -> Mask:
        return np.bincount(self.security[self._current], minlength=len(self.names)) > 0

    @cached_property
    def first_row(self) -> Ints:
        """The row of each security's first close, or one past the end."""
        first = np.full(len(self.names), len(self.days), dtype=np.int64)
        np.minimum.at(first, self.security[self._current], self.rows[self._current])
        return first

    def laid_out(self, column: str) -> Floats:
        cells = np.full((len(self.days), len(self.names)), np.nan)
        if self.statements.table[column].null_count < len(self.statements):
            at = self._current
            cells[self.rows[at], self.security[at]] = self._values(column, at, None)
        return cells

    @cached_property
    def volume(self) -> Floats:
        return self.laid_out("volume")

    @cached_property
    def turnover(self) -> Floats:
        return self.laid_out("turnover")

    def window(self, rows: slice, cutoff: Micros | None) -> Window:
        """The days' prices without whatever became known after the cut-off."""
        affected = self._affected(rows.stop, cutoff)
        if not len(affected):
            return Window(self.close[rows], self.base[rows], self.price[rows])
        close = self._rewound(self.close, "close", slice(0, rows.stop), cutoff, affected)
        stated = self._rewound(self.stated_base, "base", slice(0, rows.stop), cutoff, affected)
        # Nothing before each security's last close ahead of the window can bear on the window.
        earlier = ~np.isnan(close[: rows.start])[::-1]
        start = rows.start - 1 - int(earlier.argmax(axis=0).max()) if rows.start else 0
        column_of = {int(security): column for column, security in enumerate(affected)}
        actions = (a for security in column_of for a in self._actions.of(security))
        known = [a for a in actions if self._actions.statements.stood(a.statement, cutoff)]
        placed = [(row - start, action) for row, action in self._placed(known)]
        settled = settle(close[start:], stated[start:], placed, column_of, self._rates, cutoff)
        window = Window(self.close[rows].copy(), self.base[rows].copy(), self.price[rows].copy())
        window.close[:, affected] = close[rows]
        window.base[:, affected] = settled.base[rows.start - start :]
        window.price[:, affected] = settled.price[rows.start - start :]
        return window

    def on_record_date(self, update: Update, cutoff: Micros | None) -> Window:
        """That day's prices as the update saw them. Raises if it saw none."""
        day = update.record_date
        if (day, cutoff) in self._record_dates:
            return self._record_dates[day, cutoff]
        rows = self.span(day, day)
        window = self.window(rows, cutoff)
        if np.isnan(window.close).all():
            template = "The update that takes effect on {start} lacks the closes of its record date, {day}. {remedy}"
            raise NoAnswerError(Message(template, start=update.effective_date, day=day, remedy=self._remedy(day, rows)))
        self._record_dates[day, cutoff] = window
        return window

    def _remedy(self, day: date, rows: slice) -> Message:
        if len(self.days) > 1 and day > self.days[-2]:
            return Message(
                "The prices end on {end}: import later ones, unless {@known_at} hides them.", end=self.days[-2]
            )
        if rows.start < rows.stop and (unconverted := self.no_rate.get(rows.start)):
            why = self.why_no_close(rows.start, min(unconverted))
            return Message("They are on record, but {why}. Import the rates.", why=why)
        if not np.isnan(self.close[rows]).all():
            return Message("They became known later: {@hindsight:True} uses them.")
        return Message("Import that day's prices.")

    def trading(self, rows: slice, cutoff: Micros | None) -> tuple[Floats, Floats, Floats]:
        """Close, volume and turnover, without whatever became known after the cut-off."""
        every = np.arange(len(self.names))
        close, volume, turnover = (
            self._rewound(cells, column, rows, cutoff, every)
            for column, cells in (("close", self.close), ("volume", self.volume), ("turnover", self.turnover))
        )
        return close, volume, turnover

    def why_no_base(self, row: int, security: int) -> str:
        name = self.names[security]
        if not self.has_prices[security]:
            priced = [self.names[each] for each in np.flatnonzero(self.has_prices).tolist()]
            alike = [
                each for each in priced if name.casefold() in each.casefold() or each.casefold() in name.casefold()
            ]
            hint = suggestion(name, alike or priced).replace("Did you mean", "Are its prices under")
            return f"the member {name} has no prices.{hint}".removesuffix(".")
        if unconverted := [at for at, units in self.no_rate.items() if security in units and at <= row]:
            return f"{name} has no base price: {self.why_no_close(max(unconverted), security)}"
        causes = [
            (at, text) for (at, column), text in self.settled.problems.items() if column == security and at <= row
        ]
        if causes and row >= self.first_row[security]:
            return f"{name} has no base price: on {self.days[max(causes)[0]]} {max(causes)[1]}"
        return f"{name} has no base price: none is recorded, and it has no earlier close"

    def unconverted(self) -> Ints:
        """The statements of closes in a currency for which no rate is on record."""
        foreign = self._current[self._is_foreign[self._current]]
        return foreign[np.isnan(self.close[self.rows[foreign], self.security[foreign]])]

    @cached_property
    def no_rate(self) -> dict[int, dict[int, str]]:
        """By row and security, the currency of each close that is on record and cannot be converted."""
        found: dict[int, dict[int, str]] = {}
        for at in self.unconverted().tolist():
            currency = self._rates.needed_for(self.statements.table["unit"][at].as_py())
            found.setdefault(int(self.rows[at]), {})[int(self.security[at])] = currency
        return found

    def why_no_close(self, row: int, security: int) -> str:
        """For a close that is in `no_rate`."""
        return (
            f"no {self.no_rate[row][security]} exchange rate is on record for the close of {self.names[security]} "
            f"on {self.days[row]}, or for the week before it"
        )

    def has_traded(self, row: int, security: int) -> bool:
        """TASE's exports repeat the last close on a day with no trades, and show a volume of zero."""
        if np.isnan(self.close[row, security]):
            return False
        at = self.origin[row, security]
        stated = [self.statements.table[column][at].as_py() for column in ("volume", "turnover", "trades")]
        return all(each is None for each in stated) or any(each and float(each) for each in stated)

    def _rows_of(self, dates: Days) -> Ints:
        if not len(self.days):
            return np.full(len(dates), -1, dtype=np.int64)
        offsets = (self.dates - self.dates[0]).astype(np.int64)
        lookup = np.full(offsets[-1] + 2, -1, dtype=np.int64)
        lookup[offsets] = np.arange(len(offsets))
        at: Ints = np.clip((dates - self.dates[0]).astype(np.int64), -1, len(lookup) - 1)
        return lookup[at]

    def _placed(self, actions: Sequence[Action]) -> Iterator[tuple[int, Action]]:
        return ((row, action) for action in actions if (row := self.row(action.day)) is not None)

    @cached_property
    def _is_foreign(self) -> Mask:
        return self.statements.numbered("unit", {self._rates.own_unit or "": 0}) < 0

    def _values(self, column: str, at: Ints, cutoff: Micros | None) -> Floats:
        values = self.statements.numbers(column)[at]
        foreign = np.flatnonzero(self._is_foreign[at]) if column in ("close", "base") else ()
        if len(foreign):
            codes, units = columns.encode(self.statements.table["unit"].take(at[foreign]))
            for code, unit in enumerate(units.to_pylist()):
                own = foreign[codes == code]
                rows = self.rows[at[own]]
                # A base price is yesterday's close adjusted, so it takes yesterday's rate.
                days = (
                    self.dates[rows]
                    if column == "close"
                    else np.where(rows > 0, self.dates[rows - 1], self.dates[0] - 1)
                )
                values[own] *= self._rates.hundredths_for(unit, days, cutoff)
        return values

    @cached_property
    def _irregular(self) -> Ints:
        """The statements that were known after their own day, or were replaced, or rest on an exchange rate."""
        day_ends = np.array([end_of(day) for day in self.days], dtype=np.int64)
        placed: Ints = np.flatnonzero(self.rows >= 0)
        is_late = self.statements.known[placed] > day_ends[self.rows[placed]]
        is_irregular: Mask = is_late | ~self.statements.standing(None)[placed] | self._is_foreign[placed]
        return placed[is_irregular]

    @cached_property
    def _handed_out(self) -> list[Action]:
        return [action for action in self._actions.ever if action.other is not None and action.name not in LAST_DAY]

    def _changed_since(self, stop: int, cutoff: Micros | None) -> Ints:
        """The statements about the rows before `stop` that stand now and did not then, or the other way round."""
        if cutoff is None or not len(self._irregular):
            return np.empty(0, dtype=np.int64)
        at = self._irregular[self.rows[self._irregular] < stop]
        differs = self.statements.standing(cutoff, at) != self.statements.standing(None, at)
        if self._is_foreign[at].any():
            rates = self._rates.statements
            due = rates.dates <= self.dates[stop - 1]
            differs |= self._is_foreign[at] & (due & (rates.standing(cutoff) != rates.standing(None))).any()
        return np.asarray(at[differs])

    def _affected(self, stop: int, cutoff: Micros | None) -> Ints:
        if cutoff is None or stop <= 0 or not (len(self._irregular) or len(self._actions.statements)):
            return np.empty(0, dtype=np.int64)
        actions = self._actions.statements
        changed = (actions.dates <= self.dates[stop - 1]) & (actions.standing(cutoff) != actions.standing(None))
        affected = set(self.security[self._changed_since(stop, cutoff)].tolist()) | set(
            self._actions.security[changed].tolist()
        )
        while (
            linked := {
                each for a in self._handed_out if affected & {a.security, a.other} for each in (a.security, a.other)
            }
            - affected
        ):
            affected |= linked
        return np.array(sorted(affected), dtype=np.int64)

    def _rewound(self, cells: Floats, column: str, rows: slice, cutoff: Micros | None, securities: Ints) -> Floats:
        changed = self._changed_since(rows.stop, cutoff)
        changed = changed[self.rows[changed] >= rows.start]
        if not len(changed) and len(securities) == len(self.names):
            return cells[rows]
        part = cells[rows][:, securities]
        then = changed[self.statements.standing(cutoff, changed)]
        part[self.rows[changed] - rows.start, np.searchsorted(securities, self.security[changed])] = np.nan
        part[self.rows[then] - rows.start, np.searchsorted(securities, self.security[then])] = self._values(
            column, then, cutoff
        )
        return part
