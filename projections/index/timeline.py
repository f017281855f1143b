"""A value that changes on certain days."""

from bisect import bisect_right
from collections.abc import Iterator
from datetime import date
from typing import Generic, TypeVar

from madad.domain.errors import NoAnswerError
from madad.domain.times import ONE_DAY

T = TypeVar("T")


class Timeline(Generic[T]):
    """Where a value could not be worked out it holds the error, which is raised only if that day is asked for."""

    def __init__(self) -> None:
        self.starts: list[date] = []
        self.values: list[T | NoAnswerError] = []

    def set(self, start: date, value: T | NoAnswerError) -> None:
        """From this day on. Days are set in order, and the last value set for a day holds."""
        if self.starts and self.starts[-1] == start:
            self.values[-1] = value
        else:
            self.starts.append(start)
            self.values.append(value)

    def place(self, day: date) -> int:
        return bisect_right(self.starts, day) - 1

    def at(self, day: date) -> T | NoAnswerError | None:
        """None before the first value."""
        place = self.place(day)
        return self.values[place] if place >= 0 else None

    def get(self, day: date) -> T | None:
        """As `at`, but raises the error."""
        value = self.at(day)
        if isinstance(value, NoAnswerError):
            raise value
        return value

    def start_of(self, day: date) -> date:
        """Since when the day's value has held."""
        return self.starts[self.place(day)]

    def spans(self, first: date, last: date) -> Iterator[tuple[date, date, T | NoAnswerError]]:
        """The first and last day of each value's part of a range."""
        for at in range(max(self.place(first), 0), self.place(last) + 1):
            end = self.starts[at + 1] - ONE_DAY if at + 1 < len(self.starts) else last
            yield max(self.starts[at], first), min(end, last), self.values[at]
