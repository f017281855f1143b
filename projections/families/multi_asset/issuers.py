"""Whose security each one is, and what is known of that issuer on a record date."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from madad.domain.criteria import is_none
from madad.domain.decisions import Decision
from madad.domain.kinds.bonds import ANNUAL_PROFIT, GEOGRAPHY, ISSUER_GROUPS, SANCTIONS, SUPERVISED_BANKS
from madad.domain.multi_asset.criteria import attributed_country
from madad.domain.multi_asset.rules import UniverseRules
from madad.domain.numbers import Ints, Mask, Texts
from madad.domain.times import Micros
from madad.projections.families.multi_asset.sectors import Sectors, classify
from madad.projections.market import Market
from madad.projections.market.dated import pick


@dataclass
class Issuers:
    """Arrays have one value for each issuer, unless they say otherwise."""

    market: Market
    day: date
    effective_date: date
    cutoff: Micros | None
    rules: UniverseRules
    is_gone: Mask
    """For each security, whether it has been redeemed, delisted or taken over."""

    @cached_property
    def own_issuer(self) -> Ints:
        """For each security, the company that issued it, or -1."""
        return self.market.securities.issuers(self.day, self.cutoff)

    @cached_property
    def sectors(self) -> Sectors:
        return classify(self.market, self.own_issuer, self.day, self.cutoff)

    @cached_property
    def sole_owner(self) -> Ints:
        """The company that owns all of each issuer, or -1."""
        groups = self.market.securities.dated(ISSUER_GROUPS)
        at = groups.latest(self.day, self.cutoff)
        parent = pick(groups.statements.numbered("parent", self.market.securities.issuer_numbers), at, -1)
        return np.where(groups.numbers("owned_percent", at) == 100, parent, -1)

    @cached_property
    def parents(self) -> Ints:
        """The bank or insurer that wholly owns each issuer, the highest if there are several, or else the issuer."""
        found, above = np.arange(len(self.market.securities.issuer_numbers)), self.sole_owner
        if not (above >= 0).any():
            return found
        # The text asks whether the parent's securities are in the sector, so one that is settles it.
        is_bank_or_insurer = self.sectors.of_issuers.is_in(self.rules.parent_sectors)
        is_classed = self.sectors.of_securities.is_in(self.rules.parent_sectors) & (self.own_issuer >= 0)
        is_bank_or_insurer[self.own_issuer[is_classed & ~self.is_gone]] = True
        for _ in range(len(found)):
            if not (above >= 0).any():
                break
            found = np.where(pick(is_bank_or_insurer, above, False), above, found)
            above = pick(self.sole_owner, above, -1)
        return found

    @cached_property
    def is_supervised(self) -> Mask:
        return (
            self.market.securities.dated(SUPERVISED_BANKS)
            .attribute("supervised", self.day, self.cutoff)
            .astype(np.bool_)
        )

    @cached_property
    def is_sanctioned(self) -> Mask:
        sanctions = self.market.securities.dated(SANCTIONS)
        found = np.zeros(len(self.market.securities.issuer_numbers), dtype=np.bool_)
        latest = {
            (sanctions.owner[at], sanctions.all_texts("authority")[at]): at
            for at in sanctions.standing(self.day, self.cutoff)
        }
        found[[issuer for (issuer, _), at in latest.items() if sanctions.all_texts("sanctioned")[at]]] = True
        return found

    @cached_property
    def places(self) -> tuple[Texts, Texts, Texts]:
        """The domicile, the headquarters and the main research centre, each as last stated."""
        facts = self.market.securities.dated(GEOGRAPHY)
        domicile, headquarters, research_centre = (
            facts.attribute(each, self.day, self.cutoff) for each in ("domicile", "headquarters", "research_centre")
        )
        return domicile, headquarters, research_centre

    @cached_property
    def country(self) -> Texts:
        found = np.full(len(self.market.securities.issuer_numbers), None, dtype=np.object_)
        known = np.flatnonzero(~is_none(self.places[0]))
        places = (each[known].tolist() for each in self.places)
        found[known] = [
            attributed_country(domicile, headquarters, research, self.rules.havens)
            for domicile, headquarters, research in zip(*places, strict=True)
        ]
        for each in self.market.decisions.named("attribute_country"):
            if each.in_force(self.effective_date) and each.issuer in self.market.securities.issuer_numbers:
                found[self.market.securities.issuer_numbers[each.issuer]] = each.country
        return found

    def among(self, decisions: Iterable[Decision]) -> Mask:
        """The issuers of those decisions that are in force at the update."""
        found = np.zeros(len(self.market.securities.issuer_numbers), dtype=np.bool_)
        for each in decisions:
            if each.in_force(self.effective_date) and each.issuer in self.market.securities.issuer_numbers:
                found[self.market.securities.issuer_numbers[each.issuer]] = True
        return found

    def loss_making(self) -> set[int]:
        """The issuers on record as having made no profit in any of the last years."""
        profits = self.market.securities.dated(ANNUAL_PROFIT)
        years = range(self.day.year - self.rules.loss_years, self.day.year)
        rows = profits.standing(self.day, self.cutoff)
        latest = {
            (int(profits.owner[at]), int(profits.all_texts("year")[at])): profits.statements.numbers("net_profit")[at]
            for at in rows
        }
        return {issuer for issuer, _ in latest if years and all(latest.get((issuer, year), 1) <= 0 for year in years)}
