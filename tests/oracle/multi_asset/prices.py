"""What corporate events do to prices, in agorot, and to quantities."""

from math import prod

from tests.oracle import prices
from tests.oracle.arithmetic import ONE, ZERO, rounded
from tests.oracle.dates import DAY


def multipliers(facts, security, after, through):
    """The units that one unit becomes, for each event between the two days."""
    found = []
    for action in facts.actions(security, "split", "bonus", "partial_redemption"):
        if after < action["date"] <= through:
            ratio = action["ratio"]
            found.append({"split": ratio, "bonus": 1 + ratio, "partial_redemption": 1 - ratio}[action["action"]])
    return found


def listed_capital(facts, security, day, actions=None):
    filing = facts.last("capital", security, day)
    return rounded(filing["listed_shares"] * prod(multipliers(actions or facts, security, filing["date"], day)))


def carried(quantity, facts, security, after, through):
    for multiplier in multipliers(facts, security, after, through):
        quantity = rounded(quantity * multiplier)
    return quantity


class Prices(prices.Prices):
    def income(self, security, day):
        """The dividends and coupons that go ex, for each unit held after the day's other events."""
        return self._paid(security, day, "dividend", "coupon") / prod(multipliers(self.facts, security, day - DAY, day))

    def _today(self, security, day, *kinds):
        return [action for action in self.facts.actions(security, *kinds) if action["date"] == day]

    def _paid(self, security, day, *kinds):
        return sum((self.cash(action) for action in self._today(security, day, *kinds)), ZERO)

    def _ex_price(self, security, day, close):
        if not self._today(security, day, "coupon", "partial_redemption"):
            return super()._ex_price(security, day, close)
        left = prod((1 - action["ratio"] for action in self._today(security, day, "partial_redemption")), start=ONE)
        return (close - self._paid(security, day, "coupon", "partial_redemption")) / left
