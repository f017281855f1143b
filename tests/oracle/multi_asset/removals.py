"""When a security leaves between updates, and at what price."""

from dataclasses import dataclass
from datetime import date

from tests.oracle.multi_asset.committee import UNIVERSE


@dataclass
class Removal:
    security: str
    last_day: date
    ground: str
    index: str = UNIVERSE
    terms: dict = None

    def reaches(self, name):
        return self.index in (UNIVERSE, name)

    def bars(self, name, update):
        """After a `remove` decision the security may return at a later review. The other grounds are final."""
        lapsed = self.ground == "remove" and self.last_day < update.record
        return self.reaches(name) and self.last_day <= update.update and not lapsed

    def price(self, prices):
        terms = self.terms or {}
        if terms.get("amount") is None and terms.get("ratio") is None:
            return prices.close(self.security, self.last_day)
        return prices.deal_value(terms, self.last_day)


def all_removals(facts, committee, calendar):
    removals = []
    for s in facts.securities:
        for action in facts.actions(s, "takeover", "final_redemption"):
            removals.append(Removal(s, calendar.on_or_before(action["date"]), action["action"], terms=action))
        for row in facts.rows("trading_status", s):
            if row["status"] == "delisted":
                removals.append(Removal(s, calendar.shift(row["date"], -1), "delisting"))
    for row in committee.decided("remove"):
        removals.append(Removal(row["security"], calendar.shift(row["date"], -1), "remove", row["index"]))
    return removals
