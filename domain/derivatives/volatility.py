"""VTA35 over one trading day (ch. C, App. 1). Arrays have a row for each time of calculation."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from madad.domain.derivatives.black_scholes import implied_volatility
from madad.domain.derivatives.rules import VolatilityRules
from madad.domain.numbers import Floats, Ints, Mask, round_half_up
from madad.domain.times import Micros, moment

MINUTES_A_YEAR = 525_600
PUT, CALL = 0, 1
_STEP_DECIMALS = 5
SERIES = ("near", "far")
OPTIONS = ("near put", "near call", "far put", "far call")
QUOTED, PREVIOUS = -1, -2
"""Where a volatility came from, unless from another of the four options, whose place in OPTIONS then stands."""
# Who stands in for whom, in order (2.a.3): a and b, then e, a and b again for what e left, then c and d.
_STAND_INS = ((0, 1), (1, 0), (0, 2), (1, 3), (0, 1), (1, 0), (2, 0), (3, 1))


@dataclass(frozen=True)
class Chain:
    """One series' quotes for a day, in shekels. Arrays are right x time x strike, NaN where there is none."""

    settlement: Micros
    is_weekly: bool
    strikes: Floats
    bid: Floats
    ask: Floats
    tick: Floats


@dataclass(frozen=True)
class Leg:
    """One series' part in the index, with prices in index points and volatilities as fractions.

    `column` to `volatility` have a row for the put and one for the call, and all but `column` are NaN where that
    option is not listed or its quotes do not count.
    """

    chain: Chain
    years: Floats
    synthetic: Floats
    is_synthetic_old: Mask
    column: Ints
    """The place of the strike among the chain's."""
    strike: Floats
    price: Floats
    volatility: Floats
    put_weight: Floats


@dataclass(frozen=True)
class Values:
    legs: tuple[Leg | None, Leg | None]
    volatility: Floats
    """One row for each of OPTIONS, after every fallback."""
    origin: Ints
    weight: Floats
    index: Floats
    """In percent. NaN where no volatility was calculated that day, so that the base index stands (2.a.3.f)."""


def select_series(chains: Sequence[Chain], day: date, rules: VolatilityRules) -> tuple[Chain | None, Chain | None]:
    """The near and the far series (1.a)."""
    dated = sorted(
        (((moment(each.settlement).date() - day).days, each.settlement, each) for each in chains),
        key=lambda each: each[:2],
    )
    near = [each for days, _, each in dated if not each.is_weekly and rules.min_days < days < rules.target_days]
    far = [each for days, _, each in dated if not each.is_weekly and days >= rules.target_days]
    weekly = [each for days, _, each in dated if each.is_weekly and days > rules.min_days]
    if not near and rules.weekly_near_series and len(weekly) >= 2:
        near = [each for each in weekly[:1] if (moment(each.settlement).date() - day).days < rules.target_days]
    return (near[-1] if near else None), (far[0] if far else None)


def _step(values: Floats, rules: VolatilityRules) -> Floats:
    """Section 8, where it is read as applying to every step."""
    return round_half_up(values, _STEP_DECIMALS) if rules.rounded_steps else values


def carried_forward(values: Floats, before: float = np.nan) -> Floats:
    """Each NaN takes the last value before it."""
    is_missing = np.isnan(values)
    if not is_missing.any():
        return values
    latest = np.maximum.accumulate(np.where(is_missing, 0, np.arange(1, len(values) + 1)))
    return np.concatenate([[before], values])[latest]


