"""VTA35 and the 20/80 indices."""

import math
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import brentq

import madad
from madad.demo.options import INTEREST_PERCENT, option_quotes
from madad.projections.derivatives.quotes import Quotes
from madad.projections.derivatives.volatility import Volatility
from madad.projections.market import shipped
from scripts.bench.harness import Measure, best, ratio, synthetic_ledger
from scripts.bench.indices import derive, seven_indices_seconds
from scripts.engines import engine_of

SAMPLE = 2000


def _one_by_one(quotes: pd.DataFrame, spot: float) -> None:
    def cdf(x: float) -> float:
        return math.erfc(-x / math.sqrt(2)) / 2

    def error(volatility: float, price: float, present: float, years: float, sign: int) -> float:
        deviation = volatility * math.sqrt(years)
        first = math.log(spot / present) / deviation + deviation / 2
        return sign * (spot * cdf(sign * first) - present * cdf(sign * (first - deviation))) - price

    years = ((quotes["settlement_time"] - quotes["time"]) / pd.Timedelta(days=365)).to_numpy()
    present = quotes["strike"] * np.exp(-INTEREST_PERCENT / 100 * years)
    columns = (quotes["ask"] - 20) / 100, present, years, np.where(quotes["right"] == "call", 1, -1)
    for terms in zip(*(each.tolist() for each in columns), strict=True):
        brentq(error, 0.001, 5, terms)


def _volatility(folder: Path) -> Measure:
    days = shipped.calendar().between(date(2024, 1, 1), date(2024, 12, 31))
    book = madad.open(folder / "options.db", actor="benchmark")
    closes = pd.DataFrame({"index": "TA-35", "date": [shipped.calendar().before(days[0]), *days], "level": 2005})
    book.import_(closes, pd.DataFrame([{"date": "2023-01-01", "interest_percent": INTEREST_PERCENT}]))
    for month in range(1, 13):
        book.import_([option_quotes(day, 2005, 0.18, 15, 2) for day in days if day.month == month])
    loaded = engine_of(folder / "options.db").volatility
    quotes: Quotes = loaded.quotes

    def a_year() -> int:
        index = Volatility(loaded.market, quotes)
        return sum(np.isfinite(index.on(day).values.index).sum() for day in days)

    values, sample = a_year(), option_quotes(days[0], 2005, 0.18, 15, 1).head(SAMPLE)
    # Each value takes four volatilities.
    loop = best(lambda: _one_by_one(sample, 2005)) / SAMPLE * 4 * values
    return ratio(f"A loop over brentq against a year of VTA35 ({values:,} values)", loop, best(a_year), 20, True)


def measure(folder: Path) -> Iterator[Measure]:
    yield _volatility(folder)
    market = engine_of(synthetic_ledger(folder, 600, 12)).market
    for name in ("3101", "3102"):
        seconds = best(lambda name=name: derive(market, (name,)))
        yield ratio(f"{name} over 12 years, against TASE's seven over 20", seconds, seven_indices_seconds(folder), 1)
