"""Representative exchange rates."""

from datetime import date

import numpy as np

from madad.domain.errors import NoAnswerError
from madad.domain.numbers import AGOROT_PER_SHEKEL, Days, Floats, Ints
from madad.domain.schema import AGOROT, SHEKEL
from madad.domain.times import Micros
from madad.ledger.statements import Statements
from madad.projections.market.dated import pick

MAX_AGE_DAYS = 7
"""The bank's longest break is shorter. An older rate means that the rates on record have ended."""


class Rates:
    def __init__(self, statements: Statements, currency: str = SHEKEL) -> None:
        """The rates on record are in shekels. `currency` is the one that the market's prices are wanted in."""
        self.statements, self.currency = statements, currency
        self.own_unit = AGOROT if currency == SHEKEL else None
        """The unit of the stored rows that need no converting, if there is one."""
        self._currency = statements.texts("currency")
        self._series: dict[tuple[str, Micros | None], Ints] = {}

    def find(self, currency: str, days: Days, cutoff: Micros | None = None) -> Ints:
        """The statement of the last rate on or before each day, or -1."""
        dates = self.statements.dates
        if (currency, cutoff) not in self._series:
            own = np.flatnonzero((self._currency == currency) & self.statements.standing(cutoff))
            self._series[currency, cutoff] = own[np.argsort(dates[own])]
        series = self._series[currency, cutoff]
        found = pick(series, np.searchsorted(dates[series], days, side="right") - 1, -1)
        age = days - pick(dates, found, np.datetime64("NaT"))
        return np.where(age <= np.timedelta64(MAX_AGE_DAYS, "D"), found, -1)

    def on(self, currency: str, days: Days, cutoff: Micros | None = None) -> Floats:
        """Shekels for one unit. NaN where no rate is on record."""
        return pick(self.statements.numbers("rate"), self.find(currency, days, cutoff), np.nan)

    def hundredths_for(self, unit: str, days: Days, cutoff: Micros | None = None) -> Floats:
        """What one of a row's `unit` is worth in hundredths of the market's currency. NaN where a rate is lacking."""
        if unit == self.currency:
            return np.full(len(days), float(AGOROT_PER_SHEKEL))
        agorot = np.ones(len(days)) if unit == AGOROT else self.on(unit, days, cutoff) * AGOROT_PER_SHEKEL
        return agorot if self.currency == SHEKEL else agorot / self.on(self.currency, days, cutoff)

    def converted(self, amount: float, unit: str | None, day: date, cutoff: Micros | None = None) -> float:
        """In hundredths of the market's currency, at the last rate published before the day (ch. A, 7.e.2.d)."""
        if unit is None or unit == self.own_unit:
            return amount
        worth = self.hundredths_for(unit, np.array([np.datetime64(day) - 1]), cutoff)[0]
        if np.isnan(worth):
            raise NoAnswerError(f"no {self.needed_for(unit)} exchange rate is on record for the week before {day}")
        return float(amount * worth)

    def needed_for(self, unit: str) -> str:
        """The currencies whose rates convert the unit."""
        return " or ".join(each for each in (unit, self.currency) if each not in (AGOROT, SHEKEL))
