"""Returns for many periods of many funds at once, keeping every input for `explain` to read."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from madad.domain.errors import NoAnswerError
from madad.domain.funds import formulas
from madad.domain.kinds.funds import BONUS_UNITS, FUND_PAYMENTS
from madad.domain.numbers import Days, Floats, Ints, Mask, Texts
from madad.projections.funds.book import Book, Series
from madad.projections.market.dated import NO_DAY, pick

DECIMALS = 5
"""Of a return in percent, wherever no rule says how many to publish."""


@dataclass(frozen=True)
class Applied:
    """Payments or bonuses, one entry for each event in each period."""

    events: Series
    period: Ints
    place: Ints
    factor: Floats


@dataclass(frozen=True)
class Payments(Applied):
    price: Ints
    """The place of the price that each is divided by."""
    due: Days
    """The day whose price the text asks for."""


@dataclass(frozen=True)
class Measured:
    percent: Floats
    why: Texts
    """Where it is NaN, the reason."""


class Calculation:
    """Arrays have one value for each period. A price is known by its place in the book's prices, or is -1."""

    def __init__(self, book: Book, fund: Ints, start: Days, end: Days, is_1999: Mask | bool) -> None:
        self.book, self.fund, self.start, self.end = book, fund, start, end
        self.is_1999 = np.broadcast_to(is_1999, len(fund))
        calendar, prices, rules = book.market.calendar, book.prices, book.rules(date.max)
        self._max_age = np.timedelta64(rules.max_price_age_days, "D")
        self._why = np.full(len(fund), "", dtype=np.object_)
        self._has_failed = np.zeros(len(fund), dtype=np.bool_)

        offer, before = book.first_offer[fund], book.closing(fund, start - 1)
        is_priced_since_offer = (prices.day(before) >= offer) & (calendar.eves(start) >= offer)
        self.from_offer = self._share_first_day(start, offer) & (offer <= end) & ~is_priced_since_offer
        """Whether the period starts from the first-offer price, and so from no price on record."""
        self.eve = calendar.eves(np.where(self.from_offer, offer, start))
        self.last_day = calendar.eves(end + 1)
        """With `eve`, the trading days whose prices the text asks for."""
        self.before = np.where(self.from_offer, -1, before)
        self.last = book.closing(fund, end)
        """With `before`, the prices that are taken."""
        self.before_day = np.where(self.from_offer, self.eve, prices.day(self.before))
        self.last_priced = prices.day(self.last)
        """With `before_day`, the days of those prices."""
        self._check_prices(offer)
        self.is_priced = ~self._has_failed
        """Whether the fund was active from end to end, as far as its prices show."""
        self.price_before = np.where(self.from_offer, rules.first_offer_price, pick(book.price, self.before, np.nan))
        self.last_price = pick(book.price, self.last, np.nan)
        self.opening = np.where(self.from_offer, prices.first(fund, np.fmax(start, offer)), self.before)
        """The first price on record that the period rests on."""

        self.rated_day = np.where(self.from_offer, offer, self.before_day)
        """The day whose exchange rate turns `price_before` into shekels."""
        self.currency_before = pick(book.currency, self.opening, 0)
        offered = self.from_offer
        self.currency_before[offered] = book.currency_at_offer(fund[offered], self.opening[offered])
        self.rate_before, self.rate_before_at = self._rate(self.currency_before, self.rated_day)
        self.last_rate, self.last_rate_at = self._rate(pick(book.currency, self.last, 0), self.last_priced)

        self.payments, self.bonuses = self._payments(), self._bonuses()
        self.factor = np.ones(len(fund))
        for applied in (self.payments, self.bonuses):
            np.multiply.at(self.factor, applied.period, applied.factor)
        nominal = formulas.nominal(self.last_price * self.last_rate, self.price_before * self.rate_before, self.factor)
        self.nominal = Measured(np.where(self._has_failed, np.nan, nominal), self._why)

    @classmethod
    def of_period(cls, book: Book, fund: int, start: date, end: date, text: str) -> "Calculation":
        starts, ends = np.array([start], "datetime64[D]"), np.array([end], "datetime64[D]")
        return cls(book, np.array([fund]), starts, ends, text == "1999")

    @classmethod
    def of_one(cls, book: Book, fund: int, start: date, end: date, text: str) -> "Calculation":
        """Raises if not even the nominal return can be worked out."""
        for day in (start, end):
            book.market.calendar.require_covered(day)
        one = cls.of_period(book, fund, start, end, text)
        if one.nominal.why[0]:
            raise NoAnswerError(
                f"Fund {book.names[fund]} has no return for {start} to {end}{book.market.as_seen}: "
                f"{one.nominal.why[0]}."
            )
        return one

    def measure(self, name: str) -> Measured:
        kind, is_average, _ = name.partition("_annual_")
        total: Measured = getattr(self, kind)
        if not is_average:
            return total
        average = formulas.annual_average(total.percent, self.years)
        return self._derived(average, total, lambda _: "the period is not whole calendar or publication years")

    @cached_property
    def first_month(self) -> Days:
        """The month that the period holds from the fund's first trading day in it. NaT if it starts within a month."""
        month = self.start.astype("datetime64[M]")
        found = np.full(len(month), np.datetime64("NaT", "M"))
        for each in (month + 1, month):
            found = np.where(self._share_first_day(self.start, each.astype("datetime64[D]")), each, found)
        return found

    @cached_property
    def years(self) -> Floats:
        """NaN unless the period is a whole number of years from the first trading day of a month."""
        month = self.end.astype("datetime64[M]")
        years = np.full(len(month), np.nan)
        for after in (month, month + 1):
            months = (after - self.first_month).astype(np.int64)
            is_whole = ~np.isnat(self.first_month) & (months > 0) & (months % 12 == 0)
            is_whole &= self._share_first_day(self.end + 1, np.where(is_whole, after.astype("datetime64[D]"), NO_DAY))
            years[is_whole] = months[is_whole] / 12
        return years

    def _share_first_day(self, one: Days, other: Days) -> Mask:
        """Whether two days lead to the same trading day of the fund. NaT shares none."""
        earlier, later = np.minimum(one, other), np.maximum(one, other)
        days = self.book.market.calendar.array
        shares = ~np.isnat(earlier) & (np.searchsorted(days, earlier) == np.searchsorted(days, later))
        # Only where the fund set no price between them can its own calendar differ from the exchange's.
        near = np.flatnonzero(~shares & (later - earlier <= self._max_age))
        priced = self.book.prices.day(self.book.prices.first(self.fund[near], earlier[near]))
        for at in near[~(priced < later[near])].tolist():
            calendar = self.book.days(int(self.fund[at])).calendar
            shares[at] = calendar.place(earlier[at].item()) == calendar.place(later[at].item())
        return np.asarray(shares)

    @cached_property
    def cpi_months(self) -> list[Days]:
        """The months of P0, P1 and P2 (5(a1)): the one before the period's first, its first, and its last."""
        first = self.start.astype("datetime64[M]")
        last = self.last_day.astype("datetime64[M]")
        # For a fund that is shut on Sundays, a period to Sunday the 1st ends in the month before.
        is_before = self._share_first_day(last.astype("datetime64[D]"), self.end + 1)
        return [first - 1, first, last - is_before.astype(np.int64)]

    @cached_property
    def cpi_at(self) -> list[Ints]:
        """The statements of those months' indices, or -1."""
        return [self.book.cpi.find(months) for months in self.cpi_months]

    @cached_property
    def real(self) -> Measured:
        def why(at: int) -> str:
            missing = [months[at] for months, found in zip(self.cpi_months, self.cpi_at, strict=True) if found[at] < 0]
            if missing:
                return f"the CPI for {missing[-1]} is not out or not on record"
            return "no link joins the CPI's bases"

        readings = self.book.cpi.on_one_base(*self.cpi_at)
        return self._derived(formulas.real(self.nominal.percent, self.start, *readings), self.nominal, why)

    @cached_property
    def dollar_at(self) -> list[Ints]:
        """The statements of Y0 and Y1 (5(b)), or -1."""
        return [self.book.market.rates.find("USD", days) for days in (self.before_day, self.last_priced)]

    @cached_property
    def dollar(self) -> Measured:
        def why(at: int) -> str:
            day = self.before_day[at] if self.dollar_at[0][at] < 0 else self.last_priced[at]
            return f"no USD rate is on record for the week to {day}"

        rates = (pick(self.book.market.rates.statements.numbers("rate"), each, np.nan) for each in self.dollar_at)
        return self._derived(formulas.dollar(self.nominal.percent, *rates), self.nominal, why)

    @cached_property
    def days_a_year(self) -> Floats:
        """The exchange's trading days in the year to the period's end, times the share on which the fund priced."""
        days, month = self.book.market.calendar.array, self.last_priced.astype("datetime64[M]")
        same_day = (month - 12).astype("datetime64[D]") + (self.last_priced - month.astype("datetime64[D]"))
        # A year before 29 February is the 28th.
        year_before = np.minimum(same_day, (month - 11).astype("datetime64[D]") - 1)
        last = np.searchsorted(days, self.last_priced, side="right")
        traded = last - np.searchsorted(days, self.book.prices.day(self.opening), side="right")
        in_the_year = last - np.searchsorted(days, year_before, side="right")
        return np.asarray(in_the_year * (self.last - self.opening) / np.maximum(traded, 1))

    @cached_property
    def standard_deviation(self) -> Measured:
        count = (self.last - self.opening).astype(np.float64)
        starts_late = self.from_offer & (self.book.prices.day(self.opening) - self.rated_day > self._max_age)
        own = np.flatnonzero((count >= 2) & ~self._has_failed & ~starts_late)
        total, squares = np.full((2, len(count)), np.nan)
        total[own], squares[own] = _sums(self.book.daily, self.opening[own] + 1, self.last[own] + 1)
        deviation = formulas.standard_deviation(np.where(count < 2, np.nan, count), total, squares, self.days_a_year)

        def why(at: int) -> str:
            if starts_late[at]:
                return f"daily prices are missing from the first offer to {self.book.prices.dates[self.opening[at]]}"
            if count[at] < 2:
                return "it needs at least two daily returns"
            return self._why_no_daily_return(at)

        return self._derived(deviation, self.nominal, why)

    def _why_no_daily_return(self, at: int) -> str:
        book, prices = self.book, slice(self.opening[at], self.last[at] + 1)
        days, currency = book.prices.dates[prices], book.currency[prices]
        if len(unrated := np.flatnonzero(np.isnan(book.rate(currency, days)[0]))):
            return f"no {book.currencies[currency[unrated[0]]]} rate is on record for the week to {days[unrated[0]]}"
        hole = int(np.argmax(np.isnan(book.daily[prices][1:])))
        return f"daily prices are missing between {days[hole]} and {days[hole + 1]}"

    def _derived(self, percent: Floats, basis: Measured, why: Callable[[int], str]) -> Measured:
        reasons = basis.why.copy()
        for at in np.flatnonzero(np.isnan(percent) & ~np.isnan(basis.percent)).tolist():
            reasons[at] = why(at)
        return Measured(percent, reasons)

    def _fail(self, periods: Mask, why: Callable[[int], str]) -> None:
        """A period keeps the first reason for which it has no return."""
        for at in np.flatnonzero(periods & ~self._has_failed).tolist():
            self._why[at] = why(at)
        self._has_failed |= periods

    def _check_prices(self, offer: Days) -> None:
        """A fund may skip some of the exchange's days, but its prices must be near, and must not simply end."""
        goes_on = self.book.prices.first(self.fund, self.end + 1) >= 0
        calendar = self.book.market.calendar
        ends_early = (self.last_priced < self.last_day) & ~goes_on
        ends_early &= ~self._share_first_day(np.where(ends_early, self.last_priced + 1, NO_DAY), self.end + 1)
        stale = f"more than {self._max_age} before"
        self._fail(np.greater(self.start, self.end), lambda _: "the period ends before it starts")
        self._fail(
            (self.start < np.datetime64(calendar.first)) | (self.end > np.datetime64(calendar.last)),
            lambda _: f"it is outside the trading calendar, which covers {calendar.first} to {calendar.last}",
        )
        self._fail((self.start < offer) & ~self.from_offer, lambda at: f"its units were first offered on {offer[at]}")
        self._fail(
            (self.before < 0) & ~self.from_offer,
            lambda at: f"no price before {self.start[at]} is on record, nor a first offer on that day",
        )
        self._fail(self.last < 0, lambda at: f"no price up to {self.end[at]} is on record")
        self._fail(
            np.asarray(self.eve - self.before_day > self._max_age),
            lambda at: f"its last price before the period is of {self.before_day[at]}, {stale} {self.eve[at]}",
        )
        self._fail(
            ends_early,
            lambda at: (
                f"its prices end on {self.last_priced[at]}, before the period's last trading day, {self.last_day[at]}"
            ),
        )
        self._fail(
            self.last_day - self.last_priced > self._max_age,
            lambda at: f"its last price in the period is of {self.last_priced[at]}, {stale} {self.last_day[at]}",
        )
        has_no_price = (self.last_priced < np.fmax(self.start, offer)) | (self.last == self.before)
        self._fail(has_no_price, lambda _: "it has no price in the period")

    def _rate(self, currency: Ints, days: Days) -> tuple[Floats, Ints]:
        rates, found = self.book.rate(currency, days)
        self._fail(
            np.isnan(rates),
            lambda at: f"no {self.book.currencies[currency[at]]} rate is on record for the week to {days[at]}",
        )
        return rates, found

    def _in_periods(self, events: Series) -> tuple[Ints, Ints]:
        """An event belongs to the period that holds its first ex day: the fund's first price after the record date."""
        first = events.count_before(self.fund, self.rated_day)
        counts = np.where(self._has_failed, 0, events.count_before(self.fund, self.last_priced) - first)
        period = np.repeat(np.arange(len(first)), counts)
        nth_in_its_period = np.arange(len(period)) - (np.cumsum(counts) - counts)[period]
        return period, first[period] + nth_in_its_period

    def _bonuses(self) -> Applied:
        events = self.book.series(BONUS_UNITS)
        period, place = self._in_periods(events)
        return Applied(events, period, place, formulas.bonus_factor(events.numbers("bonus_percent")[place]))

    def _payments(self) -> Payments:
        """Divided by the first ex price; under the 1999 text, by the payment day's, or the last if still pending."""
        book, events = self.book, self.book.series(FUND_PAYMENTS)
        period, place = self._in_periods(events)
        fund, is_1999 = self.fund[period], self.is_1999[period]
        record_day = events.dates[place]
        ex_day, ex_price = book.market.calendar.morrows(record_day), book.prices.first(fund, record_day + 1)
        pay_day = np.minimum(events.days("payment_date")[place], self.last_priced[period])
        price = np.where(is_1999, np.maximum(book.closing(fund, pay_day), ex_price), ex_price)
        due = np.where(is_1999, np.maximum(pay_day, ex_day), ex_day)
        is_far = np.abs(book.prices.day(price) - due) > self._max_age
        lacking = np.full(len(self.fund), NO_DAY)
        lacking[period[is_far]] = due[is_far]
        self._fail(
            ~np.isnat(lacking), lambda at: f"a payment needs the unit price of {lacking[at]}, and none is near it"
        )
        factor = formulas.payment_factor(events.numbers("payment_percent")[place], book.unit_price(price))
        return Payments(events, period, place, factor, price, due)


def _sums(values: Floats, first: Ints, after: Ints) -> tuple[Floats, Floats]:
    """The sum and the sum of squares of each stretch.

    Each is summed by itself: in a running total, one wild price would drown the digits of all that follow it.
    """
    total, squares = np.empty((2, len(first)))
    if len(first):
        # reduceat also sums what lies between one stretch and the next. In order, that is at most one more pass.
        order = np.argsort(first)
        low = first[order[0]]
        edges, part = np.c_[first[order], after[order]].ravel() - low, np.r_[values[low : after.max()], 0.0]
        total[order] = np.add.reduceat(part, edges)[::2]
        squares[order] = np.add.reduceat(np.square(part, out=part), edges)[::2]
    return total, squares
