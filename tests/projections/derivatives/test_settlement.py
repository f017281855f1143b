"""Chapter B, and the index settlement of chapter A."""

from datetime import date

import pandas as pd
import pytest

from madad import InputError, NoAnswerError
from madad.projections.answers.eligibility import eligibility
from madad.projections.answers.settlement_price import settlement
from madad.projections.market import shipped
from scripts.engines import engine_of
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


def bills(**maturities):
    named = pd.DataFrame({"date": SUN, "security": list(maturities)})
    terms = named.assign(structure="straight", rate_type="zero", linkage="unlinked", maturity_date=maturities.values())
    return terms.dropna(), named.assign(type="treasury_bill")


def amendment(parameter, value):
    return table(f"date,scope,parameter,value,reason\n2024-01-01,Derivatives,{parameter},{value},test")


@pytest.mark.parametrize(
    ("volumes", "paid", "days"),
    [([5, 5, 5], 98.9, 86), ([0, 5, 5], 99.1, 86), ([5, 0, 5], 99.2, 85), ([0, 0, 5], 99.2, 85)],
    ids=["Monday's open", "idle on the last trading day: Monday's close", "idle on Monday", "idle on both"],
)
def test_the_interest_future_settles_on_the_yield_of_the_bill_nearest_three_months(book, volumes, paid, days):
    prices = closes(A=[99, 99.1, 99.2], B=[98, 98, 98]).assign(open=98.9, volume=[*volumes, 5, 5, 5])
    book.import_(*bills(A="2024-04-03", B="2024-05-01"), prices)
    assert price(book, "interest_future", TUE) == round(100 - 100 * ((100 / paid) ** (365 / days) - 1), 2)


def test_a_bills_yield_may_be_read_as_simple(book):
    book.import_(*bills(A="2024-04-03"), closes(A=[99, 99]).assign(open=98), amendment("bill_yield", "simple"))
    assert price(book, "interest_future", TUE) == 91.34  # 2/98 x 365/86 is 8.662%


def test_a_bill_that_may_be_missing_is_not_passed_over_in_silence(book):
    book.import_(*bills(A="2024-12-04"), closes([MON], A=[96]).assign(open=96))
    notes = notes_of(book.settlement("interest_future", TUE))
    assert ("240 days from 3 months" in notes, "A is taken to have traded" in notes) == (True, True)
    book.import_(bills(B=None)[1], closes([MON], B=[99]))
    with pytest.raises(NoAnswerError, match="maturity of the treasury bill B"):
        price(book, "interest_future", TUE)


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
    with pytest.raises(InputError, match="needs underlying="):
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


@pytest.fixture
def opened(book):
    """TA-35 and X each open on Monday 0.61725% above a published 1,000."""
    opening = table(
        f"time,security,phase,price,unit\n{MON}T09:59,A,opening,101.2345,agorot\n{MON}T09:59,B,opening,100,agorot"
    )
    book.import_(closes(A=[100, 150], B=[100, 150]), opening)
    for name in ("X", "TA-35"):
        members = index_of(index=name, A=1, B=1).assign(free_float=100, liquidity=1, weight_factor=1)
        book.import_(members, published(index=name))
    return book


def test_only_the_rimon_series_underlies_derivatives_and_vta35_has_no_settlement_price(opened):
    answers = [opened.settlement("index_option", TUE, underlying=name) for name in ("TA-35", "X")]
    assert ["not of the Rimon series" in notes_of(each) for each in answers] == [False, True]
    with pytest.raises(NoAnswerError, match="define no settlement price"):
        price(opened, "index_option", TUE, underlying="VTA35")


@pytest.mark.parametrize(
    ("announced", "status"), [(1006.16, "break"), (1006.17, "match"), (1006.18, "match"), (1006.19, "break")]
)
def test_an_index_settlement_is_reproduced_within_the_rounding_of_the_previous_close(opened, announced, status):
    """A close of 999.995 to 1,000.005 opens at 1,006.1675 to 1,006.1775."""
    rows = {"contract": ["index_option", "index_future"], "settlement_price": [announced, round(100 * announced)]}
    opened.import_(pd.DataFrame(rows).assign(date=TUE, underlying="TA-35"))
    assert opened.reproduce("Derivatives")["status"].tolist() == [status, status]


def test_an_index_does_not_settle_on_a_notional_level_that_madad_itself_published(book):
    opening = table(f"time,security,phase,price,unit\n{TUE}T09:59,A,opening,101,agorot")
    book.import_(closes(A=[100, 100, 100]), index_of(A=1), opening)
    book.publish("X", MON)
    with pytest.raises(NoAnswerError, match="a published close of X"):
        price(book, "index_option", WED, underlying="X")


