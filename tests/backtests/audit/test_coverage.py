"""A verdict says what it covers. All data is synthetic."""

from itertools import permutations

import pandas as pd
import pytest

import madad
from madad.output.terminal import as_table
from tests.projections.derivatives.test_vta35 import DAY, snapshot
from tests.support import MON, NEXT_SUN, SUN, THU, TUE, WED, action, closes, index_of, notes_of, published, run, table

DESK = {"actor": "night-desk", "reason": "Per the broker"}
SHARES = {"A": [100, 110, 120, 120, 120], "B": [100, 100, 100, 120, 120], "Z": [7, 7, 7, 7, 7]}
CLOSES = ("1000.00", "1050.00", "1100.00", "1200.00")


def opened(*tables):
    book = madad.open(":memory:", actor="operations")
    book.import_(*tables)
    return book


@pytest.fixture
def pair():
    """A and B, one share each, are worth 200, 210, 220, 240 and 240. Z is no member. Thursday is not published."""
    return opened(closes(**SHARES), index_of(MON, A=1, B=1), published(levels=CLOSES))


def covered(book, name="X", *keys, **options):
    found = book.reproduce(name, **options).attrs["coverage"]
    return tuple(found[key] for key in keys or ("inputs_corrected", "publications_corrected"))


def test_days_with_no_publication_and_publications_with_no_inputs_are_counted(pair):
    pair.import_(published([NEXT_SUN], levels=["1300.00"]))
    counts = ("days_checked", "days", "days_unpublished", "figures_checked", "figures", "figures_left_out")
    # Monday to Wednesday are checked. The two Sundays are published, and lie outside Monday to Thursday.
    assert covered(pair, "X", *counts) == (3, 4, 1, 3, 5, 2)
    assert covered(pair, "X", *counts, start=TUE, end=NEXT_SUN) == (2, 4, 1, 2, 3, 0)
    summary = " ".join(pair.reproduce("X").attrs["summary"])
    assert "3 of 4 trading days" in summary
    assert f"Taken on trust: the members, the parameters, the close of {SUN}." in summary


@pytest.mark.parametrize(
    ("correction", "options", "expected"),
    [
        (closes([TUE], A=[121]), {}, (1, 0)),
        (closes([TUE], A=[121]), {"known_at": f"{TUE} 23:59:59.999999"}, (1, 0)),
        (closes([SUN], A=[101], B=[99]), {}, (2, 0)),
        (closes([TUE], Z=[8]), {}, (0, 0)),
        (closes([THU], A=[121]), {}, (0, 0)),
        (closes([TUE], A=[120]).assign(volume=5), {}, (0, 0)),
        (index_of(MON, A=1, B=2), {}, (1, 0)),
        (index_of(MON, A=1, B=1, Z=1), {}, (1, 0)),
        (index_of(MON, A=1), {}, (1, 0)),
        (published([WED], levels=["1201.00"]), {}, (0, 1)),
        (published([SUN], levels=["1001.00"]), {}, (1, 0)),
    ],
)
def test_only_corrections_that_the_figures_rest_on_are_counted(pair, correction, options, expected):
    before = pair.status().attrs["position"]
    pair.import_(correction, **DESK, **options)
    assert covered(pair) == expected
    assert covered(pair, position=before) == (0, 0)


def test_a_correction_counts_only_for_the_days_that_rest_on_it(pair):
    pair.import_(closes([MON], A=[111]), **DESK)
    assert [covered(pair, start=day, end=day)[0] for day in (MON, TUE, WED)] == [1, 1, 0]
    assert covered(pair, known_at=THU) == (0, 0)


def test_a_correction_is_late_by_either_clock_and_early_only_by_both():
    def after(known_at):
        book = opened(closes(**SHARES), index_of(MON, A=1, B=1))
        book.import_(closes([MON], A=[111]), **DESK, known_at=known_at)
        book.import_(published(levels=CLOSES), known_at=THU)
        return covered(book)[0]

    assert (after(WED), after(NEXT_SUN)) == (0, 1)


def test_a_break_cannot_be_hidden_by_retracting_its_publication(pair):
    position = pair.import_(published([THU], levels=["1234.00"])).attrs["position"]
    pair.retract(position, **DESK)
    assert covered(pair, "X") == (0, 1)


