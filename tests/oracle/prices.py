"""Base and closing prices, in agorot."""

from bisect import bisect_right
from itertools import islice

from tests.oracle.arithmetic import ZERO
from tests.oracle.capital import multiplier
from tests.oracle.dates import DAY


class Prices:
    def __init__(self, facts, days, fuller=None):
        """`fuller` has later days and later facts. Where those changed nothing, its series need not be made again."""
        self.facts, self.days, self._fuller = facts, days, fuller
        self._rows, self._series = {}, {}

    def rows(self, security):
        if security not in self._rows:
            self._rows[security] = {row["date"]: row for row in self.facts.rows("prices", security)}
        return self._rows[security]

    def series(self, security):
        """(base, close) of each trading day from the first close on. A day with no close takes its base."""
        if security not in self._series and self._fuller and self._agrees_with_fuller(security):
            series = self._fuller.series(security)
            self._series[security] = dict(islice(series.items(), bisect_right(list(series), self.days[-1])))
        if security not in self._series:
            ex_days = {row["date"] for row in self.facts.rows("corporate_actions", security)}
            rows, series, close = self.rows(security), {}, None
            for day in self.days:
                row = rows.get(day)
                if row is None and close is None:
                    continue
                if row and row.get("base") is not None:
                    base = self.facts.agorot(row["base"], row["unit"], day)
                elif close is not None and day in ex_days:
                    base = self._ex_price(security, day, close)
                else:
                    base = close
                close = self.facts.agorot(row["close"], row["unit"], day) if row else base
                series[day] = base, close
            self._series[security] = series
        return self._series[security]

    def _agrees_with_fuller(self, security):
        def inputs(facts):
            subjects = [("prices", security), ("corporate_actions", security)]
            subjects += [("exchange_rates", currency) for currency in facts.by_subject["exchange_rates"]]
            return [facts.rows(kind, subject, self.days[-1]) for kind, subject in subjects]

        rests_on_another = any(row.get("other_security") for row in self.facts.rows("corporate_actions", security))
        return not rests_on_another and inputs(self.facts) == inputs(self._fuller.facts)

    def base(self, security, day):
        return self.series(security)[day][0]

    def close(self, security, day):
        return self.series(security)[day][1]

    def traded(self, security, day):
        """An export repeats the last close on a day with no trades, beside a volume of zero."""
        row = self.rows(security).get(day)
        if row is None:
            return False
        stated = [row[column] for column in ("volume", "turnover", "trades") if row.get(column) is not None]
        return any(stated) or not stated

    def cash(self, action, day=None):
        return self.facts.agorot(action["amount"], action["unit"], (day or action["date"]) - DAY)

    def dividends(self, security, day):
        return sum((self.cash(a) for a in self.facts.actions(security, "dividend") if a["date"] == day), ZERO)

    def deal_value(self, takeover, day):
        """What a share that is taken over closes at (7.e.2.d)."""
        value = ZERO if takeover.get("amount") is None else self.cash(takeover, day)
        if takeover.get("ratio") is not None:
            value += takeover["ratio"] * self.close(takeover["other_security"], day)
        return value

    def _ex_price(self, security, day, close):
        def today(*kinds):
            return [action for action in self.facts.actions(security, *kinds) if action["date"] == day]

        if not today("dividend", "spin_off", "dividend_in_kind", "rights", "bonus", "split"):
            return close * today("ex_price")[0]["ratio"] if today("ex_price") else close
        price = close - self.dividends(security, day)
        for action in today("spin_off", "dividend_in_kind"):
            if action.get("amount") is not None:
                price -= self.cash(action)
            else:
                price -= action["ratio"] * self.base(action["other_security"], day)
        actions = today("bonus", "split")
        for rights in sorted(today("rights"), key=self.cash):
            # Nobody takes up rights that cost more than the share.
            if self.cash(rights) <= price / multiplier(actions):
                price += rights["ratio"] * self.cash(rights)
                actions.append(rights)
        return price / multiplier(actions)
