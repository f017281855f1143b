"""When the universes, the members and the parameters are updated (ch. A, 3.a to 3.d, 3.h and 9.a)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from madad.domain.calendar import SUNDAY, THURSDAY, TradingCalendar
from madad.domain.decisions import Decision
from madad.domain.errors import NoAnswerError
from madad.domain.parameters import Rules
from madad.domain.rulebook import Rulebook
from madad.domain.tase.rules import ExchangeRules, IndexRules
from madad.domain.times import ONE_DAY, add_months
from madad.domain.updates import Update


@dataclass(frozen=True, kw_only=True)
class TaseUpdate(Update):
    month: int
    float_date: date
    publication_date: date
    rebalances: bool
    has_fast_track: bool
    float_as_at: date
    """The last day whose float filings count: the quarter's end, even if the exchange was closed, or the moved date."""

    def rebalances_index(self, rules: Rules) -> bool:
        """An index may have months of its own, among the updates."""
        if isinstance(rules, IndexRules) and rules.rebalance_months:
            return self.month in rules.rebalance_months
        return self.rebalances


def updates(
    calendar: TradingCalendar, rulebook: Rulebook, moves: Sequence[Decision], first: date, last: date
) -> list[TaseUpdate]:
    """The updates scheduled in the months from `first` to `last`."""
    # Starting a year early lets each decision meet the first date scheduled on or after its own.
    month = max(add_months(first.replace(day=1), -12), add_months(calendar.first, 12))
    pending = sorted((move for move in moves if move.date >= month), key=lambda move: move.date)
    found: list[tuple[date, TaseUpdate]] = []
    while month <= min(last, calendar.last):
        thursday = month + timedelta((THURSDAY - month.weekday()) % 7)
        rules = rulebook.exchange(thursday)
        if month.month in rules.update_months:
            update = _update(calendar, rules, thursday, pending)
            if found and update.effective_date <= found[-1][1].effective_date:
                raise NoAnswerError(f"The update of {month:%B %Y} would take effect no later than the one before it.")
            is_moved = any(each.decision == "move_record_date" for each in update.decisions)
            if found and is_moved and update.record_date < found[-1][1].update_date:
                raise NoAnswerError(
                    f"A decision moves the record date of {month:%B %Y} to {update.record_date}, before the update of "
                    f"{found[-1][1].update_date}. A decision moves the first date scheduled on or after its own date."
                )
            found.append((month, update))
        month = add_months(month, 1)
    return [update for month, update in found if month >= first.replace(day=1)]


def _update(calendar: TradingCalendar, rules: ExchangeRules, thursday: date, pending: list[Decision]) -> TaseUpdate:
    rebalances = thursday.month in rules.rebalance_months
    applied: list[Decision] = []

    def moved(name: str, scheduled: date, nominal: date, is_limited: bool) -> date:
        due = [move for move in pending if move.decision == name and move.date <= max(scheduled, nominal)]
        pending[:] = [move for move in pending if move not in due]
        applied.extend(due)
        if not due or due[-1].new_date is None:
            return scheduled
        new = due[-1].new_date
        if not calendar.is_open(new):
            raise NoAnswerError(f"The decision {name} of {due[-1].date} names {new}, which is not a trading day.")
        if is_limited and abs(distance := calendar.distance(scheduled, new)) > rules.max_move_days:
            raise NoAnswerError(
                f"The decision {name} of {due[-1].date} moves {scheduled} by {abs(distance)} trading days; "
                f"section {due[-1].section} allows {rules.max_move_days}."
            )
        return new

    record_thursday = thursday - timedelta(weeks=rules.record_weeks)
    update_date = moved("move_update", _postponed(calendar, rules, thursday, rebalances), thursday, rebalances)
    record_date = moved("move_record_date", calendar.on_or_before(record_thursday), record_thursday, rebalances)
    month_end = next(end for end in _month_ends_before(record_date) if end.month in rules.float_months)
    float_date = calendar.on_or_before(month_end)
    if rebalances:
        float_date = moved("move_float_date", float_date, month_end, is_limited=True)
    if not float_date <= record_date <= update_date:
        raise NoAnswerError(
            f"The update of {thursday:%B %Y} would have its float date ({float_date}), record date ({record_date}) "
            f"and update date ({update_date}) out of order. Correct the decision that moved one."
        )
    record_week = record_thursday if record_date == calendar.on_or_before(record_thursday) else record_date
    next_thursday = record_week + timedelta((THURSDAY - record_week.weekday() - 1) % 7 + 1)
    return TaseUpdate(
        month=thursday.month,
        float_date=float_date,
        record_date=record_date,
        publication_date=min(calendar.on_or_after(next_thursday), update_date),
        update_date=update_date,
        effective_date=calendar.after(update_date),
        rebalances=rebalances,
        has_fast_track=thursday.month in rules.fast_track_months and not rebalances,
        float_as_at=month_end if float_date == calendar.on_or_before(month_end) else float_date,
        decisions=tuple(applied),
    )


def _postponed(calendar: TradingCalendar, rules: ExchangeRules, thursday: date, rebalances: bool) -> date:
    day = calendar.on_or_after(thursday)
    while calendar.status(day) == "interim_holiday" or any(
        calendar.is_holiday_abroad(day, exchange) for exchange in rules.exchanges_abroad
    ):
        day = calendar.after(day)
    while calendar.status(day) == "no_closing":
        day = calendar.after(day)
        # Only the universes' update avoids a Sunday: compare 3.a.3 with 9.a.3.
        if rebalances and day.weekday() == SUNDAY:
            day = calendar.after(day)
    return day


def _month_ends_before(day: date) -> Iterator[date]:
    while True:
        day = day.replace(day=1) - ONE_DAY
        yield day
