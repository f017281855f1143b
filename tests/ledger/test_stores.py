"""One contract, for SQLite and for PostgreSQL."""

import re
import socket
import sqlite3
from urllib.parse import quote
from uuid import uuid4

import pandas as pd
import psycopg
import pytest

import madad
from tests.support import MON, SUN, TUE, WEEK, closes, execute, index_of, levels_of, published, run, unguard


@pytest.fixture
def ledger(new_store):
    place = new_store()
    madad.open(place, actor="בדיקה").import_(closes(A=[100, 110, 121]), index_of(MON, A=1), published())
    return place


def test_facts_corrections_and_retractions_under_the_three_clocks(ledger):
    book = madad.open(ledger, actor="test")
    book.import_(closes([TUE], A=[99]), reason="A late trade", known_at="2024-02-01")
    assert levels_of(book)[-1] == 990
    assert levels_of(book, position=3)[-1] == levels_of(book, known_at="2024-01-31")[-1] == 1210
    book.retract(4, reason="It was right")
    assert levels_of(book)[-1] == 1210
    assert book.log()[["position", "actor"]].to_numpy().tolist()[2:] == [[3, "בדיקה"], [4, "test"], [5, "test"]]
    assert book.verify(book.checkpoint(position=2)).attrs["ok"]


def test_a_refused_or_repeated_import_appends_nothing(ledger):
    book = madad.open(ledger, actor="test")
    with pytest.raises(madad.InputError, match="reason"):
        book.import_(closes(B=[1]), closes(A=[5]))
    assert book.import_(closes(A=[100])).empty
    assert book.status().attrs["position"] == 3


def test_a_query_creates_no_ledger(new_store):
    place = new_store()
    for command in ("status", "verify", "checkpoint", "status"):
        refused = run(command, "--ledger", place)
        assert (refused.code, "There is no ledger" in refused.err) == (2, True)


@pytest.mark.parametrize("table", ["madad_events", "madad_seals"])
def test_the_database_refuses_every_change(ledger, table):
    column = "topic" if table == "madad_events" else "kind"
    wholesale = f"TRUNCATE {table}" if "://" in ledger else f"REPLACE INTO {table} SELECT * FROM {table}"
    for statement in (f"UPDATE {table} SET {column} = ''", f"DELETE FROM {table}", wholesale):
        with pytest.raises((sqlite3.IntegrityError, psycopg.errors.RaiseException), match="append-only"):
            execute(ledger, statement)


@pytest.mark.parametrize(
    ("statement", "finding"),
    [
        ("UPDATE madad_events SET topic = 'prices.corrected.v1' WHERE originator_version = 2", "edited"),
        ("DELETE FROM madad_events WHERE originator_version = 2", "removed"),
    ],
)
def test_verify_names_the_position(ledger, statement, finding):
    unguard(ledger)
    execute(ledger, statement)
    assert madad.open(ledger).verify()[["position", "finding"]].to_numpy().tolist() == [[2, finding]]


def test_a_newer_format_is_refused(ledger):
    execute(ledger, "UPDATE madad_meta SET value = '2' WHERE name = 'format_version'")
    assert "Upgrade Madad" in run("status", "--ledger", ledger).err


def test_a_copy_has_the_same_root_and_can_be_brought_up_to_date(ledger, new_store, path):
    book, other = madad.open(ledger, actor="test"), new_store()
    assert run("copy", path, "--ledger", ledger).code == run("copy", other, "--ledger", path).code == 0
    assert madad.open(other).checkpoint() == book.checkpoint()
    book.import_(closes(B=[1]))
    assert [book.copy(other)["copied"].item() for _ in range(2)] == [1, 0]
    assert madad.open(other).checkpoint() == book.checkpoint()
    pd.testing.assert_frame_equal(madad.open(other).log(), book.log())


