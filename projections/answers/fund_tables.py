"""A fund's returns, its lawful periods and its comparison with an index, as tables."""

from datetime import date

import numpy as np
import pandas as pd

from madad.domain.errors import InputError, NoAnswerError
from madad.domain.funds import formulas
from madad.domain.funds.periods import Period, calendar_year
from madad.domain.kinds.funds import AVERAGES, FUND_VALUATIONS, RETURNS
from madad.domain.notes import Note
from madad.domain.numbers import Floats, Ints, plain, round_half_up
from madad.projections.answers.result import Result, as_dates
from madad.projections.engine import Engine
from madad.projections.funds.book import Book
from madad.projections.funds.calculation import DECIMALS, Calculation
from madad.projections.funds.caveats import deviation_method, fallbacks, old_last_price, stand_ins, strays
from madad.projections.funds.missing import missing_inputs
from madad.projections.funds.no_effect import no_effect_notes
from madad.projections.index.levels import Levels, published_closes


def net_asset_values(book: Book, fund: int) -> tuple[Ints, Floats, Ints]:
    """The places of the fund's valuations, the value of a unit in each, and the place of that day's price or -1."""
    valuations = book.series(FUND_VALUATIONS)
    own = np.arange(len(valuations.fund))[valuations.of(fund)]
    values = formulas.net_asset_value(
        *(valuations.numbers(column)[own] for column in ("assets", "liabilities", "units"))
    )
    price = book.prices.last(valuations.fund[own], valuations.dates[own])
    return own, values, np.where(book.prices.day(price) == valuations.dates[own], price, -1)


def returns(book: Book, fund: int, start: date, end: date, text: str) -> Result:
    one = Calculation.of_one(book, fund, start, end, text)
    names = [*RETURNS, *(AVERAGES if one.years[0] >= 1 else ()), "standard_deviation"]
    rows = {name: (one.measure(name).percent[0], one.measure(name).why[0]) for name in names}
    deviation, why = rows["standard_deviation"]
    rows["standard_deviation"] = deviation, why or deviation_method(one)
    notes = list(fallbacks(one))
    if not why and (missing := missing_inputs(one, 0, "standard_deviation")):
        notes.append(Note.legacy(f"the standard deviation rests on incomplete inputs: {missing}"))
    _, values, prices = net_asset_values(book, fund)
    for value in values[prices == one.last[0]]:
        half_unit = (
            0.5 * 10.0 ** -book.prices.statements.decimals("redemption_price")[book.prices.statement[one.last[0]]]
        )
        agrees = abs(value - one.last_price[0]) <= half_unit + 1e-9
        verdict = (
            f"of nominal value on {one.last_priced[0]}; "
            f"{'agrees with' if agrees else 'differs from'} the redemption price, {plain(one.last_price[0])}"
        )
        rows["nav_per_unit"] = value, verdict
        notes += [] if agrees else [Note.legacy(f"the net asset value of a unit is {plain(value)}% {verdict}")]
    notes += [Note.legacy(f"no {name} return: {rows[name][1]}") for name in RETURNS if np.isnan(rows[name][0])]
    percent = round_half_up(np.array([value for value, _ in rows.values()]), DECIMALS)
    frame = pd.DataFrame({"measure": list(rows), "percent": percent, "note": [note for _, note in rows.values()]})
    opening = "the first-offer price" if one.from_offer[0] else f"the price of {one.before_day[0]}"
    summary = (
        f"Fund {book.names[fund]}, {start} to {end}, under the {text} text: "
        f"from {opening} to that of {one.last_priced[0]}."
    )
    return Result(frame, notes, [summary], decimals={"percent": DECIMALS})


def periods(book: Book, fund: int, day: date, medium: str, text: str | None, report_end: date | None) -> Result:
    publishing = book.publishing(fund, day, medium, text, report_end)
    priced = book.prices.dates[book.prices.of(fund)]
    since = publishing.first_offer or (priced[0].item() if len(priced) else day)
    lawful = publishing.lawful(max(since, publishing.calendar.days[1]))
    months = publishing.rules.short_period_months

    def needs(period: Period) -> str:
        short = [f"a period of at least {months} months (2(b)(2))"] * publishing.is_short(period)
        return "; ".join([*(f"{each} ({section})" for section, each in publishing.companions(period)), *short])

    frame = pd.DataFrame(
        {
            "from": as_dates(period.start for period, _ in lawful),
            "to": as_dates(period.end for period, _ in lawful),
            "section": [section for _, section in lawful],
            "annual_average": ["allowed" if len(publishing.whole_years(period)) > 1 else "" for period, _ in lawful],
            "must_come_with": [needs(period) for period, _ in lawful],
        }
    )
    notes = [*old_last_price(publishing, book.names[fund]), *no_effect_notes(book, fund, last=day), *strays(book)]
    if medium == "prospectus" and not lawful:
        notes.append(
            Note.legacy(f"the fund was first offered on {publishing.first_offer}, after the annual report's period")
        )
    elif not publishing.first_offer:
        notes.append(
            Note.legacy(
                f"the fund's first offer is not on record, so no period starts before its first price, of {since}"
            )
        )
    if not lawful and medium != "prospectus":
        why = (
            f"none of at least {months} months has passed (2(b)(2))" if publishing.is_current else "no month has ended"
        )
        latest = max([since, *(each for each in publishing.own_dates if each <= day)])
        notes.append(Note.legacy(f"no lawful period can be listed: since {latest}, {why}"))
    return Result(frame, notes, [f"Fund {book.names[fund]}, {medium}, {day}, under the {publishing.text} text."])


