"""A fund's own trading days (regulation 1), read from the days on which it set a price."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from madad.domain.calendar import TradingCalendar
from madad.domain.numbers import Days, Mask

# So many weeks in a row with no price on one weekday are the fund's practice, and no accident of an import.
_WEEKS_OF_PRACTICE = 3
_WEEKS_IF_NEVER_PRICED = 2


@dataclass(frozen=True)
class FundDays:
    """Tells a day on which a fund does not trade from a day whose price is missing. Masks are over `exchange.days`."""

    exchange: TradingCalendar
    priced: Days
    """In order."""
    max_age_days: int

    @cached_property
    def calendar(self) -> TradingCalendar:
        """The exchange's trading days, less those that the fund is known to leave out."""
        return self._without(self._is_weekday_off | self._is_holiday_abroad)

    def calendar_as_priced(self, first_offer: date | None, today: date) -> TradingCalendar:
        """The calendar if no price is missing: every short run of days with no price was then a holiday of the fund.

        So may the days be that lie just outside the prices on record, after the first offer and before `today`.
        """
        is_left_out, days = self._is_weekday_off | self._is_skipped, self.exchange.array
        if len(self.priced):
            first, last, age = self.priced[0], self.priced[-1], np.timedelta64(self.max_age_days, "D")
            is_left_out |= (days > last) & (days <= last + age) & (days < np.datetime64(today))
            if first_offer:
                is_left_out |= (days < first) & (days >= first - age) & (days > np.datetime64(first_offer))
        return self._without(is_left_out)

    def missing(self, first: date, last: date) -> list[date]:
        """The days from `first` to `last` that have no price, though the fund may have set one."""
        days = self.exchange.array
        is_within = (days >= np.datetime64(first)) & (days <= np.datetime64(last))
        return list(days[is_within & ~self._is_priced & ~self._is_weekday_off].tolist())

    def _without(self, is_left_out: Mask) -> TradingCalendar:
        if not is_left_out.any():
            return self.exchange
        return replace(self.exchange, days=tuple(self.exchange.array[~is_left_out].tolist()))

    @cached_property
    def _is_priced(self) -> Mask:
        return np.isin(self.exchange.array, self.priced)

    @cached_property
    def _is_skipped(self) -> Mask:
        """Days with no price, between two prices that are near each other."""
        if len(self.priced) < 2:
            return np.zeros(len(self.exchange.days), dtype=np.bool_)
        following = np.searchsorted(self.priced, self.exchange.array)
        is_between = (following > 0) & (following < len(self.priced))
        is_near = self.exchange.eves(self.priced[1:]) - self.priced[:-1] <= np.timedelta64(self.max_age_days, "D")
        return np.asarray(is_between & is_near[np.clip(following - 1, 0, len(is_near) - 1)] & ~self._is_priced)

    @cached_property
    def _is_weekday_off(self) -> Mask:
        """Such as the Sundays of a fund that holds foreign securities. A fund may take up or drop the practice."""
        is_off = np.zeros(len(self.exchange.days), dtype=np.bool_)
        weekday = self.exchange.array.astype(np.int64) % 7
        for each in np.unique(weekday[self._is_skipped]):
            days = np.flatnonzero(weekday == each)
            is_priced = self._is_priced[days]
            # The days between one price on this weekday and the next share a number.
            run = np.cumsum(is_priced)
            weeks_skipped = np.bincount(run, weights=self._is_skipped[days])
            needed = _WEEKS_OF_PRACTICE if is_priced.any() else _WEEKS_IF_NEVER_PRICED
            is_off[days] = ~is_priced & (weeks_skipped[run] >= needed)
        return is_off

    @cached_property
    def _is_holiday_abroad(self) -> Mask:
        """Skipped days on which a foreign exchange was shut, for a fund whose week shows that it trades abroad."""
        if not self._is_weekday_off.any():
            return self._is_weekday_off
        shut = [
            day
            for (exchange, day), status in self.exchange.statuses.items()
            if exchange != "tase" and status.startswith("closed")
        ]
        return self._is_skipped & np.isin(self.exchange.array, np.array(shut, dtype="datetime64[D]"))
