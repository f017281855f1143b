import json
import os
import subprocess
import sys

import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from tests.support import MON, closes, index_of, published, run

NASTY = ["=1+1", "<b>", "[red]x[/red]", "\x1b[31m", "@SUM(A1)"]


@pytest.fixture
def ledger(book, path, monkeypatch):
    book.import_(
        closes(**{name: [100, 110] for name in NASTY}),
        index_of(**dict.fromkeys(NASTY, 1)),
        published(levels=[1000, 1100]),
    )
    monkeypatch.setenv("MADAD_LEDGER", str(path))
    return path


def test_a_name_stays_text_in_a_terminal_a_csv_and_a_workbook(ledger, tmp_path):
    shown = run("weights", "X", "--on", MON).out
    assert [name in shown for name in NASTY] == [True, True, True, False, True]
    assert set(run("weights", "X", "--on", MON, "--format", "csv").frame["security"]) >= {"'=1+1", "<b>", "'@SUM(A1)"}
    run("weights", "X", "--on", MON, "--output", tmp_path / "w.xlsx")
    rows = CalamineWorkbook.from_path(tmp_path / "w.xlsx").get_sheet_by_index(0).to_python()
    assert {row[0]: row[1] for row in rows[1:]} == dict.fromkeys(NASTY, 20)


def test_data_goes_to_standard_output_and_provenance_to_standard_error(ledger, tmp_path):
    answer = run("levels", "X", "--format", "json")
    assert [(row["date"], row["level"]) for row in json.loads(answer.out)] == [("2024-01-07", 1000), (MON, 1100)]
    assert "Position 3" in answer.err
    assert "members published" in answer.err
    run("levels", "X", "--output", tmp_path / "l.parquet")
    saved = pd.read_parquet(tmp_path / "l.parquet")
    assert (saved["level"].tolist(), saved.attrs["position"]) == ([1000, 1100], 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["weights", "Y", "--on", MON], 'No index or fund "Y"'),
        (["weights", "ta35", "--on", MON], "The members of TA-35 are not known"),
        (["weights", "X", "--on", "8/1/2024"], "is not a date"),
        (["weights", "X", "--on", MON, "--position", "9"], "no position 9"),
        (["weights", "X", "--on", MON, "--derive", "members"], "has no rulebook"),
        (["weights", "X", "--on", MON, "--derive", "all"], "is not one of"),
        (["weights", "X", "--on", MON, "--known-at", "2020-01-01"], "at that time"),
        (["levels", "X", "--from", "2024-02-01", "--to", MON], "is after"),
        (["levels", "X", "--output", "/no/such/folder/l.csv"], "cannot be written"),
        (["import", "no-such-file.csv"], "cannot be read"),
        (["status", "--ledger", "no-such.db"], "There is no ledger"),
        (["status", "--ledger", "mysql://localhost/x"], "neither a SQLite file nor"),
        (["demo"], "holds a ledger already"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(ledger, arguments, message):
    answer = run(*arguments)
    assert (answer.code, message in answer.err) == (2, True), answer.err


def test_output_never_overwrites_a_ledger(ledger):
    assert run("levels", "X", "--output", ledger).code == 2
    assert run("verify").code == 0


def test_the_same_ledger_gives_the_same_output_in_any_zone_and_locale(ledger):
    program = (
        "from tests.support import run\nfor a in (['log'], ['levels', 'X', '--known-at', '2024-01-08']): "
        "print(run(*a, '--format', 'csv'))"
    )
    outputs = {
        subprocess.run(
            [sys.executable, "-c", program],
            env=os.environ | {"TZ": zone, "LC_ALL": locale},
            capture_output=True,
            check=True,
        ).stdout
        for zone, locale in (("UTC", "C"), ("America/Los_Angeles", "C.UTF-8"), ("Pacific/Kiritimati", "POSIX"))
    }
    assert len(outputs) == 1
    assert b"2024-01-08,1100.00" in outputs.pop()
