"""Weight limit factors (ch. A, 9.b.6). Values are P Q F L on the record date, and caps are in percent."""

import numpy as np

from madad.domain.numbers import Floats, round_half_up
from madad.domain.tase.rules import ExchangeRules

# Far below the fifth decimal of a factor, and far above the error of summing a few hundred floats.
_SLACK = 1e-9


class CapsTooLowError(Exception):
    def __init__(self, count: int, total: float) -> None:
        self.count, self.total = count, total


def capped_factors(values: Floats, caps: Floats, start: Floats | None = None) -> Floats:
    """Lower the factors of the shares over their caps until none is (9.b.6.b)."""
    factors = np.ones(len(values)) if start is None else start.copy()
    weighted = values * factors
    counts = weighted > 0
    if caps[counts].sum() < 100 - _SLACK:
        raise CapsTooLowError(int(counts.sum()), float(caps[counts].sum()))
    # A share is over its cap once one percent of the index is worth less than this.
    with np.errstate(divide="ignore", invalid="ignore"):
        threshold = weighted / (caps * (1 + _SLACK))
    is_capped, count = np.zeros(len(values), dtype=np.bool_), 0
    one_percent = weighted.sum() / 100
    while (capped := int(np.count_nonzero(is_over := is_capped | (threshold > one_percent)))) > count:
        is_capped, count = is_over, capped
        one_percent = weighted[~is_capped].sum() / (100 - caps[is_capped].sum())
    np.divide(caps * one_percent, values, out=factors, where=is_capped)
    return factors


def equal_factors(values: Floats) -> Floats:
    """Scale every share down to the smallest (9.b.6.c)."""
    counts = values > 0
    return np.where(counts, values[counts].min(initial=np.inf) / np.where(counts, values, 1), 1.0)


def as_published(factors: Floats, rules: ExchangeRules) -> Floats:
    """At the rules' precision and above their floor. Only a special factor can be zero (9.b.6 and 13)."""
    return np.where(factors == 0, 0.0, np.maximum(round_half_up(factors, rules.decimals), rules.factor_floor))
