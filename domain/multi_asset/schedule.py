"""When the indices are updated: at the close of the trading day before each month's last."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from madad.domain.calendar import TradingCalendar
from madad.domain.decisions import Decision
from madad.domain.errors import NoAnswerError
from madad.domain.multi_asset.rules import MULTI_ASSET, UniverseRules
from madad.domain.rulebook import Rulebook
from madad.domain.times import ONE_DAY, add_months
from madad.domain.updates import Update


@dataclass(frozen=True, kw_only=True)
class MonthlyUpdate(Update):
    is_on_a_short_day: bool


def updates(
    calendar: TradingCalendar, rulebook: Rulebook, moves: Sequence[Decision], first: date, last: date
) -> Iterator[MonthlyUpdate]:
    """The updates of the months from `first` to `last`. A decision moves the first one on or after its date."""
    month = max(first.replace(day=1), add_months(calendar.first, 2))
    earlier = calendar.before(calendar.before(month))
    previous = None
    while month <= min(last, add_months(calendar.last, -1)):
        month = add_months(month, 1)
        scheduled = calendar.before(calendar.on_or_before(month - ONE_DAY))
        due = tuple(each for each in moves if earlier < each.date <= scheduled)
        day = calendar.require_open(due[-1].new_date or scheduled) if due else scheduled
        lead = rulebook.at(MULTI_ASSET, day, UniverseRules).record_days
        record_date = calendar.before(day, lead) if lead else day
        if previous and record_date <= previous:
            raise NoAnswerError(
                f"A moved update leaves the record date {record_date} no later than the update of {previous}."
            )
        is_short = calendar.status(day) in ("interim_holiday", "short_day")
        yield MonthlyUpdate(
            record_date=record_date,
            update_date=day,
            effective_date=calendar.after(day),
            decisions=due,
            is_on_a_short_day=is_short and not due,
        )
        earlier, previous = scheduled, day
