import shlex
import shutil

import numpy as np
import pandas as pd
import pytest

import madad
from madad import InputError, NoAnswerError
from madad.backtests.research import backtest, what_if
from madad.domain.multi_asset.rules import MultiAssetRules
from madad.domain.tase.rules import ExchangeRules, IndexRules
from tests.support import notes_of, run, table

# The last trading days of January and February 2024, and the days after them.
DAYS = [str(day.date()) for day in pd.bdate_range("2024-01-31", "2024-03-04", freq="C", weekmask="Sun Mon Tue Wed Thu")]
DAYS.remove("2024-02-27")
FEBRUARY, MARCH = "2024-02-01", "2024-03-03"


def rules(scope="Top", **values):
    return pd.DataFrame(
        {"scope": scope, "parameter": list(values), "value": list(map(str, values.values())), "date": "1992-01-01"}
    )


@pytest.fixture
def small():
    """A is worth 600, B 300 and C 100. A gains 10% on 1 February, C quadruples on the 5th, and doubles on 3 March."""
    closes = {
        "A": [110 if day >= FEBRUARY else 100 for day in DAYS],
        "B": [100] * len(DAYS),
        "C": [800 if day >= MARCH else 400 if day >= "2024-02-05" else 100 for day in DAYS],
    }
    prices = pd.DataFrame(closes, pd.Index(DAYS, name="date")).melt(
        var_name="security", value_name="close", ignore_index=False
    )
    book = madad.open(":memory:", actor="test")
    book.import_(
        prices.reset_index().assign(unit="agorot", turnover=1e6),
        pd.DataFrame({"date": "2024-01-01", "security": list("ABC"), "listed_shares": [600, 300, 100]}),
        rules(universe="Market", size=2),
    )
    return book


def total(frame, side="variant"):
    return frame.attrs["measures"][side]["total_return"]


