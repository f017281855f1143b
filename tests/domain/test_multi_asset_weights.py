"""The solver, against arithmetic and against SciPy."""

import numpy as np
import pytest
from scipy.optimize import linprog, minimize

from madad.domain.multi_asset.weights import ConflictError, Limits, limited_weights


def solve(shares, bonds, issuers=None, cap=100, floor=0, issuer_cap=100):
    values = np.array([*shares, *bonds], dtype=float)
    issuers = np.arange(len(values)) if issuers is None else np.array(issuers)
    return limited_weights(values, np.arange(len(values)) < len(shares), issuers, Limits(20, cap, floor, issuer_cap))


def test_a_plain_cap_is_pro_rata_capping_within_each_group():
    assert solve([3, 1], [80, 15, 5], cap=40).tolist() == pytest.approx([15, 5, 40, 30, 10])


def test_the_floor_lifts_the_smallest_at_the_cost_of_its_group():
    assert solve([1], [9990, 9, 1], floor=0.1).tolist() == pytest.approx([20, 79.8, 0.1, 0.1])


def test_five_shares_at_four_percent_exactly_fill_their_group():
    assert solve([50, 20, 9, 3, 1], range(1, 31), cap=4, floor=0.1)[:5].tolist() == pytest.approx([4] * 5)


@pytest.mark.parametrize(
    ("shares", "bonds", "issuers", "limits", "conflict"),
    [
        (4, 30, None, {"cap": 4, "floor": 0.1, "issuer_cap": 20}, ["share_weight", "cap"]),
        (8, 32, [0, 1, 2, 3] * 10, {"cap": 4, "floor": 0.1, "issuer_cap": 23.5}, ["issuer_cap"]),
        (201, 30, None, {"cap": 4, "floor": 0.1}, ["share_weight", "floor"]),
        (5, 10, None, {"cap": 4}, ["cap"]),
        (0, 30, None, {"cap": 4}, ["share_weight"]),
    ],
)
def test_limits_that_conflict_are_named(shares, bonds, issuers, limits, conflict):
    with pytest.raises(ConflictError) as refusal:
        solve([1] * shares, [1] * bonds, issuers, **limits)
    assert refusal.value.args[0] == conflict


def test_random_cases_agree_with_scipy_on_whether_and_what():
    rng, solved, refused = np.random.default_rng(0), 0, 0
    for _ in range(120):
        count = rng.integers(26, 50)
        values, is_share, issuers = (
            np.exp(rng.normal(0, 2, count)),
            np.arange(count) < rng.integers(5, 10),
            rng.integers(0, rng.integers(5, 9), count),
        )
        limits = Limits(20, 4, rng.choice([0.1, 1]), rng.choice([20, 23.5]))
        groups, owners = np.array([is_share, ~is_share], float), (issuers == np.unique(issuers)[:, None]).astype(float)
        bounds = [(limits.floor, limits.cap)] * count
        feasible = linprog(np.zeros(count), owners, np.full(len(owners), limits.issuer_cap), groups, [20, 80], bounds)
        if not feasible.success:
            with pytest.raises(ConflictError):
                limited_weights(values, is_share, issuers, limits)
            refused += 1
            continue
        market, ours = 100 * values / values.sum(), limited_weights(values, is_share, issuers, limits)
        theirs = minimize(
            lambda w, market=market: (w @ np.log(w / market), np.log(w / market) + 1),
            feasible.x,
            jac=True,
            bounds=bounds,
            constraints=[
                {"type": "eq", "fun": lambda w, a=groups: a @ w - [20, 80], "jac": lambda w, a=groups: a},
                {
                    "type": "ineq",
                    "fun": lambda w, a=owners, cap=limits.issuer_cap: cap - a @ w,
                    "jac": lambda w, a=owners: -a,
                },
            ],
            method="SLSQP",
            options={"ftol": 1e-13, "maxiter": 1000},
        )
        assert ours == pytest.approx(theirs.x, abs=1e-5)
        assert groups @ ours == pytest.approx([20, 80], abs=1e-10)
        assert (owners @ ours).max() <= limits.issuer_cap + 1e-10
        solved += 1
    assert min(solved, refused) >= 20
