"""A value that changes on certain days."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Generic, TypeVar

from madad.domain.errors import NoAnswerError
from madad.domain.numbers import Mask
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

    def get(self, day: date) -> T | None:
        """None before the first value."""
        at = self.place(day)
        value = self.values[at] if at >= 0 else None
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


@dataclass(frozen=True)
class Note:
    """Something that a reader of the result must know: a fallback, a skipped row or a doubt."""

    text: str
    day: date | None = None
    security: int | None = None
    is_of_the_close: bool = False
    """Whether it bears only on the day's closing level, and not on its weights."""

    def concerns(self, members: Mask) -> bool:
        return self.security is None or bool(members[self.security])

    def __str__(self) -> str:
        return f"{self.day}: {self.text}" if self.day else self.text
