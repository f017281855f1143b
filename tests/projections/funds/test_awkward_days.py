"""Synthetic funds with closed days, missing inputs, changes of currency and late corrections."""

import json
from datetime import date

import pandas as pd
import pytest

import madad
from tests.backtests.funds.test_advertisements import check
from tests.projections.funds.market import flat_fund, percents, prices
from tests.support import notes_of, table

YEAR_2023 = "2023-01-01 2023-12-31"
IN_JANUARY = {"date": "2024-01-22"}
PAYMENT = "fund,record_date,payment_date,payment_percent\n1,{},{},{}"


@pytest.fixture
def book():
    return madad.open(":memory:", actor="test")


def fund(name="1", first="2021-11-01", last="2024-08-20", sundays=True, without=(), priced=None, **terms):
    """At 100 on every day but those in `priced`."""
    offer, closes = flat_fund(name, first, last, **terms)
    days = closes["date"].astype(str)
    closes["redemption_price"] = days.map(priced or {}).fillna(100)
    return [offer, closes[~days.isin(without) & (sundays | (pd.to_datetime(days).dt.day_of_week != 6))]]


def verdicts(found):
    return sorted(zip(found["section"], found["status"], strict=True))


def test_a_period_runs_between_the_funds_own_trading_days(book):
    # 2023 starts and ends on a Sunday. Monday 2 January was a holiday abroad too.
    book.import_(fund(sundays=False, priced={"2023-12-28": 121}))
    for period in (YEAR_2023, "2023-01-02 2023-12-28", "2022-12-30 2023-12-30"):
        assert verdicts(check(book, f"{period} percent=21.00", **IN_JANUARY)) == []
        assert verdicts(check(book, f"{period} percent=20.00", **IN_JANUARY)) == [("4(a)", "violation")]
    assert verdicts(check(book, "2023-01-03 2023-12-28 percent=21.00", **IN_JANUARY)) == [("2(a)(1)(b)", "violation")]
    assert percents(book, "2022-01-01", "2023-12-28")["nominal_annual_average"] == 10


def test_prices_that_end_on_the_funds_last_trading_day_reach_the_periods_end(book):
    book.import_(fund(last="2023-12-28", sundays=False, priced={"2023-12-28": 107}))
    assert percents(book, "2023-01-01", "2023-12-31")["nominal"] == 7


def test_a_period_from_the_day_after_an_offer_on_a_closed_day_starts_at_100(book):
    book.import_(table("fund,first_offer\n1,2022-03-12"), prices(d2022_03_13=101, d2022_12_29=108))
    assert [percents(book, day, "2022-12-31")["nominal"] for day in ("2022-03-12", "2022-03-13")] == [8, 8]


def test_a_price_on_a_closed_day_does_not_replace_the_trading_days(book):
    book.import_(prices(d2021_12_30=100, d2022_12_29=104, d2022_12_31=109))
    found = book.returns("1", "2022-01-01", "2022-12-31")
    assert found["percent"][0] == 4
    assert "the price of 2022-12-31 has no effect" in notes_of(found)


@pytest.mark.parametrize(
    ("missing", "measure"),
    [
        ("2022-12-29", "nominal"),
        ("2023-12-31", "nominal"),
        ("2023-03-15", "nominal"),
        ("2023-08-08", "standard_deviation"),
    ],
)
def test_a_figure_that_differs_for_want_of_a_price_is_a_gap(book, missing, measure):
    book.import_(
        fund(without=[missing]),
        table(PAYMENT.format("2023-03-14", "2023-03-20", 2)),
        table(f"fund,from,to,measure,percent\n1,2023-01-01,2023-12-31,{measure},9.00"),
    )
    found = check(book, f"{YEAR_2023} {measure} percent=9.00", **IN_JANUARY)
    assert found["status"].tolist() == book.reproduce("1")["status"].tolist() == ["gap"]
    assert f"no price is on record for {missing}" in found["finding"][0]


def test_a_missing_price_that_the_figure_does_not_rest_on_excuses_nothing(book):
    book.import_(fund(without=["2023-08-08"]))
    assert verdicts(check(book, f"{YEAR_2023} percent=9.00", **IN_JANUARY)) == [("4(a)", "violation")]


