"""Who is in one universe or index, day by day, and what put them there."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Literal, Protocol

import numpy as np

from madad.domain.criteria import Criteria, MissingInputError
from madad.domain.decisions import Decision
from madad.domain.errors import NoAnswerError, listed
from madad.domain.kinds.publications import COMPOSITION
from madad.domain.numbers import Ints, Mask
from madad.projections.exits import Exit
from madad.projections.market import Market
from madad.projections.timeline import Timeline

Basis = Literal["published", "derived", "partly published", "not applied"]


class Occasion(Protocol):
    """The dates of a review."""

    @property
    def record_date(self) -> date: ...
    @property
    def update_date(self) -> date: ...
    @property
    def effective_date(self) -> date: ...


@dataclass(frozen=True)
class Review:
    scope: str
    update: Occasion
    criteria: Criteria
    before: Mask
    chosen: Mask
    """Before any removal that fell between the record date and the update."""
    considered: Mask | None = None
    """Between rebalancings, the candidates for coming in or going out. A rebalancing considers everyone."""


@dataclass(frozen=True)
class Composition:
    effective_date: date
    members: Ints
    statements: Ints


Cause = Review | Composition | Exit | Decision


@dataclass(frozen=True)
class Roster:
    start: date
    mask: Mask
    basis: Basis
    cause: Cause
    previous: "Roster | None"

    def lineage(self) -> Iterator["Roster"]:
        """This roster and those that it builds on, back to the last whole list."""
        roster: Roster | None = self
        while roster:
            yield roster
            cause = roster.cause
            is_whole = isinstance(cause, Composition) or (isinstance(cause, Review) and cause.considered is None)
            roster = None if is_whole else roster.previous

    def cause_for(self, security: int) -> Cause:
        """The last thing that settled whether the security is in."""
        for roster in self.lineage():
            cause = roster.cause
            if isinstance(cause, Exit | Decision) and cause.security == security:
                return cause
            if isinstance(cause, Review) and cause.considered is not None and cause.considered[security]:
                return cause
        return cause


def compositions(market: Market, name: str) -> list[Composition]:
    statements = market.view.current(COMPOSITION)
    own = np.flatnonzero(statements.numbered("index", {name: 0}) == 0)
    if not len(own):
        return []
    security = statements.numbered("security", market.numbers)
    own = own[np.lexsort((security[own], statements.dates[own]))]
    lists = np.split(own, np.flatnonzero(np.diff(statements.dates[own])) + 1)
    return [Composition(statements.dates[rows[0]].item(), security[rows], rows) for rows in lists]


class Membership:
    """Built forward in time: `advance` takes in what happens between reviews, and `review` a review's result."""

    def __init__(
        self,
        market: Market,
        name: str,
        additions: list[Decision],
        recorded: list[Composition],
        is_opening_state: bool = False,
    ) -> None:
        self.name = name
        self.rosters: Timeline[Roster] = Timeline()
        self.reviews: dict[date, Review] = {}
        """By effective date."""
        self.additions = additions
        self._market = market
        self._exits = market.exits_of(name)
        # On one day: removals, additions, and then a recorded list, which has the last word.
        changes: list[tuple[date, int, Exit | Decision | Composition]] = [
            *((exit.first_day_out, 0, exit) for exit in self._exits),
            *((each.date, 1, each) for each in additions),
            *((each.effective_date, 2, each) for each in recorded),
        ]
        self._changes = deque(sorted(changes, key=lambda change: change[:2]))
        self.current: Roster | None = None
        self.has_failed = False
        self._recorded_from = recorded[0].effective_date if recorded and not is_opening_state else date.max

    def is_recorded(self, day: date) -> bool:
        """Whether a composition stands on the day, so that no review is made."""
        return day >= self._recorded_from

    def mask(self, day: date) -> Mask:
        roster = self.rosters.get(day)
        return roster.mask if roster else self._market.mask()

    def coming(self, update: Occasion) -> Mask | None:
        """The members as determined for an update: its record date's, as its review changes them."""
        roster, review = self.rosters.get(update.effective_date), self.reviews.get(update.effective_date)
        if review and review.considered is None:
            return review.chosen
        if roster is None or roster.basis == "published" or self.rosters.get(update.record_date) is None:
            return roster.mask if roster else None
        held = self.mask(update.record_date)
        return np.where(review.chosen != review.before, review.chosen, held) if review else held

    def advance(self, through: date) -> None:
        while self._changes and self._changes[0][0] <= through:
            day, _, change = self._changes.popleft()
            if isinstance(change, Composition):
                self._set(day, self._market.mask(change.members), "published", change)
                self.has_failed = False
            elif self.current and not self.has_failed and (isinstance(change, Exit) or self._joins(change)):
                self._change(day, change)

    @cached_property
    def _leaving(self) -> Ints:
        return np.array([each.security for each in self._exits], dtype=np.int64)

    def review(self, review: Review) -> None:
        update, day = review.update, review.update.effective_date
        self.reviews[day] = review
        self._set(day, review.chosen, "derived", review)
        for addition in self.additions:
            was_made = addition.security is not None and review.before[addition.security]
            if update.record_date < addition.date < day and was_made:
                self._change(day, addition)
        for exit in (self._exits[at] for at in review.chosen[self._leaving].nonzero()[0].tolist()):
            if exit.first_day_out >= day:
                break
            is_fresh = update.record_date < exit.first_day_out
            if is_fresh or self._market.has_ended(exit, day):
                self._change(day, exit)

    def fail(self, day: date, error: NoAnswerError) -> None:
        """Every later list would build on this one, so none is given until one is recorded."""
        if not self.has_failed:
            self.rosters.set(day, error)
            self.has_failed = True

    def _joins(self, addition: Decision) -> bool:
        if addition.index is not None or addition.other_security is None:
            return True
        return bool(self.mask(self._market.calendar.before(addition.date))[addition.other_security])

    def _change(self, day: date, change: Exit | Decision) -> None:
        assert self.current is not None and change.security is not None  # noqa: PT018
        is_in = isinstance(change, Decision)
        if self.current.mask[change.security] != is_in:
            mask = self.current.mask.copy()
            mask[change.security] = is_in
            self._set(day, mask, self.current.basis, change)

    def _set(self, day: date, mask: Mask, basis: Basis, cause: Cause) -> None:
        self.current = Roster(day, mask, basis, cause, self.current)
        self.rosters.set(day, self.current)


def lacking(market: Market, name: str, update: Occasion, error: MissingInputError, hindsight: bool) -> NoAnswerError:
    """The error for a review that lacks inputs."""
    lines = [
        f"{test.name} of {listed(market.ids[securities])} (from {' or '.join(test.inputs).replace('_', ' ')})"
        for test, securities in error.missing
    ]
    late = "" if hindsight else " Only what was known by the end of that day counts; --hindsight lifts that."
    return NoAnswerError(
        f"The review of {name} with record date {update.record_date} lacks: {'; '.join(lines)}. "
        f"Import what is missing.{late}"
    )
