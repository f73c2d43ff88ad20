"""Jobs as callers see them: add, find, list, cancel, stop and delete."""

import math
import time
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from loopplan_platform.metrics import JOBS_DELETED, JOBS_FINISHED, Increments
from loopplan_platform.store.counters import add_to_counters
from loopplan_platform.store.database import Clock, Database
from loopplan_platform.store.events import Kind, record
from loopplan_platform.store.records import (
    FINISHED,
    JOB_COLUMNS,
    UNFINISHED,
    Job,
    State,
    Submission,
    as_jobs,
    is_id,
    now,
    spellings,
)
from loopplan_platform.store.tables import callbacks, jobs, requests, results, saved_plans, study_runs

Condition = sa.ColumnElement[bool]

# Built once, because building a statement costs more than running it and these run for every submission or poll.
_OF_TENANT = jobs.c.tenant == sa.bindparam("tenant")
_INSERT_JOB = jobs.insert().values(queued_since=Clock())
_INSERT_REQUEST = requests.insert()
_COUNT_QUEUED = sa.select(sa.func.count()).where(_OF_TENANT, jobs.c.state == State.QUEUED)
_BY_ID = sa.select(*JOB_COLUMNS).where(_OF_TENANT, jobs.c.id == sa.bindparam("id"))
_BY_KEY = sa.select(*JOB_COLUMNS).where(_OF_TENANT, jobs.c.idempotency_key.in_(sa.bindparam("keys", expanding=True)))

# Counting a long queue costs as much as storing the job. So a count that shows more room than could be filled in a
# moment is trusted for that moment.
_AMPLE_ROOM = 3000
_TRUSTED_SECONDS = 0.2


class QueueFull(Exception):
    """The tenant would have more queued jobs than it may."""

    def __init__(self, limit: int) -> None:
        super().__init__(limit)
        self.limit = limit


def insert_jobs(connection: sa.Connection, submissions: Sequence[Submission], max_queued: int) -> int:
    """Add one tenant's jobs within a transaction and return the room that its queue has left, or raise QueueFull."""
    queued = connection.execute(_COUNT_QUEUED, {"tenant": submissions[0].job.tenant}).scalar_one()
    if queued + len(submissions) > max_queued:
        raise QueueFull(max_queued)
    _insert(connection, submissions)
    return int(max_queued - queued - len(submissions))


def _insert(connection: sa.Connection, submissions: Sequence[Submission]) -> None:
    rows = [vars(each.job) for each in submissions]
    # Most columns of a new job are empty, and each one that is sent takes time.
    given = {column for row in rows for column, value in row.items() if value is not None}
    connection.execute(_INSERT_JOB, [{column: row[column] for column in given} for row in rows])
    connection.execute(_INSERT_REQUEST, [{"job_id": each.job.id, "body": each.request} for each in submissions])


def end_jobs(
    connection: sa.Connection, which: Condition, state: State, increments: Increments | None = None, **values: Any
) -> list[Job]:
    """End the unfinished jobs that match. Every job ends here, once, along with its callback and its counts."""
    ending = jobs.update().where(which, jobs.c.state.in_(UNFINISHED))
    ended = as_jobs(
        connection.execute(
            ending.values(state=state, finished_at=now(), lease=None, lease_until=None, **values).returning(
                *JOB_COLUMNS
            )
        )
    )
    if to_call := [{"job_id": job.id} for job in ended if job.callback_url]:
        connection.execute(callbacks.insert().values(attempts=0, due_at=Clock()), to_call)
    if ended:
        finished = [each for job in ended for each in JOBS_FINISHED.count(job.state, job.model)]
        add_to_counters(connection, finished + (increments or []))
    return ended


