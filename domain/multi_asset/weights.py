"""The weights nearest to market value in relative entropy that meet every limit at once.

At the optimum each weight is its market value times one scale for its group and one, at most 1, for its
issuer, clipped to the floor and the cap. The scales are found in turn, each exactly given the others; a
Newton step on their logarithms then finishes the job once it is clear which limits bind.
"""

from dataclasses import dataclass, replace

import numpy as np

from madad.domain.numbers import Floats, Ints, Mask

_TOLERANCE = 1e-11
_MOST_ROUNDS = 20_000


@dataclass(frozen=True)
class Limits:
    """In percent."""

    share_weight: float | None
    cap: float
    floor: float
    issuer_cap: float


class ConflictError(Exception):
    """Holds the smallest set of limits that cannot all be met."""


def _can_be_met(is_share: Mask, issuer: Ints, limits: Limits) -> bool:
    counts = np.array([np.bincount(issuer, group, minlength=issuer.max() + 1) for group in (is_share, ~is_share)])
    least, most, slack = counts * limits.floor, counts * limits.cap, 1e-9
    if (least.sum(axis=0) > limits.issuer_cap + slack).any() or least.sum() > 100 + slack:
        return False
    if np.minimum(most.sum(axis=0), limits.issuer_cap).sum() < 100 - slack:
        return False
    if limits.share_weight is None:
        return True
    targets = np.array([limits.share_weight, 100 - limits.share_weight])
    room = np.minimum(most, limits.issuer_cap - least[::-1]).sum(axis=1)
    return bool(((least.sum(axis=1) <= targets + slack) & (room >= targets - slack)).all())


def _conflict(is_share: Mask, issuer: Ints, limits: Limits) -> list[str]:
    """Drop each limit in turn, for as long as the rest still cannot be met."""
    needed = []
    for name, without in (("issuer_cap", 100), ("floor", 0), ("cap", 100), ("share_weight", None)):
        relaxed = replace(limits, **{name: without})  # type: ignore[arg-type]
        if _can_be_met(is_share, issuer, relaxed):
            needed.append(name)
        else:
            limits = relaxed
    return needed[::-1]


def _scale(values: Floats, total: float, limits: Limits) -> float:
    """The scale at which the clipped values sum to the total. The sum is linear between the points where one clips."""
    points = np.sort(np.concatenate([limits.floor / values, limits.cap / values]))
    return float(np.interp(total, np.clip(points[:, None] * values, limits.floor, limits.cap).sum(axis=1), points))


def limited_weights(values: Floats, is_share: Mask, issuers: Ints, limits: Limits) -> Floats:
    issuer = np.unique(issuers, return_inverse=True)[1]
    if not _can_be_met(is_share, issuer, limits):
        raise ConflictError(_conflict(is_share, issuer, limits))
    assert limits.share_weight is not None
    # One row for each group and then for each issuer, with its members and its total.
    rows = np.vstack([is_share, ~is_share, issuer == np.arange(issuer.max() + 1)[:, None]])
    totals = np.r_[limits.share_weight, 100 - limits.share_weight, np.full(len(rows) - 2, limits.issuer_cap)]
    matrix, market, logs = rows.astype(np.float64), 100 * values / values.sum(), np.zeros(len(rows))

    def state(at: Floats) -> tuple[Floats, Floats, Floats, float]:
        """The unclipped and the clipped weights, each row's excess where it counts, and the dual's value."""
        free = market * np.exp(at @ matrix)
        weights = np.clip(free, limits.floor, limits.cap)
        excess = matrix @ weights - totals
        dual = float((weights * (np.log(weights / free) - 1)).sum() + at @ totals)
        excess[2:][(at[2:] == 0) & (excess[2:] < 0)] = 0
        return free, weights, excess, dual

    for _ in range(_MOST_ROUNDS):
        free, weights, excess, _ = state(logs)
        if np.abs(excess).max() < _TOLERANCE:
            return weights
        for row in np.flatnonzero((excess != 0) | (np.arange(len(rows)) < 2)):
            alone = free[rows[row]] * np.exp(-logs[row])
            fits = row >= 2 and np.clip(alone, limits.floor, limits.cap).sum() <= totals[row]
            logs[row] = 0.0 if fits else np.log(max(_scale(alone, totals[row], limits), 1e-100))
            free[rows[row]] = alone * np.exp(logs[row])
        free, weights, excess, dual = state(logs)
        binding = np.flatnonzero((logs != 0) | (np.arange(len(rows)) < 2))
        hessian = (matrix[binding] * np.where(free == weights, weights, 0)) @ matrix[binding].T
        step = np.zeros(len(rows))
        step[binding] = np.clip(np.linalg.lstsq(hessian, -excess[binding], rcond=1e-12)[0], -5, 5)
        for length in (1, 0.5, 0.25):
            trial = logs + length * step
            trial[2:] = np.minimum(trial[2:], 0)
            *_, trial_excess, trial_dual = state(trial)
            if trial_dual > dual or (trial_dual > dual - 1e-10 and np.abs(trial_excess).max() < np.abs(excess).max()):
                logs = trial
                break
    raise ConflictError(["share_weight", "cap", "floor", "issuer_cap"])
