"""The exchange-wide part of each update: Tamar, Rimon, and every share's parameters (ch. A, 3, 4 and 9.b)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from madad.domain.criteria import Criteria, MissingInputError, Test
from madad.domain.errors import NoAnswerError
from madad.domain.kinds.filings import CAPITAL, SECURITIES
from madad.domain.numbers import Floats, Mask
from madad.domain.tase import universes, weighting
from madad.domain.tase.rules import RIMON, TAMAR, RimonRules, TamarRules
from madad.domain.tase.schedule import Update
from madad.domain.tase.shares import Shares
from madad.domain.times import ONE_DAY
from madad.projections.changes import Changes
from madad.projections.filings import Filings
from madad.projections.market import Market
from madad.projections.membership import Membership, Review, lacking
from madad.projections.sizes import Sizes
from madad.projections.tase.snapshot import Gathering, Snapshot
from madad.projections.tase.updates import Updates
from madad.projections.timeline import Timeline


@dataclass(frozen=True)
class Outcome:
    """What one update saw, and how it came to the parameters."""

    update: Update
    snapshot: Snapshot
    previous: Sizes
    """What the steps started from. NaN where no step applied."""
    entering: Mask
    velocity_category: Floats
    turnover_category: Floats


@dataclass(frozen=True)
class Recorded:
    """What the ledger's compositions say, as the reviews need it."""

    start: date | None
    members: Callable[[date], Mask]
    sizes: Callable[[date], Sizes | None]
    outranks_derived: bool
    """Whether published parameters stand even after some were derived."""


