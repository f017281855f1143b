"""Whose security each one is, and what is known of that issuer on a record date."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from madad.domain.criteria import is_among, is_none
from madad.domain.kinds.bonds import ANNUAL_PROFIT, GEOGRAPHY, ISSUER_GROUPS, SANCTIONS, SUPERVISED_BANKS
from madad.domain.kinds.filings import ISSUERS
from madad.domain.multi_asset.criteria import attributed_country
from madad.domain.multi_asset.rules import UniverseRules
from madad.domain.numbers import Ints, Mask, Texts
from madad.domain.times import Micros
from madad.projections.dated import pick
from madad.projections.market import Market


@dataclass
class Issuers:
    """Arrays have one value for each issuer."""

    market: Market
    day: date
    effective_date: date
    cutoff: Micros | None
    rules: UniverseRules

    @cached_property
    def sectors(self) -> tuple[Texts, Texts]:
        """iNDEX's own classification where it is on record, and else the sector and the sub-sector."""
        tree, sector, sub = (
            self.market.dated(ISSUERS).attribute(each, self.day, self.cutoff)
            for each in ("tree_sector", "sector", "sub_sector")
        )
        return np.where(is_none(tree), sector, tree), np.where(is_none(tree), sub, tree)

    @cached_property
    def parents(self) -> Ints:
        """The bank or insurer that wholly owns each issuer, the highest if there are several, or else the issuer."""
        groups = self.market.dated(ISSUER_GROUPS)
        at, found = groups.latest(self.day, self.cutoff), np.arange(len(self.market.issuer_numbers))
        owner = np.where(
            groups.numbers("owned_percent", at) == 100,
            pick(groups.statements.numbered("parent", self.market.issuer_numbers), at, -1),
            -1,
        )
        if (owner >= 0).any():
            counts = is_among(self.sectors[0], self.rules.parent_sectors) | is_among(
                self.sectors[1], self.rules.parent_sectors
            )
            above = owner
            for _ in range(len(owner)):
                if not (above >= 0).any():
                    break
                found, above = np.where(pick(counts, above, False), above, found), pick(owner, above, -1)
        return found

    @cached_property
    def is_supervised(self) -> Mask:
        return self.market.dated(SUPERVISED_BANKS).attribute("supervised", self.day, self.cutoff).astype(np.bool_)

    @cached_property
    def is_sanctioned(self) -> Mask:
        sanctions, found = self.market.dated(SANCTIONS), np.zeros(len(self.market.issuer_numbers), dtype=np.bool_)
        latest = {
            (sanctions.owner[at], sanctions.all_texts("authority")[at]): at
            for at in sanctions.standing(self.day, self.cutoff)
        }
        found[[issuer for (issuer, _), at in latest.items() if sanctions.all_texts("sanctioned")[at]]] = True
        return found

    @cached_property
    def geography(self) -> Ints:
        return self.market.dated(GEOGRAPHY).latest(self.day, self.cutoff)

    @cached_property
    def country(self) -> Texts:
        facts, found = self.market.dated(GEOGRAPHY), np.full(len(self.geography), None, dtype=np.object_)
        known = np.flatnonzero(self.geography >= 0)
        places = (
            facts.all_texts(each)[self.geography[known]].tolist()
            for each in ("domicile", "headquarters", "research_centre")
        )
        found[known] = [
            attributed_country(domicile, headquarters, research, self.rules.havens)
            for domicile, headquarters, research in zip(*places, strict=True)
        ]
        for each in self.market.decided("attribute_country"):
            if each.in_force(self.effective_date) and each.issuer in self.market.issuer_numbers:
                found[self.market.issuer_numbers[each.issuer]] = each.country
        return found

    def excluded(self, name: str) -> Mask:
        found = np.zeros(len(self.market.issuer_numbers), dtype=np.bool_)
        for each in self.market.decided_for(name, "exclude_issuer"):
            if each.in_force(self.effective_date) and each.issuer in self.market.issuer_numbers:
                found[self.market.issuer_numbers[each.issuer]] = True
        return found

    def loss_making(self) -> set[int]:
        """The issuers on record as having made no profit in any of the last years."""
        profits, years = self.market.dated(ANNUAL_PROFIT), range(self.day.year - self.rules.loss_years, self.day.year)
        rows = profits.standing(self.day, self.cutoff)
        latest = {
            (int(profits.owner[at]), int(profits.all_texts("year")[at])): profits.statements.numbers("net_profit")[at]
            for at in rows
        }
        return {issuer for issuer, _ in latest if years and all(latest.get((issuer, year), 1) <= 0 for year in years)}
