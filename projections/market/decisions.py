"""The committees' and managers' decisions on record, placed on trading days."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from madad.domain.calendar import TradingCalendar
from madad.domain.decisions import MOVES, Decision
from madad.ledger.statements import Statements


class Decisions:
    """In order of date."""

    def __init__(self, decisions: Iterable[Decision]) -> None:
        self._all = list(decisions)
        self._by_names: dict[tuple[str, ...], list[Decision]] = {}

    @classmethod
    def read(cls, statements: Statements, numbers: Mapping[str, int], calendar: TradingCalendar) -> "Decisions":
        """One that is dated on a closed day is in force from the next open."""
        found = []
        for at, row in enumerate(statements.records()):
            numbered: dict[str, Any] = {column: numbers.get(row[column]) for column in ("security", "other_security")}
            found.append(Decision(**row | numbered, statement=at, dated=row["date"]))
        found.sort(key=lambda each: (each.date, each.announced, each.decision, each.index or "", each.security or 0))
        # A move goes by the scheduled date that it comes before, which may itself be a closed day.
        return cls(
            each if each.decision in MOVES else replace(each, date=calendar.next_open(each.date)) for each in found
        )

    def __iter__(self) -> Iterator[Decision]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)

    def named(self, *names: str) -> list[Decision]:
        if names not in self._by_names:
            self._by_names[names] = [each for each in self._all if each.decision in names]
        return self._by_names[names]
