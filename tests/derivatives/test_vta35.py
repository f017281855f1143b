"""VTA35 from options priced with known volatilities, and each fallback of chapter C."""

import math
from datetime import datetime
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

from madad import NoAnswerError
from madad.domain.derivatives.black_scholes import implied_volatility
from tests.support import notes_of, table

DAY, NEAR, FAR = "2024-03-04", "2024-03-22T09:45", "2024-04-19T09:45"
SPOT, RATE = 2003, 0.045
VOLATILITIES = {(NEAR, "put"): 0.20, (NEAR, "call"): 0.16, (FAR, "put"): 0.24, (FAR, "call"): 0.18}
NEAR_PUT, NEAR_CALL, FAR_PUT, FAR_CALL = VOLATILITIES


def minutes(time, settlement):
    # Summer time began on 29 March, an hour earlier by the clock.
    return (datetime.fromisoformat(settlement) - datetime.fromisoformat(time)).total_seconds() // 60 - 60 * (
        settlement > "2024-03-29"
    )


def black_scholes(right, spot, strike, years, volatility):
    first = (math.log(spot / strike) + (RATE + volatility**2 / 2) * years) / (volatility * math.sqrt(years))
    sign, cdf = 1 if right == "call" else -1, NormalDist().cdf
    return sign * (
        spot * cdf(sign * first)
        - strike * math.exp(-RATE * years) * cdf(sign * (first - volatility * math.sqrt(years)))
    )


def snapshot(clock="10:00:00", day=DAY, scale=1.0, series=(NEAR, FAR), spot=SPOT):
    """Strikes up to 2000 are priced at the put's volatility and those above at the call's, so parity holds."""
    time, rows = f"{day}T{clock}", []
    for settlement in series:
        for strike in (1990, 2000, 2010, 2020):
            volatility = scale * VOLATILITIES.get((settlement, "put" if strike <= 2000 else "call"), 0.5)
            for right in ("put", "call"):
                price = 100 * black_scholes(right, spot, strike, minutes(time, settlement) / 525_600, volatility)
                rows.append(
                    {
                        "time": time,
                        "settlement_time": settlement,
                        "strike": strike,
                        "right": right,
                        "bid": price - 20,
                        "ask": price + 20,
                        "tick": 10,
                    }
                )
    return pd.DataFrame(rows)


def is_option(quotes, *options):
    chosen = [(settlement, right, 2000 if right == "put" else 2010) for settlement, right in options]
    return pd.Series(
        [each in chosen for each in zip(quotes["settlement_time"], quotes["right"], quotes["strike"], strict=True)]
    )


def without(quotes, *options):
    return quotes.assign(bid=quotes["bid"].mask(is_option(quotes, *options)))


def expected(near_put=20, near_call=16, far_put=24, far_call=18, clock="10:00:00"):
    near, far = (minutes(f"{DAY}T{clock}", each) for each in (NEAR, FAR))
    beta, alpha = (far - 30 * 1440) / (far - near), (2010 - SPOT) / 10
    return beta * (alpha * near_put + (1 - alpha) * near_call) + (1 - beta) * (alpha * far_put + (1 - alpha) * far_call)


@pytest.fixture
def values(book):
    book.import_(
        table("date,interest_percent\n2024-01-01,4.5\n2024-03-05,9"), table("index,date,level\nTA-35,2024-03-03,2004")
    )

    def of(*quotes):
        book.import_(pd.concat(quotes))
        return book.levels("VTA35", intraday=True)["unrounded"].tolist()

    return of


def test_options_priced_from_known_volatilities_give_them_back(book, values):
    assert values(snapshot()) == pytest.approx([expected()], abs=1e-8)
    explained = book.explain("VTA35", DAY)
    assert explained[["strike", "volatility"]].to_numpy().tolist() == [[2000, 20], [2010, 16], [2000, 24], [2010, 18]]
    assert "\n".join(explained.attrs["summary"]).count("synthetic index 2,003") == 2


