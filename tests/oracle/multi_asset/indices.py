"""Replay a market day by day: updates, removals, special updates, weights and levels."""

from collections import Counter
from dataclasses import dataclass
from decimal import Decimal

from tests.oracle.dates import Calendar
from tests.oracle.facts import Tables, known
from tests.oracle.multi_asset.committee import INDICES, NAMES, Committee
from tests.oracle.multi_asset.dates import schedule
from tests.oracle.multi_asset.facts import Facts
from tests.oracle.multi_asset.issuers import tax_rate
from tests.oracle.multi_asset.prices import Prices, carried, listed_capital
from tests.oracle.multi_asset.removals import all_removals
from tests.oracle.multi_asset.review import Review
from tests.oracle.multi_asset.weights import CAP, FLOOR, GROUPS, ISSUER_CAPS, TOLERANCE, limited

VARIANTS = ("", "-net", "-price")


def replay(tables):
    """A review sees only what was known on its record date. Levels see everything."""
    return Replay(Tables(tables))


@dataclass
class Holding:
    group: str
    owner: str
    quantity: Decimal
    factor: Decimal


class Replay:
    def __init__(self, tables):
        self.tables, self.fired = tables, Counter()
        self.calendar = Calendar(known(tables, "calendar"))
        self.committee = Committee(tables.get("decisions", ()))
        self.facts = Facts(tables)
        first, last = min(self.facts.priced_days), max(self.facts.priced_days)
        self.prices = Prices(self.facts, self.calendar.between(first, last))
        self.removals = all_removals(self.facts, self.committee, self.calendar)

        self.updates = []
        self.members = {name: {} for name in NAMES}
        self.quantities, self.factors, self.weights = ({name: {} for name in INDICES} for _ in range(3))
        self.special_updates = {name: [] for name in INDICES}
        self.levels, self.divisors = ({name + v: {} for name in INDICES for v in VARIANTS} for _ in range(2))
        self._lists, self._holdings, self._at_last_update, self._special_factors = {}, {}, {}, {}

        updates = schedule(self.calendar, self.committee.decided("move_update"), first.year - 1, last.year + 1)
        self.days = self.calendar.between(next(u for u in updates if self._can_start(u)).effective, last)
        by_effective = {u.effective: u for u in updates}
        for day in self.days:
            yesterday = self.calendar.shift(day, -1)
            self._remove(yesterday)
            if day in by_effective:
                self._update(by_effective[day])
            for name in NAMES:
                self.members[name][day] = set(self._lists[name])
            for name in INDICES:
                self._open(name, yesterday, day)
                self._close(name, yesterday, day)
        self.fired = +self.fired

    def _can_start(self, update):
        if update.record not in self.facts.priced_days:
            return False
        facts = Facts(self.tables, update.record)
        return update.record in facts.priced_days and all(
            any(facts.rows(kind, s, update.record) for s in facts.securities) for kind in ("capital", "bond_terms")
        )

    def _remove(self, last_day):
        for removal in self.removals:
            for name, members in self._lists.items():
                if removal.last_day == last_day and removal.reaches(name) and removal.security in members:
                    members.remove(removal.security)
                    self._holdings.get(name, {}).pop(removal.security, None)
                    self.fired[f"{name} loses to {removal.ground}"] += 1

    def _update(self, update):
        review = Review(self, update)
        self.updates.append((update.record, update.update, update.effective))
        self.fired["update moved"] += update.update != update.scheduled
        self.fired["special update overtaken"] += len(self._special_factors)
        self._lists, self._at_last_update, self._special_factors = review.members, {}, {}
        for name in INDICES:
            chosen = {s: review.candidates[s] for s in sorted(review.members[name])}
            # The filing is the one that the review saw. The actions since count whenever they became known.
            listed = {s: listed_capital(review.facts, s, update.record, self.facts) for s in chosen}
            values = {s: c.value * listed[s] / c.quantity for s, c in chosen.items()}
            factors = self._limit(name, chosen, values)
            self._holdings[name] = {}
            for s, c in chosen.items():
                quantity = carried(listed[s], self.facts, s, update.record, update.update)
                self.fired[f"{c.group} change before the update"] += quantity != c.quantity
                self._holdings[name][s] = Holding(c.group, c.owner, quantity, factors[s])

    def _limit(self, name, members, values):
        """The factors that give these market values their limited weights."""
        groups, owners = {s: m.group for s, m in members.items()}, {s: m.owner for s, m in members.items()}
        weights = limited(values, groups, owners, ISSUER_CAPS[name])
        heaviest = max(sum(weights[s] for s in weights if owners[s] == owner) for owner in owners.values())
        self.fired[f"{name} at all three limits"] += (
            CAP in weights.values() and FLOOR in weights.values() and heaviest > ISSUER_CAPS[name] - TOLERANCE
        )
        largest = max(weights[s] / values[s] for s in values)
        return {s: weights[s] / values[s] / largest for s in values}

    def _open(self, name, yesterday, day):
        holdings = self._holdings[name]
        if factors := self._special_factors.pop(name, None):
            self.special_updates[name].append(day)
            del self._at_last_update[name]
            for s, holding in holdings.items():
                holding.factor = factors[s]
        for s, holding in holdings.items():
            holding.quantity = carried(holding.quantity, self.facts, s, yesterday, day)

        market_values = {s: h.quantity * self.prices.base(s, day) for s, h in holdings.items()}
        values = {s: h.factor * market_values[s] for s, h in holdings.items()}
        total = sum(values.values())
        self.quantities[name][day] = {s: h.quantity for s, h in holdings.items()}
        self.factors[name][day] = {s: h.factor for s, h in holdings.items()}
        self.weights[name][day] = {s: 100 * value / total for s, value in values.items()}

        now = {group: sum(values[s] for s, h in holdings.items() if h.group == group) for group in GROUPS}
        if self._drifted(name, self._at_last_update.setdefault(name, now), now):
            self._special_factors[name] = self._limit(name, holdings, market_values)

    def _drifted(self, name, then, now):
        weight = {g: abs(100 * now[g] / sum(now.values()) - 100 * then[g] / sum(then.values())) >= 1 for g in GROUPS}
        value = {g: abs(now[g] / then[g] - 1) > Decimal("0.1") for g in GROUPS}
        self.fired[f"{name} drifts in weight alone"] += any(weight.values()) and not any(value.values())
        self.fired[f"{name} drifts in value alone"] += any(value.values()) and not any(weight.values())
        return any(weight[g] and value[g] for g in GROUPS)

    def _close(self, name, yesterday, day):
        at_base = at_close = income = tax = 0
        for s, holding in self._holdings[name].items():
            units = holding.quantity * holding.factor
            at_base += units * self.prices.base(s, day)
            at_close += units * self._closing_price(name, s, day)
            if paid := units * self.prices.income(s, day):
                income += paid
                tax += paid * tax_rate(self.facts, s, day)
                self.fired[f"income from {holding.group}"] += 1
            self.fired["member without a close"] += day not in self.prices.rows(s)
        for variant, falls_out in zip(VARIANTS, (0, tax, income), strict=True):
            levels = self.levels[name + variant]
            divisor = self.divisors[name + variant][day] = (at_base + falls_out) / levels.get(yesterday, 100)
            levels[day] = at_close / divisor

    def _closing_price(self, name, s, day):
        for removal in self.removals:
            if removal.security == s and removal.last_day == day and removal.reaches(name):
                return removal.price(self.prices)
        return self.prices.close(s, day)
