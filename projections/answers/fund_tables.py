"""A fund's returns, its lawful periods and its comparison with an index, as tables."""

from datetime import date

import numpy as np
import pandas as pd

from madad.domain.errors import InputError, NoAnswerError
from madad.domain.funds.periods import Period, calendar_year
from madad.domain.kinds.funds import AVERAGES, RETURNS
from madad.domain.messages import Message
from madad.domain.notes import Note
from madad.domain.numbers import Floats, round_half_up
from madad.projections.answers.result import Result, as_dates
from madad.projections.engine import Engine
from madad.projections.funds.book import Book
from madad.projections.funds.calculation import DECIMALS, Calculation
from madad.projections.funds.caveats import deviation_method, fallbacks, old_last_price, stand_ins, strays
from madad.projections.funds.missing import missing_inputs
from madad.projections.funds.no_effect import no_effect_notes
from madad.projections.index.levels import Levels, published_closes


def returns(book: Book, fund: int, start: date, end: date, text: str) -> Result:
    one = Calculation.of_one(book, fund, start, end, text)
    averages = AVERAGES if one.years[0] >= 1 else ()
    measured = {name: one.measure(name) for name in (*RETURNS, *averages, "standard_deviation")}
    rows = {name: (each.percent[0], each.why[0]) for name, each in measured.items()}
    notes = list(fallbacks(one))
    if not one.standard_deviation.why[0]:
        rows["standard_deviation"] = one.standard_deviation.percent[0], deviation_method(one)
        if missing := missing_inputs(one, 0, "standard_deviation"):
            template = "the standard deviation rests on incomplete inputs: {missing}"
            notes.append(Note("incomplete_deviation", template, missing=missing))
    _, values, prices = book.net_asset_values(fund)
    for value in values[prices == one.last[0]]:
        day, price = one.last_priced[0], one.last_price[0]
        decimals = book.prices.statements.decimals("redemption_price")[book.prices.statement[one.last[0]]]
        agrees = abs(value - price) <= 0.5 * 10.0**-decimals + 1e-9
        template = "of nominal value on {date}; {verdict} the redemption price, {price}"
        remark = Message(template, date=day, verdict="agrees with" if agrees else "differs from", price=price)
        rows["nav_per_unit"] = value, str(remark)
        if not agrees:
            template = "the net asset value of a unit is {value}% " + template
            notes.append(Note("nav_differs", template, day=None, security=None, value=value, **remark.fields))
    for name in RETURNS:
        if np.isnan(measured[name].percent[0]):
            notes.append(Note("no_return", "no {measure} return: {why}", measure=name, why=measured[name].why[0]))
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
        needed = [f"{each} ({section})" for section, each in publishing.companions(period)]
        if publishing.is_short(period):
            needed.append(f"a period of at least {months} months (2(b)(2))")
        return "; ".join(needed)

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
        template = "the fund was first offered on {first_offer}, after the annual report's period"
        notes.append(Note("offered_after_report", template, first_offer=publishing.first_offer))
    elif not publishing.first_offer:
        template = "the fund's first offer is not on record, so no period starts before its first price, of {since}"
        notes.append(Note("periods_from_first_price", template, since=since))
    if not lawful and medium != "prospectus":
        if publishing.is_current:
            template = (
                "no lawful period can be listed: since {since}, none of at least {months} months has passed (2(b)(2))"
            )
        else:
            template = "no lawful period can be listed: since {since}, no month has ended"
        latest = max([since, *(each for each in publishing.own_dates if each <= day)])
        notes.append(Note("no_lawful_period", template, since=latest, months=months))
    return Result(frame, notes, [f"Fund {book.names[fund]}, {medium}, {day}, under the {publishing.text} text."])


def comparison(book: Book, engine: Engine, fund: int, index: str | None, start: date, end: date, text: str) -> Result:
    """The fund beside an index, for each calendar year and for the whole period."""
    named = index or book.attribute("tracks", end)[fund]
    if not named:
        template = "Fund {fund} is not recorded as tracking an index. Name one with {@index}."
        raise InputError(Message(template, fund=book.names[fund]))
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
        template = "the fund tracked {earlier} on {start}. The whole period is set beside {index}"
        notes.append(Note("tracked_index_changed", template, earlier=earlier, start=start, index=name))
    rows, calendar = [], book.days(fund).calendar
    traded_years = [each for each in years if calendar.between(*each)]
    for period in dict.fromkeys([*traded_years, Period(start, end)]):
        one = Calculation.of_one(book, fund, *period, text)
        notes += stand_ins(one, 0, "nominal")
        own = level[one.before[0] - whole.before[0] : one.last[0] - whole.before[0] + 1]
        daily_differences = book.daily[one.before[0] + 1 : one.last[0] + 1] - (own[1:] / own[:-1] - 1)
        tracking_error = np.nan
        if len(daily_differences) > 1:
            tracking_error = 100 * daily_differences.std(ddof=1) * np.sqrt(one.days_a_year[0])
        if np.isnan(tracking_error):
            template, why = "no tracking error for {period}: {why}", one.standard_deviation.why[0]
            notes.append(Note("no_tracking_error", template, period=str(period), why=why))
        fund_return, index_return = one.nominal.percent[0], 100 * (own[-1] / own[0] - 1)
        figures = np.array([fund_return, index_return, fund_return - index_return, tracking_error])
        rows.append([*as_dates(period), *round_half_up(figures, DECIMALS)])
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
            # Where the basket is what is lacking, this raises with the better reason.
            engine.returns(name).baskets.get(day)
            raise NoAnswerError(f"{name} has no level for {day}. Import its published closes.")
    origin = anchors[rows[1] or 0]
    first = np.nan if rows[0] is None else chain[rows[0]]
    if origin and origin.day == days[0]:
        first = origin.level
    if np.isnan(first):
        raise NoAnswerError(f"{name} has no level for {days[0]}. Import its published closes, or start later.")
    return np.r_[first, chain[np.array(rows[1:])]], "recomputed", engine.returns(name).notes(days[1], days[-1])