def test_dataframes_need_no_ledger_file(tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    levels = request.getfixturevalue("small").levels("Top")["unrounded"]
    # A and B until February's end, and then A at 660 and C at 400.
    assert levels.iloc[-1] == pytest.approx(100 * 960 / 900 * 1460 / 1060)
    assert list(tmp_path.iterdir()) == []


def test_measures_are_those_worked_out_here(small):
    found = small.backtest("Top", {"weight_cap": 50}, cost_bps=20, tracking=1e7, participation=10).attrs["measures"]
    years, days = 33 / 365.25, len(DAYS) - 1
    baseline, variant = np.zeros((2, days))
    baseline[0], baseline[-2], variant[0], variant[-2] = 60 / 900, 400 / 1060, 0.05, 0.5
    assert found["variant"]["total_return"] == pytest.approx(100 * (1.05 * 1.5 - 1))
    assert found["variant"]["volatility"] == pytest.approx(100 * variant.std(ddof=1) * (days / years) ** 0.5)
    assert found["difference"]["tracking_error"] == pytest.approx(
        100 * (variant - baseline).std(ddof=1) * (days / years) ** 0.5
    )
    # The variant buys C, half of the index, once. Half of 10 million is 50 days of a tenth of a million.
    assert found["variant"]["annual_turnover"] == pytest.approx(50 / years)
    assert found["baseline"]["annual_turnover"] == pytest.approx(100 * 400 / 1060 / years)
    assert found["variant"]["annual_cost"] == pytest.approx(2 * 50 / years * 0.002)
    assert found["variant"]["days_to_trade"] == pytest.approx(50)
    largest = np.array([0.5, *[55 / 105] * (days - 3), 0.5, 2 / 3])
    assert found["variant"]["largest_weight"] == pytest.approx(100 * largest.mean())
    assert found["variant"]["effective_members"] == pytest.approx((1 / (largest**2 + (1 - largest) ** 2)).mean())
    assert (found["variant"]["max_drawdown"], found["variant"]["top_ten_weight"]) == pytest.approx((0, 100))
    assert np.isnan(found["variant"]["annual_return"])


def test_a_supposed_close_makes_a_drawdown_and_is_never_stored(small):
    before = small.status().attrs["root"]
    fall = table("date,security,close,unit\n2024-02-12,B,68,agorot")
    assert small.backtest("Top", events=fall).attrs["measures"]["variant"]["max_drawdown"] == pytest.approx(10)
    assert small.status().attrs["root"] == before
    with pytest.raises(InputError, match="cannot write"):
        small.what_if(events=fall).publish("Top", FEBRUARY)


def test_a_supposed_filing_is_seen_by_the_review_of_its_time(small):
    filing = table("date,security,listed_shares\n2024-01-01,C,400")
    assert set(small.what_if(events=filing).weights("Top", FEBRUARY)["security"]) == {"A", "C"}


def test_a_late_filing_is_not_seen_by_a_variant_either(small):
    small.import_(table("date,security,listed_shares,known_at\n2024-01-20,C,400,2024-02-10"))
    reviews = small.backtest("Top", {"weight_cap": 60}, show="reviews")
    assert set(reviews["date"].astype(str)) == {MARCH}
    assert "WHAT-IF" in small.what_if({"Top.weight_cap": 60}).weights("Top", FEBRUARY).attrs["summary"][0]


def test_a_decision_can_be_supposed_or_supposed_away(small):
    decision = table(
        "date,decision,security,ground,decided_by,announced,reason\n2024-02-12,remove,C,merger,Committee,2024-01-01,Test"
    ).assign(security="A")
    supposed, plain = small.backtest("Top", events=decision, show="reviews"), small.backtest("Top")
    assert supposed.iloc[0, 1:4].tolist() == ["variant", "A", "dropped"]
    position = small.import_(decision)["position"][0]
    undone = small.backtest("Top", without=[f"{position}:1"])
    assert (total(undone, "baseline"), total(undone)) == (total(supposed), total(plain))


def test_a_buffer_keeps_a_member_and_the_reviews_name_the_rule(small):
    frame = small.backtest("Top", {"entry_rank": 1, "exit_rank": 4}, show="reviews")
    assert frame[["side", "security", "change"]].to_numpy().tolist() == [
        ["baseline", "B", "dropped"],
        ["baseline", "C", "added"],
    ]
    assert "ranks too low for a list of 2" in frame["rule"][0]
    assert total(frame) == pytest.approx(100 * 60 / 900)


def test_the_difference_by_change_is_averaged_over_both_orders(small):
    neither, wider, capped = 960 / 900 * 1460 / 1060, 1760 / 1000, 1.05 * 1.5
    # Capped at 50%, January's weights are 50, 37.5 and 12.5. In February A is under the cap.
    both = (0.55 + 0.375 + 0.5) * 1760 / 1360
    parts = small.backtest("Top", {"size": 3, "weight_cap": 50}, show="changes")["contribution"].tolist()
    assert parts == pytest.approx([50 * (wider - neither + both - capped), 50 * (capped - neither + both - wider)])


def test_changes_that_cannot_stand_alone_are_counted_together(small):
    frame = small.backtest("Top", {"weight_cap": 40, "size": 3}, show="changes")
    assert frame["change"].tolist() == ["weight_cap=40 and size=3"]


def test_one_days_difference_by_security_is_the_weight_times_the_return(small):
    frame = small.backtest("Top", {"weight_cap": 50}, end=FEBRUARY, show="securities")
    assert dict(frame[["security", "contribution"]].to_numpy()) == pytest.approx({"A": 5 - 100 * 60 / 900, "B": 0})


def test_functions_select_and_weigh_and_see_nothing_after_the_record_date(small):
    seen = []

    def smallest(candidates, returns):
        seen.append(str(returns.index[-1].date()))
        return candidates["market_cap"].nsmallest(2).index

    frame = small.backtest("Top", select=smallest, weigh=lambda members, _: 1 / members["market_cap"])
    # B at a quarter and C at three quarters; then C, at 400 beside 300, has three sevenths.
    assert total(frame) == pytest.approx(100 * ((0.25 + 0.75 * 4) * (1 + 3 / 7) - 1))
    assert seen == ["2024-01-31", "2024-02-29"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"set": {"wieght_cap": 5}}, 'Did you mean "?weight_cap'),
        ({"set": {"weight_cap": 10}}, "cannot sum to 100%"),
        ({"set": {"weight_cap": "much"}}, "impossible"),
        ({"set": {"Nowhere.size": 3}}, "Nowhere"),
        ({"select": lambda *_: ["Z"]}, "took Z: not eligible"),
        ({"weigh": lambda *_: [1, -1]}, "zero or more"),
        ({"without": [99]}, "no event 99"),
        ({"cost_bps": -1}, "cost_bps= is from 0"),
        ({"rulebook_hash": "abc0"}, "not the same run"),
    ],
)
def test_a_bad_what_if_is_refused(small, options, message):
    with pytest.raises((InputError, NoAnswerError), match=message):
        small.backtest("Top", **options)


def test_a_gap_is_never_bridged(small):
    position = small.log(kind="prices")["position"][0]
    rows = small.log(event=position)
    small.retract(position, rows=rows["row"][rows["date"] == "2024-02-12"], reason="A test")
    with pytest.raises(NoAnswerError, match="gap on 2024-02-12"):
        small.backtest("Top")


