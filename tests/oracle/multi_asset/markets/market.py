"""A synthetic market: its dates, its issuers and securities, and the rows that the plots add."""

import math
import random
from datetime import date

from tests.oracle.dates import DAY, Calendar
from tests.oracle.markets import tables
from tests.oracle.markets.tables import number
from tests.oracle.multi_asset.committee import UNIVERSE
from tests.oracle.multi_asset.dates import schedule
from tests.oracle.multi_asset.markets.security import Security

FIRST_REVIEWS = ((2016, 3), (2019, 8), (2022, 11), (2015, 6), (2018, 1), (2021, 2), (2023, 5))
LONG_AGO = date(2010, 1, 4)
REAL_ESTATE = "income-producing real estate"
MILLION, BILLION = 10**6, 10**9
MORE_COLUMNS = {
    "securities": "currency listed_in tree_sector",
    "issuers": "tree_sector",
    "decisions": "issuer country",
    "bond_terms": "date security structure rate_type linkage maturity_date last_trading_day",
    "ratings": "date security agency rating",
    "issuer_groups": "date issuer parent owned_percent",
    "supervised_banks": "date issuer supervised",
    "sanctions": "date issuer authority sanctioned",
    "annual_profit": "date issuer year net_profit",
    "geography": "date issuer domicile headquarters research_centre",
    "withholding_tax": "date country tax_percent",
}
EMPTY_ROWS = {
    kind: tables.EMPTY_ROWS.get(kind, {}) | dict.fromkeys([*MORE_COLUMNS.get(kind, "").split(), "known_at"])
    for kind in tables.EMPTY_ROWS | MORE_COLUMNS
}
GOOD_RATINGS = ("ilAAA", "ilAA+", "ilAA", "ilA-", "ilBBB+", "ilBBB", "Aaa.il", "Aa2.il", "A1.il", "Baa1.il", "Baa2.il")