@pytest.mark.parametrize(("contract", "kind"), [("share_option", "government_bond"), ("bond_option", "share")])
def test_an_underlying_of_the_wrong_type_is_refused(book, contract, kind):
    book.import_(closes(A=[100, 100]).assign(open=99), table(f"date,security,type\n{SUN},A,{kind}"))
    with pytest.raises(InputError, match=f"A is a {kind}"):
        price(book, contract, TUE, underlying="A")


def test_a_close_never_stands_for_a_missing_opening_price(book):
    book.import_(closes(A=[100, 100]))
    with pytest.raises(NoAnswerError, match=f"opening price of A on {MON}"):
        price(book, "share_option", TUE, underlying="A")


def test_the_dollar_looks_back_five_trading_days_and_says_so(rates):
    assert f"that of {THU} is taken" in notes_of(rates.settlement("dollar_option", "2024-01-18"))
    with pytest.raises(NoAnswerError, match="representative rate"):
        price(rates, "dollar_option", "2024-01-19")


@pytest.mark.parametrize(("last", "is_doubted"), [("15:11:00", False), ("15:11:01", True)])
def test_euro_samples_that_span_more_than_a_minute_are_doubted(rates, last, is_doubted):
    taken = samples([1.09] * 7)
    taken.loc[6, "time"] = pd.Timestamp(f"{THU} {last}")
    rates.import_(taken)
    assert ("more than one minute" in notes_of(rates.settlement("euro_option", NEXT_SUN))) == is_doubted


def test_a_cpi_corrected_after_the_expiration_counts_only_in_hindsight(book):
    book.import_(table("month,cpi,base\n2023-12,105,B"))
    book.import_(table("month,cpi,base\n2023-12,105.4,B"), reason="mistyped")
    answer = book.settlement("cpi_future", "2024-01-16")
    assert (answer["settlement_price"][0], "since been corrected" in notes_of(answer)) == (105, True)
    assert price(book, "cpi_future", "2024-01-16", hindsight=True) == 105.4


@pytest.mark.parametrize(("reading", "expected"), [("contract", 95.61), ("price", 96), ("none", 95.6)])
def test_the_interest_future_is_rounded_to_the_shekel_and_the_cpi_future_is_not(book, reading, expected):
    """The mean is 95.6046, and the contract 95,604.6 shekels."""
    trades = pd.DataFrame({"time": [f"{MON} 11:00", f"{MON} 12:00"], "price": [95.6, 95.61], "quantity": [54, 46]})
    both = [trades.assign(contract=each, expiry="2024-03-29") for each in ("interest_future", "cpi_future")]
    book.import_(*both, amendment("shekel_rounding", reading))
    assert [price(book, each, MON, expiry="2024-03-29") for each in ("interest_future", "cpi_future")] == [
        expected,
        95.6,
    ]


def test_a_day_without_trades_takes_the_latest_earlier_price_whether_traded_or_recorded(book):
    trades = pd.DataFrame({"time": [f"{SUN} 11:00", f"{THU} 11:00"], "price": [104, 106], "quantity": 30})
    book.import_(
        trades.assign(contract="cpi_future", expiry="2024-03-29"),
        table(f"date,contract,expiry,daily_price\n{TUE},cpi_future,2024-03-29,105"),
    )
    answers = pd.concat(book.settlement("cpi_future", day, expiry="2024-03-29") for day in (MON, WED, THU, NEXT_SUN))
    assert answers["settlement_price"].tolist() == [104, 105, 106, 106]
    assert answers["section"].str[-1].tolist() == ["3", "3", "2", "3"]


def test_multipliers_are_those_of_the_text(opened, rates):
    opened.import_(table("month,cpi,base\n2023-12,105,B"))
    asked = [("index_option", TUE, "TA-35"), ("dollar_option", THU, None), ("cpi_future", "2024-01-16", None)]
    found = [opened.settlement(contract, day, underlying=name)["multiplier"][0] for contract, day, name in asked]
    assert found == [100, 10_000, 10 / 0.01]


@pytest.mark.parametrize(
    ("row", "fault"), [("dollar_option,USD,", "has no meaning"), ("dollar_option,,2024-03-29", "its exercise date")]
)
def test_a_published_price_of_no_possible_contract_is_refused(book, row, fault):
    with pytest.raises(InputError, match=fault):
        book.import_(table(f"date,contract,underlying,expiry,settlement_price\n{THU},{row},370"))


def test_a_published_price_that_cannot_be_worked_out_does_not_stop_the_others(rates):
    rates.import_(
        table(f"date,security,type\n{SUN},A,share"),
        table(f"date,contract,underlying,settlement_price\n{WED},bond_option,A,100\n{THU},dollar_option,,370"),
    )
    assert rates.reproduce("Derivatives")["status"].tolist() == ["gap", "match"]