def test_a_report_gives_each_correction_with_its_values_its_actor_and_its_reason(tmp_path):
    decision = "date,decision,security,index,weight_factor,decided_by,announced,reason\n"
    decision += f"{WED},special_factor,A,X,{{}},Committee,2024-01-01,Size"
    amendment = "date,scope,parameter,value,decided_by,announced,reason\n"
    amendment += f"{MON},X,weight_decimals,{{}},Committee,2023-12-01,Precision"
    rates = "date,currency,rate\n" + "".join(f"{day},{each},3\n" for day in (SUN, MON, TUE) for each in ("USD", "EUR"))
    book = opened(
        closes(A=[100, 110, 120, 120]),
        closes(B=[1, 1, 1, 1]).assign(unit="USD"),
        index_of(MON, A=1, B=1),
        published(levels=CLOSES),
        *map(table, (decision.format(0.5), amendment.format(4), rates)),
    )
    paid = book.import_(action(TUE, "A", "dividend", amount=2, unit="agorot")).attrs["position"]
    new_rates = table(f"date,currency,rate\n{MON},USD,3.5\n{MON},EUR,3.9")
    book.import_(new_rates, table(decision.format(0.25)), table(amendment.format(3)), **DESK)
    book.retract(paid, **DESK)
    for name in ("audit.xlsx", "audit.html"):
        book.report(tmp_path / name, "reproduce", "X")
    sheet = pd.read_excel(tmp_path / "audit.xlsx", "Corrections after publication", engine="calamine")
    assert sheet[["change", "old", "new"]].to_numpy().tolist() == [
        ["corrected", "rate 3", "rate 3.5"],
        ["corrected", "weight_factor 0.5", "weight_factor 0.25"],
        ["corrected", "value 4", "value 3"],
        ["retracted", "amount 2 agorot", "none"],
    ]
    assert {*sheet["actor"], *sheet["reason"]} == set(DESK.values())
    page = (tmp_path / "audit.html").read_text("utf-8")
    assert (page.count("night-desk"), "after publication: 4 inputs" in page) == (4, True)


@pytest.mark.parametrize(("fund", "day", "expected"), [(7, SUN, 1), (7, MON, 0), (7, WED, 1), (8, WED, 0)])
def test_a_funds_return_rests_on_the_prices_at_its_two_ends(fund, day, expected):
    prices = "".join(f"{each},{when},{100 + at}\n" for each in (7, 8) for at, when in enumerate((SUN, MON, TUE, WED)))
    returns = f"fund,from,to,measure,percent\n7,{MON},{WED},nominal,3.00"
    book = opened(table("fund,date,redemption_price\n" + prices), table(returns))
    book.import_(table(f"fund,date,redemption_price\n{fund},{day},99"), **DESK)
    assert covered(book, 7, "inputs_corrected", "figures_checked", "figures") == (expected, 1, 1)


def test_a_valuation_that_is_corrected_or_retracted_is_named():
    valuations = f"fund,date,assets,liabilities,units\n7,{MON},1000,0,1000\n7,{TUE},900,0,1000"
    book = opened(table(f"fund,date,redemption_price\n7,{MON},100\n7,{TUE},101"))
    position = book.import_(table(valuations)).attrs["position"]
    book.import_(table(f"fund,date,assets,liabilities,units\n7,{MON},1001,1,1000"), **DESK)
    assert covered(book, 7, "inputs_corrected", "publications_corrected", "figures") == (1, 0, 2)
    book.retract(position, **DESK)
    assert covered(book, 7, "inputs_corrected", "publications_corrected", "figures") == (1, 1, 1)


def test_the_cpi_is_counted_in_months():
    readings = "month,cpi,base\n2023-01,100,b\n2023-02,101,b\n2023-03,102,b\n2023-04,103,b"
    book = opened(table(readings), table("month,monthly_percent,annual_percent\n2023-01,0.3,5.0\n2023-02,1.0,5.1"))
    book.import_(table("month,cpi,base\n2023-01,100.01,b\n2023-04,104,b"), **DESK)
    # Only February's monthly change has both of its readings, and April's is neither.
    counts = ("unit", "days_checked", "days", "figures_checked", "figures", "inputs_corrected")
    assert covered(book, "CPI", *counts) == ("month", 1, 2, 1, 4, 1)


def test_a_settlement_price_rests_on_the_rate_of_the_day_before():
    rates = f"date,currency,rate\n{MON},USD,3.6\n{TUE},USD,3.7\n{WED},USD,3.8"
    book = opened(table(rates), table(f"date,contract,expiry,settlement_price\n{WED},dollar_option,{WED},371"))
    book.import_(table(rates.replace("3.6", "3.61").replace("3.7", "3.71").replace("3.8", "3.81")), **DESK)
    audit = book.reproduce("dollar_option")
    assert (audit.attrs["ok"], audit.attrs["coverage"]["inputs_corrected"]) == (True, 1)
    assert "from rate 3.7 to rate 3.71" in audit.attrs["summary"][-1]


def test_an_index_option_rests_on_the_opening_prices_of_the_members(pair):
    opening = f"time,security,phase,price,unit\n{TUE}T09:45,A,opening,{{}},agorot\n{TUE}T09:45,Z,opening,{{}},agorot"
    settled = f"date,contract,underlying,expiry,settlement_price\n{WED},index_option,X,{WED},1060"
    pair.import_(table(opening.format(111, 7)), table(settled))
    pair.import_(table(opening.format(112, 8)), closes([WED], A=[125]), **DESK)
    corrected, trusted = covered(pair, "index_option", "inputs_corrected", "on_trust")
    assert (corrected, trusted[0]) == (1, "the members of X")


