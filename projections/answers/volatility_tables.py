"""VTA35's levels, the options behind it, and its explanation, as tables."""

from datetime import date, datetime, time

import numpy as np
import pandas as pd

from madad.domain.derivatives.rules import VTA35
from madad.domain.derivatives.volatility import MINUTES_A_YEAR, OPTIONS, PREVIOUS, QUOTED, Chain
from madad.domain.errors import InputError, NoAnswerError, counted, listed
from madad.domain.kinds.derivatives import INTEREST
from madad.domain.notes import Note
from madad.domain.numbers import plain, round_half_up
from madad.domain.times import micros, moment
from madad.projections.answers.result import Result, as_dates, as_times
from madad.projections.derivatives.volatility import Day, Volatility, clock


def worked_out(index: Volatility, first: date | None, last: date | None) -> tuple[dict[date, Day | None], list[Note]]:
    """Each trading day, or None for a gap. Raises if no day can be worked out."""
    days: dict[date, Day | None] = {}
    notes, errors = list[Note](), []
    for day in index.days(first, last):
        try:
            days[day] = found = index.on(day)
            notes += index.notes(found)
        except NoAnswerError as error:
            days[day] = None
            errors.append(error)
            notes.append(Note.legacy(f"gap: {error.message}", day))
    if len(errors) == len(days):
        raise errors[0] if errors else NoAnswerError("Those dates hold no trading day.")
    return days, notes


def closing_window(day: Day) -> str:
    times = day.times[day.closing]
    return (
        f"the mean of {counted(len(times), 'value')} from {clock(times[0])} to {clock(times[-1])}"
        if len(times)
        else "no value in the closing minutes"
    )


def closing_note(index: Volatility, day: date) -> str:
    """What the day's close is the mean of, or why there is none."""
    return index.why_gap(day) or closing_window(index.on(day))


def levels(index: Volatility, first: date | None, last: date | None, intraday: bool) -> Result:
    days, notes = worked_out(index, first, last)
    decimals = index.rules(max(days)).level_decimals
    if intraday:
        times, exact = (
            np.concatenate([getattr(day, name) for day in days.values() if day]) for name in ("times", "level")
        )
        has_value = ~np.isnan(exact)
        frame = pd.DataFrame(
            {
                "time": as_times(times[has_value]),
                "level": round_half_up(exact[has_value], decimals),
                "unrounded": exact[has_value],
            }
        )
    else:
        notes += [note for day in days.values() if day for note in index.closing_notes(day)]
        exact = np.array([day.close if day else np.nan for day in days.values()])
        frame = pd.DataFrame({"date": as_dates(days), "level": round_half_up(exact, decimals), "unrounded": exact})
        frame["basis"] = np.where(np.isnan(exact), "gap", "computed")
        frame["note"] = [closing_note(index, when) for when in days]
    return Result(
        frame,
        notes,
        [f"{VTA35}, in percent."],
        decimals={"level": decimals, "unrounded": 8},
        ok=all(days.values()) and not np.isnan(exact).any(),
    )


def _moment(day: Day, at: str | None) -> int:
    """The last calculation at or before a time of day, or the day's last."""
    if at is None:
        return len(day.times) - 1
    try:
        wanted = micros(datetime.combine(day.day, time.fromisoformat(at)))
    except ValueError:
        raise InputError(f'--at "{at}" is not a time of day. Write it as 14:30 or 14:30:15.') from None
    if wanted < day.times[0]:
        raise NoAnswerError(f"The first quotes of {day.day} are at {clock(day.times[0])}.")
    return int(np.searchsorted(day.times, wanted, side="right")) - 1