def test_a_supposed_value_holds_against_a_later_amendment(small):
    small.import_(rules(size=1).assign(date="2024-02-15"))
    assert total(small.backtest("Top", {"size": 3})) == pytest.approx(76)


def test_published_factors_are_derived_on_both_sides_so_that_a_cap_can_show(small):
    small.import_(
        table("index,effective_date,security,shares,weight_factor\nTop,2024-02-01,A,600,1\nTop,2024-02-01,B,300,1")
    )
    frame = small.backtest("Top", {"weight_cap": 50}, end=FEBRUARY)
    assert total(frame) == pytest.approx(5)
    assert "both sides derive them" in notes_of(frame)


def test_published_factors_do_not_hide_a_change_that_is_set_against_another_index(small):
    lists = "".join(f"\n{name},2024-02-01,A,600,1\n{name},2024-02-01,B,300,1" for name in ("Top", "Other"))
    small.import_(table(f"index,effective_date,security,shares,weight_factor{lists}"))
    frame = small.backtest("Top", {"weight_cap": 50}, end=FEBRUARY, against="Other")
    assert (total(frame, "baseline"), total(frame)) == pytest.approx((100 * 60 / 900, 5))
    assert "the variant derives them" in notes_of(frame)
    assert frame.attrs["layers"]["factors"] == "published (variant: derived)"
    with pytest.raises(InputError, match="different indices"):
        small.backtest("Top", against="Other", show="changes")


def test_a_composition_that_hides_part_of_a_supposed_event_is_named(small):
    small.import_(table(f"index,effective_date,security,shares\nTop,{MARCH},A,600\nTop,{MARCH},C,100"))
    amendment = rules(weight_cap=50).assign(date=FEBRUARY)
    assert "may hide part" in notes_of(small.backtest("Top", events=amendment))
    assert "may hide part" not in notes_of(small.backtest("Top", events=amendment, derive="members"))


def test_a_published_list_does_not_stop_a_change_from_flowing_on(demo, demo_path, tmp_path):
    book, day = madad.open(shutil.copy(demo_path, tmp_path), actor="test"), demo.levels("TA-35")["date"].iloc[-20]
    book.import_(demo.universe("TA-35", on=day)[["security"]].assign(index="TA-35", effective_date=day))
    change = {"TA-35.size": 10, "TA-35.entry_rank": 8, "TA-35.exit_rank": 12}
    frame = book.backtest("TA-90", change)
    assert "both sides derive them" in notes_of(frame)
    assert total(frame) == total(demo.backtest("TA-90", change))
    assert "both sides derive them" not in notes_of(book.backtest("TA-90", {"exit_rank": 110}))


def test_the_interval_covers_a_known_difference_about_as_often_as_it_says():
    from madad.backtests.research.measures import Terms, interval

    random, covered = np.random.default_rng(1), 0
    for _ in range(200):
        baseline = np.exp(random.normal(0, 0.002, 250))
        low, high = interval(baseline, baseline * np.exp(random.normal(0, 0.001, 250)), Terms(confidence=90))
        covered += low < 0 < high
    # Three standard deviations of a count of 200 at 90% are 13.
    assert 180 - 13 <= covered <= 180 + 13


@pytest.mark.parametrize("index", ["TA-35", "TA-BlueChip15Price", "3101"])
def test_with_no_change_the_variant_is_the_baseline_to_the_bit(demo, index):
    frame, levels = demo.backtest(index), demo.levels(index).set_index("date")["unrounded"]
    assert frame["variant"].tolist() == frame["baseline"].tolist() == levels[frame["date"]].tolist()


def test_a_what_if_equals_the_same_amendment_recorded(demo, demo_path, tmp_path):
    (path := tmp_path / "copy.db").write_bytes(demo_path.read_bytes())
    changes, amended = {"TA-35.size": 30, "TA-35.entry_rank": 25, "TA-35.exit_rank": 35}, madad.open(path, actor="test")
    amended.import_(rules("TA-35", size=30, entry_rank=25, exit_rank=35).assign(date="2024-01-01"), reason="A test")
    for index in ("TA-35", "TA-90", "TA-125", "TA-SME60"):
        frame = demo.backtest(index, changes, start="2024-01-01")
        assert frame["variant"].tolist() == pytest.approx(
            amended.levels(index, "2024-01-01")["unrounded"].tolist(), rel=1e-12
        )
        assert total(frame) != total(frame, "baseline")


