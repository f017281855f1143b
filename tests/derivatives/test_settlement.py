"""Chapter B, and the index settlement of chapter A."""

from datetime import date

import pandas as pd
import pytest

from madad import InputError, NoAnswerError
from madad.projections import shipped
from tests.support import MON, NEXT_SUN, SUN, THU, TUE, WED, closes, index_of, notes_of, published, run, table


def price(book, contract, day, **options):
    return book.settlement(contract, day, **options)["settlement_price"][0]


def test_an_index_settles_on_the_opening_index_of_the_trading_day_before(book, path):
    opening = table(
        f"time,security,phase,price,unit\n{MON}T09:59,A,opening,101.2345,agorot\n{MON}T09:59,B,opening,100,agorot"
    )
    book.import_(closes(A=[100, 150], B=[100, 150]), index_of(A=1, B=1), published(), opening)
    assert (price(book, "index_option", TUE, underlying="X"), price(book, "index-future", TUE, underlying="X")) == (
        1006.17,
        100_617,
    )
    answer = run("settlement", "index_option", "--underlying", "X", "--on", WED, "--ledger", path)
    assert (answer.code, f"opening prices of the members of X on {TUE}" in answer.err) == (2, True)


@pytest.mark.parametrize("contract", ["share_option", "bond_option"])
def test_a_share_or_a_bond_settles_on_its_opening_price_or_the_next_days_if_it_did_not_trade(book, contract):
    book.import_(closes(A=[100, 100, 100, 100]).assign(open=[91, 92, 93, 94], volume=[5, 5, 0, 5]))
    assert [price(book, contract, day, underlying="A") for day in (TUE, WED)] == [92, 94]


@pytest.fixture
def rates(book):
    """Friday's rate was not set on a trading day, and none is set on a Sunday."""
    book.import_(table(f"date,currency,rate\n{WED},USD,3.7\n{THU},USD,3.735\n2024-01-12,USD,3.9"))
    return book


def test_the_dollar_settles_on_the_last_rate_set_on_a_trading_day(rates):
    assert [price(rates, "dollar_option", day) for day in (THU, "2024-01-12", "2024-01-15")] == [370, 373.5, 373.5]
    assert price(rates, "dollar_future", NEXT_SUN) == 3_735_000


def samples(values, source="bloomberg"):
    return pd.DataFrame(
        {
            "time": pd.date_range(f"{THU} 15:10", periods=len(values), freq="10s"),
            "vendor": source,
            "dollars_per_euro": values,
        }
    )


def test_the_euro_takes_five_of_seven_samples_and_reuters_only_if_bloomberg_fails(rates):
    rates.import_(samples([1.09] * 6))
    with pytest.raises(NoAnswerError, match="exactly 7 samples"):
        price(rates, "euro_option", NEXT_SUN)
    rates.import_(samples([1.2, 1.0951, 1.0952, 1.0953, 1.0953, 1.0954, 1.0], "reuters"))
    # 1.09526 is 1.0953 at four decimals, and 3.735 x 1.0953 = 4.09095 is 4.0909.
    assert price(rates, "euro_option", NEXT_SUN) == price(rates, "euro_future", NEXT_SUN) == 409.09
    rates.import_(samples([1.09] * 7))
    assert price(rates, "euro_option", NEXT_SUN) == 407.12


@pytest.mark.parametrize(("volume", "paid", "days"), [(5, 98.9, 86), (0, 99, 85)])
def test_the_interest_future_settles_on_the_yield_of_the_bill_nearest_three_months(book, volume, paid, days):
    terms = pd.DataFrame(
        {
            "date": SUN,
            "security": ["A", "B"],
            "structure": "straight",
            "rate_type": "zero",
            "linkage": "unlinked",
            "maturity_date": ["2024-04-03", "2024-05-01"],
        }
    )
    prices = closes([MON, TUE], A=[99, 99], B=[98, 98]).assign(open=98.9, volume=[volume, 5, 5, 5])
    book.import_(terms, terms[["date", "security"]].assign(type="treasury_bill"), prices)
    assert price(book, "interest_future", TUE) == round(100 - 100 * ((100 / paid) ** (365 / days) - 1), 2)


def test_the_cpi_future_settles_on_the_last_index_known(book):
    book.import_(table("month,cpi,base\n2023-11,105.1,B\n2023-12,105,B"))
    assert [price(book, "cpi_future", day) for day in ("2024-01-15", "2024-01-16")] == [105.1, 105]
    with pytest.raises(NoAnswerError, match="CPI for 2024-01"):
        price(book, "cpi_future", "2024-02-16")


