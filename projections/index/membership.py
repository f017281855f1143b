"""Who is in one universe or index, day by day, and what put them there."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np

from madad.domain.criteria import Criteria
from madad.domain.day_order import DayOrder, Moment
from madad.domain.decisions import Decision
from madad.domain.errors import NoAnswerError
from madad.domain.kinds.publications import COMPOSITION
from madad.domain.numbers import Ints, Mask
from madad.domain.updates import Update
from madad.projections.index.timeline import Timeline
from madad.projections.market import Market
from madad.projections.market.removals import Exit

Basis = Literal["published", "derived", "partly published", "not applied"]


@dataclass(frozen=True)
class Review:
    scope: str
    update: Update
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

    @property
    def order(self) -> DayOrder:
        return DayOrder(self.effective_date, self.effective_date, Moment.COMPOSITION)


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

    @property
    def whole_list(self) -> "Roster":
        """The last composition or rebalancing, which this roster builds on."""
        *_, whole = self.lineage()
        return whole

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
    security = statements.numbered("security", market.securities.numbers)
    own = own[np.lexsort((security[own], statements.dates[own]))]
    lists = np.split(own, np.flatnonzero(np.diff(statements.dates[own])) + 1)
    return [Composition(statements.dates[rows[0]].item(), security[rows], rows) for rows in lists]


def list_changes(market: Market, name: str, of_entrants: bool = False) -> Iterator[Exit]:
    """Who left a list, or entered it, from each of its compositions to the next. The derived lists follow that day."""
    for earlier, later in pairwise(compositions(market, name)):
        day, origin = market.calendar.next_open(later.effective_date), (COMPOSITION, int(later.statements[0]))
        if of_entrants:
            for security in np.setdiff1d(later.members, earlier.members).tolist():
                yield Exit(day, security, "other", origin, name, moved_to=name)
        else:
            for security in np.setdiff1d(earlier.members, later.members).tolist():
                yield Exit(day, security, "other", origin, name)


class Ties:
    """What other lists mean for a removal or an addition. A list that stands alone has no ties."""

    def __init__(self, displacements: Iterable[Exit] = ()) -> None:
        self.displacements = list(displacements)
        """The exits that other lists' additions and compositions may bring about."""

    def lets_out(self, exit: Exit, day: date) -> bool:
        return True

    def lets_in(self, addition: Decision, day: date, roster: Roster) -> bool:
        return True

    def follows_its_parts(self, day: date) -> bool:
        return False


