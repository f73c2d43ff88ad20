"""Callbacks that are still to be delivered. `end_jobs` adds them, so none is lost in a crash."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from loopplan_platform.metrics import CALLBACKS
from loopplan_platform.store.counters import add_to_counters
from loopplan_platform.store.database import Clock, Database
from loopplan_platform.store.events import Kind, record
from loopplan_platform.store.records import JOB_COLUMNS, Job, as_jobs
from loopplan_platform.store.tables import callbacks, jobs


@dataclass(frozen=True)
class Callback:
    job: Job
    attempt: int


class Callbacks:
    def __init__(self, database: Database) -> None:
        self._database = database

    def claim_due(self, seconds: float, *, except_for: Collection[str] = ()) -> Callback | None:
        """Take a callback that is due, of any tenant but these. It is due again after `seconds`, should its sender die.

        The least tried goes first, so that a receiver which keeps failing does not hold up a tenant's others.
        """
        is_due = callbacks.c.due_at <= Clock()
        first = (
            sa.select(*JOB_COLUMNS)
            .join_from(callbacks, jobs)
            .where(is_due, jobs.c.tenant.not_in(except_for))
            .order_by(callbacks.c.attempts, callbacks.c.due_at)
            .limit(1)
        )
        with self._database.read() as connection:
            due = as_jobs(connection.execute(first))
        if not due:
            return None
        claim = callbacks.update().where(callbacks.c.job_id == due[0].id, is_due)
        claim = claim.values(due_at=Clock() + seconds, attempts=callbacks.c.attempts + 1)
        with self._database.write() as connection:
            attempt = connection.scalar(claim.returning(callbacks.c.attempts))
        return Callback(due[0], attempt) if attempt else None

    def postpone(self, callback: Callback, answer: str, seconds: float) -> None:
        with self._database.write() as connection:
            _record(connection, callback, outcome="retried", answer=answer, retry_in_seconds=round(seconds, 1))
            later = callbacks.update().values(due_at=Clock() + seconds)
            connection.execute(later.where(callbacks.c.job_id == callback.job.id))
            add_to_counters(connection, CALLBACKS.count("retried"))

    def close(self, callback: Callback, answer: str, *, delivered: bool) -> None:
        outcome = "delivered" if delivered else "abandoned"
        with self._database.write() as connection:
            _record(connection, callback, outcome=outcome, answer=answer)
            connection.execute(callbacks.delete().where(callbacks.c.job_id == callback.job.id))
            add_to_counters(connection, CALLBACKS.count(outcome))

    def count(self) -> int:
        with self._database.read() as connection:
            return connection.execute(sa.select(sa.func.count()).select_from(callbacks)).scalar_one()


def _record(connection: sa.Connection, callback: Callback, **details: Any) -> None:
    """The job may have been deleted while its callback was under way."""
    still_there = connection.scalars(sa.select(jobs.c.id).where(jobs.c.id == callback.job.id).with_for_update()).all()
    record(connection, still_there, Kind.CALLBACK, attempt=callback.attempt, **details)