class Jobs:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._roomy_until: dict[tuple[str, int], float] = {}

    def add(self, submission: Submission, max_queued: int) -> Job:
        """Store a job. If its idempotency key is taken, store nothing and return the job that has the key."""
        job, size = submission.job, len(submission.request)
        self._database.require_room(size)
        try:
            with self._database.write(size) as connection:
                if time.monotonic() < self._roomy_until.get((job.tenant, max_queued), 0):
                    _insert(connection, [submission])
                elif insert_jobs(connection, [submission], max_queued) > _AMPLE_ROOM:
                    self._roomy_until[job.tenant, max_queued] = time.monotonic() + _TRUSTED_SECONDS
        except (sa.exc.IntegrityError, QueueFull):
            # The unique index settles a race, and a retry is answered even when the queue is full.
            if earlier := self.with_key(job.tenant, job.idempotency_key):
                return earlier[0]
            raise
        return job

    def with_key(self, tenant: str, key: str | None) -> list[Job]:
        return self._all(_BY_KEY, tenant=tenant, keys=spellings(key)) if key else []

    def get(self, tenant: str, job_id: str) -> Job | None:
        return next(iter(self._all(_BY_ID, tenant=tenant, id=job_id)), None) if is_id(job_id) else None

    def newest(
        self,
        tenant: str | None,
        limit: int | None,
        before: str | None = None,
        *,
        outside_studies: bool = False,
        **equal_to: str,
    ) -> list[Job]:
        """A tenant's jobs, or for an operator those of all, newest first, whose columns have the given values."""
        query = sa.select(*JOB_COLUMNS).filter_by(**equal_to)
        if tenant is not None:
            query = query.where(jobs.c.tenant == tenant)
        if before:
            query = query.where(jobs.c.id < before)
        if outside_studies:
            query = query.where(~sa.exists().where(study_runs.c.job_id == jobs.c.id))
        return self._all(query.order_by(jobs.c.id.desc()).limit(limit))

    def request_text(self, job_id: str) -> str | None:
        return self._document(requests, job_id)

    def result_text(self, job_id: str) -> str | None:
        return self._document(results, job_id)

    def best_text(self, job_id: str) -> str | None:
        """The saved plan. The result takes its place in one transaction, so one of the two is always there."""
        return self._document(saved_plans, job_id) or self.result_text(job_id)

    def cancel(self, job_ids: Sequence[str], by: str | None = None) -> list[Job]:
        """Cancel those that have not finished. A worker that runs one finds its lease gone, and kills the solver."""
        with self._database.write() as connection:
            cancelled = end_jobs(connection, jobs.c.id.in_(job_ids), State.CANCELLED)
            record(connection, [job.id for job in cancelled], Kind.CANCEL_REQUESTED, by=by)
        return cancelled

    def request_stop(self, job_id: str, by: str | None = None) -> Job | None:
        """Ask the worker to end a job with its best plan so far. None if the job is not running."""
        running = jobs.update().where(jobs.c.id == job_id, jobs.c.state == State.RUNNING)
        with self._database.write() as connection:
            stopping = as_jobs(connection.execute(running.values(stop_requested=True).returning(*JOB_COLUMNS)))
            record(connection, [job.id for job in stopping], Kind.STOP_REQUESTED, by=by)
        return next(iter(stopping), None)

    def delete(self, job_id: str) -> bool:
        """Remove a job and its data, if it has finished."""
        return self._delete(jobs.c.id == job_id) == 1

    def delete_finished_before(self, moment: datetime, at_most: int) -> int:
        """Remove old jobs, but none whose callback is still being tried. A study is as old as its latest run."""
        sibling = jobs.alias()
        recent_studies = (
            sa.select(study_runs.c.study_id)
            .join(sibling, sibling.c.id == study_runs.c.job_id)
            .where(sibling.c.finished_at.is_(None) | (sibling.c.finished_at >= moment))
        )
        own_run = study_runs.alias()
        old = sa.select(jobs.c.id).where(
            jobs.c.state.in_(FINISHED),
            jobs.c.finished_at < moment,
            ~sa.exists().where(callbacks.c.job_id == jobs.c.id),
            ~sa.exists().where(own_run.c.job_id == jobs.c.id, own_run.c.study_id.in_(recent_studies)),
        )
        with self._database.read() as connection:
            job_ids = connection.scalars(old.limit(at_most)).all()
        # No caller waits for this, and nothing tells how large the jobs are.
        return self._delete(jobs.c.id.in_(job_ids), size=math.inf) if job_ids else 0

    def _delete(self, which: Condition, size: float = 0) -> int:
        deletion = jobs.delete().where(which, jobs.c.finished_at.is_not(None)).returning(jobs.c.state, jobs.c.model)
        with self._database.write(size) as connection:
            deleted = connection.execute(deletion).all()
            add_to_counters(connection, [each for row in deleted for each in JOBS_DELETED.count(*row)])
        return len(deleted)

    def _all(self, query: sa.Executable, **parameters: object) -> list[Job]:
        with self._database.read() as connection:
            return as_jobs(connection.execute(query, parameters))

    def _document(self, table: sa.Table, job_id: str) -> str | None:
        with self._database.read() as connection:
            body: str | None = connection.scalar(sa.select(table.c.body).where(table.c.job_id == job_id))
        return body
