"""One quarterly update: what it sees, and the state it leaves."""

from dataclasses import dataclass, field

from tests.oracle import factors, indices, measures, parameters
from tests.oracle.lists import INDICES, NAMES, PARTS, bring_in, take_out, unite
from tests.oracle.prices import Prices
from tests.oracle.removals import FINAL_GROUNDS


@dataclass
class State:
    members: dict = field(default_factory=lambda: {name: set() for name in NAMES})
    counts: dict = field(default_factory=dict)  # of every share, in Tamar or not
    floats: dict = field(default_factory=dict)
    liquidity: dict = field(default_factory=dict)
    factors: dict = field(default_factory=lambda: {name: {} for name in INDICES})
    climbing: dict = field(default_factory=lambda: {name: {} for name in INDICES})
    additions: list = field(default_factory=list)  # (decision, the lists that the share joined)
    minimums: dict = None
    cuts: dict = None


class Review:
    def __init__(self, run, update, facts):
        self.run, self.update, self.facts = run, update, facts
        self.calendar, self.decisions, self.fired = run.calendar, run.decisions, run.fired
        self.counts = run.counts
        self.first = not run.days
        self.prices = Prices(facts, [day for day in run.prices.days if day <= update.record], run.prices)
        self.on_record = {name: run.members[name].get(update.record, set()) for name in NAMES}
        self.before = {name: run.members[name].get(update.update, set()) for name in NAMES}
        self.shares = measures.measure(self)

    def values(self, pool, measure="value"):
        return {s: getattr(self.shares[s], measure) for s in pool}

    def apply(self, state):
        lists = indices.rebalance(self) if self.update.rebalancing else indices.fast_track(self)
        if self.update.rebalancing:
            state.minimums, state.cuts = parameters.minimum_values(self), factors.mandatory_cuts(self)
        late = [(d, names) for d, names in state.additions if d["date"] > self.update.record]
        self._change_since_record(lists, late)
        self._set_parameters(state, lists["Tamar"], [decision for decision, _ in late])
        for name in INDICES:
            fixed = {decision["security"] for decision, names in late if name in names} & lists[name]
            self._set_factors(state, name, lists[name], fixed)
        state.members = lists

    def _change_since_record(self, lists, late_additions):
        """The lists are made as of the record date. What happened since is then done to them, in its order."""
        for removal in self.run.removals:
            if removal.first_day_out <= self.update.record and self._still_holds(removal):
                self.fired["kept_out_of_review_lists"] += take_out(lists, removal)
        for day in self.calendar.between(self.update.record, self.update.effective)[1:]:
            for removal in self.run.removals:
                if removal.first_day_out == day:
                    self.fired["taken_out_of_review_lists"] += take_out(lists, removal)
            for decision, names in late_additions:
                if self.calendar.on_or_after(decision["date"]) == day:
                    self.fired["addition_kept_through_update"] += 1
                    bring_in(lists, decision["security"], names)
        moving = lists["TA-125"] & self._added_to_a_part_at_the_open()
        unite(lists)
        lists["TA-125"] |= moving

    def _added_to_a_part_at_the_open(self):
        """They join their part after the update, but one that moves between the parts never leaves TA-125."""
        return {
            d["security"]
            for d in self.decisions.rows
            if d["decision"] == "add"
            and d.get("index") in PARTS
            and self.update.update < d["date"] <= self.update.effective
        }

    def _still_holds(self, removal):
        status = self.run.facts.status(removal.security, self.update.effective)
        return removal.ground in FINAL_GROUNDS or removal.status == status

    def _set_parameters(self, state, tamar, late_additions):
        def decided(column):
            return {d["security"] for d in late_additions if d.get(column) is not None}

        for s in self.shares.keys() - decided("shares"):
            if self.shares[s].filed_count is not None:
                state.counts[s] = parameters.index_count(self, s, state.counts.get(s), self.run.specials[s])
        for s in (tamar & self.shares.keys()) - decided("free_float"):
            state.floats[s] = parameters.weight_float(self, s, state.floats.get(s))
        for s in (tamar & self.shares.keys()) - decided("liquidity"):
            state.liquidity[s] = parameters.liquidity(self, s, state.liquidity.get(s), state.minimums)

    def _set_factors(self, state, name, members, fixed):
        values = {}
        for s in sorted(members - fixed):
            count = parameters.count_for_factors(self, state.counts[s], self.run.specials[s])
            values[s] = self.shares[s].close * count * state.floats[s] * state.liquidity[s]
        state.climbing[name] = factors.climb(self, name, members, state.climbing[name])
        kept = {s: state.factors[name][s] for s in fixed}
        state.factors[name] = factors.set_factors(self, name, values, state.climbing[name], state.cuts) | kept
