"""The facts that a fund's returns and the CPI's changes rest on."""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd

from madad.backtests.audit.corrections import Correction
from madad.backtests.audit.inputs import Inputs, Published, Test, dated_within, days_of, in_force
from madad.domain.funds.rules import FUNDS_SCOPE
from madad.domain.kinds import funds as kinds
from madad.domain.kinds.governance import AMENDMENTS
from madad.domain.kinds.market import CALENDAR, EXCHANGE_RATES
from madad.domain.numbers import Days, Mask
from madad.domain.schema import SHEKEL
from madad.domain.times import ONE_DAY
from madad.projections.funds.book import Book
from madad.projections.market.dated import pick


class FundInputs(Inputs):
    prices = kinds.FUND_PRICES

    def __init__(self, book: Book, name: str) -> None:
        own = ("fund", name)
        returns = Published("return", kinds.PUBLISHED_RETURNS, own, ("from", "measure"))
        # The redemption price is a published figure on the days that have a valuation to check it against.
        prices = Published("nav", kinds.FUND_PRICES, own, is_always_due=False)
        super().__init__(book.market, [returns, prices, Published("nav", kinds.FUND_VALUATIONS, own, is_input=True)])
        self.book, self.name = book, name

    def trusted(self, figures: pd.DataFrame, layers: Mapping[str, str]) -> list[str]:
        trusted = {"return": "the unit prices", "nav": "the valuations"}
        return [text for figure, text in trusted.items() if (figures["figure"] == figure).any()]

    def tests(self, figures: pd.DataFrame) -> Iterator[Test]:
        return _FundFigures(self, figures).tests()

    def changes_nothing(self, correction: Correction, column: str) -> bool:
        row = correction.new or correction.row
        if column == "unit_price":
            return Decimal(row["unit_price"]) == Decimal(row["redemption_price"])
        if column != "currency" or correction.kind not in (kinds.FUNDS, kinds.FUND_PRICES):
            return False
        # A price takes its fund's currency of that day, and a row of `funds` that of the row before it.
        day = correction.day - ONE_DAY if correction.kind is kinds.FUNDS else correction.day
        return bool(row["currency"] == self._currency_on(row["fund"], day))

    def _currency_on(self, fund: str, day: date) -> str:
        terms = self.market.view.current(kinds.FUNDS).about("fund", fund).records()
        stated = [(each["date"], each["currency"]) for each in terms if each["currency"] and each["date"] <= day]
        return str(max(stated, default=(day, SHEKEL))[1])


