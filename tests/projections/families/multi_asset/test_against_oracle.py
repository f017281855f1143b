"""The 20/80 indices against a plain Decimal version of the methodology, on seeded synthetic markets."""

import pytest

from madad.projections.families.multi_asset.weighting import WeightSet
from scripts.engines import engine_of
from tests.oracle.multi_asset import random_market, replay
from tests.support import as_frames


@pytest.mark.parametrize("seed", range(3))
def test_the_engine_agrees_with_the_oracle(seed, book, path):
    tables = random_market(seed)
    expected = replay(tables)
    book.import_(as_frames(tables), reason="late corrections")
    engine, days = engine_of(path), expected.days
    ids = engine.market.securities.ids

    dates = book.calendar("3101", days[0], expected.updates[-1][2])
    assert [tuple(each.date() for each in row) for row in dates.iloc[:, :3].itertuples(index=False)] == list(
        expected.updates
    )
    for name in ("Multi-Asset", "3101", "3102"):
        for day in days:
            assert set(ids[engine.roster(name, day).mask]) == expected.members[name][day], (name, day)
    for name in ("3101", "3102"):
        weightings = [basket.workings for basket in engine.returns(name).baskets.values if hasattr(basket, "workings")]
        special = {each.start for each in weightings if isinstance(each, WeightSet) and each.is_special}
        assert sorted(special) == list(expected.special_updates[name]) != []
        for day in days:
            stretch = engine.returns(name).day(day)
            members = ids[stretch.basket.members]
            assert (
                dict(zip(members, stretch.basket.parameters.shares, strict=True)) == expected.quantities[name][day]
            ), (
                name,
                day,
            )
            wanted = [float(expected.weights[name][day][each]) for each in members]
            assert stretch.weights[0].tolist() == pytest.approx(wanted, abs=1e-9), (name, day)
        for variant in (name, f"{name}-net", f"{name}-price"):
            wanted = [float(expected.levels[variant][day]) for day in days]
            assert book.levels(variant)["unrounded"].tolist() == pytest.approx(wanted, rel=1e-11), variant
