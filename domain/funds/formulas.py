"""Regulations 4 and 5. Returns are in percent."""

import numpy as np

from madad.domain.numbers import Days, Floats

SECTIONS = {
    "nominal": "4(a)",
    "nominal_annual_average": "4(d)",
    "real": "5(a1)",
    "real_annual_average": "5(a2)",
    "dollar": "5(b)",
    "dollar_annual_average": "5(c)",
    "standard_deviation": "3a(2)",
}
"""The regulation that defines each measure."""


def payment_factor(payment: Floats, unit_price: Floats) -> Floats:
    """1 + D (4(b))."""
    return 1 + payment / unit_price


def bonus_factor(percent: Floats) -> Floats:
    """1 + S / 100 (4(c))."""
    return 1 + percent / 100


def nominal(last_price: Floats, price_before: Floats, factors: Floats) -> Floats:
    """A, from prices in shekels and the product of the payments' and the bonuses' factors (4(a) to 4(c))."""
    return (last_price / price_before * factors - 1) * 100


def real(nominal: Floats, start: Days, before: Floats, first: Floats, last: Floats) -> Floats:
    """B, from the index of the month before the period, of its first month and of its last (5(a1))."""
    month = start.astype("datetime64[M]")
    days_in_month = ((month + 1).astype("datetime64[D]") - month.astype("datetime64[D]")).astype(np.float64)
    day = (start - month.astype("datetime64[D]")).astype(np.float64) + 1
    inflation: Floats = last / first * (first / before) ** ((days_in_month - day + 1) / days_in_month)
    return ((nominal / 100 + 1) / inflation - 1) * 100


def dollar(nominal: Floats, rate_before: Floats, last_rate: Floats) -> Floats:
    """L (5(b))."""
    return ((nominal / 100 + 1) * rate_before / last_rate - 1) * 100


def annual_average(total: Floats, years: Floats) -> Floats:
    """4(d), 5(a2) and 5(c). NaN where the period is no whole number of years."""
    return np.where(np.isnan(years), np.nan, ((total / 100 + 1) ** (1 / years) - 1) * 100)


def standard_deviation(count: Floats, total: Floats, squares: Floats, days_a_year: Floats) -> Floats:
    """The sample deviation of daily returns, from their sum and the sum of their squares, annualised (3a(2))."""
    variance = np.maximum(squares - total**2 / count, 0) / (count - 1)
    return 100 * np.sqrt(variance * days_a_year)


def net_asset_value(assets: Floats, liabilities: Floats, units: Floats) -> Floats:
    """For each unit, in percent of its nominal value of 1: the scale of the prices."""
    return 100 * (assets - liabilities) / units
