"""The corporate actions on record, placed on trading days."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date

import numpy as np

from madad.domain.actions import LAST_DAY, ORDER, Action
from madad.domain.calendar import TradingCalendar
from madad.domain.numbers import Days, Floats
from madad.domain.times import Micros
from madad.ledger.statements import Statements
from madad.projections.timeline import Note


class Actions:
    def __init__(self, statements: Statements, numbers: Mapping[str, int], calendar: TradingCalendar) -> None:
        self.statements = statements
        self.notes: list[Note] = []
        self._count = len(numbers)
        self.security = statements.numbered("security", numbers)
        stands = statements.standing(None)
        found = []
        for at, row in enumerate(statements.records()):
            day, name, security = row["date"], row["action"], numbers[row["security"]]
            if not calendar.is_open(day):
                day = calendar.before(day) if name in LAST_DAY else calendar.after(day)
                if stands[at]:
                    text = f"the {name} of {row['security']} is dated {row['date']}, which is not a trading day"
                    self.notes.append(Note(text, day, security))
            other = numbers.get(row["other_security"])
            found.append(Action(day, security, name, row["amount"], row["unit"], row["ratio"], other, row["until"], at))
        self.ever = sorted(
            found, key=lambda action: (action.day, action.security, ORDER[action.name], action.amount or 0)
        )
        """Superseded statements too."""
        self.current = [action for action in self.ever if stands[action.statement]]
        resizing = [action for action in self.ever if action.share_ratio != 1]
        self.has_resizing = bool(resizing)
        self._resizing = np.array([action.statement for action in resizing], dtype=np.int64)
        self._days = np.array([action.day for action in resizing], dtype="datetime64[D]")
        self._security = np.array([action.security for action in resizing], dtype=np.int64)
        self._ratio = np.array([action.share_ratio for action in resizing])
        self._by_security: dict[int, list[Action]] = defaultdict(list)
        for action in self.ever:
            self._by_security[action.security].append(action)

    def of(self, security: int) -> list[Action]:
        """Superseded statements too."""
        return self._by_security.get(security, [])

    def named(self, *names: str) -> list[Action]:
        return [action for action in self.current if action.name in names]

    def share_ratio(self, after: Days, through: date, cutoff: Micros | None) -> Floats:
        """For each security, what one share became by the splits and bonuses after its own day in `after`."""
        counts = (self._days <= np.datetime64(through)) & (self._days > after[self._security])
        counts &= self.statements.standing(cutoff, self._resizing)
        ratio = np.ones(self._count)
        np.multiply.at(ratio, self._security[counts], self._ratio[counts])
        return ratio
