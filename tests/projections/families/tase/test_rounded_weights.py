"""The exchange's arithmetic (ch. A, 13), against the same worked out in `Decimal` on a synthetic market."""

import random
from decimal import ROUND_HALF_UP, Decimal
from itertools import accumulate, pairwise
from operator import mul

import pandas as pd
import pytest

import madad
from tests.projections.families.tase.market import trading_days
from tests.support import MON, SUN, closes, index_of, published, table

DAYS = trading_days("2024-01-07", "2024-06-30")
SHARES = {"A": 7001, "B": 5303, "C": 2917, "D": 1789, "E": 953, "F": 431}
_RANDOM = random.Random(13)
CLOSES = {name: list(accumulate((_RANDOM.randint(-30, 30) for _ in DAYS[1:]), initial=2000)) for name in SHARES}
START = Decimal("98765.4337")
"""So high that the weights' rounding shows in the second decimal."""
FAULT = 60
"""The place of the day on which the publisher slips."""
HALF_A_CENT, CHAIN_ROUNDING = Decimal("0.005"), Decimal("0.000005")


def rounded(number, decimals):
    return number.quantize(Decimal(10) ** -decimals, ROUND_HALF_UP)


def growths(decimals=5):
    """For each day but the first: sum(weight / 100 x close / base). None leaves the weights unrounded."""
    for bases, todays in pairwise(zip(*CLOSES.values(), strict=True)):
        values = [Decimal(count * base) for count, base in zip(SHARES.values(), bases, strict=True)]
        weights = [100 * value / sum(values) for value in values]
        if decimals is not None:
            weights = [rounded(weight, decimals) for weight in weights]
        yield sum(weight / 100 * close / base for weight, close, base in zip(weights, todays, bases, strict=True))


def chain(decimals=5, start=START):
    return list(accumulate(growths(decimals), mul, initial=start))


def as_published(levels, index="X"):
    return published(DAYS, index, [str(rounded(level, 2)) for level in levels])


def rule(index, **parameters):
    rows = [{"parameter": name, "value": value} for name, value in parameters.items()]
    return pd.DataFrame(rows).assign(date="2023-01-01", scope=index, reason="A test")


def opened(*tables, index="X"):
    book = madad.open(":memory:", actor="test")
    book.import_(
        closes(DAYS, **CLOSES), index_of(index=index, **SHARES).assign(free_float=100, weight_factor=1), *tables
    )
    return book


def audited(levels):
    book = opened(rule("X", rounded_weights="true"), as_published(levels))
    return book, book.reproduce("X")


def breaks(audit):
    return audit[audit["status"] != "match"]


@pytest.mark.parametrize(
    ("index", "parameters", "decimals"),
    [
        *((name, {}, 5) for name in ("TA-35", "TA-90", "TA-125", "TA-SME60", "TA Banks-5", "TA-Rimon")),
        ("TA-BlueChip15Price", {}, 5),
        ("TA-35", {"rounded_weights": "false"}, None),
        ("X", {}, None),
        ("X", {"rounded_weights": "true"}, 5),
        ("X", {"rounded_weights": "true", "weight_decimals": "2"}, 2),
    ],
)
def test_weights_are_rounded_and_not_renormalised_in_tases_indices_or_where_set(index, parameters, decimals):
    settings = [rule(index, **parameters)] if parameters else []
    book = opened(published(index=index, levels=[1000]), *settings, index=index)
    expected = [float(level) for level in chain(decimals, Decimal(1000))]
    assert list(book.levels(index)["unrounded"]) == pytest.approx(expected, abs=1e-8)


def test_the_two_calculations_differ_in_this_market():
    assert abs(chain(5, Decimal(1000))[-1] - chain(None, Decimal(1000))[-1]) > Decimal("1e-5")


EXPORT = """\
Index Composition - Weights TA-Synthetic,,,,,,,,,,,,,,,,
As of 08/01/2024
Name,Symbol ,Security No,ISIN ,Weight (%),Market Cap (NIS millions),Base Price (0.01 NIS),Closing Price (0.01 NIS),\
Ex.,Capital Listed for Trading,Free Float Rate,Index Adjusted Free Float Rate,Index Adjusted No. of Shares (IANS),\
Index Adjusted Free Float,Weight Factor,Free Float Market Cap (NIS millions),Last IANS Update
"""


