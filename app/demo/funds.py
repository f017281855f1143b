"""Synthetic funds, a synthetic CPI, and two advertisements."""

from datetime import date

import numpy as np
import pandas as pd

from madad import api
from madad.demo.world import World, labelled
from madad.domain.numbers import Floats

TRACKER, INCOME, CHANGED, DOLLAR, KAPAM, RIVAL = (str(5_900_001 + number) for number in range(6))
SHARES_HEADING = "Shares in Israel"
ADVERTISED_ON = date(2024, 12, 18)
_OURS, _THEIRS = "Synthetic Funds", "Synthetic Rivals"
_FUNDS = {
    INCOME: ("Synthetic Income", _OURS, SHARES_HEADING, 0.007),
    CHANGED: ("Synthetic Turnaround", _THEIRS, SHARES_HEADING, 0.009),
    DOLLAR: ("Synthetic Dollar Bonds", _OURS, "Bonds abroad", 0.002),
    KAPAM: ("Synthetic Deposits", _OURS, "Money market", 0.00002),
    RIVAL: ("Synthetic Growth", _THEIRS, SHARES_HEADING, 0.01),
}


def add_funds(world: World) -> None:
    last_year = world.years[-1]
    for fund, (name, manager, heading, volatility) in _FUNDS.items():
        prices = 100 * np.exp(np.cumsum(world.random.normal(0.00015, volatility, len(world.days))))
        currency = "USD" if fund == DOLLAR else "ILS"
        world.add(
            "funds",
            fund=fund,
            first_offer=world.days[0],
            name=name,
            manager=manager,
            heading=heading,
            currency=currency,
            kapam=fund == KAPAM,
        )
        if fund == INCOME:
            _add_distributions(world, prices)
        prices = np.round(prices, 2)
        # A fund that holds foreign securities sets no price on Sundays.
        priced = np.array([fund != DOLLAR or day.weekday() != 6 for day in world.days])
        world.add_frame(
            "fund prices", pd.DataFrame({"fund": fund, "date": world.dates, "redemption_price": prices})[priced]
        )
        if fund == INCOME:
            world.add(
                "valuations",
                fund=fund,
                date=world.days[-1],
                assets=round(prices[-1] * 2e6) + 150_000,
                liabilities=150_000,
                units=200_000_000,
            )
    world.add(
        "policy changes",
        fund=CHANGED,
        date=date(last_year, 2, 4),
        substitution_percent=60,
        description="From small to large shares",
    )
    world.add("adjustment reports", fund=CHANGED, date=date(last_year, 3, 3), completed=date(last_year, 2, 29))
    _add_cpi(world)


def _add_distributions(world: World, prices: Floats) -> None:
    for year in world.years:
        row = world.row(year, 6, 14)
        world.add(
            "fund payments",
            fund=INCOME,
            record_date=world.days[row],
            payment_date=world.days[row + 10],
            payment_percent=round(prices[row] * 0.025, 2),
        )
        prices[row + 1 :] *= 0.975
    row = world.row(world.years[-1], 9, 12)
    world.add("bonus units", fund=INCOME, record_date=world.days[row], bonus_percent=2)
    prices[row + 1 :] /= 1.02


def _add_cpi(world: World) -> None:
    months = pd.period_range(f"{world.years[0] - 1}-01", f"{world.years[-1]}-12", freq="M")
    index = np.round(100 * np.exp(np.cumsum(world.random.normal(0.002, 0.003, len(months)))), 1)
    is_rebased, coefficient = months.year == world.years[-1], round(index[-24:-12].mean() / 100, 3)
    readings = np.where(is_rebased, np.round(index / coefficient, 1), index)
    world.add_frame(
        "CPI",
        pd.DataFrame(
            {
                "month": months.astype(str),
                "cpi": readings,
                "base": np.where(is_rebased, "Synthetic new", "Synthetic old"),
            }
        ),
    )
    world.add("CPI links", newer_base="Synthetic new", older_base="Synthetic old", coefficient=coefficient)
    world.add("CPI changes", month=str(months[-1]), monthly_percent=f"{100 * (readings[-1] / readings[-2] - 1):.1f}")


def tracker_tables(levels: pd.DataFrame) -> list[pd.DataFrame]:
    """A fund that follows TA-35 less a fee of 0.25% a year."""
    fees = np.exp(-0.0025 / 245 * np.arange(len(levels)))
    prices = np.round(100 * levels["unrounded"] / levels["unrounded"].iloc[0] * fees, 2)
    terms = {
        "fund": TRACKER,
        "first_offer": levels["date"].iloc[0],
        "name": "Synthetic TA-35 Tracker",
        "manager": _OURS,
        "heading": "Index trackers",
        "tracks": "TA-35",
    }
    return [
        labelled("tracker", pd.DataFrame([terms])),
        labelled("tracker prices", pd.DataFrame({"fund": TRACKER, "date": levels["date"], "redemption_price": prices})),
    ]


def advertisements(book: api.Madad) -> dict[str, str]:
    """One lawful and one faulty, as TOML, by name."""
    table = book.returns_table(INCOME, on=ADVERTISED_ON, years=1).set_index("period")

    def figure(period: str, measure: str = "nominal", error: float = 0, start: date | None = None) -> str:
        row = table.loc[[period]].iloc[0]
        return (
            f"\n[[figure]]\nfrom = {start or row['from'].date()}\nto = {row['to'].date()}\nmeasure = "
            f'"{measure}"\npercent = {row[measure] + error:.2f}\n'
        )

    head = (
        f'# Synthetic: a made-up advertisement of a made-up fund.\ndate = {ADVERTISED_ON}\nmedium = "print"\nfund = '
        f'"{INCOME}"\n'
    )
    lawful = figure("year to date") + figure("year to date", "real") + figure("last month")
    faulty = (
        figure("year to date", error=1.5)
        + figure("last month", "real")
        + figure("year to date", start=date(2024, 2, 14))
    )
    return {
        "lawful": f'{head}past_returns_warning = "bold"\n{lawful}',
        "faulty": f'{head}past_returns_warning = "plain"\n{faulty}',
    }
