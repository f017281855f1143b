"""Update dates, the decisions that move them, and notice (3.a to 3.d, 3.h, 9.a and 10)."""

import pandas as pd
import pytest

import madad
from tests.projections.families.tase.market import Market, trading_days


def update(market, month="2024-05"):
    table = market.open().calendar("TA-35", f"{month}-01", f"{month}-28")
    return {name: str(value)[:10] for name, value in table.iloc[0].items()}


def moved(folder, decision, new_date, day="2024-02-11"):
    market = Market(folder)
    market.decide(day, decision, new_date=new_date)
    return market


def shifted(day, count):
    days = trading_days("2024-01-01", "2024-12-31")
    return days[days.index(day) + count]


def test_updates_are_quarterly_and_may_and_november_rebalance(tmp_path):
    table = Market(tmp_path).open().calendar("TA-35", "2024-01-01", "2024-12-31")
    assert list(table["update_date"].astype(str)) == ["2024-02-01", "2024-05-02", "2024-08-01", "2024-11-07"]
    assert list(table["kind"]) == ["parameters and fast track", "rebalancing"] * 2


def test_record_date_is_three_weeks_before_and_publication_a_week_after_it(tmp_path):
    dates = update(Market(tmp_path))
    assert (dates["record_date"], dates["publication_date"]) == ("2024-04-11", "2024-04-18")
    assert dates["effective_date"] == "2024-05-05"


def test_closed_record_date_goes_back_and_closed_publication_date_forward(tmp_path):
    # Sukkot closed 16, 17, 23 and 24 October 2024.
    dates = update(Market(tmp_path), "2024-11")
    assert (dates["record_date"], dates["publication_date"]) == ("2024-10-15", "2024-10-27")


@pytest.mark.parametrize(("month", "expected"), [("2024-05", "2024-03-31"), ("2024-11", "2024-09-30")])
def test_float_date_is_the_end_of_march_or_september(tmp_path, month, expected):
    assert update(Market(tmp_path), month)["float_date"] == expected


@pytest.mark.parametrize("exchange", ["tase", "us", "london"])
def test_holiday_here_or_abroad_postpones_the_update_but_not_its_record_date(tmp_path, exchange):
    market = Market(tmp_path)
    market.add("calendar", date="2024-05-02", exchange=exchange, status="closed")
    dates = update(market)
    # Abroad is shut on Sunday the 5th, and London on Monday the 6th.
    assert (dates["update_date"], dates["record_date"]) == ("2024-05-07", "2024-04-11")


def test_extraordinary_closure_abroad_postpones_nothing(tmp_path):
    market = Market(tmp_path)
    market.add("calendar", date="2024-05-02", exchange="us", status="closed_extraordinary")
    assert update(market)["update_date"] == "2024-05-02"


def test_interim_holidays_postpone_the_update_until_they_end(tmp_path):
    market = Market(tmp_path)
    for day in ("2024-11-07", "2024-11-10", "2024-11-11"):
        market.add("calendar", date=day, exchange="tase", status="interim_holiday")
    assert update(market, "2024-11")["update_date"] == "2024-11-12"


@pytest.mark.parametrize(("thursday", "expected"), [("2024-11-07", "2024-11-11"), ("2024-08-01", "2024-08-04")])
def test_day_with_no_closing_phase_postpones_and_only_a_rebalancing_skips_sunday(tmp_path, thursday, expected):
    market = Market(tmp_path)
    market.add("calendar", date=thursday, exchange="tase", status="no_closing")
    assert update(market, thursday[:7])["update_date"] == expected


@pytest.mark.parametrize(
    ("decision", "name", "scheduled", "direction"),
    [
        ("move_update", "update_date", "2024-05-02", 1),
        ("move_record_date", "record_date", "2024-04-11", -1),
        ("move_float_date", "float_date", "2024-03-31", -1),
    ],
)
def test_committee_may_move_a_date_by_30_trading_days_and_not_31(tmp_path, decision, name, scheduled, direction):
    with pytest.raises(madad.InputError, match="31 trading days"):
        moved(tmp_path, decision, shifted(scheduled, 31 * direction)).open()
    new_date = shifted(scheduled, 30 * direction)
    table = moved(tmp_path, decision, new_date).open().calendar("TA-35", "2024-04-15", "2024-07-15")
    assert list(table[name].astype(str)) == [new_date]


def test_august_update_may_move_by_more_than_30_trading_days(tmp_path):
    new_date = shifted("2024-08-01", 31)
    assert update(moved(tmp_path, "move_update", new_date, "2024-06-02"), "2024-09")["update_date"] == new_date


def test_update_cannot_move_to_a_closed_day(tmp_path):
    with pytest.raises(madad.InputError, match="not a trading day"):
        moved(tmp_path, "move_update", "2024-05-04").open()


def test_update_cannot_move_before_its_record_date(tmp_path):
    with pytest.raises(madad.InputError, match="out of order"):
        moved(tmp_path, "move_update", "2024-04-10").open()


def test_record_date_cannot_move_before_the_previous_update(tmp_path):
    # Dated after 11 April, the decision falls on August's record date.
    with pytest.raises(madad.InputError):
        moved(tmp_path, "move_record_date", "2024-04-15", day="2024-04-15").open()


def announce(folder, what, announced, **terms):
    """Something that takes effect on Sunday 2 June."""
    market = Market(folder)
    if what == "decision":
        market.decide("2024-06-02", "foreign_share", "A", announced=announced, **terms)
    else:
        market.amend("TA-35", "2024-06-02", "weight_cap", 6, announced=announced, **terms)
    return market.open()


@pytest.mark.parametrize("what", ["decision", "amendment"])
def test_three_trading_days_of_notice_suffice_and_two_do_not(tmp_path, what):
    with pytest.raises(madad.InputError, match="2 trading days of notice"):
        announce(tmp_path, what, "2024-05-29")
    assert len(announce(tmp_path, what, "2024-05-28").log())


@pytest.mark.parametrize("what", ["decision", "amendment"])
def test_exceptional_case_needs_no_notice(tmp_path, what):
    assert len(announce(tmp_path, what, "2024-06-02", exceptional="yes").log())


def test_decision_needs_its_reasoning(tmp_path):
    with pytest.raises(madad.InputError, match="reason"):
        announce(tmp_path, "decision", "2024-05-01", reason=None)


def test_moved_date_is_shown_with_its_decision(tmp_path):
    table = moved(tmp_path, "move_update", "2024-05-09").open().calendar("TA-35", "2024-05-01", "2024-05-31")
    assert table["effective_date"][0] == pd.Timestamp("2024-05-12")
    assert "Index Committee" in table["note"][0]
