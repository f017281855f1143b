"""A monthly review: the general conditions, and those of each index."""

from dataclasses import dataclass
from decimal import Decimal

from tests.oracle.arithmetic import ZERO
from tests.oracle.capital import free_float
from tests.oracle.dates import months_later
from tests.oracle.multi_asset import issuers
from tests.oracle.multi_asset.committee import INDICES, UNIVERSE
from tests.oracle.multi_asset.facts import Facts, is_yes
from tests.oracle.multi_asset.prices import Prices, listed_capital

MILLION = 1_000_000
BOND_TYPES = ("corporate_bond", "convertible_bond", "government_bond", "treasury_bill")
MIN_TURNOVER = {"3101": 50_000, "3102": 10_000}
INVESTMENT_GRADE = {
    "ilAAA",
    "Aaa.il",
    *(f"il{grade}{notch}" for grade in ("AA", "A", "BBB") for notch in ("+", "", "-")),
    *(f"{grade}{notch}.il" for grade in ("Aa", "A", "Baa") for notch in (1, 2, 3)),
}


@dataclass
class Candidate:
    security: str
    type: str
    issuer: str
    owner: str  # the parent, for a bond of a bank's or an insurer's subsidiary
    terms: dict
    quantity: Decimal
    value: Decimal  # in shekels
    free_float: Decimal

    @property
    def group(self):
        return "bonds" if self.type in BOND_TYPES else "shares"

    @property
    def float_value(self):
        return self.value * self.free_float / 100


