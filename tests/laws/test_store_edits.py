"""Editing any column of any table in the store either changes no answer or is refused."""

import shutil
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from sqlite3 import Error as SqliteError
from uuid import UUID

import psycopg
import pytest
from hypothesis import HealthCheck, assume, given, seed, settings
from hypothesis import strategies as st

import madad
from madad.ledger import catalogue, codec, view
from tests.faults.processes import IS_LONG_RUN, SEED
from tests.support import MON, SUN, TUE, WED, action, closes, execute, index_of, levels_of, published, unguard

KEYS = {"madad_events": "id", "madad_seals": "position", "madad_meta": "name"}
SIZE = 8


@dataclass
class Ledger:
    place: str
    cache: Path
    rows: dict

    def sql(self, statement, values=()):
        return execute(self.place, statement.replace("?", "%s") if "://" in self.place else statement, values)

    def add(self, table, row):
        self.sql(f"INSERT INTO {table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})", [*row.values()])

    def change(self, table, row, **cells):
        settings = ", ".join(f"{column} = ?" for column in cells)
        self.sql(f"UPDATE {table} SET {settings} WHERE {KEYS[table]} = ?", [*cells.values(), row[KEYS[table]]])

    @contextmanager
    def restored_afterwards(self):
        try:
            yield
        finally:
            for table in KEYS:
                self.sql(f"DELETE FROM {table}")
                self.sql(f"INSERT INTO {table} SELECT * FROM kept_{table}")