@pytest.mark.parametrize("contract", ["interest_future", "cpi_future"])
@pytest.mark.parametrize(
    ("quantities", "expected"),
    [
        ([100, 100, 5, 5, 5, 5, 5], 95),  # the last five hold 25
        ([100, 26, 5, 5, 5, 5, 4], 94.48),  # 24, so one more: (26 x 94 + 24 x 95) / 50
        ([1, 1, 1, 1, 1, 1, 2], 94.25),  # never 25, so all: (90 + 94 + 6 x 95) / 8
    ],
)
def test_a_daily_price_is_the_mean_of_the_last_five_trades_or_of_25_contracts(book, contract, quantities, expected):
    trades = {
        "time": pd.date_range(f"{MON} 11:00", periods=7, freq="h"),
        "price": [90, 94, 95, 95, 95, 95, 95],
        "quantity": quantities,
    }
    book.import_(pd.DataFrame(trades).assign(contract=contract, expiry="2024-03-29")[::-1])
    assert price(book, contract, MON, expiry="2024-03-29") == expected
    quiet = book.settlement(contract, WED, expiry="2024-03-29")
    assert (quiet["settlement_price"][0], f"the price of {MON} stands" in notes_of(quiet)) == (expected, True)


def test_another_futures_daily_price_is_an_input(rates):
    rates.import_(table(f"date,contract,expiry,daily_price\n{THU},dollar_future,2024-03-29,372.4"))
    assert price(rates, "dollar_future", THU, expiry="2024-03-29") == 372.4
    with pytest.raises(NoAnswerError, match="Third Part"):
        price(rates, "dollar_future", WED, expiry="2024-03-29")
    with pytest.raises(InputError, match="needs --underlying"):
        price(rates, "index_future", THU)


def test_published_settlement_prices_are_reproduced(rates):
    rates.import_(
        table(
            f"date,contract,settlement_price\n{THU},dollar_option,370\n{NEXT_SUN},dollar_option,373.4\n{NEXT_SUN},euro_option,409"
        )
    )
    assert rates.reproduce("Derivatives")["status"].tolist() == ["match", "break", "gap"]
    assert rates.reproduce("dollar_option", end=THU).attrs["ok"]


@pytest.mark.parametrize(
    ("security", "is_eligible"), [("at", True), ("turnover", False), ("trades", False), ("outside", False)]
)
def test_a_share_needs_ta125_two_million_shekels_and_200_trades_a_day(book, security, is_eligible):
    days = shipped.calendar().between(date(2024, 2, 1), date(2024, 5, 20))
    figures = {"at": (2e6, 200), "turnover": (1_999_999, 200), "trades": (2e6, 199), "outside": (2e6, 200)}
    prices = [
        closes(days, **{name: [100] * len(days)}).assign(turnover=turnover, trades=trades)
        for name, (turnover, trades) in figures.items()
    ]
    book.import_(*prices, index_of("2024-02-01", "TA-125", at=1, turnover=1, trades=1))
    assert book.eligibility(security, "2024-05-15").attrs["eligible"] == is_eligible
    assert book.eligibility(security, "2024-06-30", ongoing=True).attrs["eligible"] == is_eligible


@pytest.mark.parametrize(
    ("par", "days", "linkage", "ongoing", "is_eligible"),
    [
        (7_000_000_001, 1461, "unlinked", False, True),
        (7_000_000_000, 1461, "unlinked", False, False),
        (8e9, 1460, "unlinked", False, False),
        (8e9, 1461, "cpi", False, False),
        (1e9, 1095 + 15, "unlinked", True, True),
        (1e9, 1094 + 15, "unlinked", True, False),
    ],
)
def test_a_bond_needs_over_seven_billion_and_four_years_and_then_three(book, par, days, linkage, ongoing, is_eligible):
    which, maturity = {"date": ["2024-01-31"], "security": "G"}, pd.Timestamp("2024-01-31") + pd.Timedelta(days=days)
    book.import_(
        pd.DataFrame(which | {"type": "government_bond"}),
        pd.DataFrame(
            which | {"structure": "straight", "rate_type": "fixed", "linkage": linkage, "maturity_date": maturity}
        ),
        pd.DataFrame(which | {"listed_shares": int(par)}),
        closes(["2024-01-31"], G=[100]),
    )
    assert book.eligibility("G", "2024-02-15", ongoing=ongoing).attrs["eligible"] == is_eligible
