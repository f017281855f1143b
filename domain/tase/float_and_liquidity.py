"""The weight float rate and the liquidity bracket (ch. A, 9.b.2 to 9.b.5)."""

import numpy as np

from madad.domain.numbers import Floats, Ints, Mask, round_half_up
from madad.domain.tase.rules import ExchangeRules


def step_float(previous: Floats, reported: Floats, rules: ExchangeRules) -> Floats:
    """Move each weight float rate toward the reported one (9.b.2). With no previous rate it goes all the way."""
    if rules.float_brackets:
        brackets = np.array([*rules.float_brackets, np.nan])
        target = brackets[np.searchsorted(brackets[:-1], reported)]
    else:
        target = round_half_up(reported)
    return np.where(
        np.isnan(previous), target, np.clip(target, previous - rules.float_step, previous + rules.float_step)
    )


def category_minimums(values: Floats, among: Mask, rules: ExchangeRules) -> Floats:
    """The lowest value in each category, from A down (9.b.3)."""
    descending = np.sort(values[among])[::-1]
    if not len(descending):
        return np.full(len(rules.liquidity_bounds), np.nan)
    ends: Ints = np.floor(len(descending) * np.array(rules.liquidity_bounds) / 100).astype(np.int64)
    return descending.take(np.maximum(ends, 1) - 1)


def category(values: Floats, minimums: Floats) -> Floats:
    """0 for A. A value under every minimum is in the last category (9.b.4)."""
    if len(minimums) == 1:
        return np.zeros(len(values))
    found = np.minimum(np.searchsorted(-minimums, -values), len(minimums) - 1)
    return np.where(np.isnan(values) | np.isnan(minimums[0]), np.nan, found)


def step_liquidity(previous: Floats, bracket: Floats, entering: Mask, rules: ExchangeRules) -> Floats:
    """The liquidity ratio, at most a step from the previous one, and the last for a share that enters (9.b.5)."""
    ratios = np.array([*rules.liquidity_ratios, np.nan])
    was = np.abs(previous[:, None] - ratios[:-1]).argmin(axis=1)
    stepped = np.where(
        np.isnan(previous), bracket, np.clip(bracket, was - rules.liquidity_step, was + rules.liquidity_step)
    )
    if rules.enter_at_last_bracket:
        stepped[entering] = len(rules.liquidity_ratios) - 1
    return ratios[np.nan_to_num(stepped, nan=-1).astype(np.int64)]
