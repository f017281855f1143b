"""Implied volatility under Black and Scholes, for many options at once."""

import numpy as np

from madad.domain.numbers import Floats, Mask

_MOST_DEVIATION = 10.0
_ROOT_TWO_PI = np.sqrt(2 * np.pi)


def implied_volatility(
    price: Floats, spot: Floats, strike: Floats, years: Floats, rate: float, is_call: Mask
) -> Floats:
    """As a fraction a year. NaN where an input is, or where no volatility gives the price."""
    from scipy.special import ndtr

    # By parity only the time value matters, and it is that of an out-of-the-money call with these two legs.
    discounted = strike * np.exp(-rate * years)
    low, high = np.minimum(spot, discounted), np.maximum(spot, discounted)
    target = (price - np.maximum(np.where(is_call, spot - discounted, discounted - spot), 0)) / low
    found = np.full(len(price), np.nan)
    at = np.flatnonzero((target > 1e-12) & (target < 1 - 1e-6) & (years > 0))
    ratio, target = (high / low)[at], target[at]
    moneyness = -np.log(ratio)
    # Corrado and Miller's estimate, then Halley's method, kept inside a bracket.
    centred = target + (ratio - 1) / 2
    deviation = _ROOT_TWO_PI / (1 + ratio) * (centred + np.sqrt(np.maximum(centred**2 - (ratio - 1) ** 2 / np.pi, 0)))
    lower, upper = np.zeros(len(at)), np.full(len(at), _MOST_DEVIATION)
    for _ in range(100):
        first = moneyness / deviation + deviation / 2
        error = ndtr(first) - ratio * ndtr(first - deviation) - target
        lower, upper = np.where(error < 0, deviation, lower), np.where(error > 0, deviation, upper)
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            newton = error * _ROOT_TWO_PI * np.exp(first**2 / 2)
            step = newton / (1 - newton * first * (first - deviation) / (2 * deviation))
        # Each step triples the digits, so one this small leaves no error that a float can hold.
        is_done, deviation = np.abs(newton) < 1e-6 * deviation, deviation - step
        found[at[is_done]] = deviation[is_done]
        if is_done.all():
            break
        at, ratio, target, moneyness, deviation, lower, upper = (
            each[~is_done] for each in (at, ratio, target, moneyness, deviation, lower, upper)
        )
        deviation = np.where((lower < deviation) & (deviation < upper), deviation, (lower + upper) / 2)
    return np.asarray(found / np.sqrt(np.where(years > 0, years, np.nan)))
