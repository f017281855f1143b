"""Each index's members (appendices 1 to 7)."""

import pytest

from tests.projections.families.tase.market import (
    AUGUST,
    FILED,
    MAY,
    NEW_IN_AUGUST,
    NEW_IN_MAY,
    OPENING,
    Market,
    members,
    ranks,
)

BLUE_CHIP = "TA-BlueChip15Price"
ABOVE = {"TA-90": 35, "TA-SME60": 125}


def rebalanced(folder, index, *held):
    """May's members, given those before it. R1 is the largest share that the index may take."""
    market = Market(folder)
    market.ladder(ABOVE.get(index, 0), "T", top=20_000)
    market.ladder(105, sector="commercial banks")
    market.compose(index, OPENING, ranks(*held))
    return members(market.open(), index, derive="members")


def test_member_ranked_39th_stays_in_ta35(tmp_path):
    assert rebalanced(tmp_path, "TA-35", (1, 34), 39) == ranks((1, 34), 39)


def test_member_ranked_40th_leaves_ta35_and_the_best_outsider_fills_in(tmp_path):
    assert rebalanced(tmp_path, "TA-35", (1, 34), 40) == ranks((1, 35))


def test_outsider_ranked_30th_enters_ta35_and_31st_does_not(tmp_path):
    assert rebalanced(tmp_path, "TA-35", (1, 29), (32, 37)) == ranks((1, 30), (32, 36))


def test_member_ranked_6th_stays_in_banks5(tmp_path):
    assert rebalanced(tmp_path, "TA Banks-5", (1, 4), 6) == ranks((1, 4), 6)


def test_member_ranked_7th_leaves_banks5(tmp_path):
    assert rebalanced(tmp_path, "TA Banks-5", (1, 4), 7) == ranks((1, 5))


def test_outsider_ranked_4th_enters_banks5(tmp_path):
    assert rebalanced(tmp_path, "TA Banks-5", (1, 3), (5, 6)) == ranks((1, 5))


def test_member_ranked_99th_stays_in_ta90(tmp_path):
    assert rebalanced(tmp_path, "TA-90", (1, 89), 99) == ranks((1, 89), 99)


def test_member_ranked_100th_leaves_ta90(tmp_path):
    assert rebalanced(tmp_path, "TA-90", (1, 89), 100) == ranks((1, 90))


def test_outsider_ranked_80th_enters_ta90_and_81st_does_not(tmp_path):
    assert rebalanced(tmp_path, "TA-90", (1, 79), (82, 92)) == ranks((1, 80), (82, 91))


def test_member_ranked_19th_stays_in_bluechip15(tmp_path):
    assert rebalanced(tmp_path, BLUE_CHIP, (1, 14), 19) == ranks((1, 14), 19)


def test_member_ranked_20th_leaves_bluechip15(tmp_path):
    assert rebalanced(tmp_path, BLUE_CHIP, (1, 14), 20) == ranks((1, 15))


def test_outsider_ranked_10th_enters_bluechip15_and_11th_does_not(tmp_path):
    assert rebalanced(tmp_path, BLUE_CHIP, (1, 9), (12, 17)) == ranks((1, 10), (12, 16))


def test_member_ranked_79th_stays_in_sme60(tmp_path):
    assert rebalanced(tmp_path, "TA-SME60", (1, 59), 79) == ranks((1, 59), 79)


def test_member_ranked_80th_leaves_sme60(tmp_path):
    assert rebalanced(tmp_path, "TA-SME60", (1, 59), 80) == ranks((1, 60))


def test_outsider_ranked_40th_enters_sme60_and_41st_does_not(tmp_path):
    assert rebalanced(tmp_path, "TA-SME60", (1, 39), (42, 62)) == ranks((1, 40), (42, 61))


