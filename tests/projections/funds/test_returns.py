"""Regulations 4 and 5."""

import itertools
import math
import random
import statistics
from datetime import date, timedelta

import pandas as pd
import pytest

from madad import InputError, NoAnswerError
from madad.backtests.funds.explain import explain_fund
from madad.domain.funds.periods import Period
from madad.projections.market import shipped
from scripts.engines import engine_of
from tests.projections.funds.market import WORKED_EXAMPLE, flat_fund, percents, prices, tables
from tests.support import notes_of, run, table

YEAR = ("2022-01-01", "2022-12-31")


@pytest.mark.parametrize(
    ("text", "expected"), [("current", [9.73361, 4.24693, -3.34990]), ("1999", [9.69113, 4.20657, -3.38731])]
)
def test_the_worked_example_under_both_texts(book, path, real_data, text, expected):
    book.import_(tables(WORKED_EXAMPLE), real_data / "funds/cpi.csv", real_data / "funds/boi-usd.csv")
    answer = run(
        "returns", "1", "--from", YEAR[0], "--to", YEAR[1], "--text", text, "--ledger", path, "--format", "csv"
    )
    assert answer.frame.set_index("measure")["percent"][["nominal", "real", "dollar"]].tolist() == expected
    explained = book.explain("1", "2022-12-29", text=text).set_index("item")["value"]
    assert explained[["A", "B", "L"]].astype(float).tolist() == expected


def test_a_recorded_changeover_chooses_the_text_by_the_periods_end(book, tmp_path):
    (tmp_path / "text.toml").write_text(
        '[Funds]\ntext = { value = "1999", since = 1999-01-01, until = 2022-12-30, reason = "test" }\n'
    )
    book.import_(tables(WORKED_EXAMPLE), tmp_path / "text.toml")
    assert percents(book, "2022-01-01", "2022-12-30")["nominal"] == 9.69113
    assert percents(book, *YEAR)["nominal"] == 9.73361


def test_a_pending_payment_is_divided_by_the_last_price_under_the_1999_text(book):
    book.import_(
        prices(d2022_05_31=100, d2022_06_15=96, d2022_06_30=80),
        table("fund,record_date,payment_date,payment_percent\n1,2022-06-14,2022-07-10,4"),
    )
    assert percents(book, "2022-06-01", "2022-06-30", text="1999")["nominal"] == -16  # 0.8 x (1 + 4 / 80)
    assert percents(book, "2022-06-01", "2022-06-30")["nominal"] == -16.66667  # 0.8 x (1 + 4 / 96)


def test_an_event_falls_in_the_period_that_holds_its_first_ex_day(book):
    book.import_(
        prices(d2022_05_31=100, d2022_06_30=100, d2022_07_03=50, d2022_07_31=50),
        table("fund,record_date,bonus_percent\n1,2022-06-30,100"),
    )
    assert [
        percents(book, *period)["nominal"] for period in (("2022-06-01", "2022-06-30"), ("2022-07-01", "2022-07-31"))
    ] == [0, 0]


def test_a_period_from_the_first_offer_starts_at_100(book):
    book.import_(table("fund,first_offer\n1,2022-03-15"), prices(d2022_03_15=101, d2022_12_29=110))
    assert percents(book, "2022-03-15", "2022-12-31")["nominal"] == 10
    with pytest.raises(NoAnswerError, match="first offered on 2022-03-15"):
        book.returns("1", *YEAR)


def test_a_fund_priced_in_dollars_takes_each_days_rate_or_the_last_before_it(book):
    rates = table("date,currency,rate\n2022-03-14,USD,3\n2022-03-15,USD,3.2\n2022-06-30,USD,3.5\n2022-07-29,USD,4")
    book.import_(
        table("fund,first_offer,currency\n1,2022-03-15,USD"),
        prices(d2022_03_15=100, d2022_06_30=100, d2022_07_31=105),
        rates,
    )
    july = book.returns("1", "2022-07-01", "2022-07-31")
    assert july["percent"][[0, 2]].tolist() == [20, 5]  # 105 x 4 / (100 x 3.5), and the price alone
    assert "the last one, of 2022-07-29, is used" in notes_of(july)
    assert percents(book, "2022-03-15", "2022-07-31")["nominal"] == 31.25  # 105 x 4 / (100 x 3.2)


