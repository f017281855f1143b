"""A deal that meets a split or a payment, and inputs that contradict each other. All prices are synthetic.

X holds 400 of A and 600 of B, both at 1,000 agorot, and stands at 1,000 on Sunday. No holder gains or loses by any
action here, so a level that moves is wrong.
"""

import pandas as pd
import pytest

from tests.support import (
    MON,
    NEXT_SUN,
    SUN,
    THU,
    TUE,
    WED,
    WEEK,
    action,
    closes,
    index_of,
    levels_of,
    notes_of,
    published,
    weights_of,
)

FLAT = [1000] * 6
FRIDAY = "2024-01-12"


def load(book, *tables, levels=(1000,), **prices):
    book.import_([closes(**{"A": FLAT, "B": FLAT} | prices), index_of(A=400, B=600), published(levels=levels), *tables])


def delisted(day, security):
    return pd.DataFrame([{"date": day, "security": security, "status": "delisted"}])


def decision(day, name, security, **terms):
    given = {"decided_by": "Index Committee", "announced": "2024-01-01", "reason": "A test"}
    return pd.DataFrame([{"date": day, "decision": name, "security": security, **given, **terms}])


def test_a_buyers_split_before_the_deal_does_not_double_the_deals_value(book):
    split = action(WED, "Buyer", "split", ratio=2)
    deal = action(THU, "A", "takeover", ratio=2, other_security="Buyer")
    load(book, delisted(TUE, "A"), split, deal, A=FLAT[:2], Buyer=[1000, 1000, 1000, 500, 500, 500])
    assert levels_of(book) == FLAT


def test_a_cash_deal_is_per_share_held_before_a_split_of_its_own_day(book):
    split, deal = action(TUE, "A", "split", ratio=2), action(TUE, "A", "takeover", amount=1000, unit="agorot")
    load(book, split, deal, A=[1000, 1000, 500])
    assert levels_of(book) == FLAT


def test_a_split_while_a_removal_is_postponed_halves_the_deals_value_per_share(book):
    deal, split = action(MON, "A", "takeover", amount=1000, unit="agorot"), action(WED, "A", "split", ratio=2)
    postponed = decision(SUN, "postpone_removal", "A", new_date=NEXT_SUN)
    load(book, deal, split, postponed, A=[1000, 1000, 1000, 500, 500])
    assert levels_of(book) == FLAT


def test_a_dividend_between_the_delisting_and_the_deal_is_part_of_its_value(book):
    dividend = action(TUE, "A", "dividend", amount=100, unit="agorot")
    load(book, delisted(TUE, "A"), dividend, action(THU, "A", "takeover", amount=900, unit="agorot"), A=FLAT[:2])
    assert levels_of(book) == FLAT


def test_a_count_decided_on_friday_is_split_on_sunday(book):
    count = decision(FRIDAY, "special_shares", "A", shares=900)
    load(book, count, action(NEXT_SUN, "A", "split", ratio=2), A=[*FLAT[:5], 500])
    # 1,800 at 500 beside 600 at 1,000.
    assert weights_of(book, NEXT_SUN) == {"A": 60, "B": 40}


def test_a_coefficient_that_the_days_actions_do_not_account_for_is_doubted(book):
    coefficient = action(TUE, "A", "ex_price", ratio=0.45, label="EX B")
    load(book, coefficient, action(TUE, "A", "dividend", amount=100, unit="agorot"), A=[1000, 1000, *[450] * 4])
    assert "give a base price of 900, which is used, but its ex coefficient gives 450" in notes_of(book.levels("X"))


def test_a_share_count_in_doubt_is_still_doubted_on_later_days(book):
    prices = closes(A=[1000, 1000, *[800] * 4]).assign(base=[None, None, 800, None, None, None])
    rights = action(TUE, "A", "rights", amount=1.08, unit="USD", ratio=0.5)
    book.import_([prices, closes(B=FLAT), index_of(A=400, B=600), rights])
    assert "the share count of A is left as it was" in notes_of(book.weights("X", THU))


@pytest.mark.parametrize(("last_close", "is_told"), [(1000, False), (1010, True)])
def test_levels_say_when_the_chain_has_left_the_published_closes(book, last_close, is_told):
    load(book, levels=(*FLAT[:5], last_close))
    assert ("the chain gives 1,000 for 2024-01-14, and 1,010 was published" in notes_of(book.levels("X"))) is is_told


def test_a_close_after_a_gap_is_not_said_to_have_no_earlier_one(book):
    book.import_(
        [
            closes(A=[1000, 1000, None, 1000, 1000, 1000], B=[1000, 1000, None, 1000, 1000, 1000]),
            index_of(A=400, B=600),
            published(days=(WEEK[0], WEEK[1], THU), levels=(1000, 1000, 1000)),
        ]
    )
    checks = book.reproduce("X").set_index("date")
    assert checks.loc[THU, "note"] == f"a gap lies between this day and the last published close, of {MON}"
