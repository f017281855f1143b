"""A synthetic security's trading and routine filings."""

import math
from dataclasses import dataclass, field
from datetime import date

from tests.oracle.markets.tables import number


@dataclass
class Security:
    security: str
    issuer: str
    listing: date
    group: str
    price: float
    count: int
    steady: bool  # At one price, with no routine events, so that a plot can put it exactly on a threshold.
    unit: str = "agorot"
    last_day: date = date.max
    turnover: object = None  # A function of the day.
    absent: set = field(default_factory=set)
    actions: dict = field(default_factory=dict)

    def trade(self, market, day):
        if not self.listing <= day <= self.last_day:
            return
        rng, opening = market.random, day <= max(self.listing, market.first_filing)
        self._go_ex(market, day)
        if day == max(self.listing, market.first_filing):
            market.row("capital", day, self, listed_shares=self.count)
        elif not (self.steady or opening) and rng.random() < 0.005:
            self.count = round(self.count * rng.uniform(0.98, 1.1))
            late = market.shift(day, rng.randint(3, 20)) if rng.random() < 0.4 else None
            market.row("capital", day, self, listed_shares=self.count, known_at=late)
        if not self.steady:
            volatility = 0.008 if self.group == "shares" else 0.002
            self.price *= math.exp(rng.gauss(0, volatility)) * market.shock(self, day)
        if day in self.absent or day == market.blank_day or (not (self.steady or opening) and rng.random() < 0.02):
            return
        turnover = self.turnover(day) if self.turnover else round(rng.uniform(2e5, 9e6))
        market.row("prices", day, self, close=number(self.price), unit=self.unit, turnover=turnover)

    def _go_ex(self, market, day):
        """An action is planned by its ratio, or for income by its yield."""
        paid, units = 0, 1
        for action, size in self.actions.get(day, {}).items():
            if action in ("dividend", "coupon"):
                terms = {"amount": number(self.price * size, 4), "unit": self.unit}
            elif action == "partial_redemption":
                terms = {"amount": number(102 * size, 4), "unit": self.unit, "ratio": number(size, 4)}
                units *= 1 - size
            else:
                terms = {"ratio": number(size, 4)}
                units *= size if action == "split" else 1 + size
            paid += float(terms.get("amount", 0))
            market.row("corporate_actions", day, self, action=action, **terms)
        self.price, self.count = (self.price - paid) / units, round(self.count * units)

    def plan(self, day, **actions):
        self.actions.setdefault(day, {}).update(actions)