def test_vta35_rests_on_the_interest_rate_in_force():
    rates = "date,interest_percent\n2023-06-01,{}\n2024-01-01,{}"
    closes_of_vta35 = published([DAY, "2024-03-05"], "VTA35", ("19.00", "19.50"))
    book = opened(
        snapshot(), table(rates.format(4.75, 4.5)), closes_of_vta35, published(["2024-03-03"], "TA-35", [2003])
    )
    book.import_(table(rates.format(4.7, 4.25)), **DESK)
    assert covered(book, "VTA35", "inputs_corrected", "figures_checked", "figures") == (1, 1, 2)


def test_a_universe_that_is_checked_against_its_own_composition_says_so():
    members = table(f"index,date,member\nTamar,{TUE},A\nTamar,{TUE},B")
    book = opened(closes(**SHARES), index_of(MON, "Tamar", A=1), members)
    book.import_(index_of(MON, "Tamar", A=1, B=1), **DESK)
    assert covered(book, "Tamar", "on_trust", "inputs_corrected", "figures_checked") == (["the members"], 1, 2)


def test_the_range_that_a_close_must_fall_in_is_shown_only_where_there_is_one(pair):
    audit = pair.reproduce("X").assign(note="A note")
    assert "low" not in as_table(audit, {}, None)
    audit.loc[0, ["low", "high"]] = 1049.9995, 1050.0005
    assert as_table(audit, {}, None).splitlines()[0].split()[-3:] == ["low", "high", "note"]


def test_a_derived_index_rests_on_the_filings_before_its_record_date(tmp_path):
    days = ("2024-01-31", "2024-02-01", "2024-02-04")
    capital = f"date,security,listed_shares\n{days[0]},A,300\n{days[0]},B,100\n{days[2]},B,150"
    (rules := tmp_path / "broad.toml").write_text('[Broad]\nuniverse = "Market"')
    book = opened(
        closes(days, A=[100, 110, 121], B=[100, 100, 90]),
        table(capital),
        rules,
        published(days, "Broad", ("1000.00", "1075.00", "1132.50")),
    )
    book.import_(table(capital.replace("300", "310").replace("150", "160")), **DESK)
    assert covered(book, "Broad", "inputs_corrected", "on_trust") == (1, [f"the close of {days[0]}"])


@pytest.fixture
def late_rules(tmp_path):
    """Broad is published from Monday 29 January, and its rules give members only from 1 February."""
    days = ("2024-01-28", "2024-01-29", "2024-01-30", "2024-01-31", "2024-02-01", "2024-02-04")
    (rules := tmp_path / "broad.toml").write_text('[Broad]\nuniverse = "Market"')
    return opened(
        closes(days, A=[100, 101, 102, 103, 104, 105], B=[50] * 6),
        closes(days[:5], C=[10] * 5),
        table(f"date,security,listed_shares\n{days[3]},A,300\n{days[3]},B,100"),
        rules,
        index_of(days[1], "Broad", A=300, B=100).assign(weight_factor=1),
        index_of(days[1], "Short", C=1),
    )


def test_a_backtest_and_a_sweep_say_which_days_they_leave_out(late_rules):
    assert "covers only" not in notes_of(late_rules.backtest("Broad"))
    for answer in (
        late_rules.backtest("Broad", derive="members"),
        late_rules.sweep("Broad", {"weight_cap": [60]}, derive="members", workers=1),
    ):
        assert "only 2 of 5 trading days, and leaves out 3 from 2024-01-29 to 2024-01-31" in notes_of(answer)
    assert "covers only" not in notes_of(late_rules.backtest("Broad", derive="members", start="2024-02-01"))


def test_a_backtest_against_a_shorter_index_says_so_and_can_be_reported(late_rules, tmp_path):
    run = late_rules.report(tmp_path / "run.html", "backtest", "Broad", against="Short")
    assert "only 4 of 5 trading days, and leaves out 1 from 2024-02-04" in notes_of(run)
    page = (tmp_path / "run.html").read_text("utf-8")
    assert ("By security" in page, "By change" in page, "covers only" in page) == (True, False, True)


def test_a_report_lists_every_decision_and_warns_where_the_members_are_not_known(tmp_path):
    decision = "date,decision,security,index,weight_factor,decided_by,announced,reason\n"
    decision += f"{MON},special_factor,A,X,0.5,Committee,2024-01-01,Too large"
    book = opened(closes(**SHARES), index_of(WED, B=1), published(levels=CLOSES), table(decision))
    book.report(tmp_path / "audit.html", "reproduce", "X", start=MON)
    page = (tmp_path / "audit.html").read_text("utf-8")
    assert ("Too large" in page, "every decision that may apply is listed" in page) == (True, True)