def options(index: Volatility, on: date, at: str | None = None) -> Result:
    """The four options at one time, with their volatilities and their weights in the index."""
    day = index.on(index.market.calendar.require_open(on))
    row, values, market = _moment(day, at), day.values, index.market
    rows, lines = [], []
    for place, leg in enumerate(values.legs):
        if leg is None:
            lines.append(f"  {OPTIONS[2 * place].split()[0].capitalize()} series: none")
            continue
        old = " (the previous one)" if leg.is_synthetic_old[row] else ""
        lines.append(
            f"  {OPTIONS[2 * place].split()[0].capitalize()} series: "
            f"settles {moment(leg.chain.settlement):%Y-%m-%d %H:%M}, in "
            f"{leg.years[row] * MINUTES_A_YEAR:,.0f} minutes; synthetic index {plain(leg.synthetic[row])}{old}"
        )
        for right in (0, 1):
            option, strike = 2 * place + right, leg.strike[right, row]
            origin, statement = (
                values.origin[option, row],
                index.quotes.statement(on, day.times[row], leg.chain.settlement, strike, right),
            )
            rows.append(
                {
                    "security": _name(leg.chain, right, strike),
                    "weight": round_half_up(100 * values.weight[option, row], 5),
                    "option": OPTIONS[option],
                    "strike": strike,
                    "price": round_half_up(leg.price[right, row], 5),
                    "volatility": round_half_up(100 * values.volatility[option, row], 5),
                    "taken_from": ""
                    if np.isnan(values.index[row])
                    else "its quotes"
                    if origin == QUOTED
                    else "its previous volatility (2.a.2)"
                    if origin == PREVIOUS
                    else f"the {OPTIONS[origin]} (2.a.3)",
                    "source": ""
                    if statement is None
                    else str(market.view.cite(index.quotes.statements, [statement])[0]),
                }
            )
    rates = market.view.current(INTEREST)
    summary = [
        f"{VTA35} on {on} at {clock(day.times[row])}: {plain(day.level[row])}"
        + (", the base index (2.a.3.f)" if np.isnan(values.index[row]) and not np.isnan(day.level[row]) else ""),
        "",
        "  index = sum(weight x volatility), interpolated by strike and then to 30 days    ch. C, App. 1, 1.e and 1.f",
        f"  Last published {index.rules(on).underlying}: {plain(day.last_index[row])}",
        f"  Interest: {rates.table['interest_percent'][day.interest]}%; {market.view.cite(rates, [day.interest])[0]}",
        *lines,
        f"  Close: {plain(day.close)}, {closing_window(day)}    ch. C, 4.c",
    ]
    columns = ["security", "weight", "option", "strike", "price", "volatility", "taken_from", "source"]
    notes = [*index.notes(day), *index.closing_notes(day)]
    return Result(pd.DataFrame(rows, columns=columns), notes, summary, decimals={"weight": 5, "volatility": 5})


def universe(index: Volatility, on: date, include_left_out: bool) -> Result:
    """The options in the day's last value, and if asked every other that is quoted, with the rule that left it out."""
    day, rows = index.on(index.market.calendar.require_open(on)), []
    legs = {leg.chain.settlement: (place, leg) for place, leg in enumerate(day.values.legs) if leg}
    for chain in index.quotes.of(on).chains:
        place, leg = legs.get(chain.settlement, (0, None))
        for right, column in zip(*np.nonzero(~np.isnan(chain.tick).all(axis=1)), strict=True):
            strike = chain.strikes[column]
            if leg is None:
                verdict = "out", "is of neither the near nor the far series", "ch. C, App. 1, 1.a"
            elif strike == leg.strike[right, -1]:
                verdict = "in", f"is the {OPTIONS[2 * place + right]}", "ch. C, App. 1, 1.c"
            else:
                verdict = "out", "is not at the strike next to the synthetic index", "ch. C, App. 1, 1.c"
            if include_left_out or verdict[0] == "in":
                rows.append((_name(chain, right, strike), *verdict))
    frame = pd.DataFrame(rows, columns=["security", "status", "rule", "section"])
    summary = f"{VTA35} on {on} at {clock(day.times[-1])}: {counted(int((frame['status'] == 'in').sum()), 'option')}."
    return Result(frame.sort_values("status", kind="stable", ignore_index=True), list(index.notes(day)), [summary])


def _name(chain: Chain, right: int, strike: float) -> str:
    return f"{moment(chain.settlement):%Y-%m-%d} {('put', 'call')[right]} {plain(strike).replace(',', '')}"


def series_calendar(index: Volatility, first: date, last: date) -> Result:
    """The first day's series, and the days on which either changes. VTA35 has no other updates."""
    days, rows, before = worked_out(index, first, last)[0], [], None
    for day in filter(None, days.values()):
        series = [moment(leg.chain.settlement).date() if leg else None for leg in day.values.legs]
        if series != before:
            rows.append([day.day, index.market.calendar.before(day.day), day.day, *series])
        before = series
    names = ("record_date", "update_date", "effective_date", "near_series", "far_series")
    unknown = [day for day, found in days.items() if found is None]
    return Result(
        pd.DataFrame({name: as_dates(row[at] for row in rows) for at, name in enumerate(names)}),
        [Note.legacy(f"the series are not known for {listed(unknown, 3)}. {index.why_gap(unknown[0])}")]
        if unknown
        else [],
        [f"{VTA35}: the series of the first day with quotes, and each change."],
    )
