from datetime import date
from unittest import mock

import pandas as pd
import pytest

import madad
from madad.projections.engine import Engine
from madad.projections.market import shipped
from scripts.engines import engine_of


@pytest.fixture
def copy(demo_path, path):
    path.write_bytes(demo_path.read_bytes())
    return path


def quick(path, index, day):
    """The first answer of a newly opened ledger, and whether it was given without building an engine."""
    with mock.patch.object(Engine, "__init__", autospec=True, side_effect=Engine.__init__) as built:
        return madad.open(path).weights(index, day), not built.called


def assert_same(first, second):
    pd.testing.assert_frame_equal(first, second, check_exact=True)
    assert first.attrs == second.attrs


@pytest.mark.parametrize("index", ["TA-125", "TA-BlueChip15Price"])
def test_the_short_cut_gives_what_the_whole_replay_gives(copy, index):
    whole, taken = madad.open(copy), 0
    whole.weights(index, "2024-12-31")
    starts = engine_of(copy).returns(index).baskets.starts
    days = {
        *shipped.calendar().between(starts[0], date(2025, 1, 1))[::19],
        *(each for each in starts[::2] if each.year < 2025),
    }
    for day in filter(shipped.calendar().is_open, sorted(days)):
        frame, is_short = quick(copy, index, day)
        assert_same(frame, whole.weights(index, day))
        taken += is_short
    assert taken > len(days) / 2


def test_a_new_days_prices_keep_the_baskets_and_an_old_correction_does_not(copy):
    book = madad.open(copy, actor="test")
    closes = book.weights("TA-35", "2025-01-01")[["security", "base"]].rename(columns={"base": "close"})
    book.import_(closes.assign(date="2025-01-01", unit="agorot", close=closes["close"] + 7))
    frame, is_short = quick(copy, "TA-35", "2025-01-02")
    assert is_short
    assert_same(frame, madad.open(copy, cache=False).weights("TA-35", "2025-01-02"))
    book.import_(closes.head(1).assign(date="2024-10-15", unit="agorot"), reason="A test")
    assert not quick(copy, "TA-35", "2025-01-02")[1]
