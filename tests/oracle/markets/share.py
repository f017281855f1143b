"""One synthetic share: its true state, and the rows that report it."""

import math
import random
from dataclasses import dataclass, field
from datetime import date

from tests.oracle.markets.tables import number


@dataclass(eq=False)
class Share:
    security: str
    listing: date
    price: float  # in agorot
    count: int
    free_float: float
    velocity: float
    walk: random.Random
    volatility: float = 0.016
    sector: str = "industry"
    sub_sector: str = "metals"
    incorporated: str = "IL"
    tax_country: str = None
    type: str = None
    spac: str = None
    unit: str = "agorot"
    dormant: float = 0.0  # as a part of the count
    files_holdings: bool = False
    nostro: float = 0.0  # in percent of the count
    cast: bool = False  # it has a part in a plot
    quiet: bool = False  # nothing happens to it but its plot
    last: date = date.max
    silent: set = field(default_factory=set)  # days with no close
    idle: set = field(default_factory=set)  # days whose row repeats the last close, with no volume
    closes: dict = field(default_factory=dict)  # closes that a plot dictates
    misprints: dict = field(default_factory=dict)  # day -> (error, the day of its correction)
    base: float = None  # today's, when the exchange's figure is recorded

    def resize(self, value, price=None):
        self.price = price or self.price
        self.count = round(value * 100 / self.price)

    def file_capital(self, market, day, known_at=None):
        dormant = round(self.count * self.dormant)
        market.row(
            "capital",
            day,
            self,
            listed_shares=self.count + dormant,
            dormant_shares=dormant or None,
            known_at=known_at,
        )

    def file_float(self, market, day, known_at=None):
        if not self.files_holdings:
            market.row("free_float", day, self, free_float=number(self.free_float), known_at=known_at)
            return
        nostro = min(self.nostro, (100 - self.free_float) / 2)
        principal = 100 - self.free_float - (nostro if nostro > 5 else 0)
        for holder, holder_type, percent in (
            ("Founders Ltd", "principal", principal * 0.8),
            ("Partners Ltd", "principal", principal * 0.2),
            ("Pension Fund", "institutional", self.free_float / 4),
            ("Insurer Ltd", "nostro", nostro),
        ):
            if percent:
                shares = round(self.count * percent / 100)
                market.row(
                    "holdings",
                    day,
                    self,
                    holder=holder,
                    holder_type=holder_type,
                    shares=shares,
                    known_at=known_at,
                )

    def trade(self, market, day, mood):
        base, self.base = self.base, None
        if day == self.listing:
            base = self.price
        if not self.listing <= day <= self.last or day in self.silent:
            return
        before = self.price
        moved = self.price * math.exp(self.volatility * (self.walk.gauss(0, 1) + mood))
        self.price = round(self.closes.get(day, moved), 2)
        volume = round(self.count * self.velocity * math.exp(market.random.gauss(0, 0.5)))
        if day in self.idle:
            self.price, volume = round(before, 2), 0
        agorot = {"agorot": 1, "ILS": 100, "USD": 100 * market.rates[day]}[self.unit]
        places = 2 if self.unit == "agorot" else 4
        cells = {
            "unit": self.unit,
            "base": base and number(base / agorot, 4),
            "volume": volume,
            "turnover": round(volume * self.price / 100),
        }
        if day in self.misprints:
            error, corrected = self.misprints[day]
            market.row("prices", day, self, close=number(self.price * error / agorot, places), known_at=day, **cells)
            cells["known_at"] = corrected
        market.row("prices", day, self, close=number(self.price / agorot, places), **cells)