class Reviews:
    def __init__(
        self,
        market: Market,
        updates: Updates,
        changes: Changes,
        tamar: Membership,
        rimon: Membership,
        recorded: Recorded,
    ) -> None:
        self._market, self._updates, self._changes, self._recorded = market, updates, changes, recorded
        self._filings = Filings(market)
        self.tamar, self.rimon = tamar, rimon
        self.set_at_updates: Timeline[Sizes] = Timeline()
        self.outcomes: Timeline[Outcome] = Timeline()
        self._minimums: tuple[Floats, Floats] | None = None
        self._lowest_close = np.full(len(market.names), np.nan)
        self.has_listings = bool(market.view.current(SECURITIES).distinct("listing_date"))
        self.why_none = "The prices on record cover no rebalancing's record date: `madad calendar` lists them."
        for update in updates.all:
            if self.outcomes.starts or self._can_start(update):
                try:
                    self._review(update)
                except NoAnswerError as error:
                    self._fail(update, error)
                    break
        for universe in (tamar, rimon):
            universe.advance(date.max)

    def sizes(self, day: date) -> Sizes | None:
        sizes = self.set_at_updates.get(day)
        return sizes and sizes.changed(self._changes.between(self.set_at_updates.start_of(day) - ONE_DAY, day))

    def outcome(self, update: Update) -> Outcome | None:
        return self.outcomes.get(update.effective_date)

    def _can_start(self, update: Update) -> bool:
        has_opening_state = self._recorded.start is not None and self._recorded.start <= update.effective_date
        if not (update.rebalances or has_opening_state or not self.has_listings):
            return False
        try:
            self._updates.record_prices(update)
        except NoAnswerError as error:
            if self._market.prices.row(update.record_date) is not None:
                self.why_none = str(error)
            return False
        if len(self._market.dated(CAPITAL).standing(update.record_date, self._updates.cutoff(update))):
            return True
        late = "" if self._updates.hindsight else " If they became known later, --hindsight uses them."
        self.why_none = f"No capital filing was known by the record date {update.record_date}: import them.{late}"
        return False

    def _fail(self, update: Update, error: NoAnswerError) -> None:
        for timeline in (self.set_at_updates, self.outcomes):
            timeline.set(update.effective_date, error)
        for universe in (self.tamar, self.rimon):
            universe.advance(update.update_date)
            if self._is_derived(universe, update) and (universe.current or update.rebalances):
                universe.fail(update.effective_date, error)

    def _is_derived(self, universe: Membership, update: Update) -> bool:
        return self.has_listings and not universe.is_recorded(update.effective_date)

    def _review(self, update: Update) -> None:
        market, updates = self._market, self._updates
        updates.record_prices(update)
        for universe in (self.tamar, self.rimon):
            universe.advance(update.update_date)
        rules = market.rulebook.exchange(update.effective_date)
        earlier = updates.before(update, rebalancing=rules.seasoned_after == "rebalancing")
        previous = earlier.record_date if earlier else market.calendar.first
        snapshot = Gathering(
            market,
            self._filings,
            self._changes,
            self.set_at_updates,
            update,
            previous,
            updates.cutoff(update),
        ).snapshot()
        had_tamar, before = self.tamar.current is not None, self.tamar.mask(update.update_date)
        if update.has_fast_track and had_tamar:
            snapshot = replace(snapshot, shares=self._with_postponed(snapshot.shares, update))
        if update.rebalances:
            self._rebalance(update, snapshot.shares)
        else:
            held = np.where(self.tamar.mask(update.record_date), snapshot.shares.close, np.nan)
            self._lowest_close = np.fmin(self._lowest_close, held)
            if update.has_fast_track and had_tamar and self._is_derived(self.rimon, update):
                self._fast_track(update, snapshot.shares)
        for universe in (self.tamar, self.rimon):
            universe.advance(update.effective_date)
        coming = self.tamar.coming(update)
        entering = (
            coming & ~before & self.tamar.mask(update.effective_date)
            if had_tamar and coming is not None
            else market.mask()
        )
        self._set_parameters(update, snapshot, before, entering)

    def _rebalance(self, update: Update, shares: Shares) -> None:
        if self._is_derived(self.tamar, update):
            self._conclude(self.tamar, update, lambda: self._tamar_criteria(update, shares))
        self.tamar.advance(update.effective_date)
        if self._is_derived(self.rimon, update) and (tamar := self.tamar.coming(update)) is not None:
            self._conclude(self.rimon, update, lambda: self._rimon_criteria(update, shares, tamar))
        self._lowest_close = np.full(len(self._market.names), np.nan)

    def _conclude(self, universe: Membership, update: Update, tested: Callable[[], Criteria]) -> None:
        try:
            criteria = tested()
            chosen = criteria.settled()
        except MissingInputError as error:
            raise lacking(self._market, universe.name, update, error, self._updates.hindsight) from None
        criteria.step(chosen, "meets the criteria", "3.e" if universe is self.tamar else "3.f")
        universe.review(Review(universe.name, update, criteria, universe.mask(update.update_date), chosen))

    def _tamar_criteria(self, update: Update, shares: Shares) -> Criteria:
        rulebook, day, constituents = (
            self._market.rulebook,
            update.effective_date,
            self.tamar.mask(update.record_date),
        )
        if self.tamar.rosters.get(update.record_date) is None:
            constituents = self._recorded.members(update.record_date)
        standing = universes.Standing(
            is_constituent=constituents,
            is_excluded=self._updates.decided(update, "exclude", (None, TAMAR)),
            jump_is_waived=self._updates.decided(update, "waive_capital_jump"),
            lowest_close=np.where(constituents, self._lowest_close, np.nan),
        )
        return universes.tamar_criteria(
            shares, standing, rulebook.at(TAMAR, day, TamarRules), rulebook.exchange(day).eligibility_days
        )

    def _rimon_criteria(self, update: Update, shares: Shares, tamar: Mask) -> Criteria:
        rules = self._market.rulebook.at(RIMON, update.effective_date, RimonRules)
        return universes.rimon_criteria(
            shares,
            tamar,
            self.rimon.mask(update.record_date),
            self._updates.decided(update, "exclude", (None, RIMON)),
            rules,
        )

    def _with_postponed(self, shares: Shares, update: Update) -> Shares:
        """A share whose fast track was postponed until now is tested as a new one."""
        earlier = [
            each.effective_date
            for each in self._updates.all
            if each.has_fast_track and each.effective_date < update.effective_date
        ]
        due = [
            each.security
            for each in self._market.decided("postpone_fast_track")
            if each.new_date and max(earlier, default=date.min) < each.new_date <= update.effective_date
        ]
        is_due = self._market.mask(due) & ~self.tamar.mask(update.record_date)
        return replace(
            shares,
            is_new=shares.is_new | is_due,
            free_float=np.where(is_due, shares.latest_float, shares.free_float),
        )

    def held_back(self, update: Update) -> Mask:
        """The shares whose fast track the committee denied or postponed (4.c and 4.d)."""
        postponed = self._market.decided("postpone_fast_track")
        waiting = [
            each.security for each in postponed if each.new_date and each.date <= update.effective_date < each.new_date
        ]
        return self._market.mask(waiting) | self._updates.decided(update, "deny_fast_track")

    def _fast_track(self, update: Update, shares: Shares) -> None:
        tamar, rimon = self.tamar.mask(update.record_date), self.rimon.mask(update.record_date)
        candidates = shares.is_new & ~tamar
        if not candidates.any():
            return
        try:
            first = self._tamar_criteria(update, shares)
            first.add(
                Test(
                    "is not held back by the committee",
                    "4.c, 4.d",
                    ~self.held_back(update),
                    inputs=("decisions",),
                )
            )
            first.passing = first.passing & candidates
            qualified = first.settled()
            second = self._rimon_criteria(update, shares, tamar | qualified) if qualified.any() else Criteria(qualified)
            rules = self._market.rulebook.at(RIMON, update.effective_date, RimonRules)
            added = universes.fast_track(shares, second, qualified, rimon, rules)
        except MissingInputError as error:
            raise lacking(self._market, RIMON, update, error, self._updates.hindsight) from None
        tests = [test.under(TAMAR) for test in first.tests] + [
            test.under(RIMON, among=qualified) for test in second.tests
        ]
        criteria = Criteria(added, tests)
        criteria.step(added, "came in by the fast track", "4.a")
        for universe in (self.tamar, self.rimon):
            if self._is_derived(universe, update):
                before = universe.mask(update.update_date)
                universe.review(Review(universe.name, update, criteria, before, before | added, candidates))

    def _set_parameters(self, update: Update, snapshot: Snapshot, in_tamar: Mask, entering: Mask) -> None:
        shares, rules = snapshot.shares, self._market.rulebook.exchange(update.effective_date)
        previous = self._in_force(update.update_date)
        was_included = in_tamar if self.tamar.current and in_tamar.any() else self._recorded.members(update.update_date)
        steps_from = Sizes(
            previous.shares,
            *(np.where(was_included, each, np.nan) for each in (previous.free_float, previous.liquidity)),
        )
        if update.rebalances or self._minimums is None or len(self._minimums[0]) != len(rules.liquidity_bounds):
            is_listed = shares.is_share & ~shares.is_gone & ~(shares.days_listed < 0)
            traded = is_listed & (shares.status != "suspended") & (shares.status != "maintenance")
            traded &= ~np.isnan(shares.median_velocity) & ~np.isnan(shares.median_turnover)
            self._minimums = (
                weighting.category_minimums(shares.median_velocity, traded, rules),
                weighting.category_minimums(shares.median_turnover, traded, rules),
            )
        by_velocity = weighting.category(shares.median_velocity, self._minimums[0])
        by_turnover = weighting.category(shares.median_turnover, self._minimums[1])
        fresh = Sizes(
            snapshot.index_counts.count,
            weighting.step_float(steps_from.free_float, shares.latest_float, rules),
            weighting.step_liquidity(steps_from.liquidity, np.minimum(by_velocity, by_turnover), entering, rules),
        )
        self.set_at_updates.set(update.effective_date, self._with_special_updates(update, snapshot, fresh, previous))
        self.outcomes.set(
            update.effective_date, Outcome(update, snapshot, steps_from, entering, by_velocity, by_turnover)
        )

    def _in_force(self, day: date) -> Sizes:
        derived, published = self.sizes(day), self._recorded.sizes(day)
        if derived and published and self._recorded.outranks_derived:
            pairs = zip(vars(published).values(), vars(derived).values(), strict=True)
            return Sizes(*(np.where(np.isnan(first), second, first) for first, second in pairs))
        return derived or published or Sizes.unknown(len(self._market.names))

    def _with_special_updates(self, update: Update, snapshot: Snapshot, fresh: Sizes, previous: Sizes) -> Sizes:
        """A special count set after the record date, or in a rights period, outlasts the update (9.b.1.a)."""
        between = self._changes.between(update.record_date, update.update_date)
        sizes = fresh.changed(between).copy()
        # A rights period starts on the trading day before the ex day, which may be the update date.
        on_the_morrow = self._changes.between(update.update_date, update.effective_date)
        kept = [*snapshot.index_counts.open_rights, *(change for change in on_the_morrow if change.is_rights)]
        kept += [change for change in between if change.sets_shares]
        is_kept = self._market.mask([change.security for change in kept]) & ~np.isnan(previous.shares)
        sizes.shares[is_kept] = previous.shares[is_kept]
        # A share that was added since may be too new to have a float or a liquidity ratio of its own.
        is_added = self._market.mask([change.security for change in between if not change.actions])
        for new, old in zip(vars(sizes).values(), vars(previous).values(), strict=True):
            np.copyto(new, old, where=is_added & np.isnan(new))
        return sizes