def test_equal_values_share_a_rank(tmp_path):
    market = Market(tmp_path)
    market.ladder(45)
    market.share("Z", 9620)  # R39's value: both are 39th
    market.compose("TA-35", OPENING, ranks((1, 33), 39) | {"Z"})
    assert members(market.open(), "TA-35", derive="members") == ranks((1, 33), 39) | {"Z"}


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    market = Market(tmp_path_factory.mktemp("criteria"))
    market.ladder(200)
    for each in (30, 29.99, 20, 19.99):
        market.share(f"float-{each}", 20_000, free_float=each)
    for name, listed, free_float in (
        ("young-20", "2022-04-12", 20),
        ("young-19.99", "2022-04-12", 19.99),
        ("two-years-20", "2022-04-11", 20),
    ):
        market.share(name, 20_000, free_float=free_float, listed=listed)
    market.ladder(8, "US", top=19_000, incorporated="US")
    market.share("US9", 18_000, tax_country="US")
    market.share("GB1", 17_000, incorporated="GB")
    market.ladder(6, "BANK", top=900, sector="commercial banks")
    market.share("small-and-public", 5000, free_float=100)
    market.share("foreign-bank", 30_000, sector="commercial banks")
    market.decide(OPENING, "foreign_share", "foreign-bank")
    return market.open()


def test_ta35_needs_a_float_of_30(exchange):
    assert members(exchange, "TA-35") & {"float-30", "float-29.99"} == {"float-30"}


def test_ta35_needs_a_float_of_20_until_two_years_after_listing(exchange):
    assert members(exchange, "TA-35") & {"young-20", "young-19.99", "two-years-20"} == {"young-20"}


def test_ta90_needs_a_float_of_20(exchange):
    assert members(exchange, "TA-90") & {"float-20", "float-19.99"} == {"float-20"}


def test_ta35_and_ta90_each_take_the_four_largest_of_one_country(exchange):
    overseas = ranks((1, 9), prefix="US") | {"GB1"}
    assert members(exchange, "TA-35") & overseas == ranks((1, 4), prefix="US") | {"GB1"}
    assert members(exchange, "TA-90") & overseas == ranks((5, 8), prefix="US")


def test_ta125_is_ta35_and_ta90(exchange):
    ta35, ta90 = members(exchange, "TA-35"), members(exchange, "TA-90")
    assert (len(ta35), len(ta90), len(ta35 | ta90)) == (35, 90, 125)
    assert members(exchange, "TA-125") == ta35 | ta90


def test_banks5_holds_the_five_largest_banks_in_rimon(exchange):
    assert members(exchange, "TA Banks-5") == ranks((1, 5), prefix="BANK")


def test_ta_rimon_is_all_of_rimon(exchange):
    assert members(exchange, "TA-Rimon") == members(exchange, "Tamar") - {"foreign-bank"}


def test_sme60_ranks_the_shares_outside_ta125_by_float_value(exchange):
    sme60 = members(exchange, "TA-SME60")
    assert len(sme60) == 60
    assert "small-and-public" in sme60
    assert not sme60 & members(exchange, "TA-125")


def test_explanation_walks_from_tamar_to_the_index(exchange):
    lines = exchange.explain("TA-90", MAY, security="US9")
    verdicts = lines[lines["result"].isin(["in", "out"])]
    assert dict(zip(verdicts["step"], verdicts["result"], strict=True)) == {
        "Tamar": "in",
        "Rimon": "in",
        "TA-35": "out",
        "TA-90": "out",
    }
    assert verdicts["section"].iloc[-1] == "App. 4, 2.d"


def test_explanation_shows_a_large_whole_number_as_whole(exchange):
    lines = exchange.explain("TA-35", MAY, security="R1").set_index("item")["value"]
    assert lines["shares in the index"] == "1,000,000,000"


def test_banks5_trims_only_seasoned_shares(tmp_path):
    market = Market(tmp_path)
    market.ladder(5, sector="commercial banks")
    market.share("new", 1000, listed=NEW_IN_MAY, sector="commercial banks")
    market.compose("TA Banks-5", OPENING, ranks((1, 3), 5) | {"new"})
    assert members(market.open(), "TA Banks-5", derive="members") == ranks((1, 4)) | {"new"}


@pytest.fixture(scope="module")
def august(tmp_path_factory):
    market = Market(tmp_path_factory.mktemp("august"), last="2024-11-11")
    market.ladder(130)
    for name, value in (("12th", 9895), ("13th", 9894), ("30th", 9735), ("31st", 9734)):
        market.share(name, value, listed=NEW_IN_AUGUST, sector="commercial banks")
    for name in ranks((50, 54)):
        market.add("securities", date=FILED, security=name, sector="commercial banks")
    return market.open()