def test_the_real_return_takes_part_of_the_first_months_inflation_across_a_change_of_base(book):
    cpi = table("month,cpi,base\n2022-03,100,Old\n2022-04,103,Old\n2022-06,53,New")
    book.import_(prices(d2022_04_20=100, d2022_06_30=110), cpi)
    assert "no link" in book.returns("1", "2022-04-21", "2022-06-30")["note"][1]
    book.import_(table("newer_base,older_base,coefficient\nnew,old,2"))
    expected = (1.1 / (106 / 103 * 1.03 ** (10 / 30)) - 1) * 100
    assert percents(book, "2022-04-21", "2022-06-30")["real"] == round(expected, 5)


def test_no_real_return_before_the_15th_and_the_others_still_come(book):
    book.import_(
        prices(d2021_12_30=100, d2022_12_29=110), table("month,cpi,base\n2021-12,100,B\n2022-01,101,B\n2022-12,105,B")
    )
    early = book.returns("1", *YEAR, known_at="2023-01-14").set_index("measure")
    assert (early["percent"]["nominal"], math.isnan(early["percent"]["real"])) == (10, True)
    assert early["note"]["real"] == "the CPI for 2022-12 is not out or not on record"
    assert percents(book, *YEAR, known_at="2023-01-15")["real"] == 4.7619


def test_annual_averages_are_given_for_whole_years_only(book):
    book.import_(prices(d2020_12_31=100, d2021_06_30=100, d2022_12_29=121, d2023_06_29=144))
    assert percents(book, "2021-01-01", "2022-12-31")["nominal_annual_average"] == 10
    assert percents(book, "2021-07-01", "2023-06-30")["nominal_annual_average"] == 20
    assert "nominal_annual_average" not in percents(book, "2021-01-01", "2023-06-30")


@pytest.mark.parametrize(
    ("later", "message"),
    [
        ({"d2022_12_22": 110, "d2023_01_02": 1}, None),
        ({"d2022_12_21": 110, "d2023_01_02": 1}, "more than 7 days before"),
        ({"d2022_12_28": 110}, "its prices end on 2022-12-28"),
    ],
)
def test_a_fund_that_skips_days_takes_its_last_price_if_that_is_recent_and_not_the_last(book, later, message):
    book.import_(prices(d2021_12_30=100, **later))
    if message:
        with pytest.raises(NoAnswerError, match=message):
            book.returns("1", *YEAR)
    else:
        assert percents(book, *YEAR)["nominal"] == 10
        assert "the price of 2022-12-22 stands for 2022-12-29" in notes_of(book.returns("1", *YEAR))


def test_the_standard_deviation_is_the_samples_annualised(book):
    book.import_(
        prices(d2022_12_25=100, d2022_12_26=101, d2022_12_27=99.99, d2022_12_28=101.9898, d2022_12_29=101.9898)
    )
    # 2022 had 244 trading days, and the twelve months to 29 December take in 30 December 2021 too.
    expected = 100 * statistics.stdev([0.01, -0.01, 0.02, 0]) * math.sqrt(245)
    assert percents(book, "2022-12-26", "2022-12-29")["standard_deviation"] == round(expected, 5)


def test_the_deviation_of_a_leap_year_is_annualised_by_all_its_trading_days(book):
    days = shipped.calendar().between(date(2023, 12, 31), date(2024, 12, 31))
    closes = [100 + at % 2 for at in range(len(days))]
    book.import_(pd.DataFrame({"fund": 1, "date": days, "redemption_price": closes}))
    daily = [after / before - 1 for before, after in itertools.pairwise(closes)]
    expected = 100 * statistics.stdev(daily) * math.sqrt(len(daily))
    assert percents(book, "2024-01-01", "2024-12-31")["standard_deviation"] == round(expected, 5)


def test_a_wild_price_in_one_fund_leaves_anothers_deviation_alone(book):
    book.import_(
        prices("1", d2022_12_26="0.000001", d2022_12_27=1000),
        prices("2", d2022_12_26=100, d2022_12_27=101, d2022_12_28=99.99, d2022_12_29=99.99),
    )
    expected = 100 * statistics.stdev([0.01, -0.01, 0]) * math.sqrt(245)
    assert percents(book, "2022-12-27", "2022-12-29", "2")["standard_deviation"] == round(expected, 5)


