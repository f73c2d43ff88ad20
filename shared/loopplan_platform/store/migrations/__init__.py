"""Bringing a database up to date. A migration is a file versions/NNNN_topic.py whose revision is NNNN."""

import math
from pathlib import Path

import sqlalchemy as sa

from loopplan_platform.errors import SetupError
from loopplan_platform.store.database import Database

_FOLDER = Path(__file__).parent
_ADVISORY_LOCK = int.from_bytes(b"loopplan")


def latest_revision() -> str:
    return max(path.name[:4] for path in _FOLDER.glob("versions/[0-9]*.py"))


def current_revision(database: Database) -> str:
    """The revision that the database is at, or "" if it is empty."""
    with database.read() as connection:
        if not sa.inspect(connection).has_table("alembic_version"):
            return ""
        return str(connection.scalar(sa.text("SELECT version_num FROM alembic_version")) or "")


def migrate(database: Database) -> None:
    """Apply the migrations that are missing, all or none. Several processes may try at once."""
    revision = current_revision(database)
    if revision > latest_revision():
        raise SetupError("This database was written by a later release of loopplan. Upgrade loopplan to open it.")
    if revision == latest_revision():
        return
    # Alembic is slow to import, and most starts have nothing for it to do.
    from alembic import command, config

    with database.write(size=math.inf) as connection:
        if connection.dialect.name == "postgresql":
            # Another migration is worth waiting for. A table is not, since every caller would queue up behind us.
            connection.exec_driver_sql("SET LOCAL lock_timeout = 0")
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_ADVISORY_LOCK)))
            connection.exec_driver_sql("SET LOCAL lock_timeout = '10s'")
        alembic = config.Config(attributes={"connection": connection})
        alembic.set_main_option("script_location", str(_FOLDER).replace("%", "%%"))
        command.upgrade(alembic, "head")
