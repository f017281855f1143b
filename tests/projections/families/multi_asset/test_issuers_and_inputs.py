"""Whose a security is and of what sector, however that is written; and what a review says of inputs that it lacks."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import madad
from madad.domain.criteria import is_among
from madad.domain.multi_asset import ratings
from madad.domain.names import index_name
from tests.projections.families.multi_asset.test_conditions import DAYS, JULY, JUNE, LANDLORD, START, Market, members
from tests.support import notes_of


def opened(market):
    book = madad.open(":memory:", actor="test")
    book.import_(*map(pd.DataFrame, market.rows.values()), pd.concat(market.prices))
    return book


@pytest.mark.parametrize(
    "written",
    [
        "נדל\u05f4ן מניב",
        "נדל\u05f3\u05f3ן מניב",
        "נדל''ן\u05beמניב",
        'נדל""ן - מניב',
        "\u200fנדל\u201dן\u00a0 מניב\u200e",
        "נדל\u00b4\u00b4ן מ\u05b5ניב",
        "נדלן מניב",
        "Income Producing Real\u2011Estate",
    ],
)
def test_a_sector_is_the_same_however_it_is_typed(written):
    texts = np.array([written, 'נדל"ן ובנייה', None], dtype=object)
    assert is_among(texts, ('נדל"ן מניב', LANDLORD)).tolist() == [True, False, False]
    assert is_among(np.array(['נדל"ן מניב', LANDLORD], dtype=object), (written,)).sum() == 1


def test_an_index_and_a_rating_are_the_same_however_they_are_typed():
    assert index_name("\u200eTA\u05be35") == "TA-35"
    # BBB is the ninth grade, and BBB- the tenth.
    typed = ("ilBBB\u2013", "ilBBB -", "ilBBB - / Stable", "ilBBB - Stable", "ilBBB +")
    assert [ratings.place("maalot", each) for each in typed] == [9, 9, 9, 8, 7]


@pytest.fixture(scope="module")
def ledger():
    market = Market()

    def state(security, **columns):
        market.add("sectors", date="2024-06-03", security=security, **columns)

    def reclass(issuer, tree_sector):
        market.add("trees", date="2024-06-03", issuer=issuer, tree_sector=tree_sector)

    for name, tree, exchanges in (("tree-in", LANDLORD, "construction"), ("tree-out", "hotels", LANDLORD)):
        market.bond(name, "real estate")
        reclass(name, tree)
        state(name, sub_sector=exchanges)
        market.share(f"{name}-share", "real estate")
        market.bond(f"{name}-by-its-share", exchanges, issuer=f"{name}-share")
        state(f"{name}-share", tree_sector=tree)
        state(f"{name}-by-its-share", sector=exchanges)
    market.share("classed", "unstated")
    market.bond("unclassed", issuer="classed")
    state("classed", sector=LANDLORD)

    for parent in ("bank", "holding", "nameless"):
        market.issuer(parent, "unstated", supervised=True)
        market.bond(f"of-{parent}", "finance")
        market.add("groups", date=START, issuer=f"of-{parent}", parent=parent, owned_percent=100)
    market.share("bank")
    market.share("holding")
    state("bank", sector="financials", sub_sector="בנקים")
    state("holding", sector="banks")
    reclass("holding", "holdings")
    market.rows["issuers"] = [row for row in market.rows["issuers"] if row["sector"] != "unstated"]

    # Eleven trading days before June's record date have prices. The two means are 50,000 and 49,999.
    for name, total in (("one-busy-day", 550_000), ("not-busy-enough", 549_989)):
        market.share(name, turnover=[total] + [0] * (len(DAYS) - 1))
    market.prices = [each[each["date"] != date(2024, 6, 19)] for each in market.prices]
    return opened(market)


def test_the_issuers_tree_sector_comes_first_wherever_it_is_stated(ledger):
    named = {each for each in members(ledger, "3102", JUNE) if not each.startswith(LANDLORD)}
    assert named == {"tree-in", "tree-in-share", "tree-in-by-its-share", "classed", "unclassed"}


def test_a_parent_is_a_bank_by_its_securities_and_one_with_no_sector_is_reported(ledger):
    answer = ledger.universe("3101", JUNE)
    assert {each for each in answer["security"] if each.startswith("of-")} == {"of-bank"}
    assert "no sector is on record for issuer nameless, so" in notes_of(answer)


def test_turnover_is_the_mean_of_the_days_on_record_and_says_how_many_they_are(ledger):
    answer = ledger.universe("3101", JUNE)
    assert set(answer["security"]) & {"one-busy-day", "not-busy-enough"} == {"one-busy-day"}
    assert "over the 11 of the 90 trading days before 2024-06-20" in notes_of(answer)


def without_rates(market):
    del market.rows["rates"]


def in_euros(market):
    market.share("abroad", unit="EUR")


def untyped(market):
    market.bond("untyped", kind=None)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (without_rates, r"lacks: the dollar's exchange rate[^;]*\(from exchange rates\)\."),
        (in_euros, r"lacks: exchange rate for the closes of abroad \(from exchange rates\)\."),
        (untyped, r"lacks: type of untyped \(from securities\)\."),
    ],
)
def test_a_review_names_the_input_that_it_lacks_and_no_other(spoil, cause):
    market = Market()
    spoil(market)
    with pytest.raises(madad.NoAnswerError, match=cause):
        opened(market).universe("Multi-Asset", JUNE)


def test_a_split_learned_after_the_record_date_holds_for_a_share_with_no_close_since():
    """The share is worth 200m throughout, like the seven others, so it weighs 20 / 8."""
    market = Market()
    market.share("idle", closes=[100 if day < date(2024, 7, 21) else 25 for day in DAYS])
    market.prices[-1] = market.prices[-1][~market.prices[-1]["date"].between(date(2024, 7, 21), date(2024, 7, 23))]
    market.add("actions", date="2024-07-21", security="idle", action="split", ratio=4, known_at="2024-07-25")
    answer = opened(market).weights("3101", JULY)
    assert answer.set_index("security").loc["idle", ["shares", "weight"]].tolist() == [800e6, 2.5]
    assert "an action of idle was recorded or corrected after the record date" in notes_of(answer)
