"""Weights, caps and weight limit factors (8, 9.b.6 and 13). A factor's five decimals leave a weight near its cap."""

import pytest

import madad
from madad.domain.weighting import WEIGHTINGS, Weighting, equal_factors
from tests.projections.families.tase.market import (
    AUGUST,
    MAY,
    NOVEMBER,
    OPENING,
    RECORD,
    Market,
    column,
    explained,
    notes,
    ranks,
)

BANKS = "TA Banks-5"


def near(percent):
    return pytest.approx(percent, abs=0.005)


def banks(folder, values, last="2024-05-09"):
    market = Market(folder, last)
    for name, value in zip("ABCDE", values, strict=False):
        market.share(name, value, sector="commercial banks")
    return market


def test_weight_is_shares_by_float_by_liquidity_by_factor_by_base_price(tmp_path):
    market = banks(tmp_path, [1000, 1000])
    market.compose("TA-35", MAY, ["A"], shares=300, free_float=50, liquidity=0.8, weight_factor=0.5)
    market.compose("TA-35", MAY, ["B"], shares=100, free_float=60, liquidity=1, weight_factor=1)
    market.price("B", "2024-05-02", 2000)
    market.price("B", MAY, 3000)
    # 60 x 1,000 and 60 x 2,000, at five decimals.
    assert column(market.open(), "weight", "TA-35") == {"A": 33.33333, "B": 66.66667}


@pytest.fixture(scope="module")
def giants(tmp_path_factory):
    market = Market(tmp_path_factory.mktemp("caps"))
    market.ladder(190, free_float=30)
    market.ladder(4, "BANK", top=11_000, sector="commercial banks")
    market.share("giant", 200_000, sector="commercial banks")
    market.share("closely-held", 200_000, free_float=25)
    market.share("public", 8500, free_float=100)
    market.share("american", 200_000, incorporated="US")
    market.decide(OPENING, "weight_cap", "american", index="TA-35", weight_cap=4)
    return market.open()


@pytest.mark.parametrize(
    ("index", "security", "cap"),
    [
        ("TA-35", "giant", 7),
        (BANKS, "giant", 33),
        ("TA-125", "giant", 5),
        ("TA-90", "closely-held", 2),
        ("TA-Rimon", "giant", 1),
        ("TA-SME60", "public", 3),
    ],
)
def test_each_index_holds_its_largest_share_at_its_cap(giants, index, security, cap):
    assert column(giants, "weight", index)[security] == near(cap)


def test_committee_may_cap_one_share_in_one_index(giants):
    assert [column(giants, "weight", index)["american"] for index in ("TA-35", "TA-125")] == [near(4), near(5)]


def test_bluechip15_is_equally_weighted_by_scaling_to_its_smallest_share(giants):
    index = "TA-BlueChip15Price"
    assert list(column(giants, "weight", index).values()) == [near(100 / 15)] * 15
    # The smallest is R10, at 9,910m with a float of 30%.
    assert column(giants, "weight_factor", index)["giant"] == round(9910 * 0.3 / (200_000 * 0.5), 5)


def test_uncapped_index_has_factors_of_1(giants):
    assert set(column(giants, "weight_factor").values()) == {1}


@pytest.mark.parametrize(
    ("index", "ceiling"),
    [("TA-35", 10), (BANKS, 40), ("TA-125", 10), ("TA-90", 10), ("TA-Rimon", 10), ("TA-SME60", 10)],
)
def test_cap_may_be_raised_to_its_ceiling_and_no_higher(tmp_path, index, ceiling):
    too_high, highest = Market(tmp_path), Market(tmp_path)
    too_high.amend(index, MAY, "weight_cap", ceiling + 0.01)
    with pytest.raises(madad.InputError, match="ceiling"):
        too_high.open()
    highest.amend(index, MAY, "weight_cap", ceiling)
    assert highest.open().rules(index, MAY).set_index("parameter")["value"]["weight_cap"] == str(ceiling)


