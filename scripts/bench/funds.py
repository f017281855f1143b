"""The standard table of returns for many funds."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

import madad
from madad.projections.market import shipped
from scripts.bench.harness import Measure, best, ratio

FUNDS = 2000


def measure(folder: Path) -> Iterator[Measure]:
    random = np.random.default_rng(3)
    days = np.array(shipped.calendar().between(date(2013, 12, 1), date(2024, 8, 20)), dtype="datetime64[D]")
    numbers = np.arange(FUNDS) + 5_100_000
    closes = np.round(100 * np.exp(random.normal(0.0002, 0.006, (FUNDS, len(days))).cumsum(1)), 2)
    prices = pd.DataFrame(
        {"fund": np.repeat(numbers, len(days)), "date": np.tile(days, FUNDS), "redemption_price": closes.ravel()}
    )
    paying, paid = np.repeat(numbers[::4], 10), np.tile(days[130::245][:10], FUNDS // 4)
    book = madad.open(folder / "funds.db", actor="benchmark")
    book.import_(
        prices,
        pd.DataFrame({"fund": numbers, "first_offer": days[0]}),
        pd.DataFrame({"fund": paying, "record_date": paid, "payment_date": paid + 10, "payment_percent": 2}),
        pd.DataFrame(
            {"month": pd.period_range("2013-01", "2024-07", freq="M").astype(str), "cpi": 100, "base": "Synthetic"}
        ),
        pd.DataFrame({"date": days, "currency": "USD", "rate": 3.6}),
    )

    def with_pandas() -> pd.Series:
        year_ends = prices.groupby(["fund", prices["date"].dt.year])["redemption_price"].last()
        return year_ends / year_ends.groupby("fund").shift()

    def with_madad() -> pd.DataFrame:
        return book.returns_table(on="2024-08-20", years=10)

    ours = with_madad().set_index(["fund", "period"])["nominal"]
    assert abs(ours[str(numbers[1]), "2020"] - 100 * (with_pandas()[numbers[1], 2020] - 1)) <= 0.005
    yield ratio(
        f"The standard table for {FUNDS:,} funds over 10 years, from a loaded market, against a pandas group-by",
        best(with_madad),
        best(with_pandas),
        3,
    )
