"""The order of what happens on one trading day. Everything that merges dated changes sorts by this table."""

from datetime import date
from enum import IntEnum, auto
from typing import NamedTuple


class Moment(IntEnum):
    # An update is made at the previous close, so its list and its parameters are in force before anything else.
    UPDATE = auto()
    # The ex day's actions. Terms are per share held before any of them, so what pays out comes before what changes
    # the count, and the new shares of one action do not earn another.
    DIVIDEND = auto()
    SPIN_OFF = auto()
    PAYMENT_IN_KIND = auto()
    RIGHTS = auto()
    BONUS = auto()
    SPLIT = auto()
    # The exchange's own coefficient sums up all of the above.
    EX_COEFFICIENT = auto()
    # A share that is moved between lists must be out of one before it can be in the other.
    REMOVAL = auto()
    # A decision is made knowing the day's actions, so the count that it sets is not split again.
    DECISION = auto()
    # What was published for the day includes all of the above, and so has the last word.
    PUBLISHED_PARAMETERS = auto()
    COMPOSITION = auto()
    # Then the market opens. A deal's value replaces the close, so it has no part in the base price.
    CLOSE = auto()


class DayOrder(NamedTuple):
    """A sort key. What is dated on a closed day takes effect at the next open, ahead of what is dated then."""

    day: date
    dated: date
    moment: Moment


MOMENT_OF_ACTION = {
    "dividend": Moment.DIVIDEND,
    "coupon": Moment.DIVIDEND,
    "spin_off": Moment.SPIN_OFF,
    "dividend_in_kind": Moment.PAYMENT_IN_KIND,
    "partial_redemption": Moment.PAYMENT_IN_KIND,
    "rights": Moment.RIGHTS,
    "bonus": Moment.BONUS,
    "split": Moment.SPLIT,
    "ex_price": Moment.EX_COEFFICIENT,
    "takeover": Moment.CLOSE,
    "final_redemption": Moment.CLOSE,
}
