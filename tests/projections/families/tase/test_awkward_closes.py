"""Levels of small synthetic indices on days with no trades, no exchange rate, or only an ex coefficient."""

import pandas as pd
import pytest

import madad
from tests.support import MON, SUN, THU, TUE, WED, action, closes, index_of, levels_of, notes_of, published, table


def opened(*tables):
    """A and B weigh 75% and 25% wherever they start at one price."""
    book = madad.open(":memory:", actor="test")
    book.import_(index_of(A=3000, B=1000), published(), *tables)
    return book


def status(day, name):
    return pd.DataFrame([{"date": day, "security": "B", "status": name}])


@pytest.mark.parametrize(
    ("trading", "level"),
    [
        ({"volume": 0}, 750),
        ({"turnover": 0, "trades": 0}, 750),
        # It traded before it was stopped, or the row does not say: 750 + 250 x 320 / 400.
        ({"volume": 15}, 950),
        ({}, 950),
    ],
)
def test_a_suspended_share_leaves_at_zero_if_its_row_shows_no_trades(trading, level):
    last_row = closes([MON], B=[320]).assign(**trading)
    book = opened(closes(A=[400] * 3, B=[400]), last_row, status(MON, "suspended"))
    assert levels_of(book) == [1000, level, level]


@pytest.mark.parametrize(("delisted", "deal"), [(WED, WED), (WED, THU), (THU, WED)])
def test_a_takeover_that_is_also_a_delisting_leaves_at_the_deals_value(delisted, deal):
    takeover = action(deal, "B", "takeover", amount=480, unit="agorot")
    book = opened(closes(A=[400] * 6, B=[400, 400]), takeover, status(delisted, "delisted"))
    assert levels_of(book)[-1] == 750 + 250 * 480 / 400


DOLLAR = pd.DataFrame({"date": [SUN, MON, TUE], "currency": "USD", "rate": 4})


def test_a_close_with_no_exchange_rate_is_a_gap_that_names_the_rate():
    in_dollars = closes([MON], B=[1.2]).assign(unit="USD")
    book = opened(closes(A=[400, 400], B=[400]), in_dollars)
    levels = book.levels("X")
    assert levels["basis"].tolist()[1:] == ["gap"]
    assert f"no USD exchange rate is on record for the close of B on {MON}" in notes_of(levels)
    book.import_(DOLLAR)
    assert levels_of(book) == [1000, 750 + 250 * 480 / 400]


def test_a_dividend_with_no_exchange_rate_is_a_gap_in_a_price_index():
    formula = table("date,scope,parameter,value\n2023-01-01,X,formula,price")
    ex_day = closes([MON], B=[360]).assign(base=360)
    book = opened(closes(A=[400, 400], B=[400]), ex_day, action(MON, "B", "dividend", amount=0.1, unit="USD"), formula)
    levels = book.levels("X")
    assert levels["basis"].tolist()[1:] == ["gap"]
    assert "the dividend of B cannot be taken out" in notes_of(levels)
    assert "USD" in notes_of(levels)
    book.import_(DOLLAR)
    assert levels_of(book) == [1000, 750 + 250 * 360 / 400]


@pytest.mark.parametrize(
    ("parameter", "value", "since", "is_listed"),
    [
        ("formula", "price", MON, False),
        ("formula", "price", TUE, True),
        ("formula", "gross_total_return", MON, True),
        ("rounded_weights", "false", MON, True),
        ("rounded_weights", "true", MON, False),
    ],
)
def test_an_amendment_of_the_calculation_is_listed_if_it_changes_nothing(parameter, value, since, is_listed):
    rules = table(f"date,scope,parameter,value\n2023-01-01,X,level_decimals,2\n{since},X,{parameter},{value}")
    dividend = action(MON, "B", "dividend", amount=40, unit="agorot")
    book = opened(closes(A=[400] * 3, B=[400, 360, 360]), dividend, rules)
    assert book.status(show="no-effect")["fact"].tolist() == [parameter] * is_listed


EXPORT = """\
Historical Prices - SYNTHETIC - 00000077
From 07/01/2024 To 08/01/2024, Frequency: Daily

Date,Adjusted Closing Price,Closing Price (0.01 NIS),Change(%),Opening  Price,Base Price,High,Low,\
Capital Listed for Trading,Market Cap (NIS thousands),Turnover (NIS),Volume,Trans.,* Ex Type,Ex Coefficient,\
Index Adjusted No. of Shares (IANS),Index Adjusted Free Float Rate
08/01/2024,{base},{base},0,{base},{base},{base},{base},{count},4,100,25,3,{label},{coefficient},{count},
07/01/2024,{base},400,0,400,400,400,400,1000,4,100,25,3,,,1000,
"""


@pytest.mark.parametrize(
    ("label", "coefficient", "count", "level"),
    [
        ("ACROC", 0.25, 4000, 1000),
        ("ACROC", 5, 200, 1000),
        ("EX B", 0.8, 1250, 1000),
        # A price index loses a dividend of a tenth on a quarter of its weight.
        ("EX D", 0.9, 1000, 975),
    ],
)
def test_an_ex_coefficient_in_an_export_changes_the_count_unless_it_is_a_dividend(
    tmp_path, label, coefficient, count, level
):
    file = tmp_path / "export.csv"
    file.write_text(EXPORT.format(label=label, coefficient=coefficient, count=count, base=400 * coefficient))
    book = madad.open(":memory:", actor="test")
    formula = table("date,scope,parameter,value\n2023-01-01,X,formula,price")
    book.import_(file, closes(A=[400, 400]), index_of(**{"A": 3000, "77": 1000}), published(), formula)
    assert book.weights("X", MON).set_index("security")["shares"]["77"] == count
    assert levels_of(book) == [1000, level]


def test_the_days_on_which_the_exchange_did_not_trade_are_closed(real_data):
    days = pd.read_csv(real_data / "closures.csv")["date"].tolist()
    assert len(days) == 13
    book = opened(closes(A=[400], B=[400]))
    for day in days:
        with pytest.raises(madad.MadadError, match=f"{day} is not a trading day"):
            book.weights("X", day)
