"""Corporate actions, and the base price that they leave on the ex day."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from math import log, prod

INCOME = ("dividend", "coupon")
PAID_OUT = (*INCOME, "spin_off", "dividend_in_kind")
LAST_DAY = ("takeover", "final_redemption")
"""Dated by the last day in the index, and not by an ex day."""
_EX_TYPES = {"EX D": "dividend", "EX B": "bonus", "EX R": "rights", "ACROC": "split"}
"""The labels of TASE's "Historical Prices" exports."""
_COEFFICIENT_SLACK = 1.01
"""A coefficient has five decimals and follows a base price that was rounded to its tick."""
_LEAST_PART = 0.1
"""A count that explains less than this part of a coefficient moved for another reason, such as exercised options."""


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
    label: str | None = None
    implied_ratio: float = 1.0
    """For an `ex_price`, what one share became, where the exchange's counts or its label show a change."""

    @property
    def ex_type(self) -> str | None:
        """For an `ex_price`, the action that the exchange's label stands for."""
        return _EX_TYPES.get(" ".join((self.label or "").upper().split())) if self.name == "ex_price" else None

    @property
    def has_terms(self) -> bool:
        return self.amount is not None or bool(self.ratio)

    @property
    def is_rights(self) -> bool:
        return "rights" in (self.name, self.ex_type)

    @property
    def share_ratio(self) -> float:
        """The units that one unit becomes with nothing to pay (ch. A, 9.b.1.b.1 and 2)."""
        ratio = self.ratio or 0.0
        implied = 1.0 if self.is_rights else self.implied_ratio
        return {"split": ratio, "bonus": 1 + ratio, "partial_redemption": 1 - ratio}.get(self.name, implied)


def together(ratios: Sequence[tuple[Action, float]]) -> float:
    """What one share becomes by all of one day's actions, each given with what it alone would make of it.

    Each adds its shares to the one held before. Only splits, which replace that share, act on each other.
    """
    if len(ratios) == 1:
        return ratios[0][1]
    replaced = prod(ratio for action, ratio in ratios if action.name == "split")
    return replaced + sum(ratio - 1 for action, ratio in ratios if action.name != "split")


def ex_price(close: float, actions: Sequence[tuple[Action, float]]) -> float:
    """The base price after one day's actions, each given with its amount in agorot, in the day's order.

    It is what one share and the cash paid in or out are worth, over the shares that it becomes.
    """
    stated = [(action, amount) for action, amount in actions if action.name != "ex_price"]
    if not stated:
        return close * (actions[0][0].ratio or 1.0)
    value = close - sum(amount for action, amount in stated if action.name != "rights")
    shares = together([(action, action.share_ratio) for action, _ in actions])
    if shares <= 0:
        return 0.0
    offers = [(amount, action.ratio or 0.0) for action, amount in stated if action.name == "rights"]
    for price, ratio in sorted(offers):
        # Rights priced above the market are worthless and take nothing from the share.
        if price < value / shares:
            value, shares = value + ratio * price, shares + ratio
    return value / shares


def implied_ratio(action: Action, counted: Sequence[float]) -> float:
    """What an `ex_price` made of one share. `counted` are the ratios by which the exchange's counts moved that day.

    The label alone does not settle it: "EX B" also stands for benefits that hand out no shares of the company.
    A count that is on record and did not move has the ratio 1.
    """
    kind, by_price = action.ex_type, 1 / (action.ratio or 1.0)
    if kind == "dividend":
        return 1.0
    if kind == "rights":
        return max(counted[0], 1.0) if counted else 1.0
    # Part of the coefficient may be a dividend, so the count can move by less than the price, but not by more.
    low, high = sorted((1.0, by_price))
    for ratio in counted:
        is_between = low / _COEFFICIENT_SLACK <= ratio <= high * _COEFFICIENT_SLACK
        if ratio != 1 and is_between and abs(log(ratio)) >= _LEAST_PART * abs(log(by_price)):
            return ratio
    return by_price if kind == "split" or (kind == "bonus" and not counted) else 1.0


def rights_discount(price_of_new_share: float, close_two_days_before: float) -> float:
    """The theoretical discount ratio, in percent (ch. A, 9.b.1.b.3)."""
    return 100 * (1 - price_of_new_share / close_two_days_before)


def deal_value(cash: float, ratio: float, close_of_other: float) -> float:
    """What one share of a company taken over is worth, in agorot (ch. A, 7.e.2.d)."""
    return cash + ratio * close_of_other