def test_a_day_with_no_price_counts_as_no_trades_and_is_noted(book):
    days = shipped.calendar().between(date(2024, 2, 1), date(2024, 4, 30))
    prices = closes(days, A=[None] + [100] * len(days), B=[100] * len(days)).assign(turnover=2e6, trades=200)
    book.import_(prices, index_of("2024-02-01", "TA-125", A=1, B=1))
    answer = book.eligibility("A", "2024-05-01")
    assert (answer["result"].tolist(), "no price on 1 trading day" in notes_of(answer)) == (
        ["pass", "fail", "fail"],
        True,
    )
    with pytest.raises(NoAnswerError, match="every trading day from 2024-03-01 to 2024-05-31"):
        book.eligibility("B", "2024-06-02")


@pytest.mark.parametrize(("months", "reference"), [(1, "2024-02-29"), (2, "2024-01-31")])
def test_a_bonds_reference_date_ends_an_earlier_month(book, months, reference):
    terms, _ = bills(G="2034-01-31")
    book.import_(terms, closes(["2024-01-31", "2024-02-29"], G=[100, 100]), amendment("bond_reference_months", months))
    with pytest.raises(NoAnswerError, match="no type"):
        book.eligibility("G", "2024-03-14")
    book.import_(
        table(f"date,security,type\n{SUN},G,government_bond"), table(f"date,security,listed_shares\n{SUN},G,8000000000")
    )
    answer = book.eligibility("G", "2024-03-14")
    assert (answer["test"][1], "Ministry of Finance" in notes_of(answer)) == (f"market value on {reference}", True)


def sampled(start, values, vendor="bloomberg", step="10s"):
    return samples(values, vendor).assign(time=pd.date_range(start, periods=len(values), freq=step))


def test_only_the_samples_of_the_set_minute_count_from_either_vendor(rates):
    """3.735 x 1.2 = 4.482, and 3.735 x 1.1 = 4.1085."""
    rates.import_(sampled(f"{THU} 13:10", [1.3] * 7), sampled(f"{THU} 15:10", [1.2] * 7, "reuters"))
    assert price(rates, "euro_option", NEXT_SUN) == 448.2
    rates.import_(sampled(f"{THU} 15:09:40", [1.5] * 2 + [1.1] * 7 + [1.5] * 2))
    answer = rates.settlement("euro_future", NEXT_SUN)
    assert (answer["settlement_price"][0], "not 11 samples from bloomberg outside" in notes_of(answer)) == (
        410.85,
        True,
    )


def test_samples_of_another_time_are_doubted_and_those_of_no_lawful_time_refused(rates):
    rates.import_(sampled(f"{WED} 17:30", [1.1] * 7), sampled(f"{THU} 14:00", [1.1] * 7, step="5s"))
    with pytest.raises(NoAnswerError, match=r"15:10 to 15:11.*17:30:00 to 17:31:00"):
        price(rates, "euro_option", THU)
    assert "14:00:30, and not in the sampling minute" in notes_of(rates.settlement("euro_option", NEXT_SUN))
    rates.import_(amendment("euro_sampling_time", "14:00"))
    notes = rates.settlement("euro_option", NEXT_SUN).attrs["notes"]
    assert notes == [f"{THU}: the samples from bloomberg are not 10 seconds apart"]


def test_on_an_interim_holiday_the_samples_are_those_of_noon(book):
    book.import_(
        table("date,currency,rate\n2024-04-24,USD,4"),
        sampled("2024-04-24 12:10", [1.07] * 7),
        sampled("2024-04-24 15:10", [1.08] * 7),
    )
    assert price(book, "euro_option", "2024-04-25") == 428


def test_an_opening_price_without_a_trade_is_passed_over_and_an_ex_day_since_is_noted(book):
    book.import_(
        closes(A=[100, 100, 50]).assign(open=[99, 100, 51], turnover=[500, 0, 500]),
        table(f"time,security,phase,price,unit\n{MON}T09:59,A,opening,100,agorot"),
        table(f"date,security,action,ratio\n{TUE},A,split,2"),
    )
    answer = book.settlement("share_option", TUE, underlying="A")
    assert (answer["settlement_price"][0], "after the split of A" in notes_of(answer)) == (51, True)


@pytest.mark.parametrize("order", [1, -1])
def test_of_several_opening_prices_the_last_stands_with_a_warning(book, order):
    ticks = table(f"time,security,phase,price,unit\n{MON}T09:59,A,opening,98,agorot\n{MON}T10:05,A,opening,97,agorot")
    book.import_(closes(A=[100, 100]).assign(open=96), ticks[::order])
    answer = book.settlement("share_option", TUE, underlying="A")
    assert (answer["settlement_price"][0], "several opening prices" in notes_of(answer)) == (97, True)