class Membership:
    """Built forward in time: `advance` takes in what happens between reviews, and `review` a review's result."""

    def __init__(
        self,
        market: Market,
        name: str,
        exits: list[Exit],
        additions: list[Decision],
        recorded: list[Composition],
        is_opening_state: bool,
        ties: Ties,
    ) -> None:
        self.name = name
        self.rosters: Timeline[Roster] = Timeline()
        self.reviews: dict[date, Review] = {}
        """By effective date."""
        self.additions: list[Decision] = []
        """Those that brought a share in. One about a share that is a member already sets no factor here."""
        self._market, self._ties, self._decided = market, ties, additions
        self._exits = sorted([*exits, *self._ties.displacements], key=lambda e: e.first_day_out)
        changes: list[tuple[DayOrder, Exit | Decision | Composition]] = [
            *((DayOrder(e.first_day_out, e.dated or e.first_day_out, Moment.REMOVAL), e) for e in self._exits),
            *((DayOrder(each.date, each.dated, Moment.DECISION), each) for each in additions),
            *((each.order, each) for each in recorded),
        ]
        self._changes = deque(sorted(changes, key=lambda change: change[0]))
        self.current: Roster | None = None
        self.has_failed = False
        self._recorded_from = recorded[0].effective_date if recorded and not is_opening_state else date.max

    def is_recorded(self, day: date) -> bool:
        """Whether a composition stands on the day, so that no review is made."""
        return day >= self._recorded_from

    def mask(self, day: date) -> Mask:
        roster = self.rosters.get(day)
        return roster.mask if roster else self._market.securities.mask()

    def constituents(self, update: Update) -> Mask:
        """The sitting members, as a review counts them: before any removal or addition since its record date."""
        roster = self.rosters.get(update.update_date)
        while roster and roster.start > update.record_date and isinstance(roster.cause, Exit | Decision):
            roster = roster.previous
        return roster.mask if roster else self._market.securities.mask()

    def coming(self, update: Update) -> Mask | None:
        """The members as determined for an update: its record date's, as its review changes them."""
        roster, review = self.rosters.get(update.effective_date), self.reviews.get(update.effective_date)
        if review and review.considered is None:
            return review.chosen
        if roster is None or roster.basis == "published" or self.rosters.get(update.record_date) is None:
            return roster.mask if roster else None
        held = self.mask(update.record_date)
        return np.where(review.chosen != review.before, review.chosen, held) if review else held

    def advance(self, through: date) -> None:
        while self._changes and self._changes[0][0].day <= through:
            (day, _, _), change = self._changes.popleft()
            if isinstance(change, Composition):
                self._set(day, self._market.securities.mask(change.members), "published", change)
                self.has_failed = False
            elif self.has_failed or not self.current:
                continue
            elif isinstance(change, Exit):
                self._remove(day, change)
            elif self._joins(change, self.mask(self._market.calendar.before(day))) and self._add(day, change):
                self.additions.append(change)

    @cached_property
    def _leaving(self) -> Ints:
        return np.array([each.security for each in self._exits], dtype=np.int64)

    def review(self, review: Review) -> None:
        update, day = review.update, review.update.effective_date
        self.reviews[day] = review
        self._set(day, review.chosen, "derived", review)
        for exit in (self._exits[at] for at in review.chosen[self._leaving].nonzero()[0].tolist()):
            if exit.first_day_out >= day:
                break
            # A review may also have missed an earlier status that came to light after its record date.
            still_holds = not exit.is_final and exit.lasts_until is not None and day < exit.lasts_until
            is_fresh = update.record_date < exit.first_day_out or still_holds
            if (is_fresh and not self._was_added_again(exit, review)) or self._market.removals.has_ended(exit, day):
                self._remove(day, exit)
        for addition in self._decided:
            if update.record_date < addition.date < day:
                self._keep(addition, review)

    def _was_added_again(self, exit: Exit, review: Review) -> bool:
        later = (each for each in self.additions if each.security == exit.security and each.date >= exit.first_day_out)
        return bool(review.before[exit.security]) and any(later)

    def _keep(self, addition: Decision, review: Review) -> None:
        """A share that was added after the record date stays through the update, on top of the review's list."""
        assert addition.security is not None
        day = review.update.effective_date
        if self.rosters.get(addition.date) is None and self.rosters.starts[0] == day:
            # The first review has no list before it, so the addition is made now.
            is_gone = any(
                e.security == addition.security and addition.date < e.first_day_out < day for e in self._exits
            )
            if not is_gone and self._joins(addition, review.chosen) and self._add(day, addition):
                self.additions.append(addition)
        elif review.before[addition.security] and (addition in self.additions or self._ties.follows_its_parts(day)):
            self._add(day, addition)

    def fail(self, day: date, error: NoAnswerError) -> None:
        """Every later list would build on this one, so none is given until one is recorded."""
        if not self.has_failed:
            self.rosters.set(day, error)
            self.has_failed = True

    def _joins(self, addition: Decision, members: Mask) -> bool:
        """One that names no index joins the lists that hold its `other_security`."""
        return addition.index is not None or bool(members[addition.other_security])

    def _remove(self, day: date, exit: Exit) -> None:
        assert self.current is not None
        # Another list's composition gives way to this list's own, and to a review, which has taken it into account.
        if exit.origin[0] is COMPOSITION and (self.current.basis == "published" or day in self.reviews):
            return
        if self.current.mask[exit.security] and self._ties.lets_out(exit, day):
            self._change(day, exit, self.current)

    def _add(self, day: date, addition: Decision) -> bool:
        """Whether the share came in."""
        assert self.current is not None
        if self.current.mask[addition.security] or self._market.removals.gone(day)[addition.security]:
            return False
        if not self._ties.lets_in(addition, day, self.current):
            return False
        self._change(day, addition, self.current)
        return True

    def _change(self, day: date, change: Exit | Decision, roster: Roster) -> None:
        mask = roster.mask.copy()
        mask[change.security] = isinstance(change, Decision)
        self._set(day, mask, roster.basis, change)

    def _set(self, day: date, mask: Mask, basis: Basis, cause: Cause) -> None:
        self.current = Roster(day, mask, basis, cause, self.current)
        self.rosters.set(day, self.current)