@pytest.mark.parametrize(
    ("settings", "level"),
    [
        # Three weights of 33.33333% make 99.99999%, and no price moves.
        ({}, 99_999.99),
        ({"TA-Synthetic": {"rounded_weights": "false"}}, 100_000),
        ({"TASE": {"rounded_weights_in_exports": "false"}}, 100_000),
    ],
)
def test_a_composition_from_tases_export_has_rounded_weights_unless_set_otherwise(tmp_path, settings, level):
    row = "S{0},S{0},{0},IL000000000{0},33.33333,5,500,500,No,1000000,100,100,1000000,1000000,1,5,07/01/2024\n"
    (file := tmp_path / "export.csv").write_text(EXPORT + "".join(map(row.format, (1, 2, 3))))
    book = madad.open(":memory:", actor="test")
    rules = [rule(scope, **parameters) for scope, parameters in settings.items()]
    book.import_(file, published([SUN], "TA-Synthetic", [100_000]), *rules)
    assert book.levels("TA-Synthetic", MON, MON)["level"].tolist() == [level]


@pytest.fixture(scope="module")
def faultless():
    return audited(chain())


def test_low_and_high_are_the_levels_that_all_earlier_closes_allow(faultless):
    _, audit = faultless
    assert audit["status"].tolist() == ["match"] * (len(DAYS) - 1)
    first, *later = (rounded(level, 2) for level in chain())
    low, high = first - HALF_A_CENT, first + HALF_A_CENT
    for growth, close, row in zip(growths(), later, audit.itertuples(), strict=True):
        low, high = low * growth - CHAIN_ROUNDING, high * growth + CHAIN_ROUNDING
        assert (row.low, row.high) == pytest.approx((float(low), float(high)), abs=1e-6)
        low, high = max(low, close - HALF_A_CENT), min(high, close + HALF_A_CENT)
    assert high - low < Decimal("0.001")


def test_levels_start_from_an_unrounded_level_that_gives_every_close(faultless):
    levels = faultless[0].levels("X")
    expected = [rounded(level, 2) for level in chain()]
    assert levels["level"].tolist() == [float(level) for level in expected]
    assert [rounded(level, 2) for level in chain(start=expected[0])] != expected
    assert levels["unrounded"][0] == pytest.approx(float(START), abs=0.001)
    assert f"which gives {len(DAYS) - 1} of the {len(DAYS) - 1} closes" in levels.attrs["summary"][0]


def slipped(points, at=FAULT):
    """The publisher's chain takes a wrong step on one day, and goes on from there."""
    levels = chain()
    return [*levels[:at], *(level * (1 + Decimal(points) / levels[at]) for level in levels[at:])]


@pytest.mark.parametrize("points", ["0.03", "-2.5"])
def test_one_fault_is_one_break(points):
    (found,) = breaks(audited(slipped(points))[1]).itertuples()
    assert str(found.date.date()) == DAYS[FAULT]
    assert found.difference == pytest.approx(-float(points), abs=0.006)
    assert "since" not in found.note


def test_a_slip_far_below_a_days_rounding_is_found_late_and_says_since_when():
    levels = slipped("0.0015")
    assert rounded(levels[FAULT], 2) == rounded(chain()[FAULT], 2)
    _, audit = audited(levels)
    (found,) = breaks(audit).itertuples()
    since = found.note.removeprefix("the cause may lie on any day since ")[:10]
    assert DAYS[0] <= since <= DAYS[FAULT] < str(found.date.date())
    assert f"since {since}" in "\n".join(audit.attrs["summary"])


def test_other_publishers_keep_the_one_day_check():
    audit = opened(as_published(chain(None))).reproduce("X")
    assert set(audit["status"]) == {"match"}
    assert audit[["low", "high"]].isna().all(axis=None)


@pytest.mark.parametrize(("engine", "status"), [("0.1.0", "match"), (madad.__version__, "break")])
def test_a_level_that_release_1_published_is_checked_by_unrounded_weights(engine, status):
    # Nothing moves, so unrounded weights give 1,000,000 again. Three of 33.33333% give 999,999.90.
    own = table(f"index,date,level,engine,as_of_position\nX,{MON},1000000.00,{engine},1")
    book = madad.open(":memory:", actor="test")
    flat = closes(A=[500, 500], B=[500, 500], C=[500, 500])
    book.import_(flat, index_of(A=1, B=1, C=1), rule("X", rounded_weights="true"), published(levels=[1_000_000]), own)
    (row,) = book.reproduce("X").itertuples()
    assert (row.status, "checked from unrounded weights" in row.note) == (status, status == "match")
