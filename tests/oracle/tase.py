"""Replay a market day by day: updates, changes between them, weights and levels (5, 7, 8)."""

from collections import Counter, defaultdict
from decimal import Decimal

from tests.oracle import capital
from tests.oracle.arithmetic import rounded
from tests.oracle.dates import DAY, Calendar, schedule
from tests.oracle.decisions import Decisions
from tests.oracle.factors import Factor
from tests.oracle.facts import Facts, Tables, known
from tests.oracle.lists import BLUE_CHIP, INDICES, NAMES, bring_in, take_out, unite
from tests.oracle.parameters import BRACKET_H, RATIOS
from tests.oracle.prices import Prices
from tests.oracle.removals import all_removals, exit_price
from tests.oracle.review import Review, State


def replay(tables, hindsight=False):
    """Without hindsight a review sees only what was known on its record date. Levels see everything."""
    return Replay(Tables(tables), hindsight)


class Replay:
    def __init__(self, tables, hindsight):
        self.tables, self.hindsight = tables, hindsight
        self.fired = Counter()
        self.calendar = Calendar(known(tables, "calendar"))
        self.decisions = Decisions(known(tables, "decisions"))
        self.facts = Facts(tables)
        first, last = min(self.facts.priced_days), max(self.facts.priced_days)
        self.prices = Prices(self.facts, self.calendar.between(first, last))
        self.removals = all_removals(self.facts, self.decisions, self.calendar, self.fired)

        self.updates, self.days = [], []
        self.counts, self.parameters = {}, {}
        self.counts_set = defaultdict(list)  # by share: (first day, the last ex day that it takes in, count)
        self.members = {name: {} for name in NAMES}
        self.factors, self.weights, self.levels = ({name: {} for name in INDICES} for _ in range(3))
        self._state, self._closes = State(), {}
        self.specials, self._special_actions = {}, defaultdict(lambda: defaultdict(list))
        for s in self.facts.securities:
            special = self.specials[s] = capital.special_actions(self.prices, self.calendar, s)
            self.fired["rights_under_10_percent"] += sum(a not in special for a in self.facts.actions(s, "rights"))
            for action in special:
                self._special_actions[action["date"]][s].append(action)

        updates = schedule(self.calendar, self.decisions.rows, first.year - 1, last.year + 1)
        start = next(u for u in updates if self._can_start(u))
        by_effective = {u.effective: u for u in updates}
        for day in self.calendar.between(start.effective, last):
            if day in by_effective:
                self._update(by_effective[day])
            self._open(day)
            self._close(day)
        self.fired = +self.fired

    def _can_start(self, update):
        if not update.rebalancing or update.record not in self.facts.priced_days:
            return False
        cutoff = None if self.hindsight else update.record
        return any(row["date"] <= update.record for row in known(self.tables, "capital", cutoff)) and any(
            row["date"] == update.record for row in known(self.tables, "prices", cutoff)
        )

    def _update(self, update):
        facts = self.facts if self.hindsight else Facts(self.tables, update.record)
        Review(self, update, facts).apply(self._state)
        for s, count in self._state.counts.items():
            self.counts_set[s].append((update.effective, update.update, count))
        self.updates.append((update.record, update.update, update.effective))
        self.fired["update_date_moved"] += update.update != update.thursday
        self.fired["record_date_moved"] += update.record != update.thursday - 21 * DAY

    def _open(self, day):
        state, yesterday = self._state, self.calendar.shift(day, -1)
        for removal in self.removals:
            if removal.first_day_out == day:
                kind = "index" if removal.index else removal.ground
                self.fired["removed_" + kind] += take_out(state.members, removal)
        for s, actions in self._special_actions[day].items():
            if s in state.counts:
                state.counts[s] = rounded(state.counts[s] * capital.multiplier(actions))
                self.fired["special_count_" + "_and_".join(action["action"] for action in actions)] += 1
        for decision in self.decisions.rows:
            if not yesterday < decision["date"] <= day:
                continue
            if decision["decision"] == "add":
                self._add(decision, yesterday, day)
            elif decision["decision"] == "special_shares":
                state.counts[decision["security"]] = Decimal(decision["shares"])
                self.counts_set[decision["security"]].append((day, day, Decimal(decision["shares"])))
                self.fired["special_count_decision"] += 1
        unite(state.members)

        self.days.append(day)
        self.counts[day] = dict(state.counts)
        for name in NAMES:
            self.members[name][day] = set(state.members[name])
        self.parameters[day] = {
            s: (state.counts[s], state.floats[s], state.liquidity[s]) for s in state.members["Tamar"]
        }
        for name in INDICES:
            self._weigh(name, day)

    def _add(self, decision, yesterday, day):
        state, s = self._state, decision["security"]
        is_counted_anew = s not in state.counts or decision.get("shares") is not None
        if decision.get("index"):
            names = {decision["index"]}
        else:
            names = {n for n in NAMES if decision["other_security"] in self.members[n].get(yesterday, ())}
        if s not in state.members["Tamar"]:
            filed = capital.free_float(self.facts, s, day, self.fired)
            state.counts.setdefault(s, capital.share_count(self.facts, s, day))
            state.floats[s], state.liquidity[s] = filed and rounded(filed), RATIOS[BRACKET_H]
        for column, values in (
            ("shares", state.counts),
            ("free_float", state.floats),
            ("liquidity", state.liquidity),
        ):
            if decision.get(column) is not None:
                values[s] = Decimal(decision[column])
        if is_counted_anew:
            self.counts_set[s].append((day, day, state.counts[s]))
        names = bring_in(state.members, s, names)
        for name in names:
            if name in INDICES:
                state.factors[name][s] = Factor(decision["weight_factor"], decision["weight_factor"])
        state.additions.append((decision, names))
        self.fired["added_to_named_index" if decision.get("index") else "added_beside_other"] += bool(names)

    def _weigh(self, name, day):
        state, factors, values = self._state, {}, {}
        for s in sorted(state.members[name]):
            factor = state.factors[name][s]
            special = self.decisions.special_factor(s, name, day)
            factors[s] = factor.on(special)
            if special:
                self.fired["special_factor_days" if factors[s] < factor.original else "special_factor_too_high"] += 1
            values[s] = state.counts[s] * state.floats[s] * state.liquidity[s] * factors[s] * self.prices.base(s, day)
        total = sum(values.values())
        self.factors[name][day] = factors
        self.weights[name][day] = {s: 100 * value / total for s, value in values.items()}

    def _close(self, day):
        tomorrow = self.calendar.shift(day, 1)
        leaving = [removal for removal in self.removals if removal.first_day_out == tomorrow]
        yesterday = self.days[-2] if len(self.days) > 1 else None
        self.fired["member_without_close"] += sum(day not in self.prices.rows(s) for s in self.parameters[day])
        for name in INDICES:
            closes = {s: self.prices.close(s, day) for s in self.weights[name][day]}
            for s in {removal.security for removal in leaving if removal.reaches(name)} & closes.keys():
                own = [removal for removal in leaving if removal.security == s and removal.reaches(name)]
                closes[s] = exit_price(self.prices, self.calendar, own, day, self.fired)
            if yesterday is None:
                start = Decimal(100)
            elif name == BLUE_CHIP:
                start = self._base_index(name, yesterday, day)
            else:
                start = self.levels[name][yesterday]
            self.levels[name][day] = start * self._growth(name, day, closes)
            self._closes[name] = start, closes

    def _base_index(self, name, yesterday, day):
        """A price index gives up the dividends that go ex today (7.a.2.b)."""
        start, closes = self._closes[name]
        net = {s: close - self.prices.dividends(s, day) for s, close in closes.items()}
        self.fired["price_index_dividend"] += net != closes
        return start * self._growth(name, yesterday, net)

    def _growth(self, name, day, closes):
        weights = self.weights[name][day]
        return sum(rounded(weight, 5) / 100 * closes[s] / self.prices.base(s, day) for s, weight in weights.items())
