"""The sector of each issuer and security: iNDEX's own classification, or else the exchange's."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from madad.domain.criteria import is_among, is_none
from madad.domain.kinds.filings import ISSUERS, SECURITIES
from madad.domain.numbers import Ints, Mask, Texts
from madad.domain.times import Micros
from madad.projections.market import Market
from madad.projections.market.dated import or_else, pick


@dataclass(frozen=True)
class Classes:
    """None where nothing is on record. A `tree_sector` stands as both the sector and the sub-sector."""

    sector: Texts
    sub_sector: Texts

    @property
    def is_unknown(self) -> Mask:
        return is_none(self.sector) & is_none(self.sub_sector)

    def is_in(self, sectors: tuple[str, ...]) -> Mask:
        return is_among(self.sector, sectors) | is_among(self.sub_sector, sectors)

    def at(self, places: Ints) -> "Classes":
        return Classes(pick(self.sector, places, None), pick(self.sub_sector, places, None))

    def unless(self, is_replaced: Mask, other: "Classes") -> "Classes":
        return Classes(
            np.where(is_replaced, other.sector, self.sector), np.where(is_replaced, other.sub_sector, self.sub_sector)
        )

    def or_else(self, other: "Classes") -> "Classes":
        return self.unless(self.is_unknown, other)


@dataclass(frozen=True)
class Sectors:
    of_issuers: Classes
    of_securities: Classes


def classify(market: Market, issuer: Ints, day: date, cutoff: Micros | None) -> Sectors:
    """Any `tree_sector` of the issuer comes before any of the exchange's sectors.

    Within each of the two, a security takes its own row, then its issuer's row, and then what was last stated for
    another of the issuer's securities. `issuer` has a value for each security.
    """
    listings, companies = market.securities.dated(SECURITIES), market.securities.dated(ISSUERS)

    def last_stated(*columns: str) -> Ints:
        """For each issuer, the security for which any of these was stated last, or -1. Of two, the lower number."""
        since = np.fmax.reduce([listings.dates(listings.latest(day, cutoff, each)) for each in columns])
        stated = np.flatnonzero(~np.isnat(since) & (issuer >= 0))
        stated = stated[np.lexsort((-stated, since[stated]))]
        found = np.full(len(market.securities.issuer_numbers), -1)
        found[issuer[stated]] = stated
        return found

    own_tree, issuers_tree = (each.attribute("tree_sector", day, cutoff) for each in (listings, companies))
    issuers_tree = or_else(issuers_tree, pick(own_tree, last_stated("tree_sector"), None))
    tree = or_else(own_tree, pick(issuers_tree, issuer, None))

    own, stated = (
        Classes(each.attribute("sector", day, cutoff), each.attribute("sub_sector", day, cutoff))
        for each in (listings, companies)
    )
    inherited = stated.at(issuer)
    own = Classes(or_else(own.sector, inherited.sector), or_else(own.sub_sector, inherited.sub_sector))
    of_issuers = (
        Classes(issuers_tree, issuers_tree).or_else(stated).or_else(own.at(last_stated("sector", "sub_sector")))
    )
    return Sectors(of_issuers, Classes(tree, tree).or_else(own).or_else(of_issuers.at(issuer)))
