"""Trading days in Tel Aviv, and the days on which the exchanges abroad are shut."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from madad.domain.errors import NoAnswerError
from madad.domain.numbers import Days

MONDAY, THURSDAY, FRIDAY, SATURDAY, SUNDAY = 0, 3, 4, 5, 6


@dataclass(frozen=True)
class TradingCalendar:
    first: date
    last: date
    days: tuple[date, ...]
    statuses: Mapping[tuple[str, date], str]
    """The days that are not ordinary, by exchange, with a status of the calendar table."""

    def amended(self, changes: Iterable[tuple[str, date, str]]) -> "TradingCalendar":
        changed = {(exchange, day): status for exchange, day, status in changes}
        if not changed:
            return self
        days = list(self.days)
        for (exchange, day), status in changed.items():
            if exchange == "tase":
                at = bisect_left(days, day)
                days[at : bisect_right(days, day)] = [] if status.startswith("closed") else [day]
        return TradingCalendar(self.first, self.last, tuple(days), {**self.statuses, **changed})

    @cached_property
    def array(self) -> Days:
        ordinals = np.fromiter(map(date.toordinal, self.days), np.int64)
        return (ordinals - date(1970, 1, 1).toordinal()).astype("datetime64[D]")

    def covers(self, day: date) -> bool:
        return self.first <= day <= self.last

    def require_covered(self, day: date) -> date:
        if not self.covers(day):
            raise NoAnswerError(f"{day} is outside the trading calendar, which covers {self.first} to {self.last}.")
        return day

    def require_open(self, day: date) -> date:
        if not self.is_open(day):
            raise NoAnswerError(
                f"{day} is not a trading day. The nearest are {self.before(day)} and {self.after(day)}. "
                "If the exchange did trade, import a calendar amendment."
            )
        return day

    def is_open(self, day: date) -> bool:
        at = bisect_left(self.days, self.require_covered(day))
        return at < len(self.days) and self.days[at] == day

    def status(self, day: date, exchange: str = "tase") -> str | None:
        return self.statuses.get((exchange, day))

    def is_holiday_abroad(self, day: date, exchange: str) -> bool:
        """A closure for an extraordinary event is no holiday (ch. A, 3.a.1)."""
        status = self.status(day, exchange)
        return status == "closed" or (status is None and day.weekday() >= SATURDAY)

    def after(self, day: date, count: int = 1) -> date:
        return self._at(bisect_right(self.days, day) + count - 1, day)

    def before(self, day: date, count: int = 1) -> date:
        return self._at(bisect_left(self.days, day) - count, day)

    def on_or_after(self, day: date) -> date:
        return self._at(bisect_left(self.days, day), day)

    def next_open(self, day: date) -> date:
        """As `on_or_after`, but a day beyond the calendar stays as it is."""
        return day if day > self.days[-1] else self.on_or_after(day)

    def on_or_before(self, day: date) -> date:
        return self._at(bisect_right(self.days, day) - 1, day)

    def eves(self, days: Days) -> Days:
        """The trading day before each."""
        return self.array[np.maximum(np.searchsorted(self.array, days) - 1, 0)]

    def morrows(self, days: Days) -> Days:
        """The trading day after each."""
        return self.array[np.minimum(np.searchsorted(self.array, days, side="right"), len(self.days) - 1)]

    def between(self, first: date, last: date) -> tuple[date, ...]:
        """The trading days from `first` to `last`, both included."""
        return self.days[bisect_left(self.days, first) : bisect_right(self.days, last)]

    def place(self, day: date) -> int:
        """Of the first trading day on or after the day, among all trading days."""
        return bisect_left(self.days, day)

    def distance(self, start: date, end: date) -> int:
        """The trading days after `start`, up to and including `end`. Negative if `end` is earlier."""
        return bisect_right(self.days, end) - bisect_right(self.days, start)

    def _at(self, at: int, near: date) -> date:
        if not 0 <= at < len(self.days):
            raise NoAnswerError(f"{near} is at the edge of the trading calendar ({self.first} to {self.last}).")
        return self.days[at]
