"""Corporate actions, and the base price that they leave on the ex day."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

# The order of one security's entries on one day. Terms are per share held before any of them, so the
# actions that pay out come before those that change the count. After them the day goes on: the close,
# then removals, then a review, which takes effect at the next open.
ORDER = {
    "dividend": 0,
    "coupon": 0,
    "spin_off": 1,
    "dividend_in_kind": 2,
    "partial_redemption": 2,
    "rights": 3,
    "bonus": 4,
    "split": 5,
    "ex_price": 6,  # the exchange's own coefficient for the day: it sums up all of the above
    "takeover": 7,  # replaces the close, so it has no part in the base price
    "final_redemption": 7,
}
INCOME = ("dividend", "coupon")
PAID_OUT = (*INCOME, "spin_off", "dividend_in_kind")
LAST_DAY = ("takeover", "final_redemption")
"""Dated by the last day in the index, and not by an ex day."""


@dataclass(frozen=True, slots=True)
class Action:
    day: date
    """The ex day, or for a takeover the last day in the index."""
    security: int
    name: str
    amount: float | None
    unit: str | None
    ratio: float | None
    other: int | None
    until: date | None
    statement: int

    @property
    def share_ratio(self) -> float:
        """The units that one unit becomes with nothing to pay (ch. A, 9.b.1.b.1 and 2)."""
        ratio = self.ratio or 0.0
        return {"split": ratio, "bonus": 1 + ratio, "partial_redemption": 1 - ratio}.get(self.name, 1.0)


def ex_price(close: float, actions: Sequence[tuple[Action, float]]) -> float:
    """The base price after one day's actions, each given with its amount in agorot, in `ORDER`."""
    price = close
    for action, amount in actions:
        if action.name in PAID_OUT:
            price -= amount
        elif action.name == "rights" and action.ratio:
            # Rights priced above the market are worthless and take nothing from the share.
            price = min(price, (price + action.ratio * amount) / (1 + action.ratio))
        elif action.name == "ex_price" and action.ratio:
            price = price * action.ratio if actions[0][0] is action else price
        else:
            price = (price - amount) / action.share_ratio
    return price


def rights_discount(price_of_new_share: float, close_two_days_before: float) -> float:
    """The theoretical discount ratio, in percent (ch. A, 9.b.1.b.3)."""
    return 100 * (1 - price_of_new_share / close_two_days_before)


def deal_value(cash: float, ratio: float, close_of_other: float) -> float:
    """What one share of a company taken over is worth, in agorot (ch. A, 7.e.2.d)."""
    return cash + ratio * close_of_other
