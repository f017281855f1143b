"""What the reader of a fund's return must be told: stand-ins, doubtful inputs and changes of policy."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from madad.domain.errors import counted
from madad.domain.funds.periods import Publishing
from madad.domain.messages import Call
from madad.domain.notes import Note
from madad.domain.numbers import Days, Ints, Mask
from madad.projections.funds.book import Book
from madad.projections.funds.calculation import Calculation
from madad.projections.funds.missing import lacking_unit_prices, rates_used
from madad.projections.funds.no_effect import no_effect_notes
from madad.projections.market.dated import NO_DAY, pick


def fallbacks(one: Calculation, measure: str = "dollar") -> Iterator[Note]:
    """All that the reader of one period's return must be told."""
    yield from caveats(one, 0, measure)
    # What was mistakenly dated before the first offer would have belonged to a period from that offer.
    first = date.min if one.from_offer[0] else one.before_day[0].item()
    yield from no_effect_notes(one.book, int(one.fund[0]), first, one.end[0].item())
    yield from strays(one.book)


def strays(book: Book) -> Iterator[Note]:
    if book.strays:
        template = (
            "payments, bonus units or changes of policy are on record for {funds}, with no prices. "
            "If that is a mistyped number, they are missing from the right fund's returns"
        )
        yield Note("events_without_prices", template, funds=book.strays)


def caveats(calculation: Calculation, at: int, measure: str) -> Iterator[Note]:
    """Where a period took a price or a rate from another day, rests on a doubtful price, or spans a change."""
    yield from stand_ins(calculation, at, measure)
    yield from _currencies(calculation, at)
    yield from _doubted_payments(calculation, at)
    yield from _jumps(calculation, at)
    if not calculation.is_1999[at]:
        yield from _changes_of_policy(calculation, at)


def undated(note: Note, lead: str = "", **fields: object) -> Note:
    """The note with its day, if it has one, moved into its text, after the template `lead`."""
    if note.day:
        lead, fields = lead + "{date}: ", fields | {"date": note.day}
    return Note(note.code, lead + note.message.template, day=None, security=None, **(note.message.fields | fields))


def _jumps(calculation: Calculation, at: int) -> Iterator[Note]:
    book = calculation.book
    first, after = np.searchsorted(book.jumps, [calculation.opening[at], calculation.last[at]], side="right")
    for place in book.jumps[first:after]:
        template = "the price moves by {percent:+.0f}% in a day: look for a slip, a payment or bonus units"
        yield Note("fund_price_jump", template, day=book.prices.dates[place].item(), percent=100 * book.daily[place])


def _changes_of_policy(calculation: Calculation, at: int) -> Iterator[Note]:
    book, fund = calculation.book, int(calculation.fund[at])
    for change in book.changes.get(fund, ()):
        calendar = book.days(fund).calendar
        first = calendar.on_or_after(calculation.start[at].item())
        if first < change.made <= calendar.on_or_before(calculation.end[at].item()):
            template = (
                "the investment policy changed materially as of {made}, so this return may not be published (2(b)(1))"
            )
            yield Note("policy_changed", template, made=change.made)


def _currencies(calculation: Calculation, at: int) -> Iterator[Note]:
    book, last = calculation.book, calculation.last[at]
    first, second = book.currencies[calculation.currency_before[at]], book.currencies[book.currency[last]]
    if first != second:
        template = "the first price is taken to be in {first}, and the last in {last}"
        yield Note("currency_changed", template, first=first, last=second)
    elif other := book.doubted_currency(calculation.opening[at]) or book.doubted_currency(last):
        template = (
            "no currency is on record for these prices, so they are taken to be in shekels. At another time the fund "
            "is in {currency}: if it was then too, import a row of funds with that currency and an earlier date"
        )
        yield Note("currency_not_stated", template, currency=other)


def _doubted_payments(calculation: Calculation, at: int) -> Iterator[Note]:
    book, payments = calculation.book, calculation.payments
    for place in lacking_unit_prices(calculation, at):
        template = "no unit price is on record for {priced}, so the redemption price divides a payment"
        yield Note("no_unit_price", template, priced=book.prices.dates[place])
    own = payments.period == at
    for place in payments.price[own]:
        day = book.prices.dates[place].item()
        if book.stated_unit_price[place] < book.price[place]:
            template = (
                "the unit price of {priced} divides a payment, and is below the redemption price: look for a slip"
            )
            yield Note("unit_price_below_redemption", template, priced=day)
        elif (book.names[calculation.fund[at]], day) in book.half_corrected:
            template = "the unit price of {priced} divides a payment, and was not corrected with the redemption price"
            yield Note("unit_price_not_corrected", template, priced=day)
    if own.sum() > 1:
        # A payment is known by its record date, so a row that corrects that date adds a second payment.
        days, counts = np.unique(payments.events.days("payment_date")[payments.place[own]], return_counts=True)
        for day in days[counts > 1]:
            template = "more than one payment is paid on {paid}, and each counts. If one replaces another, retract that"
            yield Note("payments_on_one_day", template, paid=day)


