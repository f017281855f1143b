"""What the reader of a fund's return must be told: stand-ins, doubtful inputs and changes of policy."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from madad.domain.errors import listed
from madad.domain.funds.periods import Publishing
from madad.domain.notes import Note
from madad.projections.funds.book import Book
from madad.projections.funds.calculation import Calculation
from madad.projections.funds.missing import lacking_unit_prices, rates_used
from madad.projections.funds.no_effect import no_effect_notes


def fallbacks(one: Calculation, measure: str = "dollar") -> Iterator[Note]:
    """All that the reader of one period's return must be told."""
    yield from caveats(one, 0, measure)
    # What was mistakenly dated before the first offer would have belonged to a period from that offer.
    first = date.min if one.from_offer[0] else one.before_day[0].item()
    yield from no_effect_notes(one.book, int(one.fund[0]), first, one.end[0].item())
    yield from strays(one.book)


def strays(book: Book) -> Iterator[Note]:
    if book.strays:
        yield Note.legacy(
            f"payments, bonus units or changes of policy are on record for {listed(book.strays)}, with no prices. "
            "If that is a mistyped number, they are missing from the right fund's returns"
        )


def caveats(calculation: Calculation, at: int, measure: str) -> Iterator[Note]:
    """Where a period took a price or a rate from another day, rests on a doubtful price, or spans a change."""
    book, before, last = calculation.book, calculation.opening[at], calculation.last[at]
    yield from stand_ins(calculation, at, measure)
    yield from _currencies(calculation, at)
    yield from _doubted_payments(calculation, at)
    for place in book.jumps[slice(*np.searchsorted(book.jumps, [before, last], side="right"))]:
        yield Note.legacy(
            f"the price moves by {100 * book.daily[place]:+.0f}% in a day: look for a slip, a payment or bonus units",
            book.prices.dates[place].item(),
        )
    for change in () if calculation.is_1999[at] else book.changes.get(int(calculation.fund[at]), ()):
        calendar = book.days(int(calculation.fund[at])).calendar
        first = calendar.on_or_after(calculation.start[at].item())
        if first < change.made <= calendar.on_or_before(calculation.end[at].item()):
            yield Note.legacy(
                f"the investment policy changed materially as of {change.made}, "
                "so this return may not be published (2(b)(1))"
            )


def _currencies(calculation: Calculation, at: int) -> Iterator[Note]:
    book, last = calculation.book, calculation.last[at]
    first, second = book.currencies[calculation.currency_before[at]], book.currencies[book.currency[last]]
    if first != second:
        yield Note.legacy(f"the first price is taken to be in {first}, and the last in {second}")
    elif other := book.doubted_currency(calculation.opening[at]) or book.doubted_currency(last):
        yield Note.legacy(
            f"no currency is on record for these prices, so they are taken to be in shekels. At another time the fund "
            f"is in {other}: if it was then too, import a row of funds with that currency and an earlier date"
        )


def _doubted_payments(calculation: Calculation, at: int) -> Iterator[Note]:
    book, payments = calculation.book, calculation.payments
    for place in lacking_unit_prices(calculation, at):
        yield Note.legacy(
            f"no unit price is on record for {book.prices.dates[place]}, so the redemption price divides a payment"
        )
    own = payments.period == at
    for place in payments.price[own]:
        day = book.prices.dates[place].item()
        if book.stated_unit_price[place] < book.price[place]:
            yield Note.legacy(
                f"the unit price of {day} divides a payment, and is below the redemption price: look for a slip"
            )
        elif (book.names[calculation.fund[at]], day) in book.half_corrected:
            yield Note.legacy(
                f"the unit price of {day} divides a payment, and was not corrected with the redemption price"
            )
    if own.sum() > 1:
        # A payment is known by its record date, so a row that corrects that date adds a second payment.
        paid = payments.events.statements.days("payment_date")[payments.events.statement[payments.place[own]]]
        days, counts = np.unique(paid, return_counts=True)
        for day in days[counts > 1]:
            yield Note.legacy(
                f"more than one payment is paid on {day}, and each counts. If one replaces another, retract that"
            )


def stand_ins(of: Calculation, at: int, measure: str) -> Iterator[Note]:
    rates, payments = of.book.market.rates.statements, of.payments
    for taken, wanted, which in ((of.before_day, of.eve, "before"), (of.last_priced, of.last_day, "of")):
        if taken[at] != wanted[at]:
            yield Note.legacy(
                f"the price of {taken[at]} stands for {wanted[at]}, the last trading day {which} the period"
            )
    for rate, day in rates_used(of, at, measure) if measure != "standard_deviation" else ():
        if rates.dates[rate].item() != day:
            yield Note.legacy(
                f"no {rates.table['currency'][int(rate)]} rate is on record for {day}, so the last one, "
                f"of {rates.dates[rate]}, is used"
            )
    for each in np.flatnonzero(payments.period == at):
        if (priced := of.book.prices.dates[payments.price[each]]) != payments.due[each]:
            yield Note.legacy(
                f"the payment with record date {payments.events.dates[payments.place[each]]} is divided by the price "
                f"of {priced}, as none is on record for {payments.due[each]}"
            )


def deviation_method(one: Calculation) -> str:
    return (
        f"sample deviation of {one.last[0] - one.opening[0]} daily returns, "
        f"times the root of {one.days_a_year[0]:.4g} days a year"
    )


def old_last_price(publishing: Publishing, name: str) -> Iterator[Note]:
    """The ledger cannot tell a fund that stopped pricing from prices that were not imported (2(a)(6))."""
    for day in publishing.last_priced[:1] if publishing.is_online else ():
        if day < publishing.calendar.before(publishing.day):
            yield Note.legacy(
                f"the last price of fund {name} on record is of {day}, so that is taken as the last day for which "
                "prices were set (2(a)(6)). Import any later ones"
            )
