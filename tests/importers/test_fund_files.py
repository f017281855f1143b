"""Maya's and the Bank of Israel's exports, and advertisements as people save them."""

import json

import pytest

from madad import InputError
from tests.projections.funds.market import percents, prices
from tests.support import notes_of, run

ADVERTISEMENT = (
    "fund,date,medium,from,to,percent,past_returns_warning\n1,2023-01-20,print,2022-01-01,2022-12-31,{},bold\n"
)


def test_mayas_29_real_day_returns_are_reproduced(book, real_data):
    book.import_(real_data / "funds/maya-history.json", fund="1")
    found = book.reproduce("1")
    assert found[["status", "tolerance"]].to_numpy().tolist() == [["match", 0.005]] * 29
    assert "published for 2025-07-14 is not checked" in notes_of(found)


def test_the_cpis_real_changes_are_reproduced_across_its_bases(book, real_data):
    book.import_(*sorted((real_data / "funds").glob("cpi*.csv")))
    counts = book.reproduce("CPI").value_counts(["figure", "status"]).to_dict()
    assert counts == {("monthly change", "match"): 212, ("annual change", "match"): 201}


@pytest.mark.parametrize(("price", "status"), [(100, "match"), (100.4, "break")])
def test_mayas_day_return_of_0_is_checked_to_two_decimals(book, tmp_path, price, status):
    days = {"2022-12-28": 100, "2022-12-29": price}
    rows = [{"TradeDate": f"{day}T00:00:00", "SellPrice": each, "DayYield": 0} for day, each in days.items()]
    (tmp_path / "maya.json").write_text(json.dumps({"Table": rows}))
    book.import_(tmp_path / "maya.json", fund="1")
    assert book.reproduce("1")["status"].tolist() == [status]


def test_mayas_hebrew_csv_is_read(book, tmp_path):
    (tmp_path / "maya.csv").write_bytes(
        "מס' קרן,תאריך,מחיר פדיון\n05113063,01.02.2022,100.00\n05113063,02.02.2022,101.50\n".encode("cp1255")
    )
    book.import_(tmp_path / "maya.csv")
    assert percents(book, "2022-02-02", "2022-02-02", "5113063")["nominal"] == 1.5


def test_a_rate_for_100_units_is_skipped_aloud_and_the_dollars_are_kept(book, path, tmp_path):
    (tmp_path / "boi.csv").write_text(
        "BASE_CURRENCY,UNIT_MULT,TIME_PERIOD,OBS_VALUE\n"
        "USD,0,2021-12-30,3.2\nUSD,0,2022-12-29,4.0\nJPY,2,2022-12-29,2.6\n"
    )
    book.import_(prices(d2021_12_30=100, d2022_12_29=100))
    answer = run("import", tmp_path / "boi.csv", "--ledger", path)
    assert "skipped the rates of JPY" in answer.err
    assert "2 exchange rates" in answer.out + answer.err
    assert percents(book, "2022-01-01", "2022-12-31")["dollar"] == -20  # 3.2 / 4


@pytest.mark.parametrize(("written", "findings"), [("4.25-", 0), ("4.25%", 1), ("-4.25%", 0)])
def test_a_minus_may_follow_the_number_as_in_hebrew_text(book, tmp_path, written, findings):
    book.import_(prices(d2021_12_30=100, d2022_12_29=95.75))
    (tmp_path / "ad.csv").write_text(ADVERTISEMENT.format(written))
    assert len(book.check_publication(tmp_path / "ad.csv")) == findings


def test_a_row_of_an_advertisement_that_is_passed_over_is_reported(book, tmp_path):
    book.import_(prices(d2021_12_30=100, d2022_12_29=110))
    (tmp_path / "ad.csv").write_text(ADVERTISEMENT.format("10.00") + "Note: and 12% in the last three years\n")
    assert "skipped 1 footnote or header row (line 3)" in notes_of(book.check_publication(tmp_path / "ad.csv"))


def test_figures_in_a_column_with_no_name_are_refused(book, tmp_path):
    book.import_(prices(d2021_12_30=100, d2022_12_29=110))
    (tmp_path / "ad.csv").write_text(ADVERTISEMENT.format("10.00,7.5").replace("percent,", "percent,,"))
    with pytest.raises(InputError, match="a column with no name"):
        book.check_publication(tmp_path / "ad.csv")
