"""Weighting rules and weight limit factors (ch. A, 9.b.6).

Values are the members' P Q F L on the record date, and caps are in percent. A factor scales a member's value.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from madad.domain.numbers import Floats, round_half_up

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


@dataclass(frozen=True)
class Weighting:
    factors: Callable[[Floats], Floats] | None
    """From the values, the factors that give the rule's weights, the largest being 1. None weights by value."""
    is_capped: bool
    """Whether `weight_cap` then applies."""


WEIGHTINGS = {
    "capped": Weighting(None, is_capped=True),
    "equal": Weighting(equal_factors, is_capped=False),
    "uncapped": Weighting(None, is_capped=False),
}
"""The values of a rulebook's `weighting`. One more row here serves TASE's indices and the Market universe alike."""


def as_published(factors: Floats, decimals: int, floor: float) -> Floats:
    """At the rules' precision and above their floor. Only a special factor can be zero (9.b.6 and 13)."""
    return np.where(factors == 0, 0.0, np.maximum(round_half_up(factors, decimals), floor))