def test_a_backtest_and_a_sweep_refuse_a_range_with_no_trading_day(late_rules):
    weekend = {"start": "2024-02-02", "end": "2024-02-03"}
    with pytest.raises(madad.NoAnswerError, match="no trading day"):
        late_rules.backtest("Broad", **weekend)
    with pytest.raises(madad.NoAnswerError, match="no trading day"):
        late_rules.sweep("Broad", {"weight_cap": [60]}, workers=1, **weekend)


@pytest.mark.parametrize(("base", "is_doubted"), [(120.1, False), (121, True), (115, False), (113, True)])
def test_a_base_price_above_the_close_or_far_below_it_is_doubted(pair, base, is_doubted):
    pair.import_(closes([WED], A=[120]).assign(base=base))
    assert ("no action is on record" in notes_of(pair.reproduce("X"))) == is_doubted


@pytest.mark.parametrize(
    ("security", "close", "base", "expected"), [("A", 120, 108, 1), ("A", 120, 110, 0), ("Z", 7, 6, 0)]
)
def test_a_base_price_filled_in_later_counts_if_it_changes_the_one_in_effect(pair, security, close, base, expected):
    pair.import_(closes([TUE], **{security: [close]}).assign(base=base, volume=9))
    assert covered(pair) == (expected, 0)
    assert ("base 108 agorot, volume 9, filled in by" in pair.reproduce("X").attrs["summary"][-1]) == bool(expected)


@pytest.mark.parametrize(
    ("later", "expected"),
    [
        (f"fund,date,redemption_price,unit_price\n7,{TUE},100,80", (1, 0)),
        (f"fund,date,redemption_price,unit_price\n7,{TUE},100,100.0", (0, 0)),
        (f"fund,date,redemption_price,unit_price\n7,{WED},100,80", (0, 0)),
        (f"fund,date,redemption_price,currency\n7,{WED},100,USD", (1, 0)),
        (f"fund,date,redemption_price,currency\n7,{WED},100,ILS", (0, 0)),
        (f"fund,record_date,bonus_percent\n7,{TUE},5", (0, 1)),
        (f"fund,record_date,bonus_percent\n7,{THU},5", (0, 0)),
        (f"fund,date,currency\n7,{TUE},USD", (0, 1)),
        (f"fund,date,currency,name\n7,{TUE},ILS,Seven", (0, 0)),
    ],
)
def test_what_is_filled_in_or_added_behind_a_funds_return_is_counted(later, expected):
    book = opened(
        table("fund,date,redemption_price\n" + "".join(f"7,{day},100\n" for day in (SUN, MON, TUE, WED, THU))),
        table(f"fund,record_date,payment_date,payment_percent\n7,{MON},{TUE},4"),
        table(f"fund,from,to,percent\n7,{MON},{WED},5.00"),
    )
    book.import_(table(later))
    assert covered(book, 7, "inputs_corrected", "inputs_added") == expected


@pytest.mark.parametrize("order", ["".join(each) for each in permutations("apl")])
def test_an_action_is_late_only_after_both_the_levels_and_the_prices(order):
    files = {
        "a": action(TUE, "A", "dividend", amount=2, unit="agorot"),
        "p": closes(**SHARES),
        "l": published(levels=CLOSES),
    }
    apart, together = opened(index_of(MON, A=1, B=1)), opened(index_of(MON, A=1, B=1), *map(files.get, order))
    for each in order:
        apart.import_(files[each])
    assert covered(apart, "X", "inputs_corrected", "inputs_added") == (0, int(order[-1] == "a"))
    assert covered(together, "X", "inputs_added") == (0,)


def test_an_action_that_became_known_after_the_publication_is_late_wherever_it_is_in_the_log(book, path):
    book.import_(closes(**SHARES), index_of(MON, A=1, B=1))
    book.import_(action(TUE, "A", "dividend", amount=2, unit="agorot"), known_at=THU)
    book.import_(published(levels=CLOSES))
    assert covered(book, "X", "inputs_added") == (1,)
    assert "First recorded after publication: 1 input." in run("reproduce", "X", "--ledger", path).err
    assert "First recorded after publication: 1 input of X." in run("overview", "--ledger", path).err


def test_a_later_composition_counts_once_and_the_first_does_not():
    book = opened(closes(**SHARES), published(levels=CLOSES))
    book.import_(index_of(MON, A=1, B=1))
    assert covered(book, "X", "inputs_added") == (0,)
    book.import_(index_of(WED, A=1, B=2), action(TUE, "Z", "split", ratio=2))
    assert covered(book, "X", "inputs_added") == (1,)