def test_a_deviation_across_a_missing_price_says_so(book):
    book.import_(fund(first="2024-01-01", sundays=False, without=["2024-03-12"]))
    assert "no price is on record for 2024-03-12" in notes_of(book.returns("1", "2024-01-01", "2024-07-31"))


def test_an_end_that_turns_on_a_missing_price_is_a_gap(book):
    book.import_(fund(without=["2024-07-31", "2024-08-19", "2024-08-20"]))
    assert verdicts(check(book, "2024-01-01 2024-07-30")) == [("2(a)(2)", "gap")]
    assert set(check(book, "2024-01-01 2024-08-19", medium="internet")["status"]) == {"gap"}


def test_a_gap_names_the_missing_exchange_rate(book):
    rates = table("date,currency,rate\n2023-12-31,USD,4\n2024-07-30,USD,4")
    book.import_(fund(currency="USD"), rates)
    found = check(book, "2024-01-01 2024-07-31 percent=1.00", "2024-01-01 2024-07-31 standard_deviation")
    assert found["status"].tolist() == ["gap", "gap"]
    assert "no USD rate is on record for 2024-07-31" in found["finding"][0]
    assert "no USD rate is on record for the week to 2024-01-08" in found["finding"][1]


def test_a_cpi_change_that_cannot_be_checked_names_the_month(book):
    book.import_(table("month,cpi,base\n2023-01,100,B\n2023-03,101,B"), table("month,monthly_percent\n2023-03,0.5"))
    assert book.reproduce("CPI")["note"].tolist() == ["the CPI for 2023-02 is not on record"]


def test_a_fund_that_changes_currency_was_offered_in_its_first(book):
    book.import_(
        table("date,fund,first_offer,currency\n2020-03-02,1,2020-03-02,\n2022-06-01,1,,USD"),
        prices(d2022_12_29=30),
        table("date,currency,rate\n2020-03-02,USD,3\n2022-12-29,USD,3.5"),
    )
    assert percents(book, "2020-03-02", "2022-12-31")["nominal"] == 5  # 30 x 3.5 / 100


def test_prices_from_before_a_funds_only_row_are_in_shekels_and_say_so(book):
    book.import_(table("date,fund,currency\n2023-06-01,1,EUR"), prices(d2021_12_30=100, d2022_12_29=103))
    found = book.returns("1", "2022-01-01", "2022-12-31")
    assert found["percent"][0] == 3
    assert "At another time the fund is in EUR" in notes_of(found)


def test_the_unit_price_divides_a_payment_under_both_texts(book, tmp_path):
    (tmp_path / "maya.csv").write_text(
        "מס' קרן,תאריך,מחיר קניה,מחיר פדיון\n1,31.05.2022,0,100\n1,15.06.2022,100,96\n1,20.06.2022,80,78\n"
        "1,30.06.2022,,90\n"
    )
    book.import_(tmp_path / "maya.csv", table(PAYMENT.format("2022-06-14", "2022-06-20", 4)))
    assert percents(book, "2022-06-01", "2022-06-30")["nominal"] == -6.4  # 0.9 x (1 + 4 / 100)
    assert percents(book, "2022-06-01", "2022-06-30", text="1999")["nominal"] == -5.5  # 0.9 x (1 + 4 / 80)
    assert "over 100 on 2022-06-15, the unit price" in "".join(
        book.explain("1", "2022-06-30", start="2022-06-01")["item"]
    )


def test_a_history_imported_again_adds_its_unit_prices_without_a_correction(book, tmp_path):
    book.import_(prices(d2022_06_14=100, d2022_06_15=95), table(PAYMENT.format("2022-06-14", "2022-06-20", 5)))
    rows = [{"TradeDate": "2022-06-15T00:00:00", "SellPrice": 95, "PurchasePrice": 100}]
    (tmp_path / "maya.json").write_text(json.dumps({"Table": rows}))
    book.import_(tmp_path / "maya.json", fund="1")
    assert percents(book, "2022-06-15", "2022-06-15")["nominal"] == -0.25  # 0.95 x 1.05


