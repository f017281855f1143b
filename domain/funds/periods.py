"""The periods for which a return may be published, and those that each drags in (regulations 2 and 3)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

from madad.domain.calendar import TradingCalendar
from madad.domain.funds.rules import FundRules
from madad.domain.times import ONE_DAY, add_months

MEDIA = ("print", "internet", "prospectus")


class Period(NamedTuple):
    start: date
    end: date

    def __str__(self) -> str:
        return f"{self.start} to {self.end}"


class Violation(NamedTuple):
    section: str
    finding: str


class Change(NamedTuple):
    """A material change in investment policy."""

    made: date
    """The day on which it counts as made (2(d))."""
    effective: date
    reported: date | None = None
    """When the report was filed that brought `made` forward."""


def calendar_year(year: int) -> Period:
    return Period(date(year, 1, 1), date(year, 12, 31))


def change_date(effective: date, substitution: float, reports: Sequence[tuple[date, date]], rules: FundRules) -> Change:
    """The change, with the day it counts as made. `reports` give when each was filed and the work completed (2(d))."""
    if substitution < rules.substitution_percent:
        return Change(effective, effective)
    deemed = effective + timedelta(rules.adjustment_days)
    for filed, completed in sorted(reports):
        if effective <= filed < deemed:
            return Change(max(completed, effective), effective, filed)
    return Change(deemed, effective)


@dataclass(frozen=True)
class Publishing:
    """One fund's returns, to be published on one day in one medium."""

    day: date
    medium: str
    text: str
    rules: FundRules
    calendar: TradingCalendar
    """The fund's own trading days."""
    first_offer: date | None = None
    changes: tuple[Change, ...] = ()
    last_priced: tuple[date, ...] = ()
    """The last day with prices. If that is the day itself, also the one before: the prices come in the evening."""
    report_end: date | None = None

    @property
    def is_current(self) -> bool:
        return self.text == "current"

    @property
    def is_online(self) -> bool:
        return self.is_current and self.medium == "internet"

    @cached_property
    def month(self) -> date:
        return self.day.replace(day=1)

    @cached_property
    def month_end(self) -> date:
        """Of the month before."""
        return self.month - ONE_DAY

    @cached_property
    def year_to_date(self) -> Period | None:
        return Period(date(self.day.year, 1, 1), self.month_end) if self.day.month > 1 else None

    @cached_property
    def own_dates(self) -> set[date]:
        """The days on which a period may start for this fund alone (2(a)(1))."""
        return {*filter(None, [self.first_offer]), *(each.made for each in self.changes if self.is_current)}

    def publication_year(self, back: int) -> Period:
        """1 is the twelve months that ended last month."""
        return Period(add_months(self.month, -12 * back), add_months(self.month, 12 - 12 * back) - ONE_DAY)

    def span(self, period: Period) -> Period:
        """The first and last trading day. Two periods with the same span are one period."""
        return Period(self.calendar.on_or_after(period.start), self.calendar.on_or_before(period.end))

    def starts(self, start: date) -> list[date]:
        """The days that a period may be said to start on: a month's first, and the fund's own dates, if they lead to
        the same first trading day. The one that the rules go by comes first."""
        first = self.calendar.on_or_after(start)
        month, eve = first.replace(day=1), self.calendar.before(first)
        own = sorted(each for each in self.own_dates if eve < each <= first)
        if month <= eve:
            return list(dict.fromkeys([*own, first]))
        if not own:
            return [month]
        if self.start_rule(month):
            return list(dict.fromkeys([month, *own, first]))
        return list(dict.fromkeys([*own, month, first]))

    def named(self, period: Period) -> Period:
        """One way to write all the periods that share a span, such as 1 January for the year's first trading day."""
        last = self.calendar.on_or_before(period.end)
        month_end = add_months(last.replace(day=1), 1) - ONE_DAY
        ends_a_month = self.calendar.on_or_before(month_end) == last
        return Period(self.starts(period.start)[0], month_end if ends_a_month else last)

    def start_rule(self, start: date) -> str | None:
        """The paragraph that allows a period to start on this day (2(a)(1))."""
        is_own_date = start in self.own_dates
        is_first, is_last_month = start.day == 1, start == add_months(self.month, -1)
        if start.year == self.day.year:
            starts_a_quarter = is_first and start.month % 3 == 1
            return "2(a)(1)(a)" if is_own_date or is_last_month or starts_a_quarter else None
        is_last_quarter = self.day.month == 1 and start == date(self.day.year - 1, 10, 1)
        starts_a_year = is_first and start.month in (1, self.day.month)
        return "2(a)(1)(b)" if is_own_date or starts_a_year or is_last_month or is_last_quarter else None

    def end_rule(self, period: Period) -> str | None:
        """The paragraph that allows the period to end when it does (2(a)(2) and 2(a)(6))."""
        start, end = period
        if end == self.month_end:
            return "2(a)(2)(a)"
        ends_a_year = end in (date(start.year, 12, 31), date(self.day.year - 1, 12, 31)) and end < self.day
        if (start.month, start.day) == (1, 1) and ends_a_year:
            return "2(a)(2)(b)"
        if self._years_back(period):
            return "2(a)(2)(c)"
        is_latest = any(self.calendar.on_or_before(end) == self.calendar.on_or_before(day) for day in self.last_priced)
        return "2(a)(6)(b)" if self.is_online and is_latest else None

    def _years_back(self, period: Period) -> int:
        """Which publication year the period ends with, if it starts anywhere in that year's first month. Else 0."""
        back, in_full = self.day.year - period.start.year, Period(period.start.replace(day=1), period.end)
        return back if back > 0 and in_full == self.publication_year(back) else 0

    def is_last_day(self, period: Period) -> bool:
        return self.is_online and any(self.span(period) == self.span(Period(day, day)) for day in self.last_priced)

    def violations(self, given: Period) -> Iterator[Violation]:
        """What is wrong with the period itself, whatever is published beside it."""
        period = self.named(given)
        if self.medium == "prospectus":
            if self.span(period) != self.span(self.prospectus_period):
                yield Violation("3(1)", f"is not the period of the annual report, {self.prospectus_period}")
        elif self.first_offer and self.span(period).start < self.calendar.on_or_after(self.first_offer):
            yield Violation("2(a)(1)", f"starts before the fund's first offer on {self.first_offer}")
        elif not self.is_last_day(given):
            if not self.start_rule(period.start):
                paragraph = "2(a)(1)(a)" if period.start.year == self.day.year else "2(a)(1)(b)"
                yield Violation(paragraph, f"may not start on {given.start} in a publication of {self.day}")
            if not self.end_rule(period):
                yield Violation("2(a)(2)", f"may not end on {given.end} in a publication of {self.day}")
        yield from self.spanned_changes(period)

    def spanned_changes(self, period: Period) -> Iterator[Violation]:
        if self.medium == "prospectus":
            return
        for change in self.changes_in(period):
            finding = f"spans a material change in investment policy, which counts as made on {change.made}"
            yield Violation("2(b)(1)", finding)

    def changes_in(self, period: Period) -> list[Change]:
        first, last = self.span(period)
        return [each for each in self.changes if self.is_current and first < each.made <= last]

    @property
    def prospectus_period(self) -> Period:
        assert self.report_end is not None, "a prospectus comes with the end of its annual report"
        return Period(max(add_months(self.report_end + ONE_DAY, -12), self.first_offer or date.min), self.report_end)

    def companions(self, given: Period) -> Iterator[tuple[str, Period]]:
        """The periods that must be published with this one, each with the paragraph that says so."""
        period = self.named(given)
        rule = None if self.medium == "prospectus" else self.end_rule(period)
        if rule == "2(a)(2)(b)":
            is_one_year = period == calendar_year(period.start.year)
            yield from (("2(a)(3)", calendar_year(year)) for year in range(period.end.year + 1, self.day.year))
            if self.year_to_date:
                yield "2(a)(3)" if is_one_year else rule, self.year_to_date
        elif rule == "2(a)(2)(c)":
            yield from (("2(a)(4)", self.publication_year(back)) for back in range(self._years_back(period) - 1, 0, -1))

    def is_short(self, given: Period) -> bool:
        """Whether it needs a longer period beside it (2(b)(2))."""
        start, end = min(self.starts(given.start)), self.named(given).end
        return (
            self.is_current
            and self.medium != "prospectus"
            and add_months(start, self.rules.short_period_months) - ONE_DAY > end
        )

    def whole_years(self, given: Period) -> list[Period]:
        """The calendar years, or the publication years, that make up the period. Empty if none do (2(a)(5))."""
        start, end = self.named(given)
        after = end + ONE_DAY
        if not (start.day == after.day == 1 and start.month == after.month and start.month in (1, self.day.month)):
            return []
        return [
            Period(add_months(start, 12 * n), add_months(start, 12 * n + 12) - ONE_DAY)
            for n in range(after.year - start.year)
        ]

    def lawful(self, since: date) -> list[tuple[Period, str]]:
        """Each lawful period from a day on whose companions are lawful too, with its paragraphs."""
        if self.medium == "prospectus":
            return [(self.prospectus_period, "3(1)")] if self.calendar.between(*self.prospectus_period) else []
        months = (date(year, month, 1) for year in range(since.year, self.day.year + 1) for month in range(1, 13))
        starts = {self.starts(each)[0] for each in {*months, *self.own_dates} if since <= each <= self.day}
        found = {}
        for start in filter(self.start_rule, starts):
            twelve_months = add_months(start.replace(day=1), 12) - ONE_DAY
            year_ends = (date(start.year, 12, 31), date(self.day.year - 1, 12, 31), twelve_months)
            for end in {self.month_end, *year_ends, *self.last_priced[:1]}:
                period = Period(start, end)
                if end <= self.day and self.calendar.between(start, end) and self.stands(period):
                    named = self.named(period)
                    # As written, it starts no earlier than the first offer and ends no later than the publication.
                    written = Period(max(start, since), named.end if named.end <= self.day else end)
                    found[written] = f"{self.start_rule(start)}, {self.end_rule(named)}"
        if self.is_online and self.last_priced:
            found[Period(self.last_priced[0], self.last_priced[0])] = "2(a)(6)(a)"
        if all(map(self.is_short, found)):
            return []
        return sorted(found.items(), reverse=True)

    def stands(self, period: Period) -> bool:
        """Whether it is lawful, and so is all that must come with it."""
        periods = [period, *(each for _, each in self.companions(period))]
        return not any(violation for each in periods for violation in self.violations(each))
