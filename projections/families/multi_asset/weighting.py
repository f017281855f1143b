"""One index's quantities and factors: set at each monthly update, and again when its groups drift apart."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from madad.domain.errors import NoAnswerError, counted, listed
from madad.domain.multi_asset.criteria import has_drifted
from madad.domain.multi_asset.rules import MultiAssetRules
from madad.domain.multi_asset.weights import ConflictError, Limits, limited_weights
from madad.domain.notes import Note
from madad.domain.numbers import Floats, Ints, plain
from madad.domain.times import ONE_DAY
from madad.domain.updates import Update
from madad.projections.families.multi_asset.snapshot import Snapshot
from madad.projections.index.baskets import Assembly, no_members
from madad.projections.index.membership import Roster
from madad.projections.index.timeline import Timeline
from madad.projections.index.trace import Step


@dataclass(frozen=True)
class WeightSet:
    """One setting of the factors. Arrays have a value for each security, NaN outside the members."""

    start: date
    priced_on: date
    is_special: bool
    limits: Limits
    issuer: Ints
    market_weight: Floats
    weight: Floats
    factor: Floats

    def steps(self, security: int, section_of: Callable[[str], str]) -> Iterator[Step]:
        stage = f"{'special update' if self.is_special else 'weights'}, on the prices of {self.priced_on}"
        weight, of_issuer = self.weight[security], np.nansum(self.weight[self.issuer == self.issuer[security]])
        yield Step(stage, "weight by market value", self.market_weight[security], section="Weights")
        for item, value, how, limit, parameter in (
            ("weight within the limits", weight, "at most", self.limits.cap, "weight_cap"),
            ("weight within the limits", weight, "at least", self.limits.floor, "weight_floor"),
            ("its issuer's weight", of_issuer, "at most", self.limits.issuer_cap, "issuer_cap"),
        ):
            result = "binds" if abs(value - limit) < 1e-8 else "pass"
            yield Step(stage, item, value, f"{how} {plain(limit)}", result, section_of(parameter))


class Weights:
    def __init__(self, assembly: Assembly, updates: list[Update], snapshot_of: Callable[[Update], Snapshot]) -> None:
        self._assembly, self._market, self._name = assembly, assembly.market, assembly.index.name
        self._updates, self._snapshot_of, self._rosters = updates, snapshot_of, assembly.index.rosters
        self._starts = [update.effective_date for update in updates]
        self.weightings: Timeline[WeightSet] = Timeline()
        self._settle()

    def days(self) -> list[date]:
        return [*self.weightings.starts, *self._starts]

    def on(self, day: date, roster: Roster) -> tuple[Floats, WeightSet, list[Note]]:
        weighting, notes = self.weightings.get(day), []
        if weighting is None:
            raise NoAnswerError(f"No update of {self._name} is scheduled by {day}, so its factors cannot be derived.")
        if weighting.is_special and weighting.start == day:
            template = "a special update takes effect: the groups had drifted by the open of {priced_on}"
            notes.append(Note("special_update", template, day=day, priced_on=weighting.priced_on))
        return weighting.factor, weighting, notes

    def _settle(self) -> None:
        """Work out every weighting, monthly and special."""
        for update, following in zip(self._updates, [*self._starts[1:], date.max], strict=True):
            for start, end, roster in list(self._lists(update.effective_date, following - ONE_DAY)):
                try:
                    if self._rosters.get(start) is roster and isinstance(roster, Roster):
                        self._follow(update, self._monthly(update, start, np.flatnonzero(roster.mask)), end)
                except NoAnswerError as error:
                    self.weightings.set(max([start, *self.weightings.starts[-1:]]), error)

    def _lists(self, first: date, last: date) -> Iterator[tuple[date, date, Roster | NoAnswerError]]:
        """The stretches of a month between additions to the list, which only a recorded composition makes."""
        spans = list(self._rosters.spans(first, last))
        begins = [
            at
            for at, (_, _, roster) in enumerate(spans)
            if not at
            or not isinstance(roster, Roster)
            or not isinstance(earlier := spans[at - 1][2], Roster)
            or (roster.mask & ~earlier.mask).any()
        ]
        for at, following in zip(begins, [*begins[1:], len(spans)][: len(begins)], strict=True):
            yield spans[at][0], spans[following - 1][1], spans[at][2]

    def _monthly(self, update: Update, start: date, members: Ints) -> WeightSet:
        snapshot = self._snapshot_of(update)
        held = self._assembly.held(start, members)
        ratio = self._market.actions.share_ratio(
            np.full(len(self._market.securities), np.datetime64(update.record_date)), start, None
        )
        quantity = np.where(held.is_published[0], held.parameters.shares / ratio[members], snapshot.quantity[members])
        return self._weigh(update, start, update.record_date, members, quantity * snapshot.price[members])

    def _weigh(self, update: Update, start: date, priced_on: date, members: Ints, values: Floats) -> WeightSet:
        market, securities = self._market, self._snapshot_of(update).securities
        rules = market.rulebook.at(self._name, start, MultiAssetRules)
        if not len(members):
            raise no_members(self._name, start)
        if len(lacking := members[~(values > 0) | (securities.issuer[members] < 0)]):
            raise NoAnswerError(
                f"The weights of {self._name} from {start} lack the issuer of "
                f"{listed(market.securities.ids[lacking])}, or its price on {priced_on}."
            )
        limits = Limits(rules.share_weight, rules.weight_cap, rules.weight_floor, rules.issuer_cap)
        is_share = ~securities.is_bond[members]
        market_weight, weight = np.full((2, len(market.securities)), np.nan)
        market_weight[members] = 100 * values / values.sum()
        try:
            weight[members] = limited_weights(values, is_share, securities.issuer[members], limits)
        except ConflictError as conflict:
            words = {
                "share_weight": (
                    f"the {plain(rules.share_weight)}/{plain(100 - rules.share_weight)} split (share_weight)"
                ),
                "cap": f"the security cap of {plain(limits.cap)}% (weight_cap)",
                "floor": f"the floor of {plain(limits.floor)}% (weight_floor)",
                "issuer_cap": f"the issuer cap of {plain(limits.issuer_cap)}% (issuer_cap)",
            }
            held = (
                f"{counted(int(is_share.sum()), 'share')} and {counted(int((~is_share).sum()), 'bond')} of "
                f"{counted(len(set(securities.issuer[members])), 'issuer')}"
            )
            raise NoAnswerError(
                f"The weights of {self._name} from {start}, with {held}, "
                f"cannot meet {' together with '.join(words[each] for each in conflict.args[0])}."
            ) from None
        factor = weight / market_weight
        return WeightSet(
            start,
            priced_on,
            priced_on != update.record_date,
            limits,
            securities.issuer,
            market_weight,
            weight,
            factor / np.nanmax(factor),
        )

    def _follow(self, update: Update, weighting: WeightSet, end: date) -> None:
        """Put a weighting in force, and each special one that follows from it before `end`."""
        while True:
            self.weightings.set(weighting.start, weighting)
            day = self._first_drift(update, weighting, end)
            if day is None or (start := self._market.calendar.after(day)) > end:
                return
            roster, row = self._rosters.get(start), self._market.prices.row(day)
            assert roster is not None and row is not None  # noqa: PT018
            members = np.flatnonzero(roster.mask)
            try:
                weighting = self._weigh(
                    update,
                    start,
                    day,
                    members,
                    self._assembly.held(day, members).parameters.shares * self._market.prices.base[row, members],
                )
            except NoAnswerError as error:
                self.weightings.set(start, error)
                raise

    def _first_drift(self, update: Update, weighting: WeightSet, end: date) -> date | None:
        market, prices = self._market, self._market.prices
        rules = market.rulebook.at(self._name, weighting.start, MultiAssetRules)
        rows = prices.span(weighting.start, end)
        if not rules.drift_weight or rows.stop - rows.start < 2:
            return None
        members = np.flatnonzero(~np.isnan(weighting.factor))
        is_bond, days = self._snapshot_of(update).securities.is_bond[members], prices.dates[rows]
        units = np.tile(
            self._assembly.held(weighting.start, members).parameters.shares * weighting.factor[members], (len(days), 1)
        )
        for change in self._assembly.special_updates.between(weighting.start, end):
            units[days >= np.datetime64(change.day)] *= np.where(members == change.security, change.ratio, 1)
        for start, _, roster in self._rosters.spans(weighting.start, end):
            units[days >= np.datetime64(start)] *= roster.mask[members] if isinstance(roster, Roster) else 0
        values = np.where(units > 0, units * prices.base[rows, members], 0) @ np.column_stack([~is_bond, is_bond])
        with np.errstate(invalid="ignore", divide="ignore"):
            drifted = np.flatnonzero(has_drifted(values[0], values, rules))
        return prices.days[rows.start + int(drifted[0])] if len(drifted) else None
