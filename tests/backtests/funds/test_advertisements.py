"""Regulations 2, 3, 3a, 5 and 6: for each paragraph, an advertisement that keeps it and one that does not."""

import pandas as pd
import pytest

import madad
from madad import InputError, NoAnswerError
from tests.projections.funds.market import flat_economy, flat_fund
from tests.support import notes_of, run, table

AUGUST = "2024-08-20"
YTD, Y2023, Y2022 = "2024-01-01 2024-07-31", "2023-01-01 2023-12-31", "2022-01-01 2022-12-31"
LAST_12, THE_12_BEFORE, LAST_36 = "2023-08-01 2024-07-31", "2022-08-01 2023-07-31", "2021-08-01 2024-07-31"
CHANGED = ("small-change", "large-change", "reported", "reported-late", "immaterial", "this-year", "twice", "new-year")


@pytest.fixture(scope="module")
def funds_path(tmp_path_factory):
    path = tmp_path_factory.mktemp("funds") / "funds.db"
    changes = """
        fund,date,substitution_percent,material
        small-change,2023-05-10,29.9,
        large-change,2023-05-10,30,
        reported,2023-05-10,60,
        reported-late,2023-05-10,60,
        immaterial,2023-05-10,5,no
        this-year,2024-01-17,10,
        changed-peer,2024-03-05,10,
        twice,2023-03-01,10,
        twice,2023-05-10,10,
        new-year,2023-01-01,10,
    """
    madad.open(path, actor="test").import_(
        *flat_economy(),
        *(flat_fund(name, heading="Other") for name in CHANGED),
        flat_fund("mid-august", "2022-08-17", heading="Other"),
        flat_fund("unmanaged", manager=None, heading="Other"),
        flat_fund("1"),
        flat_fund("young", "2024-01-23", heading="Other"),
        flat_fund("abroad", overseas_only="yes", heading="Other"),
        flat_fund("deposits", kapam="yes", heading="Money"),
        *(flat_fund(name, manager="Theirs") for name in ("peer", "second-peer", "changed-peer")),
        flat_fund("young-peer", "2024-02-01", manager="Theirs"),
        flat_fund("stranger", manager="Theirs", heading="Bonds"),
        table(changes),
        table("fund,date,completed\nreported,2023-06-05,2023-06-01\nreported-late,2023-06-25,2023-06-01"),
    )
    return path


@pytest.fixture(scope="module")
def funds(funds_path):
    return madad.open(funds_path)


def check(funds, *figures, text=None, **whole):
    """A figure is "from to", then optionally its measure and column=value pairs."""
    rows = []
    for figure in figures:
        start, end, *rest = figure.split()
        row = {"from": start, "to": end, "measure": next((each for each in rest if "=" not in each), "nominal")}
        rows.append(
            {"date": AUGUST, "medium": "print", "fund": "1", "percent": "0.00", "past_returns_warning": "bold"}
            | whole
            | row
            | dict(each.split("=") for each in rest if "=" in each)
        )
    return funds.check_publication(pd.DataFrame(rows), text=text)


def sections(funds, *figures, **whole):
    return sorted(check(funds, *figures, **whole)["section"])


