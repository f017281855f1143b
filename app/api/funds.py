"""Questions about funds. `text` is "current" or "1999"; by default, the one in force."""

from collections.abc import Callable
from datetime import date

import pandas as pd

from madad import importers
from madad.api.core import Core, Day, Moment, optional_day, optional_moment
from madad.backtests.funds import later
from madad.backtests.funds.advertisement import check_advertisement
from madad.domain.times import as_day, end_of, moment
from madad.importers.advertisement import read_advertisement
from madad.ledger.view import View
from madad.projections.answers import fund_tables as tables
from madad.projections.answers.result import Result
from madad.projections.answers.standard_table import chosen_funds, standard_table
from madad.projections.funds.book import Book


def _by_the_end_of(day: date, known_at: Moment | None) -> Moment:
    """A publication can rest only on what was known on its day, unless the user says otherwise."""
    chosen = optional_moment(known_at)
    return moment(end_of(day) if chosen is None else chosen)


class Funds(Core):
    def _on_the_day(
        self,
        day: date,
        known_at: Moment | None,
        position: int | None,
        ask: Callable[[Book], Result],
        differences: later.Differences,
    ) -> tuple[Result, View]:
        """An answer about a publication. Unless the user chose the time, it says where later knowledge changes it."""
        book = self._engine(_by_the_end_of(day, known_at), position).funds
        result, view = ask(book), book.market.view
        if known_at is None:
            size = view.log.head.size
            result.notes[:0] = later.later_notes(view, result, lambda: ask(self._engine(None, size).funds), differences)
        return result, view

    def returns(
        self,
        fund: str | int,
        start: Day,
        end: Day,
        *,
        text: str | None = None,
        known_at: Moment | None = None,
        position: int | None = None,
    ) -> pd.DataFrame:
        """The nominal, real and dollar return from the start of one day to the end of another, in percent."""
        book, last = self._engine(known_at, position).funds, as_day(end, "--to")
        result = tables.returns(book, book.fund(fund), as_day(start, "--from"), last, book.text(last, text))
        return self._answer(result, book.market.view)

    def periods(
        self,
        fund: str | int,
        on: Day,
        *,
        medium: str = "print",
        text: str | None = None,
        report_end: Day | None = None,
        known_at: Moment | None = None,
        position: int | None = None,
    ) -> pd.DataFrame:
        """The periods whose returns may be published on a day, each with those that must come with it."""
        day, report_day = as_day(on, "--on"), optional_day(report_end, "--report-end")

        def ask(book: Book) -> Result:
            return tables.periods(book, book.fund(fund), day, medium, text, report_day)

        return self._answer(*self._on_the_day(day, known_at, position, ask, later.in_periods))

    def returns_table(
        self,
        *funds: str | int,
        on: Day,
        heading: str | None = None,
        medium: str = "print",
        years: int = 3,
        text: str | None = None,
        report_end: Day | None = None,
        known_at: Moment | None = None,
        position: int | None = None,
    ) -> pd.DataFrame:
        """A table that may be published on a day, for some funds, for a heading, or for all."""
        day, report_day = as_day(on, "--on"), optional_day(report_end, "--report-end")

        def ask(book: Book) -> Result:
            return standard_table(book, chosen_funds(book, funds, heading, day), day, medium, text, years, report_day)

        return self._answer(*self._on_the_day(day, known_at, position, ask, later.in_returns))

    def check_publication(
        self,
        advertisement: "importers.Given",
        *,
        text: str | None = None,
        date_order: str | None = None,
        decimal: str | None = None,
        known_at: Moment | None = None,
        position: int | None = None,
    ) -> pd.DataFrame:
        """Every violation in an advertisement, with its figures recomputed as known on its day."""
        read = read_advertisement(advertisement, importers.Options(date_order=date_order, decimal=decimal))

        def ask(book: Book) -> Result:
            return check_advertisement(book, read, text)

        return self._answer(*self._on_the_day(read.date, known_at, position, ask, later.in_findings))

    def compare(
        self,
        fund: str | int,
        start: Day,
        end: Day,
        *,
        index: str | None = None,
        text: str | None = None,
        known_at: Moment | None = None,
        position: int | None = None,
    ) -> pd.DataFrame:
        """A fund's return beside that of the index it tracks, or of another."""
        engine, last = self._engine(known_at, position), as_day(end, "--to")
        book = engine.funds
        result = tables.comparison(
            book, engine, book.fund(fund), index, as_day(start, "--from"), last, book.text(last, text)
        )
        return self._answer(result, engine.market.view)
