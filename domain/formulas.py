"""The formulas for weights and levels (ch. A, 7.a and 8.a). Prices are day x member, or one day's."""

import numpy as np

from madad.domain.numbers import Floats


def index_units(shares: Floats, free_float: Floats, liquidity: Floats, factor: Floats | float) -> Floats:
    """Q F L f: how much of each member the index holds."""
    return shares * (free_float / 100) * liquidity * factor


def weights(units: Floats, base: Floats) -> Floats:
    """In percent, at the start of the day (8.a)."""
    values = units * base
    return 100 * values / values.sum(axis=-1, keepdims=True)  # type: ignore[no-any-return]


def growth(units: Floats, base: Floats, price: Floats) -> Floats:
    """The sum of W P / Pb, by which the previous close is multiplied (7.a.1)."""
    return (price * units).sum(axis=-1) / (base * units).sum(axis=-1)  # type: ignore[no-any-return]


def units_of(weights: Floats, base: Floats) -> Floats:
    """W / Pb: the holding, for one point of the index, that weights in percent stand for. None without a price."""
    return np.divide(weights / 100, base, out=np.zeros_like(weights), where=weights != 0)


def growth_of_weights(weights: Floats, base: Floats, price: Floats) -> Floats:
    """The same sum from weights as published. They need not add up to 100, and the difference stays (7.a.1 and 13)."""
    return (units_of(weights, base) * price).sum(axis=-1)  # type: ignore[no-any-return]


def ex_dividend_step(units: Floats, close: Floats, dividend: Floats) -> float:
    """From yesterday's closing index to today's base index, in a price index (7.a.2.b)."""
    return float(((close - dividend) * units).sum() / (close * units).sum())