def test_a_unit_price_that_a_correction_left_behind_is_pointed_out(book):
    history = table("fund,date,redemption_price,unit_price\n1,2022-06-14,100,100\n1,2022-06-15,99,99")
    book.import_(history, table(PAYMENT.format("2022-06-14", "2022-06-20", 5)))
    assert "unit price" not in notes_of(book.returns("1", "2022-06-15", "2022-06-15"))
    book.import_(prices(d2022_06_15=95), reason="misprint")
    assert "was not corrected with" in notes_of(book.returns("1", "2022-06-15", "2022-06-15"))


def test_an_unknown_first_offer_excuses_only_a_start_on_the_first_price(book):
    book.import_(fund(first="2023-03-07")[1])
    assert ("2(a)(1)(b)", "gap") in verdicts(check(book, "2023-03-07 2024-07-31"))
    assert ("2(a)(1)(b)", "violation") in verdicts(check(book, "2023-02-07 2024-07-31"))


def test_peers_may_each_show_their_own_last_priced_day(book):
    book.import_(fund(first="2023-12-03"), fund("2", first="2023-12-03", manager="Theirs", sundays=False))
    figures = [
        f"{each} fund={name}"
        for name, day in (("1", "2024-08-18"), ("2", "2024-08-15"))
        for each in (f"{day} {day}", f"2024-01-01 {day}", f"2024-01-01 {day} standard_deviation")
    ]
    assert verdicts(check(book, *figures, medium="internet", date="2024-08-18")) == []


def test_a_real_return_gets_one_verdict_from_a_saturday_or_the_sunday_after(book):
    cpi = table("month,cpi,base\n2023-05,100,B\n2023-06,103,B\n2024-07,103,B")
    book.import_(fund(), cpi, table("fund,date,substitution_percent\n1,2023-06-10,10"))
    right = f"{100 * (1.03 ** (-21 / 30) - 1):.2f}"
    for start in ("2023-06-09", "2023-06-10", "2023-06-11"):
        period = f"{start} 2024-07-31"
        assert verdicts(check(book, period, f"{period} real percent={right}")) == []
        assert verdicts(check(book, period, f"{period} real percent=-2.91")) == [("5(a1)", "violation")]


def test_a_report_on_one_change_does_not_hasten_the_next(book):
    changes = table("fund,date,substitution_percent\n1,2023-05-01,50\n1,2023-05-15,50")
    book.import_(fund(), changes, table("fund,date,completed\n1,2023-05-16,2023-05-10"))
    assert book.periods("1", "2024-08-20")["from"].min().date() == date(2023, 6, 29)  # 15 May and 45 days


def test_later_knowledge_that_changes_an_answer_is_pointed_out(book):
    book.import_(fund())

    def notes():
        answers = (
            check(book, "2024-01-01 2024-07-31"),
            book.periods("1", "2024-08-20"),
            book.returns_table("1", on="2024-08-20"),
        )
        return ["later knowledge changes it" in notes_of(each) for each in answers]

    book.import_(prices(d2022_03_01=101), reason="misprint", known_at="2024-09-01")
    assert notes() == [False, False, True]  # Only the deviation of 2022 moves.
    book.import_(table("fund,date,substitution_percent\n1,2024-03-05,10"), known_at="2024-09-02")
    assert notes() == [True, True, True]


def test_the_statement_does_not_let_another_fund_publish_an_estimate(book):
    book.import_(fund(first="2024-08-01", kapam="no"))
    found = check(book, "- - estimated_annual", estimate_statement="bold", estimate_updated="weekly")
    assert verdicts(found) == [("6(b)", "violation")]


def test_a_peer_that_is_shut_on_the_last_day_shown_may_not_be_left_out(book):
    book.import_(fund(), fund("2", manager="Theirs"), fund("3", manager="Theirs", sundays=False))
    shown = ("2024-08-18 2024-08-18", "2024-01-01 2024-07-31", "2024-01-01 2024-07-31 standard_deviation")
    figures = [f"{each} fund={name}" for name in "12" for each in shown]
    assert verdicts(check(book, *figures, medium="internet", date="2024-08-18")) == [("3a(1)", "violation")]


