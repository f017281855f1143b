"""Reproducing, explaining and restating a fund's returns, and checking the CPI's published changes."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from madad.backtests.audit.comparison import Comparison, conclude
from madad.backtests.audit.restate import Figures
from madad.domain.errors import NoAnswerError, counted
from madad.domain.funds.periods import Period, calendar_year
from madad.domain.kinds.funds import (
    AVERAGES,
    FUND_VALUATIONS,
    MEASURES,
    PUBLISHED_CPI_CHANGES,
    PUBLISHED_RETURNS,
    RETURNS,
)
from madad.domain.notes import Note
from madad.domain.numbers import Days, Floats, Ints, Mask, Texts, plain, round_half_up
from madad.ledger.statements import Statements
from madad.ledger.view import Knowledge, View
from madad.projections.answers.fund_tables import net_asset_values
from madad.projections.answers.result import Result
from madad.projections.funds.book import Book, Series
from madad.projections.funds.calculation import DECIMALS, Calculation, Measured
from madad.projections.funds.caveats import caveats, fallbacks, strays
from madad.projections.funds.missing import missing_inputs
from madad.projections.funds.no_effect import no_effect_notes

_FLOAT_NOISE = 1e-9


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


def reproduce_fund(book: Book, fund: int, first: date | None, last: date | None, text: str | None) -> Result:
    name, comparison = book.names[fund], Comparison()
    published = book.market.view.current(PUBLISHED_RETURNS).about("fund", name)
    start, end, measures = published.days("from"), published.dates, published.texts("measure")
    calculation = _calculated(book, fund, start, end, [each or text for each in published.texts("text")])
    ours = _measured(calculation, measures)
    # The first price on record gives the second day its base. Its own day's return is no figure to check.
    opens = (
        (start == end)
        & np.isin(end, book.prices.dates[book.prices.of(fund)][:1])
        & np.isnan(ours.percent)
        & (first is None)
    )
    half_unit = 0.5 * 10.0 ** -published.decimals("percent").astype(np.float64)
    notes = [
        Note.legacy(f"the return published for {day} is not checked: no earlier price is on record")
        for day in np.unique(end[opens & _within(end, first, last)])
    ]
    qualified, stand_ins = [], []
    for at in np.flatnonzero(_within(end, first, last) & ~opens).tolist():
        remarks = [] if ours.why[at] else [str(each) for each in caveats(calculation, at, measures[at])]
        qualified += remarks[:1]
        # Every stand-in leaves a caveat, but for a price missing among a deviation's daily returns.
        may_lack_inputs = bool(remarks) or (measures[at] == "standard_deviation" and not ours.why[at])
        stated, percent, remark = published.numbers("percent")[at], ours.percent[at], ours.why[at] or "; ".join(remarks)
        if abs(percent - stated) > half_unit[at] + _FLOAT_NOISE:
            percent, remark = _second_look(calculation, at, measures[at], stated, half_unit[at]) or (percent, remark)
        elif may_lack_inputs and (missing := missing_inputs(calculation, at, measures[at])):
            stand_ins.append(str(end[at]))
            remark = remark or missing
        note = f"{measures[at]} from {start[at]}" + (f": {remark}" if remark else "")
        comparison.add(end[at].item(), "return", stated, percent, half_unit[at], [name], note)
    price_unit = 0.5 * 10.0 ** -book.prices.statements.decimals("redemption_price").astype(np.float64)
    for place, value, price in zip(*net_asset_values(book, fund), strict=True):
        day = book.series(FUND_VALUATIONS).dates[place]
        if not _within(day, first, last):
            continue
        if price < 0:
            why = "no redemption price is on record to set beside this net asset value"
            comparison.add(day.item(), "nav", round_half_up(value, DECIMALS), np.nan, np.nan, [name], why)
        else:
            comparison.add(
                day.item(),
                "nav",
                book.price[price],
                value,
                price_unit[book.prices.statement[price]],
                [name],
                "the redemption price against the net asset value",
            )
    if qualified:
        notes.append(
            Note.legacy(
                f"the note column has a caveat for {counted(len(qualified), 'return')}, such as: {qualified[0]}"
            )
        )
    notes += no_effect_notes(book, fund, first or date.min, last or date.max)
    result = Result(comparison.frame(), [*notes, *strays(book)], facts={"stand_ins": stand_ins})
    return conclude(result, f"Fund {name}", f"fund {name}", book.market)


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
            if abs(percent - stated) <= half_unit + _FLOAT_NOISE:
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
        stated, half_unit = (
            published.numbers(f"{figure}_percent"),
            0.5 * 10.0 ** -published.decimals(f"{figure}_percent").astype(np.float64),
        )
        has_inputs = (months - back >= opening) | (first is not None)
        is_asked = _within(published.dates, first, last) & ~np.isnan(stated)
        for at in np.flatnonzero(is_asked & has_inputs):
            change = 100 * (now[at] / then[at] - 1)
            why = _why_no_change(book, np.array([months[at], months[at] - back])) if np.isnan(change) else ""
            comparison.add(published.dates[at].item(), f"{figure} change", stated[at], change, half_unit[at], note=why)
        if early := int((is_asked & ~has_inputs).sum()):
            notes.append(Note.legacy(f"not checked, for want of an earlier CPI: {counted(early, f'{figure} change')}"))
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


def explain_fund(book: Book, fund: int, period: Period, text: str) -> Result:
    one = Calculation.of_one(book, fund, *period, text)
    frame = pd.DataFrame(_steps(one), columns=["step", "item", "value", "section", "source"])
    summary = [
        f"Fund {book.names[fund]}, {period}, under the {text} text",
        "",
        "  A = (RC / RL x product(1 + D) x product(1 + S / 100) - 1) x 100    regulation 4",
        "  B = ((A / 100 + 1) / (P2 / P1 x (P1 / P0) ^ ((n - d + 1) / n)) - 1) x 100    regulation 5(a1)",
        "  L = ((A / 100 + 1) x Y0 / Y1 - 1) x 100    regulation 5(b)",
    ]
    return Result(frame, list(fallbacks(one)), summary)


def _steps(one: Calculation) -> Iterator[tuple[str, str, str, str, str]]:
    book, rates = one.book, one.book.market.rates.statements

    def cite(statements: Statements, at: int) -> str:
        return str(book.market.view.cite(statements, [at])[0])

    def place(series: Series, at: int) -> str:
        return cite(series.statements, series.statement[at])

    def rate(step: str, symbol: str, at: int, section: str) -> Iterator[tuple[str, str, str, str, str]]:
        if at >= 0:
            yield (
                step,
                f"{symbol}: {rates.table['currency'][int(at)]} on {rates.dates[at]}",
                plain(rates.numbers("rate")[at], 8),
                section,
                cite(rates, at),
            )

    def outcome(name: str, symbol: str, section: str) -> tuple[str, str, str, str, str]:
        measured = one.measure(name)
        return (
            name.partition("_")[0],
            measured.why[0] or symbol,
            "" if measured.why[0] else plain(measured.percent[0]),
            section,
            "",
        )

    if one.from_offer[0]:
        yield "nominal", "RL: the first-offer price", plain(one.price_before[0]), "4(a)", ""
    else:
        yield (
            "nominal",
            f"RL: the price of {one.before_day[0]}",
            plain(one.price_before[0]),
            "4(a)",
            place(book.prices, one.before[0]),
        )
    yield from rate("nominal", "its rate", one.rate_before_at[0], "4(a1)")
    yield (
        "nominal",
        f"RC: the price of {one.last_priced[0]}",
        plain(one.last_price[0]),
        "4(a)",
        place(book.prices, one.last[0]),
    )
    yield from rate("nominal", "its rate", one.last_rate_at[0], "4(a1)")
    payments, bonuses = one.payments, one.bonuses
    for at, factor, price in zip(payments.place, payments.factor, payments.price, strict=True):
        item = (
            f"1 + D: {plain(payments.events.numbers('payment_percent')[at])} with record date "
            f"{payments.events.dates[at]}, over {plain(book.unit_price(price).item())} on {book.prices.dates[price]}"
        )
        if not np.isnan(book.stated_unit_price[price]):
            item += ", the unit price"
        yield "nominal", item, plain(factor, 8), "4(b)", f"{place(payments.events, at)}; {place(book.prices, price)}"
    for at, factor in zip(bonuses.place, bonuses.factor, strict=True):
        yield (
            "nominal",
            f"1 + S / 100: record date {bonuses.events.dates[at]}",
            plain(factor, 8),
            "4(c)",
            place(bonuses.events, at),
        )
    yield outcome("nominal", "A", "4")
    readings = book.cpi.statements
    for symbol, months, at, linked in zip(
        ("P0", "P1", "P2"), one.cpi_months, one.cpi_at, book.cpi.on_one_base(*one.cpi_at), strict=True
    ):
        if at[0] >= 0:
            item = (
                f"{symbol}: the CPI for {months[0]}, {readings.table['cpi'][int(at[0])]} on the base "
                f"{readings.table['base'][int(at[0])]}; linked"
            )
            yield "real", item, plain(linked[0]), "5(a1)", cite(readings, at[0])
    yield "real", "d: the day of the month on which the period starts", str(one.start[0].item().day), "5(a1)", ""
    yield outcome("real", "B", "5(a1)")
    for symbol, at in zip(("Y0", "Y1"), one.dollar_at, strict=True):
        yield from rate("dollar", symbol, at[0], "5(b)")
    yield outcome("dollar", "L", "5(b)")
    for name, section in zip(AVERAGES, ("4(d)", "5(a2)", "5(c)"), strict=True) if one.years[0] > 1 else ():
        yield outcome(name, f"annual average over {plain(one.years[0])} years", section)


def fund_figures(book: Book, name: str, was: Knowledge, first: date | None, last: date | None) -> Figures:
    """Each day's return, each calendar year's, and every published one, as far as they could be worked out then."""
    earlier = Book(book.market.over(book.market.view.rewound(was)))
    days = earlier.prices.dates[earlier.prices.of(earlier.fund(name))].tolist()
    published = book.market.view.current(PUBLISHED_RETURNS).about("fund", name).records()
    wanted: set[tuple[date, date, str, str | None]] = {(day, day, "nominal", None) for day in days}
    wanted |= {(*calendar_year(year), measure, None) for year in {day.year for day in days} for measure in RETURNS}
    # A return published under the text that is not in force is restated under its own.
    wanted |= {
        (row["from"], row["to"], row["measure"], None if row["text"] == book.text(row["to"], None) else row["text"])
        for row in published
    }
    ordered = sorted(
        (each for each in wanted if (first or each[1]) <= each[1] <= (last or each[1])),
        key=lambda each: (each[1], each[0], MEASURES.index(each[2]), each[3] or ""),
    )
    start, end = (np.array([each[at] for each in ordered], dtype="datetime64[D]") for at in (0, 1))
    measures = np.array([each[2] for each in ordered], dtype=np.object_)

    def percent(of: Book) -> Floats:
        if name not in of.numbers:
            return np.full(len(start), np.nan)
        calculation = _calculated(of, of.numbers[name], start, end, [each[3] for each in ordered])
        return round_half_up(_measured(calculation, measures).percent, DECIMALS)

    existed = ~np.isnan(percent(earlier))

    def of(view: View) -> Floats:
        return np.where(existed, percent(book if view is book.market.view else Book(book.market.over(view))), np.nan)

    def labels(places: Ints) -> pd.DataFrame:
        columns = {"date": end[places].astype("datetime64[s]"), "figure": "return", "security": name}
        texts = [book.text(ordered[at][1], ordered[at][3]) for at in places]
        period = {"from": start[places].astype("datetime64[s]"), "measure": measures[places], "text": texts}
        return pd.DataFrame({**columns, **period})

    # There is a return for every day, so of those only the ones that changed are worth a note.
    is_noted = existed & ((start != end) | (percent(earlier) != percent(book)))

    def notes(of: Book) -> list[str]:
        if name not in of.numbers:
            return []
        calculation = _calculated(of, of.numbers[name], start, end, [each[3] for each in ordered])
        whys, found = _measured(calculation, measures).why, []
        for at in np.flatnonzero(is_noted).tolist():
            if whys[at]:
                found.append(
                    f"there is no {measures[at].replace('_', ' ')} figure for {start[at]} to {end[at]}: {whys[at]}"
                )
            else:
                found += map(str, caveats(calculation, at, measures[at]))
        return list(dict.fromkeys([*found, *map(str, strays(of))]))

    now = notes(book)
    texts = now + [f"as it was known, {each}" for each in notes(earlier) if each not in now]
    return Figures(labels, of, [Note.legacy(each) for each in texts])