JANUARY, ONLINE = {"date": "2024-01-10"}, {"medium": "internet"}
PROSPECTUS = {"medium": "prospectus", "report_end": "2024-03-31"}
CASES = {
    "2(a)(1)(a) a quarter": ([YTD, "2024-04-01 2024-07-31"], {}, []),
    "2(a)(1)(a) last month": (["2024-05-01 2024-05-31", "2023-06-01 2024-05-31"], {"date": "2024-06-10"}, []),
    "2(a)(1)(a) the first offer": (["2024-01-23 2024-07-31"], {"fund": "young"}, []),
    "2(a)(1)(a) a change of policy": (["2024-01-17 2024-07-31"], {"fund": "this-year"}, []),
    "2(a)(1)(a) another month": ([YTD, "2024-05-01 2024-07-31"], {}, ["2(a)(1)(a)"]),
    "2(a)(1) before the first offer": ([YTD], {"fund": "young"}, ["2(a)(1)", "4(a)"]),
    "2(a)(1)(b) the first offer": (["2018-03-14 2024-07-31"], {}, []),
    "2(a)(1)(b) the first of January, on its first trading day": (["2022-01-02 2024-07-31"], {}, []),
    "2(a)(1)(b) a publication year": (["2021-08-01 2024-07-31"], {}, []),
    "2(a)(1)(b) the last quarter and month, in January": (
        [Y2023, "2023-10-01 2023-12-31", "2023-12-01 2023-12-31"],
        JANUARY,
        [],
    ),
    "2(a)(1)(b) the last quarter, in August": (["2023-10-01 2024-07-31"], {}, ["2(a)(1)(b)"]),
    "2(a)(1)(b) an earlier quarter, in January": ([Y2023, "2023-07-01 2023-12-31"], JANUARY, ["2(a)(1)(b)"]),
    "2(a)(2)(a) last month's end": ([YTD], {}, []),
    "2(a)(2)(a) an earlier month's end": (["2024-01-01 2024-06-30"], {}, ["2(a)(2)"]),
    "2(a)(2)(b) several years, with the year to date": (["2021-01-01 2023-12-31", YTD], {}, []),
    "2(a)(2)(b) several years alone": (["2021-01-01 2023-12-31"], {}, ["2(a)(2)(b)"]),
    "2(a)(2)(b) several years that stop early": (["2021-01-01 2022-12-31", Y2023, YTD], {}, ["2(a)(2)"]),
    "2(a)(2)(c) a publication year": ([THE_12_BEFORE, LAST_12], {}, []),
    "2(a)(2)(c) the end of one from another start": (["2022-01-01 2023-07-31", LAST_12], {}, ["2(a)(2)"]),
    "2(a)(2)(c) from a first offer in its first month": (
        ["2022-08-17 2023-07-31", LAST_12],
        {"fund": "mid-august"},
        [],
    ),
    "2(a)(3) every later year": (["2022-01-01 2022-12-29", Y2023, YTD], {}, []),
    "2(a)(3) a year left out": ([Y2022, YTD], {}, ["2(a)(3)"]),
    "2(a)(3) no year to date": ([Y2023], {}, ["2(a)(3)"]),
    "2(a)(3) no year to date is due in January": ([Y2023], JANUARY, []),
    "2(a)(4) every later publication year": (["2021-08-01 2022-07-31", THE_12_BEFORE, LAST_12], {}, []),
    "2(a)(4) a part of one alone": (["2022-08-17 2023-07-31"], {"fund": "mid-august"}, ["2(a)(4)"]),
    "2(a)(4) a later publication year left out": ([THE_12_BEFORE], {}, ["2(a)(4)"]),
    "2(a)(5) an average of a continuous period": ([LAST_36, f"{LAST_36} nominal_annual_average"], {}, []),
    "2(a)(5) an average with no return": ([f"{LAST_36} nominal_annual_average"], {}, ["2(a)(5)"]),
    "2(a)(5) an average of a series": (
        ["2021-01-01 2022-12-31 nominal_annual_average", "2021-01-01 2021-12-31", Y2022, Y2023, YTD],
        {},
        [],
    ),
    "2(a)(5) an average of no whole years": (["2022-01-01 2024-07-31 nominal_annual_average"], {}, ["2(a)(5)", "4(d)"]),
    "2(a)(6)(a) the last day, online": ([f"{AUGUST} {AUGUST}", YTD], ONLINE, []),
    "2(a)(6)(a) an earlier day, online": (["2024-08-15 2024-08-15", YTD], ONLINE, ["2(a)(1)(a)", "2(a)(2)"]),
    "2(a)(6)(b) to the last priced day, online": ([f"2024-01-01 {AUGUST}"], ONLINE, []),
    "2(a)(6)(b) the same in print": ([f"2024-01-01 {AUGUST}"], {}, ["2(a)(2)"]),
    "2(b)(1) from a change": (["2023-05-10 2024-07-31"], {"fund": "small-change"}, []),
    "2(b)(1) across a change": (["2023-01-01 2024-07-31"], {"fund": "small-change"}, ["2(b)(1)"]),
    "2(b)(1) across a change that is not material": (["2023-01-01 2024-07-31"], {"fund": "immaterial"}, []),
    "2(b)(1) an average of the years on both sides of a change": (
        ["2022-01-01 2023-12-31 nominal_annual_average", Y2022, Y2023, YTD],
        {"fund": "new-year"},
        ["2(b)(1)"],
    ),
    "2(b)(2) a month beside a longer period": (["2024-07-01 2024-07-31", YTD], {}, []),
    "2(b)(2) six months exactly": (["2024-01-01 2024-06-30"], {"date": "2024-07-10"}, []),
    "2(b)(2) five months": (["2024-01-01 2024-05-30"], {"date": "2024-06-10"}, ["2(b)(2)"]),
    "2(c) a user's own period": (["2023-02-07 2023-03-09 user_selected=yes"], ONLINE, []),
    "2(c) across a change that is shown": (
        ["2023-02-07 2023-09-07 user_selected=yes change_shown=2023-05-10"],
        ONLINE | {"fund": "small-change"},
        [],
    ),
    "2(c) across a change that is not shown": (
        ["2023-02-07 2023-09-07 user_selected=yes"],
        ONLINE | {"fund": "small-change"},
        ["2(c)"],
    ),
    "2(c) a change shown with a wrong date": (
        ["2023-02-07 2023-09-07 user_selected=yes change_shown=2023-04-20"],
        ONLINE | {"fund": "small-change"},
        ["2(c)"],
    ),
    "2(c) two changes, both shown": (
        [f"2023-02-07 2023-09-07 user_selected=yes change_shown={day}" for day in ("2023-03-01", "2023-05-10")],
        ONLINE | {"fund": "twice"},
        [],
    ),
    "2(c) two changes, one shown": (
        ["2023-02-07 2023-09-07 user_selected=yes change_shown=2023-05-10"],
        ONLINE | {"fund": "twice"},
        ["2(c)"],
    ),
    "2(c) a user's own period in print": (["2023-02-07 2024-07-31 user_selected=yes"], {}, ["2(a)(1)(b)"]),
    "2(d) from the 45th day": (["2023-06-24 2024-07-31"], {"fund": "large-change"}, []),
    "2(d) from the day the change took effect": (
        ["2023-05-10 2024-07-31"],
        {"fund": "large-change"},
        ["2(a)(1)(b)", "2(b)(1)"],
    ),
    "2(d) from the reported day": (["2023-06-01 2024-07-31"], {"fund": "reported"}, []),
    "2(d) from a day reported too late": (
        ["2023-06-01 2024-07-31"],
        {"fund": "reported-late"},
        ["2(a)(1)(b)", "2(b)(1)"],
    ),
    "3(1) the annual report's period": (["2023-04-01 2024-03-31"], PROSPECTUS, []),
    "3(1) from the first offer of a young fund": (["2024-01-23 2024-03-31"], PROSPECTUS | {"fund": "young"}, []),
    "3(1) another period": ([YTD], PROSPECTUS, ["3(1)"]),
    "3(1) from before the first offer": (["2023-04-01 2024-03-31"], PROSPECTUS | {"fund": "young"}, ["3(1)", "4(a)"]),
    "3(2) a period that the authority required": (["2022-02-07 2023-03-09 required_by_isa=yes"], PROSPECTUS, []),
    "3(2) the same outside a prospectus": (
        ["2022-02-07 2023-03-09 required_by_isa=yes"],
        {},
        ["2(a)(1)(b)", "2(a)(2)"],
    ),
    "4(a) a figure within its rounding": ([f"{YTD} percent=0.0"], {}, []),
    "4(a) a wrong figure": ([f"{YTD} percent=0.01"], {}, ["4(a)"]),
    "5(a) real with nominal": ([YTD, f"{YTD} real"], {}, []),
    "5(a) real alone": ([LAST_12, f"{YTD} real"], {}, ["5(a)"]),
    "5(a1) real once its CPI is out": ([YTD, f"{YTD} real"], {"date": "2024-08-15"}, []),
    "5(a1) real before its CPI is out": ([YTD, f"{YTD} real"], {"date": "2024-08-14"}, ["5(a1)"]),
    "5(a1) a wrong real return": ([YTD, f"{YTD} real percent=1.00"], {}, ["5(a1)"]),
    "5(a2) a real average": (
        [LAST_36, f"{LAST_36} real_annual_average"],
        {},
        [],
    ),
    "5(a2) a wrong one": (
        ["2021-08-01 2024-07-31", "2021-08-01 2024-07-31 real_annual_average percent=1.00"],
        {},
        ["5(a2)"],
    ),
    "5(b) dollar with nominal": ([YTD, f"{YTD} dollar"], {}, []),
    "5(b) dollar alone, for overseas residents": ([f"{YTD} dollar"], {"fund": "abroad"}, []),
    "5(b) dollar alone": ([f"{YTD} dollar"], {}, ["5(b)"]),
    "5(c) a dollar average": (["2021-08-01 2024-07-31", "2021-08-01 2024-07-31 dollar_annual_average"], {}, []),
    "5(c) a wrong one": (
        ["2021-08-01 2024-07-31", "2021-08-01 2024-07-31 dollar_annual_average percent=1.00"],
        {},
        ["5(c)"],
    ),
    "6(a) a bold warning": ([YTD], {"past_returns_warning": "bold"}, []),
    "6(a) a warning that is not bold": ([YTD], {"past_returns_warning": "plain"}, ["6(a)"]),
    "6(a) no warning": ([YTD], {"past_returns_warning": None}, ["6(a)"]),
    "6(b) an estimate with its statement": (
        ["- - estimated_annual"],
        {"fund": "deposits", "estimate_statement": "bold", "estimate_updated": "weekly"},
        [],
    ),
    "6(b) a statement with no frequency": (
        ["- - estimated_annual"],
        {"fund": "deposits", "estimate_statement": "bold"},
        ["6(b)"],
    ),
    "6(b) an estimate alone": (["- - estimated_annual"], {"fund": "deposits"}, ["6(b)"]),
}


