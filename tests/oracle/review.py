"""One quarterly update: what it sees, and the state it leaves."""

from dataclasses import dataclass, field

from tests.oracle import capital, factors, indices, measures, parameters
from tests.oracle.indices import INDICES, NAMES
from tests.oracle.prices import Prices
from tests.oracle.removals import FINAL_GROUNDS, take_out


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
        self.prices = Prices(facts, [day for day in run.prices.days if day <= update.record])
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
        for decision, names in late:
            self.fired["addition_kept_through_update"] += 1
            for name in names:
                lists[name] |= self.before[name] & {decision["security"]}
        self._take_out_leavers(lists)
        self._set_parameters(state, lists["Tamar"], [decision for decision, _ in late])
        for name in INDICES:
            fixed = {decision["security"] for decision, names in late if name in names} & lists[name]
            self._set_factors(state, name, lists[name], fixed)
        state.members = lists

    def _take_out_leavers(self, lists):
        for removal in self.run.removals:
            if removal.first_day_out > self.update.effective:
                continue
            if removal.first_day_out > self.update.record or removal.ground in FINAL_GROUNDS:
                self.fired["taken_out_of_review_lists"] += take_out(lists, removal)

    def _set_parameters(self, state, tamar, late_additions):
        def decided(column):
            return {d["security"] for d in late_additions if d.get(column) is not None}

        for s in self.shares.keys() - decided("shares"):
            if self.shares[s].filed_count is not None:
                specials = capital.special_actions(self.run.prices, self.calendar, s)
                state.counts[s] = parameters.index_count(self, s, state.counts.get(s), specials)
        for s in (tamar & self.shares.keys()) - decided("free_float"):
            state.floats[s] = parameters.weight_float(self, s, state.floats.get(s))
        for s in (tamar & self.shares.keys()) - decided("liquidity"):
            state.liquidity[s] = parameters.liquidity(self, s, state.liquidity.get(s), state.minimums)

    def _set_factors(self, state, name, members, fixed):
        values = {
            s: self.shares[s].close * self.shares[s].count * state.floats[s] * state.liquidity[s]
            for s in sorted(members - fixed)
        }
        state.climbing[name] = factors.climb(self, name, members, state.climbing[name])
        kept = {s: state.factors[name][s] for s in fixed}
        state.factors[name] = factors.set_factors(self, name, values, state.climbing[name], state.cuts) | kept
