"""The exchange-wide part of each update: its snapshot, and every share's parameters (ch. A, 9.b)."""

from bisect import bisect_right
from collections import deque
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from madad.domain.errors import NoAnswerError
from madad.domain.kinds.filings import CAPITAL, SECURITIES
from madad.domain.kinds.publications import COMPOSITION
from madad.domain.messages import Call, Message
from madad.domain.numbers import Floats, Mask
from madad.domain.tase import float_and_liquidity
from madad.domain.tase.rules import RIMON, TAMAR
from madad.domain.tase.schedule import TaseUpdate
from madad.domain.tase.shares import Shares
from madad.projections.families.tase.snapshot import Snapshot, SnapshotReader
from madad.projections.families.tase.ties import is_reviewed
from madad.projections.index.baskets import ParametersSet
from madad.projections.index.family import Lists
from madad.projections.index.membership import Membership, compositions
from madad.projections.index.parameters import Parameters, Published, published_parameters
from madad.projections.index.special_updates import SpecialUpdates
from madad.projections.index.timeline import Timeline
from madad.projections.market import Market


@dataclass(frozen=True)
class Outcome:
    """What one update saw, and how it came to the parameters."""

    update: TaseUpdate
    snapshot: Snapshot
    previous: Parameters
    """What the steps started from. NaN where no step applied."""
    entering: Mask
    velocity_category: Floats
    turnover_category: Floats


def recorded_lists(market: Market) -> list[str]:
    """Those of chapter A that have a composition."""
    return sorted(
        name for name in market.view.current(COMPOSITION).distinct("index") if is_reviewed(market.rulebook, name)
    )