def comparison(book: Book, engine: Engine, fund: int, index: str | None, start: date, end: date, text: str) -> Result:
    """The fund beside an index, for each calendar year and for the whole period."""
    named = index or book.attribute("tracks", end)[fund]
    if not named:
        raise InputError(f"Fund {book.names[fund]} is not recorded as tracking an index. Name one with --index.")
    name, whole = engine.named(named), Calculation.of_one(book, fund, start, end, text)
    if whole.from_offer[0]:
        raise NoAnswerError("An index has no level at the moment of a first offer. Start on the day after it.")
    days = book.prices.dates[whole.before[0] : whole.last[0] + 1].tolist()
    level, source, notes = _index_levels(engine, name, days)
    years = [
        Period(max(start, each.start), min(end, each.end))
        for each in map(calendar_year, range(start.year, end.year + 1))
    ]
    if not index and (earlier := book.attribute("tracks", start)[fund]) not in (None, named):
        notes.append(Note.legacy(f"the fund tracked {earlier} on {start}. The whole period is set beside {name}"))
    rows, calendar = [], book.days(fund).calendar
    for period in dict.fromkeys([*(each for each in years if calendar.between(*each)), Period(start, end)]):
        one = Calculation.of_one(book, fund, *period, text)
        notes += stand_ins(one, 0, "nominal")
        own = level[one.before[0] - whole.before[0] : one.last[0] - whole.before[0] + 1]
        apart = book.daily[one.before[0] + 1 : one.last[0] + 1] - (own[1:] / own[:-1] - 1)
        error = 100 * apart.std(ddof=1) * np.sqrt(one.days_a_year[0]) if len(apart) > 1 else np.nan
        if np.isnan(error):
            notes.append(Note.legacy(f"no tracking error for {period}: {one.standard_deviation.why[0]}"))
        figures = np.array(
            [one.nominal.percent[0], gain := 100 * (own[-1] / own[0] - 1), one.nominal.percent[0] - gain, error]
        )
        rows.append(
            [np.datetime64(period.start, "s"), np.datetime64(period.end, "s"), *round_half_up(figures, DECIMALS)]
        )
    columns = ["fund_return", "index_return", "difference", "tracking_error"]
    summary = [f"Fund {book.names[fund]} against the {source} levels of {name}, on the days that the fund is priced."]
    return Result(
        pd.DataFrame(rows, columns=["from", "to", *columns]),
        [*fallbacks(whole, "nominal"), *notes],
        summary,
        decimals=dict.fromkeys(columns, DECIMALS),
    )


def _index_levels(engine: Engine, name: str, days: list[date]) -> tuple[Floats, str, list[Note]]:
    """Published closes if there is one for every day, and else Madad's own."""
    market = engine.market
    days = [market.calendar.on_or_before(day) for day in days]
    published = published_closes(market, name)
    if all(day in published for day in days):
        return np.array([published[day].level for day in days]), "published", []
    chain, anchors = Levels(engine.returns(name)).chain
    rows = [market.prices.row(day) for day in days]
    for day, row in zip(days[1:], rows[1:], strict=True):
        if row is None or np.isnan(chain[row]):
            engine.returns(name).baskets.get(day)
            raise NoAnswerError(f"{name} has no level for {day}. Import its published closes.")
    origin = anchors[rows[1] or 0]
    first = origin.level if origin and origin.day == days[0] else np.nan if rows[0] is None else chain[rows[0]]
    if np.isnan(first):
        raise NoAnswerError(f"{name} has no level for {days[0]}. Import its published closes, or start later.")
    return np.r_[first, chain[np.array(rows[1:])]], "recomputed", engine.returns(name).notes(days[1], days[-1])