def test_new_share_ranked_30th_is_fast_tracked_to_ta35_and_31st_is_not(august):
    assert members(august, "TA-35", AUGUST) == ranks((1, 35)) | {"12th", "13th", "30th"}


def test_ta35_is_back_to_35_at_the_next_rebalancing(august):
    assert len(members(august, "TA-35", "2024-11-10")) == 35


def test_share_fast_tracked_to_ta35_or_ta90_joins_ta125(august):
    assert members(august, "TA-125", AUGUST) == ranks((1, 125)) | {"12th", "13th", "30th", "31st"}


def test_new_share_ranked_12th_is_fast_tracked_to_bluechip15_and_13th_is_not(august):
    assert members(august, BLUE_CHIP, AUGUST) == ranks((1, 15)) | {"12th"}


def test_banks5_has_no_fast_track(august):
    assert members(august, "TA Banks-5", AUGUST) == ranks((50, 54))


def test_new_share_ranked_65th_is_fast_tracked_to_ta90_and_neither_it_nor_sme60_takes_the_66th(tmp_path):
    market = Market(tmp_path, last=AUGUST)
    # Five of TA-35 are small, so that both new shares are within Rimon's first 100.
    market.ladder(30, "T", top=20_000)
    market.ladder(5, "S", top=500)
    market.ladder(155, free_float=25)
    market.share("65th", 9365, listed=NEW_IN_AUGUST)
    market.share("66th", 9364, listed=NEW_IN_AUGUST)
    ledger = market.open()
    assert members(ledger, "TA-90", AUGUST) == ranks((1, 90)) | {"65th"}
    assert "66th" in members(ledger, "Rimon", AUGUST) - members(ledger, "TA-SME60", AUGUST)


@pytest.mark.parametrize(("index", "above"), [("TA-35", 0), ("TA-90", 35)])
def test_fast_track_takes_a_countrys_fourth_share_and_not_its_fifth(tmp_path, index, above):
    market = Market(tmp_path, last=AUGUST)
    market.ladder(above, "T", top=20_000)
    market.ladder(3, "US", top=11_000, incorporated="US")
    market.ladder(40)
    market.ladder(2, "NEW", top=12_000, incorporated="US", listed=NEW_IN_AUGUST)
    ledger = market.open()
    assert members(ledger, index, AUGUST) == members(ledger, index) | {"NEW1"}


def test_seasoned_share_ranked_10th_is_fast_tracked_to_bluechip15_and_11th_is_not(tmp_path):
    market = Market(tmp_path, last=AUGUST)
    market.ladder(35)
    # Only an addition can put a share in TA-35 and leave it outside Tamar.
    for name, value in (("10th", 9915), ("11th", 9914)):
        market.share(name, value, free_float=12)
        market.decide("2024-06-02", "add", name, index="TA-35", weight_factor=1)
    assert members(market.open(), BLUE_CHIP, AUGUST) == ranks((1, 15)) | {"10th"}


def test_new_share_ranked_12th_comes_on_top_of_bluechip15_at_a_rebalancing(tmp_path):
    market = Market(tmp_path)
    market.ladder(30)
    market.share("12th", 9895, listed=NEW_IN_MAY)
    market.share("13th", 9894, listed=NEW_IN_MAY)
    assert members(market.open(), BLUE_CHIP) == ranks((1, 15)) | {"12th"}


@pytest.fixture(scope="module")
def blue_chips(tmp_path_factory):
    market = Market(tmp_path_factory.mktemp("blue"))
    market.ladder(20)
    market.ladder(3, "CHIP", top=20_000, sub_sector="semiconductors")
    market.share("overseas", 20_000, incorporated="US")
    market.share("holding", 20_000, sector="Investments and Holdings")
    market.share("turnover-5m", 20_000, turnover=5_000_000)
    market.share("turnover-under", 20_000, turnover=4_999_999)
    market.share("new-and-quiet", 20_000, turnover=1000, listed=NEW_IN_MAY)
    market.share("outside-ta35", 20_000, free_float=25)
    return members(market.open(), BLUE_CHIP)


def test_bluechip15_takes_only_ta35_members_incorporated_in_israel_that_are_not_holding_companies(blue_chips):
    assert not {"outside-ta35", "overseas", "holding"} & blue_chips