class Exchange:
    """Worked out in order, and only as far as it is asked for.

    An update's snapshot rests on the parameters of the one before, and its parameters on Tamar as it leaves it.
    """

    def __init__(self, lists: Lists, updates: list[TaseUpdate], special_updates: SpecialUpdates) -> None:
        self._lists, self.market, self.updates, self._changes = lists, lists.market, updates, special_updates
        self._cutoff = lists.method.cutoff
        self.has_listings = bool(self.market.view.current(SECURITIES).distinct("listing_date"))
        self._recorded = [compositions(self.market, name) for name in recorded_lists(self.market)]
        self._why_none = Message(
            "The prices on record cover no rebalancing's record date: `{see}` lists them.", see=Call("calendar")
        )
        self._snapshots: dict[date, Snapshot] = {}
        self._set: Timeline[Parameters] = Timeline()
        self._outcomes: Timeline[Outcome] = Timeline()
        self._minimums: tuple[Floats, Floats] | None = None

    def snapshot(self, update: TaseUpdate) -> Snapshot | None:
        """None before the reviews begin. Raises if this update or an earlier one lacks its inputs."""
        if not self._reviewed or update.effective_date < self._reviewed[0].effective_date:
            return None
        if update.effective_date not in self._snapshots:
            self.outcome(update.update_date)
            self._snapshots[update.effective_date] = self._read(update)
        return self._snapshots[update.effective_date]

    def outcome(self, day: date) -> Outcome | None:
        """Of the update in force on the day."""
        while self._due and self._due[0].effective_date <= day:
            update = self._due.popleft()
            try:
                self._set_parameters(update)
            except NoAnswerError as error:
                self._set.set(update.effective_date, error)
                self._outcomes.set(update.effective_date, error)
                self._due.clear()
        return self._outcomes.get(day)

    def parameters(self, name: str, day: date) -> ParametersSet:
        outcome, parameters = self.outcome(day), self._set.get(day)
        if outcome and parameters:
            return ParametersSet(parameters, outcome.update.update_date, outcome.snapshot.notes)
        why = self._why_none
        if self._reviewed:
            why = Message(
                "The first update with the inputs takes effect on {day}.", day=self._reviewed[0].effective_date
            )
        template = "The parameters of {index} on {day} are not all published, and cannot be derived. {why}"
        raise NoAnswerError(Message(template, index=name, day=day, why=why))

    def why_no_members(self) -> str | Message:
        if not self.has_listings:
            return "The ledger holds no listing dates: import its composition, or a table of securities."
        if self._reviewed:
            return Message("The inputs reach no rebalancing yet: `{see}` lists them.", see=Call("calendar"))
        return self._why_none

    @cached_property
    def published(self) -> Timeline[Published]:
        """The parameters that TASE published, in any of its lists or for the share. They lapse at the next update."""
        lists = [each for recorded in self._recorded for each in recorded]
        return published_parameters(self.market, self._changes, lists, [each.effective_date for each in self.updates])

    def universe(self, name: str, day: date) -> Membership:
        return self._lists.reviews(name).through(day)

    def recorded_members(self, day: date) -> Mask:
        """Of any list. With no composition of Tamar, these count as its constituents."""
        found = self.market.securities.mask()
        for recorded in self._recorded:
            if standing := [each for each in recorded if each.effective_date <= day]:
                found[standing[-1].members] = True
        return found

    def earlier(self, update: TaseUpdate) -> list[TaseUpdate]:
        """The updates before this one, the latest first."""
        return self.updates[: bisect_right(self.updates, update.update_date, key=lambda each: each.effective_date)][
            ::-1
        ]

    def held_back(self, update: TaseUpdate) -> Mask:
        """The shares whose fast track the committee denied or postponed (4.c and 4.d)."""
        decisions, day = self.market.decisions, update.effective_date
        postponed = decisions.named("postpone_fast_track")
        waiting = [each.security for each in postponed if each.new_date and each.date <= day < each.new_date]
        denied = self._lists.reviews(TAMAR).bearing_on(update, decisions.named("deny_fast_track"))
        return self.market.securities.mask(waiting) | denied

    @cached_property
    def _reviewed(self) -> list[TaseUpdate]:
        """From the first that has its inputs."""
        return next((self.updates[at:] for at, update in enumerate(self.updates) if self._can_start(update)), [])

    @cached_property
    def _due(self) -> deque[TaseUpdate]:
        return deque(self._reviewed)

    def _can_start(self, update: TaseUpdate) -> bool:
        market, cutoff = self.market, self._cutoff(update)
        has_opening_state = any(recorded[0].effective_date <= update.effective_date for recorded in self._recorded)
        if self.has_listings and not (update.rebalances or has_opening_state):
            return False
        try:
            market.prices.on_record_date(update, cutoff)
        except NoAnswerError as error:
            if market.prices.row(update.record_date) is not None:
                self._why_none = error.message
            return False
        if len(market.securities.dated(CAPITAL).standing(update.record_date, cutoff)):
            return True
        template = "No capital filing was known by the record date {day}: import them."
        if cutoff is not None:
            template += " If they became known later, {@hindsight:True} uses them."
        self._why_none = Message(template, day=update.record_date)
        return False

    def _read(self, update: TaseUpdate) -> Snapshot:
        market, cutoff = self.market, self._cutoff(update)
        market.prices.on_record_date(update, cutoff)
        by_any_update = market.rulebook.exchange(update.effective_date).seasoned_after == "update"
        seasoning = (each.record_date for each in self.earlier(update) if by_any_update or each.rebalances)
        previous = next(seasoning, market.calendar.first)
        snapshot = SnapshotReader(market, self._changes, self._set, update, previous, cutoff).snapshot()
        tamar = self.universe(TAMAR, update.update_date)
        if update.has_fast_track and tamar.rosters.get(update.update_date):
            return replace(snapshot, shares=self._with_postponed(snapshot.shares, update, tamar))
        return snapshot

    def _with_postponed(self, shares: Shares, update: TaseUpdate, tamar: Membership) -> Shares:
        """A share whose fast track was postponed until now is tested as a new one."""
        since = next((each.effective_date for each in self.earlier(update) if each.has_fast_track), date.min)
        postponed = self.market.decisions.named("postpone_fast_track")
        due = [each.security for each in postponed if each.new_date and since < each.new_date <= update.effective_date]
        is_due = self.market.securities.mask(due) & ~tamar.mask(update.record_date)
        free_float = np.where(is_due, shares.latest_float, shares.free_float)
        return replace(shares, is_new=shares.is_new | is_due, free_float=free_float)

    def _set_parameters(self, update: TaseUpdate) -> None:
        snapshot, day = self.snapshot(update), update.effective_date
        assert snapshot is not None
        shares, rules, tamar = snapshot.shares, self.market.rulebook.exchange(day), self.universe(TAMAR, day)
        # An update whose universes cannot be settled sets no parameters either.
        self.universe(RIMON, day).mask(day)
        before, coming = tamar.mask(update.update_date), tamar.coming(update)
        entering = self.market.securities.mask()
        if tamar.rosters.get(update.update_date) and coming is not None:
            entering = coming & ~before & tamar.mask(day)
        previous = self._in_force(update.update_date)
        was_included = before if before.any() else self.recorded_members(update.update_date)
        steps_from = Parameters(
            previous.shares,
            *(np.where(was_included, each, np.nan) for each in (previous.free_float, previous.liquidity)),
        )
        if update.rebalances or self._minimums is None or len(self._minimums[0]) != len(rules.liquidity_bounds):
            is_listed = shares.is_share & ~shares.is_gone & ~(shares.days_listed < 0)
            traded = is_listed & (shares.status != "suspended") & (shares.status != "maintenance")
            traded &= ~np.isnan(shares.median_velocity) & ~np.isnan(shares.median_turnover)
            self._minimums = (
                float_and_liquidity.category_minimums(shares.median_velocity, traded, rules),
                float_and_liquidity.category_minimums(shares.median_turnover, traded, rules),
            )
        by_velocity = float_and_liquidity.category(shares.median_velocity, self._minimums[0])
        by_turnover = float_and_liquidity.category(shares.median_turnover, self._minimums[1])
        fresh = Parameters(
            snapshot.index_counts.count,
            float_and_liquidity.step_float(steps_from.free_float, shares.latest_float, rules),
            float_and_liquidity.step_liquidity(
                steps_from.liquidity, np.minimum(by_velocity, by_turnover), entering, rules
            ),
        )
        self._set.set(day, self._with_special_updates(update, snapshot, fresh, previous))
        self._outcomes.set(day, Outcome(update, snapshot, steps_from, entering, by_velocity, by_turnover))

    def _in_force(self, day: date) -> Parameters:
        """Published parameters stand even after some were derived, unless the parameters are to be derived."""
        published, outcome, derived = self.published.get(day), self._outcomes.get(day), self._set.get(day)
        if not (outcome and derived):
            return published.parameters if published else Parameters.unknown(len(self.market.securities))
        derived = derived.changed(self._changes.between(outcome.update.update_date, day))
        if published is None or "parameters" in self._lists.method.derive:
            return derived
        pairs = zip(vars(published.parameters).values(), vars(derived).values(), strict=True)
        return Parameters(*(np.where(np.isnan(first), second, first) for first, second in pairs))

    def _with_special_updates(
        self, update: TaseUpdate, snapshot: Snapshot, fresh: Parameters, previous: Parameters
    ) -> Parameters:
        """A special count set after the record date, or in a rights period, outlasts the update (9.b.1.a)."""
        between = self._changes.between(update.record_date, update.update_date)
        sizes = fresh.changed(between).copy()
        # A rights period starts on the trading day before the ex day, which may be the update date.
        on_the_morrow = self._changes.between(update.update_date, update.effective_date)
        kept = [*snapshot.index_counts.open_rights, *(change for change in on_the_morrow if change.is_rights)]
        kept += [change for change in between if change.sets_shares]
        is_kept = self.market.securities.mask([change.security for change in kept]) & ~np.isnan(previous.shares)
        sizes.shares[is_kept] = previous.shares[is_kept]
        # A share that was added since may be too new to have a float or a liquidity ratio of its own.
        is_added = self.market.securities.mask([change.security for change in between if not change.actions])
        for new, old in zip(vars(sizes).values(), vars(previous).values(), strict=True):
            np.copyto(new, old, where=is_added & np.isnan(new))
        return sizes
