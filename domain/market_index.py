"""The rules of an index that needs only prices and share counts: the largest shares, reviewed at months' ends."""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from datetime import date
from itertools import pairwise
from typing import Annotated

from msgspec import Meta

from madad.domain.calendar import TradingCalendar
from madad.domain.criteria import Criteria, Test, best, places
from madad.domain.numbers import Floats, Mask
from madad.domain.parameters import RULES_BY_UNIVERSE, Month, SelectionRules, require, rules_of_universe
from madad.domain.updates import Update

MARKET = "Market"


@rules_of_universe(MARKET)
class MarketRules(SelectionRules, frozen=True, kw_only=True):
    universe: str
    rebalance_months: Annotated[tuple[Month, ...], Meta(min_length=1)] = tuple(range(1, 13))
    record_days: Annotated[int, Meta(ge=0, le=15)] = 0
    """Trading days from the record date to the update."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require(not self.variant_of, "a variant has no universe of its own")
        require(
            RULES_BY_UNIVERSE.get(self.universe) is type(self), "an index cannot change to another kind of universe"
        )


def month_end_updates(
    calendar: TradingCalendar, rules_on: Callable[[date], MarketRules], first: date, last: date
) -> Iterator[Update]:
    """At the close of each rebalancing month's last trading day, from `first` to `last`."""
    start, days = calendar.place(first), calendar.days
    for at, (day, following) in enumerate(pairwise(days[start : bisect_right(days, last) + 1]), start):
        if day.month != following.month and day.month in (rules := rules_on(following)).rebalance_months:
            yield Update(record_date=days[max(at - rules.record_days, 0)], update_date=day, effective_date=following)


def select(rules: SelectionRules, criteria: Criteria, values: Floats, members: Mask) -> Mask:
    """The eligible securities with the largest values. The sitting `members` have the benefit of the buffer."""
    eligible = criteria.passing
    if not rules.size:
        criteria.step(eligible, "meets the criteria", "universe")
        return eligible
    ranks, entry, exit = places(eligible, values, members), rules.entry_rank or rules.size, rules.exit_rank
    criteria.tests.append(Test("rank by market value", "size", eligible, ranks, applies=eligible))
    chosen = ranks <= rules.size
    criteria.step(eligible, f"ranks too low for a list of {rules.size}", "size")
    if exit or rules.entry_rank:
        stay, enter = members & (ranks < (exit or rules.size + 1)), ~members & (ranks <= entry)
        chosen = best(rules.size, stay | enter, values, members)
        chosen |= best(rules.size - chosen.sum(), eligible & ~chosen, values, members)
        criteria.step(members & eligible & ~stay, f"ranks {exit or rules.size + 1} or lower", "exit_rank")
    criteria.step(chosen, f"ranks high enough for a list of {rules.size}", "size")
    if exit:
        criteria.step(chosen & stay, f"is a member and ranks better than {exit}", "exit_rank")
    return chosen
