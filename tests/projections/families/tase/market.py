"""A small market in 2024, with flat prices unless a test moves them.

            float date   record date   update date   effective date
May         03-31        04-11         05-02         05-05
August                   07-11         08-01         08-04
November    09-30        10-15         11-07         11-10
"""

from collections import defaultdict
from datetime import date, timedelta

import pandas as pd

import madad
from madad.projections.market.shipped import calendar

RECORD, MAY, AUGUST, NOVEMBER = "2024-04-11", "2024-05-05", "2024-08-04", "2024-11-10"
OPENING = "2024-02-04"
"""The effective date before May's: a composition of this day is May's opening state."""
NEW_IN_MAY, NEW_IN_AUGUST = "2024-01-15", "2024-04-01"
"""Listing dates whose 60 days end between that update's record date and the one before."""
FILED = "2023-01-01"
WIDE = "Wide"
"""An index of all of Tamar with no cap, which shows each share's parameters."""


def days_before(day, count):
    return str(date.fromisoformat(day) - timedelta(count))


def trading_days(first, last):
    return [str(day) for day in calendar().between(date.fromisoformat(first), date.fromisoformat(last))]


class Market:
    def __init__(self, folder, last="2024-05-09", first="2024-03-27"):
        self._path, self._days = folder / "ledger.db", trading_days(first, last)
        self._tables, self._prices = defaultdict(list), defaultdict(dict)

    def share(
        self, name, value=1000, price=1000, free_float=50, listed="2010-01-03", turnover=1e7, volume=1e4, **about
    ):
        """`value` is in millions of shekels and `price` in agorot. None leaves an input out."""
        about = {"incorporated": "IL", "sector": "industry", "sub_sector": name} | about
        self.add("securities", date=listed, security=name, listing_date=listed, **about)
        if value is not None:
            self.capital(name, max(listed, FILED), round(value * 1e8 / price))
        if free_float is not None:
            self.free_float(name, max(listed, FILED), free_float)
        row = {"security": name, "close": price, "unit": "agorot", "volume": volume, "turnover": turnover}
        self._prices[name] = {day: row | {"date": day} for day in self._days if day >= listed}

    def ladder(self, count, prefix="R", top=10_000, step=10, **terms):
        """Shares R1, R2 ... in descending order of value, so that each one's name is its rank."""
        for place in range(count):
            self.share(f"{prefix}{place + 1}", top - step * place, **terms)

    def price(self, name, first, close=None, last="9999", **columns):
        for day, row in self._prices[name].items():
            if first <= day <= last:
                row.update(columns, close=close or row["close"])

    def no_price(self, name, first, last="9999"):
        self._prices[name] = {day: row for day, row in self._prices[name].items() if not first <= day <= last}

    def add(self, table, **row):
        self._tables[table].append(row)

    def capital(self, name, day, shares, **more):
        self.add("capital", date=day, security=name, listed_shares=shares, **more)

    def free_float(self, name, day, percent, **more):
        self.add("free_float", date=day, security=name, free_float=percent, **more)

    def status(self, name, day, status):
        self.add("trading_status", date=day, security=name, status=status)

    def notice(self, name, day, notice):
        self.add("notices", date=day, security=name, notice=notice)

    def action(self, name, day, action, **terms):
        unit = {"unit": "agorot"} if "amount" in terms else {}
        self.add("corporate_actions", date=day, security=name, action=action, **unit | terms)

    def decide(self, day, decision, security=None, **terms):
        given = {"decided_by": "Index Committee", "announced": "2024-01-01", "reason": "A test"}
        self.add("decisions", date=day, decision=decision, security=security, **given | terms)

    def compose(self, index, day, members, **parameters):
        for name in members:
            self.add("composition", index=index, effective_date=day, security=name, **parameters)

    def amend(self, scope, day, parameter, value, **terms):
        self.add("amendments", date=day, scope=scope, parameter=parameter, value=str(value), reason="A test", **terms)

    def define(self, index, **parameters):
        for parameter, value in parameters.items():
            self.amend(index, FILED, parameter, value)

    def open(self):
        self.define(WIDE, universe="Tamar", weighting="uncapped")
        prices = [row for rows in self._prices.values() for row in rows.values()]
        ledger = madad.open(self._path, actor="test")
        ledger.import_([pd.DataFrame(rows) for rows in (prices, *self._tables.values()) if rows])
        return ledger


def ranks(*spans, prefix="R"):
    """The names of a ladder's shares: ranks((1, 3), 7) is R1, R2, R3 and R7."""
    pairs = (span if isinstance(span, tuple) else (span, span) for span in spans)
    return {f"{prefix}{place}" for first, last in pairs for place in range(first, last + 1)}


def members(ledger, name, day=MAY, **options):
    return set(ledger.universe(name, day, **options)["security"])


def column(ledger, name, index=WIDE, day=MAY, **options):
    return ledger.weights(index, day, **options).set_index("security")[name].to_dict()


def explained(ledger, name, security, item, day=MAY, **options):
    """The last line of the explanation that is about the item."""
    lines = ledger.explain(name, day, security=security, **options)
    return lines[lines["item"] == item].iloc[-1]


def notes(answer):
    return " ".join(answer.attrs["notes"])
