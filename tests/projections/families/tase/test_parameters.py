"""Share counts, the weight float rate and liquidity (9.b.1 to 9.b.5)."""

import pytest

from tests.projections.families.tase.market import AUGUST, FILED, NOVEMBER, Market, column

EX_DAY = "2024-06-05"


@pytest.fixture(scope="module")
def ledger(tmp_path_factory):
    """Every share starts with 100 million shares at 1,000 agorot, and a float of 50."""
    market = Market(tmp_path_factory.mktemp("parameters"), last=AUGUST)

    def share(name):
        market.share(name)
        return name

    market.capital(share("filed-on-record-date"), "2024-07-11", 110e6)
    market.capital(share("filed-after"), "2024-07-14", 110e6)
    market.action(share("bonus"), EX_DAY, "bonus", ratio=0.25)
    market.action(share("reverse-split"), EX_DAY, "split", ratio=0.1)
    market.price("reverse-split", EX_DAY, 10_000)
    market.action(share("late-bonus"), "2024-07-14", "bonus", ratio=0.1)
    market.capital("late-bonus", "2024-07-01", 120e6)
    for price in (900, 900.01):
        market.action(share(f"rights-{price}"), EX_DAY, "rights", ratio=0.2, amount=price, until="2024-06-20")
        market.price(f"rights-{price}", "2024-06-04", 950)
    for until in ("2024-07-11", "2024-07-10"):
        market.action(share(f"until-{until}"), "2024-07-01", "rights", ratio=0.2, amount=500, until=until)
    market.decide(EX_DAY, "special_shares", share("decided"), shares=77e6)
    for percent in (52.49, 52.5, 55, 56, 45, 44):
        market.free_float(share(f"float-{percent}"), "2024-07-11", percent)
    return market.open()


def test_share_count_is_that_of_the_record_date_and_waits_for_the_update(ledger):
    assert column(ledger, "shares", day="2024-08-01")["filed-on-record-date"] == 100e6
    shares = column(ledger, "shares", day=AUGUST)
    assert (shares["filed-on-record-date"], shares["filed-after"]) == (110e6, 100e6)


def test_bonus_and_reverse_split_change_the_count_on_the_ex_day(ledger):
    before, after = (column(ledger, "shares", day=day) for day in ("2024-06-04", EX_DAY))
    assert (before["bonus"], after["bonus"]) == (100e6, 125e6)
    assert (before["reverse-split"], after["reverse-split"]) == (100e6, 10e6)


def test_special_count_after_the_record_date_outlasts_the_update(ledger):
    assert column(ledger, "shares", day=AUGUST)["late-bonus"] == 110e6


def test_rights_at_a_discount_of_10_percent_to_the_close_two_days_before_raise_the_count(ledger):
    shares = column(ledger, "shares", day=EX_DAY)
    assert (shares["rights-900"], shares["rights-900.01"]) == (120e6, 100e6)


def test_special_count_outlasts_an_update_whose_record_date_is_in_the_rights_period(ledger):
    shares = column(ledger, "shares", day=AUGUST)
    assert (shares["until-2024-07-11"], shares["until-2024-07-10"]) == (120e6, 100e6)


def test_manager_may_set_a_special_count_until_the_next_update(ledger):
    assert [column(ledger, "shares", day=day)["decided"] for day in (EX_DAY, AUGUST)] == [77e6, 100e6]


def test_weight_float_is_rounded_to_a_whole_percent(ledger):
    floats = column(ledger, "free_float", day=AUGUST)
    assert (floats["float-52.49"], floats["float-52.5"]) == (52, 53)


def test_weight_float_moves_five_points_and_no_more(ledger):
    floats = column(ledger, "free_float", day=AUGUST)
    assert [floats[f"float-{each}"] for each in (55, 56, 45, 44)] == [55, 55, 45, 45]


@pytest.fixture(scope="module")
def hundred(tmp_path_factory):
    """R1 is the most liquid of 100 shares by both measures, except that R5 and R90 swap velocities."""
    market = Market(tmp_path_factory.mktemp("liquidity"), last=NOVEMBER)
    for place in range(1, 101):
        by_velocity = {5: 90, 90: 5}.get(place, place)
        market.share(f"R{place}", turnover=1e5 * (101 - place), volume=1e4 * (101 - by_velocity))
    for status in ("suspended", "maintenance"):
        market.share(status, turnover=1e9, volume=1e8)
        market.status(status, FILED, status)
    for place in (*range(2, 11), 100):
        market.price(f"R{place}", "2024-04-14", turnover=1e9, volume=1e8)
    market.price("R1", "2024-04-14", turnover=1, volume=1)
    market.price("R99", "2024-04-14", turnover=1, volume=1)
    market.price("R11", "2024-04-14", turnover=1e5 * 91)
    market.price("R12", "2024-04-14", turnover=1e5 * 91 - 1)
    market.share("new", 5000, listed="2024-04-14", turnover=1e9, volume=1e8)
    return market.open()


@pytest.mark.parametrize(
    ("last", "ratio", "next_ratio"),
    [
        (10, 1, 0.8),
        (20, 0.8, 0.6),
        (25, 0.6, 0.45),
        (35, 0.45, 0.35),
        (45, 0.35, 0.25),
        (60, 0.25, 0.2),
        (80, 0.2, 0.1),
    ],
)
def test_each_liquidity_bracket_ends_at_its_percentile(hundred, last, ratio, next_ratio):
    liquidity = column(hundred, "liquidity")
    assert (liquidity[f"R{last}"], liquidity[f"R{last + 1}"]) == (ratio, next_ratio)


def test_bracket_is_the_better_of_velocity_and_turnover(hundred):
    liquidity = column(hundred, "liquidity")
    assert (liquidity["R5"], liquidity["R90"]) == (1, 1)


def test_august_is_measured_against_mays_minimum_values(hundred):
    liquidity = column(hundred, "liquidity", day=AUGUST)
    assert (liquidity["R11"], liquidity["R12"]) == (1, 0.8)


def test_share_under_every_minimum_is_in_bracket_h(hundred):
    assert column(hundred, "liquidity", day=AUGUST)["R99"] == 0.1


def test_bracket_moves_one_step_at_an_update(hundred):
    august, november = (column(hundred, "liquidity", day=day) for day in (AUGUST, NOVEMBER))
    assert (august["R1"], november["R1"]) == (0.8, 0.6)
    assert (august["R100"], november["R100"]) == (0.2, 0.25)


def test_share_enters_in_bracket_h(hundred):
    assert [column(hundred, "liquidity", day=day)["new"] for day in (AUGUST, NOVEMBER)] == [0.1, 0.2]
