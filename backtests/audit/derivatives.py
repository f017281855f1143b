"""Reproducing and restating VTA35 and settlement prices."""

from contextlib import suppress
from datetime import date

import numpy as np
import pandas as pd

from madad.backtests.audit.comparison import Comparison, conclude
from madad.backtests.audit.restate import Figures
from madad.domain.derivatives.rules import VTA35
from madad.domain.errors import InputError, NoAnswerError
from madad.domain.kinds.derivatives import PUBLISHED_SETTLEMENTS
from madad.domain.kinds.publications import PUBLISHED_INTRADAY_LEVELS
from madad.domain.notes import Note
from madad.domain.numbers import Floats, Ints, is_within, plain, round_half_up
from madad.ledger import columns
from madad.ledger.view import Knowledge, View
from madad.projections.answers.result import Result, as_dates
from madad.projections.answers.volatility_tables import closing_note, worked_out
from madad.projections.derivatives.settlement import AS_RECORDED, Settlement
from madad.projections.derivatives.volatility import Day, Volatility, clock
from madad.projections.engine import Engine
from madad.projections.market.dated import pick


def reproduce_volatility(index: Volatility, first: date | None, last: date | None) -> Result:
    days, notes = worked_out(index, first, last)
    comparison = Comparison()
    ticks = index.market.view.current(PUBLISHED_INTRADAY_LEVELS).about("index", VTA35)
    times, levels = columns.moments(ticks.table["time"]), ticks.numbers("level")
    for when, day in days.items():
        half_unit, published = 0.5 * 10.0 ** -index.rules(when).level_decimals, index.published.get(when)
        own = np.flatnonzero(ticks.dates == np.datetime64(when))
        ours = _as_of(day, times[own], index.rules(when).step_seconds) if day else np.full(len(own), np.nan)
        for at, level in zip(own, ours, strict=True):
            note = f"at {clock(times[at])}"
            if np.isnan(level):
                note += ", with no value of that time" if day else f": {index.why_gap(when)}"
            comparison.add(when, "level", levels[at], level, half_unit, note=note)
        if published and day:
            notes += index.closing_notes(day)
        if published or not day:
            stated, close = published.level if published else np.nan, day.close if day else np.nan
            comparison.add(when, "level", stated, close, half_unit, note=closing_note(index, when))
    announced = {*index.published, *np.unique(ticks.dates).tolist()}
    if unchecked := sorted(each for each in announced - days.keys() if (first or each) <= each <= (last or each)):
        template = "the publications of {days:3} are outside the quotes, and are not checked"
        notes.append(Note("publications_outside_quotes", template, days=unchecked))
    return conclude(Result(comparison.frame(), notes), f"{VTA35}, {min(days)} to {max(days)}", VTA35, index.market)


def _as_of(day: Day, times: Ints, step_seconds: int) -> Floats:
    """The value at each time, unless it is a step old: the index has been calculated anew since, from other quotes."""
    at = np.searchsorted(day.times, times, side="right") - 1
    return np.where(times - pick(day.times, at, 0) < step_seconds * 1_000_000, pick(day.level, at, np.nan), np.nan)


def volatility_figures(index: Volatility, was: Knowledge, first: date | None, last: date | None) -> Figures:
    earlier = Volatility(index.market.over(index.market.view.rewound(was)))
    days = earlier.days(first, last)

    def of(view: View) -> Floats:
        each = index if view is index.market.view else Volatility(index.market.over(view))
        closes = np.full(len(days), np.nan)
        for at, day in enumerate(days):
            with suppress(NoAnswerError):
                closes[at] = round_half_up(each.on(day).close, each.rules(day).level_decimals)
        return closes

    def labels(places: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame({"date": as_dates(days)[places], "figure": "level", "security": None})

    notes = _fallbacks(index, days)
    now = set(map(str, notes))
    for note in _fallbacks(earlier, days):
        if str(note) not in now:
            notes.append(note.prefixed("as it was known,"))
    return Figures(labels, of, notes)


def _fallbacks(index: Volatility, days: list[date]) -> list[Note]:
    """The warnings that `levels` gives for these days' closes."""
    notes = list[Note]()
    for when in days:
        try:
            day = index.on(when)
        except NoAnswerError as error:
            notes.append(Note("gap", "gap: {why}", day=when, why=error.message))
        else:
            notes += [*index.notes(day), *index.closing_notes(day)]
    return notes


def reproduce_settlements(engine: Engine, contract: str | None, first: date | None, last: date | None) -> Result:
    """Of one contract, or of all."""
    published, comparison, notes = engine.market.view.current(PUBLISHED_SETTLEMENTS), Comparison(), list[Note]()
    half_units = 0.5 * 10.0 ** -np.maximum(published.decimals("settlement_price"), 2).astype(np.float64)
    stand_ins = []
    for row, half_unit in zip(published.records(), half_units, strict=True):
        day, stated, tolerance = row["date"], row["settlement_price"], half_unit
        if contract not in (None, row["contract"]) or not (first or day) <= day <= (last or day):
            continue
        name = " ".join(str(each) for each in (row["contract"], row["underlying"], row["expiry"]) if each)
        try:
            one = Settlement(engine, row["contract"], day, row["expiry"], row["underlying"])
            price, unit, remark = one.settle()
        except (InputError, NoAnswerError) as error:
            comparison.add(day, "settlement", stated, np.nan, tolerance, [name], str(error.message))
            continue
        notes += one.notes
        if one.bounds and one.bounds[0] <= stated <= one.bounds[1]:
            tolerance += abs(stated - price)
            if tolerance > half_unit:
                remark += "; within the rounding of the previous close"
        if one.missing and not np.isnan(price - stated) and not is_within(price - stated, tolerance):
            price, remark = np.nan, f"{one.missing}. What is on record would give {plain(price)}"
        elif one.missing:
            stand_ins.append(str(day))
            remark += f"; {one.missing}"
        if unit == AS_RECORDED:
            template = "the daily price of the {contract} is an input, so it is only compared with the one on record"
            notes.append(Note("daily_price_is_input", template, day=day, contract=row["contract"]))
        comparison.add(day, "settlement", stated, price, tolerance, [name], remark)
    result = Result(comparison.frame(), notes, facts={"stand_ins": stand_ins})
    return conclude(result, contract or "Settlement prices", contract or "a settlement price", engine.market)