@pytest.fixture
def ledger(new_store, tmp_path, monkeypatch):
    monkeypatch.setenv("MADAD_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(view, "EVENTS_WORTH_CACHING", 2)
    book = madad.open(place := new_store(), actor="test")
    book.import_(closes([SUN, MON], A=[100, 110], B=[50, 50]), index_of(MON, A=1, B=2), published())
    book.import_(closes([TUE, WED], A=[121, 60], B=[50, 50]), action(WED, "A", "split", ratio=2))
    book.import_(closes([TUE], A=[130]), reason="A late trade", known_at="2024-02-01")
    book.import_(closes([MON], B=[500]), reason="A slip", known_at="2024-02-02")
    book.retract(7, reason="It was right", known_at="2024-02-03")
    # The basket is worth 200, then 210, 230 and 220.
    assert levels_of(book) == [1050, 1150, 1100]
    unguard(place)
    rows = {}
    for table, columns in columns_of(place).items():
        execute(place, f"CREATE TABLE kept_{table} AS SELECT * FROM {table}")
        found = execute(place, f"SELECT {', '.join(columns)} FROM {table} ORDER BY {KEYS[table]}")
        rows[table] = [dict(zip(columns, row, strict=True)) for row in found]
    return Ledger(place, tmp_path / "cache", rows)


def columns_of(place):
    """Asked of the database, so that a new column is edited too."""
    query = "SELECT name FROM pragma_table_info('{}')"
    if "://" in place:
        query = "SELECT attname FROM pg_attribute WHERE attrelid = '{}'::regclass AND attnum > 0"
    return {table: [name for (name,) in execute(place, query.format(table))] for table in KEYS}


QUESTIONS = {
    "levels": lambda book: book.levels("X"),
    "pinned": lambda book: book.levels("X", position=6),
    "as known": lambda book: book.weights("X", WED, known_at="2024-02-02"),
    "log": lambda book: book.log(kind="prices"),
    "a repeat": lambda book: book.import_(closes([TUE], A=[130]), dry_run=True),
    "a correction": lambda book: book.import_(closes([TUE], A=[121]), reason="Undo", dry_run=True),
    "a retraction": lambda book: book.retract(4, reason="Wrong", dry_run=True),
}


def answer(ledger, question, cache):
    frame = QUESTIONS[question](madad.open(ledger.place, actor="test", cache=cache))
    if "recorded_at" in frame and question != "log":
        return frame[["position", "kind", "operation", "rows"]].to_csv(), frame.attrs["root"]
    return frame.to_csv(), frame.attrs


def as_a_new_process():
    catalogue._remembered.clear()


def other_values(rows, column, old):
    """Another row's value, which is the most plausible forgery, or a near one, or one of another type."""
    near = st.sampled_from(["cpi", "prices", "2031-01-01", "1990-01-01", "", "0", "cpi.recorded.v1", 0, -1, 99, b""])
    if isinstance(old, bytes):
        flips = st.integers(0, len(old) - 1).map(lambda at: old[:at] + bytes([old[at] ^ 1]) + old[at + 1 :])
        near = st.one_of(flips, st.just(old.replace(b"2024-01", b"2023-01")), near)
    return st.sampled_from([row[column] for row in rows]) | near


def edit(ledger, draw):
    table = draw(st.sampled_from(["madad_seals", *KEYS]))
    rows, key = ledger.rows[table], KEYS[table]
    row, other = draw(st.sampled_from(rows)), draw(st.sampled_from(rows))
    column = draw(st.sampled_from(list(row)))
    how = draw(st.sampled_from(["edit", "edit", "edit", "swap", "delete", "add"]))
    if how == "edit":
        ledger.change(table, row, **{column: draw(other_values(rows, column, row[column]))})
    elif how == "swap":
        names = [name for name in row if name not in (key, "originator_version")]
        ledger.change(table, row, **{name: other[name] for name in names})
        ledger.change(table, other, **{name: row[name] for name in names})
    elif how == "delete":
        ledger.sql(f"DELETE FROM {table} WHERE {key} = ?", [row[key]])
    else:
        at = draw(st.sampled_from([0, SIZE + 1, 99]))
        ledger.add(table, row | {name: at for name in (key, "originator_version") if name in row})


def test_an_edit_changes_no_answer_or_is_refused(ledger):
    honest = {question: answer(ledger, question, cache=False) for question in QUESTIONS}

    @seed(SEED)
    @settings(
        max_examples=300 if IS_LONG_RUN else 10, deadline=None, database=None, suppress_health_check=list(HealthCheck)
    )
    @given(st.data(), st.sampled_from(["none", "cold", "warm"]), st.booleans(), st.integers(1, 2))
    def law(data, cache, is_running, edits):
        shutil.rmtree(ledger.cache, ignore_errors=True)
        answer(ledger, "levels", cache=cache == "warm")
        with ledger.restored_afterwards():
            for _ in range(edits):
                with suppress(SqliteError, psycopg.Error):  # A constraint or a type may refuse it.
                    edit(ledger, data.draw)
            # Cut from both tables, the last event leaves an honest earlier ledger. Only a checkpoint shows that.
            assume(any(len(ledger.sql(f"SELECT 1 FROM {table}")) >= SIZE for table in KEYS))
            if not is_running:
                as_a_new_process()
            for question, expected in honest.items():
                with suppress(madad.LedgerError):
                    assert answer(ledger, question, cache != "none") == expected, question

    law()


def test_the_kinds_and_days_in_the_seals_decide_nothing(ledger):
    honest = {question: answer(ledger, question, cache=False) for question in QUESTIONS}
    ledger.sql("UPDATE madad_seals SET kind = 'cpi', first_day = 'x', last_day = ''")
    as_a_new_process()
    assert {question: answer(ledger, question, cache=False) for question in QUESTIONS} == honest


@pytest.mark.parametrize("new_leaf", [False, True])
def test_an_event_disguised_in_both_tables_is_refused(ledger, new_leaf):
    event, seal = ledger.rows["madad_events"][5], ledger.rows["madad_seals"][5]
    ledger.change("madad_events", event, topic="cpi.corrected.v1")
    ledger.change("madad_seals", seal, kind="cpi")
    if new_leaf:
        identity = UUID(next(row["value"] for row in ledger.rows["madad_meta"] if row["name"] == "ledger_id"))
        ledger.change("madad_seals", seal, leaf=codec.leaf(identity, 6, "cpi.corrected.v1", event["state"]))
    as_a_new_process()
    for question in QUESTIONS:
        with pytest.raises(madad.LedgerError, match="damaged"):
            answer(ledger, question, cache=False)