@pytest.mark.parametrize("case", CASES)
def test_each_paragraph(funds, case):
    figures, whole, expected = CASES[case]
    assert sections(funds, *figures, **whole) == expected


def with_deviations(*names):
    return [f"{YTD} {measure} fund={name}" for name in names for measure in ("nominal", "standard_deviation")]


@pytest.mark.parametrize(
    ("figures", "expected"),
    [
        (with_deviations("1", "peer", "second-peer"), []),
        (with_deviations("1", "peer"), ["3a(1)"]),
        (with_deviations("1", "peer", "second-peer", "stranger"), ["3a(1)"]),
        (with_deviations("1", "peer", "second-peer")[:-1], ["3a(2)"]),
        ([YTD, f"{YTD} fund=abroad"], []),
        ([YTD, f"{YTD} fund=unmanaged"], []),
    ],
)
def test_3a_a_peer_table_has_every_active_unchanged_fund_and_its_deviation(funds, figures, expected):
    assert sections(funds, *figures, **ONLINE) == expected


@pytest.mark.parametrize(
    ("figures", "whole", "expected"),
    [
        (["2024-07-01 2024-07-31"], {"past_returns_warning": None}, []),
        (["2023-01-01 2024-07-31"], {"fund": "small-change"}, []),
        ([YTD, f"{YTD} fund=peer"], ONLINE, []),
        (["2023-05-10 2024-07-31"], {"fund": "small-change"}, ["2(a)(1)(b)"]),
        ([f"2024-01-01 {AUGUST}"], ONLINE, ["2(a)(2)"]),
    ],
)
def test_the_1999_text_lacks_the_later_duties_and_the_later_freedoms(funds, figures, whole, expected):
    assert sections(funds, *figures, text="1999", **whole) == expected


