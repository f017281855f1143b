"""Tamar, Rimon and the measures behind them (1, 3.e to 3.g and 4)."""

import pytest

from tests.projections.families.tase.market import (
    AUGUST,
    FILED,
    NEW_IN_AUGUST,
    NEW_IN_MAY,
    NOVEMBER,
    OPENING,
    RECORD,
    Market,
    column,
    days_before,
    explained,
    members,
    ranks,
    trading_days,
)

TYPES = ("participation_unit", "high_tech_fund_unit", "foreign_reit_unit", "preferred_share", "warrant")


@pytest.fixture(scope="module")
def borderline(tmp_path_factory):
    market = Market(tmp_path_factory.mktemp("tamar"))
    for standing, floats, values, prices in (
        ("member", (10, 9.99, 9.995), (20, 19.99999), (30, 29.99)),
        ("new", (10, 9.99), (20, 19.99999), (30, 29.99)),
        ("outsider", (15, 14.99), (40, 39.99999), (50, 49.99)),
    ):
        cases = {f"{standing}-float-{each}": {"free_float": each} for each in floats}
        cases |= {f"{standing}-value-{each}": {"value": 2 * each} for each in values}
        cases |= {f"{standing}-price-{each}": {"price": each} for each in prices}
        cases |= {f"{standing}-{case}": {"price": 60} for case in ("close-10", "close-9.99", "fell", "doubled")}
        for name, terms in cases.items():
            market.share(name, **terms, listed=NEW_IN_MAY if standing == "new" else "2010-01-03")
        market.compose("Tamar", OPENING, cases if standing == "member" else ())
        for close in (10, 9.99):
            market.price(f"{standing}-close-{close}", RECORD, close)
        market.free_float(f"{standing}-fell", "2024-04-01", 5)
        market.capital(f"{standing}-doubled", "2024-04-01", 4e9)
    market.share("fell-on-float-date")
    market.free_float("fell-on-float-date", "2024-03-31", 5)
    for days in (60, 59):
        market.share(f"listed-{days}", listed=days_before(RECORD, days))
    for each in TYPES:
        market.share(each, type=each)
    for each in ("suspended", "maintenance", "illiquid"):
        market.share(each)
        market.status(each, "2024-03-03", each)
    for days in (180, 179):
        market.share(f"back-{days}")
        market.status(f"back-{days}", FILED, "maintenance")
        market.status(f"back-{days}", days_before(RECORD, days), "main")
        market.share(f"jump-{days}")
        market.capital(f"jump-{days}", days_before(RECORD, days), 2e8)
    for name, shares in (("jump-100", 2e8), ("jump-99.99", 1.9999e8), ("waived", 2e8), ("split", 2e8)):
        market.share(name)
        market.capital(name, "2024-03-03", shares)
    market.decide("2024-04-14", "waive_capital_jump", "waived")
    market.action("split", "2024-03-03", "split", ratio=2)
    for days in (90, 89):
        market.share(f"spac-{days}", spac="yes")
        market.notice(f"spac-{days}", days_before(RECORD, days), "spac_merger_completed")
    market.share("spac-empty", spac="yes")
    for name in ("excluded", "out-of-rimon", "foreign", "israeli-again"):
        market.share(name)
    market.decide("2024-04-14", "exclude", "excluded")
    market.decide("2024-04-14", "exclude", "out-of-rimon", index="Rimon")
    for name in ("foreign", "israeli-again"):
        market.decide("2024-02-04", "foreign_share", name)
    market.decide("2024-03-03", "israeli_share", "israeli-again")
    market.share("overseas", incorporated="US")
    return market.open()


@pytest.fixture(scope="module")
def tamar(borderline):
    return members(borderline, "Tamar", derive="members")


@pytest.mark.parametrize("standing", ["member", "new"])
def test_member_or_new_share_needs_a_float_of_10(tamar, standing):
    assert f"{standing}-float-10" in tamar
    assert f"{standing}-float-9.99" not in tamar


def test_seasoned_outsider_needs_a_float_of_15(tamar):
    assert "outsider-float-15" in tamar
    assert "outsider-float-14.99" not in tamar


def test_float_is_tested_at_two_decimals(tamar):
    assert "member-float-9.995" in tamar


def test_seasoned_float_is_that_of_31_march_and_a_new_shares_that_of_the_record_date(tamar):
    assert {"member-fell", "outsider-fell"} <= tamar
    assert not {"new-fell", "fell-on-float-date"} & tamar


@pytest.mark.parametrize("standing", ["member", "new"])
def test_member_or_new_share_needs_a_float_value_of_20_million(tamar, standing):
    assert f"{standing}-value-20" in tamar
    assert f"{standing}-value-19.99999" not in tamar


def test_seasoned_outsider_needs_a_float_value_of_40_million(tamar):
    assert "outsider-value-40" in tamar
    assert "outsider-value-39.99999" not in tamar


