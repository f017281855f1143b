"""A table of returns that may lawfully be published, for any number of funds at once."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
import pandas as pd

from madad.domain.errors import InputError, NoAnswerError, suggestion
from madad.domain.funds.advertisement import PAST_RETURNS_WARNING
from madad.domain.funds.periods import Publishing
from madad.domain.kinds.funds import RETURNS
from madad.domain.messages import Call, Message
from madad.domain.names import plainly_typed
from madad.domain.notes import Note
from madad.domain.numbers import Ints, Mask, round_half_up
from madad.projections.answers.result import Result
from madad.projections.funds.book import Book
from madad.projections.funds.calculation import Calculation
from madad.projections.funds.caveats import counted_caveats, strays
from madad.projections.funds.standard_periods import standard_periods


def chosen_funds(book: Book, funds: Sequence[str | int], heading: str | None, day: date) -> Ints:
    """Those named, those under a heading, or else all."""
    numbers = [book.fund(each) for each in funds]
    if heading is not None:
        headings = book.attribute("heading", day)
        wanted = plainly_typed(heading).casefold()
        under = [at for at, each in enumerate(headings) if each and plainly_typed(each).casefold() == wanted]
        if not under:
            raise NoAnswerError(
                f'No fund has the heading "{heading}" on {day}.{suggestion(heading, set(filter(None, headings)))}'
            )
        numbers += under
    elif not funds and not book.names:
        raise NoAnswerError(f"The ledger holds no funds{book.market.as_seen}. Import their prices.")
    return np.array(list(dict.fromkeys(numbers)) or range(len(book.names)), dtype=np.int64)


def standard_table(
    book: Book, funds: Ints, day: date, medium: str, text: str | None, years: int, report_end: date | None
) -> Result:
    publishing = book.publishing(None, day, medium, text, report_end)
    if not 1 <= years < day.year - book.market.calendar.first.year:
        template = "{@years:{years}} is under 1, or reaches back before the trading calendar."
        raise InputError(Message(template, years=years))
    labels, start, end, is_lawful, is_long, chained = standard_periods(book, funds, publishing, years)
    fund = np.broadcast_to(funds[:, None], start.shape)
    calculation = Calculation(book, fund[is_lawful], start[is_lawful], end[is_lawful], publishing.text == "1999")
    shown = is_lawful.copy()
    shown[is_lawful] = ~np.isnan(calculation.nominal.percent)
    shown[:, :chained] = np.logical_and.accumulate(shown[:, :chained], axis=1)
    # A fund is shown only if one of its periods is long enough.
    shown &= (shown & is_long).any(axis=1, keepdims=True)
    left_out = book.ids[funds[~shown.any(axis=1)]].tolist()
    if not shown.any():
        whys = [why for why in calculation.nominal.why if why] or ["no lawful period is long enough yet"]
        template = (
            "No return of {funds} can be given for a publication of {day}: {why}. "
            "`{see}` lists a fund's lawful periods."
        )
        raise NoAnswerError(Message(template, funds=left_out, day=day, why=whys[0], see=Call("periods")))
    return _result(calculation, publishing, labels[shown], shown[is_lawful], left_out)


def _result(
    calculation: Calculation, publishing: Publishing, labels: np.ndarray, shown: Mask, left_out: list[str]
) -> Result:
    book, decimals = calculation.book, publishing.rules.return_decimals
    figures = {name: calculation.measure(name).percent for name in (*RETURNS, "standard_deviation")}
    month = calculation.first_month.astype(np.int64) % 12 + 1
    # Whole calendar years, or whole years up to the month of publication.
    may_average = (calculation.years > 1) & np.isin(month, (1, publishing.day.month))
    average = calculation.measure("nominal_annual_average").percent
    figures["nominal_annual_average"] = np.where(may_average, average, np.nan)
    fund = calculation.fund[shown]
    frame = pd.DataFrame(
        {
            "fund": book.ids[fund],
            "name": book.attribute("name", publishing.day)[fund],
            "period": labels,
            "from": calculation.start[shown].astype("datetime64[s]"),
            "to": calculation.end[shown].astype("datetime64[s]"),
            **{name: round_half_up(values[shown], decimals) for name, values in figures.items()},
        }
    )
    notes = []
    if left_out:
        template = "no return may be published, or none can be worked out, for {funds}"
        notes.append(Note("funds_left_out", template, funds=left_out))
    notes += [*_lacking_figures(calculation, shown), *counted_caveats(calculation, shown), *strays(book)]
    summary = [
        f"Returns in percent that may be published on {publishing.day} ({publishing.medium}), "
        f"under the {publishing.text} text."
    ]
    if publishing.is_current:
        summary.append(f'They must come with these words in bold: "{PAST_RETURNS_WARNING}".')
    return Result(frame, notes, summary, decimals=dict.fromkeys(figures, decimals))


def _lacking_figures(calculation: Calculation, shown: Mask) -> Iterator[Note]:
    """A period with no nominal return has no row. One that lacks another measure has an empty cell."""
    names = calculation.book.names
    for name, among in (("nominal", ~shown), ("real", shown), ("dollar", shown), ("standard_deviation", shown)):
        measured = calculation.measure(name)
        lacking = np.flatnonzero(among & np.isnan(measured.percent))
        if not len(lacking):
            continue
        cases = [
            f"{names[calculation.fund[at]]} from {calculation.start[at]} ({measured.why[at]})" for at in lacking[:2]
        ]
        template, more = "no {measure} figure for {cases}", len(lacking) - len(cases)
        if more:
            template += ", and {more:,} more"
        yield Note("figures_lacking", template, measure=name.replace("_", " "), cases=cases, more=more)
