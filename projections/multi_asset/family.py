"""The Multi-Asset universe and its indices, from monthly review to monthly review."""

from collections.abc import Iterator
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from madad.domain.criteria import Criteria, MissingInputError, Test
from madad.domain.errors import NoAnswerError, counted, listed
from madad.domain.kinds.bonds import BOND_TERMS
from madad.domain.kinds.filings import CAPITAL
from madad.domain.multi_asset import criteria as conditions
from madad.domain.multi_asset import schedule
from madad.domain.multi_asset.rules import MULTI_ASSET, MultiAssetRules
from madad.domain.multi_asset.schedule import Update
from madad.domain.numbers import Mask
from madad.domain.times import add_months, end_of
from madad.projections.baskets import Assembly, Basket
from madad.projections.changes import Changes
from madad.projections.dated import pick
from madad.projections.market import Market
from madad.projections.membership import (
    Composition,
    Membership,
    Review,
    Roster,
    Ties,
    compositions,
    lacking,
    list_changes,
)
from madad.projections.multi_asset.snapshot import Records, Snapshot
from madad.projections.multi_asset.weighting import Weights
from madad.projections.result import as_dates
from madad.projections.sizes import published_sizes
from madad.projections.timeline import Note, Timeline


def scheduled(market: Market, name: str, first: date, last: date) -> list[Update]:
    return list(
        schedule.updates(market.calendar, market.rulebook, market.decided_for(name, "move_update"), first, last)
    )