@pytest.mark.parametrize("show", ["securities", "changes"])
@pytest.mark.parametrize(
    ("index", "changes"),
    [("TA-35", {"weight_cap": 5, "float_step": 1, "formula": "price"}), ("3101", {"weight_cap": 8})],
)
def test_the_parts_sum_to_the_whole(demo, index, changes, show):
    levels = demo.backtest(index, changes)
    start = levels["baseline"].iloc[-1] / (1 + total(levels, "baseline") / 100)
    whole = 100 * (levels["variant"].iloc[-1] - levels["baseline"].iloc[-1]) / start
    assert abs(whole) > 0.01
    assert demo.backtest(index, changes, show=show)["contribution"].sum() == pytest.approx(whole, abs=1e-9)


def test_functions_plug_into_a_tase_index(demo):
    def by_rule(values):
        return demo.backtest("TA Banks-5", values)["variant"].tolist()

    plugged = demo.backtest("TA Banks-5", {"weighting": "uncapped"}, weigh=lambda members, _: np.ones(len(members)))
    assert plugged["variant"].tolist() == by_rule({"weighting": "equal"}) != by_rule({"weighting": "uncapped"})
    largest = demo.backtest("TA-35", select=lambda each, _: each["market_cap"].nlargest(20), show="reviews")
    assert "was taken by the selection function" in set(largest["rule"])


def test_every_rulebook_can_be_varied(demo):
    volatility = demo.backtest("VTA35", {"level_decimals": 0})
    assert (volatility["variant"] % 1 == 0).all()
    assert 0 < (volatility["variant"] - volatility["baseline"]).abs().max() <= 0.5
    assert (
        demo.what_if({"Funds.text": "1999"})
        .rules("Funds", "2024-01-01")
        .set_index("parameter")["value"]["text"]
        .strip('"')
        == "1999"
    )


def test_a_run_states_the_command_that_repeats_it(demo_path, tmp_path):
    (file := tmp_path / "mine.toml").write_text('[Mine]\nuniverse = "Rimon"\nsize = 20\n')
    options = ("--ledger", demo_path, "--format", "csv")
    assert "--against" in run("backtest", "Mine", "--rules", file, *options).err
    first = run("backtest", "Mine", "--rules", file, "--set", "weight_cap=9", "--against", "TA-35", *options)
    assert list(first.frame.columns) == ["date", "baseline", "variant"]
    command = shlex.split(first.err.split("Rerun with: madad ")[1])
    assert run(*command, *options).out == first.out
    file.write_text('[Mine]\nuniverse = "Rimon"\nsize = 21\n')
    assert run(*command, *options).code == 2


def test_any_query_can_be_asked_under_other_rules(demo_path):
    question = ("weights", "TA-35", "--on", "2024-12-31", "--ledger", demo_path, "--format", "csv")
    assert len(run("what-if", "--set", "TA-35.size=30", "--", *question).frame) < len(run(*question).frame)
    assert run("what-if", "--", "publish", *question[1:]).code == 2


def test_a_bond_is_no_candidate_for_an_index_of_the_market(small):
    small.import_(pd.DataFrame([{"date": "2024-01-01", "security": "A", "type": "corporate_bond"}]))
    assert list(small.universe("Top", FEBRUARY)["security"]) == ["B", "C"]


def test_a_what_if_names_the_compositions_that_may_hide_it_and_marks_its_own_rules(demo):
    members = demo.universe("TA-35", "2024-11-10")[["security"]].assign(index="TA-35", effective_date="2024-11-10")
    other = demo.what_if({"TA-35.size": 30}, events=members)
    assert any("compositions of TA-35" in note for note in other.universe("TA-90", "2024-12-31").attrs["notes"])
    sources = other.rules("TA-35", "2024-12-31").set_index("parameter")["source"]
    assert (sources["size"], sources["weight_cap"]) == ("supposed", "built in")


def test_a_backtest_is_replayed_once_for_all_the_tables_of_its_report(small, monkeypatch, tmp_path):
    replays = []
    monkeypatch.setattr(backtest, "varied", lambda *given: replays.append(given) or what_if.varied(*given))
    answer = small.report(tmp_path / "report.html", "backtest", "Top", {"size": 3})
    assert len(replays) == 1
    assert answer.attrs["measures"]["variant"]["members"] == 3


def test_every_rule_that_is_given_a_layer_exists():
    known = {name for rules in (ExchangeRules, IndexRules, MultiAssetRules) for name in rules.__struct_fields__}
    assert {name for names in what_if.PARAMETERS_BY_LAYER.values() for name in names} <= known
