"""What a review knows of every security on its record date."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from madad.domain.criteria import is_among, is_none
from madad.domain.numbers import AGOROT_PER_SHEKEL, Days, Floats, Mask, Texts

ISRAEL = "IL"


def linked_country(tax_country: Texts, incorporated: Texts) -> Texts:
    """The country that an overseas share is linked to, and Israel for the rest (ch. A, 1)."""
    return np.where(~is_none(tax_country) & (tax_country != ISRAEL), tax_country, incorporated)


@dataclass(frozen=True)
class Shares:
    """One value for each security. NaN and None stand for an input that is not on record."""

    record_date: date
    type: Texts
    is_share: Mask
    is_gone: Mask
    listing_date: Days
    days_listed: Floats
    is_new: Mask
    status: Texts
    days_since_maintenance: Floats
    is_spac: Mask
    days_since_spac_merger: Floats
    is_foreign: Mask
    incorporated: Texts
    tax_country: Texts
    sector: Texts
    sub_sector: Texts
    count: Floats
    capital_growth: Floats
    free_float: Floats
    """On the float record date: the one that the criteria test."""
    latest_float: Floats
    """On the record date: the one that the weights follow."""
    close: Floats
    average_price: Floats
    median_turnover: Floats
    median_velocity: Floats
    average_turnover: Floats

    @cached_property
    def market_cap(self) -> Floats:
        """The average market capitalisation in shekels. Rounding to the agora keeps equal values equal."""
        return np.round(self.average_price * self.count) / AGOROT_PER_SHEKEL

    @cached_property
    def float_market_cap(self) -> Floats:
        return np.round(self.market_cap * self.free_float) / AGOROT_PER_SHEKEL

    @cached_property
    def country(self) -> Texts:
        return linked_country(self.tax_country, self.incorporated)

    def is_in(self, sectors: tuple[str, ...]) -> Mask:
        """By sector or by sub-sector."""
        return is_among(self.sector, sectors) | is_among(self.sub_sector, sectors)
