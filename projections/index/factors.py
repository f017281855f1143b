"""One index's weight limit factors, from update to update (ch. A, 9.b.6)."""

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from itertools import dropwhile

import numpy as np

from madad.domain import formulas
from madad.domain.decisions import Decision
from madad.domain.errors import NoAnswerError, counted, listed
from madad.domain.notes import Note
from madad.domain.numbers import AGOROT_PER_SHEKEL, Floats, Ints, plain
from madad.domain.parameters import SelectionRules
from madad.domain.updates import Update
from madad.domain.weighting import WEIGHTINGS, CapsTooLowError, capped_factors
from madad.projections.index.baskets import Assembly
from madad.projections.index.family import Family
from madad.projections.index.membership import Roster
from madad.projections.index.plugins import ReviewData


@dataclass
class FactorSet:
    """One calculation of the factors. Arrays have a value for each security, NaN outside the members."""

    update: Update
    day: date
    price: Floats
    """On the record date. NaN throughout where no rule needs a value."""
    value: Floats
    before_caps: Floats
    """The weight in percent that the caps are applied to. Under a rule with no caps, the weight by value."""
    cap: Floats
    original: Floats
    cut: Floats
    """The original factor, after any cut that the rules themselves make."""
    factor: Floats
    cap_rule: dict[int, str | Decision] = field(default_factory=dict)
    """For the members whose cap is not the index's: the parameter or the decision that set it."""
    special: dict[int, Decision | str] = field(default_factory=dict)
    """The decision or the notice behind each special factor."""
    notes: list[Note] = field(default_factory=list)


