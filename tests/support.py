"""Small synthetic inputs, written as the tables that users would write."""

import contextlib
import io
import os
import sqlite3
import textwrap
from dataclasses import dataclass
from itertools import chain

import pandas as pd
import psycopg
import pytest

from madad.cli import main

# Sunday to Thursday, and the Sunday after.
SUN, MON, TUE, WED, THU, NEXT_SUN = (f"2024-01-{day:02}" for day in (7, 8, 9, 10, 11, 14))
WEEK = (SUN, MON, TUE, WED, THU, NEXT_SUN)


def lacking(reason):
    """A test may skip on a developer's machine, and never in CI."""
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


def execute(ledger, statement, values=()):
    """SQL straight to the database, behind Madad's back."""
    is_postgres = "://" in str(ledger)
    connection = (
        psycopg.connect(ledger, autocommit=True) if is_postgres else sqlite3.connect(ledger, isolation_level=None)
    )
    with contextlib.closing(connection):
        cursor = connection.execute(statement, *[values] * bool(values))
        return cursor.fetchall() if cursor.description else None


def unguard(ledger):
    """What a keeper who means to tamper does first."""
    if "://" in str(ledger):
        execute(ledger, "DROP FUNCTION madad_refuse CASCADE")
    else:
        for (name,) in execute(ledger, "SELECT name FROM sqlite_master WHERE type = 'trigger'"):
            execute(ledger, f"DROP TRIGGER {name}")


def table(text):
    return pd.read_csv(io.StringIO(textwrap.dedent(text).strip()), dtype=str, keep_default_na=False)


def as_frames(tables):
    """The oracle's tables, as a user would import them."""

    def column(rows, name):
        return [None if (cell := row.get(name)) is None else str(cell) for row in rows]

    return [
        pd.DataFrame({name: column(rows, name) for name in dict.fromkeys(chain.from_iterable(rows))})
        for rows in tables.values()
        if rows
    ]


def closes(days=WEEK, **series):
    """Each keyword is a security, with its closes in agorot on consecutive days. None is no close."""
    rows = [(day, name, close) for name, each in series.items() for day, close in zip(days, each, strict=False)]
    return pd.DataFrame([row for row in rows if row[2] is not None], columns=["date", "security", "close"]).assign(
        unit="agorot"
    )


def index_of(since=SUN, index="X", **shares):
    return pd.DataFrame(
        {"index": index, "effective_date": since, "security": list(shares), "shares": list(shares.values())}
    )


def published(days=WEEK, index="X", levels=(1000,)):
    return pd.DataFrame({"index": index, "date": days[: len(levels)], "level": levels})


def action(day, security, name, **terms):
    return pd.DataFrame([{"date": day, "security": security, "action": name, **terms}])


def weights_of(book, day, index="X", **options):
    return dict(book.weights(index, day, **options)[["security", "weight"]].to_numpy())


def levels_of(book, index="X", **options):
    return book.levels(index, **options)["level"].tolist()


def notes_of(frame):
    return "\n".join(frame.attrs["notes"])


def facts(book):
    """Every stored row by kind, without where it came from."""
    return [
        (event.kind, book.log(event=event.position).drop(columns="line", errors="ignore").to_dict("records"))
        for event in book.log().itertuples()
    ]


@dataclass
class Run:
    code: int
    out: str
    err: str

    @property
    def frame(self):
        return pd.read_csv(io.StringIO(self.out), dtype={"security": str})


def run(*arguments):
    """The command line, in this process."""
    out, err, code = io.StringIO(), io.StringIO(), 0
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main([str(each) for each in arguments])
        except SystemExit as exit:
            code = exit.code
    assert "Traceback" not in err.getvalue(), err.getvalue()
    return Run(code, out.getvalue(), err.getvalue())
