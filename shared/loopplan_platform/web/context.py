"""What a route needs to know about the call at hand."""

import json
from typing import Any

from flask import current_app, g

from loopplan.desk.binder import Binder
from loopplan_platform.addresses import own
from loopplan_platform.backend import Backend
from loopplan_platform.store.records import Job, State
from loopplan_platform.web.problems import Problem


def backend() -> Backend:
    current: Backend = current_app.extensions["loopplan"]
    return current


def tenant() -> str:
    """The caller's tenant. A public route has none."""
    return str(g.tenant)


def key_id() -> str | None:
    """Of the caller's key. There is none while the service is open."""
    return str(g.key.id) if g.key else None


def find_job(job_id: str) -> Job:
    """One of the caller's jobs. Another tenant's job is as unknown as one that does not exist."""
    job = backend().store.jobs.get(tenant(), job_id)
    if job is None:
        raise _no_such_job(job_id)
    return job


def request_text(job: Job) -> str:
    return _still_there(job, backend().store.jobs.request_text(job.id))


def result_text(job: Job) -> str:
    """The result as JSON text, or 409 while there is none."""
    _require_result(job)
    return _still_there(job, backend().store.jobs.result_text(job.id))


def binder_of(job: Job) -> Binder:
    """The result for reading in parts, or 409 while there is none."""
    _require_result(job)
    return backend().store.plans.binder(job.id)


def planned_binder_of(job: Job) -> Binder:
    """As `binder_of`, with a 409 also for a result that has no plan."""
    if not (binder := binder_of(job)).result["objectives"]:
        raise Problem(409, "The job ended without a plan.")
    return binder


def best_text(job: Job) -> str:
    """The best plan so far as JSON text, or 409 while there is none."""
    if not (job.best or (job.summary and job.summary["objectives"])):
        raise Problem(409, "The job ended without a plan." if job.is_finished else "The job has saved no plan yet.")
    return _still_there(job, backend().store.jobs.best_text(job.id))


def request_of(job: Job) -> dict[str, Any]:
    return dict(json.loads(request_text(job)))


def result_of(job: Job) -> dict[str, Any]:
    return dict(json.loads(result_text(job)))


def _require_result(job: Job) -> None:
    if job.state != State.SUCCEEDED:
        raise Problem(409, _why_no_result(job))


def _why_no_result(job: Job) -> str:
    if job.error:
        return f"The job failed, so it has no result. {job.error['detail']}"
    if job.is_finished:
        return "The job was cancelled, so it has no result."
    return f"The job is still {job.state}. Wait for it with GET {own(f'/v1/jobs/{job.id}')}?wait=30."


def _still_there(job: Job, document: str | None) -> str:
    if document is None:
        raise _no_such_job(job.id)
    return document


def _no_such_job(job_id: str) -> Problem:
    return Problem(404, f"There is no job {job_id[:64]!r}.")
