"""Gathering what a monthly review sees of every security on its record date."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from madad.domain.criteria import is_among, is_none
from madad.domain.kinds.bonds import BOND_TERMS, RATINGS
from madad.domain.kinds.filings import NOTICES, SECURITIES, TRADING_STATUS
from madad.domain.multi_asset import ratings
from madad.domain.multi_asset.criteria import ISRAEL, Securities
from madad.domain.multi_asset.rules import MULTI_ASSET, UniverseRules
from madad.domain.multi_asset.schedule import MonthlyUpdate
from madad.domain.numbers import AGOROT_PER_SHEKEL, Days, Floats, Ints, Mask, Texts
from madad.domain.schema import AGOROT, SHEKEL
from madad.domain.tase import measures
from madad.domain.times import ONE_DAY, Micros
from madad.projections.families.multi_asset.issuers import Issuers
from madad.projections.market import Market
from madad.projections.market.dated import NO_DAY, or_else, pick
from madad.projections.market.filings import Capital, FreeFloat
from madad.projections.market.prices import Window

_BOND_TYPES = ("corporate_bond", "government_bond", "convertible_bond", "treasury_bill")


class Records:
    """What every review reads, in the form that it reads it."""

    def __init__(self, market: Market) -> None:
        self.market, self.filings = market, market.filings
        terms, rated = market.securities.dated(BOND_TERMS).statements, market.securities.dated(RATINGS)
        self.maturity: Days = terms.days("maturity_date")
        self.last_trading_day: Days = terms.days("last_trading_day")
        self.agency = rated.statements.numbered("agency", {name: at for at, name in enumerate(ratings.SCALES)})
        grades = map(ratings.place, rated.all_texts("agency"), rated.all_texts("rating"))
        self.grade: Floats = np.array([np.nan if each is None else each for each in grades], dtype=np.float64)
        prices = market.prices
        self.foreign_closes = np.flatnonzero(prices.statements.numbered("unit", {AGOROT: 0}) < 0)
        first = prices.origin[np.minimum(prices.first_row, len(prices.days) - 1), np.arange(len(market.securities))]
        units = prices.statements.table["unit"].take(np.maximum(first, 0)).to_pylist()
        self.currency_of_prices: Texts = np.array(
            [SHEKEL if unit == AGOROT else unit for unit in units], dtype=np.object_
        )


@dataclass
class Snapshot:
    records: Records
    update: MonthlyUpdate
    cutoff: Micros | None

    @cached_property
    def rules(self) -> UniverseRules:
        return self.records.market.rulebook.at(MULTI_ASSET, self.update.effective_date, UniverseRules)

    @cached_property
    def issuers(self) -> Issuers:
        day, effective_date = self.update.record_date, self.update.effective_date
        return Issuers(self.records.market, day, effective_date, self.cutoff, self.rules, self._gone())

    @property
    def own_issuer(self) -> Ints:
        return self.issuers.own_issuer

    @cached_property
    def window(self) -> Window:
        return self.records.market.prices.window(self._priced_rows, self.cutoff)

    @property
    def _priced_rows(self) -> slice:
        market, day = self.records.market, self.update.record_date
        return market.prices.span(market.calendar.before(day + ONE_DAY, self.rules.price_days), day)

    @cached_property
    def capital(self) -> Capital:
        return self.records.filings.capital(self.update.record_date, self.cutoff)

    @cached_property
    def quantity(self) -> Floats:
        """The capital that the review saw, carried to the record date by the actions as they now stand.

        An action counts from its ex day whenever it became known. With the actions as known on the record date, the
        update would undo a later correction.
        """
        return self.records.filings.capital(self.update.record_date, self.cutoff, with_late_actions=True).listed

    @cached_property
    def is_requantified(self) -> Mask:
        return np.asarray(np.abs(self.quantity - self.capital.listed) > 0)

    @cached_property
    def price(self) -> Floats:
        """In agorot, for one unit of `quantity`. A price carried across a corrected action is corrected with it."""
        corrected: Floats = self.records.market.prices.price[self._priced_rows][-1]
        is_carried = np.isnan(self.window.close[-1])
        return np.asarray(np.where(is_carried & self.is_requantified, corrected, self.window.price[-1]))

    @cached_property
    def free_float(self) -> FreeFloat:
        day = self.update.record_date
        nostro_limit = self.records.market.rulebook.exchange(day).nostro_limit
        return self.records.filings.free_float(day, self.cutoff, nostro_limit, self.capital)

    def of_either_issuer(self, marked: Mask) -> Mask:
        """Whether the security's own issuer, or the parent that it counts under, is marked."""
        return pick(marked, self.own_issuer, False) | pick(marked, self.securities.issuer, False)

    @cached_property
    def securities(self) -> Securities:
        records, day, cutoff = self.records, self.update.record_date, self.cutoff
        market, issuers, listings = records.market, self.issuers, records.market.securities.dated(SECURITIES)
        stated_types = listings.attribute("type", day, cutoff)
        types = or_else(stated_types, "share")
        is_bond = is_among(types, _BOND_TYPES)
        issuer = np.where(is_bond, pick(issuers.parents, self.own_issuer, -1), self.own_issuer)
        terms, notices = market.securities.dated(BOND_TERMS), market.securities.dated(NOTICES)
        at = terms.latest(day, cutoff)
        maturity = pick(records.maturity, at, NO_DAY)
        is_priced = ~np.asarray(np.isnan(self.window.close).all(axis=0))
        delistings = [
            notices.owner[each]
            for each in market.notices.open_on(day, cutoff)
            if notices.all_texts("notice")[each] == "delisting_announced"
        ]
        has_no_float = (self.free_float.filing < 0) & (self.free_float.holdings < 0)
        sectors = issuers.sectors.of_securities.unless(issuer != self.own_issuer, issuers.sectors.of_issuers.at(issuer))
        return Securities(
            record_date=day,
            type=types,
            is_bond=is_bond,
            lacks_type=is_none(stated_types) & (at >= 0),
            is_priced=is_priced,
            lacks_rate=~is_priced & self._has_foreign_closes(),
            is_gone=issuers.is_gone,
            status=or_else(market.securities.dated(TRADING_STATUS).attribute("status", day, cutoff), "main"),
            is_being_delisted=market.securities.mask(delistings),
            listed_in=or_else(listings.attribute("listed_in", day, cutoff), ISRAEL),
            currency=or_else(listings.attribute("currency", day, cutoff), records.currency_of_prices),
            issuer=issuer,
            is_sanctioned=pick(issuers.is_sanctioned, issuer, False)
            | pick(issuers.is_sanctioned, self.own_issuer, False),
            is_supervised=pick(issuers.is_supervised, issuer, False),
            country=pick(issuers.country, issuer, None),
            sector=sectors.sector,
            sub_sector=sectors.sub_sector,
            quantity=self.capital.listed,
            value=np.round(self.capital.listed * self.window.price[-1]) / AGOROT_PER_SHEKEL,
            free_float=np.where(is_bond & has_no_float, 100.0, self.free_float.percent),
            dollar=float(market.rates.on("USD", np.array([day], dtype="datetime64[D]"), cutoff)[0]),
            structure=terms.texts("structure", at),
            rate_type=terms.texts("rate_type", at),
            linkage=terms.texts("linkage", at),
            maturity=maturity,
            last_trading_day=self._last_trading_days(maturity),
            rating=np.where(types == "government_bond", 0, self._ratings()),
            turnover=self._turnover,
        )

    def _last_trading_days(self, maturity: Days) -> Days:
        """As last stated, unless the maturity has moved since. Else the maturity."""
        records = self.records
        at = records.market.securities.dated(BOND_TERMS).latest(
            self.update.record_date, self.cutoff, "last_trading_day"
        )
        still_holds = pick(records.maturity, at, NO_DAY) == maturity
        return np.where(still_holds, pick(records.last_trading_day, at, NO_DAY), maturity)

    def _has_foreign_closes(self) -> Mask:
        market, at, rows = self.records.market, self.records.foreign_closes, self._priced_rows
        prices = market.prices
        counts = (prices.rows[at] >= rows.start) & (prices.rows[at] < rows.stop)
        return market.securities.mask(prices.security[at[counts & prices.statements.standing(self.cutoff, at)]])

    def _gone(self) -> Mask:
        removals = self.records.market.removals
        return removals.gone(self.update.record_date, self.cutoff, removals.ends)

    def _ratings(self) -> Floats:
        records, rated = self.records, self.records.market.securities.dated(RATINGS)
        rows = rated.standing(self.update.record_date, self.cutoff)
        each = [
            pick(records.grade, rated.last_of(rows[records.agency[rows] == at]), np.nan)
            for at in range(len(ratings.SCALES))
        ]
        grades: Floats = (np.fmax if self.rules.rating_rule == "lower" else np.fmin).reduce(each)
        return np.nan_to_num(grades, nan=np.inf)

    def _turnover(self, shares: Mask) -> Floats:
        """In shekels a day. NaN if a day's row does not state it."""
        market, day, columns = self.records.market, self.update.record_date, np.flatnonzero(shares)
        rows = market.prices.span(market.calendar.before(day, self.rules.turnover_days), day - ONE_DAY)
        close, _, turnover = market.prices.trading(rows, self.cutoff)
        has_row = ~np.isnan(close[:, columns])
        counted = np.logical_or.accumulate(has_row, axis=0) | (market.prices.first_row[columns] < rows.start)
        counted &= ~np.isnan(close).all(axis=1, keepdims=True)
        daily, found = np.where(has_row, turnover[:, columns], 0.0), np.full(len(shares), np.nan)
        if self.rules.turnover_measure == "median":
            measured = measures.median(daily, counted)
        else:
            # Rounded so that the error of the sum cannot take a mean at the threshold below it.
            measured = np.round(daily.sum(axis=0) / np.maximum(counted.sum(axis=0), 1), 6)
        found[columns] = np.where(counted.any(axis=0), measured, 0.0)
        return found

    @cached_property
    def turnover_days_on_record(self) -> int:
        """How many of the trading days over which turnover is measured have any price."""
        market, day = self.records.market, self.update.record_date
        rows = market.prices.span(market.calendar.before(day, self.rules.turnover_days), day - ONE_DAY)
        return int((~np.isnan(market.prices.trading(rows, self.cutoff)[0])).any(axis=1).sum())
