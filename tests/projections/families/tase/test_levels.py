"""Closing and intraday levels (7 and 13), and the indices' bases."""

import pytest

from tests.projections.families.tase.market import MAY, Market, notes

PRICE_INDEX = "TA-BlueChip15Price"
EVE, MONDAY, TUESDAY = "2024-05-02", "2024-05-06", "2024-05-07"
WHOLE = {"free_float": 100, "liquidity": 1, "weight_factor": 1}


def pair(folder, index="TA-35", start=MAY, eve=EVE, **days):
    """A weighs 75% and B 25%, both at 1,000 agorot, and the index closed at 1,000 the day before it starts."""
    market = Market(folder, **days)
    for name, shares in (("A", 300), ("B", 100)):
        market.share(name, listed="1992-01-01")
        market.compose(index, start, [name], shares=shares, **WHOLE)
    if eve:
        market.add("published_levels", index=index, date=eve, level=1000)
    return market


def level(market, day, index="TA-35"):
    return market.open().levels(index, day, day)["level"][0]


def test_level_is_the_last_close_by_the_weighted_price_changes(tmp_path):
    market = pair(tmp_path)
    market.price("A", MAY, 1100)
    market.price("B", MAY, 800)
    assert level(market, MAY) == 1000 * (75 * 1100 + 25 * 800) / 100_000


def test_level_is_given_at_two_decimals_and_chained_unrounded(tmp_path):
    market = pair(tmp_path)
    market.price("A", MAY, 1000.006)
    market.price("A", MONDAY, 1000.012)
    assert list(market.open().levels("TA-35", MAY, MONDAY)["level"]) == [1000.00, 1000.01]


@pytest.mark.parametrize(("index", "expected"), [("TA-35", 1000), (PRICE_INDEX, 925)])
def test_dividend_stays_in_a_total_return_index_and_falls_out_of_a_price_index(tmp_path, index, expected):
    market = pair(tmp_path, index)
    market.action("A", MONDAY, "dividend", amount=100)
    market.price("A", MONDAY, 900)
    assert level(market, MONDAY, index) == expected


def test_price_index_takes_a_dividend_at_yesterdays_weights(tmp_path):
    market = pair(tmp_path, PRICE_INDEX)
    market.compose(PRICE_INDEX, MONDAY, ["A", "B"], shares=100, **WHOLE)
    market.action("A", MONDAY, "dividend", amount=100)
    market.price("A", MONDAY, 995)
    assert level(market, MONDAY, PRICE_INDEX) == 925 * (995 + 1000) / (900 + 1000)


def test_split_does_not_move_a_price_index(tmp_path):
    market = pair(tmp_path, PRICE_INDEX)
    market.action("A", MONDAY, "split", ratio=2)
    market.price("A", MONDAY, 500)
    assert level(market, MONDAY, PRICE_INDEX) == 1000


def test_price_index_takes_a_dividend_on_the_first_day_of_its_prices(tmp_path):
    market = pair(tmp_path, PRICE_INDEX, first=MAY)
    market.action("A", MAY, "dividend", amount=100)
    market.price("A", MAY, 900, base=900)
    market.price("B", MAY, base=1000)
    assert level(market, MAY, PRICE_INDEX) == 925


@pytest.mark.parametrize("given_as", ["base", "ex_price"])
def test_price_index_says_when_an_ex_price_may_hide_a_dividend(tmp_path, given_as):
    market = pair(tmp_path, PRICE_INDEX)
    market.price("A", MONDAY, 950)
    if given_as == "base":
        market.price("A", MONDAY, base=950)
    else:
        market.action("A", MONDAY, "ex_price", ratio=0.95)
    assert "dividend" in notes(market.open().levels(PRICE_INDEX, MONDAY, MONDAY))


def test_member_with_no_close_is_carried_at_its_base_price_with_a_note(tmp_path):
    market = pair(tmp_path)
    market.no_price("B", MONDAY, MONDAY)
    levels = market.open().levels("TA-35", MONDAY, MONDAY)
    assert levels["level"][0] == 1000
    assert "no close for B" in notes(levels)


def test_member_with_no_weight_does_not_move_the_index(tmp_path):
    market = pair(tmp_path)
    market.share("C")
    market.compose("TA-35", MAY, ["C"], shares=100, **WHOLE | {"weight_factor": 0})
    market.price("C", MAY, 2000)
    assert level(market, MAY) == 1000


@pytest.mark.parametrize(("traded", "expected"), [(False, 750), (True, 1000)])
def test_share_removed_on_a_day_without_a_close_leaves_at_zero(tmp_path, traded, expected):
    market = pair(tmp_path)
    market.status("B", MONDAY, "suspended")
    market.no_price("B", TUESDAY if traded else MONDAY)
    assert level(market, TUESDAY) == expected


