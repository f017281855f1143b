"""Each share's count, float and liquidity, as published, and what changes them between updates (ch. A, 9.b.1.b)."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from madad.domain.actions import Action, rights_discount
from madad.domain.decisions import Decision
from madad.domain.errors import NoAnswerError
from madad.domain.kinds.publications import COMPOSITION, PUBLISHED_PARAMETERS
from madad.domain.numbers import Days, Floats, Ints, Mask, round_half_up
from madad.domain.schema import Kind
from madad.domain.times import Micros
from madad.projections.market import Market
from madad.projections.membership import Composition
from madad.projections.timeline import Note, Timeline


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

    def changed(self, changes: Sequence["Change"]) -> "Sizes":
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
class Change:
    """A special update, from the open of its day."""

    day: date
    security: int
    ratio: float
    cause: Action | Decision

    @property
    def action(self) -> str | None:
        return self.cause.name if isinstance(self.cause, Action) else None

    @property
    def sets_shares(self) -> bool:
        return isinstance(self.cause, Action) or self.cause.shares is not None

    def applied_to(self, shares: float) -> float:
        if isinstance(self.cause, Decision):
            return shares if self.cause.shares is None else self.cause.shares
        return round_half_up(shares * self.ratio)


class Changes:
    def __init__(self, market: Market, by_tases_rules: bool = True) -> None:
        """Without TASE's rules, neither rights nor its manager change a count."""
        self._market = market
        self.notes: list[Note] = []
        ever = [
            Change(a.day, a.security, ratio, a)
            for a in market.actions.ever
            if (ratio := self._ratio(a) if by_tases_rules else a.share_ratio) != 1
        ]
        decided = market.decided("special_shares", "add") if by_tases_rules else []
        ever += [Change(each.date, each.security, 1.0, each) for each in decided if each.security is not None]
        self._ever = sorted(ever, key=lambda change: change.day)
        self._ever_days = [change.day for change in self._ever]
        self.all = self._standing(self._ever, None)
        self._days = [change.day for change in self.all]

    def between(self, after: date, through: date, cutoff: Micros | None = None) -> list[Change]:
        if cutoff is None:
            return self.all[bisect_right(self._days, after) : bisect_right(self._days, through)]
        return self._standing(
            self._ever[bisect_right(self._ever_days, after) : bisect_right(self._ever_days, through)], cutoff
        )

    def _standing(self, changes: Iterable[Change], cutoff: Micros | None) -> list[Change]:
        stood = self._market.actions.statements.stood
        return [c for c in changes if isinstance(c.cause, Decision) or stood(c.cause.statement, cutoff)]

    def _ratio(self, action: Action) -> float:
        if action.name != "rights" or action.amount is None or action.ratio is None:
            return action.share_ratio
        market, name = self._market, self._market.names[action.security]
        row = market.prices.row(market.calendar.before(action.day, 2))
        close = np.nan if row is None else market.prices.price[row, action.security]
        try:
            discount = rights_discount(market.rates.in_agorot(action.amount, action.unit, action.day), close)
        except NoAnswerError:
            discount = np.nan
        if np.isnan(discount):
            text = (
                f"the share count of {name} is left as it was: "
                "its rights' discount needs the price two trading days earlier"
            )
            self.notes.append(Note(text, action.day, action.security))
        rules = market.rulebook.exchange(action.day)
        return 1 + action.ratio if round_half_up(discount, rules.decimals) >= rules.rights_discount else 1.0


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
    # On one day: the lapse, special updates, and then what was published, which includes them.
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
    steps += [(day, 0, None) for day in resets or ()] + [(change.day, 1, change) for change in changes.all]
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
        column[securities] = given
    new.statement[securities], new.is_composition[securities], new.since[securities] = statements, is_composition, day
    return new