def test_a_copy_never_overwrites_other_events(ledger, new_store):
    book, forked, unrelated = madad.open(ledger, actor="test"), new_store(), new_store()
    book.copy(forked)
    assert "the ledger itself" in run("copy", ledger, "--ledger", ledger).err
    for place in (forked, unrelated):
        madad.open(place, actor="test").import_(closes(C=[1]))
    book.import_([closes([day], B=[1]) for day in WEEK])
    for place in (forked, unrelated):
        before = madad.open(place).checkpoint()
        with pytest.raises(madad.InputError, match="Copy to a new place"):
            book.copy(place)
        assert madad.open(place).checkpoint() == before


def test_a_backup_of_a_ledger_that_is_written_meanwhile_is_a_whole_prefix(ledger, new_store):
    book, backup = madad.open(ledger, actor="test"), new_store()
    book.copy(backup, progress=lambda *_: book.import_(closes([SUN], B=[1])))
    assert madad.open(backup).checkpoint() == book.checkpoint(position=3) != book.checkpoint()


def test_a_role_with_only_select_runs_every_query(postgres, new_postgres, demo, tmp_path):
    place, role = new_postgres(), f"madad_reader_{uuid4().hex}"
    demo.copy(place)
    schema = place.rpartition("=")[2]
    execute(postgres, f"CREATE ROLE {role}; GRANT USAGE ON SCHEMA {schema} TO {role}")
    try:
        execute(postgres, f"GRANT SELECT ON ALL TABLES IN SCHEMA {schema} TO {role}")
        as_reader = place.replace("options=", "options=" + quote(f"-crole={role} "))
        reader = madad.open(as_reader, actor="test")
        for ask in (
            lambda book: book.status(),
            lambda book: book.log(),
            lambda book: book.weights("TA-35", "2024-12-31"),
            lambda book: book.reproduce("TA-35"),
            lambda book: book.explain("TA-35", "2024-12-29"),
            lambda book: book.backtest("TA-35", {"weight_cap": 5}),
            lambda book: book.returns_table(on="2025-01-20"),
            lambda book: book.verify(book.checkpoint()),
            lambda book: book.bundle(tmp_path / "bundle.zip", "rules", "TA-35", "2024-12-31"),
        ):
            pd.testing.assert_frame_equal(ask(reader), ask(demo), check_exact=True)
        with pytest.raises(madad.LedgerError, match=r"permission denied.*Nothing was stored"):
            reader.import_(closes(NEW=[1]))
    finally:
        execute(postgres, f"REVOKE ALL ON ALL TABLES IN SCHEMA {schema} FROM {role}")
        execute(postgres, f"REVOKE ALL ON SCHEMA {schema} FROM {role}; DROP ROLE {role}")


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://me:hunter2@127.0.0.1:PORT/db",
        "postgresql://me:a@hunter2@127.0.0.1:PORT/db",
        "postgresql://me@127.0.0.1:PORT/db?password=hunter2",
        "postgresql://me:hunter2@127.0.0.1:port/db",
        "postgresql:/me:hunter2@127.0.0.1:PORT/db",
        "mysql://me:hunter2@127.0.0.1:PORT/db",
        "host=127.0.0.1 password=hunter2",
    ],
)
def test_a_password_never_reaches_an_error(url, book, path):
    book.import_(closes(A=[1]))
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = url.replace("PORT", str(closed.getsockname()[1]))
        for words in (["status", "--ledger", url], ["status", url], ["copy", url, "--ledger", path], ["import", url]):
            refused = run(*words)
            assert refused.code == 2
            assert "hunter2" not in re.sub(r"\W", "", refused.out + refused.err)


def test_a_password_never_reaches_an_answer(new_postgres, tmp_path):
    place = new_postgres()
    password = psycopg.conninfo.conninfo_to_dict(place).get("password")
    place += "" if password else "&password=hunter2"
    madad.open(place, actor="test").import_(closes(A=[1]))
    answers = [run("status", "--ledger", place), run("copy", tmp_path / "copy.db", "--ledger", place)]
    assert [each.code for each in answers] == [0, 0]
    assert (password or "hunter2") not in repr([answers, madad.open(place)])