def test_the_lawful_periods_of_a_fund_whose_policy_changed(funds):
    lawful = funds.periods("large-change", AUGUST)
    assert [f"{row['from']:%F} {row['to']:%F}" for _, row in lawful.iterrows()] == [
        "2024-07-01 2024-07-31",
        "2024-04-01 2024-07-31",
        YTD,
        LAST_12,
        "2023-06-24 2024-07-31",
    ]
    assert "at least 6 months" in lawful["must_come_with"][0]
    assert funds.periods("young", "2024-06-10").empty


@pytest.mark.parametrize(
    ("day", "medium"), [(AUGUST, "print"), ("2024-01-10", "print"), ("2024-03-20", "print"), (AUGUST, "prospectus")]
)
def test_the_table_that_madad_writes_passes_its_own_check(funds, day, medium):
    report_end = "2024-03-31" if medium == "prospectus" else None
    written = funds.returns_table(on=day, medium=medium, years=7, report_end=report_end)
    figures = written.melt(["fund", "from", "to"], list(written.columns[5:]), "measure", "percent").dropna()
    advertisement = figures.assign(date=day, medium=medium, past_returns_warning="bold", report_end=report_end)
    assert len(advertisement) > 50
    assert funds.check_publication(advertisement)["finding"].tolist() == []


