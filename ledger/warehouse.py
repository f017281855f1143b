"""Writing tables to any database that SQLAlchemy can reach."""

import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

import pandas as pd
import sqlalchemy as sql
from sqlalchemy.exc import DBAPIError, SQLAlchemyError

from madad.domain.errors import InputError
from madad.ledger.database import META, parse_url, without_passwords


def write(url: str, tables: Mapping[str, pd.DataFrame], check: Callable[[Collection[str]], None]) -> None:
    """In one transaction, so all of them or none wherever the database can undo a CREATE TABLE.

    `check` is first shown the names of the tables that are there.
    """
    try:
        engine = sql.create_engine(parse_url(url), poolclass=sql.NullPool)
        with engine.begin() as connection:
            if connection.dialect.name == "sqlite":
                connection.exec_driver_sql("BEGIN")  # Its driver opens none for a CREATE TABLE.
            held = [*sql.inspect(connection).get_table_names(), *sql.inspect(connection).get_view_names()]
            if META.name in held and connection.dialect.name == "sqlite":
                raise InputError("That file is a ledger. Export to another.")
            check(held)
            for name, frame in tables.items():
                days: dict[Any, Any] = {c: sql.Date() for c in frame if pd.api.types.is_datetime64_dtype(frame[c])}
                frame.to_sql(name, connection, if_exists="replace", index=False, dtype=days, chunksize=50_000)
    except ImportError as error:
        raise InputError(f"That database needs its driver: {error}. Install it.") from None
    except (SQLAlchemyError, pd.errors.DatabaseError) as error:
        cause = error.__cause__ if isinstance(error.__cause__, SQLAlchemyError) else error
        why = re.split(r"\.?\n", str(cause.orig if isinstance(cause, DBAPIError) else cause).strip())[0]
        raise InputError(f"The tables cannot be written: {without_passwords(why)}.") from None