class CappedFactors:
    """Weights by the rulebook's `weighting` or a researcher's function, within the caps, at the record date's prices.

    A family may add its own lower caps, its own cuts and its own rounding.
    """

    def __init__(self, family: Family, assembly: Assembly) -> None:
        self.family, self.assembly, self.market, self.index = family, assembly, family.market, assembly.index
        self.updates = list(dropwhile(lambda update: not family.has_inputs(update), family.updates(self.index.name)))
        self._starts = [update.effective_date for update in self.updates]
        self._last: FactorSet | None = None

    def days(self) -> Iterable[date]:
        return self._starts

    def on(self, day: date, roster: Roster) -> tuple[Floats, FactorSet, list[Note]]:
        number = bisect_right(self._starts, day) - 1
        if number < 0:
            raise NoAnswerError(
                f"No update is scheduled before {day}, so the factors of {self.index.name} cannot be derived."
            )
        update, last = self.updates[number], self._last
        # A share that was added since the record date keeps the factor that its decision gives it.
        added = {each.security: each for each in self.index.additions if update.record_date < each.date <= day}
        members = roster.mask & ~self.market.securities.mask(list(added)) if added else roster.mask
        if last is None or last.update is not update or np.isnan(last.factor[members]).any():
            last = self._last = self._calculate(number, day, members.nonzero()[0])
        if not (added or self.assembly.special_factors):
            return last.factor, last, last.notes
        factor, original = last.factor.copy(), last.original.copy()
        for security, addition in added.items():
            factor[security] = original[security] = addition.weight_factor
        for security, decision in self.last_words(day).items():
            if decision.weight_factor is not None and decision.in_force(day):
                if last.special.get(security) is not decision:
                    factor[security] = np.minimum(decision.weight_factor, original[security])
            elif decision.date > last.day or isinstance(last.special.get(security), Decision):
                is_restored = decision.decision == "restore_factor" or security in added
                factor[security] = original[security] if is_restored else last.cut[security]
        return factor, last, last.notes

    def last_words(self, day: date) -> dict[int, Decision]:
        """By security, the last decision by the day that lowered or restored its factor."""
        decisions = self.assembly.special_factors
        return {each.security: each for each in decisions if each.date <= day and each.security is not None}

    def in_force(self, kind: str, day: date) -> dict[int, Decision]:
        decisions = self.family.decisions(self.index.name, kind)
        return {each.security: each for each in decisions if each.in_force(day) and each.security is not None}

    def lower_caps(self, number: int, members: Ints, workings: FactorSet) -> None:
        """Lower `cap` where the family has limits of its own, and say which in `cap_rule`."""

    def cuts(self, number: int, workings: FactorSet) -> dict[int, tuple[float, str]]:
        """By security, a factor that the rules themselves impose, and its cause."""
        return {}

    def as_published(self, factors: Floats, day: date) -> Floats:
        return factors

    def measures(self, workings: FactorSet) -> dict[str, np.ndarray]:
        """What a researcher's weighting function is shown."""
        return {"price": workings.price, "market_cap": workings.value / AGOROT_PER_SHEKEL}

    def _calculate(self, number: int, day: date, members: Ints) -> FactorSet:
        update = self.updates[number]
        rules = self.market.rulebook.at(self.index.name, update.effective_date, SelectionRules)
        workings = FactorSet(update, day, *np.full((7, len(self.market.securities)), np.nan))
        workings.cap[members] = rules.weight_cap if rules.is_capped else 100
        if rules.is_capped:
            for security, decision in self.in_force("weight_cap", update.effective_date).items():
                if security in members:
                    workings.cap[security], workings.cap_rule[security] = decision.weight_cap, decision
            self.lower_caps(number, members, workings)
        start = self._starting_factors(rules, members, workings)
        weighted = workings.value[members] * (start if rules.is_capped and start is not None else 1)
        with np.errstate(invalid="ignore"):
            workings.before_caps[members] = 100 * weighted / weighted.sum()
        original = self._capped(members, workings, start)
        workings.original[members] = workings.cut[members] = workings.factor[members] = original
        # The other members are capped around those whose factors are lowered (9.b.6.a.3).
        lowered = {}
        for security, (limit, cause) in self.cuts(number, workings).items():
            lowered[security], workings.special[security] = limit, cause
            workings.cut[security] = min(limit, workings.original[security])
        for security, decision in self.last_words(day).items():
            if decision.weight_factor is not None and decision.in_force(day) and security in members:
                lowered[security] = min(decision.weight_factor, workings.original[security])
                workings.special[security] = decision
        if lowered:
            limits = np.array([lowered.get(security, 1.0) for security in members.tolist()])
            workings.factor[members] = self._capped(
                members, workings, limits if start is None else np.minimum(start, limits)
            )
        for column in (workings.original, workings.cut, workings.factor):
            column[members] = self.as_published(column[members], update.effective_date)
        return workings

    def _starting_factors(self, rules: SelectionRules, members: Ints, workings: FactorSet) -> Floats | None:
        """Before any cap. None weights by value. Fills in the workings' prices and values."""
        update, rule = workings.update, WEIGHTINGS[rules.weighting].factors
        function = self.family.method.plugins.on(self.index.name, update.effective_date).weigh
        if not (function or rule) and (workings.cap[members] >= 100).all():
            workings.value[members] = 1.0  # Every factor is 1 whatever the values, so no price is needed.
            return None
        self._value(members, workings)
        if function:
            data = ReviewData(
                self.market, update.record_date, self.family.method.cutoff(update), self.measures(workings)
            )
            return data.factors(function, members, workings.value[members])
        return rule(workings.value[members]) if rule else None

    def _value(self, members: Ints, workings: FactorSet) -> None:
        update, day, ids = workings.update, workings.day, self.market.securities.ids
        window = self.market.prices.on_record_date(update, self.family.method.cutoff(update))
        workings.price[members] = price = window.price[0, members]
        if len(carried := members[np.isnan(window.close[0, members])]):
            template = (
                "no close for {securities} on the record date, {record_date}, so the factors rest on an earlier price"
            )
            workings.notes.append(
                Note("no_record_close", template, day=day, securities=ids[carried], record_date=update.record_date)
            )
            if len(unpriced := members[np.isnan(price)]):
                raise NoAnswerError(
                    f"The factors of {self.index.name} from {day} lack the price of {listed(ids[unpriced])} "
                    f"on the record date, {update.record_date}. Import it."
                )
        held = self.assembly.on_record_date(update, day, members)
        workings.value[members] = price * formulas.index_units(held.shares, held.free_float, held.liquidity, 1.0)

    def _capped(self, members: Ints, workings: FactorSet, start: Floats | None) -> Floats:
        try:
            return capped_factors(workings.value[members], workings.cap[members], start)
        except CapsTooLowError as error:
            raise NoAnswerError(
                f"The weights of {self.index.name} from {workings.day} cannot sum to 100%: the caps of its "
                f"{counted(error.count, 'weighted member')} allow {plain(error.total)}%."
            ) from None
