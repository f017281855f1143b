"""Each share's count, float and liquidity, and what was published of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from madad.domain.day_order import DayOrder, Moment
from madad.domain.decisions import Decision
from madad.domain.kinds.publications import COMPOSITION, PUBLISHED_PARAMETERS
from madad.domain.numbers import Days, Floats, Ints, Mask
from madad.domain.schema import Kind
from madad.domain.times import ONE_DAY
from madad.projections.index.membership import Composition
from madad.projections.index.special_updates import Change, SpecialUpdates
from madad.projections.index.timeline import Timeline
from madad.projections.market import Market


@dataclass(frozen=True)
class Parameters:
    """One value for each security, NaN where there is none."""

    shares: Floats
    free_float: Floats
    liquidity: Floats

    @classmethod
    def unknown(cls, count: int) -> "Parameters":
        return cls(np.full(count, np.nan), np.full(count, np.nan), np.full(count, np.nan))

    @classmethod
    def whole(cls, shares: Floats) -> "Parameters":
        """With no adjustment for float or liquidity."""
        return cls(shares, np.full(len(shares), 100.0), np.ones(len(shares)))

    def copy(self) -> "Parameters":
        return Parameters(self.shares.copy(), self.free_float.copy(), self.liquidity.copy())

    def changed(self, changes: Sequence[Change]) -> "Parameters":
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
    """Parameters as published, with the statement behind each, and for a composition its factors."""

    parameters: Parameters
    statement: Ints
    is_composition: Mask
    factor: Floats
    since: Days

    @cached_property
    def has_lapsed(self) -> bool:
        return bool((self.statement < 0).all())

    def column(self, name: str) -> Floats:
        """By its name in a composition."""
        return self.factor if name == "weight_factor" else vars(self.parameters)[name]

    def origin(self, security: int) -> tuple[Kind, int]:
        return COMPOSITION if self.is_composition[security] else PUBLISHED_PARAMETERS, int(self.statement[security])


def latest(sources: Sequence[Published], members: Ints) -> Parameters:
    """Each value from the source that gave it last, and on one day from the first."""
    sizes, since = Parameters.unknown(len(members)), np.full(len(members), np.datetime64(date.min))
    for source in sources:
        is_later = source.since[members] > since
        for column, given in zip(vars(sizes).values(), vars(source.parameters).values(), strict=True):
            np.copyto(column, given[members], where=~np.isnan(given[members]) & (is_later | np.isnan(column)))
        since = np.maximum(since, source.since[members])
    return sizes


def published_parameters(
    market: Market, changes: SpecialUpdates, lists: Sequence[Composition], resets: Sequence[date] | None
) -> Timeline[Published]:
    """One index's own, where each list replaces the last; or with `resets`, the exchange's, which lapse on those
    days.
    """
    count, statements = len(market.securities), market.view.current(COMPOSITION)
    nothing = Published(
        Parameters.unknown(count),
        np.full(count, -1),
        np.zeros(count, dtype=np.bool_),
        np.full(count, np.nan),
        np.full(count, np.datetime64(date.min)),
    )
    steps: list[tuple[DayOrder, Change | Composition | Ints | None]] = [(each.order, each) for each in lists]
    if resets is not None:
        own = market.securities.dated(PUBLISHED_PARAMETERS)
        rows = own.standing(market.calendar.last, None)
        days = np.split(rows, np.flatnonzero(np.diff(own.statements.dates[rows])) + 1) if len(rows) else []
        for each in days:
            day = own.statements.dates[each[0]].item()
            steps.append((DayOrder(day, day, Moment.PUBLISHED_PARAMETERS), each))
    timeline: Timeline[Published] = Timeline()
    if not steps:
        return timeline
    # They lapse as the update's day ends, so what is dated on a closed day before the next open outlasts it.
    steps += [(DayOrder(market.calendar.before(day) + ONE_DAY, date.min, Moment.UPDATE), None) for day in resets or ()]
    steps += [(change.order, change) for change in changes.all]
    state = nothing
    for (day, _, _), step in sorted(steps, key=lambda step: step[0]):
        if step is None:
            state = nothing
        elif isinstance(step, Change):
            if state.statement[step.security] < 0:
                continue
            state = replace(state, parameters=state.parameters.changed([step]))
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
        state.parameters.copy(),
        state.statement.copy(),
        state.is_composition.copy(),
        state.factor.copy(),
        state.since.copy(),
    )
    for column, given in zip(
        (new.parameters.shares, new.parameters.free_float, new.parameters.liquidity, new.factor), values, strict=True
    ):
        # An empty cell is "not stated", and leaves the earlier value in force.
        column[securities] = np.where(np.isnan(given), column[securities], given)
    new.statement[securities], new.is_composition[securities], new.since[securities] = statements, is_composition, day
    return new