@pytest.mark.parametrize("standing", ["member", "new"])
def test_member_or_new_share_needs_an_average_price_of_30(tamar, standing):
    assert f"{standing}-price-30" in tamar
    assert f"{standing}-price-29.99" not in tamar


def test_seasoned_outsider_needs_an_average_price_of_50(tamar):
    assert "outsider-price-50" in tamar
    assert "outsider-price-49.99" not in tamar


@pytest.mark.parametrize("standing", ["member", "new", "outsider"])
def test_every_share_needs_a_close_of_10(tamar, standing):
    assert f"{standing}-close-10" in tamar
    assert f"{standing}-close-9.99" not in tamar


def test_share_is_eligible_60_days_after_listing(tamar):
    assert "listed-60" in tamar
    assert "listed-59" not in tamar


def test_units_are_shares_and_preferred_shares_are_not(tamar):
    assert tamar & set(TYPES) == {"participation_unit", "high_tech_fund_unit", "foreign_reit_unit"}


def test_suspended_share_and_one_off_the_main_list_stay_out(tamar):
    assert not {"suspended", "maintenance", "illiquid"} & tamar


def test_share_back_from_maintenance_waits_180_days(tamar):
    assert "back-180" in tamar
    assert "back-179" not in tamar


def test_capital_jump_of_100_percent_keeps_an_outsider_out(tamar):
    assert "jump-99.99" in tamar
    assert "jump-100" not in tamar


def test_capital_jump_counts_for_180_days(tamar):
    assert "jump-180" in tamar
    assert "jump-179" not in tamar


def test_capital_jump_spares_members_new_shares_splits_and_waivers(tamar):
    assert {"member-doubled", "new-doubled", "split", "waived"} <= tamar
    assert "outsider-doubled" not in tamar


def test_capital_jump_is_listed_as_awaiting_a_decision(borderline):
    said = borderline.universe("Tamar", "2024-05-05", derive="members").attrs["notes"]
    assert any("awaits a decision" in note and "jump-100" in note for note in said)


def test_spac_waits_90_days_from_its_merger(tamar):
    assert "spac-90" in tamar
    assert not {"spac-89", "spac-empty"} & tamar


def test_committee_may_keep_a_share_out_of_either_universe(borderline, tamar):
    assert "excluded" not in tamar
    assert "out-of-rimon" in tamar - members(borderline, "Rimon", derive="members")


def test_only_a_share_declared_foreign_is_kept_out_of_rimon(borderline, tamar):
    rimon = members(borderline, "Rimon", derive="members")
    assert "foreign" in tamar - rimon
    assert {"overseas", "israeli-again"} <= rimon


@pytest.mark.parametrize(
    ("security", "section"),
    [
        ("listed-59", "1"),
        ("member-float-9.99", "3.e.2.a"),
        ("outsider-float-14.99", "3.e.2.b"),
        ("member-value-19.99999", "3.e.3.a"),
        ("outsider-price-49.99", "3.e.4.b"),
        ("excluded", "3.e.5"),
        ("suspended", "3.e.6"),
        ("back-179", "3.e.7"),
        ("jump-100", "3.e.8"),
        ("spac-89", "3.e.9"),
    ],
)
def test_share_left_out_is_listed_with_the_section_that_did_it(borderline, security, section):
    row = borderline.universe("Tamar", "2024-05-05", all=True, derive="members").set_index("security").loc[security]
    assert (row["status"], row["section"]) == ("out", section)


def test_explanation_gives_the_value_the_threshold_and_the_filing(borderline):
    line = explained(borderline, "Tamar", "outsider-float-14.99", "free float", derive="members")
    assert (line["value"], line["threshold"], line["result"]) == ("14.99", "at least 15", "fail")
    assert "free float" in line["source"]


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    market = Market(tmp_path_factory.mktemp("measures"), first="2023-10-01")
    for name, holder_type, shares in (
        ("institutional", "institutional", 20e6),
        ("nostro-under", "nostro", 4_999_999),
        ("nostro-5", "nostro", 5e6),
        ("dormant", "public", 1e6),
    ):
        market.share(name, free_float=None)
        for holder, kind, held in (("Parent", "principal", 30e6), ("Other", holder_type, shares)):
            market.add("holdings", date=FILED, security=name, holder=holder, holder_type=kind, shares=held)
    market.capital("dormant", "2023-02-01", 1e8, dormant_shares=25e6)
    for name in ("window", "ex", "median"):
        market.share(name)
    market.price("window", "2024-03-28", 5000, last="2024-03-28")
    market.price("window", "2024-03-31", 2000, last="2024-03-31")
    market.action("ex", "2024-04-08", "dividend", amount=100)
    market.price("ex", "2024-04-08", 950)
    # Trading rises daily, so one day more or less at the start of the six months would move the median.
    for place, day in enumerate(trading_days("2023-10-12", RECORD)):
        market.price("median", day, last=day, turnover=1000.5 + 10 * place, volume=100 + 2000 * place)
    market.price("median", FILED, last="2023-10-11", turnover=1, volume=1)
    market.share("thin", turnover=0)
    market.price("thin", "2024-04-10", turnover=7e6)
    market.share("young", listed=NEW_IN_MAY, turnover=777)
    market.define("Turnover", universe="Tamar", min_average_turnover=1)
    return market.open()


