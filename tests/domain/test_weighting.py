"""The weighting rules, on values whose weights can be worked out in one's head."""

import numpy as np
import pytest

from madad.domain.weighting import WEIGHTINGS, CapsTooLowError, capped_factors

VALUES = np.array([900.0, 400.0, 100.0, 0.0])


def weights(values, factors):
    return list(100 * values * factors / (values * factors).sum())


@pytest.mark.parametrize(("rule", "expected"), [("equal", [100 / 3, 100 / 3, 100 / 3, 0])])
def test_a_rule_gives_its_weights_with_no_factor_above_one(rule, expected):
    factors = WEIGHTINGS[rule].factors(VALUES)
    assert weights(VALUES, factors) == pytest.approx(expected)
    assert factors.max() == 1


def test_capping_one_member_can_push_the_next_over_its_cap():
    # With the first at 40%, the second would have 48%.
    assert weights(VALUES, capped_factors(VALUES, np.full(4, 40.0))) == pytest.approx([40, 40, 20, 0])


def test_a_member_with_no_value_cannot_take_up_what_the_caps_leave():
    with pytest.raises(CapsTooLowError):
        capped_factors(VALUES, np.full(4, 30.0))
