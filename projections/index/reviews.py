"""The review pipeline: one list's members, from update to update.

schedule -> cut-off -> the family's eligibility and selection -> removals and additions since the record date
"""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import dropwhile
from typing import Protocol

import numpy as np

from madad.domain.criteria import Criteria, MissingInputError
from madad.domain.decisions import Decision
from madad.domain.errors import NoAnswerError
from madad.domain.messages import Message
from madad.domain.notes import Note
from madad.domain.numbers import Mask
from madad.domain.times import ONE_DAY, Micros, add_months
from madad.domain.updates import Update
from madad.projections.index.membership import Composition, Membership, Review, Roster
from madad.projections.index.plugins import ReviewData, Select
from madad.projections.market import Market


@dataclass(frozen=True)
class Reviewing:
    """What the pipeline hands a family for one review of one list. Masks have a value for each security."""

    market: Market
    index: Membership
    update: Update
    cutoff: Micros | None
    members: Mask
    """The sitting members, on the record date."""
    excluded: Mask
    """Whom the committee keeps out of this review."""
    function: Select | None
    """A researcher's own selection."""

    @property
    def name(self) -> str:
        return self.index.name

    @property
    def before(self) -> Mask:
        """The members on the update date, before the change."""
        return self.index.mask(self.update.update_date)

    def choose(
        self, criteria: Criteria, measures: Callable[[], Mapping[str, np.ndarray]], rule: Callable[[], Mask]
    ) -> Mask:
        """Among the eligible: by the researcher's function, which is shown the measures, or else by the rule."""
        if self.function is None:
            return rule()
        shown = {**measures(), "is_member": self.members}
        return ReviewData(self.market, self.update.record_date, self.cutoff, shown).chosen(self.function, criteria)

    def conclude(self, criteria: Criteria, chosen: Mask, considered: Mask | None = None) -> Review:
        return Review(self.name, self.update, criteria, self.before, chosen, considered)


class Methodology(Protocol):
    """The part of a `Family` that the reviews use."""

    @property
    def next_review(self) -> str: ...
    def schedule(self, name: str, first: date, last: date) -> list[Update]: ...
    def updates(self, name: str) -> list[Update]: ...
    def has_inputs(self, update: Update) -> bool: ...
    def is_rebalancing(self, name: str, update: Update) -> bool: ...
    def exclusions(self, name: str) -> list[Decision]: ...
    def select(self, review: Reviewing) -> Review | None: ...


class Reviews:
    """Made in order, and only as far as they are asked for: one list's review may ask another about an earlier day."""

    def __init__(
        self,
        market: Market,
        family: Methodology,
        index: Membership,
        cutoff: Callable[[Update], Micros | None],
        function: Callable[[date], Select | None],
    ) -> None:
        self._market, self._family, self._index, self._cutoff, self._function = market, family, index, cutoff, function
        self._updates, self._exclusions = family.updates(index.name), family.exclusions(index.name)
        self._previous = {
            each.effective_date: earlier for earlier, each in zip(self._updates, self._updates[1:], strict=False)
        }
        self._due = deque(dropwhile(lambda update: not family.has_inputs(update), self._updates))

    def through(self, day: date = date.max) -> Membership:
        index = self._index
        while self._due and self._due[0].effective_date <= day:
            update = self._due.popleft()
            if not index.is_recorded(update.effective_date):
                self._make(update)
            if index.has_failed:
                self._due.clear()
        index.advance(day)
        return index

    def excluded(self, update: Update) -> Mask:
        return self.bearing_on(update, self._exclusions)

    def bearing_on(self, update: Update, decisions: Sequence[Decision]) -> Mask:
        """The securities of those decisions that apply to this update's review."""
        previous = self._effective_before(update) if decisions else None
        bearing = (each for each in decisions if each.bears_on(update.effective_date, previous))
        return self._market.securities.mask([each.security for each in bearing])

    def overdue(self, roster: Roster, day: date) -> Iterator[Note]:
        """A composition stands until the next one, even where the rules would have replaced it by the day."""
        name, whole, updates = self._index.name, roster.whole_list, self._updates
        if not (isinstance(whole.cause, Composition) and updates):
            return
        if whole.start < updates[0].effective_date or updates[-1].effective_date < day:
            updates = self._family.schedule(name, whole.start, day)
        for update in updates:
            is_since = whole.start <= update.update_date and update.effective_date <= day
            if is_since and self._family.is_rebalancing(name, update):
                yield Note(
                    "stale_composition",
                    "the {index} composition of {start} still stands, although {review} on {update_date}. "
                    "Import the newer one, or use {@derive:members}",
                    index=name,
                    start=whole.start,
                    review=self._family.next_review,
                    update_date=update.update_date,
                )
                return

    def _make(self, update: Update) -> None:
        index, cutoff = self._index, self._cutoff(update)
        index.advance(update.update_date)
        try:
            members, function = index.constituents(update), self._function(update.effective_date)
            reviewing = Reviewing(self._market, index, update, cutoff, members, self.excluded(update), function)
            if review := self._family.select(reviewing):
                index.review(review)
        except MissingInputError as error:
            index.fail(update.effective_date, lacking(self._market, index.name, update, error, cutoff))
        except NoAnswerError as error:
            index.fail(update.effective_date, error)

    def _effective_before(self, update: Update) -> date | None:
        if previous := self._previous.get(update.effective_date):
            return previous.effective_date
        year_before = max(add_months(update.update_date, -13), self._market.calendar.days[1])
        earlier = self._family.schedule(self._index.name, year_before, update.update_date - ONE_DAY)
        return earlier[-1].effective_date if earlier else None


def lacking(
    market: Market, name: str, update: Update, error: MissingInputError, cutoff: Micros | None
) -> NoAnswerError:
    """The error for a review that lacks inputs."""
    missing = [
        Message(
            "{test} of {securities} (from {kinds})",
            test=test.name,
            securities=market.securities.ids[securities],
            kinds=" or ".join(test.inputs).replace("_", " "),
        )
        for test, securities in error.missing
    ]
    template = "The review of {index} with record date {day} lacks: {missing}. Import what is missing."
    if cutoff is not None:
        template += " Only what was known by the end of that day counts; {@hindsight:True} lifts that."
    return NoAnswerError(Message(template, index=name, day=update.record_date, missing=Message.joined(missing, "; ")))
