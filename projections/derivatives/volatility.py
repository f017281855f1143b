"""VTA35 through each trading day, and its close."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from madad.domain.derivatives import volatility as formulas
from madad.domain.derivatives.rules import VTA35, VolatilityRules
from madad.domain.derivatives.volatility import OPTIONS, PREVIOUS, QUOTED, SERIES, Chain, Leg, Values
from madad.domain.errors import InputError, NoAnswerError, counted
from madad.domain.kinds.derivatives import INTEREST, OPTION_QUOTES
from madad.domain.kinds.publications import PUBLISHED_INTRADAY_LEVELS
from madad.domain.messages import Message
from madad.domain.notes import Note
from madad.domain.numbers import Floats, Ints, Mask, round_half_up
from madad.domain.times import Micros, micros, moment, start_of
from madad.ledger import columns
from madad.ledger.statements import Statements
from madad.ledger.view import Citation
from madad.projections.derivatives.quotes import Quotes
from madad.projections.derivatives.steps import cite_close
from madad.projections.index.levels import Anchor, published_closes
from madad.projections.market import Market
from madad.projections.market.dated import pick

_A_MINUTE = 60_000_000
_PLAUSIBLE = (3, 150)
"""In percent. Prices in index points or in agorot give a volatility outside these."""
_MONTHLY_DAYS_APART = (21, 45)
"""The fewest and the most days from one monthly series to the next."""


@dataclass(frozen=True)
class Day:
    """Arrays have one value for each time of calculation. Levels are in percent, and NaN where there is none."""

    day: date
    times: Ints
    last_index: Floats
    """The underlying as last published. NaN where nothing is on record."""
    last_index_at: Ints
    """The statement of that value, or -1 where none is of the day, so that the previous close is the last."""
    interest: int
    """The statement of the rate."""
    values: Values
    base: float
    """What stands while no volatility has been calculated. NaN if there is nothing."""
    level: Floats
    closing: Mask
    """The times whose values make the close."""
    close: float


@dataclass(frozen=True)
class _Underlying:
    ticks: Statements
    order: Ints
    times: Ints
    """Those of `ticks`, in `order`."""
    closes: dict[date, Anchor]


class Volatility:
    def __init__(self, market: Market, quotes: Quotes | None = None) -> None:
        self.market = market
        self.quotes = quotes or Quotes(market.view.current(OPTION_QUOTES))
        self._days: dict[date, Day] = {}

    def rules(self, day: date) -> VolatilityRules:
        return self.market.rulebook.at(VTA35, day, VolatilityRules)

    def days(self, first: date | None, last: date | None) -> list[date]:
        """The trading days asked for, or else those from the first quotes to the last."""
        quoted = self.quotes.days
        if first and last and first > last:
            raise InputError(Message("{@start:{first}} is after {@end:{last}}.", first=first, last=last))
        if not quoted or (first or quoted[0]) > quoted[-1] or (last or quoted[-1]) < quoted[0]:
            held = f": those on record run from {quoted[0]} to {quoted[-1]}" if quoted else ". Import them"
            raise NoAnswerError(f"{VTA35} has no option quotes for those days{self.market.as_seen}{held}.")
        calendar = self.market.calendar
        first, last = calendar.require_covered(first or quoted[0]), calendar.require_covered(last or quoted[-1])
        return list(calendar.between(first, last))

    def on(self, day: date) -> Day:
        """A day builds on the one before, so an unbroken run is worked out from its start."""
        if day not in self._quoted:
            raise NoAnswerError(f"{VTA35} has no option quotes for {day}{self.market.as_seen}.")
        run = [day]
        while run[-1] not in self._days and (eve := self.market.calendar.before(run[-1])) in self._quoted:
            run.append(eve)
        for each in reversed(run):
            try:
                self._days[each] = self._days.get(each) or self._calculate(each)
            except NoAnswerError:
                if each == day:
                    raise
        return self._days[day]

    @cached_property
    def published(self) -> dict[date, Anchor]:
        return published_closes(self.market, VTA35)

    def notes(self, day: Day) -> Iterator[Note]:
        """The fallbacks and the doubts behind the day's values."""
        if crossed := self.quotes.of(day.day).crossed:
            quotes = counted(crossed, "crossed quote")
            yield Note("crossed_quotes", "{quotes} set aside", day=day.day, quotes=quotes, count=crossed)
        yield from self._doubts(day)
        underlying, lacks_underlying = self.rules(day.day).underlying, np.isnan(day.last_index)
        template = "no {index} of the day is on record {share}, so its previous close selects the strikes (1.b.1)"
        yield from _noted(
            day, (day.last_index_at < 0) & ~lacks_underlying, "underlying_previous_close", template, index=underlying
        )
        template = (
            "no {index} of the day, nor its previous close, is on record {share}, "
            "so there is no value at those times (1.b.1)"
        )
        yield from _noted(day, lacks_underlying, "underlying_missing", template, index=underlying)
        yield from _series_fallbacks(day)
        yield from _volatility_fallbacks(day)
        is_at_base = np.isnan(day.values.index) & ~lacks_underlying
        if np.isnan(day.base):
            template = (
                "no volatility could be calculated {share}, and there is no previous close to stand for it (2.a.3.f)"
            )
            yield from _noted(day, is_at_base, "no_volatility", template)
        else:
            template = "no volatility could be calculated {share}, and the base index, {base}, stands (2.a.3.f)"
            yield from _noted(day, is_at_base, "base_index_stands", template, base=float(day.base))

    def closing_notes(self, day: Day) -> Iterator[Note]:
        """The text gives no trading hours, so a file that stops early would otherwise pass for a whole day."""
        rules = self.rules(day.day)
        if np.isnan(day.close):
            template = "{why}, so there is no close (ch. C, 4.c)"
            yield Note("no_close", template, day=day.day, why=self._why_no_close(day))
            return
        if not rules.closing_time:
            template = (
                "no closing_time is on record for {index}, so trading is taken to end with the day's last quotes, "
                "at {time}"
            )
            yield Note("no_closing_time", template, index=VTA35, time=f"{moment(day.times[-1]):%H:%M}")
        count, expected = int(day.closing.sum()), rules.closing_minutes * 60 // rules.step_seconds
        if count != expected:
            yield Note(
                "closing_value_count",
                "the close is the mean of {values}, where one every {seconds} seconds makes {expected} "
                "(ch. C, 4.b and 4.c)",
                day=day.day,
                values=counted(count, "value"),
                count=count,
                seconds=rules.step_seconds,
                expected=expected,
            )

    def cite_last_index(self, day: Day, row: int) -> list[Citation]:
        underlying = self._underlying[self.rules(day.day).underlying]
        if day.last_index_at[row] >= 0:
            return self.market.view.cite(underlying.ticks, [day.last_index_at[row]])
        return cite_close(self.market, underlying.closes.get(self.market.calendar.before(day.day)))

    def why_gap(self, when: date) -> str:
        """Why the day has no close, or nothing if it has one."""
        try:
            day = self.on(when)
        except NoAnswerError as error:
            return str(error.message)
        return self._why_no_close(day) if np.isnan(day.close) else ""

    def _why_no_close(self, day: Day) -> str:
        rules = self.rules(day.day)
        if self._is_going_on(day.day, day.times, rules):
            cause = "trading may still be going on"
        elif not (minutes := self._closing_minutes(day.day, day.times, rules)).any():
            cause = f"there are no quotes in the {rules.closing_minutes} minutes to {rules.closing_time}"
        elif np.isnan(day.last_index[minutes]).all():
            cause = f"no {rules.underlying} is on record by then"
        else:
            cause = "the quotes give no volatility, and there is no previous close to stand for it"
        return f"no value is known for the closing minutes: {cause}"

    def _doubts(self, day: Day) -> Iterator[Note]:
        monthly = [moment(each.settlement).date() for each in self.quotes.of(day.day).chains if not each.is_weekly]
        for earlier, later in pairwise(monthly):
            if (later - earlier).days < _MONTHLY_DAYS_APART[0]:
                template = (
                    "the series of {earlier} and {later} both count as monthly. "
                    'If one is weekly, say so in the column "series"'
                )
                yield Note("monthly_series_too_close", template, day=day.day, earlier=earlier, later=later)
                break
        settlements = [moment(leg.chain.settlement) for leg in day.values.legs if leg]
        if len(settlements) == 2 and (settlements[1] - settlements[0]).days > _MONTHLY_DAYS_APART[1]:
            near, far = (each.date() for each in settlements)
            template = "the near series is of {near} and the far one of {far}: is one between them missing?"
            yield Note("series_too_far_apart", template, day=day.day, near=near, far=far)
        for each in settlements:
            if each.time() == time():
                template = "the series of {series} settles at midnight: give the time at which its price is set (2.c)"
                yield Note("series_settles_at_midnight", template, day=day.day, series=each.date())
        low, high = _PLAUSIBLE
        if ((day.values.index < low) | (day.values.index > high)).any():
            template = "a value is outside {low} to {high}: check that option prices are in shekels"
            yield Note("implausible_volatility", template, day=day.day, low=low, high=high)

    @cached_property
    def _quoted(self) -> set[date]:
        return {day for day in self.quotes.days if self.market.calendar.is_open(day)}

    def _calculate(self, day: date) -> Day:
        rules, quotes, eve = self.rules(day), self.quotes.of(day), self.market.calendar.before(day)
        before, rates = self._days.get(eve), self.market.view.current(INTEREST)
        known = np.flatnonzero(rates.dates <= np.datetime64(day))
        if not len(known):
            raise NoAnswerError(f"{VTA35} on {day} lacks the Bank of Israel's interest rate. Import it.")
        interest = int(known[rates.dates[known].argmax()])
        rate = rates.numbers("interest_percent")[interest] / 100
        last_index, last_index_at = self._last_index(day, quotes.times, rules.underlying)
        previous = {leg.chain.settlement: leg.synthetic[-1] for leg in before.values.legs if leg} if before else {}

        def leg_of(chain: Chain) -> Leg:
            return formulas.leg(chain, quotes.times, last_index, rate, previous.get(chain.settlement, np.nan), rules)

        near, far = (leg_of(chain) if chain else None for chain in formulas.select_series(quotes.chains, day, rules))
        values = formulas.values(near, far, len(quotes.times), rules)
        base = self._base(eve, rules)
        level = np.where(np.isnan(values.index), base, values.index)
        # The fallbacks are for a market without quotes, and not for a ledger without the underlying.
        level[np.isnan(last_index)] = np.nan
        closing = self._closing_minutes(day, quotes.times, rules) & ~np.isnan(level)
        close = float(round_half_up(level[closing], rules.level_decimals).mean()) if closing.any() else np.nan
        return Day(day, quotes.times, last_index, last_index_at, interest, values, base, level, closing, close)

    def _base(self, eve: date, rules: VolatilityRules) -> float:
        """The level of the base date, or else the close of the day before, as published or else as worked out."""
        if rules.base_level and rules.base_date == eve:
            return rules.base_level
        if eve in self.published:
            return self.published[eve].level
        if eve in self._days:
            return round_half_up(self._days[eve].close, rules.level_decimals)
        return np.nan

    def _closing_minutes(self, day: date, times: Ints, rules: VolatilityRules) -> Mask:
        """None of the times, as known while trading may still be going on."""
        end = self._end_of_trading(day, times, rules)
        is_in = (times > end - rules.closing_minutes * _A_MINUTE) & (times <= end)
        return is_in & (not self._is_going_on(day, times, rules))

    def _end_of_trading(self, day: date, times: Ints, rules: VolatilityRules) -> Micros:
        if rules.closing_time:
            return micros(datetime.combine(day, time.fromisoformat(rules.closing_time)))
        return int(times[-1])

    def _is_going_on(self, day: date, times: Ints, rules: VolatilityRules) -> bool:
        view, is_over_at = self.market.view, self._end_of_trading(day, times, rules)
        if not rules.closing_time:
            is_over_at += rules.closing_minutes * _A_MINUTE
        cutoffs = view.known_at, view.earlier.known_at if view.earlier else None
        return any(each is not None and times[-1] <= each < is_over_at for each in cutoffs)

    @cached_property
    def _underlying(self) -> dict[str, _Underlying]:
        found = {}
        for name in {self.rules(day).underlying for day in self.quotes.days}:
            ticks = self.market.view.current(PUBLISHED_INTRADAY_LEVELS).about("index", name)
            times = columns.moments(ticks.table["time"])
            order = np.argsort(times)
            found[name] = _Underlying(ticks, order, times[order], published_closes(self.market, name))
        return found

    def _last_index(self, day: date, times: Ints, name: str) -> tuple[Floats, Ints]:
        """The underlying as last published: that day's latest value and its statement, or the previous close and -1."""
        underlying = self._underlying[name]
        latest = np.searchsorted(underlying.times, times, side="right") - 1
        latest[pick(underlying.times, latest, 0) < start_of(day)] = -1
        at = pick(underlying.order, latest, -1)
        close = underlying.closes.get(self.market.calendar.before(day))
        levels = pick(underlying.ticks.numbers("level"), at, close.level if close else np.nan)
        if np.isnan(levels).all():
            raise NoAnswerError(
                f"{VTA35} on {day} lacks the last published {name}. Import that day's values, or the close before it."
            )
        return levels, at


