"""One job for every tool: the top 125 of 500 shares, capped at 5%, rebalanced monthly, over 5,000 trading days."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from madad.projections.market import shipped

SIZE, CAP = 125, 0.05


@dataclass(frozen=True)
class Job:
    closes: pd.DataFrame
    shares: np.ndarray
    rebalances: np.ndarray
    """The rows at whose close the index is rebalanced: each month's last."""


def job(days: int = 5000, count: int = 500) -> Job:
    random = np.random.default_rng(7)
    dates = pd.DatetimeIndex(shipped.calendar().array[3000 : 3000 + days])
    closes = np.round(np.exp(random.uniform(7, 9, count) + random.normal(0.0002, 0.012, (days, count)).cumsum(0)), 2)
    shares = np.round(4e9 / np.arange(1, count + 1))
    frame = pd.DataFrame(closes, dates, [str(1001 + each) for each in range(count)])
    return Job(frame, shares, np.flatnonzero(np.diff(dates.month)))


def target_weights(values: np.ndarray) -> np.ndarray:
    weights = np.where(values >= np.partition(values, -SIZE)[-SIZE], values, 0)
    weights, is_capped = weights / weights.sum(), np.zeros(len(values), dtype=bool)
    while (weights > CAP + 1e-15).any():
        is_capped |= weights > CAP
        weights = np.where(is_capped, CAP, weights * (1 - CAP * is_capped.sum()) / weights[~is_capped].sum())
    return weights


def _targets(job: Job) -> pd.DataFrame:
    closes = job.closes.iloc[job.rebalances]
    return pd.DataFrame([target_weights(row * job.shares) for row in closes.to_numpy()], closes.index, closes.columns)


def with_numpy(job: Job) -> float:
    """Each of these gives the last level over the first."""
    closes, level = job.closes.to_numpy(), 1.0
    for start, end in zip(job.rebalances, [*job.rebalances[1:], len(closes) - 1], strict=True):
        units = level * target_weights(closes[start] * job.shares) / closes[start]
        level = (closes[start + 1 : end + 1] @ units)[-1]
    return float(level)


def with_vectorbt(job: Job) -> float:
    import vectorbt

    portfolio = vectorbt.Portfolio.from_orders(
        job.closes,
        _targets(job).reindex(job.closes.index),
        size_type="targetpercent",
        group_by=True,
        cash_sharing=True,
        call_seq="auto",
        init_cash=1e9,
    )
    return float(portfolio.value().iloc[-1] / 1e9)


def with_bt(job: Job) -> float:
    import bt

    strategy = bt.Strategy("index", [bt.algos.WeighTarget(_targets(job)), bt.algos.Rebalance()])
    test = bt.Backtest(strategy, job.closes, integer_positions=False, progress_bar=False)
    test.run()
    return float(test.strategy.prices.iloc[-1] / 100)