def test_implied_volatility_is_found_over_a_wide_range_and_is_never_invented():
    cases = [
        (right, strike, years, volatility)
        for right in ("put", "call")
        for strike in (1800, 2000, 2010, 2300)
        for years in (0.02, 0.1, 1)
        for volatility in (0.2, 0.6, 3)
    ]
    right, strike, years, volatility = map(np.array, zip(*cases, strict=True))
    price, spot = np.array([black_scholes(r, SPOT, k, t, v) for r, k, t, v in cases]), np.full(len(cases), float(SPOT))
    assert implied_volatility(price, spot, strike, years, RATE, right == "call") == pytest.approx(volatility, rel=1e-6)
    for impossible in (-price, price + 3000, price * np.nan):
        assert np.isnan(implied_volatility(impossible, spot, strike, years, RATE, right == "call")).all()


def test_time_is_in_whole_minutes(values):
    assert values(snapshot("10:00:45")) == pytest.approx([expected(clock="10:00:45")], abs=1e-8)


@pytest.mark.parametrize(
    ("days", "near", "far"), [((1, 2, 30, 31), 2, 30), ((17, 29, 47, 60), 29, 47), ((1, 32), None, 32)]
)
def test_the_series_nearest_to_thirty_days_on_each_side_are_taken(book, values, days, near, far):
    values(snapshot(series=[f"{pd.Timestamp(DAY) + pd.Timedelta(days=each):%F}T09:45" for each in days]))
    chosen = book.calendar("VTA35", DAY, DAY).iloc[0]
    assert [
        None if pd.isna(each) else (each - pd.Timestamp(DAY)).days for each in chosen[["near_series", "far_series"]]
    ] == [near, far]
    assert book.levels("VTA35")["level"].tolist() == [50]


@pytest.mark.parametrize("is_decided", [False, True])
def test_a_weekly_series_is_the_near_one_only_by_the_managers_decision(book, values, is_decided):
    if is_decided:
        book.import_(table("date,scope,parameter,value,reason\n2024-03-01,VTA35,weekly_near_series,true,test"))
    values(snapshot(series=[FAR]), snapshot(series=["2024-03-08T09:45", "2024-03-15T09:45"]).assign(series="weekly"))
    assert str(book.calendar("VTA35", DAY, DAY)["near_series"][0])[:10] == ("2024-03-08" if is_decided else "NaT")


@pytest.mark.parametrize(
    ("missing", "stand_ins"),
    [
        ([NEAR_PUT], {"near_put": 16}),
        ([NEAR_CALL], {"near_call": 20}),
        ([FAR_PUT], {"far_put": 20}),
        ([FAR_CALL], {"far_call": 16}),
        ([NEAR_PUT, NEAR_CALL], {"near_put": 24, "near_call": 18}),
        ([NEAR_PUT, NEAR_CALL, FAR_CALL], {"near_put": 24, "near_call": 24, "far_call": 24}),
    ],
)
def test_a_volatility_not_yet_calculated_that_day_is_borrowed(book, values, missing, stand_ins):
    assert values(without(snapshot(), *missing)) == pytest.approx([expected(**stand_ins)], abs=1e-8)
    assert "(2.a.3)" in notes_of(book.levels("VTA35"))


@pytest.mark.parametrize(
    ("bid", "ask", "near_put"),
    [(-30, 30, 22), (-30.5, 30.5, 20), (None, 0, 20), (100, -100, 20), (3e5, 3e5, 20)],
    ids=["ten ticks", "wider", "no bid", "crossed", "above the strike"],
)
def test_a_bad_quote_takes_its_previous_volatility_of_the_day(values, bid, ask, near_put):
    later = snapshot("10:01:00", scale=1.1)
    later.loc[is_option(later, NEAR_PUT), ["bid", "ask"]] += [np.nan if bid is None else bid, ask]
    assert values(snapshot(), later)[1] == pytest.approx(expected(near_put, 17.6, 26.4, 19.8, "10:01:00"), abs=1e-8)


