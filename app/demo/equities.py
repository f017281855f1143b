"""Synthetic companies, with their prices and filings. A share's number here is its rank by size at the start."""

from datetime import date

import numpy as np
import pandas as pd

from madad.demo.world import World
from madad.domain.numbers import Floats

BANKS, PROPERTY = "commercial banks", "income-producing real estate"
_SECTORS = {
    "finance": ("insurance", "financial services"),
    "real estate": (PROPERTY, "construction"),
    "technology": ("software", "semiconductors", "defence", "cleantech"),
    "industry": ("food", "chemicals", "metals"),
    "trade and services": ("retail", "communications", "hotels"),
    "energy": ("oil and gas", "power"),
    "biomed": ("pharma", "medical devices"),
    "investments and holdings": ("holding companies",),
}
_BANK_RANKS = (1, 2, 6, 9, 21, 58, 84, 140)
_OVERSEAS = {4: "US", 12: "US", 17: "US", 24: "US", 29: "US", 45: "US", 70: "GB", 110: "GB"}
NEW_SHARES_A_YEAR = 4


class Equities:
    def __init__(self, world: World, count: int) -> None:
        self.world, self.count = world, count
        random, days = world.random, len(world.days)
        total = count + NEW_SHARES_A_YEAR * len(world.years)
        self.ids = [str(9_000_001 + number) for number in range(total)]
        rank = np.arange(1, total + 1)
        self.value: Floats = 80e9 * rank**-0.8 * np.exp(-2.4 * rank / count)
        """In shekels, at the start or on listing."""
        self.first, self.last = np.where(rank <= count, 0, days), np.full(total, days - 1)
        self.ex_ratio, self.share_ratio = np.ones((2, days, total))
        """On ex days: the base price over the last close, and the shares that one share becomes."""
        self.is_silent = np.zeros((days, total), dtype=np.bool_)
        self.free_float = np.round(
            np.where(rank <= 40, random.uniform(38, 98, total), random.uniform(14, 85, total)), 1
        )
        market = np.cumsum(random.normal(0.0003, 0.002, days)) + world.wander(days, 1, 0.008, 0.996)[:, 0]
        self._path = np.exp(random.uniform(5.7, 9.3, total) + market[:, None] + world.wander(days, total, 0.015, 0.999))
        pairs = [
            (sector, each)
            for sector, subs in _SECTORS.items()
            for each in (*subs, *[PROPERTY] * 2 * (PROPERTY in subs))
        ]
        self.sectors = [
            ("banks", BANKS) if n in _BANK_RANKS else pairs[random.integers(len(pairs))] for n in range(total)
        ]
        # In the last spring the banks rally hard enough to set off a special update of their 20/80 index.
        rally = np.clip(np.arange(days) - world.row(world.years[-1], 6, 3), 0, 5) * 0.035
        self._path[:, _BANK_RANKS] *= np.exp(rally)[:, None]
        self.close, self.shares = np.empty((2, 0, 0))
        self._next_new = count
        self._taken = set(_BANK_RANKS)

    def cast(self, best: int, worst: int) -> int:
        """A share from this range of ranks that has no other part to play this year."""
        last_day = len(self.world.days) - 1
        free = [
            n for n in range(self.count) if n not in self._taken and self.last[n] == last_day and n not in _OVERSEAS
        ]
        within = [n for n in free if best <= n < worst] or [min(free, key=lambda n: abs(n - worst))]
        chosen = within[self.world.random.integers(len(within))]
        self._taken.add(chosen)
        return chosen

    def country(self, share: int) -> str:
        return _OVERSEAS.get(share, "IL")

    def new_year(self) -> None:
        self._taken = set(_BANK_RANKS)

    def list_new(self, row: int, value: float) -> int:
        share, self._next_new = self._next_new, self._next_new + 1
        self.first[share], self.value[share], self.free_float[share] = row, value, 45
        return share

    def settle_prices(self) -> None:
        """Once every ex day is placed."""
        price = self._path * np.cumprod(self.ex_ratio, axis=0)
        self.close = np.maximum(np.where(price < 1000, np.round(price, 1), np.round(price)), 1)
        start = np.minimum(self.first, len(price) - 1), np.arange(price.shape[1])
        growth = np.cumprod(self.share_ratio, axis=0)
        self.shares = np.round(np.round(self.value * 100 / self.close[start]) * growth / growth[start])

    def write(self) -> None:
        self._write_companies()
        self._write_prices()
        self._write_filings()

    def _write_companies(self) -> None:
        world = self.world
        for share in np.flatnonzero(self.first < len(world.days)).tolist():
            since, number = world.days[self.first[share]], share + 1
            listed = since if self.first[share] else date(1993 + share % 7, 1 + share % 12, 15)
            name = f"Synthetic {sub_sector_title(self.sectors[share][1])} {number}"
            sector, sub_sector = self.sectors[share]
            world.add(
                "issuers",
                date=since,
                issuer=number,
                name=name,
                sector=sector,
                sub_sector=sub_sector,
                incorporated=self.country(share),
            )
            world.add(
                "securities",
                date=since,
                security=self.ids[share],
                issuer=number,
                symbol=f"SY{number:03}",
                type="share",
                listing_date=listed,
            )

    def _write_prices(self) -> None:
        world, rows = self.world, np.arange(len(self.close))[:, None]
        day, share = np.nonzero((rows >= self.first) & (rows <= self.last) & ~self.is_silent)
        usual = np.exp(world.random.normal(-6.9, 0.7, len(self.ids))) * self.free_float / 50
        volume = np.round(self.shares[day, share] * usual[share] * np.exp(world.random.normal(0, 0.6, len(day))))
        close = self.close[day, share]
        columns = {
            "date": world.dates[day],
            "security": np.array(self.ids, dtype=np.int64)[share],
            "close": close,
            "unit": "agorot",
        }
        world.add_frame(
            "prices",
            pd.DataFrame(
                columns
                | {
                    "volume": volume.astype(np.int64),
                    "turnover": np.round(volume * close / 100).astype(np.int64),
                    "trades": np.ceil(volume * close / 100 / 9000).astype(np.int64),
                }
            ),
        )

    def _write_filings(self) -> None:
        """Every half-year, and on listing. A third of the companies file holdings; the rest, their float."""
        world = self.world
        regular = [world.row(world.years[0] - 1, 11, 10)] + [
            world.row(year, month, 10) for year in world.years for month in (3, 9)
        ]
        drift = world.wander(len(regular) + 1, len(self.ids), 2.0, 0.8)
        for share in np.flatnonzero(self.first < len(world.days)).tolist():
            rows = [row for row in regular if self.first[share] < row <= self.last[share]]
            for turn, row in enumerate([int(self.first[share])] * bool(self.first[share]) + rows):
                which = {"date": world.days[row], "security": self.ids[share]}
                count = self.shares[row, share]
                public = float(np.clip(self.free_float[share] + drift[turn, share], 5, 100))
                dormant = round(count * 0.02) if share % 7 == 0 else 0
                world.add("capital", **which, listed_shares=int(count) + dormant, dormant_shares=dormant)
                if share % 3:
                    world.add("free float", **which, free_float=round(public, 2))
                    continue
                for holder, kind, part in (
                    ("Founders", "principal", 100 - public),
                    ("Pension fund", "institutional", 4),
                    ("Insurer", "nostro", 1),
                ):
                    world.add("holdings", **which, holder=holder, holder_type=kind, shares=round(count * part / 100))


def sub_sector_title(sub_sector: str) -> str:
    return {BANKS: "Bank", PROPERTY: "Properties"}.get(sub_sector, sub_sector.title())