def _noted(day: Day, times: Mask, code: str, template: str, **fields: Any) -> Iterator[Note]:
    """A note on what holds at some of the day's times, if at any. Its `{share}` says at how many."""
    if count := int(times.sum()):
        share = f"in {count:,} of {counted(len(times), 'value')}"
        yield Note(code, template, day=day.day, share=share, count=count, total=len(times), **fields)


def _series_fallbacks(day: Day) -> Iterator[Note]:
    for series, leg in zip(SERIES, day.values.legs, strict=True):
        if leg is None:
            template = "there is no {series} series, so the other stands for it (2.a.3)"
            yield Note("series_missing", template, day=day.day, series=series)
            continue
        is_outside = np.isnan(leg.strike).any(axis=0) & ~np.isnan(leg.synthetic)
        template = (
            "the {series} synthetic index is outside the strikes on record {share}, so one option stands for both (1.c)"
        )
        yield from _noted(day, is_outside, "synthetic_outside_strikes", template, series=series)
        template = "the {series} synthetic index is the previous one {share} (1.b.3)"
        yield from _noted(day, leg.is_synthetic_old, "previous_synthetic_index", template, series=series)


def _volatility_fallbacks(day: Day) -> Iterator[Note]:
    has_value = ~np.isnan(day.values.index)
    for place, (option, origin) in enumerate(zip(OPTIONS, day.values.origin, strict=True)):
        if day.values.legs[place // 2] is None:
            continue
        for source in np.unique(origin[(origin != QUOTED) & has_value]).tolist():
            times = (origin == source) & has_value
            if source == PREVIOUS:
                template = "the {option}'s volatility is its previous one {share} (2.a.2)"
                yield from _noted(day, times, "previous_volatility", template, option=option)
            else:
                template = "the {option}'s volatility is the {lender}'s {share} (2.a.3)"
                yield from _noted(day, times, "borrowed_volatility", template, option=option, lender=OPTIONS[source])


def clock(at: Micros) -> str:
    return f"{moment(at):%H:%M:%S}"
