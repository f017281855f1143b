"""The measures that section 1 of chapter A defines, for all shares at once. Windows are day x share."""

import numpy as np

from madad.domain.numbers import Floats, Ints, Mask, round_half_up


def average_price(price: Floats, base: Floats) -> Floats:
    """The mean close, each close before an ex day scaled by that day's base price over the close before it."""
    ratios = np.where(np.isnan(price[:-1]), 1.0, base[1:] / price[:-1])
    adjusted = price.copy()
    adjusted[:-1] *= np.cumprod(ratios[::-1], axis=0)[::-1]
    days = (~np.isnan(price)).sum(axis=0)
    return _ratio(np.where(np.isnan(price), 0.0, adjusted).sum(axis=0), days)


def median(values: Floats, counted: Mask) -> Floats:
    """Each share's median over its counted days. NaN if it has none, or if one of them is unknown."""
    if not len(values):
        return np.full(values.shape[1], np.nan)
    ordered = np.where(counted, values, np.inf).T.copy()
    ordered.sort(axis=1)
    days, shares = counted.sum(axis=0), np.arange(len(ordered))
    middle = (ordered[shares, (days - 1) // 2] + ordered[shares, np.minimum(days // 2, len(values) - 1)]) / 2
    return np.where((days == 0) | np.isnan(ordered[:, -1]), np.nan, middle)


def average_turnover(turnover: Floats) -> Floats:
    """The turnover over the days on which the share traded, in whole shekels."""
    mean: Floats = turnover.sum(axis=0) / np.maximum((turnover > 0).sum(axis=0), 1)
    return round_half_up(mean)


def held_privately(shares: Floats, holder_type: Ints, security: Ints, listed: Floats, nostro_limit: float) -> Floats:
    """For each share, the holdings that are not public. `holder_type` is 0 for a principal, 1 for a nostro."""
    is_private = (holder_type == 0) | ((holder_type == 1) & (100 * shares >= nostro_limit * listed[security]))
    return np.bincount(security, shares * is_private, minlength=len(listed)).astype(np.float64)


def free_float(share_count: Floats, private: Floats) -> Floats:
    """In percent, at two decimals (ch. A, 3.d.1)."""
    return round_half_up(100 * (share_count - private) / share_count, 2)


def _ratio(total: Floats, count: Ints) -> Floats:
    return np.where(count > 0, total / np.maximum(count, 1), np.nan)