def test_a_headings_table_passes_as_a_peer_table_though_a_young_fund_has_a_period_of_its_own(funds):
    written = funds.returns_table(on=AUGUST, heading="Shares", medium="internet", years=1)
    figures = written.melt(["fund", "from", "to"], ["nominal", "standard_deviation"], "measure", "percent")
    advertisement = figures.assign(date=AUGUST, medium="internet", past_returns_warning="bold", manager="Ours")
    assert "since the first offer" in set(written["period"])
    assert funds.check_publication(advertisement)["finding"].tolist() == []


def test_3a_an_active_peer_is_not_excused_by_a_missing_exchange_rate(book):
    book.import_(flat_fund("1"), flat_fund("peer", manager="Theirs"), flat_fund("2", manager="Theirs", currency="USD"))
    assert sections(book, *with_deviations("1", "peer"), **ONLINE) == ["3a(1)"]


def test_a_misspelt_manager_is_refused_and_an_assumed_one_is_stated(funds):
    with pytest.raises(InputError, match="Did you mean Ours"):
        check(funds, YTD, manager="Ourss", **ONLINE)
    assert "Ours is taken as the publisher" in notes_of(check(funds, *with_deviations("1", "peer"), **ONLINE))


def test_a_figure_that_cannot_be_recomputed_is_a_gap_and_no_violation(funds):
    found = check(funds, YTD, f"{YTD} real", date="2024-08-14")
    assert (found["status"].tolist(), found.attrs["ok"]) == (["gap"], False)
    assert "1 figure could NOT be recomputed; otherwise no violation found" in found.attrs["summary"][0]


def test_a_figure_that_passes_only_for_want_of_digits_is_pointed_out(book):
    book.import_(table("fund,date,redemption_price\n1,2023-12-31,100\n1,2024-07-31,110.4"))
    assert "right only to the digits written: it is 10.40000%" in notes_of(check(book, f"{YTD} percent=10"))
    assert sections(book, f"{YTD} percent=10.00") == ["4(a)"]


def test_a_period_to_the_last_price_on_record_says_when_that_price_is_old(book):
    book.import_(flat_fund("1", last="2024-07-15"))
    assert "on record is of 2024-07-15" in notes_of(check(book, "2024-01-01 2024-07-15", **ONLINE))


def test_an_annual_report_cannot_end_after_the_prospectus_or_before_the_first_offer(funds):
    with pytest.raises(InputError, match="after the day of publication"):
        funds.periods("1", AUGUST, medium="prospectus", report_end="2024-12-31")
    assert funds.periods("young", AUGUST, medium="prospectus", report_end="2023-12-31").empty


def test_a_table_with_nothing_in_it_is_no_answer(funds):
    with pytest.raises(NoAnswerError, match="no lawful period is long enough"):
        funds.returns_table("young", on="2024-06-10")


def test_a_headings_table_holds_its_funds_and_their_lawful_periods(funds):
    written = funds.returns_table(on=AUGUST, heading="shares", years=1).groupby("fund")["period"].agg(list).to_dict()
    usual = ["year to date", "2023", "last month", "12 months"]
    assert written == {
        "1": usual,
        "peer": usual,
        "second-peer": usual,
        "young-peer": ["last month", "since the first offer"],
    }


TOML = (
    f'date = {AUGUST}\nmedium = "print"\nfund = 1\npast_returns_warning = "bold"\n[[figure]]\nfrom = 2024-01-01\nto '
    "= 2024-07-31\npercent = 0.00\n"
)


@pytest.mark.parametrize(("percent", "code"), [("0.00", 0), ("0.10", 1)])
def test_the_command_exits_with_1_on_a_violation(funds_path, tmp_path, percent, code):
    (tmp_path / "ad.toml").write_text(TOML.replace("0.00", percent))
    answer = run("check-publication", tmp_path / "ad.toml", "--ledger", funds_path, "--format", "csv")
    assert (answer.code, answer.frame["section"].tolist()) == (code, ["4(a)"] * code)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("medium", "medum", "Did you mean medium"),
        ("print", "radio", 'figure 1: medium "radio"'),
        ("print", "prospectus", "needs report_end"),
        ("to = 2024-07-31\n", "", "needs its period"),
        ("[[figure]]\n", "", r"no \[\[figure\]\]"),
    ],
)
def test_a_faulty_description_is_refused(funds, tmp_path, old, new, message):
    (tmp_path / "ad.toml").write_text(TOML.replace(old, new))
    with pytest.raises(InputError, match=message):
        funds.check_publication(tmp_path / "ad.toml")
