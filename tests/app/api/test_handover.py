import html
import re
import shlex
import zipfile

import pandas as pd
import pytest

import madad
from madad.demo.funds import INCOME, advertisements
from tests.support import MON, SUN, TUE, WED, action, closes, execute, index_of, published, run, table

ORDER = ["Conclusion", "Scope", "Exceptions", "Charts", "Decisions and amendments", "Fallbacks and warnings"]
ORDER += ["How to rerun it"]


@pytest.mark.parametrize(
    ("query", "code", "conclusion"),
    [
        ("reproduce TA-35 --from 2024-12-25", 1, "NOT reproduced"),
        (f"reproduce {INCOME}", 0, ": reproduced"),
        ("restate TA-35 --was 2024-12-31", 0, "1 level restated"),
        ("backtest TA-90 --set TA-35.exit_rank=45 --from 2024-01-01", 0, "for the baseline"),
        ("check-publication faulty.toml", 1, "5 violations"),
    ],
)
def test_a_report_opens_with_its_conclusion_and_says_how_to_rerun_it(
    demo, demo_path, tmp_path, monkeypatch, query, code, conclusion
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MADAD_LEDGER", str(demo_path))
    (tmp_path / "faulty.toml").write_text(advertisements(demo)["faulty"])
    assert run("report", *query.split(), "--output", "report.html").code == code
    text = (tmp_path / "report.html").read_text("utf-8")
    headings = re.findall(r"<h2>(.*?)</h2>", text)
    assert [each for each in headings if each in ORDER] == [
        each for each in ORDER if each != "Exceptions" or "backtest" not in query
    ]
    assert conclusion in re.search(r'<p class="verdict.*', text)[0]
    assert ("Synthetic data" in text, "<svg" in text, re.search(r"<script|<link|src=|href=", text)) == (
        True,
        True,
        None,
    )
    command = shlex.split(html.unescape(re.search(r"<pre>madad (.*)", text)[1]))
    assert "--position" in command
    assert conclusion in run(*command).out


def test_a_workbook_holds_the_same_with_real_charts(book, tmp_path):
    decision = "date,decision,security,index,weight_factor,decided_by,announced,reason\n"
    decision += f"{WED},special_factor,A,X,0.5,Committee,2024-01-01,=1+1"
    book.import_(
        closes(A=[100, 110, 121, 121]),
        index_of(MON, A=1),
        published(levels=("1000.00", "1100.00", "1200.00", "1200.00")),
        table(decision),
    )
    file = tmp_path / "audit.xlsx"
    assert not book.report(file, "reproduce", "X").attrs["ok"]
    sheets = pd.read_excel(file, sheet_name=None, engine="calamine")
    assert list(sheets)[:7] == ORDER
    assert "NOT reproduced" in sheets["Conclusion"].iloc[1, 0]
    assert sheets["Exceptions"][["published", "recomputed"]].to_numpy().tolist() == [[1200, 1210]]
    assert sheets["Decisions and amendments"]["reason"].item() == "=1+1"
    assert "xl/charts/chart1.xml" in zipfile.ZipFile(file).namelist()
    with pytest.raises(madad.InputError, match=r"\.html or an \.xlsx"):
        book.report(tmp_path / "audit.pdf", "reproduce", "X")


@pytest.fixture
def two(book):
    """B leaves after Monday. A pays 10 on Tuesday."""
    fund = table(f"fund,date,redemption_price\n7,{MON},100\n7,{TUE},102")
    dividend = action(TUE, "A", "dividend", amount=10, unit="agorot")
    book.import_(
        closes(A=[100, 110, 120], B=[100, 90]), index_of(MON, A=3, B=1), index_of(TUE, A=1), published(), fund, dividend
    )
    return book


@pytest.mark.parametrize("form", ["parquet", "csv"])
def test_a_folder_of_tidy_tables(two, path, tmp_path, form):
    assert run("export", tmp_path / "out", "--format", form, "--ledger", path).code == 0
    read = {each.stem: getattr(pd, f"read_{form}")(each) for each in (tmp_path / "out").iterdir()}

    def rows(name, *columns):
        return [
            tuple(str(v) if "day" in c or c == "date" else v for c, v in zip(columns, row, strict=True))
            for row in read[name][list(columns)].to_numpy()
        ]

    assert {position for each in read.values() for position in each["ledger_position"]} == {6}
    assert rows("levels", "index_name", "date", "level") == [("X", MON, 1050), ("X", TUE, 1260)]
    assert rows("weights", "date", "security", "weight") == [(MON, "A", 75), (MON, "B", 25), (TUE, "A", 100)]
    assert rows("members", "security", "first_day", "last_day")[1] == ("B", MON, MON)
    assert (TUE, "A", 120, 100) in rows("prices", "date", "security", "close", "base")
    assert rows("fund_returns", "date", "nominal")[1] == (TUE, 2)
    assert (len(read["events"]), read["about"]["root"].item()) == (6, two.status().attrs["root"])
    assert "--replace" in run("export", tmp_path / "out", "--format", form, "--ledger", path).err


def test_a_database_gets_all_the_tables_or_none(two, new_store):
    place = new_store()
    url = place if "://" in place else f"sqlite:///{place}"
    execute(place, "CREATE VIEW about AS SELECT 1 AS mine")
    for replace in (False, True):
        with pytest.raises(madad.InputError, match="about"):
            two.export(url, replace=replace)
    execute(place, "DROP VIEW about")
    two.export(url, position=5)
    two.export(url, start=TUE, replace=True)
    joined = "SELECT w.weight, p.close, w.ledger_position FROM weights w JOIN prices p USING (date, security)"
    assert execute(place, joined) == [(100, 120, 6)]


def test_the_exported_weights_are_those_of_the_weights_command(demo, tmp_path):
    demo.export(tmp_path, start="2024-12-29")
    weights = pd.read_parquet(tmp_path / "weights.parquet").astype({"date": str})
    assert weights["index_name"].nunique() == 14
    for name, rows in weights.query("date == '2024-12-30'").groupby("index_name"):
        expected = demo.weights(name, "2024-12-30")
        assert dict(rows[["security", "weight"]].to_numpy()) == dict(expected[["security", "weight"]].to_numpy())


def test_the_overview_counts_open_breaks_up_to_a_day(two, path):
    assert two.overview().set_index("name")["status"].to_dict() == {"X": "nothing to check", "7": "nothing to check"}
    two.import_(published([MON, TUE], levels=("1050.00", "1261.00")))
    assert two.overview(MON).attrs["ok"]
    found = run("overview", "--show", "breaks", "--ledger", path, "--format", "csv")
    assert (found.code, found.frame[["name", "date", "largest_difference"]].to_numpy().tolist()) == (
        1,
        [["X", TUE, -1]],
    )


def test_a_timeline_has_facts_corrections_and_memberships(two):
    two.import_(closes([MON], B=[91]), action(MON, "B", "dividend", amount="0.05", unit="ILS"), reason="A test")
    assert two.timeline("B")["detail"].tolist() == [
        "close 100, unit agorot",
        "action dividend, amount 5, unit agorot",
        "close 90, unit agorot (since replaced or retracted)",
        "close 91, unit agorot",
        f"joins X: is in the composition of {MON}",
        f"leaves X: is not in the composition of {TUE}",
    ]
    assert len(two.timeline("B", SUN)) == 1


def test_an_export_is_never_mixed_with_an_earlier_one_or_silently_short(two, path, tmp_path):
    two.export(tmp_path / "out")
    for options, message in (
        ({"destination": tmp_path / "out", "tables": ["levels"], "replace": True}, "An earlier export left"),
        ({"destination": f"sqlite:///{path}"}, "is a ledger"),
        ({"destination": tmp_path / "new", "indices": ["TA-35"]}, "Nothing was exported"),
        ({"destination": tmp_path / "new", "indices": ["X"], "tables": ["prices"]}, "indices= narrows"),
    ):
        with pytest.raises(madad.MadadError, match=message):
            two.export(**options)
    assert not (tmp_path / "new").exists()


def test_an_index_that_cannot_be_checked_is_not_said_to_be_wrong(two):
    two.import_(published(index="TA-35", levels=(1000, 1001)))
    found = two.overview(show="breaks")
    assert found.attrs["summary"] == ["Reproduced: 0 of the 1 with published figures. Could not be checked: TA-35."]
    assert (found.attrs["ok"], "members of TA-35 are not known" in found.attrs["notes"][0]) == (False, True)


def test_a_restatement_reports_the_fallbacks_of_both_states(book):
    book.import_(closes(A=[100, None, 121], B=[100, 100, 100]), index_of(MON, A=1, B=1), published())
    book.import_(closes([MON], A=[110]))
    assert book.restate("X", was_position=3).attrs["notes"] == [
        f"{MON}: as it was known, no close for A, so the base price is carried"
    ]


def test_a_timeline_leaves_out_a_daily_files_repeats(two):
    two.import_(table(f"date,security,listed_shares\n{SUN},A,5\n{MON},A,5\n{TUE},A,6\n{WED},A,5"))
    assert two.timeline("A", kind="capital")["date"].astype(str).tolist() == [SUN, TUE, WED]