@pytest.mark.parametrize(("index", "ceiling"), [("TA-35", 10), ("TA-BlueChip15Price", 20)])
def test_one_shares_cap_may_not_pass_the_ceiling(tmp_path, index, ceiling):
    too_high, highest = Market(tmp_path), Market(tmp_path)
    too_high.decide(MAY, "weight_cap", "A", index=index, weight_cap=ceiling + 0.01)
    with pytest.raises(madad.InputError, match="ceiling"):
        too_high.open()
    highest.decide(MAY, "weight_cap", "A", index=index, weight_cap=ceiling)
    highest.open()


@pytest.mark.parametrize(("value", "factor"), [(3300, 1), (3301, round(3300 / 3301, 5))])
def test_share_exactly_at_the_cap_keeps_a_factor_of_1(tmp_path, value, factor):
    assert column(banks(tmp_path, [value, 2700, 2000, 1000, 1000]).open(), "weight_factor", BANKS)["A"] == factor


def test_capping_is_repeated_until_no_share_is_over(tmp_path):
    # B starts at 25% and passes 33% once A is capped. The other 1,700m are then 34%, so 33% is 1,650m.
    factors = column(banks(tmp_path, [5800, 2500, 700, 600, 400]).open(), "weight_factor", BANKS)
    assert factors == {"A": round(1650 / 5800, 5), "B": 1650 / 2500, "C": 1, "D": 1, "E": 1}


def test_factor_is_set_on_the_record_dates_close_and_may_rise_again(tmp_path):
    market = banks(tmp_path, [3300, 2700, 2000, 1000, 1000], AUGUST)
    market.price("A", RECORD, 2000, last=RECORD)
    ledger = market.open()
    assert [column(ledger, "weight_factor", BANKS, day)["A"] for day in (MAY, AUGUST)] == [0.5, 1]


def test_factor_is_never_under_0_00001(tmp_path):
    market = banks(tmp_path, [1e8, 100, 100, 100, 100])
    assert column(market.open(), "weight_factor", BANKS)["A"] == 0.00001


def test_caps_that_cannot_sum_to_100_are_refused(tmp_path):
    with pytest.raises(madad.NoAnswerError, match=r"TA Banks-5 from 2024-05-05.*3 weighted members allow 99%"):
        banks(tmp_path, [1000] * 3).open().weights(BANKS, MAY)


@pytest.fixture(scope="module")
def entrants(tmp_path_factory):
    market = Market(tmp_path_factory.mktemp("climb"), last="2026-02-09")
    market.ladder(33)
    for name in ("outsider", "from-ta90", "own-scheme"):
        market.share(name, 100_000, sector="commercial banks")
    market.ladder(2, "BANK", top=9000, sector="commercial banks")
    market.compose("TA-35", OPENING, ranks((1, 33)))
    market.compose("TA-125", OPENING, ranks((1, 33)) | {"from-ta90"})
    market.compose(BANKS, OPENING, ["BANK1", "BANK2"])
    market.decide(MAY, "climbing_cap", "own-scheme", weight_cap=2.5, index="TA-35")
    return market.open()


def test_cap_of_a_share_from_outside_ta125_climbs_a_point_an_update_to_the_indexs(entrants):
    days = entrants.calendar("TA-35", MAY, "2026-02-09")["effective_date"].dt.date
    weights = [column(entrants, "weight", "TA-35", day, derive="members")["outsider"] for day in days]
    assert weights == [near(cap) for cap in (1, 2, 3, 4, 5, 6, 7, 7)]


def test_share_from_within_ta125_enters_at_the_full_cap(entrants):
    assert column(entrants, "weight", "TA-35", derive="members")["from-ta90"] == near(7)


def test_committee_may_set_another_climb(entrants):
    assert column(entrants, "weight", "TA-35", derive="members")["own-scheme"] == near(2.5)


def test_cap_climbs_only_in_investment_intensive_indices(entrants):
    assert column(entrants, "weight", BANKS, derive="members")["outsider"] == near(100 * 100 / (300 + 9 + 8.99))
    intensive = {
        index
        for index in ("TA-35", "TA-90", "TA-125", "TA-SME60", "TA-Rimon", "TA-BlueChip15Price", BANKS)
        if "investment_intensive" in set(entrants.rules(index, MAY)["parameter"])
    }
    assert intensive == {"TA-35", "TA-90", "TA-125", "TA-SME60"}


