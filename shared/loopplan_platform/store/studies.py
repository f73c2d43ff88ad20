"""Studies. A study has no state of its own: it is a list of ordinary jobs."""

import dataclasses
import functools
import json
from collections import defaultdict
from collections.abc import Sequence, Set
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from loopplan.studies.expansion import outcome_of
from loopplan_platform.store.database import Database
from loopplan_platform.store.jobs import Jobs, QueueFull, insert_jobs
from loopplan_platform.store.records import UNFINISHED, State, Submission, is_id, new_id, now, spellings
from loopplan_platform.store.tables import jobs, studies, study_runs


@dataclass(frozen=True)
class Run:
    """Once its job has been deleted, a run has only its parameters."""

    parameters: dict[str, Any]
    job_id: str | None = None
    state: str | None = None
    finished_at: datetime | None = None
    error: dict[str, str] | None = None


@dataclass(frozen=True, kw_only=True)
class Study:
    id: str = field(default_factory=new_id)
    tenant: str
    name: str | None
    model: str
    vary: list[dict[str, Any]]
    idempotency_key: str | None = None
    fingerprint: str | None = None
    created_at: datetime = field(default_factory=now)
    runs: Sequence[Run] = ()

    @property
    def job_ids(self) -> list[str]:
        return [run.job_id for run in self.runs if run.job_id]

    @property
    def runs_done(self) -> int:
        return sum(run.state not in UNFINISHED for run in self.runs)

    @property
    def is_finished(self) -> bool:
        return self.runs_done == len(self.runs)

    @property
    def finished_at(self) -> datetime | None:
        ends = (run.finished_at for run in self.runs if run.finished_at)
        return max(ends, default=self.created_at) if self.is_finished else None

    @property
    def state(self) -> State:
        return state_of({run.state for run in self.runs})


def state_of(states: Set[str | None]) -> State:
    """The state of a study whose runs have these."""
    if not states.isdisjoint(UNFINISHED):
        return State.QUEUED if states == {State.QUEUED} else State.RUNNING
    return next((state for state in (State.CANCELLED, State.FAILED) if state in states), State.SUCCEEDED)


_RUNS = (
    sa.select(study_runs.c.study_id, study_runs.c.parameters, jobs.c.id, jobs.c.state, jobs.c.finished_at, jobs.c.error)
    .select_from(study_runs.outerjoin(jobs))
    .order_by(study_runs.c.position)
)


class Studies:
    def __init__(self, database: Database, stored_jobs: Jobs) -> None:
        self._database = database
        self._jobs = stored_jobs
        # A study is polled, its results may be large, and a result never changes.
        self._outcome = functools.lru_cache(maxsize=10_000)(self._read_outcome)

    def add(self, study: Study, submissions: Sequence[Submission], max_queued: int) -> Study:
        """Store a study with all its jobs, or nothing. If its idempotency key is taken, return the key's study."""
        runs = [
            {"study_id": study.id, "position": position, "parameters": run.parameters, "job_id": run.job_id}
            for position, run in enumerate(study.runs)
        ]
        size = sum(len(each.request) for each in submissions)
        self._database.require_room(size)
        try:
            with self._database.write(size) as connection:
                connection.execute(studies.insert(), {column.name: getattr(study, column.name) for column in studies.c})
                insert_jobs(connection, submissions, max_queued)
                connection.execute(study_runs.insert(), runs)
        except (sa.exc.IntegrityError, QueueFull):
            if earlier := self.with_key(study.tenant, study.idempotency_key):
                return earlier[0]
            raise
        return study

    def get(self, tenant: str, study_id: str) -> Study | None:
        return next(iter(self._find(tenant, studies.c.id == study_id)), None) if is_id(study_id) else None

    def with_key(self, tenant: str, key: str | None) -> list[Study]:
        return self._find(tenant, studies.c.idempotency_key.in_(spellings(key)), limit=2) if key else []

    def newest(self, tenant: str, limit: int, before: str | None = None) -> list[Study]:
        return self._find(tenant, studies.c.id < before if before else sa.true(), limit)

    def id_for_job(self, job_id: str) -> str | None:
        with self._database.read() as connection:
            study_id: str | None = connection.scalar(sa.select(study_runs.c.study_id).filter_by(job_id=job_id))
        return study_id

    def outcome(self, run: Run) -> dict[str, Any]:
        """The part of a run's result that a study shows."""
        return self._outcome(run.job_id) if run.job_id and run.state == State.SUCCEEDED else outcome_of(None)

    def delete(self, study: Study) -> None:
        """Remove a finished study and its jobs. The jobs go first, so that an interrupted call can be repeated."""
        for job_id in study.job_ids:
            self._jobs.delete(job_id)
        with self._database.write() as connection:
            connection.execute(studies.delete().where(studies.c.id == study.id))

    def delete_emptied(self) -> None:
        """Remove the studies whose jobs have all been deleted."""
        has_a_job = sa.exists().where(study_runs.c.study_id == studies.c.id, study_runs.c.job_id.is_not(None))
        with self._database.write() as connection:
            connection.execute(studies.delete().where(~has_a_job))

    def _find(self, tenant: str, which: sa.ColumnElement[bool], limit: int = 1) -> list[Study]:
        query = studies.select().where(studies.c.tenant == tenant, which).order_by(studies.c.id.desc()).limit(limit)
        runs = defaultdict(list)
        with self._database.read() as connection:
            found = {row["id"]: Study(**row) for row in connection.execute(query).mappings()}
            for study_id, *run in connection.execute(_RUNS.where(study_runs.c.study_id.in_(found))):
                runs[study_id].append(Run(*run))
        return [dataclasses.replace(study, runs=runs[study.id]) for study in found.values() if study.id in runs]

    def _read_outcome(self, job_id: str) -> dict[str, Any]:
        return outcome_of(json.loads(self._jobs.result_text(job_id) or "null"))
