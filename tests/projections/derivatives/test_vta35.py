"""VTA35 from options priced with known volatilities, and each fallback of chapter C."""

import math
from datetime import date, datetime
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

from madad import InputError, NoAnswerError
from madad.domain.derivatives.black_scholes import implied_volatility
from madad.projections.answers.explain_volatility import explain_volatility
from madad.projections.answers.volatility_tables import universe
from scripts.engines import engine_of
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


def amendment(**values):
    rows = {"parameter": list(values), "value": list(values.values())}
    return pd.DataFrame(rows).assign(date="2024-03-01", scope="VTA35", reason="test")


def test_a_close_says_which_time_it_took_for_the_end_of_trading(book, values):
    values(snapshot("10:00:00"), snapshot("10:06:00", scale=2))
    assert "trading is taken to end with the day's last quotes, at 10:06" in notes_of(book.levels("VTA35"))
    book.import_(amendment(closing_time='"10:04"'))
    found = book.levels("VTA35")
    assert (found["level"][0], "taken to end" in notes_of(found)) == (round(expected(), 2), False)


def test_quotes_that_stop_before_the_closing_minutes_give_no_close(book, values):
    book.import_(amendment(closing_time='"17:35"'))
    values(snapshot("17:30:00"))
    assert book.levels("VTA35")["basis"].tolist() == ["gap"]
    with pytest.raises(NoAnswerError, match="no level of its own"):
        book.publish("VTA35", DAY)


def test_there_is_no_close_as_known_during_trading(book, values):
    values(snapshot("10:00:00"), snapshot("17:35:00", scale=2))
    assert [book.levels("VTA35", known_at=at)["basis"][0] for at in (f"{DAY}T10:02", DAY)] == ["gap", "computed"]
    restated = book.restate("VTA35", f"{DAY}T10:02")
    assert (np.isnan(restated["was"][0]), restated["now"][0]) == (True, round(2 * expected(clock="17:35:00"), 2))


def test_a_published_value_is_checked_only_against_quotes_of_its_own_step(book, values):
    values(snapshot())
    level = round(expected(), 2)
    book.import_(
        pd.DataFrame({"index": "VTA35", "time": [f"{DAY}T10:00:14", f"{DAY}T10:00:15"], "level": level}),
        table("index,date,level\nVTA35,2024-03-06,17"),
    )
    found = book.reproduce("VTA35")
    assert (found["status"].tolist(), "2024-03-06 are outside the quotes" in notes_of(found)) == (
        ["match", "gap"],
        True,
    )


def test_the_last_published_ta35_selects_the_strikes_and_a_previous_close_is_noted(book, values):
    """Around 2,030 only the strikes of 2,010 and 2,020 count, and their calls imply an index one point higher."""
    book.import_(table(f"index,time,level\nTA-35,{DAY}T10:00:30,2030"))
    later = snapshot("10:01:00")
    later.loc[(later["strike"] > 2000) & (later["right"] == "call"), ["bid", "ask"]] += 100
    values(snapshot(), later)
    assert "\n".join(book.explain("VTA35", DAY).attrs["summary"]).count("synthetic index 2,004") == 2
    assert "in 1 of 2 values, so its previous close selects the strikes" in notes_of(book.levels("VTA35"))


def test_a_synthetic_index_beyond_the_strikes_takes_the_one_option_there_is(book, values):
    assert values(snapshot(spot=2025)) == pytest.approx([expected(16, 16, 18, 18)], abs=1e-8)
    assert "outside the strikes on record" in notes_of(book.levels("VTA35"))


def test_a_days_first_synthetic_index_may_be_the_last_of_the_day_before(book, values):
    book.import_(table("index,date,level\nTA-35,2024-03-04,2004"))
    morrow = snapshot(day="2024-03-05")
    values(snapshot(), morrow[is_option(morrow, *VOLATILITIES)])
    summary = "\n".join(book.explain("VTA35", "2024-03-05").attrs["summary"])
    assert summary.count("synthetic index 2,003 (the previous one)") == 2


@pytest.mark.parametrize(("series", "level"), [(NEAR, 0.7 * 20 + 0.3 * 16), (FAR, 0.7 * 24 + 0.3 * 18)])
def test_one_series_alone_stands_for_both(book, values, series, level):
    assert values(snapshot(series=[series])) == pytest.approx([level], abs=1e-8)
    assert "so the other stands for it" in notes_of(book.levels("VTA35"))


def test_one_weekly_series_is_not_enough(book, values):
    book.import_(amendment(weekly_near_series="true"))
    weekly = snapshot(series=["2024-03-05T09:45", "2024-03-15T09:45"]).assign(series="weekly")
    assert values(snapshot(series=[FAR]), weekly) == pytest.approx([0.7 * 24 + 0.3 * 18], abs=1e-8)


def test_on_its_first_day_the_base_index_is_the_recorded_one(book, values):
    book.import_(amendment(base_date="2024-03-03", base_level="14.5"))
    assert values(snapshot().assign(bid=np.nan)) == [14.5]


def test_weekly_series_that_are_not_marked_are_doubted(book, values):
    values(snapshot(series=[NEAR, "2024-03-28T09:45", FAR]))
    assert "2024-03-22 and 2024-03-28 both count as monthly" in notes_of(book.levels("VTA35"))


