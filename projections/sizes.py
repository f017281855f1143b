"""Each share's count, float and liquidity, and what was published of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from madad.domain.decisions import Decision
from madad.domain.kinds.publications import COMPOSITION, PUBLISHED_PARAMETERS
from madad.domain.numbers import Days, Floats, Ints, Mask
from madad.domain.schema import Kind
from madad.domain.times import ONE_DAY
from madad.projections.changes import Change, Changes
from madad.projections.market import Market
from madad.projections.membership import Composition
from madad.projections.timeline import Timeline


@dataclass(frozen=True)
class Sizes:
    """One value for each security, NaN where there is none."""

    shares: Floats
    free_float: Floats
    liquidity: Floats

    @classmethod
    def unknown(cls, count: int) -> "Sizes":
        return cls(np.full(count, np.nan), np.full(count, np.nan), np.full(count, np.nan))

    def copy(self) -> "Sizes":
        return Sizes(self.shares.copy(), self.free_float.copy(), self.liquidity.copy())

    def changed(self, changes: Sequence[Change]) -> "Sizes":
        sizes = self.copy() if changes else self
        for change in changes:
            at, cause = change.security, change.cause
            sizes.shares[at] = change.applied_to(sizes.shares[at])
            if isinstance(cause, Decision):
                if cause.free_float is not None:
                    sizes.free_float[at] = cause.free_float
                if cause.liquidity is not None:
                    sizes.liquidity[at] = cause.liquidity
        return sizes


@dataclass(frozen=True)
class Published:
    """Sizes as published, with the statement behind each, and for a composition its factors."""

    sizes: Sizes
    statement: Ints
    is_composition: Mask
    factor: Floats
    since: Days

    def origin(self, security: int) -> tuple[Kind, int]:
        return COMPOSITION if self.is_composition[security] else PUBLISHED_PARAMETERS, int(self.statement[security])


def latest(sources: Sequence[Published], members: Ints) -> Sizes:
    """Each value from the source that gave it last, and on one day from the first."""
    sizes, since = Sizes.unknown(len(members)), np.full(len(members), np.datetime64(date.min))
    for source in sources:
        is_later = source.since[members] > since
        for column, given in zip(vars(sizes).values(), vars(source.sizes).values(), strict=True):
            np.copyto(column, given[members], where=~np.isnan(given[members]) & (is_later | np.isnan(column)))
        since = np.maximum(since, source.since[members])
    return sizes


def published_sizes(
    market: Market, changes: Changes, lists: Sequence[Composition], resets: Sequence[date] | None
) -> Timeline[Published]:
    """One index's own, where each list replaces the last; or with `resets`, the exchange's, which lapse on those
    days.
    """
    count, statements = len(market.names), market.view.current(COMPOSITION)
    nothing = Published(
        Sizes.unknown(count),
        np.full(count, -1),
        np.zeros(count, dtype=np.bool_),
        np.full(count, np.nan),
        np.full(count, np.datetime64(date.min)),
    )
    # On one day: the lapse, special updates, and then what was published, which includes them. The lapse comes as
    # the update's day ends, so what is dated on a closed day before the next open outlasts it.
    steps: list[tuple[date, int, Change | Composition | Ints | None]] = [
        (each.effective_date, 3, each) for each in lists
    ]
    if resets is not None:
        own = market.dated(PUBLISHED_PARAMETERS)
        rows = own.standing(market.calendar.last, None)
        days = np.split(rows, np.flatnonzero(np.diff(own.statements.dates[rows])) + 1) if len(rows) else []
        steps += [(own.statements.dates[each[0]].item(), 2, each) for each in days]
    timeline: Timeline[Published] = Timeline()
    if not steps:
        return timeline
    steps += [(market.calendar.before(day) + ONE_DAY, 0, None) for day in resets or ()]
    steps += [(change.day, 1, change) for change in changes.all]
    state = nothing
    for day, _, step in sorted(steps, key=lambda step: step[:2]):
        if step is None:
            state = nothing
        elif isinstance(step, Change):
            if state.statement[step.security] < 0:
                continue
            state = replace(state, sizes=state.sizes.changed([step]))
        elif isinstance(step, Composition):
            values = [
                statements.numbers(c)[step.statements] for c in ("shares", "free_float", "liquidity", "weight_factor")
            ]
            given = slice(None) if resets is None else ~np.isnan(values[0])
            base = nothing if resets is None else state
            state = _overlaid(
                base, day, step.members[given], step.statements[given], [each[given] for each in values], True
            )
        else:
            values = [own.statements.numbers(column)[step] for column in ("index_shares", "index_float", "liquidity")]
            state = _overlaid(state, day, own.owner[step], step, [*values, np.full(len(step), np.nan)], False)
        timeline.set(day, state)
    return timeline


def _overlaid(
    state: Published, day: date, securities: Ints, statements: Ints, values: list[Floats], is_composition: bool
) -> Published:
    new = Published(
        state.sizes.copy(), state.statement.copy(), state.is_composition.copy(), state.factor.copy(), state.since.copy()
    )
    for column, given in zip(
        (new.sizes.shares, new.sizes.free_float, new.sizes.liquidity, new.factor), values, strict=True
    ):
        # An empty cell is "not stated", and leaves the earlier value in force.
        column[securities] = np.where(np.isnan(given), column[securities], given)
    new.statement[securities], new.is_composition[securities], new.since[securities] = statements, is_composition, day
    return new
