"""The corporate actions on record, placed on trading days."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from madad.domain.actions import LAST_DAY, PAID_OUT, Action, implied_ratio, together
from madad.domain.calendar import TradingCalendar
from madad.domain.day_order import MOMENT_OF_ACTION
from madad.domain.kinds.filings import CAPITAL
from madad.domain.kinds.publications import PUBLISHED_PARAMETERS
from madad.domain.notes import Note
from madad.domain.numbers import Days, Floats, Mask
from madad.domain.schema import Kind
from madad.domain.times import Micros
from madad.ledger.statements import Statements
from madad.projections.market.dated import Dated

_CHANGE_THE_COUNT = ("split", "bonus", "rights", "partial_redemption")


class Actions:
    def __init__(
        self,
        statements: Statements,
        numbers: Mapping[str, int],
        calendar: TradingCalendar,
        counts: Callable[[Kind], Dated] | None = None,
    ) -> None:
        """`counts` gives the share counts on record, which show what an ex coefficient did."""
        self.statements, self._calendar, self._counts = statements, calendar, counts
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
                    template = "the {action} of {name} is dated {dated}, which is not a trading day"
                    fields = {"action": name, "name": row["security"], "dated": row["date"]}
                    self.notes.append(Note("action_on_closed_day", template, day=day, security=security, **fields))
            terms = row["amount"], row["unit"], row["ratio"], numbers.get(row["other_security"]), row["until"]
            found.append(Action(day, security, name, *terms, at, row["label"]))
        found.sort(key=lambda a: (a.day, a.security, MOMENT_OF_ACTION[a.name], a.amount or 0, a.label or ""))
        self.ever = list(self._with_implied_ratios(found, stands))
        """Superseded statements too."""
        self.current = [action for action in self.ever if stands[action.statement]]
        self._resizing = [action for action in self.ever if action.share_ratio != 1]
        self.has_resizing = bool(self._resizing)
        self._statements = np.array([action.statement for action in self._resizing], dtype=np.int64)
        self._days = np.array([action.day for action in self._resizing], dtype="datetime64[D]")
        self._security = np.array([action.security for action in self._resizing], dtype=np.int64)
        self._ratio = np.array([action.share_ratio for action in self._resizing])
        by_day = defaultdict(list)
        for at, action in enumerate(self._resizing):
            by_day[action.day, action.security].append(at)
        self._on_one_day = [places for places in by_day.values() if len(places) > 1]
        self._by_security: dict[int, list[Action]] = defaultdict(list)
        for action in self.ever:
            self._by_security[action.security].append(action)

    def of(self, security: int) -> list[Action]:
        """Superseded statements too."""
        return self._by_security.get(security, [])

    def beside(self, action: Action) -> list[Action]:
        """The security's actions of that day that still stand, this one among them."""
        same_day = (each for each in self.of(action.security) if each.day == action.day)
        return [each for each in same_day if self.statements.stood(each.statement, None)]

    def named(self, *names: str) -> list[Action]:
        return [action for action in self.current if action.name in names]

    def changed_since(self, cutoff: Micros, through: date) -> bool:
        """Whether any action up to the day was recorded, corrected or retracted after the cut-off."""
        differs = self.statements.standing(cutoff) != self.statements.standing(None)
        return bool((self.statements.dates[differs] <= np.datetime64(through)).any())

    def share_ratio(self, after: Days, through: date, cutoff: Micros | None) -> Floats:
        """For each security, what one share became by the splits and bonuses after its own day in `after`."""
        counts = (self._days <= np.datetime64(through)) & (self._days > after[self._security])
        counts &= self.statements.standing(cutoff, self._statements)
        ratio = np.ones(self._count)
        for places in self._on_one_day:
            if actions := [self._resizing[at] for at in places if counts[at]]:
                ratio[actions[0].security] *= together([(each, each.share_ratio) for each in actions])
                counts[places] = False
        np.multiply.at(ratio, self._security[counts], self._ratio[counts])
        return ratio

    def ratio_of(self, security: int, held_on: date, day: date) -> float:
        """What one share, held at one day's close, is at another's. That day may be the earlier one."""
        first, last = sorted((held_on, day))
        ratio = float(self.share_ratio(np.full(self._count, np.datetime64(first)), last, None)[security])
        return ratio if held_on <= day else 1 / ratio

    def counted_ratios(self, action: Action) -> list[float]:
        """How the exchange's published share count, and then the listed capital, moved on an action's day.

        Its exports give a count only where it changes. A count with no earlier one to compare says nothing, and nor
        does a capital filing that no later one follows.
        """
        if self._counts is None:
            return []
        ratios, days = [], (self._calendar.before(action.day), action.day)
        for kind, column in ((PUBLISHED_PARAMETERS, "index_shares"), (CAPITAL, "listed_shares")):
            counts = self._counts(kind)
            before, after = (counts.numbers(column, counts.latest(day, None))[action.security] for day in days)
            last_dated = counts.dates(counts.latest(date.max, None))[action.security]
            is_last_filing = kind is CAPITAL and last_dated <= np.datetime64(days[0])
            if not np.isnan(before) and not is_last_filing:
                ratios.append(float(after / before))
        return ratios

    def _with_implied_ratios(self, actions: Sequence[Action], stands: Mask) -> Iterator[Action]:
        """An `ex_price` stands for a change in the count, unless another action of that day states the change."""
        stated = {(a.day, a.security) for a in actions if a.name in _CHANGE_THE_COUNT and stands[a.statement]}
        paying = {(a.day, a.security) for a in actions if a.name in PAID_OUT and stands[a.statement]}
        for action in actions:
            day = action.day, action.security
            if action.name == "ex_price" and action.ex_type != "dividend" and day not in stated:
                counted = self.counted_ratios(action)
                # A coefficient that also covers the day's payments cannot give the count by itself.
                if counted or day not in paying:
                    action = replace(action, implied_ratio=implied_ratio(action, counted))
                if action.implied_ratio != 1 and stands[action.statement]:
                    stated.add(day)
            yield action
