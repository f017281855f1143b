"""Synthetic option quotes, priced from known volatilities, and the inputs of settlement prices."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta

import numpy as np
import pandas as pd

from madad.demo.world import LAST_DAY, World, labelled
from madad.domain.derivatives.volatility import MINUTES_A_YEAR
from madad.domain.numbers import Floats
from madad.domain.times import add_months

INTEREST_PERCENT = 4.5
FUTURES_EXPIRY = date(2025, 3, 28)


def option_quotes(
    day: date, level: float, volatility: float, seconds: int = 60, strikes_a_side: int = 3
) -> pd.DataFrame:
    """A snapshot every so many seconds, for the two monthly series around 30 days."""
    from scipy.special import ndtr

    times = np.arange(np.datetime64(f"{day}T10:00:00"), np.datetime64(f"{day}T17:35:01"), seconds)
    expiries = [add_months(day.replace(day=25), months) for months in range(3)]
    far = next(each for each in expiries if (each - day).days >= 30)
    settlements = np.array(
        [f"{each}T09:45:00" for each in (add_months(far, -1), far) if (each - day).days > 1], dtype="datetime64[s]"
    )
    strikes = np.floor(level / 10) * 10 + 10 * np.arange(1 - strikes_a_side, strikes_a_side + 1)
    when, settlement, strike, sign = (
        each.ravel() for each in np.meshgrid(times, settlements, strikes, [-1, 1], indexing="ij")
    )
    years = (settlement - when) / np.timedelta64(MINUTES_A_YEAR, "m")
    minutes = (when - times[0]) / np.timedelta64(1, "m")
    spot, deviation = level + 3 * np.sin(minutes / 50), volatility * (1 + 0.03 * np.cos(minutes / 70)) * np.sqrt(years)
    present = strike * np.exp(-INTEREST_PERCENT / 100 * years)
    first = np.log(spot / present) / deviation + deviation / 2
    price: Floats = np.round(100 * sign * (spot * ndtr(sign * first) - present * ndtr(sign * (first - deviation))))
    columns = {
        "time": when,
        "settlement_time": settlement,
        "strike": strike,
        "right": np.where(sign > 0, "call", "put"),
    }
    return pd.DataFrame({**columns, "bid": np.maximum(price - 20, 0), "ask": price + 20, "tick": 10})


def quote_tables(days: Sequence[date], closes: Sequence[float]) -> list[pd.DataFrame]:
    """`closes` are TA-35's on the trading days before. Now and then a quote is missing or too wide."""
    quotes = pd.concat(
        [
            option_quotes(day, close, 0.15 + 0.01 * number)
            for number, (day, close) in enumerate(zip(days, closes, strict=True))
        ],
        ignore_index=True,
    )
    quotes.loc[500::997, "bid"] = np.nan
    quotes.loc[700::1009, "ask"] += 500
    return [labelled("option quotes", quotes)]


def add_settlement_inputs(world: World) -> None:
    eve = world.days[-2]
    world.add("interest", date=world.days[0], interest_percent=INTEREST_PERCENT)
    for number, rate in enumerate((1.0412, 1.0415, 1.0409, 1.0413, 1.0421, 1.0411, 1.0414)):
        world.add(
            "euro samples",
            time=datetime.combine(eve, time(15, 10)) + timedelta(seconds=10 * number),
            dollars_per_euro=rate,
        )
        traded = datetime.combine(LAST_DAY, time(11 + number))
        world.add(
            "futures trades",
            time=traded,
            contract="interest_future",
            expiry=FUTURES_EXPIRY,
            price=95.6 + number / 100,
            quantity=4,
        )
    world.add(
        "futures prices",
        date=LAST_DAY,
        contract="dollar_future",
        expiry=FUTURES_EXPIRY,
        daily_price=round(100 * world.dollar[-1], 1),
    )
    world.add("settlements", date=LAST_DAY, contract="dollar_option", settlement_price=round(100 * world.dollar[-2], 1))
