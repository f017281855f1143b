"""The weights nearest to market value, in relative entropy, that meet every limit.

At the optimum each weight is its value times one multiplier for its group and one for its issuer, held between the
floor and the cap. An issuer's multiplier is 1 unless the issuer is at its cap. Fitting the groups' multipliers and the
issuers' in turn is coordinate ascent on the dual problem, so it converges wherever the limits can be met.
"""

from bisect import bisect_left
from decimal import Decimal

from tests.oracle.arithmetic import ONE

GROUPS = {"bonds": Decimal(80), "shares": Decimal(20)}
CAP, FLOOR = Decimal(4), Decimal("0.1")
ISSUER_CAPS = {"3101": Decimal("23.5"), "3102": Decimal(20)}
TOLERANCE = Decimal("1e-16")
MAX_ROUNDS = 5000


def limited(values, groups, owners, issuer_cap):
    """Weights in percent."""
    by_group = {group: [s for s in values if groups[s] == group] for group in GROUPS}
    by_owner = {owners[s]: [other for other in values if owners[other] == owners[s]] for s in values}
    cuts, scales = dict.fromkeys(by_owner, ONE), {}
    for _ in range(MAX_ROUNDS):
        for group, members in by_group.items():
            scales[group] = _multiplier([values[s] * cuts[owners[s]] for s in members], GROUPS[group])
        for owner, members in by_owner.items():
            uncut = [values[s] * scales[groups[s]] for s in members]
            cuts[owner] = _multiplier(uncut, issuer_cap) if _total(uncut, ONE) > issuer_cap else ONE
        weights = {s: _held(value * scales[groups[s]] * cuts[owners[s]]) for s, value in values.items()}
        if all(abs(sum(weights[s] for s in by_group[group]) - GROUPS[group]) < TOLERANCE for group in GROUPS):
            return weights
    raise ValueError(f"The issuer cap of {issuer_cap}% cannot be met with the other limits.")


def _held(weight):
    return min(max(weight, FLOOR), CAP)


def _total(values, multiplier):
    return sum(_held(value * multiplier) for value in values)


def _multiplier(values, target):
    """The total is linear in the multiplier between the points at which a value meets the floor or the cap."""
    if not len(values) * FLOOR <= target <= len(values) * CAP:
        raise ValueError(f"{len(values)} weights from {FLOOR}% to {CAP}% cannot sum to {target}%.")
    corners = sorted(limit / value for value in values for limit in (FLOOR, CAP))
    corners = [corners[0] / 2, *corners, corners[-1] * 2]
    above = bisect_left(corners, target, key=lambda corner: _total(values, corner))
    if above == 0:
        return corners[0]
    low, high = corners[above - 1], corners[above]
    return low + (high - low) * (target - _total(values, low)) / (_total(values, high) - _total(values, low))
