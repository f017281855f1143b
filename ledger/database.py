"""Connections, transactions and tables, on SQLite or PostgreSQL."""

import re
import sqlite3
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any
from uuid import UUID, uuid4

import sqlalchemy as sql
from sqlalchemy.exc import ArgumentError, DBAPIError, SQLAlchemyError
from sqlalchemy.pool import NullPool

from madad.domain.errors import LedgerError
from madad.domain.messages import Message

if TYPE_CHECKING:
    from eventsourcing_sqlalchemy.recorders import SQLAlchemyApplicationRecorder

MEMORY = ":memory:"
WAIT_FOR_WRITER_SECONDS = 120
# One lock for each schema: the one that holds the ledger, or else the one that will.
_WRITERS_LOCK = f"""SELECT pg_advisory_xact_lock({int.from_bytes(b"mdad")}, coalesce(
    (SELECT relnamespace FROM pg_class WHERE oid = to_regclass('madad_meta')),
    (SELECT oid FROM pg_namespace WHERE nspname = current_schema()))::int)"""
_CONNECT_SECONDS = "10"
_SECRET = re.compile(r"(?<=password=)[^&\s]+|(?<=:)(?<!^[A-Za-z]:)(?!//)\S*(?=@)")
_HELD: ContextVar[tuple["Database", sql.Connection] | None] = ContextVar("held", default=None)

_TABLES = sql.MetaData()
META = sql.Table(
    "madad_meta",
    _TABLES,
    sql.Column("name", sql.Text, primary_key=True),
    sql.Column("value", sql.Text, nullable=False),
)
# One row for each event. No hash covers its kind and days, so no query here uses them. They are still written and
# verified, because release 1 finds events by them.
SEALS = sql.Table(
    "madad_seals",
    _TABLES,
    sql.Column("position", sql.Integer, primary_key=True, autoincrement=False),
    sql.Column("leaf", sql.LargeBinary, nullable=False),
    sql.Column("peak", sql.LargeBinary, nullable=False),
    sql.Column("kind", sql.Text, nullable=False),
    sql.Column("first_day", sql.Text, nullable=False),
    sql.Column("last_day", sql.Text, nullable=False),
    sql.Index("madad_seals_by_kind", "kind", "last_day"),
)
# eventsourcing's recorder defines and writes this table. Queries read it directly, because importing the
# recorder's ORM would take a third of a second from each of them.
EVENTS = sql.table(
    "madad_events",
    sql.column("id"),
    sql.column("originator_id"),
    sql.column("originator_version"),
    sql.column("topic"),
    sql.column("state"),
)


def without_passwords(text: str) -> str:
    """For a message that repeats what the user typed."""
    return _SECRET.sub("***", text)


def parse_url(text: str) -> sql.URL:
    """One that cannot be read is not repeated in the error, since it may hold a password."""
    with suppress(ArgumentError, ValueError):
        if text.count("@") < 2:
            return sql.make_url(re.sub(r"^postgres(ql)?://", "postgresql+psycopg://", text))
    raise LedgerError("The URL cannot be read. Write postgresql://user@host/database, and an @ in a password as %40.")


class Database:
    def __init__(self, location: str | Path) -> None:
        self.path: Path | None = None
        self._memory: sqlite3.Connection | None = None
        text = str(location)
        self.is_sqlite = True
        if text == MEMORY:
            # The database lasts as long as one connection to it does.
            self.name, self._uri = text, f"file:/{uuid4().hex}?vfs=memdb"
            self._memory = sqlite3.connect(self._uri, uri=True, check_same_thread=False)
            weakref.finalize(self, self._memory.close)
            return
        if "://" not in text and not _SECRET.search(text):
            self.path, self.name = Path(text).expanduser().absolute(), text
            return
        self._url = parse_url(text)
        self.name = self._url.set(query={}).render_as_string(hide_password=True)
        if self._url.get_backend_name() == "sqlite" and self._url.database:
            self.path = Path(self._url.database).absolute()
        elif self._url.get_backend_name() != "postgresql":
            raise LedgerError(f"{self.name} is neither a SQLite file nor a PostgreSQL database.")
        self.is_sqlite = self.path is not None

    @property
    def is_absent(self) -> bool:
        return self.path is not None and not self.path.exists()

    def is_same(self, other: "Database") -> bool:
        if self.path and other.path:
            return self.path.resolve() == other.path.resolve()
        return not self.is_sqlite and not other.is_sqlite and self._url == other._url

    def holds_events_of(self, ledger: UUID) -> sql.ColumnElement[bool]:
        """The recorder stores an id as bytes in SQLite, and as a UUID in PostgreSQL."""
        return EVENTS.c.originator_id == (ledger.bytes if self.is_sqlite else ledger)

    @contextmanager
    def reading(self) -> Iterator[sql.Connection]:
        held = _HELD.get()
        with self._connected(False, held[1] if held and held[0] is self else None) as connection:
            yield connection

    @contextmanager
    def holding(self) -> Iterator[None]:
        """Meanwhile this thread's reads share one connection, and still see each new commit."""
        with ExitStack() as stack:
            if not self.is_absent:
                stack.callback(_HELD.reset, _HELD.set((self, stack.enter_context(self.reading()))))
            yield

    @contextmanager
    def writing(self) -> Iterator[sql.Connection]:
        """One transaction, with every other writer waiting until it ends."""
        with self._connected(create=True) as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                # Whatever the server's defaults: see the last writer's events, and acknowledge only what is on disk.
                connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
                if connection.exec_driver_sql("SHOW synchronous_commit").scalar() == "off":
                    connection.exec_driver_sql("SET LOCAL synchronous_commit = on")
                connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{WAIT_FOR_WRITER_SECONDS}s'")
                connection.exec_driver_sql(_WRITERS_LOCK)
            yield connection
            try:
                connection.commit()
            except SQLAlchemyError:
                if self.is_sqlite:
                    raise
                raise LedgerError(
                    f"The ledger {self.name} did not confirm the commit, so it holds all of this or none. "
                    "Run the command again: what is there already is not appended twice."
                ) from None

    @contextmanager
    def _connected(self, create: bool, held: sql.Connection | None = None) -> Iterator[sql.Connection]:
        try:
            with nullcontext(held) if held else self._engine(create).connect() as connection:
                yield connection
                connection.rollback()
        except SQLAlchemyError as error:
            cause = str(error.orig if isinstance(error, DBAPIError) else error).strip().partition("\n")[0].rstrip(".")
            if "not a database" in cause:
                raise self.not_a_ledger() from None
            outcome = " Nothing was stored." if create else ""
            raise LedgerError(f"The ledger {self.name} cannot be used: {without_passwords(cause)}.{outcome}") from None

    def _engine(self, create: bool) -> sql.Engine:
        if self.is_sqlite:
            return _sqlite(f"{self.path.as_uri()}?mode={'rwc' if create else 'rw'}" if self.path else self._uri)
        try:
            return _postgres(self._url.set(query={"connect_timeout": _CONNECT_SECONDS, **self._url.query}))
        except ImportError:
            raise LedgerError('PostgreSQL needs its driver. Install it: pip install ".[postgres]".') from None

    def not_a_ledger(self) -> LedgerError:
        return LedgerError(Message("{name} is not a Madad ledger. Name another file with {@ledger}.", name=self.name))


