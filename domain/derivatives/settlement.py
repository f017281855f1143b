"""The formulas of chapter B."""

import numpy as np

from madad.domain.derivatives.rules import SettlementRules
from madad.domain.numbers import AGOROT_PER_SHEKEL, Floats, round_half_up

_HUNDREDTHS_A_POINT = 100


def dollars_per_euro(samples: Floats) -> float:
    """The mean without the highest and the lowest, at four decimals (1, "Dollar/euro Exchange Rate")."""
    return round_half_up(float(np.sort(samples)[1:-1].mean()), 4)


def euro_in_agorot(dollar: float, dollars_per_euro: float) -> float:
    """1.c and 1.f.1."""
    return round_half_up(round_half_up(dollar * dollars_per_euro, 4) * AGOROT_PER_SHEKEL, 2)


def interest_future(bill_price: float, days: int, rules: SettlementRules) -> float:
    """100 less the annual yield, in percent, of a bill that pays 100 (1.g.1)."""
    growth = 100 / bill_price
    annual = growth ** (365 / days) - 1 if rules.bill_yield == "compound" else (growth - 1) * 365 / days
    return round_half_up(100 - 100 * float(annual), 2)


def trades_that_count(quantities: Floats, rules: SettlementRules) -> int:
    """The last five, or as many more as make 25 contracts, or else all of the day's (1.g.2 and 1.h.2)."""
    enough = int(np.searchsorted(np.cumsum(quantities[::-1]), rules.min_contracts)) + 1
    return min(max(enough, rules.last_trades), len(quantities))


def shekels_a_point(rules: SettlementRules) -> float:
    """For an interest or a CPI future, whose price moves in hundredths (3 and 4)."""
    return rules.fluctuation_coefficient * _HUNDREDTHS_A_POINT


def daily_price(prices: Floats, quantities: Floats, to_the_shekel: bool, rules: SettlementRules) -> float:
    """The weighted mean at two decimals. An interest future's is first rounded to the shekel (1.g.2)."""
    mean = float(prices @ quantities / quantities.sum())
    if to_the_shekel and rules.shekel_rounding != "none":
        shekels = shekels_a_point(rules) if rules.shekel_rounding == "contract" else 1
        mean = round_half_up(mean * shekels) / shekels
    return round_half_up(mean, 2)