def test_special_factor_holds_through_an_update_at_which_the_others_are_capped_around_it(tmp_path):
    market = banks(tmp_path, [3300, 3000, 1700, 1000, 1000], "2024-08-05")
    market.decide("2024-06-02", "special_factor", "B", weight_factor=0.5)
    market.decide("2024-08-05", "restore_factor", "B")
    ledger = market.open()
    june, august, later = (column(ledger, "weight_factor", BANKS, d) for d in ("2024-06-02", AUGUST, "2024-08-05"))
    assert (june["A"], june["B"]) == (1, 0.5)
    # The others are 1,500 + 3,700 = 5,200m, which is 67%.
    assert (august["A"], august["B"]) == (round(5200 * 33 / 67 / 3300, 5), 0.5)
    assert later["B"] == 1


def test_special_factor_never_passes_the_original(tmp_path):
    market = banks(tmp_path, [6600, 2700, 2000, 1000, 1000])
    market.decide("2024-05-07", "special_factor", "A", weight_factor=0.9)
    assert column(market.open(), "weight_factor", BANKS, "2024-05-07")["A"] == 0.5


@pytest.fixture(scope="module")
def noticed(tmp_path_factory):
    market = Market(tmp_path_factory.mktemp("notices"), last="2025-05-08")
    for notice in ("merger_approved", "spin_off_approved", "delisting_announced", "rights_announced"):
        market.share(notice)
        market.notice(notice, "2024-06-02", notice)
    market.action("spin_off_approved", "2024-12-01", "spin_off", amount=100, ratio=1, other_security="child")
    return market.open()


def test_approved_merger_or_spin_off_zeroes_the_factor_at_the_next_rebalancing(noticed):
    august, november = (column(noticed, "weight_factor", day=day) for day in (AUGUST, NOVEMBER))
    assert set(august.values()) == {1}
    assert (november["merger_approved"], november["spin_off_approved"], november["rights_announced"]) == (0, 0, 1)


def test_announced_delisting_halves_the_factor_at_the_next_rebalancing(noticed):
    assert column(noticed, "weight_factor", day=NOVEMBER)["delisting_announced"] == 0.5


def test_factor_is_restored_at_the_rebalancing_after_the_ex_day(noticed):
    days = ("2025-02-09", "2025-05-07")
    assert [column(noticed, "weight_factor", day=day)["spin_off_approved"] for day in days] == [0, 1]


def with_americans(folder, values, last="2024-05-09"):
    """The Israeli members are 91,000m."""
    market = Market(folder, last)
    market.ladder(26, top=3500, step=0)
    for place, value in enumerate(values):
        market.share(f"US{place + 1}", value, incorporated="US")
    return market


@pytest.mark.parametrize("index", ["TA-35", "TA-125"])
@pytest.mark.parametrize(("last", "is_listed"), [(3000, False), (3001, True)])
def test_country_over_9_percent_awaits_a_decision(tmp_path, index, last, is_listed):
    weights = with_americans(tmp_path, [3000, 3000, last]).open().weights(index, MAY)
    assert ("linked to US" in notes(weights)) == is_listed
    assert set(weights["weight_factor"]) == {1}


def test_country_trigger_zeroes_the_factors_where_that_reading_is_chosen(tmp_path):
    market = with_americans(tmp_path, [5000, 5000], NOVEMBER)
    market.amend("TA-35", OPENING, "country_trigger_zeroes", "true")
    ledger = market.open()
    assert [column(ledger, "weight_factor", "TA-35", day)["US1"] for day in (AUGUST, NOVEMBER)] == [1, 0]


def test_a_new_weighting_rule_is_one_row_and_explain_gives_its_weight_before_the_cap(tmp_path, monkeypatch):
    monkeypatch.setitem(WEIGHTINGS, "root", Weighting(lambda values: equal_factors(values) ** 0.5, is_capped=True))
    market = banks(tmp_path, [3600, 900, 900])
    market.define("Root", universe="Tamar", weighting="root", weight_cap=40)
    ledger = market.open()
    # The roots are 60, 30 and 30.
    assert column(ledger, "weight", "Root") == {"A": near(40), "B": near(30), "C": near(30)}
    assert explained(ledger, "Root", "A", "weight before any limit")["value"] == "50"
