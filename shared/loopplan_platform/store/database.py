"""Connections and transactions, and the few places where SQLite and PostgreSQL differ."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

from loopplan_platform.errors import StoreFull, StoreLocked, StoreMisconfigured, StoreUnavailable
from loopplan_platform.store.engines import PATIENCE_SECONDS, ImpatientConnection, create_engine
from loopplan_platform.store.reserve import Reserve

# The least that a sound PostgreSQL stores. It says nothing meanwhile.
_BYTES_A_SECOND = 4e6
# By SQLite's name for an error, or PostgreSQL's code.
_KINDS: dict[str | None, type[StoreUnavailable]] = {
    "SQLITE_BUSY": StoreLocked,
    "SQLITE_FULL": StoreFull,
    "SQLITE_IOERR_WRITE": StoreFull,  # which is how it reports a quota
    "SQLITE_READONLY": StoreMisconfigured,
    "SQLITE_CORRUPT": StoreUnavailable,
    "SQLITE_NOTADB": StoreUnavailable,
    "55P03": StoreLocked,  # lock_not_available
    "53100": StoreFull,  # disk_full
    "42501": StoreMisconfigured,  # insufficient_privilege
    "3F000": StoreMisconfigured,  # invalid_schema_name
    "42P01": StoreMisconfigured,  # undefined_table
    "42703": StoreMisconfigured,  # undefined_column
}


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


def touch(connection: sa.Connection, table: sa.Table) -> None:
    """Meet every lock and need every right that a write to the table would, and change nothing."""
    connection.execute(table.delete().where(sa.false()))


class Database:
    def __init__(self, url: str) -> None:
        self.engine = create_engine(url)
        self.is_sqlite = self.engine.dialect.name == "sqlite"
        self._file = Path(self.engine.url.database or "")
        self._reserve = Reserve(self._file)
        # SQLite lets one writer in and has the others sleep and retry. Threads queue faster on a lock.
        self._writer = threading.Lock()

    @property
    def is_missing(self) -> bool:
        """Connecting would not tell, because SQLite creates the file that it does not find."""
        return self.is_sqlite and not self._file.is_file()

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        try:
            with self.engine.connect() as connection:
                yield connection
        except sa.exc.TimeoutError as error:
            raise StoreUnavailable("every connection is in use") from error
        except sa.exc.DBAPIError as error:
            if (kind := _kind_of(error)) is None:
                raise
            where = self._file if self.is_sqlite else "The database of LOOPPLAN_DATABASE_URL"
            raise kind(f"{where}: {' '.join(str(error.orig).partition('LINE 1:')[0].split())}") from error

    @contextmanager
    def write(self, size: float = 0) -> Iterator[sa.Connection]:
        """A transaction, committed to disk when the block ends and rolled back if it raises.

        One that writes large documents gives their `size` in bytes, and gets the time for them.
        """
        with self._turn_to_write(), self.read() as connection, _patient(connection, size), connection.begin():
            # In SQLite, a transaction that reads first and asks for the lock later would fail instead of waiting.
            connection.exec_driver_sql("BEGIN IMMEDIATE" if self.is_sqlite else "BEGIN")
            yield connection

    def require_room(self, size: int = 0) -> None:
        """New work is refused before a SQLite disk is quite full, so that running jobs can end and old ones go."""
        if self.is_sqlite and (room := self._reserve.room()) <= size:
            # The file does not shrink when jobs are deleted, but their pages are used again.
            with self.read() as connection:
                unused = connection.exec_driver_sql("SELECT * FROM pragma_freelist_count, pragma_page_size").one()
            if room + math.prod(unused) <= size:
                raise StoreFull(f"{self._file}: the disk is full")

    def keep_reserve(self) -> None:
        if self.is_sqlite:
            self._reserve.restore()

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _turn_to_write(self) -> Iterator[None]:
        if not self.is_sqlite:
            yield
            return
        if not self._writer.acquire(timeout=PATIENCE_SECONDS):
            raise StoreLocked(f"{self._file}: database is locked")
        try:
            self._reserve.release_if_needed()
            yield
        finally:
            self._writer.release()


@contextmanager
def _patient(connection: sa.Connection, size: float) -> Iterator[None]:
    driver = connection.connection.driver_connection
    if not isinstance(driver, ImpatientConnection):
        yield
        return
    driver.patience = PATIENCE_SECONDS + size / _BYTES_A_SECOND
    try:
        yield
    finally:
        driver.patience = PATIENCE_SECONDS


def _kind_of(error: sa.exc.DBAPIError) -> type[StoreUnavailable] | None:
    """None for a fault of the statement, such as a broken constraint."""
    code = getattr(error.orig, "sqlstate", None) or getattr(error.orig, "sqlite_errorname", None)
    if code in _KINDS:
        return _KINDS[code]
    if isinstance(error, sa.exc.ProgrammingError) and error.statement is None:
        return StoreMisconfigured  # the driver would not even connect
    # InternalError is what a PostgreSQL standby says to a write during a failover.
    is_outage = isinstance(error, sa.exc.OperationalError | sa.exc.InterfaceError | sa.exc.InternalError)
    return StoreUnavailable if is_outage else None
