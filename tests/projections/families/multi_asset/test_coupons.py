"""A coupon that comes with a redemption, and one that the price does not bear out. Every bond closes at 100."""

import pytest

from tests.projections.families.multi_asset.test_conditions import Market
from tests.support import notes_of

WEIGHT = 0.8 / 28
"""Of each bond in the banks' index."""


@pytest.fixture(scope="module")
def ledger(tmp_path_factory):
    market = Market()
    for day, bond, name, amount in (
        ("2024-07-08", "banks-0-0", "final_redemption", 95.5),
        ("2024-07-09", "banks-0-0", "coupon", 4.5),
        ("2024-07-15", "banks-1-0", "coupon", 0.4),
        ("2024-07-17", "banks-2-0", "coupon", 40),
    ):
        market.add("actions", date=day, security=bond, action=name, amount=amount, unit="agorot")
    return market.open(tmp_path_factory.mktemp("coupons"))


@pytest.mark.parametrize(("index", "growth"), [("3101", 1), ("3101-price", 1 - WEIGHT * 0.045)])
def test_the_last_coupon_counts_with_the_final_redemption_unless_in_a_price_index(ledger, index, growth):
    # 95.5 and 4.5 are paid for a bond worth 100.
    levels = ledger.levels(index, "2024-07-07", "2024-07-10")["unrounded"]
    assert list(levels / levels[0]) == pytest.approx([1, growth, growth, growth])


def test_a_coupon_that_the_price_does_not_bear_out_is_doubted(ledger):
    notes = notes_of(ledger.levels("3101", "2024-07-14", "2024-07-18"))
    assert "banks-2-0 closed at 100 and then 100 across a coupon that makes its base price 60 agorot" in notes
    assert "banks-1-0" not in notes
