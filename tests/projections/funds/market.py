"""Synthetic funds whose returns can be worked out by hand."""

from datetime import date

import pandas as pd

from madad.projections.market import shipped
from tests.support import table

WORKED_EXAMPLE = [
    "fund,date,redemption_price\n1,2021-12-30,120\n1,2022-06-15,122\n1,2022-06-28,124\n1,2022-12-29,126",
    "fund,record_date,payment_date,payment_percent\n1,2022-06-14,2022-06-28,3",
    "fund,record_date,bonus_percent\n1,2022-09-12,2",
]


def prices(fund="1", **by_day):
    """Keywords such as d2022_12_29."""
    return pd.DataFrame(
        {"fund": fund, "date": [day[1:].replace("_", "-") for day in by_day], "redemption_price": list(by_day.values())}
    )


def flat_fund(fund, first="2018-03-14", last="2024-08-20", **terms):
    """Priced at 100 on every trading day, so every nominal return and deviation is zero."""
    days = shipped.calendar().between(date.fromisoformat(first), date.fromisoformat(last))
    offer = pd.DataFrame([{"fund": fund, "first_offer": first, "manager": "Ours", "heading": "Shares"} | terms])
    return [offer, pd.DataFrame({"fund": fund, "date": days, "redemption_price": 100})]


def flat_economy():
    """A CPI and a dollar that never move."""
    cpi = pd.DataFrame({"month": pd.period_range("2018-01", "2024-07", freq="M").astype(str), "cpi": 100, "base": "B"})
    return [cpi, pd.DataFrame({"date": pd.date_range("2018-01-01", "2024-08-20"), "currency": "USD", "rate": 4})]


def percents(book, start, end, fund="1", **options):
    return dict(book.returns(fund, start, end, **options)[["measure", "percent"]].to_numpy())


def tables(texts):
    return [table(text) for text in texts]
