"""Reproducing and restating a fund's returns, and checking the CPI's published changes."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from madad.backtests.audit.comparison import Comparison, conclude
from madad.backtests.audit.restate import Figures
from madad.domain.errors import NoAnswerError, counted
from madad.domain.funds.periods import Period, calendar_year
from madad.domain.kinds.funds import (
    MEASURES,
    PUBLISHED_CPI_CHANGES,
    PUBLISHED_RETURNS,
    RETURNS,
)
from madad.domain.notes import Note
from madad.domain.numbers import Days, Floats, Ints, Mask, Texts, is_within, plain, round_half_up
from madad.ledger.statements import Statements
from madad.ledger.view import Knowledge, View
from madad.projections.answers.result import Result
from madad.projections.funds.book import Book
from madad.projections.funds.calculation import DECIMALS, Calculation, Measured
from madad.projections.funds.caveats import caveats, strays, undated
from madad.projections.funds.missing import missing_inputs
from madad.projections.funds.no_effect import no_effect_notes


def _measured(calculation: Calculation, measures: Texts) -> Measured:
    percent, why = np.full(len(measures), np.nan), np.full(len(measures), "", dtype=np.object_)
    for name in set(measures):
        own, measured = measures == name, calculation.measure(name)
        percent[own], why[own] = measured.percent[own], measured.why[own]
    return Measured(percent, why)


def _calculated(book: Book, fund: int, start: Days, end: Days, texts: list[str | None]) -> Calculation:
    """A period with no text of its own takes the one in force at its end."""
    is_1999 = [book.text(day, text) == "1999" for day, text in zip(end.tolist(), texts, strict=True)]
    return Calculation(book, np.full(len(start), fund), start, end, np.array(is_1999, dtype=np.bool_))


def _within(days: Days, first: date | None, last: date | None) -> Mask:
    return (days >= np.datetime64(first or date.min)) & (days <= np.datetime64(last or date.max))


def _half_units(statements: Statements, column: str) -> Floats:
    """Half of the last digit that each was written to."""
    return 0.5 * 10.0 ** -statements.decimals(column).astype(np.float64)


def reproduce_fund(book: Book, fund: int, first: date | None, last: date | None, text: str | None) -> Result:
    name, comparison = book.names[fund], Comparison()
    published = book.market.view.current(PUBLISHED_RETURNS).about("fund", name)
    start, end, measures = published.days("from"), published.dates, published.texts("measure")
    calculation = _calculated(book, fund, start, end, [each or text for each in published.texts("text")])
    ours = _measured(calculation, measures)
    # The first price on record gives the second day its base. Its own day's return is no figure to check.
    is_of_first_price = (start == end) & np.isin(end, book.prices.dates[book.prices.of(fund)][:1])
    opens = is_of_first_price & np.isnan(ours.percent) & (first is None)
    half_unit = _half_units(published, "percent")
    is_asked = _within(end, first, last)
    template = "the return published for {date} is not checked: no earlier price is on record"
    notes = [Note("first_return_not_checked", template, date=day) for day in np.unique(end[opens & is_asked])]
    qualified, stand_ins = [], []
    for at in np.flatnonzero(is_asked & ~opens).tolist():
        remarks = [] if ours.why[at] else [str(each) for each in caveats(calculation, at, measures[at])]
        qualified += remarks[:1]
        # Every stand-in leaves a caveat, but for a price missing among a deviation's daily returns.
        may_lack_inputs = bool(remarks) or (measures[at] == "standard_deviation" and not ours.why[at])
        stated, percent = published.numbers("percent")[at], ours.percent[at]
        remark = ours.why[at] or "; ".join(remarks)
        if not np.isnan(percent - stated) and not is_within(percent - stated, half_unit[at]):
            percent, remark = _second_look(calculation, at, measures[at], stated, half_unit[at]) or (percent, remark)
        elif may_lack_inputs and (missing := missing_inputs(calculation, at, measures[at])):
            stand_ins.append(str(end[at]))
            remark = remark or missing
        note = f"{measures[at]} from {start[at]}" + (f": {remark}" if remark else "")
        comparison.add(end[at].item(), "return", stated, percent, half_unit[at], [name], note)
    _compare_net_asset_values(book, fund, first, last, comparison)
    if qualified:
        template, count = "the note column has a caveat for {returns}, such as: {example}", len(qualified)
        notes.append(
            Note("returns_with_caveats", template, returns=counted(count, "return"), count=count, example=qualified[0])
        )
    notes += no_effect_notes(book, fund, first or date.min, last or date.max)
    result = Result(comparison.frame(), [*notes, *strays(book)], facts={"stand_ins": stand_ins})
    return conclude(result, f"Fund {name}", f"fund {name}", book.market)


def _compare_net_asset_values(book: Book, fund: int, first: date | None, last: date | None, into: Comparison) -> None:
    name, half_unit = book.names[fund], _half_units(book.prices.statements, "redemption_price")
    for day, value, price in zip(*book.net_asset_values(fund), strict=True):
        if not _within(day, first, last):
            continue
        if price < 0:
            remark = "no redemption price is on record to set beside this net asset value"
            into.add(day.item(), "nav", round_half_up(value, DECIMALS), np.nan, np.nan, [name], remark)
        else:
            remark = "the redemption price against the net asset value"
            into.add(
                day.item(), "nav", book.price[price], value, half_unit[book.prices.statement[price]], [name], remark
            )


def _second_look(
    calculation: Calculation, at: int, measure: str, stated: float, half_unit: float
) -> tuple[float, str] | None:
    """For a published figure that differs: another result with its reason (NaN for a gap), or None for a break."""
    book, fund, text = calculation.book, int(calculation.fund[at]), "1999" if calculation.is_1999[at] else "current"
    if measure.startswith("real"):
        # The first day counts in a real return, and one period can be written from more than one day.
        starts = book.publishing(fund, calculation.end[at].item(), "print", text).starts(calculation.start[at].item())
        ends = np.full(len(starts), calculation.end[at])
        others = _calculated(book, fund, np.array(starts, "datetime64[D]"), ends, [text] * len(starts))
        for start, percent in zip(starts, others.measure(measure).percent, strict=True):
            if is_within(percent - stated, half_unit):
                return percent, f"read as from {start}, which has the same first trading day"
    if missing := missing_inputs(calculation, at, measure):
        return np.nan, f"{missing}. What is on record would give {plain(calculation.measure(measure).percent[at])}"
    return None


def _why_no_change(book: Book, months: Days) -> str:
    for month, found in zip(months, book.cpi.find(months), strict=True):
        if found < 0:
            return f"the CPI for {month} is not on record"
    return "no link joins the CPI's bases"


def reproduce_cpi(book: Book, first: date | None, last: date | None) -> Result:
    published, comparison = book.market.view.current(PUBLISHED_CPI_CHANGES), Comparison()
    months = published.dates.astype("datetime64[M]")
    opening = np.datetime64(min(book.cpi.statements.dates.tolist(), default=date.max), "M")
    notes = []
    for figure, back in (("monthly", 1), ("annual", 12)):
        then, now = book.cpi.on_one_base(book.cpi.find(months - back), book.cpi.find(months))
        stated, half_unit = published.numbers(f"{figure}_percent"), _half_units(published, f"{figure}_percent")
        has_inputs = (months - back >= opening) | (first is not None)
        is_asked = _within(published.dates, first, last) & ~np.isnan(stated)
        for at in np.flatnonzero(is_asked & has_inputs):
            change = 100 * (now[at] / then[at] - 1)
            why = _why_no_change(book, np.array([months[at], months[at] - back])) if np.isnan(change) else ""
            comparison.add(published.dates[at].item(), f"{figure} change", stated[at], change, half_unit[at], note=why)
        if early := int((is_asked & ~has_inputs).sum()):
            template, changes = "not checked, for want of an earlier CPI: {changes}", counted(early, f"{figure} change")
            notes.append(Note("cpi_changes_not_checked", template, changes=changes, count=early))
    return conclude(Result(comparison.frame(), notes), "CPI", "the CPI's changes", book.market)


def usual_periods(book: Book, fund: int, day: date, text: str) -> list[Period]:
    """What "the return on a day" means: the year so far, or since the first offer, and the day itself."""
    offer = book.first_offer[fund].item()
    candidates = dict.fromkeys([Period(max(date(day.year, 1, 1), min(offer or date.min, day)), day), Period(day, day)])
    found, errors = [], []
    for period in candidates:
        try:
            Calculation.of_one(book, fund, *period, text)
            found.append(period)
        except NoAnswerError as error:
            errors.append(error)
    if not found:
        raise errors[-1]
    return found


class _Return(NamedTuple):
    start: date
    end: date
    measure: str
    text: str | None = None
    """None for the text in force at its end."""


def _returns_to_restate(book: Book, earlier: Book, name: str, first: date | None, last: date | None) -> list[_Return]:
    days = earlier.prices.dates[earlier.prices.of(earlier.fund(name))].tolist()
    wanted = {_Return(day, day, "nominal") for day in days}
    wanted |= {_Return(*calendar_year(year), measure) for year in {day.year for day in days} for measure in RETURNS}
    for row in book.market.view.current(PUBLISHED_RETURNS).about("fund", name).records():
        # A return published under the text that is not in force is restated under its own.
        text = None if row["text"] == book.text(row["to"], None) else row["text"]
        wanted.add(_Return(row["from"], row["to"], row["measure"], text))
    asked = [each for each in wanted if (first or date.min) <= each.end <= (last or date.max)]
    return sorted(asked, key=lambda each: (each.end, each.start, MEASURES.index(each.measure), each.text or ""))


def fund_figures(book: Book, name: str, was: Knowledge, first: date | None, last: date | None) -> Figures:
    """Each day's return, each calendar year's, and every published one, as far as they could be worked out then."""
    earlier = Book(book.market.over(book.market.view.rewound(was)))
    returns = _returns_to_restate(book, earlier, name, first, last)
    start = np.array([each.start for each in returns], dtype="datetime64[D]")
    end = np.array([each.end for each in returns], dtype="datetime64[D]")
    measures = np.array([each.measure for each in returns], dtype=np.object_)

    def calculated(of: Book) -> Calculation | None:
        if name not in of.numbers:
            return None
        return _calculated(of, of.numbers[name], start, end, [each.text for each in returns])

    def percent(calculation: Calculation | None) -> Floats:
        if calculation is None:
            return np.full(len(start), np.nan)
        return round_half_up(_measured(calculation, measures).percent, DECIMALS)

    then, now = calculated(earlier), calculated(book)
    existed = ~np.isnan(percent(then))
    # There is a return for every day, so of those only the ones that changed are worth a note.
    is_noted = existed & ((start != end) | (percent(then) != percent(now)))

    def of(view: View) -> Floats:
        calculation = now if view is book.market.view else calculated(Book(book.market.over(view)))
        return np.where(existed, percent(calculation), np.nan)

    def labels(places: Ints) -> pd.DataFrame:
        columns = {"date": end[places].astype("datetime64[s]"), "figure": "return", "security": name}
        texts = [book.text(returns[at].end, returns[at].text) for at in places]
        period = {"from": start[places].astype("datetime64[s]"), "measure": measures[places], "text": texts}
        return pd.DataFrame({**columns, **period})

    notes = dict.fromkeys(_notes_on(now, measures, is_noted))
    past = dict.fromkeys(_notes_on(then, measures, is_noted))
    return Figures(labels, of, [*notes, *(each.prefixed("as it was known,") for each in past if each not in notes)])


def _notes_on(calculation: Calculation | None, measures: Texts, is_noted: Mask) -> Iterator[Note]:
    if calculation is None:
        return
    whys = _measured(calculation, measures).why
    for at in np.flatnonzero(is_noted).tolist():
        if whys[at]:
            template = "there is no {measure} figure for {start} to {end}: {why}"
            measure, start, end = measures[at].replace("_", " "), calculation.start[at], calculation.end[at]
            yield Note("no_figure", template, measure=measure, start=start, end=end, why=whys[at])
        else:
            yield from map(undated, caveats(calculation, at, measures[at]))
    yield from strays(calculation.book)