class Market:
    def __init__(self, seed):
        self.seed, self.random, self.calendar = seed, random.Random(seed), Calendar()
        self.tables = {kind: [] for kind in EMPTY_ROWS}
        self.securities, self.issuer_count, self.shocks = [], 0, {}
        self.banks, self.landlords = [], []

        for update, days in zip(self._updates()[3:8:4], self.random.sample((-3, 2), 2), strict=True):
            new_date = self.shift(update.update, days)
            self.decide("move_update", self.shift(update.record, -5), index=UNIVERSE, new_date=new_date)
        self.updates = self._updates()
        self.records = [update.record for update in self.updates]
        self.days = self.calendar.between(self.shift(self.records[0], -25), self.shift(self.updates[-1].effective, 6))
        # The record date a month before the first has prices but no capital.
        self.first_filing, self.blank_day = self.shift(self.records[0], -6), self.shift(self.records[0], -8)

        self.rates, rate = {}, 3.6
        for day in (self.shift(self.days[0], -1), *self.days):
            if day != self.records[4]:
                rate = round(rate * math.exp(self.random.gauss(0, 0.005)), 4)
                self.row("exchange_rates", day, currency="USD", rate=number(rate, 4))
            self.rates[day] = rate

    def _updates(self):
        year, month = FIRST_REVIEWS[self.seed % len(FIRST_REVIEWS)]
        updates = schedule(self.calendar, self.tables["decisions"], year - 1, year + 2)
        return [update for update in updates if update.scheduled >= date(year, month, 1)][:13]

    def shift(self, day, count):
        return self.calendar.shift(day, count)

    def before(self, review):
        """A trading day after the previous update and before this review's record date."""
        days = self.calendar.between(self.updates[review - 1].effective, self.records[review])
        return self.random.choice(days[1:-2])

    def row(self, kind, day, security=None, **cells):
        if security:
            cells["security"] = security.security
        self.tables[kind].append({**EMPTY_ROWS[kind], "date": day, **cells})

    def decide(self, decision, day, security=None, **cells):
        cells |= {"decided_by": "Index Committee", "announced": self.shift(day, -4), "reason": "A synthetic case"}
        self.row("decisions", day, security, decision=decision, **cells)

    def issuer(self, sector, places=("IL", "IL", None), parent=None, owned=100, supervised=False, **cells):
        self.issuer_count += 1
        issuer = str(500 + self.issuer_count)
        self.row("issuers", LONG_AGO, issuer=issuer, name=f"Company {issuer}", sector=sector, **cells)
        self.locate(issuer, LONG_AGO, *places)
        if parent:
            self.row("issuer_groups", LONG_AGO, issuer=issuer, parent=parent, owned_percent=number(owned))
        if supervised:
            self.row("supervised_banks", LONG_AGO, issuer=issuer, supervised="yes")
        return issuer

    def locate(self, issuer, day, domicile, headquarters, research_centre=None):
        places = {"domicile": domicile, "headquarters": headquarters, "research_centre": research_centre}
        self.row("geography", day, issuer=issuer, **places)

    def bank(self):
        """One of the banks that are too small to reach the issuer cap."""
        return self.random.choice(self.banks[2:])

    def landlord(self):
        return self.random.choice(self.landlords[1:])

    def _list(self, issuer, group, value, price, steady, listing, **cells):
        security = str(1_000_000 + self.random.randrange(900) * 1000 + len(self.securities))
        self.securities.append(Security(security, issuer, listing, group, price, round(100 * value / price), steady))
        cells |= {"issuer": issuer, "listing_date": listing, "name": f"Security {security}"}
        self.row("securities", listing, self.securities[-1], **cells)
        return self.securities[-1]

    def share(self, issuer, value=None, free_float=None, steady=False, listing=LONG_AGO, type="share", **cells):
        rng = self.random
        price = 1000 if steady else round(rng.uniform(600, 9000), 2)
        value = value or rng.uniform(500, 1500) * MILLION
        share = self._list(issuer, "shares", value, price, steady, listing, type=type, **cells)
        free_float = number(free_float or rng.uniform(35, 90))
        self.row("free_float", max(listing, self.first_filing), share, free_float=free_float)
        if not steady:
            for day in self.days[rng.randint(1, 70) :: 70]:
                share.plan(day, dividend=rng.uniform(0.003, 0.02))
        return share

    def bond(self, issuer, value=None, ratings=None, steady=False, listing=LONG_AGO, type="corporate_bond", **terms):
        rng = self.random
        price = 100 if steady else round(rng.uniform(95, 125), 2)
        bond = self._list(issuer, "bonds", value or rng.uniform(300, 1200) * MILLION, price, steady, listing, type=type)
        self.set_terms(bond, listing, **terms)
        for rating in (rng.choice(GOOD_RATINGS),) if ratings is None else ratings:
            self.rate(bond, listing, rating)
        if not steady:
            for day in self.days[rng.randint(1, 120) :: 120]:
                bond.plan(day, coupon=rng.uniform(0.005, 0.025))
        return bond

    def set_terms(self, bond, day, **terms):
        usual = {
            "structure": "straight",
            "rate_type": "fixed",
            "linkage": "cpi" if int(bond.security) % 2 else "unlinked",
            "maturity_date": self.days[-1] + self.random.randint(800, 3000) * DAY,
        }
        self.row("bond_terms", day, bond, **usual | terms)

    def rate(self, bond, day, rating, agency=None, **cells):
        agency = agency or ("maalot" if rating.startswith("il") else "midroog")
        self.row("ratings", day, bond, agency=agency, rating=rating, **cells)

    def end(self, security, day, action, **terms):
        security.last_day = day
        security.actions.pop(day, None)
        self.row("corporate_actions", day, security, action=action, **terms)

    def shock(self, security, day):
        return self.shocks.get((security.group, day), 1)

    def trade(self):
        for day in self.days:
            for security in self.securities:
                security.trade(self, day)
        return self.tables
