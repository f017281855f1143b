"""Where a difference in return came from. The parts, in percentage points, sum to the whole."""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import combinations
from math import comb

import numpy as np
import pandas as pd

from madad.backtests.research.history import History
from madad.domain.errors import InputError, NoAnswerError
from madad.domain.numbers import Floats

MOST_CHANGES_IN_EVERY_ORDER = 4
DIVIDENDS = "(dividends not reinvested)"


def by_security(baseline: History, variant: History) -> pd.DataFrame:
    """Each day's difference is carried by the variant's growth before it and the baseline's after it.

    Those products telescope, so nothing is left over.
    """
    before = np.cumprod(np.r_[1.0, variant.growth[:-1]])
    after = np.cumprod(np.r_[1.0, baseline.growth[:0:-1]])[::-1]

    def parts(side: History, label: str) -> pd.DataFrame:
        held, link = side.holdings, 100 * before * after
        daily = held.weight * held.change + _rounding(side)
        # What a price or a net index loses by not reinvesting belongs to no one security's return.
        lost = (side.returns.base_steps[side.rows] - 1) * (1 + daily.sum(axis=1))
        frame = pd.DataFrame(
            {f"{label}_weight": 100 * held.weight.mean(axis=0), label: link @ daily},
            side.engine.market.securities.names,
        ).iloc[np.flatnonzero(held.weight.any(axis=0))]
        if lost.any():
            frame.loc[DIVIDENDS] = [np.nan, link @ lost]
        return frame

    frame = parts(baseline, "baseline").join(parts(variant, "variant"), how="outer").fillna(0.0)
    frame["contribution"] = frame.pop("variant") - frame.pop("baseline")
    market = variant.engine.market
    names = dict(zip(market.securities.names, market.securities.attribute("name", variant.last), strict=True))
    frame = frame.rename_axis("security").reset_index()
    frame = frame.sort_values("contribution", key=lambda column: -column.abs(), kind="stable")
    return frame.assign(name=frame["security"].map(names)).reset_index(drop=True)


def _rounding(side: History) -> Floats:
    """Day x security: what the rounding of each weight adds to the day's growth, in an index that rounds them."""
    found = np.zeros_like(side.holdings.weight)
    for stretch in side.returns.stretches(side.first, side.last):
        rows = slice(stretch.rows.start - side.rows.start, stretch.rows.stop - side.rows.start)
        found[rows, stretch.basket.members] = (stretch.applied_weights - stretch.weights) / 100
    return found * (1 + side.holdings.change)


def by_change(labels: list[str], total_with: Callable[[tuple[int, ...]], float]) -> tuple[pd.DataFrame, str]:
    """`total_with` gives the return with some of the changes made. Also returns the method, in words."""
    total, count = cache(total_with), len(labels)
    if count <= MOST_CHANGES_IN_EVERY_ORDER:
        try:
            shares = list(zip(labels, _in_every_order(total, count), strict=True))
            return _table(shares), "Each change's effect is averaged over every order of making them."
        except (InputError, NoAnswerError):
            pass
    how = "The changes are made in the order given. Those that cannot stand alone are counted together."
    return _table(list(_in_turn(total, labels))), how


def _in_every_order(total: Callable[[tuple[int, ...]], float], count: int) -> Floats:
    """Shapley's values."""
    found = np.zeros(count)
    for change in range(count):
        for size in range(count):
            for others in combinations([each for each in range(count) if each != change], size):
                effect = total(tuple(sorted((*others, change)))) - total(others)
                found[change] += effect / (count * comb(count - 1, size))
    return found


def _in_turn(total: Callable[[tuple[int, ...]], float], labels: list[str]) -> Iterator[tuple[str, float]]:
    done = 0
    for through in range(1, len(labels) + 1):
        try:
            effect = total(tuple(range(through))) - total(tuple(range(done)))
        except (InputError, NoAnswerError):
            if through == len(labels):
                raise
            continue
        yield " and ".join(labels[done:through]), effect
        done = through


def _table(shares: list[tuple[str, float]]) -> pd.DataFrame:
    return pd.DataFrame(shares, columns=["change", "contribution"]).astype({"contribution": float})