def test_the_synthetic_index_takes_the_tightest_pair_that_does_not_cross(book, values):
    quotes = snapshot()
    # Each strike implies 2002.6 to 2003.4. This one now implies 2003.5 to 2004.3, which crosses the others.
    quotes.loc[(quotes["strike"] == 1990) & (quotes["right"] == "call"), ["bid", "ask"]] += 90
    quotes.loc[(quotes["strike"] == 2020) & (quotes["right"] == "call"), "bid"] += 20
    values(quotes)
    assert "\n".join(book.explain("VTA35", DAY).attrs["summary"]).count("synthetic index 2,003.1") == 2


def test_with_no_pair_the_previous_synthetic_index_stands(book, values):
    later = snapshot("10:01:00")
    later = later[is_option(later, *VOLATILITIES)]
    assert values(snapshot(), later)[1] == pytest.approx(expected(clock="10:01:00"), abs=1e-8)
    assert "synthetic index is the previous one in 1 of 2 values" in notes_of(book.levels("VTA35"))


def test_with_no_volatility_at_all_the_previous_close_stands_and_yesterdays_volatilities_do_not(book, values):
    book.import_(table("index,date,level\nTA-35,2024-03-04,2004"))
    assert values(snapshot(), snapshot(day="2024-03-05").assign(bid=np.nan))[1] == round(expected(), 2)


def test_with_nothing_to_fall_back_on_the_day_is_a_gap_and_no_value_is_nan(book, values):
    assert values(snapshot().assign(ask=np.nan), snapshot("10:01:00")) == pytest.approx([expected(clock="10:01:00")])
    assert not book.levels("VTA35", intraday=True).attrs["ok"]


@pytest.mark.parametrize("seed", range(5))
def test_any_mess_of_quotes_gives_numbers(book, values, seed):
    book.import_(table("index,date,level\nVTA35,2024-03-03,17"))
    quotes, rng = pd.concat(snapshot(f"10:{minute:02}:00") for minute in range(40)), np.random.default_rng(seed)
    for side in ("bid", "ask"):
        quotes[side] *= rng.choice([1, 1, 1, 0, np.nan, 0.5, 40], len(quotes))
    found = values(quotes.sample(frac=0.8, random_state=seed))
    assert (len(found), np.isfinite(found).all(), min(found) > 0) == (40, True, True)


def test_the_close_is_the_mean_of_the_last_five_minutes_and_is_audited_like_any_level(book, values):
    times = {"17:30:00": 2.0, "17:30:15": 1.0, "17:35:00": 1.2}
    values(*(snapshot(clock, scale=scale) for clock, scale in times.items()))
    close = (round(expected(clock="17:30:15"), 2) + round(1.2 * expected(clock="17:35:00"), 2)) / 2
    assert book.levels("VTA35")["unrounded"][0] == pytest.approx(close)
    book.publish("VTA35", DAY, known_at=DAY)
    book.import_(
        pd.DataFrame({"index": "VTA35", "time": [f"{DAY}T17:30:20"], "level": round(expected(clock="17:30:15"), 2)})
    )
    assert book.reproduce("VTA35")["status"].tolist() == ["match", "match"]
    book.import_(snapshot("17:35:00"), reason="misreported", known_at="2024-03-10")
    assert book.restate("VTA35", "2024-03-09")["difference"][0] == pytest.approx(
        -0.1 * expected(clock="17:35:00"), abs=0.011
    )


def test_a_missing_rate_or_underlying_is_named(book):
    book.import_(snapshot())
    with pytest.raises(NoAnswerError, match="interest rate"):
        book.levels("VTA35")
    book.import_(table("date,interest_percent\n2024-01-01,4.5"))
    with pytest.raises(NoAnswerError, match="last published TA-35"):
        book.levels("VTA35")
