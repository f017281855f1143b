"""VTA35's levels, the options behind it and its series, as tables."""

from datetime import date

import numpy as np
import pandas as pd

from madad.domain.derivatives.rules import VTA35
from madad.domain.derivatives.volatility import OPTIONS, Chain
from madad.domain.errors import NoAnswerError, counted
from madad.domain.notes import Note
from madad.domain.numbers import plain, round_half_up
from madad.domain.times import moment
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
            notes.append(Note("gap", "gap: {why}", day=day, why=error.message))
    if len(errors) == len(days):
        raise errors[0] if errors else NoAnswerError("Those dates hold no trading day.")
    return days, notes


def closing_window(day: Day) -> str:
    times = day.times[day.closing]
    if not len(times):
        return "no value in the closing minutes"
    return f"the mean of {counted(len(times), 'value')} from {clock(times[0])} to {clock(times[-1])}"


def closing_note(index: Volatility, day: date) -> str:
    """What the day's close is the mean of, or why there is none."""
    return index.why_gap(day) or closing_window(index.on(day))


def levels(index: Volatility, first: date | None, last: date | None, intraday: bool) -> Result:
    days, notes = worked_out(index, first, last)
    decimals = index.rules(max(days)).level_decimals
    if intraday:
        times = np.concatenate([day.times for day in days.values() if day])
        exact = np.concatenate([day.level for day in days.values() if day])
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
                rows.append((option_name(chain, right, strike), *verdict))
    frame = pd.DataFrame(rows, columns=["security", "status", "rule", "section"])
    summary = f"{VTA35} on {on} at {clock(day.times[-1])}: {counted(int((frame['status'] == 'in').sum()), 'option')}."
    return Result(frame.sort_values("status", kind="stable", ignore_index=True), list(index.notes(day)), [summary])


def option_name(chain: Chain, right: int, strike: float) -> str:
    return f"{moment(chain.settlement):%Y-%m-%d} {('put', 'call')[right]} {plain(strike).replace(',', '')}"


def series_calendar(index: Volatility, first: date, last: date) -> Result:
    """The first day's series, and the days on which either changes. VTA35 has no other updates."""
    days, _ = worked_out(index, first, last)
    rows, before = [], None
    for day in filter(None, days.values()):
        series = [moment(leg.chain.settlement).date() if leg else None for leg in day.values.legs]
        if series != before:
            rows.append([day.day, index.market.calendar.before(day.day), day.day, *series])
        before = series
    names = ("record_date", "update_date", "effective_date", "near_series", "far_series")
    frame = pd.DataFrame({name: as_dates(row[at] for row in rows) for at, name in enumerate(names)})
    notes = []
    if unknown := [day for day, found in days.items() if found is None]:
        template = "the series are not known for {days:3}. {why}"
        notes.append(Note("series_not_known", template, days=unknown, why=index.why_gap(unknown[0])))
    return Result(frame, notes, [f"{VTA35}: the series of the first day with quotes, and each change."])
