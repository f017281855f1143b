"""Weights and levels from recorded compositions, on the cases that break such systems."""

import pandas as pd
import pytest

from madad import MadadWarning, NoAnswerError
from tests.support import (
    MON,
    NEXT_SUN,
    SUN,
    THU,
    TUE,
    WED,
    action,
    closes,
    index_of,
    levels_of,
    notes_of,
    published,
    table,
    weights_of,
)


def test_a_slip_of_units_is_stored_as_given_with_a_warning(book):
    with pytest.warns(MadadWarning, match="slip between agorot and shekels"):
        book.import_(closes(A=[4600, "46.10", 4620]), index_of(A=1), published())
    assert book.log(event=1)["close"].tolist() == ["4600", "46.10", "4620"]
    assert "closed at 46.1 from 4,600" in notes_of(book.levels("X"))
    assert "slip" in notes_of(book.weights("X", TUE))


def test_a_slip_is_seen_against_the_prices_already_held(book):
    book.import_(closes(A=[4600]))
    assert "slip" in notes_of(book.import_(closes([MON], A=[46.1])))


def test_a_dividend_of_one_shekel_on_5000_agorot_is_two_percent(book):
    book.import_(
        closes(A=[5000, 4900, 5000]), index_of(A=1), published(), action(MON, "A", "dividend", amount=1, unit="ILS")
    )
    assert levels_of(book) == [1000, 1000, 1020.41]


@pytest.mark.parametrize("step", [1, -1])
def test_a_split_and_a_dividend_on_one_day_leave_the_total_return_at_zero(book, step):
    both = pd.concat([action(MON, "A", "split", ratio=2), action(MON, "A", "dividend", amount=2, unit="agorot")])
    book.import_(closes(A=[100, 49]), index_of(A=10), published(), both[::step])
    assert book.levels("X")["unrounded"].tolist() == [1000, 1000]
    assert book.weights("X", MON)["shares"].tolist() == [20]


def test_closes_that_ignore_a_split_are_probably_adjusted_already(book):
    book.import_(closes(A=[125, 129], B=[500, 129]))
    assert notes_of(book.import_(action(MON, "B", "split", ratio=4))) == ""
    assert "probably adjusted already" in notes_of(book.import_(action(MON, "A", "split", ratio=4)))


def test_a_split_in_june_leaves_january_as_it_was(book):
    book.import_(closes(A=[100, 100], B=[300, 300]), index_of(A=10, B=10))
    book.import_(action("2024-06-03", "A", "split", ratio=10))
    assert weights_of(book, MON) == {"A": 25, "B": 75}


def test_a_bonus_raises_the_share_count_on_its_ex_day_and_moves_no_weight(book):
    book.import_(
        closes(A=[100, 80, 88], B=[100, 100, 100]),
        index_of(A=100, B=100),
        published(),
        action(MON, "A", "bonus", ratio=0.25),
    )
    assert weights_of(book, MON) == weights_of(book, TUE) == {"A": 50, "B": 50}
    assert levels_of(book) == [1000, 1000, 1050]


def test_a_composition_on_the_ex_day_already_counts_the_new_shares(book):
    book.import_(closes(A=[100, 50], B=[100, 100]), index_of(MON, A=20, B=10), action(MON, "A", "split", ratio=2))
    assert weights_of(book, MON) == {"A": 50, "B": 50}


def test_a_member_with_no_close_is_carried_at_its_base_price_and_the_result_says_so(book):
    book.import_(
        closes(A=[100, None, 99], B=[100, 110, 110]),
        index_of(A=1, B=1),
        published(),
        action(MON, "A", "dividend", amount=10, unit="agorot"),
    )
    levels = book.levels("X")
    # Monday: (90 + 110) / (90 + 100). Tuesday: (99 + 110) / (90 + 110).
    assert levels["level"].tolist() == [1000, 1052.63, 1100]
    assert levels["note"][1] == "no close for A, so the base price is carried"


def test_a_member_with_no_prices_is_named(book):
    book.import_(closes(**{"TEVA.TA": [100, 101], "B": [1, 1]}), index_of(TEVA=1, B=1), published())
    for ask in (lambda: book.weights("X", MON), lambda: book.levels("X"), lambda: book.reproduce("X")):
        with pytest.raises(NoAnswerError, match=r"the member TEVA has no prices\. Are its prices under TEVA\.TA\?"):
            ask()