def test_bluechip15_takes_two_shares_of_a_sub_sector_and_not_three(blue_chips):
    assert blue_chips & {"CHIP1", "CHIP2", "CHIP3"} == {"CHIP1", "CHIP2"}


def test_bluechip15_needs_a_turnover_of_5_million_of_seasoned_shares_only(blue_chips):
    assert {"turnover-5m", "new-and-quiet"} <= blue_chips
    assert "turnover-under" not in blue_chips


@pytest.mark.parametrize(("liquid", "is_dropped"), [(15, False), (14, True)])
def test_bluechip15_drops_the_turnover_test_when_fewer_than_15_pass(tmp_path, liquid, is_dropped):
    market = Market(tmp_path)
    market.ladder(liquid)
    market.share("quiet", 20_000, turnover=1000)
    assert ("quiet" in members(market.open(), BLUE_CHIP)) == is_dropped


def small_shares(folder, values, large=125):
    """Under TA-125, wholly public shares with these values in millions."""
    market = Market(folder)
    market.ladder(large, "T", top=20_000)
    for place, value in enumerate(values):
        market.share(f"S{place + 1}", value, free_float=100)
    return market


def supplements(folder, values):
    return members(small_shares(folder, values).open(), "TA-SME60") - ranks((1, 60), prefix="S")


def test_sme60_needs_a_float_of_20(tmp_path):
    market = small_shares(tmp_path, [100] * 58)
    market.share("float-20", 2000, free_float=20)
    market.share("float-19.99", 2000, free_float=19.99)
    assert members(market.open(), "TA-SME60") == ranks((1, 58), prefix="S") | {"float-20"}


def test_sme60_is_filled_with_the_largest_israeli_shares_of_tamar_outside_rimon(tmp_path):
    market = small_shares(tmp_path, [100] * 59)
    for name, value, free_float in (("larger", 300, 30), ("smaller", 200, 100)):
        market.share(name, value, free_float=free_float)
        market.decide("2024-04-14", "exclude", name, index="Rimon")
    market.share("foreign", 400)
    market.decide(OPENING, "foreign_share", "foreign")
    assert members(market.open(), "TA-SME60") == ranks((1, 59), prefix="S") | {"larger"}


@pytest.mark.parametrize(("last", "added"), [(57, {"T125"}), (56.99, set())])
def test_sme60_is_supplemented_when_small_shares_weigh_25_percent(tmp_path, last, added):
    # The largest is capped at 3%, and the rest are 3,880m: the whole is 4,000m, and 1,000m is a quarter of it.
    assert supplements(tmp_path, [2000, 99, *[82] * 33, 75, *[41] * 23, last]) == added


def test_share_under_75_million_counts_as_small_and_supplements_go_on_until_a_test_holds(tmp_path):
    # The small are 1,075m of an uncapped 3,880m. Each supplement is capped: they weigh 26.0%, 25.2%, then 24.4%.
    assert supplements(tmp_path, [2000, 99, *[82] * 33, 74.99, *[41] * 23, 56.99]) == {"T123", "T124", "T125"}


@pytest.mark.parametrize(("largest", "added"), [(320, set()), (319.99, {"T125"})])
def test_sme60_with_few_small_shares_needs_a_total_of_5_billion(tmp_path, largest, added):
    # The rest are 4,680m. The second test fails either way: 4,680 / 0.97 is 4,825.
    assert supplements(tmp_path, [largest, *[80] * 58, 40]) == added


@pytest.mark.parametrize(("last", "added"), [(60, set()), (59.99, {"T125"})])
def test_sme60_with_many_small_shares_needs_a_capped_total_of_5_billion(tmp_path, last, added):
    # The rest are 4,850m, and 4,850 / 0.97 is 5,000.
    assert supplements(tmp_path, [1000, *[113] * 24, 98, *[60] * 33, last]) == added


def test_sme60_is_supplemented_by_ta90s_smallest_share_of_75_million_which_stays_there(tmp_path):
    market = small_shares(tmp_path, [83] * 60, large=123)
    market.share("75m", 375, free_float=20)
    market.share("under-75m", 374.95, free_float=20)
    ledger = market.open()
    assert members(ledger, "TA-SME60") == ranks((1, 60), prefix="S") | {"75m"}
    assert {"75m", "under-75m"} <= members(ledger, "TA-90")