@pytest.mark.parametrize(("divisor", "is_doubted"), [(1, False), (100, True)])
def test_prices_in_index_points_are_doubted(book, values, divisor, is_doubted):
    quotes = snapshot()
    quotes[["bid", "ask", "tick"]] /= divisor
    values(quotes)
    assert ("option prices are in shekels" in notes_of(book.levels("VTA35"))) == is_doubted


def test_every_step_may_be_rounded_to_five_decimals(book, values):
    """25,905 and 66,165 minutes are 0.04929 and 0.12588 years, so beta is (0.12588 - 30/365) / 0.07659."""
    book.import_(amendment(rounded_steps="true"))
    found = values(snapshot())
    options = book.explain("VTA35", DAY)
    assert options["weight"][:2].sum() == pytest.approx(57.042, abs=1e-5)
    assert options["volatility"].tolist() == options["volatility"].round(3).tolist()
    assert found == pytest.approx([expected()], abs=0.005)


def test_the_universe_gives_the_rule_that_left_each_option_out(book, path, values):
    values(snapshot(series=[NEAR, FAR, "2024-05-24T09:45"]))
    every = universe(engine_of(path).volatility, pd.Timestamp(DAY).date(), True).frame
    assert every["security"][:4].tolist() == book.universe("VTA35", DAY)["security"].tolist()
    assert every.value_counts(["status", "section"]).to_dict() == {
        ("in", "ch. C, App. 1, 1.c"): 4,
        ("out", "ch. C, App. 1, 1.c"): 12,
        ("out", "ch. C, App. 1, 1.a"): 8,
    }


def test_an_amendment_needs_three_trading_days_of_notice(book):
    with pytest.raises(InputError, match="2 trading days of notice"):
        book.import_(amendment(max_spread_ticks="12").assign(date="2024-03-06", announced=DAY))
    book.import_(amendment(max_spread_ticks="12").assign(date="2024-03-07", announced=DAY))
    assert book.rules("VTA35", "2024-03-07").set_index("parameter")["value"]["max_spread_ticks"] == "12"


def test_a_restatement_carries_the_fallbacks_of_both_sides(book, values):
    values(without(snapshot(), NEAR_PUT))
    book.import_(without(snapshot(), FAR_CALL), reason="the wrong bid was dropped", known_at="2024-03-06")
    notes = book.restate("VTA35", was="2024-03-05").attrs["notes"]
    assert f"{DAY}: the far call's volatility is the near call's in 1 of 1 value (2.a.3)" in notes
    assert f"{DAY}: as it was known, the near put's volatility is the near call's in 1 of 1 value (2.a.3)" in notes


def test_a_gap_names_its_cause_in_its_row(book, values):
    values(snapshot(), snapshot(day="2024-03-05"))
    book.import_(table(f"index,date,level\nVTA35,{DAY},20\nVTA35,2024-03-05,20"))
    for answer in (book.levels("VTA35"), book.reproduce("VTA35")):
        assert "lacks the last published TA-35" in answer["note"].iloc[-1]
    assert "trading may still be going on" in book.levels("VTA35", known_at=f"{DAY}T10:02")["note"][0]


def test_the_base_index_does_not_stand_in_for_a_missing_underlying(book):
    book.import_(
        table("date,interest_percent\n2024-01-01,4.5"),
        table("index,date,level\nVTA35,2024-03-03,15"),
        table(f"index,time,level\nTA-35,{DAY}T10:30,2004"),
        pd.concat([snapshot(), snapshot("11:00:00")]),
    )
    answer = book.levels("VTA35", intraday=True)
    assert answer["unrounded"].tolist() == pytest.approx([expected(clock="11:00:00")])
    assert "no TA-35 of the day, nor its previous close, is on record in 1 of 2 values" in notes_of(answer)


def test_a_series_stays_weekly_on_a_day_on_which_its_cell_is_blank(book, values):
    weekly = "2024-03-28T09:45"
    values(snapshot(day="2024-02-29", series=[weekly]).assign(series="weekly"), snapshot(series=(NEAR, weekly, FAR)))
    assert book.levels("VTA35", DAY, DAY)["level"][0] == round(expected(), 2)


@pytest.mark.parametrize(
    ("series", "doubt"),
    [
        ((NEAR, "2024-05-24T09:45"), "is one between them missing?"),
        ((NEAR, "2024-04-19T00:00"), "settles at midnight"),
        ((NEAR, FAR), "the mean of 1 value, where one every 15 seconds makes 20"),
    ],
)
def test_a_close_from_quotes_that_look_incomplete_is_doubted(book, values, series, doubt):
    values(snapshot(series=series))
    assert doubt in notes_of(book.levels("VTA35"))


def test_the_tree_of_a_value_goes_down_to_each_cited_quote(values, path):
    values(snapshot())
    result = explain_volatility(engine_of(path).volatility, date.fromisoformat(DAY))
    underlying, interest, near, far, _ = result.tree.children
    assert result.tree.value == pytest.approx(expected())
    assert [(each.value, each.sources[0].position) for each in (interest, underlying)] == [(4.5, 1), (2004, 2)]
    assert [near.value, far.value] == pytest.approx([SPOT, SPOT])
    options = [*near.children, *far.children]
    assert [each.value for each in options] == pytest.approx([20, 16, 24, 18])
    prices = [each for each in result.tree.walk() if each.key == "price"]
    # Each series has a put and a call at each of four strikes, and the second put and the third call are taken.
    assert [each.sources[0].row for each in prices] == [3, 6, 11, 14]
    assert set(result.links) == {*result.frame["source"], str(interest.sources[0])}