class Review:
    def __init__(self, replay, update):
        self.replay, self.update, self.record = replay, update, update.record
        self.calendar, self.committee, self.fired = replay.calendar, replay.committee, replay.fired
        self.facts = Facts(replay.tables, self.record)
        self.prices = Prices(self.facts, [day for day in replay.prices.days if day <= self.record])

        self.candidates = {s: self._measure(s) for s in self.facts.securities if self._listed_and_priced(s)}
        self.members = {UNIVERSE: self._select(UNIVERSE, self.candidates, self._general_conditions)}
        for name in INDICES:
            self.members[name] = self._select(name, self.members[UNIVERSE], self._index_conditions)

    def _attribute(self, security, name):
        return self.facts.attribute(security, name, self.record)

    def _listed_and_priced(self, s):
        listing = self._attribute(s, "listing_date")
        if listing is None or listing > self.record:
            return False
        priced = any(day in self.prices.rows(s) for day in self.prices.days[-10:])
        self.fired["no_published_price"] += not priced and s in self._on_record(UNIVERSE)
        return priced

    def _on_record(self, name):
        return self.replay.members[name].get(self.record, ())

    def _measure(self, s):
        facts, record = self.facts, self.record
        kind, issuer = self._attribute(s, "type") or "share", self._attribute(s, "issuer")
        owner, public = issuer, free_float(facts, s, record, self.fired)
        if kind in BOND_TYPES:
            owner = issuers.bond_owner(facts, issuer, record)
            public = Decimal(100) if public is None else public
        quantity = listed_capital(facts, s, record)
        value = quantity * self.prices.close(s, record) / 100
        return Candidate(s, kind, issuer, owner, facts.last("bond_terms", s, record), quantity, value, public)

    def _select(self, name, securities, conditions):
        chosen = set()
        for s in securities:
            candidate = self.candidates[s]
            met = conditions(name, candidate) | self._not_barred(name, candidate)
            failed = [condition for condition, holds in met.items() if not holds]
            if not failed:
                chosen.add(s)
            elif len(failed) == 1:
                # Only a condition that fails alone shows in the lists.
                self.fired[f"{name} fails {failed[0]}"] += 1
        return chosen

    def _not_barred(self, name, c):
        update, committee = self.update, self.committee
        met = {
            "exclude": not committee.excludes(c.security, name, update),
            "exclude_issuer": not any(
                committee.in_force("exclude_issuer", update.effective, issuer=issuer, index=name)
                for issuer in (c.issuer, c.owner)
            ),
        }
        for removal in self.replay.removals:
            if removal.security == c.security and removal.bars(name, update):
                met[removal.ground] = False
        return met

    def _general_conditions(self, name, c):
        facts, record = self.facts, self.record
        status = facts.status(c.security, record)
        notices = [row["notice"] for row in facts.rows("notices", c.security, record)]
        delisting = [notice for notice in notices if notice in ("delisting_announced", "called_off")]
        sanctions = [
            answer
            for issuer in (c.issuer, c.owner)
            for answer in facts.latest_by("authority", "sanctions", issuer, "sanctioned", record)
        ]
        return {
            f"status {status}": status == "main",
            "delisting_announced": delisting[-1:] != ["delisting_announced"],
            "warrant": c.type != "warrant",
            "convertible": c.type != "convertible_bond" and (c.terms or {}).get("structure") != "convertible",
            "sanctions": not any(map(is_yes, sanctions)),
            "dollar float value": c.float_value >= 10 * MILLION * facts.last("exchange_rates", "USD", record)["rate"],
            "float": c.free_float >= 10,
        }

    def _index_conditions(self, name, c):
        s = c.security
        country, step = issuers.country(self.facts, self.committee, c.owner, self.update)
        currency = self._attribute(s, "currency") or self.facts.last("prices", s, self.record)["unit"]
        met = {
            "type": c.type in ("share", "corporate_bond"),
            "listed in Israel": self._attribute(s, "listed_in") in (None, "IL"),
            "shekels": currency in ("agorot", "ILS"),
            f"country by step {step}": country == "IL",
        }
        if name == "3101":
            row = self.facts.last("supervised_banks", c.owner, self.record)
            met["supervision"] = row is not None and is_yes(row["supervised"])
        else:
            met["sector"] = "income-producing real estate" in self._sectors(c)
        if c.type == "corporate_bond":
            met |= self._bond_conditions(name, c)
        elif c.type == "share":
            met["float value"] = c.float_value >= 75 * MILLION
            met["float"] = c.free_float >= 20
            met["turnover"] = self._mean_turnover(s) >= MIN_TURNOVER[name]
        if all(met.values()):
            self.fired[f"Israeli by step {step}"] += 1
            self.fired["counted as parent"] += c.owner != c.issuer
        return met

    def _sectors(self, c):
        if c.owner != c.issuer:
            return issuers.issuer_sectors(self.facts, c.owner, self.record)
        return issuers.security_sectors(self.facts, c.security, self.record)

    def _bond_conditions(self, name, c):
        terms, member = c.terms, c.security in self._on_record(name)
        stage = "stay" if member else "enter"
        latest = self.facts.latest_by("agency", "ratings", c.security, "rating", self.record)
        good = [rating in INVESTMENT_GRADE for rating in latest if rating != "withdrawn"]
        met = {
            f"structure {terms['structure']}": terms["structure"] == "straight",
            f"rate {terms['rate_type']}": terms["rate_type"] == "fixed",
            f"linkage {terms['linkage']}": terms["linkage"] in ("unlinked", "cpi"),
            "rated": bool(good),
            "lower rating" if any(good) else "rating": all(good),
            f"value to {stage}": c.value >= (100 if member else 120) * MILLION,
        }
        if name == "3101":
            stated = [
                row for row in self.facts.rows("bond_terms", c.security, self.record) if row.get("last_trading_day")
            ]
            last_day = terms["maturity_date"]
            if stated and stated[-1]["maturity_date"] == terms["maturity_date"]:
                last_day = stated[-1]["last_trading_day"]
            met["last trading day"] = last_day >= self.update.next_update
            years = 0 if member else 1
        else:
            years = 1 if member else 2
        if years:
            met[f"maturity to {stage}"] = terms["maturity_date"] >= months_later(self.record, 12 * years)
        return met

    def _mean_turnover(self, s):
        rows, since_first_close = self.prices.rows(s), self.prices.series(s)
        days = [day for day in self.prices.days[-91:-1] if day in since_first_close and day in self.facts.priced_days]
        return sum((rows.get(day, {}).get("turnover") or 0 for day in days), ZERO) / len(days) if days else ZERO
