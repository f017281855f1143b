"""The checks against real publications. Their expected values are in scripts/real_data.py."""

import re
from pathlib import Path

import pytest

import madad
from scripts import real_data as checks
from scripts.engines import engine_of
from tests.support import run


@pytest.mark.parametrize("group", checks.GROUPS, ids=lambda group: group.__name__)
def test_real_publications_are_reproduced_as_the_docs_say(group, real_data):
    results = checks.run(group)
    assert [(each.name, each.agreeing, each.total) for each in results] == [
        (each.name, *each.expected) for each in results
    ]
    page = (Path(__file__).parent.parent / "docs" / "evidence.md").read_text(encoding="utf-8")
    assert [row for row in map(checks.table_row, results) if row not in page] == []


def test_an_auditor_finds_the_one_break_in_ta125_and_mends_it(real_data, path, monkeypatch):
    monkeypatch.setenv("MADAD_LEDGER", str(path))
    assert run("import", real_data / "ta125-2020-2021").code == 0
    assert run("import", real_data / "published-levels/ta125.csv", "--index", "TA-125").code == 0
    first = run("reproduce", "TA-125")
    assert first.code == 1
    assert "Weights: 37,511 of 37,511 match" in first.out
    assert "Break on 2020-11-02: -0.070 points" in first.out

    explained = run("explain", "TA-125", "--on", "2020-11-02").out
    assert "251017 (ASHTROM PROP) left the index at this close, and no deal terms are on record" in explained
    assert re.search(r"662577 +POALIM .* 5\.25635 .*\(2020-11-02\.csv line 4\)", explained)
    position = madad.open(path).status().attrs["position"]

    assert run("import", real_data / "ta125-takeover.csv").code == 0
    second = run("reproduce", "TA-125")
    assert (second.code, "Levels: 289 of 289 match" in second.out) == (0, True)
    assert run("reproduce", "TA-125", "--position", position) == first
    assert run("reproduce", "TA-125", "--position", position, "--no-cache") == first
    restated = run("restate", "TA-125", "--was-position", position, "--format", "csv").frame
    assert (restated["date"][0], restated["difference"][0], restated["events"][0]) == (
        "2020-11-02",
        0.07,
        f"{position + 1} (+0.07)",
    )


def test_the_data_hub_and_float_files_load_whole(real_data, book):
    book.import_(real_data / "reference-2024", real_data / "history-2012-2017/float-2017-06-01.csv")
    held = dict(book.status()[["kind", "facts"]].to_numpy())
    listed = (real_data / "reference-2024/trade-securities-list.json").read_bytes().count(b'"securityId"')
    # Counted in the files themselves.
    assert (held["securities"], held["trading_status"], held["published_parameters"]) == (listed, 45, 334)
    members = [len(book.log(event=position)) for position in book.log(kind="published_members")["position"]]
    assert members == [125, 35, 90, 60, 5, 264]
    first = book.log(event=book.log(kind="published_parameters")["position"][0]).iloc[0]
    assert (first["security"], first["index_shares"], first["index_float"]) == ("373019", "145617551", "20")


def test_the_calendar_has_exactly_the_days_with_a_published_close(real_data, book, path):
    book.import_(real_data / "published-levels/ta35.csv", index="TA-35")
    book.import_(real_data / "published-levels/ta125.csv", index="TA-125")
    days = sorted({day.date() for position in (1, 2) for day in book.log(event=position)["date"]})
    assert list(engine_of(path).market.calendar.between(days[0], days[-1])) == days
