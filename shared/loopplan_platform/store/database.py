"""Connections and transactions, and the few places where SQLite and PostgreSQL differ."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

from loopplan_platform.errors import SetupError, StoreUnavailable

PATIENCE_SECONDS = 5


class Clock(FunctionElement[float]):
    """The database's time in seconds since 1970. Leases use it, so that workers' clocks need not agree."""

    type = sa.Double()
    inherit_cache = True


@compiles(Clock, "sqlite")
def _sqlite_clock(*_: Any, **__: Any) -> str:
    return "((julianday('now') - 2440587.5) * 86400.0)"


@compiles(Clock, "postgresql")
def _postgresql_clock(*_: Any, **__: Any) -> str:
    return "CAST(extract(epoch FROM statement_timestamp()) AS double precision)"


def upsert(connection: sa.Connection, table: sa.Table) -> sqlite.Insert | postgresql.Insert:
    """An INSERT that has `on_conflict_do_update`."""
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)


class Database:
    def __init__(self, url: str) -> None:
        self.engine = _create_engine(url)
        self._is_sqlite = self.engine.dialect.name == "sqlite"
        # SQLite lets one writer in and has the others sleep and retry. Threads queue faster on a lock.
        self._writer = threading.Lock()

    @property
    def is_missing(self) -> bool:
        """Connecting would not tell, because SQLite creates the file that it does not find."""
        return self._is_sqlite and not Path(self.engine.url.database or "").is_file()

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        try:
            with self.engine.connect() as connection:
                yield connection
        # InternalError is what a PostgreSQL standby says to a write during a failover.
        except (sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.InternalError) as error:
            raise StoreUnavailable(str(error.orig).strip()) from error
        except sa.exc.DatabaseError as error:
            if getattr(error.orig, "sqlite_errorname", "") not in ("SQLITE_NOTADB", "SQLITE_CORRUPT"):
                raise
            raise StoreUnavailable(f"{self.engine.url.database}: {error.orig}") from error
        except sa.exc.TimeoutError as error:
            raise StoreUnavailable("every connection is in use") from error

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """A transaction, committed to disk when the block ends and rolled back if it raises."""
        with self._turn_to_write(), self.read() as connection, connection.begin():
            # In SQLite, a transaction that reads first and asks for the lock later would fail instead of waiting.
            connection.exec_driver_sql("BEGIN IMMEDIATE" if self._is_sqlite else "BEGIN")
            yield connection

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _turn_to_write(self) -> Iterator[None]:
        if not self._is_sqlite:
            yield
            return
        if not self._writer.acquire(timeout=PATIENCE_SECONDS):
            raise StoreUnavailable("database is locked")
        try:
            yield
        finally:
            self._writer.release()


def _create_engine(url: str) -> sa.Engine:
    # Hosted databases often hand out postgres://, which SQLAlchemy does not know.
    url = url.replace("postgres://", "postgresql://", 1)
    if not url.startswith(("sqlite:///", "postgresql://", "postgresql+psycopg://")):
        raise SetupError("LOOPPLAN_DATABASE_URL must start with postgresql:// or sqlite:///.")
    try:
        address = sa.make_url(url)
    except (sa.exc.ArgumentError, ValueError) as error:
        raise SetupError("LOOPPLAN_DATABASE_URL is not a valid URL.") from error
    # Reads need no transaction and save its round trips. `Database.write` begins its own.
    common = {"isolation_level": "AUTOCOMMIT", "pool_timeout": PATIENCE_SECONDS, "hide_parameters": True}
    if address.get_backend_name() == "sqlite":
        engine = sa.create_engine(address, connect_args={"timeout": PATIENCE_SECONDS}, **common)
        sa.event.listen(engine, "connect", _prepare_sqlite)
        return engine
    # Without these, a server that vanishes from the network holds its callers for many minutes.
    patience = {"connect_timeout": "3", "tcp_user_timeout": "10000", "keepalives_idle": "10"}
    # A prepared statement can keep the plan that suited an empty table.
    unprepared = {"prepare_threshold": None}
    address = address.set(query={**patience, **address.query})
    return sa.create_engine(address, connect_args=unprepared, pool_pre_ping=True, **common)


def _prepare_sqlite(connection: sqlite3.Connection, _: object) -> None:
    # With FULL, an accepted job outlasts a power cut as well as a crash.
    for pragma in ("journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON"):
        connection.execute(f"PRAGMA {pragma}")