@pytest.mark.parametrize("index", ["X", "TA-35"])
def test_the_composition_of_1_august_stands_on_22_november(book, index):
    members = index_of("2021-08-01", index, A=1, B=3).assign(free_float=100, weight_factor=1)
    book.import_(closes(["2021-11-21", "2021-11-22"], A=[100, 100], B=[100, 100]), members)
    assert weights_of(book, "2021-11-22", index) == {"A": 25, "B": 75}
    assert ("still stands" in notes_of(book.weights(index, "2021-11-22"))) == (index == "TA-35")


def test_a_day_with_no_inputs_is_a_gap_and_the_chain_restarts_from_the_next_published_close(book):
    book.import_(closes(A=[100, 110, None, 120, 132, 66]), index_of(A=1), published(), published([THU], levels=[2000]))
    levels = book.levels("X")
    assert levels["basis"].tolist() == ["published close", "computed", "gap", "gap", "published close", "computed"]
    assert levels["level"].dropna().tolist() == [1000, 1100, 2000, 1000]
    assert not levels.attrs["ok"]
    assert f"{THU}: the chain restarts from the published close" in notes_of(levels)
    with pytest.raises(NoAnswerError, match=f"rest on {TUE}"):
        book.weights("X", WED)


def test_levels_with_nothing_to_start_from_are_relative_and_say_so(book):
    book.import_(closes(A=[100, 110]), index_of(A=1))
    assert levels_of(book) == [100, 110]
    assert "its levels are relative" in notes_of(book.levels("X"))


def test_levels_chain_from_a_base_given_in_a_rulebook(book, tmp_path):
    (tmp_path / "x.toml").write_text(f"[X]\nbase_date = {SUN}\nbase_level = 500\n")
    book.import_(closes(A=[100, 110]), index_of(A=1), tmp_path / "x.toml")
    assert levels_of(book) == [500, 550]


def test_the_exchanges_base_price_is_used_and_checked_against_the_action(book):
    prices = table(f"date,security,close,unit,base\n{SUN},A,100,agorot,\n{MON},A,99,agorot,90")
    book.import_(prices, index_of(A=1), published(), action(MON, "A", "dividend", amount=5, unit="agorot"))
    assert levels_of(book) == [1000, 1100]
    assert "the actions on record give 95" in notes_of(book.levels("X"))


@pytest.mark.parametrize(
    "terms",
    [
        {"amount": 1.2, "unit": "ILS"},
        {"ratio": 0.6, "other_security": "C"},
        {"amount": 0.2, "unit": "USD", "ratio": 0.2, "other_security": "C"},
    ],
)
def test_a_company_taken_over_leaves_at_the_deals_value(book, terms):
    rates = table(f"date,currency,rate\n{SUN},USD,4\n{MON},USD,9")
    book.import_(
        closes(A=[100, 105], B=[100, 100, 110], C=[1, 200]),
        index_of(A=1, B=1),
        published(),
        rates,
        action(MON, "A", "takeover", **terms),
    )
    assert levels_of(book) == [1000, 1100, 1210]
    assert weights_of(book, TUE) == {"B": 100}


def test_prices_in_another_currency_take_the_days_rate(book):
    prices = table(f"date,security,close,unit\n{SUN},A,10,USD\n{MON},A,10,USD")
    book.import_(prices, index_of(A=1), published(), table(f"date,currency,rate\n2024-01-05,USD,4\n{MON},USD,4.4"))
    assert levels_of(book) == [1000, 1100]


def test_a_dividend_that_cannot_be_valued_is_a_gap_and_not_dropped(book):
    book.import_(closes(A=[100, 90]), index_of(A=1), published(), action(MON, "A", "dividend", amount=1, unit="USD"))
    assert "no USD exchange rate" in book.levels("X")["note"][1]


def test_a_close_on_a_closed_day_is_not_used_until_the_calendar_is_amended(book):
    friday = "2024-01-12"
    book.import_(closes([THU, friday, NEXT_SUN], A=[100, 105, 110]), index_of(A=1), published([THU]))
    assert levels_of(book) == [1000, 1100]
    assert f"{friday}: the close of A is not used" in notes_of(book.levels("X"))
    book.import_(table(f"date,exchange,status\n{friday},tase,open"))
    assert levels_of(book) == [1000, 1050, 1100]


@pytest.mark.parametrize(
    ("day", "message"),
    [
        ("2024-01-12", "not a trading day"),
        ("2024-02-27", "not a trading day"),
        ("2031-01-06", "outside"),
        ("2024-03-03", "prices on record run"),
        ("2024-01-04", "no members"),
    ],
)
def test_weights_are_refused_for_a_day_that_has_none(book, day, message):
    book.import_(closes(A=[100, 100]), index_of(A=1))
    with pytest.raises(NoAnswerError, match=message):
        book.weights("X", day)
