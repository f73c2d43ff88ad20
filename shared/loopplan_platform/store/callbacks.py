"""Callbacks that are still to be delivered. `end_jobs` adds them, so none is lost in a crash."""

from dataclasses import dataclass

import sqlalchemy as sa

from loopplan_platform.metrics import CALLBACKS
from loopplan_platform.store.counters import add_to_counters
from loopplan_platform.store.database import Clock, Database
from loopplan_platform.store.records import JOB_COLUMNS, Job, as_jobs
from loopplan_platform.store.tables import callbacks, jobs


@dataclass(frozen=True)
class Callback:
    job: Job
    attempt: int


class Callbacks:
    def __init__(self, database: Database) -> None:
        self._database = database

    def claim_due(self, seconds: float) -> Callback | None:
        """Take the callback that is most overdue. It falls due again after `seconds`, in case its sender dies."""
        is_due = callbacks.c.due_at <= Clock()
        first = sa.select(*JOB_COLUMNS).join_from(callbacks, jobs).where(is_due).order_by(callbacks.c.due_at).limit(1)
        with self._database.read() as connection:
            due = as_jobs(connection.execute(first))
        if not due:
            return None
        claim = callbacks.update().where(callbacks.c.job_id == due[0].id, is_due)
        claim = claim.values(due_at=Clock() + seconds, attempts=callbacks.c.attempts + 1)
        with self._database.write() as connection:
            attempt = connection.scalar(claim.returning(callbacks.c.attempts))
        return Callback(due[0], attempt) if attempt else None

    def postpone(self, callback: Callback, seconds: float) -> None:
        with self._database.write() as connection:
            later = callbacks.update().values(due_at=Clock() + seconds)
            connection.execute(later.where(callbacks.c.job_id == callback.job.id))
            add_to_counters(connection, CALLBACKS.count("retried"))

    def close(self, callback: Callback, *, delivered: bool) -> None:
        with self._database.write() as connection:
            connection.execute(callbacks.delete().where(callbacks.c.job_id == callback.job.id))
            add_to_counters(connection, CALLBACKS.count("delivered" if delivered else "abandoned"))

    def count(self) -> int:
        with self._database.read() as connection:
            return connection.execute(sa.select(sa.func.count()).select_from(callbacks)).scalar_one()