class MultiAssetFamily:
    def __init__(self, market: Market, derive: tuple[str, ...], hindsight: bool) -> None:
        self.market, self._derive, self._hindsight = market, derive, hindsight
        self.changes = Changes(market, by_tases_rules=False)
        self._members: dict[str, Membership] = {}
        self._snapshots: dict[Update, Snapshot] = {}

    def updates(self, name: str) -> list[Update]:
        """From the one before the first price to two after the last."""
        days = self.market.prices.days
        return scheduled(self.market, name, add_months(days[0], -1), add_months(days[-1], 2)) if days else []

    def snapshot(self, update: Update) -> Snapshot:
        """Raises if the record date has no prices."""
        if update not in self._snapshots:
            cutoff = None if self._hindsight else end_of(update.record_date)
            self.market.prices.on_record_date(update.record_date, update.effective_date, cutoff)
            self._snapshots[update] = Snapshot(self._records, update, cutoff)
        return self._snapshots[update]

    def members(self, name: str) -> Membership:
        if name not in self._members:
            updates, recorded = self.updates(name), compositions(self.market, name)
            start = next((at for at, update in enumerate(updates) if self._has_inputs(update)), len(updates))
            is_opening_state = "members" in self._derive
            if is_opening_state:
                recorded = [
                    each
                    for each in recorded
                    for first in updates[start:][:1]
                    if each.effective_date <= first.update_date
                ]
            follows_the_universe = name != MULTI_ASSET and not is_opening_state
            ties = Ties(list_changes(self.market, MULTI_ASSET) if follows_the_universe else ())
            membership = self._members[name] = Membership(self.market, name, [], recorded, is_opening_state, ties)
            for update, following in zip(updates[start:], updates[start + 1 :], strict=False):
                if membership.is_recorded(update.effective_date) or not self._review(membership, update, following):
                    break
            membership.advance(date.max)
        return self._members[name]

    def why_no_members(self) -> str:
        return "No monthly record date has prices, capital filings and bond terms that were known by then: import them."

    def baskets(self, name: str) -> Timeline[Basket]:
        market, updates = self.market, self.updates(name)
        recorded = [] if "members" in self._derive else compositions(market, name)
        assembly = Assembly(
            market,
            self.changes,
            name,
            self.members(name).rosters,
            published_sizes(market, self.changes, recorded, None),
            derive=self._derive,
        )
        if not updates:
            return assembly.build(())
        assembly.deriving = weights = Weights(assembly, updates, self.snapshot)
        return assembly.build(
            (day, None) for day in (*weights.settle(), *(update.effective_date for update in updates))
        )

    def calendar(self, name: str, first: date, last: date) -> pd.DataFrame:
        months = scheduled(self.market, name, add_months(first, -2), add_months(last, 1))
        updates = [each for each in months if first <= each.effective_date and each.update_date <= last]
        dates = {
            column: as_dates(getattr(each, column) for each in updates)
            for column in ("record_date", "update_date", "effective_date")
        }
        notes = [_SHORT_DAY if each.is_on_a_short_day else "; ".join(map(str, each.decisions)) for each in updates]
        return pd.DataFrame({**dates, "kind": "rebalancing", "note": notes})

    def notes(self, name: str, roster: Roster, day: date, basket: Basket | None) -> Iterator[Note]:
        whole = list(roster.lineage())[-1]
        if isinstance(whole.cause, Composition):
            if missed := next(
                (u for u in scheduled(self.market, name, whole.start, day) if whole.start < u.effective_date <= day),
                None,
            ):
                yield Note(
                    f"the {name} composition of {whole.start} still stands, "
                    f"although the methodology has an update on {missed.update_date}. Import the newer one, "
                    "or use --derive members"
                )
        elif isinstance(whole.cause, Review) and isinstance(update := whole.cause.update, Update):
            if update.is_on_a_short_day:
                yield Note(_SHORT_DAY.replace("update", f"update of {update.update_date}", 1), whole.start)
            snapshot = self.snapshot(update)
            if len(carried := np.flatnonzero(whole.mask & np.isnan(snapshot.window.close[-1]))) and name != MULTI_ASSET:
                yield Note(
                    f"no close for {listed(self.market.ids[carried])} on the record date, {update.record_date}, "
                    "so an earlier price is used",
                    whole.start,
                )
            if name != MULTI_ASSET:
                yield from self._doubts(name, snapshot, whole)
                rules, issuers = (
                    self.market.rulebook.at(name, day, MultiAssetRules),
                    len(set(snapshot.securities.issuer[roster.mask])),
                )
                if roster.mask.sum() < rules.alert_securities or issuers < rules.alert_issuers:
                    text = (
                        f"alert for the committee: {name} has {roster.mask.sum()} securities of "
                        f"{counted(issuers, 'issuer')}, against {rules.alert_securities} and {rules.alert_issuers}"
                    )
                    yield Note(text, roster.start)

    def _doubts(self, name: str, snapshot: Snapshot, roster: Roster) -> Iterator[Note]:
        """Where an index's review rests on less than the methodology asks for, or on a later correction."""
        market, issuers, record_date = self.market, snapshot.issuers, snapshot.update.record_date
        if (corrected := roster.mask & snapshot.is_requantified).any():
            yield Note(
                f"an action of {listed(market.ids[corrected])} was recorded or corrected after the record date, "
                f"{record_date}: the weights follow it, and the list is as the review saw it",
                roster.start,
            )
        rules = market.rulebook.at(name, roster.start, MultiAssetRules)
        if rules.min_turnover and snapshot.turnover_days_on_record < snapshot.rules.turnover_days:
            yield Note(
                f"turnover is measured over the {snapshot.turnover_days_on_record} of the "
                f"{snapshot.rules.turnover_days} trading days before {record_date} that have prices",
                roster.start,
            )
        securities = snapshot.securities
        stands_alone = securities.is_bond & securities.is_priced & (securities.issuer == snapshot.own_issuer)
        owners = np.unique(pick(issuers.sole_owner, snapshot.own_issuer[stands_alone], -1))
        if len(unclassed := owners[pick(issuers.sectors.of_issuers.is_unknown, owners, False)]):
            names = list(market.issuer_numbers)
            yield Note(
                f"no sector is on record for issuer {listed(names[each] for each in unclassed)}, so it is not taken "
                "for a bank or an insurer, and its subsidiaries' bonds count as their own",
                roster.start,
            )

    def awaiting(self, name: str, roster: Roster, day: date, basket: Basket | None) -> Iterator[Note]:
        cause = list(roster.lineage())[-1].cause
        if isinstance(cause, Review) and isinstance(cause.update, Update):
            snapshot, names = self.snapshot(cause.update), list(self.market.issuer_numbers)
            held = set(snapshot.securities.issuer[roster.mask].tolist()) - {-1}
            if losing := sorted(held & snapshot.issuers.loss_making()):
                yield Note(
                    "awaits a decision: the committee may exclude issuer "
                    f"{listed(names[each] for each in losing)}, with no profit in {snapshot.rules.loss_years} years"
                )
            domicile, headquarters, research = snapshot.issuers.places
            if by_research := [
                each
                for each in sorted(held)
                if research[each] == conditions.ISRAEL not in (domicile[each], headquarters[each])
            ]:
                yield Note(
                    f"for the committee to confirm: issuer {listed(names[each] for each in by_research)} is "
                    "Israeli by its research centre alone"
                )

    @cached_property
    def _records(self) -> Records:
        return Records(self.market)

    def _has_inputs(self, update: Update) -> bool:
        cutoff = None if self._hindsight else end_of(update.record_date)
        try:
            return all(
                len(self.market.dated(kind).standing(update.record_date, cutoff)) for kind in (BOND_TERMS, CAPITAL)
            ) and bool(self.snapshot(update))
        except NoAnswerError:
            return False

    def _review(self, membership: Membership, update: Update, following: Update) -> bool:
        name = membership.name
        membership.advance(update.update_date)
        try:
            snapshot = self.snapshot(update)
            criteria = self._general_criteria(name, snapshot)
            if name != MULTI_ASSET:
                rules = self.market.rulebook.at(name, update.effective_date, MultiAssetRules)
                conditions.add_index_criteria(
                    criteria, snapshot.securities, membership.mask(update.record_date), following.update_date, rules
                )
            criteria.step(
                chosen := criteria.settled(),
                "meets the conditions",
                "General conditions" if name == MULTI_ASSET else "bond_types",
            )
            membership.review(Review(name, update, criteria, membership.mask(update.update_date), chosen))
        except MissingInputError as error:
            membership.fail(update.effective_date, lacking(self.market, name, update, error, self._hindsight))
        except NoAnswerError as error:
            membership.fail(update.effective_date, error)
        return not membership.has_failed

    def _general_criteria(self, name: str, snapshot: Snapshot) -> Criteria:
        """A recorded list of the universe stands in for its conditions."""
        day, is_excluded = snapshot.update.effective_date, self._excluded(name, snapshot)
        if (
            name != MULTI_ASSET
            and "members" not in self._derive
            and self._recorded_universe
            and self._recorded_universe[0].effective_date <= day
        ):
            criteria = Criteria(np.ones(len(is_excluded), dtype=np.bool_))
            criteria.add(Test(f"is in {MULTI_ASSET}", "universe", self.members(MULTI_ASSET).mask(day)))
            criteria.add(
                Test("is not excluded by the committee", "General conditions", ~is_excluded, inputs=("decisions",))
            )
            return criteria
        return conditions.general_criteria(snapshot.securities, is_excluded, snapshot.rules)

    @cached_property
    def _recorded_universe(self) -> list[Composition]:
        return compositions(self.market, MULTI_ASSET)

    def _excluded(self, name: str, snapshot: Snapshot) -> Mask:
        update, decisions = snapshot.update, self.market.decided_for(name, "exclude")
        earlier = (
            scheduled(self.market, name, add_months(update.update_date, -2), update.update_date) if decisions else []
        )
        since = max(
            (each.effective_date for each in earlier if each.effective_date < update.effective_date), default=date.min
        )
        securities = [
            each.security
            for each in decisions
            if each.in_force(update.effective_date) and (each.until or each.date > since)
        ]
        return self.market.mask(securities) | snapshot.of_either_issuer(snapshot.issuers.excluded(name))


_SHORT_DAY = "the update falls on a shortened day; it stands unless the committee moves it"