def test_a_missing_exchange_rate_is_not_a_missing_price(book):
    book.import_(closes(A=[10, 10]).assign(open=10, unit="USD"))
    with pytest.raises(NoAnswerError, match="no USD exchange rate"):
        price(book, "share_option", TUE, underlying="A")


def test_a_bills_price_in_the_wrong_unit_is_doubted(book):
    book.import_(*bills(A="2024-04-03"), closes(A=[99, 99]).assign(open=99, unit="ILS"))
    assert "implausible yield" in notes_of(book.settlement("interest_future", TUE))


def test_a_daily_price_as_known_during_the_day_says_so(book):
    trades = pd.DataFrame({"time": [f"{MON} 11:00", f"{MON} 16:00"], "price": [104, 106], "quantity": 30})
    book.import_(trades.assign(contract="cpi_future", expiry="2024-03-29"))
    early, late = (
        book.settlement("cpi_future", MON, expiry="2024-03-29", known_at=each) for each in (f"{MON}T12:00", MON)
    )
    assert (early["settlement_price"][0], "the day is not over" in notes_of(early)) == (104, True)
    assert (late["settlement_price"][0], notes_of(late)) == (105, "")


@pytest.mark.parametrize(
    ("day", "stated", "status"),
    [("2024-01-15", 374, "break"), ("2024-01-16", 374, "gap"), ("2024-01-16", 373.5, "match")],
)
def test_a_dollar_rate_that_is_due_and_missing_makes_a_gap_and_no_break(rates, day, stated, status):
    # The eves are a Sunday, which has no rate, and a Monday, which should.
    rates.import_(table(f"date,contract,settlement_price\n{day},dollar_option,{stated}"))
    found = rates.reproduce("dollar_option").iloc[0]
    assert found["status"] == status
    assert ("no USD rate is on record for 2024-01-15" in found["note"]) == (status != "break")


def test_the_euro_does_not_pass_over_a_day_that_was_sampled_for_want_of_its_rate(rates):
    rates.import_(samples([1.1] * 7))
    assert f"samples of {THU} are taken" in notes_of(rates.settlement("euro_option", "2024-01-16"))
    monday = samples([1.2] * 7)
    rates.import_(monday.assign(time=monday["time"] + pd.Timedelta(days=4)))
    with pytest.raises(NoAnswerError, match="representative rate of 2024-01-15"):
        price(rates, "euro_option", "2024-01-16")


@pytest.mark.parametrize(("last", "is_doubted"), [(1.092, False), (1.19, True), (0.109, True)])
def test_euro_samples_that_lie_far_apart_are_doubted(rates, last, is_doubted):
    rates.import_(samples([1.09] * 5 + [last] * 2))
    assert ("look for a slip" in notes_of(rates.settlement("euro_option", NEXT_SUN))) == is_doubted


def test_an_exercise_date_on_a_closed_day_gets_a_note(rates):
    notes = [notes_of(rates.settlement("dollar_option", day)) for day in ("2024-01-13", NEXT_SUN)]
    assert ["not a trading day" in each for each in notes] == [True, False]


def test_a_settlement_prices_tree_cites_each_input(rates, path):
    rates.import_(samples([1.0, 1.1, 1.1, 1.1, 1.1, 1.1, 1.2]))
    result = settlement(engine_of(path), "euro_option", date(2024, 1, 14), None, None)
    dollar, cross = result.tree.children
    assert (result.tree.value, result.tree.unit) == (410.85, "agorot")  # 3.735 x 1.1
    assert (dollar.value, [(each.position, each.row) for each in dollar.sources]) == (3.735, [(1, 2)])
    assert (cross.value, [each.position for each in cross.sources]) == (1.1, [2] * 7)
    assert list(result.links) == [str(each) for each in (*dollar.sources, *cross.sources[:3])]
    assert all(words in " ".join(result.summary) for words in result.links)


def test_an_eligibility_tree_has_the_verdict_above_its_tests_and_their_inputs(book, path):
    which = {"date": ["2024-01-31"], "security": "G"}
    terms = {"structure": "straight", "rate_type": "fixed", "linkage": "unlinked", "maturity_date": "2030-01-31"}
    book.import_(pd.DataFrame(which | {"type": "government_bond"}), pd.DataFrame(which | terms))
    book.import_(pd.DataFrame(which | {"listed_shares": 6_000_000_000}))
    book.import_(closes(["2024-01-31"], G=[110]))
    tree = eligibility(engine_of(path), "G", date(2024, 2, 15), is_ongoing=False).tree
    assert (tree.result, [each.result for each in tree.children]) == ("fail", ["pass", "fail", "pass"])
    market_value = tree.children[1]
    assert (market_value.value, market_value.threshold) == (6.6e9, "over 7,000,000,000")
    assert [(each.value, each.sources[0].position) for each in market_value.children] == [(6e9, 3), (110, 4)]
