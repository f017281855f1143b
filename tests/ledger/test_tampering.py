import sqlite3
from contextlib import closing
from hashlib import sha256

import pytest

from madad import LedgerError
from tests.support import WEEK, closes, run


def sql(path, script, keep_triggers=False):
    with closing(sqlite3.connect(path)) as database:
        triggers = database.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall()
        database.executescript("".join(f"DROP TRIGGER {name};" for (name,) in triggers if not keep_triggers) + script)


@pytest.fixture
def six(book):
    book.import_([closes([day], A=[100]) for day in WEEK])
    return book


def rfc6962_root(leaves):
    """Section 2.1 of the RFC, as it is written."""
    if len(leaves) <= 1:
        return sha256(b"\0" + leaves[0] if leaves else b"").digest()
    split = 1 << (len(leaves) - 1).bit_length() - 1
    return sha256(b"\1" + rfc6962_root(leaves[:split]) + rfc6962_root(leaves[split:])).digest()


def test_the_root_at_every_position_follows_from_the_stored_bytes(six, path):
    with closing(sqlite3.connect(path)) as database:
        rows = database.execute("SELECT originator_id, originator_version, topic, state FROM madad_events").fetchall()
    leaves = [
        ledger + at.to_bytes(8) + len(topic).to_bytes(2) + topic.encode() + state for ledger, at, topic, state in rows
    ]
    assert [six.status(position=n).attrs["root"] for n in range(7)] == [
        rfc6962_root(leaves[:n]).hex() for n in range(7)
    ]
    assert {topic for _, _, topic, _ in rows} == {"prices.recorded.v1"}
    assert run("verify", "--ledger", path).code == 0


SWAP = "".join(
    f"UPDATE madad_events SET COLUMN = {new} WHERE COLUMN = {old};" for old, new in ((2, 99), (3, 2), (99, 3))
)


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("UPDATE madad_events SET state = CAST(state || 'x' AS BLOB) WHERE id = 3", [(3, "edited")]),
        ("UPDATE madad_events SET state = 'text' WHERE id = 3", [(3, "edited")]),
        ("UPDATE madad_events SET topic = 'prices.corrected.v1' WHERE id = 4", [(4, "edited")]),
        ("UPDATE madad_events SET originator_id = x'00' WHERE id = 4", [(4, "edited")]),
        ("UPDATE madad_seals SET kind = 'capital' WHERE position = 2", [(2, "edited")]),
        ("UPDATE madad_seals SET peak = leaf WHERE position = 4", [(4, "edited")]),
        ("DELETE FROM madad_events WHERE id = 2", [(2, "removed")]),
        ("DELETE FROM madad_events WHERE id = 6", [(6, "removed")]),
        ("DELETE FROM madad_events WHERE id = 2; DELETE FROM madad_seals WHERE position = 2", [(2, "removed")]),
        (SWAP.replace("COLUMN", "originator_version"), [(2, "reordered"), (3, "reordered")]),
        (SWAP.replace("COLUMN", "id"), [(2, "reordered")]),
        (
            "INSERT INTO madad_events SELECT 7, originator_id, 7, topic, state FROM madad_events WHERE id = 1",
            [(7, "inserted")],
        ),
    ],
)
def test_verify_names_the_position(six, path, script, expected):
    sql(path, script)
    found = run("verify", "--ledger", path, "--format", "csv")
    assert found.code == 1
    assert list(found.frame[["position", "finding"]].itertuples(index=False, name=None)) == expected


@pytest.mark.parametrize(
    "script", ["UPDATE madad_events SET state = CAST(state || 'x' AS BLOB)", "DELETE FROM madad_events WHERE id = 2"]
)
def test_a_damaged_event_never_reaches_an_answer(six, path, script):
    sql(path, script)
    with pytest.raises(LedgerError, match="damaged"):
        six.status()


@pytest.mark.parametrize(
    "script", ["UPDATE madad_events SET topic = ''", "DELETE FROM madad_events", "DELETE FROM madad_seals"]
)
def test_the_database_itself_refuses_changes(six, path, script):
    with pytest.raises(sqlite3.IntegrityError, match="append-only"):
        sql(path, script, keep_triggers=True)


def test_a_ledger_of_a_newer_format_is_refused(six, path):
    sql(path, "UPDATE madad_meta SET value = '99' WHERE name = 'format_version'")
    for attempt in (six.status, lambda: six.import_(closes(B=[1]))):
        with pytest.raises(LedgerError, match=r"format 99.*Upgrade"):
            attempt()


@pytest.mark.parametrize("is_database", [False, True])
def test_a_file_that_is_no_ledger_is_left_alone(book, path, is_database):
    sql(path, "CREATE TABLE mine (x)") if is_database else path.write_text("my notes\n" * 100)
    before = path.read_bytes()
    with pytest.raises(LedgerError, match="not a Madad ledger"):
        book.import_(closes(A=[1]))
    assert path.read_bytes() == before
