"""Looking up the last thing said of each security by a date, as known at a time."""

from datetime import date
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from madad.domain.criteria import is_none
from madad.domain.numbers import Days, Floats, Ints, Texts
from madad.domain.times import NEVER, Micros
from madad.ledger import columns
from madad.ledger.statements import Statements

S = TypeVar("S", bound=np.generic)
NO_DAY = np.datetime64("NaT", "D")


def pick(values: NDArray[S], at: Ints, otherwise: Any) -> NDArray[S]:
    """The values at these places, and another where the place is -1."""
    picked = values[at] if len(values) else np.empty(len(at), dtype=values.dtype)
    picked[at < 0] = otherwise
    return picked


def or_else(texts: Texts, otherwise: Texts | str) -> Texts:
    return np.where(is_none(texts), np.asarray(otherwise, dtype=np.object_), texts)


class Dated:
    """Statements of one kind, each about one of `count` numbered owners."""

    def __init__(self, statements: Statements, owner: Ints, count: int) -> None:
        self.statements = statements
        self.owner = owner
        self._count = count
        order = np.argsort(statements.dates, kind="stable")
        self._order = order[owner[order] >= 0]
        self._ordinals = statements.dates[self._order].astype(np.int64) + date(1970, 1, 1).toordinal()
        self._known, self._until = statements.known[self._order], statements.until[self._order]
        self._all_known, self._first_replaced = np.maximum.accumulate(self._known), np.minimum.accumulate(self._until)
        self._stated: dict[str, NDArray[np.bool_]] = {}
        self._texts: dict[str, Texts] = {}

    def standing(self, day: date, cutoff: Micros | None, having: str | None = None) -> Ints:
        """The statements dated by the day that stood at the cut-off, oldest first."""
        end = self._ordinals.searchsorted(day.toordinal(), side="right")
        at = NEVER - 1 if cutoff is None else cutoff
        if not having and (not end or self._all_known[end - 1] <= at < self._first_replaced[end - 1]):
            return self._order[:end]
        stands = (self._known[:end] <= at) & (at < self._until[:end])
        if having:
            if having not in self._stated:
                self._stated[having] = columns.flags(self.statements.table[having].is_valid())[self._order]
            stands &= self._stated[having][:end]
        return self._order[:end][stands]

    def latest(self, day: date, cutoff: Micros | None, having: str | None = None) -> Ints:
        """For each owner its last such statement, or -1."""
        return self.last_of(self.standing(day, cutoff, having))

    def last_of(self, statements: Ints) -> Ints:
        found = np.full(self._count, -1, dtype=np.int64)
        found[self.owner[statements]] = statements
        return found

    def numbers(self, column: str, at: Ints) -> Floats:
        return pick(self.statements.numbers(column), at, np.nan)

    def dates(self, at: Ints) -> Days:
        return pick(self.statements.dates, at, NO_DAY)

    def all_texts(self, column: str) -> Texts:
        if column not in self._texts:
            self._texts[column] = self.statements.texts(column)
        return self._texts[column]

    def texts(self, column: str, at: Ints) -> Texts:
        return pick(self.all_texts(column), at, None)

    def attribute(self, column: str, day: date, cutoff: Micros | None) -> Texts:
        """Each owner's last stated value in the column."""
        return self.texts(column, self.latest(day, cutoff, having=column))
