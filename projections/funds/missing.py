"""The inputs of a return that the ledger lacks. Another stood in, so a published figure that differs may be right."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from madad.domain.calendar import FRIDAY
from madad.domain.errors import listed
from madad.domain.times import ONE_DAY
from madad.projections.funds.book import Book
from madad.projections.funds.calculation import Calculation


def missing_inputs(calculation: Calculation, at: int, measure: str) -> str:
    """In words, for one period whose measure could be worked out. Empty if nothing is missing."""
    found = []
    if days := sorted(set(_missing_prices(calculation, at, measure))):
        found.append(f"no price is on record for {listed(days, 3)}")
    found += [
        f"no unit price is on record for {day}"
        for day in calculation.book.prices.dates[lacking_unit_prices(calculation, at)]
    ]
    for rate, day in rates_used(calculation, at, measure):
        if unrated := _missing_rates(calculation.book, rate, day):
            currency = calculation.book.market.rates.statements.table["currency"][rate]
            found.append(f"no {currency} rate is on record for {unrated[-1]}")
    return "; ".join(dict.fromkeys(found))


def rates_used(calculation: Calculation, at: int, measure: str) -> list[tuple[int, date]]:
    """The statement of each exchange rate in a measure, with the day that it is taken for."""
    used = [
        (calculation.rate_before_at[at], calculation.rated_day[at]),
        (calculation.last_rate_at[at], calculation.last_priced[at]),
    ]
    if measure.startswith("dollar") and not calculation.dollar.why[at]:
        before, last = calculation.dollar_at
        used += [(before[at], calculation.before_day[at]), (last[at], calculation.last_priced[at])]
    if measure == "standard_deviation":
        book, prices = calculation.book, slice(calculation.opening[at], calculation.last[at] + 1)
        days = book.prices.dates[prices]
        rates = book.rate(book.currency[prices], days)[1]
        used = list(zip(rates[rates >= 0], days[rates >= 0], strict=True))
    return [(int(rate), day.item()) for rate, day in dict.fromkeys(used) if rate >= 0]


def lacking_unit_prices(calculation: Calculation, at: int) -> list[int]:
    """The prices that divide a payment and have no unit price, in a fund that sells above its redemption price."""
    book, payments = calculation.book, calculation.payments
    places = [int(each) for each in payments.price[payments.period == at] if np.isnan(book.stated_unit_price[each])]
    own = book.prices.of(int(calculation.fund[at]))
    if places and (book.stated_unit_price[own] > book.price[own]).any():
        return places
    return []


def _missing_prices(calculation: Calculation, at: int, measure: str) -> Iterator[date]:
    book, payments = calculation.book, calculation.payments
    days = book.days(int(calculation.fund[at]))
    ends = [(calculation.last_priced[at].item(), calculation.last_day[at].item())]
    if not calculation.from_offer[at]:
        ends.append((calculation.before_day[at].item(), calculation.eve[at].item()))
    for taken, due in ends:
        # The price taken may be of a closed day after the one that is due.
        yield from days.missing(min(taken + ONE_DAY, due), due)
    if measure == "standard_deviation":
        yield from days.missing(calculation.start[at].item(), calculation.last_day[at].item())
    for each in np.flatnonzero(payments.period == at):
        taken, due = book.prices.dates[payments.price[each]].item(), payments.due[each].item()
        if taken != due:
            yield from days.missing(min(taken, due), max(taken, due))


def _missing_rates(book: Book, rate: int, day: date) -> list[date]:
    """The days after a rate's own, up to `day`, on which the Bank of Israel would usually have published one."""
    rates = book.market.rates.statements
    later = np.arange(rates.dates[rate] + 1, np.datetime64(day) + 1).tolist()
    missing = [each for each in later if each.weekday() < FRIDAY and book.market.calendar.is_open(each)]
    if book.has_friday_rates:
        missing += [each for each in later if each.weekday() == FRIDAY]
    return sorted(missing)