def synthetic_index(chain: Chain, last_index: Floats, discount: Floats, rules: VolatilityRules) -> Floats:
    """From put-call parity at the four nearest strikes: the middle of the tightest pair that does not cross (1.b)."""
    below = np.searchsorted(chain.strikes, last_index, side="right") - 1
    above = np.searchsorted(chain.strikes, last_index)
    columns = np.array([below - 1, below, above, above + 1])
    is_listed = (columns >= 0) & (columns < len(chain.strikes)) & ~np.isnan(last_index)
    columns = np.where(is_listed, columns, 0)
    cells = np.arange(len(last_index)) * len(chain.strikes) + columns
    present = np.where(is_listed, chain.strikes[columns] * discount, np.nan)
    bids = (chain.bid[CALL].take(cells) - chain.ask[PUT].take(cells)) / rules.shekels_a_point + present
    asks = (chain.ask[CALL].take(cells) - chain.bid[PUT].take(cells)) / rules.shekels_a_point + present
    best_bid, best_ask = np.fmax.reduce(bids), np.fmin.reduce(asks)
    if len(crossed := np.flatnonzero(best_ask < best_bid)):
        # Try all 4 x 4 pairs of a bid and an ask. The bids are sorted, so that of equal spreads the highest wins.
        bids, asks = -np.sort(-bids[:, crossed], axis=0), asks[:, crossed]
        spreads = np.round(asks[None] - bids[:, None], 9).reshape(16, -1)
        tightest, each = np.where(spreads >= 0, spreads, np.inf).argmin(axis=0), np.arange(len(crossed))
        best_bid[crossed] = np.where(spreads[tightest, each] >= 0, bids[tightest // 4, each], np.nan)
        best_ask[crossed] = asks[tightest % 4, each]
    return np.asarray((best_bid + best_ask) / 2)


def leg(
    chain: Chain, times: Ints, last_index: Floats, rate: float, previous_synthetic: float, rules: VolatilityRules
) -> Leg:
    years = _step((chain.settlement - times) // 60_000_000 / MINUTES_A_YEAR, rules)
    fresh = _step(synthetic_index(chain, last_index, np.exp(-rate * years), rules), rules)
    synthetic = carried_forward(fresh, previous_synthetic)
    # The put at or under the synthetic index, and the call at the next strike up (1.c).
    column = np.searchsorted(chain.strikes, synthetic, side="right") - 1
    column -= (synthetic == chain.strikes[-1]) & (column > 0)
    column = column + np.array([[PUT], [CALL]])
    is_listed = (column >= 0) & (column < len(chain.strikes)) & ~np.isnan(synthetic)
    column = np.where(is_listed, column, 0)
    cells = (np.array([[PUT], [CALL]]) * len(times) + np.arange(len(times))) * len(chain.strikes) + column
    bid, ask, strike = chain.bid.take(cells), chain.ask.take(cells), np.where(is_listed, chain.strikes[column], np.nan)
    is_tight = ask - bid <= rules.max_spread_ticks * chain.tick.take(cells) + 1e-9
    price = np.where(is_listed & is_tight, (bid + ask) / 2 / rules.shekels_a_point, np.nan)
    is_call = np.repeat([False, True], len(times))
    volatility = implied_volatility(
        price.ravel(), np.tile(synthetic, 2), strike.ravel(), np.tile(years, 2), rate, is_call
    ).reshape(2, -1)
    put_weight = np.where(is_listed.all(axis=0), (strike[CALL] - synthetic) / (strike[CALL] - strike[PUT]), np.nan)
    put_weight = np.where(is_listed[PUT] != is_listed[CALL], is_listed[PUT], put_weight)
    is_old = np.isnan(fresh) & ~np.isnan(synthetic)
    return Leg(
        chain, years, synthetic, is_old, column, strike, price, _step(volatility, rules), _step(put_weight, rules)
    )


def values(near: Leg | None, far: Leg | None, count: int, rules: VolatilityRules) -> Values:
    """The four volatilities with their fallbacks (2.a), and the two interpolations (1.e and 1.f)."""
    nothing = np.full((2, count), np.nan)
    quoted = np.vstack([each.volatility if each else nothing for each in (near, far)])
    volatility = np.array([carried_forward(each) for each in quoted])
    origin = np.where(np.isnan(quoted), PREVIOUS, QUOTED)
    if np.isnan(volatility).any():
        for lacking, standing_in in _STAND_INS:
            is_filled = np.isnan(volatility[lacking]) & ~np.isnan(volatility[standing_in])
            volatility[lacking, is_filled] = volatility[standing_in, is_filled]
            origin[lacking, is_filled] = standing_in
    # A series with no synthetic index has only borrowed volatilities, and borrows their weights too.
    own = [each.put_weight if each else nothing[0] for each in (near, far)]
    near_put, far_put = (
        np.nan_to_num(np.where(np.isnan(first), second, first), nan=0.5) for first, second in (own, own[::-1])
    )
    target = rules.target_days / 365
    beta = (far.years - target) / (far.years - near.years) if near and far else np.full(count, float(far is None))
    beta = _step(beta, rules)
    weight = np.array([beta * near_put, beta * (1 - near_put), (1 - beta) * far_put, (1 - beta) * (1 - far_put)])
    return Values((near, far), volatility, origin, weight, 100 * (weight * volatility).sum(axis=0))
