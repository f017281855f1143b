"""The engine against a plain Decimal version of chapter A, on seeded synthetic markets."""

from datetime import date

import numpy as np
import pytest

import madad
from scripts.engines import engine_of
from tests.oracle.markets import random_market
from tests.oracle.tase import replay
from tests.support import as_frames

INDICES = ["TA-35", "TA-90", "TA-125", "TA Banks-5", "TA-BlueChip15Price", "TA-Rimon", "TA-SME60"]


def disagreements(seed, hindsight, folder):
    tables = random_market(seed)
    expected = replay(tables, hindsight=hindsight)
    book = madad.open(folder / "ledger.db", actor="test")
    book.import_(as_frames(tables), reason="late corrections")
    engine = engine_of(folder / "ledger.db").asking(None, hindsight)
    ids, days = engine.market.securities.ids, expected.days

    dates = book.calendar("TA-35", days[0], expected.updates[-1][2])
    ours = [tuple(each.date() for each in row) for row in dates.iloc[:, :3].itertuples(index=False)]
    if ours != list(expected.updates):
        yield "dates", ours, expected.updates
    for name in ["Tamar", "Rimon", *INDICES]:
        for day in days:
            if differing := set(ids[engine.roster(name, day).mask]) ^ expected.members[name][day]:
                yield "members", name, day, sorted(differing)
                break
    for day in days:
        family, number = engine.family("Tamar"), engine.market.securities.numbers
        at_update = family.parameters("Tamar", day)
        sizes = at_update.parameters.changed(family.special_updates.between(at_update.as_of, day))
        ours = {
            each: (sizes.shares[number[each]], sizes.free_float[number[each]], sizes.liquidity[number[each]])
            for each in expected.parameters[day]
        }
        theirs = {each: tuple(map(float, values)) for each, values in expected.parameters[day].items()}
        if ours != theirs:
            yield "parameters", day, [(k, ours[k], theirs[k]) for k in ours if ours[k] != theirs[k]][:4]
            break
    for name in INDICES:
        yield from _figure_disagreements(book, engine, expected, name, hindsight)


def _figure_disagreements(book, engine, expected, name, hindsight):
    returns, growth = engine.returns(name), {}
    for stretch in returns.stretches(expected.days[0], expected.days[-1]):
        members = engine.market.securities.ids[stretch.basket.members]
        for at, day in enumerate(engine.market.prices.days[stretch.rows]):
            growth[day] = returns.growth[stretch.rows.start + at]
            for figure, ours, theirs, tolerance in (
                ("factor", stretch.basket.factor, expected.factors, 0),
                ("weight", stretch.weights[at], expected.weights, 1e-10),
            ):
                wanted = np.array([float(theirs[name][day].get(each, "nan")) for each in members])
                if len(wrong := np.flatnonzero(~(np.abs(ours - wanted) <= tolerance))):
                    yield figure, name, day, [(members[k], ours[k], wanted[k]) for k in wrong[:4]]
                    return
    levels = book.levels(name, hindsight=hindsight).set_index("date")["unrounded"]
    first_gap = next((day for day in expected.days if np.isnan(growth[day])), date.max)
    previous = 100
    for day in expected.days:
        level = expected.levels[name][day]
        # Madad never chains across a day with no inputs, so beyond one only the daily growth compares.
        if day < first_gap and levels[str(day)] != pytest.approx(float(level), rel=1e-11):
            yield "level", name, day, levels[str(day)], level
            return
        if not np.isnan(growth[day]) and growth[day] != pytest.approx(float(level / previous), rel=1e-12):
            yield "growth", name, day, growth[day], level / previous
            return
        previous = level
    if np.isnan(list(growth.values())).sum() > 2:
        yield "gaps", name, [day for day in growth if np.isnan(growth[day])]


@pytest.mark.parametrize(("seed", "hindsight"), [(0, False), (3, True), (5, False)])
def test_the_engine_agrees_with_the_oracle(seed, hindsight, tmp_path):
    assert list(disagreements(seed, hindsight, tmp_path)) == []