@lru_cache(maxsize=1)
def _any_sqlite() -> sql.Engine:
    """Lends its dialect and its compiled statements to every file's engine, so that each is compiled once."""
    return sql.create_engine("sqlite://", execution_options={"compiled_cache": {}})


@lru_cache(maxsize=16)
def _sqlite(uri: str) -> sql.Engine:
    def connect() -> Any:
        return sqlite3.connect(uri, uri=True, timeout=WAIT_FOR_WRITER_SECONDS, isolation_level=None)

    shared = _any_sqlite()
    pool = NullPool(connect, dialect=shared.dialect)
    return sql.Engine(pool, shared.dialect, shared.url, execution_options=shared.get_execution_options())


# An engine is kept for the statements that it has compiled. It keeps no connection, so a fork may share it.
@lru_cache(maxsize=16)
def _postgres(url: sql.URL) -> sql.Engine:
    return sql.create_engine(url, poolclass=NullPool)


def recorder_on(connection: sql.Connection) -> "SQLAlchemyApplicationRecorder":
    from eventsourcing_sqlalchemy.datastore import SQLAlchemyDatastore
    from eventsourcing_sqlalchemy.recorders import SQLAlchemyApplicationRecorder
    from sqlalchemy.orm import sessionmaker

    datastore = SQLAlchemyDatastore(session_maker=sessionmaker(bind=connection))
    return SQLAlchemyApplicationRecorder(datastore, events_table_name=EVENTS.name)


def create_tables(connection: sql.Connection) -> None:
    """The tables, and triggers that refuse to change or delete their rows."""
    recorder_on(connection).create_table()
    _TABLES.create_all(connection)
    refusal = "'a Madad ledger is append-only'"
    is_sqlite = connection.dialect.name == "sqlite"
    if not is_sqlite:
        connection.exec_driver_sql(
            "CREATE OR REPLACE FUNCTION madad_refuse() RETURNS trigger LANGUAGE plpgsql AS "
            f"$$ BEGIN RAISE EXCEPTION {refusal}; END $$"
        )
    for table in (EVENTS.name, SEALS.name):
        for change in ("UPDATE", "DELETE") if is_sqlite else ("UPDATE", "DELETE", "TRUNCATE"):
            body = f"BEGIN SELECT RAISE(ABORT, {refusal}); END" if is_sqlite else "EXECUTE FUNCTION madad_refuse()"
            connection.exec_driver_sql(f"CREATE TRIGGER {table}_no_{change.lower()} BEFORE {change} ON {table} {body}")
    if is_sqlite:
        # REPLACE deletes the row in its way without firing a delete trigger.
        same_event = (
            "id = NEW.id OR (originator_id = NEW.originator_id AND originator_version = NEW.originator_version)"
        )
        for table, same in ((EVENTS.name, same_event), (SEALS.name, "position = NEW.position")):
            connection.exec_driver_sql(
                f"CREATE TRIGGER {table}_no_replace BEFORE INSERT ON {table} "
                f"WHEN EXISTS (SELECT 1 FROM {table} WHERE {same}) BEGIN SELECT RAISE(ABORT, {refusal}); END"
            )
