"""What a history is judged by. Results are in percent unless their names say otherwise."""

import warnings
from dataclasses import dataclass

import numpy as np

from madad.backtests.research.history import History
from madad.domain.errors import InputError
from madad.domain.messages import Message
from madad.domain.numbers import Floats

TURNOVER_DAYS = 60
RESAMPLES = 2000
FEWEST_DAYS_TO_RESAMPLE = 20
_DAYS_A_YEAR = 365.25


@dataclass(frozen=True)
class Terms:
    cost_bps: float = 10
    """Of each shekel bought or sold."""
    tracking: float = 1e9
    """The shekels that track the index."""
    participation: float = 20
    """The percent of a security's daily turnover that those shekels can take."""
    confidence: float = 95
    seed: int = 0

    def __post_init__(self) -> None:
        for holds, template in (
            (0 <= self.cost_bps <= 10_000, "{@cost_bps} is from 0 to 10,000."),
            (0 < self.tracking < 1e18, "{@tracking} is a sum above zero."),
            (0 < self.participation <= 100, "{@participation} is a percent above zero."),
            (50 <= self.confidence <= 99.9, "{@confidence} is from 50 to 99.9."),
            (self.seed >= 0, "{@seed} is zero or more."),
        ):
            if not holds:
                raise InputError(Message(template))


def years_of(history: History) -> float:
    """From the close before its first day to its last close."""
    eve = np.datetime64(history.engine.market.calendar.before(history.dates[0].item()))
    return float((history.dates[-1] - eve).astype(np.int64)) / _DAYS_A_YEAR


def annual_deviation(daily: Floats, span: float) -> float:
    """Scaled by the range's own number of trading days in a year."""
    return float(100 * daily.std(ddof=1) * np.sqrt(len(daily) / span)) if len(daily) > 1 else np.nan


def of_growth(growth: Floats, span: float) -> dict[str, float]:
    """`span` is in years. A range shorter than a year has no annual return: it is NaN."""
    path = np.cumprod(np.r_[1.0, growth])
    is_a_year = span >= 1 - 3 / _DAYS_A_YEAR  # Its ends may fall on closed days.
    return {
        "total_return": float(100 * (path[-1] - 1)),
        "annual_return": float(100 * (path[-1] ** (1 / span) - 1)) if is_a_year else np.nan,
        "volatility": annual_deviation(growth - 1, span),
        "max_drawdown": float(100 * (1 - path / np.maximum.accumulate(path)).max()),
    }


def of_history(history: History, terms: Terms) -> dict[str, float]:
    span, weight = years_of(history), history.holdings.weight
    _, trades = history.holdings.trades
    one_way = 100 * np.abs(trades).sum() / 2 / span
    held = weight[:, weight.any(axis=0)]
    largest = -np.partition(-held, min(9, held.shape[1] - 1), axis=1)[:, :10]
    return of_growth(history.growth, span) | {
        "annual_turnover": float(one_way),
        "annual_cost": float(2 * one_way * terms.cost_bps / 10_000),
        "members": float((held > 0).sum(axis=1).mean()),
        "largest_weight": float(100 * largest.max(axis=1).mean()),
        "top_ten_weight": float(100 * largest.sum(axis=1).mean()),
        "effective_members": float((1 / np.einsum("ij,ij->i", held, held)).mean()),
        "days_to_trade": _days_to_trade(history, terms),
    }


def _days_to_trade(history: History, terms: Terms) -> float:
    """For the hardest single trade. NaN where no turnover is on record, and infinite where a security had none."""
    turnover, needs = history.engine.market.prices.turnover, [np.nan]
    for day, trade in zip(*history.holdings.trades, strict=True):
        row, traded = history.rows.start + day, np.flatnonzero(np.abs(trade) > 1e-9)
        recent = turnover[max(row - TURNOVER_DAYS, 0) : row, traded]
        days = (~np.isnan(recent)).sum(axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            usual = np.nansum(recent, axis=0) / days
            needs.append(np.fmax.reduce(np.abs(trade[traded]) * terms.tracking / usual, initial=np.nan))
    return float(np.fmax.reduce(needs) * 100 / terms.participation)


def interval(baseline: Floats, variant: Floats, terms: Terms) -> tuple[float, float]:
    """For the difference in total return: a circular block bootstrap of the paired daily returns."""
    count = len(baseline)
    if count < FEWEST_DAYS_TO_RESAMPLE:
        return np.nan, np.nan
    block = round(count ** (1 / 3))
    lengths = np.diff([*range(0, count, block), count])
    starts = np.random.default_rng(terms.seed).integers(count, size=(RESAMPLES, len(lengths)))

    def totals(growth: Floats) -> Floats:
        sums = np.r_[0, np.cumsum(np.log(np.r_[growth, growth[:block]]))]
        return np.asarray(np.exp((sums[starts + lengths] - sums[starts]).sum(axis=1)))

    tail = (100 - terms.confidence) / 2
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        low, high = np.percentile(100 * (totals(variant) - totals(baseline)), [tail, 100 - tail])
    return float(low), float(high)


def between(baseline: Floats, variant: Floats, span: float, terms: Terms) -> dict[str, float]:
    low, high = interval(baseline, variant, terms)
    return {
        "tracking_error": annual_deviation(variant - baseline, span),
        "return_difference_low": low,
        "return_difference_high": high,
    }
