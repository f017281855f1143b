"""Gathering what a monthly review sees of every security on its record date."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from madad.domain.criteria import is_among
from madad.domain.kinds.bonds import BOND_TERMS, RATINGS
from madad.domain.kinds.filings import NOTICES, SECURITIES, TRADING_STATUS
from madad.domain.kinds.governance import DECISIONS
from madad.domain.multi_asset import ratings
from madad.domain.multi_asset.criteria import ISRAEL, Securities
from madad.domain.multi_asset.rules import MULTI_ASSET, UniverseRules
from madad.domain.multi_asset.schedule import Update
from madad.domain.numbers import AGOROT_PER_SHEKEL, Days, Floats, Ints, Mask, Texts
from madad.domain.schema import AGOROT, SHEKEL
from madad.domain.tase import measures
from madad.domain.times import ONE_DAY, Micros
from madad.projections.dated import NO_DAY, or_else, pick
from madad.projections.filings import Capital, Filings, FreeFloat
from madad.projections.market import Market
from madad.projections.multi_asset.issuers import Issuers
from madad.projections.prices import Window
from madad.projections.tase.notices import open_notices

_BOND_TYPES = ("corporate_bond", "government_bond", "convertible_bond", "treasury_bill")


class Records:
    """What every review reads, in the form that it reads it."""

    def __init__(self, market: Market) -> None:
        self.market, self.filings = market, Filings(market)
        terms, rated = market.dated(BOND_TERMS).statements, market.dated(RATINGS)
        self.maturity: Days = terms.days("maturity_date")
        self.last_trading_day: Days = np.where(np.isnat(last := terms.days("last_trading_day")), self.maturity, last)
        self.agency = rated.statements.numbered("agency", {name: at for at, name in enumerate(ratings.SCALES)})
        grades = map(ratings.place, rated.all_texts("agency"), rated.all_texts("rating"))
        self.grade: Floats = np.array([np.nan if each is None else each for each in grades], dtype=np.float64)
        prices = market.prices
        first = prices.origin[np.minimum(prices.first_row, len(prices.days) - 1), np.arange(len(market.names))]
        units = prices.statements.table["unit"].take(np.maximum(first, 0)).to_pylist()
        self.currency_of_prices: Texts = np.array(
            [SHEKEL if unit == AGOROT else unit for unit in units], dtype=np.object_
        )


@dataclass
class Snapshot:
    records: Records
    update: Update
    cutoff: Micros | None

    @cached_property
    def rules(self) -> UniverseRules:
        return self.records.market.rulebook.at(MULTI_ASSET, self.update.effective_date, UniverseRules)

    @cached_property
    def issuers(self) -> Issuers:
        return Issuers(
            self.records.market, self.update.record_date, self.update.effective_date, self.cutoff, self.rules
        )

    @cached_property
    def own_issuer(self) -> Ints:
        return self.records.market.issuers(self.update.record_date, self.cutoff)

    @cached_property
    def window(self) -> Window:
        market, day = self.records.market, self.update.record_date
        return market.prices.window(
            market.prices.span(market.calendar.before(day + ONE_DAY, self.rules.price_days), day), self.cutoff
        )

    @cached_property
    def capital(self) -> Capital:
        return self.records.filings.capital(self.update.record_date, self.cutoff)

    @cached_property
    def free_float(self) -> FreeFloat:
        return self.records.filings.free_float(self.update.record_date, self.cutoff, self.capital)

    def of_either_issuer(self, marked: Mask) -> Mask:
        """Whether the security's own issuer, or the parent that it counts under, is marked."""
        return pick(marked, self.own_issuer, False) | pick(marked, self.securities.issuer, False)

    @cached_property
    def securities(self) -> Securities:
        records, day, cutoff = self.records, self.update.record_date, self.cutoff
        market, issuers, listings = records.market, self.issuers, records.market.dated(SECURITIES)
        types = or_else(listings.attribute("type", day, cutoff), "share")
        is_bond = is_among(types, _BOND_TYPES)
        issuer = np.where(is_bond, pick(issuers.parents, self.own_issuer, -1), self.own_issuer)
        terms, notices = market.dated(BOND_TERMS), market.dated(NOTICES)
        at = terms.latest(day, cutoff)
        is_priced = ~np.asarray(np.isnan(self.window.close).all(axis=0))
        delistings = [
            notices.owner[each]
            for each in open_notices(market, day, cutoff)
            if notices.all_texts("notice")[each] == "delisting_announced"
        ]
        has_no_float = (self.free_float.filing < 0) & (self.free_float.holdings < 0)
        tree, sector, sub_sector = (
            listings.attribute(each, day, cutoff) for each in ("tree_sector", "sector", "sub_sector")
        )
        sectors = [
            or_else(
                np.where(issuer == self.own_issuer, or_else(tree, own), np.array(None)), pick(inherited, issuer, None)
            )
            for own, inherited in zip((sector, sub_sector), issuers.sectors, strict=True)
        ]
        return Securities(
            record_date=day,
            type=types,
            is_bond=is_bond,
            is_priced=is_priced,
            is_gone=self._gone(),
            status=or_else(market.dated(TRADING_STATUS).attribute("status", day, cutoff), "main"),
            is_being_delisted=market.mask(delistings),
            listed_in=or_else(listings.attribute("listed_in", day, cutoff), ISRAEL),
            currency=or_else(listings.attribute("currency", day, cutoff), records.currency_of_prices),
            issuer=issuer,
            is_sanctioned=pick(issuers.is_sanctioned, issuer, False)
            | pick(issuers.is_sanctioned, self.own_issuer, False),
            is_supervised=pick(issuers.is_supervised, issuer, False),
            country=pick(issuers.country, issuer, None),
            sector=sectors[0],
            sub_sector=sectors[1],
            quantity=self.capital.listed,
            value=np.round(self.capital.listed * self.window.price[-1]) / AGOROT_PER_SHEKEL,
            free_float=np.where(is_bond & has_no_float, 100.0, self.free_float.percent),
            dollar=float(market.rates.on("USD", np.array([day], dtype="datetime64[D]"), cutoff)[0]),
            structure=terms.texts("structure", at),
            rate_type=terms.texts("rate_type", at),
            linkage=terms.texts("linkage", at),
            maturity=pick(records.maturity, at, NO_DAY),
            last_trading_day=pick(records.last_trading_day, at, NO_DAY),
            rating=np.where(types == "government_bond", 0, self._ratings()),
            turnover=self._turnover,
        )

    def _gone(self) -> Mask:
        market, gone = self.records.market, self.records.market.mask()
        for exit in market.exits_of(MULTI_ASSET):
            kind, statement = exit.origin
            if market.has_ended(exit, self.update.record_date):
                gone[exit.security] |= kind is DECISIONS or market.view.statements(kind).stood(statement, self.cutoff)
        return gone

    def _ratings(self) -> Floats:
        records, rated = self.records, self.records.market.dated(RATINGS)
        rows = rated.standing(self.update.record_date, self.cutoff)
        each = [
            pick(records.grade, rated.last_of(rows[records.agency[rows] == at]), np.nan)
            for at in range(len(ratings.SCALES))
        ]
        grades: Floats = (np.fmax if self.rules.rating_rule == "lower" else np.fmin).reduce(each)
        return np.nan_to_num(grades, nan=np.inf)

    def _turnover(self, shares: Mask) -> Floats:
        market, day, columns = self.records.market, self.update.record_date, np.flatnonzero(shares)
        rows = market.prices.span(market.calendar.before(day, self.rules.turnover_days), day - ONE_DAY)
        close, _, turnover = market.prices.trading(rows, self.cutoff)
        has_row = ~np.isnan(close[:, columns])
        counted = np.logical_or.accumulate(has_row, axis=0) | (market.prices.first_row[columns] < rows.start)
        counted &= ~np.isnan(close).all(axis=1, keepdims=True)
        daily, found = np.where(has_row, turnover[:, columns], 0.0), np.full(len(shares), np.nan)
        mean = daily.sum(axis=0) / np.maximum(counted.sum(axis=0), 1)
        found[columns] = np.where(
            counted.any(axis=0),
            measures.median(daily, counted) if self.rules.turnover_measure == "median" else mean,
            0.0,
        )
        return found
