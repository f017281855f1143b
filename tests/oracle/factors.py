"""Weight limit factors (8.c, 9.b.6)."""

from dataclasses import dataclass
from decimal import Decimal

from tests.oracle.arithmetic import ONE, ZERO, capped, rounded
from tests.oracle.lists import BANKS, BLUE_CHIP, SME

CAPS = {"TA-35": 7, "TA-90": 2, "TA-125": 5, BANKS: 33, "TA-Rimon": 1, SME: 3}
INVESTMENT_INTENSIVE = ("TA-35", "TA-90", "TA-125", SME)
FLOOR = Decimal("0.00001")
CUTS = {"merger_approved": ZERO, "spin_off_approved": ZERO, "delisting_announced": Decimal("0.5")}


@dataclass
class Factor:
    original: Decimal  # the most that a special factor can be
    usual: Decimal  # while no special factor is in force
    special: dict = None  # the decision that was in force at the update
    under_special: Decimal = None

    def on(self, special):
        if special is None:
            return self.usual
        return self.under_special if special is self.special else min(special["weight_factor"], self.original)


def mandatory_cuts(review):
    """What the notices leave of each share's factor, until the next rebalancing (9.b.6.a)."""
    record, cuts = review.update.record, {}
    for s in review.shares:
        notices = review.facts.rows("notices", s, record)
        ends = [n["date"] for n in notices if n["notice"] == "called_off"]
        ends += [a["date"] for a in review.facts.actions(s, "spin_off") if a["date"] <= record]
        for notice in notices:
            if notice["notice"] not in CUTS:
                continue
            if any(end > notice["date"] for end in ends):
                review.fired["factor_cut_ended"] += 1
            else:
                cuts[s] = min(cuts.get(s, ONE), CUTS[notice["notice"]])
                review.fired["factor_cut_" + notice["notice"]] += 1
    return cuts


def climb(review, name, members, steps):
    """The climbing caps of an index after this update, in percent (8.c)."""
    if review.first or name not in INVESTMENT_INTENSIVE:
        return {}
    entering = members - review.before[name] - review.on_record["TA-125"]
    staying = members & review.before[name] & steps.keys()
    return {s: steps[s] + 1 for s in staying} | dict.fromkeys(entering, 1)


def set_factors(review, name, values, steps, cuts):
    """Each member's factor, from its P Q F L."""
    day = review.update.effective
    if name == BLUE_CHIP:
        originals = {s: min(values.values()) / value for s, value in values.items()}
    else:
        caps = {s: _cap(review, name, s, steps) for s in values}
        originals = _capping_factors(values, caps, {})
        for s in values:
            if originals[s] < 1 and caps[s] * 100 < CAPS[name]:
                review.fired["held_by_climbing_cap" if s in steps else "held_by_own_cap"] += 1

    specials = {s: review.decisions.special_factor(s, name, day) for s in values}
    lowered = {s: originals[s] * cuts[s] for s in values if s in cuts}
    lowered |= {s: min(d["weight_factor"], originals[s]) for s, d in specials.items() if d}
    review.fired["special_factor_at_update"] += sum(d is not None for d in specials.values())
    around = originals | lowered if name == BLUE_CHIP else _capping_factors(values, caps, lowered)

    factors = {}
    for s in values:
        original = _final(originals[s] if s in lowered else around[s])
        if specials[s]:
            factors[s] = Factor(original, _final(originals[s] * cuts.get(s, ONE)), specials[s], _final(around[s]))
        else:
            factors[s] = Factor(original, _final(around[s]))
        review.fired["factor_floor"] += 0 < around[s] < FLOOR
    return factors


def _cap(review, name, s, steps):
    day = review.update.effective
    own = review.decisions.in_force(s, day, "weight_cap", index=name)
    cap = own["weight_cap"] if own else CAPS[name]
    if s in steps:
        scheme = review.decisions.in_force(s, day, "climbing_cap", index=name)
        review.fired["climbing_cap_decision"] += scheme is not None
        cap = min(cap, scheme["weight_cap"] if scheme else steps[s])
    return Decimal(cap) / 100


def _capping_factors(values, caps, start):
    standardised, held = capped({s: value * start.get(s, ONE) for s, value in values.items()}, caps)
    return {s: standardised[s] / value if s in held else start.get(s, ONE) for s, value in values.items()}


def _final(factor):
    return max(rounded(factor, 5), FLOOR) if factor else ZERO