@pytest.mark.parametrize(
    ("terms", "value"),
    [
        ({"amount": 1200}, 1200),
        ({"amount": 4, "unit": "USD"}, 4 * 350),
        ({"amount": 100, "ratio": 1.5, "other_security": "A"}, 100 + 1.5 * 1000),
    ],
)
def test_share_taken_over_leaves_at_the_deals_value(tmp_path, terms, value):
    market = pair(tmp_path)
    market.add("exchange_rates", date=EVE, currency="USD", rate=3.5)
    market.add("exchange_rates", date=MONDAY, currency="USD", rate=4)
    market.action("B", MONDAY, "takeover", **terms)
    assert level(market, TUESDAY) == 750 + value / 4


@pytest.mark.parametrize(
    ("index", "eve", "launch", "base"),
    [
        ("TA-35", "1992-01-01", "1992-01-02", 100),
        ("TA-125", "1992-01-01", "1992-01-02", 100),
        ("TA-90", "1998-12-31", "1999-01-03", 299.89),
        ("TA Banks-5", "1998-12-31", "1999-01-03", 366.88),
        ("TA-SME60", "2004-12-30", "2005-01-02", 538.59),
    ],
)
def test_launch_day_opens_at_the_base_index(tmp_path, index, eve, launch, base):
    # A base index is the close before it: see App. 7, 10 and App. 1, 9.
    market = pair(tmp_path, index, start=launch, eve=None, first=eve, last=launch)
    for name in "AB":
        market.price(name, launch, 2000)
    assert level(market, launch, index) == 2 * base


def test_built_in_bases_are_those_of_the_appendices(tmp_path):
    ledger = Market(tmp_path).open()
    bases = {"TA-35": "100", "TA-125": "100", "TA-90": "299.89", "TA Banks-5": "366.88", "TA-SME60": "538.59"}
    assert {index: ledger.rules(index, MAY).set_index("parameter")["value"]["base_level"] for index in bases} == bases


def ticks(market, *prices, index="TA-35", day=MONDAY):
    for time, name, phase, price in prices:
        market.add("intraday_prices", time=f"{day} {time}", security=name, phase=phase, price=price, unit="agorot")
    return market.open().levels(index, day, day, intraday=True)


def of_phase(table, phase):
    return list(table["level"][table["phase"] == phase])


def test_theoretical_index_takes_the_last_theoretical_price_or_else_the_base(tmp_path):
    prices = [("09:30", "B", "theoretical", 1040), ("09:40", "A", "theoretical", 1020)]
    assert of_phase(ticks(pair(tmp_path), *prices), "theoretical") == [1010, 1025]


def test_opening_index_takes_the_opening_prices(tmp_path):
    prices = [("09:59", "A", "opening", 1020), ("10:00", "B", "opening", 1040), ("10:05", "B", "trade", 2000)]
    assert of_phase(ticks(pair(tmp_path), *prices), "opening") == [1025]


def test_share_that_did_not_open_counts_at_its_first_trade(tmp_path):
    prices = [("10:00", "A", "opening", 1020), ("11:00", "B", "trade", 1080), ("12:00", "B", "trade", 2000)]
    table = ticks(pair(tmp_path), *prices)
    assert of_phase(table, "opening") == [1035]
    assert "no opening price for B" in notes(table)


def test_share_that_never_traded_opens_at_its_base_price(tmp_path):
    prices = [("09:30", "B", "theoretical", 2000), ("10:00", "A", "opening", 1020)]
    assert of_phase(ticks(pair(tmp_path), *prices), "opening") == [1015]


def test_manager_may_open_a_late_share_at_its_base_price(tmp_path):
    market = pair(tmp_path)
    market.decide(MONDAY, "open_at_base", "B")
    assert of_phase(ticks(market, ("10:00", "A", "opening", 1020), ("11:00", "B", "trade", 1080)), "opening") == [1015]


def test_real_time_index_takes_the_last_trade_or_else_the_opening_or_else_the_base(tmp_path):
    prices = [
        ("09:30", "B", "theoretical", 2000),
        ("10:00", "A", "opening", 1020),
        ("10:05", "A", "trade", 1040),
        ("10:10", "B", "opening", 1080),
        ("10:15", "A", "trade", 1100),
    ]
    assert of_phase(ticks(pair(tmp_path), *prices), "real_time") == [780 + 250, 825 + 270]


def test_intraday_price_index_starts_from_the_days_base_index(tmp_path):
    market = pair(tmp_path, PRICE_INDEX)
    market.action("A", MONDAY, "dividend", amount=100)
    assert of_phase(ticks(market, ("10:00", "A", "opening", 900), index=PRICE_INDEX), "opening") == [925]


def test_intraday_index_says_when_its_composition_is_out_of_date(tmp_path):
    market = pair(tmp_path, start="2024-04-01", eve="2024-03-31")
    assert "still stands" in notes(ticks(market, ("10:00", "A", "opening", 1020)))


def test_intraday_price_in_the_wrong_unit_is_doubted(tmp_path):
    assert "slip" in notes(ticks(pair(tmp_path), ("10:00", "A", "opening", 10.2)))