def test_no_deviation_since_the_first_offer_from_prices_that_begin_later(book):
    book.import_(table("fund,first_offer\n1,2020-03-15"), prices(d2022_12_27=100, d2022_12_28=103, d2022_12_29=110))
    found = percents(book, "2020-03-15", "2022-12-31")
    assert (found["nominal"], math.isnan(found["standard_deviation"])) == (10, True)


def test_a_payment_divided_by_another_days_price_says_so_under_the_1999_text(book):
    book.import_(
        prices(d2022_05_31=100, d2022_06_15=96, d2022_06_16=80, d2022_06_30=100),
        table("fund,record_date,payment_date,payment_percent\n1,2022-06-14,2022-06-20,4"),
    )
    found = book.returns("1", "2022-06-01", "2022-06-30", text="1999")
    assert found["percent"][0] == 5  # 1 + 4 / 80
    assert "the price of 2022-06-16, as none is on record for 2022-06-20" in notes_of(found)


def test_a_payment_under_a_mistyped_number_is_pointed_out(book):
    book.import_(prices(d2021_12_30=100, d2022_12_29=110), table(WORKED_EXAMPLE[1].replace("\n1,", "\n11,")))
    assert "on record for 11, with no prices" in notes_of(book.returns("1", *YEAR))


def test_a_currency_stated_for_only_one_end_is_pointed_out(book):
    book.import_(
        table("fund,date,redemption_price,currency\n1,2021-12-30,100,\n1,2022-12-29,100,USD"),
        table("date,currency,rate\n2022-12-29,USD,3.5"),
    )
    assert "taken to be in ILS, and the last in USD" in notes_of(book.returns("1", *YEAR))


def test_the_table_tells_of_an_earlier_rate_and_of_a_price_that_jumps(book):
    terms, closes = flat_fund("1", "2023-01-01")
    closes.loc[closes["date"] == date(2024, 7, 31), "redemption_price"] = 1000
    book.import_(terms, closes, table("date,currency,rate\n2023-12-31,USD,4\n2024-07-25,USD,4"))
    notes = notes_of(book.returns_table(on="2024-08-20", years=1))
    assert "an exchange rate from an earlier day, in 1 row" in notes  # Only the year to date has both rates.
    assert "perhaps by a slip, in 3 rows" in notes  # The year to date, last month and 12 months.


def test_a_return_reproduced_from_another_days_price_says_so(book):
    book.import_(
        prices(d2021_12_30=100, d2022_12_26=110, d2023_01_02=111),
        table("fund,from,to,percent\n1,2022-01-01,2022-12-31,10.00"),
    )
    found = book.reproduce("1")
    assert found["status"].tolist() == ["match"]
    assert "the price of 2022-12-26 stands for 2022-12-29" in notes_of(found)


def test_a_return_published_under_the_1999_text_is_restated_under_it(book):
    book.import_(tables(WORKED_EXAMPLE))
    book.publish("1", "2022-12-29", known_at="2022-12-31")
    book.publish("1", "2022-12-29", text="1999", known_at="2023-01-01")
    book.import_(prices(d2022_06_28=150), reason="misprint", known_at="2023-02-01")
    # Only the 1999 text uses the payment day's price: 126 / 120 x (1 + 3 / 150) x 1.02.
    restated = book.restate("1", "2023-01-31")
    assert restated[["text", "was", "now"]].to_numpy().tolist() == [["1999", 9.69113, 9.242]]
    assert restated["first_published"].item() == 9.69


@pytest.mark.parametrize(("assets", "status"), [(1_300_000, "match"), (1_301_000, "break")])
def test_the_net_asset_value_is_checked_against_the_price(book, assets, status):
    book.import_(
        prices(d2021_12_30="120.00", d2022_12_29="126.00"),
        table(f"fund,date,assets,liabilities,units\n1,2022-12-29,{assets},40000,1000000"),
    )
    assert percents(book, *YEAR)["nav_per_unit"] == (assets - 40_000) / 10_000
    assert book.reproduce("1")["status"].tolist() == [status]