def test_institutional_holdings_are_public_and_a_principals_are_not(measured):
    assert column(measured, "free_float")["institutional"] == 70


def test_nostro_holding_is_public_under_5_percent(measured):
    floats = column(measured, "free_float")
    assert (floats["nostro-under"], floats["nostro-5"]) == (70, 65)


def test_dormant_shares_count_in_neither_the_share_count_nor_the_float(measured):
    assert column(measured, "shares")["dormant"] == 75e6
    assert column(measured, "free_float")["dormant"] == 100 * (75 - 30) / 75


def test_average_price_covers_the_record_date_and_nine_trading_days_before(measured):
    assert explained(measured, "Tamar", "window", "average price")["value"] == f"{(2000 + 9 * 1000) // 10:,}"


def test_average_price_scales_the_closes_before_an_ex_day(measured):
    assert float(explained(measured, "Tamar", "ex", "average price")["value"]) == (6 * 900 + 4 * 950) / 10


def test_medians_cover_six_months_and_are_rounded(measured):
    # The middle of the 129 trading days has a turnover of 1,640.5, and a volume of 128,100 of 100 million shares.
    assert explained(measured, "Wide", "median", "median turnover")["value"] == "1,641"
    assert explained(measured, "Wide", "median", "median velocity")["value"] == "0.00128"


def test_average_turnover_counts_only_the_days_with_trades(measured):
    assert explained(measured, "Turnover", "thin", "average daily turnover")["value"] == "7,000,000"


def test_medians_of_a_young_share_start_at_its_listing(measured):
    assert explained(measured, "Wide", "young", "median turnover")["value"] == "777"


@pytest.fixture(scope="module")
def rimon(tmp_path_factory):
    market = Market(tmp_path_factory.mktemp("rimon"))
    market.ladder(302, volume=1e7)
    # These three trade least: 300th, 301st and 302nd by turnover, and in the opposite order by velocity.
    for name, turnover, volume in (("R1", 3e6, 1e6), ("R2", 2e6, 2e6), ("R3", 1e6, 3e6)):
        market.price(name, FILED, turnover=turnover, volume=volume)
    return members(market.open(), "Rimon")


def test_rimon_takes_the_300th_largest_and_not_the_301st(rimon):
    assert ranks((4, 302)) & rimon == ranks((4, 300))


def test_rimon_takes_the_300th_by_turnover_or_by_velocity_and_not_the_301st(rimon):
    assert ranks((1, 3)) & rimon == {"R1", "R3"}


@pytest.fixture(scope="module")
def fast_track(tmp_path_factory):
    market = Market(tmp_path_factory.mktemp("fast"), last="2025-02-10")
    market.ladder(105)
    market.share("100th", 9015, listed=NEW_IN_AUGUST)
    market.share("101st", 9014, listed=NEW_IN_AUGUST)
    for name in ("denied", "postponed", "foreign"):
        market.share(name, 20_000, listed=NEW_IN_AUGUST)
    market.decide("2024-07-14", "deny_fast_track", "denied")
    market.decide("2024-07-14", "foreign_share", "foreign")
    market.decide("2024-07-14", "postpone_fast_track", "postponed", new_date="2025-01-01")
    market.decide("2024-10-20", "exclude", "postponed")
    market.share("seasoned", 20_000, free_float=5)
    market.free_float("seasoned", "2024-06-02", 50)
    market.free_float("R1", "2024-06-02", 5)
    return market.open()


@pytest.mark.parametrize("name", ["Tamar", "Rimon", "TA-Rimon"])
def test_fast_track_takes_a_new_share_ranked_100th_in_rimon_and_nobody_leaves(fast_track, name):
    assert members(fast_track, name, AUGUST) == ranks((1, 105)) | {"100th"}


def test_share_that_missed_the_fast_track_enters_at_the_rebalancing(fast_track):
    tamar = members(fast_track, "Tamar", NOVEMBER)
    assert {"101st", "denied", "foreign", "seasoned"} <= tamar
    assert "R1" not in tamar


def test_committee_may_deny_or_postpone_the_fast_track(fast_track):
    assert not {"denied", "postponed"} & members(fast_track, "Rimon", AUGUST)
    assert "postponed" not in members(fast_track, "Rimon", "2025-02-06")
    assert "postponed" in members(fast_track, "Rimon", "2025-02-09")
