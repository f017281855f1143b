"""What chapter A adds to the capping: the climbing cap, the cuts that notices impose, and five decimals."""

import math
from datetime import date

import numpy as np

from madad.domain.errors import NoAnswerError, listed
from madad.domain.kinds.filings import NOTICES
from madad.domain.numbers import Floats, Ints, Mask
from madad.domain.tase.rules import IndexRules
from madad.domain.updates import Update
from madad.domain.weighting import as_published
from madad.projections.families.tase.notes import countries_over_trigger
from madad.projections.index.baskets import Assembly
from madad.projections.index.factors import CappedFactors, FactorSet
from madad.projections.index.family import Family


class TaseFactors(CappedFactors):
    def __init__(self, family: Family, assembly: Assembly) -> None:
        super().__init__(family, assembly)
        self._entries: dict[int, tuple[Mask, Mask]] = {}

    def lower_caps(self, number: int, members: Ints, workings: FactorSet) -> None:
        day, limits = workings.update.effective_date, dict[int, float]()
        if self.market.rulebook.at(self.index.name, day, IndexRules).investment_intensive:
            limits = self._climbing(number, workings.cap[members].max(initial=0), members)
        schemes = self.in_force("climbing_cap", day)
        for security, cap in (limits | {s: each.weight_cap or 0.0 for s, each in schemes.items()}).items():
            if cap < workings.cap[security]:
                workings.cap[security] = cap
                workings.cap_rule[security] = schemes.get(security, "TASE.climbing_cap_start")

    def cuts(self, number: int, workings: FactorSet) -> dict[int, tuple[float, str]]:
        """Where the text says that a factor "shall" be cut, from one rebalancing to the next (9.b.6.a)."""
        market, name, original = self.market, self.index.name, workings.original
        made = reversed(self.updates[: number + 1])
        rebalancing = next((each for each in made if self.family.is_rebalancing(name, each)), None)
        if rebalancing is None:
            return {}
        rules, notices = market.rulebook.exchange(rebalancing.effective_date), market.securities.dated(NOTICES)
        parts = dict.fromkeys(rules.half_factor_notices, 0.5) | dict.fromkeys(rules.zero_factor_notices, 0.0)
        cuts, last_words = dict[int, tuple[float, str]](), self.last_words(workings.day)
        cutoff = self.family.method.cutoff(rebalancing)
        for at in market.notices.open_on(rebalancing.record_date, cutoff):
            security, notice = int(notices.owner[at]), notices.all_texts("notice")[at]
            word = last_words.get(security)
            is_restored = word and word.decision == "restore_factor" and word.date >= rebalancing.effective_date
            if notice in parts and not is_restored and parts[notice] * original[security] < cuts.get(security, (1,))[0]:
                cuts[security] = parts[notice] * original[security], notice
        if market.rulebook.at(name, workings.update.effective_date, IndexRules).country_trigger_zeroes:
            cuts |= dict.fromkeys(self._over_country_trigger(rebalancing.record_date), (0.0, "country_trigger"))
        return {security: cut for security, cut in cuts.items() if not math.isnan(original[security])}

    def as_published(self, factors: Floats, day: date) -> Floats:
        rules = self.market.rulebook.exchange(day)
        return as_published(factors, rules.decimals, rules.factor_floor)

    def _over_country_trigger(self, day: date) -> list[int]:
        basket = self.assembly.baskets.get(day)
        countries = countries_over_trigger(self.market, self.index.name, basket, day) if basket else {}
        return [security for _, members in countries.values() for security in members.tolist()]

    def _climbing(self, number: int, highest_cap: float, members: Ints) -> dict[int, float]:
        """The limits of the members that came in from outside at this update or a recent one (8.c)."""
        rules = self.market.rulebook.exchange(self.updates[number].effective_date)
        untraced, limits = self.market.securities.mask(members), dict[int, float]()
        for age in range(number + 1):
            limit = rules.climbing_cap_start + age * rules.climbing_cap_step
            if limit >= highest_cap:
                break
            if number - age not in self._entries:
                self._entries[number - age] = self._entrants(self.updates[number - age], rules.climbing_cap_unless_in)
            entered, from_outside = self._entries[number - age]
            limits |= dict.fromkeys(np.flatnonzero(untraced & from_outside).tolist(), limit)
            untraced = untraced & ~entered
        return limits

    def _entrants(self, update: Update, inner: str) -> tuple[Mask, Mask]:
        before, nobody = self.index.rosters.get(update.update_date), self.market.securities.mask()
        if before is None:
            return nobody, nobody
        entered = self.index.mask(update.effective_date) & ~before.mask
        if not entered.any():
            return entered, nobody
        inside = self.family.lists.reviews(inner).through(update.record_date).rosters.get(update.record_date)
        if inside is None:
            raise NoAnswerError(
                f"The cap on {listed(self.market.securities.ids[entered])}, "
                f"new in {self.index.name} on {update.effective_date}, "
                f"depends on the members of {inner} on {update.record_date} (8.c). Import its composition."
            )
        return entered, entered & ~inside.mask