@pytest.mark.parametrize(
    ("fact", "reason"),
    [
        (PAYMENT.format("2021-03-01", "2021-03-10", 2), "first offered on 2024-01-01"),
        ("fund,record_date,bonus_percent\n1,2024-08-20,2", "no price after it"),
        ("fund,date,substitution_percent,material\n1,2024-03-03,5,no", "not material"),
        ("fund,date,completed\n1,2024-03-03,2024-03-01", "no change of policy was then waiting"),
    ],
)
def test_a_fact_with_no_effect_is_reported_with_the_reason(book, fact, reason):
    book.import_(fund(first="2024-01-01"), table(fact))
    assert reason in notes_of(book.returns("1", "2024-01-01", "2024-08-20"))
    assert reason in notes_of(book.overview())


def test_a_restatement_tells_of_the_price_that_stood_in(book):
    book.import_(prices(d2021_12_30=100, d2022_12_27=110, d2023_01_02=111))
    book.import_(prices(d2022_12_29=112), known_at="2023-03-01")
    found = book.restate("1", "2023-02-01")
    assert [10, 12] in found[["was", "now"]].to_numpy().tolist()
    assert "as it was known, the price of 2022-12-27 stands for 2022-12-29" in notes_of(found)


def test_a_price_on_a_closed_day_gives_one_return_however_the_period_is_written(book):
    # Thursday 30 March has no price, and Saturday's stands for it.
    book.import_(*fund(without=["2023-03-30"], priced={"2023-06-29": 121}), prices(d2023_04_01=110))
    to_march = {percents(book, "2023-01-01", end)["nominal"] for end in ("2023-03-30", "2023-03-31", "2023-04-01")}
    from_april = {percents(book, day, "2023-06-30")["nominal"] for day in ("2023-03-31", "2023-04-01", "2023-04-02")}
    assert (to_march, from_april) == ({10}, {10})
    book.import_(table("fund,from,to,percent\n1,2023-01-01,2023-03-30,3.00"))
    assert book.reproduce("1")["status"].tolist() == ["gap"]


def test_a_price_on_the_closed_day_of_a_first_offer_does_not_replace_100(book):
    book.import_(table("fund,first_offer\n1,2022-03-12"), prices(d2022_03_12=101, d2022_03_13=102, d2022_12_29=108))
    assert [percents(book, day, "2022-12-31")["nominal"] for day in ("2022-03-12", "2022-03-13")] == [8, 8]


@pytest.mark.parametrize(
    ("priced", "period", "status"),
    [
        ({"last": "2023-12-28"}, "2023-01-01 2023-12-28", "gap"),
        ({"last": "2023-12-14"}, "2023-01-01 2023-12-14", "violation"),
        ({"without": pd.date_range("2021-11-01", "2023-01-01").astype(str)}, "2023-01-02 2023-12-31", "gap"),
    ],
)
def test_a_day_just_outside_the_prices_on_record_may_be_no_trading_day_of_the_fund(book, priced, period, status):
    book.import_(fund(**priced))
    assert set(check(book, period, **IN_JANUARY)["status"]) == {status}


@pytest.mark.parametrize(("offer", "shared"), [("2022-01-02", 1), ("2022-02-01", 1), ("2022-03-01", 0)])
def test_a_peer_table_shows_one_funds_own_period_for_each_peer_that_may_show_it(book, offer, shared):
    # In February 2024 any fund may start a period on 1 January or 1 February of an earlier year.
    book.import_(*fund(first="2019-06-03"), *fund("2", first=offer, manager="Theirs"))
    offered = book.returns_table(heading="Shares", on="2024-02-12", medium="internet")
    assert (offered["period"] == "as shown for a peer").sum() == shared
    figures = [
        f"{row['from']:%Y-%m-%d} {row['to']:%Y-%m-%d} {measure} fund={row['fund']}"
        for row in offered.to_dict("records")
        for measure in ("nominal", "standard_deviation")
    ]
    assert verdicts(check(book, *figures, date="2024-02-12", medium="internet")) == []