def stand_ins(of: Calculation, at: int, measure: str) -> Iterator[Note]:
    """The prices and rates that were taken from another day than the regulations name."""
    rates, payments = of.book.market.rates.statements, of.payments
    for taken, due, which in ((of.before_day, of.eve, "before"), (of.last_priced, of.last_day, "of")):
        if taken[at] != due[at]:
            template = "the price of {taken} stands for {due}, the last trading day {which} the period"
            yield Note("fund_price_stands_in", template, taken=taken[at], due=due[at], which=which)
    # A deviation takes a rate for every day, which would be too many to list.
    if measure != "standard_deviation":
        for rate, day in rates_used(of, at, measure):
            if rates.dates[rate].item() != day:
                template = "no {currency} rate is on record for {due}, so the last one, of {taken}, is used"
                currency = rates.table["currency"][rate].as_py()
                yield Note("fund_rate_stands_in", template, currency=currency, due=day, taken=rates.dates[rate])
    for each in np.flatnonzero(payments.period == at):
        priced, due = of.book.prices.dates[payments.price[each]], payments.due[each]
        if priced != due:
            template = (
                "the payment with record date {record_date} is divided by the price of {taken}, "
                "as none is on record for {due}"
            )
            record_date = payments.events.dates[payments.place[each]]
            yield Note("payment_price_stands_in", template, record_date=record_date, taken=priced, due=due)


def deviation_method(one: Calculation) -> str:
    count = one.last[0] - one.opening[0]
    return f"sample deviation of {count} daily returns, times the root of {one.days_a_year[0]:.4g} days a year"


def old_last_price(publishing: Publishing, name: str) -> Iterator[Note]:
    """The ledger cannot tell a fund that stopped pricing from prices that were not imported (2(a)(6))."""
    if not publishing.is_online or not publishing.last_priced:
        return
    if publishing.last_priced[0] < publishing.calendar.before(publishing.day):
        template = (
            "the last price of fund {fund} on record is of {priced}, so that is taken as the last day for which "
            "prices were set (2(a)(6)). Import any later ones"
        )
        yield Note("old_last_price", template, fund=name, priced=publishing.last_priced[0])


def counted_caveats(calculation: Calculation, shown: Mask) -> Iterator[Note]:
    """For a table of many periods: how many of those shown have each kind of caveat, and where to see the first."""
    book = calculation.book
    jumps_before = np.searchsorted(book.jumps, calculation.opening, side="right")
    has_jump = np.searchsorted(book.jumps, calculation.last, side="right") > jumps_before
    kinds = (
        ("rows_without_unit_price", "a payment with no unit price to divide it", _lacks_unit_price(calculation)),
        (
            "rows_with_doubted_currency",
            "a currency that changes, or is not on record",
            _doubts_currency(calculation, shown),
        ),
        (
            "rows_with_other_price",
            "a fund's price from another day than the rule names",
            _takes_other_price(calculation),
        ),
        ("rows_with_earlier_rate", "an exchange rate from an earlier day", _takes_earlier_rate(calculation)),
        ("rows_with_price_jump", "a price that jumps in a day, perhaps by a slip", has_jump),
    )
    for code, what, among in kinds:
        if len(rows := np.flatnonzero(among & shown)):
            at = rows[0]
            see = Call(
                "returns", book.names[calculation.fund[at]], start=calculation.start[at], end=calculation.end[at]
            )
            yield Note(
                code, what + ", in {rows}. See `{see}`", rows=counted(len(rows), "row"), count=len(rows), see=see
            )


def _lacks_unit_price(calculation: Calculation) -> Mask:
    stated, payments = calculation.book.stated_unit_price, calculation.payments
    found = np.zeros(len(calculation.fund), dtype=np.bool_)
    if not np.isnan(stated).all():
        for at in np.unique(payments.period[np.isnan(stated[payments.price])]).tolist():
            found[at] = bool(lacking_unit_prices(calculation, at))
    return found


def _doubts_currency(calculation: Calculation, shown: Mask) -> Mask:
    found = np.zeros(len(shown), dtype=np.bool_)
    if len(calculation.book.currencies) > 1:
        found[shown] = [any(_currencies(calculation, at)) for at in np.flatnonzero(shown).tolist()]
    return found


def _takes_other_price(of: Calculation) -> Mask:
    found: Mask = (of.before_day != of.eve) | (of.last_priced != of.last_day)
    found[of.payments.period[of.book.prices.dates[of.payments.price] != of.payments.due]] = True
    return found


def _takes_earlier_rate(of: Calculation) -> Mask:
    def is_earlier(rate: Ints, due: Days) -> Mask:
        return pick(of.book.market.rates.statements.dates, rate, NO_DAY) < due

    for_prices = is_earlier(of.rate_before_at, of.rated_day) | is_earlier(of.last_rate_at, of.last_priced)
    for_dollars = is_earlier(of.dollar_at[0], of.before_day) | is_earlier(of.dollar_at[1], of.last_priced)
    return for_prices | (for_dollars & ~np.isnan(of.dollar.percent))
