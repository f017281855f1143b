"""VTA35 through each trading day, and its close."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time
from functools import cached_property
from itertools import pairwise

import numpy as np

from madad.domain.derivatives import volatility as rules_of
from madad.domain.derivatives.rules import VTA35, VolatilityRules
from madad.domain.derivatives.volatility import OPTIONS, PREVIOUS, QUOTED, Values
from madad.domain.errors import InputError, NoAnswerError, counted
from madad.domain.kinds.derivatives import INTEREST, OPTION_QUOTES
from madad.domain.kinds.publications import PUBLISHED_INTRADAY_LEVELS
from madad.domain.notes import Note
from madad.domain.numbers import Floats, Ints, Mask, plain, round_half_up
from madad.domain.times import Micros, micros, moment, start_of
from madad.ledger import columns
from madad.projections.derivatives.quotes import Quotes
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
    day: date
    times: Ints
    last_index: Floats
    is_last_index_old: Mask
    """Where the underlying has not been published that day, so that its previous close is the last."""
    interest: int
    """The statement of the rate."""
    values: Values
    base: float
    """What stands while no volatility has been calculated. NaN if there is nothing."""
    level: Floats
    closing: Mask
    """The times whose values make the close."""
    close: float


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
            raise InputError(f"--from {first} is after --to {last}.")
        if not quoted or (first or quoted[0]) > quoted[-1] or (last or quoted[-1]) < quoted[0]:
            held = f": those on record run from {quoted[0]} to {quoted[-1]}" if quoted else ". Import them"
            raise NoAnswerError(f"{VTA35} has no option quotes for those days{self.market.as_seen}{held}.")
        calendar = self.market.calendar
        return list(
            calendar.between(calendar.require_covered(first or quoted[0]), calendar.require_covered(last or quoted[-1]))
        )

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
        values, count = day.values, len(day.times)

        def share(times: Mask) -> str:
            return f"in {int(times.sum()):,} of {counted(count, 'value')}"

        if crossed := self.quotes.of(day.day).crossed:
            yield Note.legacy(f"{counted(crossed, 'crossed quote')} set aside", day.day)
        yield from self._doubts(day)
        if day.is_last_index_old.any():
            yield Note.legacy(
                f"no {self.rules(day.day).underlying} of the day is on record {share(day.is_last_index_old)}, "
                "so its previous close selects the strikes (1.b.1)",
                day.day,
            )
        has_none, lacks_underlying = np.isnan(values.index), np.isnan(day.last_index)
        if lacks_underlying.any():
            yield Note.legacy(
                f"no {self.rules(day.day).underlying} of the day, nor its previous close, is on record "
                f"{share(lacks_underlying)}, so there is no value at those times (1.b.1)",
                day.day,
            )
        for name, leg in zip(("near", "far"), values.legs, strict=True):
            if leg is None:
                yield Note.legacy(f"there is no {name} series, so the other stands for it (2.a.3)", day.day)
                continue
            if (is_outside := np.isnan(leg.strike).any(axis=0) & ~np.isnan(leg.synthetic)).any():
                yield Note.legacy(
                    f"the {name} synthetic index is outside the strikes on record {share(is_outside)}, "
                    "so one option stands for both (1.c)",
                    day.day,
                )
            if leg.is_synthetic_old.any():
                yield Note.legacy(
                    f"the {name} synthetic index is the previous one {share(leg.is_synthetic_old)} (1.b.3)", day.day
                )
        for name, origin, leg in zip(OPTIONS, values.origin, np.repeat(np.array(values.legs), 2), strict=True):
            for source in np.unique(origin[(origin != QUOTED) & ~has_none]).tolist() if leg else ():
                how = "its previous one" if source == PREVIOUS else f"the {OPTIONS[source]}'s"
                yield Note.legacy(
                    f"the {name}'s volatility is {how} {share((origin == source) & ~has_none)} "
                    f"({'2.a.2' if source == PREVIOUS else '2.a.3'})",
                    day.day,
                )
        if (is_at_base := has_none & ~lacks_underlying).any():
            what = (
                "there is no previous close to stand for it"
                if np.isnan(day.base)
                else f"the base index, {plain(day.base)}, stands"
            )
            yield Note.legacy(f"no volatility could be calculated {share(is_at_base)}, and {what} (2.a.3.f)", day.day)

    def closing_notes(self, day: Day) -> Iterator[Note]:
        """The text gives no trading hours, so a file that stops early would otherwise pass for a whole day."""
        rules = self.rules(day.day)
        if np.isnan(day.close):
            yield Note.legacy(f"{self._why_no_close(day)}, so there is no close (ch. C, 4.c)", day.day)
            return
        if not rules.closing_time:
            yield Note.legacy(
                f"no closing_time is on record for {VTA35}, so trading is taken to end with the day's last quotes, "
                f"at {moment(day.times[-1]):%H:%M}"
            )
        count, published = int(day.closing.sum()), rules.closing_minutes * 60 // rules.step_seconds
        if count != published:
            yield Note.legacy(
                f"the close is the mean of {counted(count, 'value')}, where one every {rules.step_seconds} seconds "
                f"makes {published} (ch. C, 4.b and 4.c)",
                day.day,
            )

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
                yield Note.legacy(
                    f"the series of {earlier} and {later} both count as monthly. If one is weekly, say so in the "
                    'column "series"',
                    day.day,
                )
                break
        settlements = [moment(leg.chain.settlement) for leg in day.values.legs if leg]
        if len(settlements) == 2 and (settlements[1] - settlements[0]).days > _MONTHLY_DAYS_APART[1]:
            near, far = (each.date() for each in settlements)
            yield Note.legacy(
                f"the near series is of {near} and the far one of {far}: is one between them missing?", day.day
            )
        for each in settlements:
            if each.time() == time():
                text = f"the series of {each.date()} settles at midnight: give the time at which its price is set"
                yield Note.legacy(f"{text} (2.c)", day.day)
        if ((day.values.index < _PLAUSIBLE[0]) | (day.values.index > _PLAUSIBLE[1])).any():
            yield Note.legacy(
                f"a value is outside {_PLAUSIBLE[0]} to {_PLAUSIBLE[1]}: check that option prices are in shekels",
                day.day,
            )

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
        last_index, is_old = self._last_index(day, quotes.times, rules.underlying)
        previous = {leg.chain.settlement: leg.synthetic[-1] for leg in before.values.legs if leg} if before else {}
        near, far = (
            rules_of.leg(chain, quotes.times, last_index, rate, previous.get(chain.settlement, np.nan), rules)
            if chain
            else None
            for chain in rules_of.select_series(quotes.chains, day, rules)
        )
        values = rules_of.values(near, far, len(quotes.times), rules)
        base = round_half_up(before.close, rules.level_decimals) if before else np.nan
        base = self.published[eve].level if eve in self.published else base
        base = rules.base_level if rules.base_level and rules.base_date == eve else base
        level = np.where(np.isnan(values.index), base, values.index)
        # The fallbacks are for a market without quotes, and not for a ledger without the underlying.
        level[np.isnan(last_index)] = np.nan
        closing = self._closing_minutes(day, quotes.times, rules) & ~np.isnan(level)
        close = float(round_half_up(level[closing], rules.level_decimals).mean()) if closing.any() else np.nan
        return Day(day, quotes.times, last_index, is_old, interest, values, base, level, closing, close)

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
    def _underlying(self) -> dict[str, tuple[Ints, Floats, dict[date, Anchor]]]:
        found = {}
        for name in {self.rules(day).underlying for day in self.quotes.days}:
            ticks = self.market.view.current(PUBLISHED_INTRADAY_LEVELS).about("index", name)
            order = np.argsort(times := columns.moments(ticks.table["time"]))
            found[name] = times[order], ticks.numbers("level")[order], published_closes(self.market, name)
        return found

    def _last_index(self, day: date, times: Ints, name: str) -> tuple[Floats, Mask]:
        """The underlying as last published: that day's latest value, or else, where marked, the previous close."""
        published, levels, closes = self._underlying[name]
        at = np.searchsorted(published, times, side="right") - 1
        close = closes.get(self.market.calendar.before(day))
        is_of_the_day = pick(published, at, 0) >= start_of(day)
        found = np.where(is_of_the_day, pick(levels, at, np.nan), close.level if close else np.nan)
        if np.isnan(found).all():
            raise NoAnswerError(
                f"{VTA35} on {day} lacks the last published {name}. Import that day's values, or the close before it."
            )
        return found, ~is_of_the_day & ~np.isnan(found)


def clock(at: Micros) -> str:
    return f"{moment(at):%H:%M:%S}"