class _FundFigures:
    """Each array has a value for each figure."""

    def __init__(self, inputs: FundInputs, figures: pd.DataFrame) -> None:
        self.inputs, self.book = inputs, inputs.book
        self.is_return, self.end = (figures["figure"] == "return").to_numpy(), days_of(figures)
        self.start = self.end.copy()
        self.start[self.is_return] = days_of(figures[self.is_return], "from")
        measures = [str(each) for each in figures["measure"]]
        self.is_real, self.is_dollar, self.is_daily = (
            np.array([each.startswith(name) for each in measures], dtype=np.bool_)
            for name in ("real", "dollar", "standard_deviation")
        )
        self.number, prices = self.book.fund(inputs.name), self.book.prices
        fund = np.full(len(figures), self.number)

        def last_priced(days: Days) -> Days:
            place = self.book.closing(fund, days)
            return np.where(place >= 0, prices.day(place), days)

        self.before, self.last = last_priced(self.start - 1), last_priced(self.end)

    def tests(self) -> Iterator[Test]:
        yield kinds.FUND_PRICES, self._price
        yield kinds.FUND_PAYMENTS, self._event
        yield kinds.BONUS_UNITS, self._event
        yield kinds.FUND_VALUATIONS, self._valuation
        yield kinds.FUNDS, lambda each: self._is_own(each) & each.touches("first_offer", "currency")
        yield EXCHANGE_RATES, self._rate
        yield CALENDAR, self._calendar
        yield AMENDMENTS, lambda each: in_force(each, self.end, self.end) & (each.row["scope"] == FUNDS_SCOPE)
        if self.is_real.any():
            first, last = self.start.astype("datetime64[M]"), self.last.astype("datetime64[M]")
            yield from _cpi_tests(self.book, [first - 1, first, last], self.is_real)

    def _is_own(self, correction: Correction) -> Mask:
        return np.asarray(self.is_return & (correction.row["fund"] == self.inputs.name))

    def _at_an_end(self, correction: Correction) -> Mask:
        # A price of a closed day may stand for the trading day before it.
        morrows = self.book.market.calendar.morrows
        at_start = dated_within(correction, self.before, morrows(self.start - 1) - 1)
        return at_start | dated_within(correction, self.last, morrows(self.end) - 1)

    def _price(self, correction: Correction) -> Mask:
        """A return rests on the prices at its two ends, and on those that divide its payments."""
        if not (is_own := self._is_own(correction)).any():
            return is_own
        found = self._at_an_end(correction) | (self.is_daily & dated_within(correction, self.before, self.end))
        found &= correction.touches("redemption_price", "currency")
        payments = self.book.market.view.current(kinds.FUND_PAYMENTS).about("fund", self.inputs.name)
        for record, paid in zip(payments.dates, payments.days("payment_date"), strict=True):
            is_in_period = (self.before <= record) & (record < self.last)
            ex = self.book.prices.day(self.book.prices.first(np.array([self.number]), np.array([record + 1])))
            divides = dated_within(correction, record + 1, ex) | self.inputs.stands_on(correction, paid, paid, "fund")
            found |= is_in_period & divides
        return is_own & found

    def _event(self, correction: Correction) -> Mask:
        return self._is_own(correction) & dated_within(correction, self.before, self.last - 1)

    def _valuation(self, correction: Correction) -> Mask:
        is_own = ~self.is_return & (correction.row["fund"] == self.inputs.name)
        return np.asarray(is_own & dated_within(correction, self.end, self.end))

    def _calendar(self, correction: Correction) -> Mask:
        is_counted = self.is_daily & dated_within(correction, self.end - 366, self.end)
        return self.is_return & (self._at_an_end(correction) | is_counted)

    def _rate(self, correction: Correction) -> Mask:
        currency, prices = correction.row["currency"], self.book.prices
        own = {self.book.currencies[each] for each in np.unique(self.book.currency[prices.of(self.number)])}
        is_converted = (self.is_return & (currency in own)) | (self.is_dollar & (currency == "USD"))
        found = self.is_daily & dated_within(correction, self.before, self.last)
        for day in (self.before, self.last):
            found |= self.inputs.stands_on(correction, day, day, "currency")
        return np.asarray(is_converted & found)


class CpiInputs(Inputs):
    unit = "month"

    def __init__(self, book: Book) -> None:
        published = [
            Published(f"{each} change", kinds.PUBLISHED_CPI_CHANGES, column=f"{each}_percent")
            for each in ("monthly", "annual")
        ]
        super().__init__(book.market, published)
        self.book = book

    def days_between(self, first: date, last: date) -> Days:
        """Each month stands on its first day."""
        months = np.arange(np.datetime64(first, "M"), np.datetime64(last, "M") + 1).astype("datetime64[D]")
        return np.asarray(months[months >= np.datetime64(first)])

    def counted_as(self, dates: Days) -> Days:
        return dates

    def trusted(self, figures: pd.DataFrame, layers: Mapping[str, str]) -> list[str]:
        return ["the CPI's readings"]

    def tests(self, figures: pd.DataFrame) -> Iterator[Test]:
        months, back = days_of(figures).astype("datetime64[M]"), np.where(figures["figure"] == "annual change", 12, 1)
        return _cpi_tests(self.book, [months - back, months], np.ones(len(figures), dtype=np.bool_))


def _cpi_tests(book: Book, months: list[Days], is_linked: Mask) -> Iterator[Test]:
    """`months` are those whose readings each figure compares. A link counts where they are on different bases."""

    def reading(correction: Correction) -> Mask:
        return np.asarray(is_linked & (np.array(months) == np.datetime64(correction.day, "M")).any(axis=0))

    def link(_: Correction) -> Mask:
        bases = np.array([pick(book.cpi.statements.texts("base"), book.cpi.find(each), None) for each in months])
        return np.asarray(is_linked & (bases != bases[0]).any(axis=0))

    yield kinds.CPI, reading
    yield kinds.CPI_LINKS, link