@pytest.mark.parametrize("seed", range(5))
def test_adjacent_periods_compound(book, seed):
    rng = random.Random(seed)
    days = [
        day
        for day in shipped.calendar().between(date(2021, 12, 1), date(2023, 1, 20))
        if day.weekday() != 6 or seed % 2
    ]
    records = rng.sample(days[25:-25], 12)
    book.import_(
        pd.DataFrame({"fund": 1, "date": days, "redemption_price": [rng.randint(9500, 10500) / 100 for _ in days]}),
        pd.DataFrame(
            {
                "fund": 1,
                "record_date": records[:8],
                "payment_date": [day + timedelta(9) for day in records[:8]],
                "payment_percent": 2.5,
            }
        ),
        pd.DataFrame({"fund": 1, "record_date": records[6:], "bonus_percent": 3}),
        pd.DataFrame({"date": days, "currency": "USD", "rate": [rng.randint(300, 400) / 100 for _ in days]}),
    )
    cuts = sorted({date(2021, 12, 31), date(2022, 12, 31), *records[:3], *rng.sample(days[25:-25], 3)})
    parts = [percents(book, first + timedelta(1), last) for first, last in itertools.pairwise(cuts)]
    for measure in ("nominal", "dollar"):
        # Each part is rounded to five decimals of a percent.
        assert math.prod(1 + each[measure] / 100 for each in parts) == pytest.approx(
            1 + percents(book, *YEAR)[measure] / 100, rel=5e-7
        )


def test_a_fund_is_published_reproduced_and_restated_like_an_index(book):
    book.import_(tables(WORKED_EXAMPLE))
    book.publish("1", "2022-12-29", known_at="2023-01-01")
    assert book.reproduce("1")[["published", "status"]].to_numpy().tolist() == [[9.73, "match"]]
    book.import_(prices(d2022_12_29=132.3), reason="misprint", known_at="2023-02-01")
    assert (book.reproduce("1").attrs["ok"], book.reproduce("1", known_at="2023-01-31").attrs["ok"]) == (False, True)
    # 132.3 is 5% above 126.
    assert set(map(tuple, book.restate("1", "2023-01-31")[["was", "now", "events"]].to_numpy())) == {
        (9.73361, 15.22029, "5 (+5.48668)")
    }
    with pytest.raises(InputError, match="derive= does not apply"):
        book.reproduce("1", derive="members")


def test_a_fund_is_compared_with_the_index_that_it_tracks(book):
    book.import_(
        table("fund,first_offer,tracks\n1,2020-01-01,TA-35"),
        prices(d2022_12_27=100, d2022_12_28=102, d2022_12_29=102),
        table("index,date,level\nTA-35,2022-12-27,1000\nTA-35,2022-12-28,1020\nTA-35,2022-12-29,1030.2"),
    )
    row = book.compare("1", "2022-12-28", "2022-12-29").iloc[0]
    assert row[["fund_return", "index_return", "difference"]].tolist() == [2, 3.02, -1.02]
    assert row["tracking_error"] == round(100 * statistics.stdev([0, -0.01]) * math.sqrt(245), 5)


def test_the_tree_of_a_return_goes_from_its_formula_down_to_each_cited_input(book, path):
    book.import_(prices(d2022_05_31=100, d2022_06_15=96, d2022_06_30=120))
    book.import_(table("fund,record_date,payment_date,payment_percent\n1,2022-06-14,2022-06-20,4.8"))
    funds = engine_of(path).funds
    result = explain_fund(funds, funds.fund("1"), Period(date(2022, 6, 1), date(2022, 6, 30)), "current")
    nominal, real, _ = result.tree.children
    assert nominal.value == pytest.approx(26)  # 1.2 x (1 + 4.8 / 96)
    assert [each.value for each in nominal.children] == pytest.approx([100, 120, 1.05])
    leaves = [each for each in nominal.walk() if not each.children]
    cited = [(each.value, each.sources[0].position, each.sources[0].row) for each in leaves]
    assert cited == [(100, 1, 1), (120, 1, 3), (4.8, 2, 1), (96, 1, 2)]
    assert set(result.links) == {str(each.sources[0]) for each in leaves}
    assert real.result == "the CPI for 2022-06 is not out or not on record"
