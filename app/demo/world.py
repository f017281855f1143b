"""The state of a synthetic market while it is being made up."""

from collections import defaultdict
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from madad.api.open_ledger import SYNTHETIC
from madad.domain.numbers import Floats
from madad.projections.market import shipped

LAST_DAY = date(2024, 12, 31)


class World:
    def __init__(self, years: int, seed: int) -> None:
        self.random = np.random.default_rng(seed)
        self.calendar = shipped.calendar()
        self.years = range(LAST_DAY.year - years + 1, LAST_DAY.year + 1)
        # Half a year ahead of the first review, for its medians.
        self.days = self.calendar.between(date(self.years[0] - 1, 10, 1), LAST_DAY)
        self.dates = np.array(self.days, dtype="datetime64[D]")
        self.dollar: Floats = np.round(3.6 * np.exp(self.wander(len(self.days), 1, 0.004, 0.995)[:, 0]), 3)
        self._rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self._frames: dict[str, list[pd.DataFrame]] = defaultdict(list)
        self.add_frame("exchange rates", pd.DataFrame({"date": self.dates, "currency": "USD", "rate": self.dollar}))

    def row(self, year: int, month: int, day: int) -> int:
        """Of the first trading day on or after a date."""
        return int(np.searchsorted(self.dates, np.datetime64(date(year, month, day))))

    def wander(self, days: int, count: int, volatility: float, memory: float) -> Floats:
        """Random walks that are drawn back toward zero, so that a long history keeps its shape."""
        walk = self.random.normal(0, volatility, (days, count))
        for day in range(1, days):
            walk[day] += memory * walk[day - 1]
        return walk

    def add(self, table: str, **row: object) -> None:
        self._rows[table].append(row)

    def add_frame(self, table: str, frame: pd.DataFrame) -> None:
        self._frames[table].append(frame)

    def decide(self, row: int, decision: str, reason: str, by: str = "Index Committee", **terms: object) -> None:
        day = self.days[row]
        announced = self.calendar.before(day, 5)
        self.add(
            "decisions",
            date=day,
            decision=decision,
            decided_by=by,
            announced=announced,
            reason=reason,
            **terms,
        )

    def tables(self) -> list[pd.DataFrame]:
        """Smallest first. Each is named as synthetic, and so is every answer that comes of them."""
        parts = [(name, pd.DataFrame(rows)) for name, rows in self._rows.items()]
        parts += [(name, pd.concat(frames, ignore_index=True)) for name, frames in self._frames.items()]
        return [labelled(name, frame) for name, frame in sorted(parts, key=lambda part: len(part[1]))]


def labelled(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    frame.attrs["name"] = f"{SYNTHETIC} {name}"
    return frame
