"""The rules of an index that needs only prices and share counts: the largest shares, reviewed at months' ends."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import Annotated, Literal

from msgspec import Meta

from madad.domain.criteria import Criteria, Test, best, places
from madad.domain.numbers import Floats, Mask
from madad.domain.parameters import Cap, Count, LevelRules, Month, require

MARKET = "Market"


class PlainRules(LevelRules, frozen=True, kw_only=True):
    """A zero switches a rule off."""

    universe: Literal["Market"]
    size: Count = 0
    entry_rank: Count = 0
    exit_rank: Count = 0
    weighting: Literal["capped", "equal", "uncapped"] = "capped"
    weight_cap: Cap = 100
    rebalance_months: Annotated[tuple[Month, ...], Meta(min_length=1)] = tuple(range(1, 13))
    record_days: Annotated[int, Meta(ge=0, le=15)] = 0
    """Trading days from the record date to the update."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require(not self.variant_of, "a variant has no universe of its own")
        require_buffer(self.size, self.entry_rank, self.exit_rank)


def require_buffer(size: int, entry_rank: int, exit_rank: int) -> None:
    require(entry_rank <= size, f"entry_rank {entry_rank} is above size {size}")
    require(not exit_rank or exit_rank > size > 0, f"exit_rank {exit_rank} is not above size {size}")


@dataclass(frozen=True)
class Update:
    record_date: date
    update_date: date
    effective_date: date


def month_ends(days: tuple[date, ...]) -> Iterator[int]:
    """The places of the days that end a month."""
    return (at for at, (day, following) in enumerate(pairwise(days)) if day.month != following.month)


def select(rules: PlainRules, criteria: Criteria, values: Floats, members: Mask) -> Mask:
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
