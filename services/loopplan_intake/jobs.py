"""Routes that create, end and delete jobs. `loopplan_platform.web.writes` describes them for OpenAPI."""

from typing import Any

from flask import request
from marshmallow import EXCLUDE

from loopplan_intake import submission
from loopplan_intake.bodies import MERGE_PATCH, json_body, request_document
from loopplan_intake.idempotency import RetryHeaders
from loopplan_platform.schemas import JobSchema
from loopplan_platform.store.records import Job
from loopplan_platform.web.access import changes_nothing
from loopplan_platform.web.blueprint import Blueprint
from loopplan_platform.web.context import backend, find_job, key_id
from loopplan_platform.web.problems import Problem
from loopplan_platform.web.waiting import Patience

blueprint = Blueprint("jobs", __name__, url_prefix="/v1")

Accepted = tuple[dict[str, Any], int, dict[str, str]]
_JOB = JobSchema()


@blueprint.post("/jobs")
@blueprint.arguments(RetryHeaders(), location="headers", as_kwargs=True)
@blueprint.arguments(Patience(), location="query", as_kwargs=True, unknown=EXCLUDE)
def submit_job(idempotency_key: str | None, wait: float) -> Accepted:
    job = submission.submit(request_document(), idempotency_key=idempotency_key)
    return _accepted(submission.awaited(job, find_job, wait))


@blueprint.post("/validate")
@changes_nothing
def validate_request() -> dict[str, list[str]]:
    return {"warnings": list(submission.check(request_document()).warnings)}


@blueprint.post("/jobs/<job_id>/rerun")
@blueprint.arguments(RetryHeaders(), location="headers", as_kwargs=True)
@blueprint.arguments(Patience(), location="query", as_kwargs=True, unknown=EXCLUDE)
def rerun_job(job_id: str, idempotency_key: str | None, wait: float) -> Accepted:
    job = find_job(job_id)
    patch = json_body(MERGE_PATCH) if request.get_data() else {}
    rerun = submission.rerun(job, patch, idempotency_key=idempotency_key)
    return _accepted(submission.awaited(rerun, find_job, wait))


@blueprint.post("/jobs/<job_id>/replan")
@blueprint.arguments(RetryHeaders(), location="headers", as_kwargs=True)
@blueprint.arguments(Patience(), location="query", as_kwargs=True, unknown=EXCLUDE)
def replan_job(job_id: str, idempotency_key: str | None, wait: float) -> Accepted:
    job = submission.replan(find_job(job_id), json_body(), idempotency_key=idempotency_key)
    return _accepted(submission.awaited(job, find_job, wait))


@blueprint.post("/jobs/<job_id>/cancel")
@blueprint.response(200, JobSchema)
def cancel_job(job_id: str) -> Job:
    if cancelled := backend().store.jobs.cancel([find_job(job_id).id], by=key_id()):
        return cancelled[0]
    raise _already_finished(find_job(job_id))


@blueprint.post("/jobs/<job_id>/stop")
@blueprint.arguments(Patience(), location="query", as_kwargs=True, unknown=EXCLUDE)
@blueprint.response(202, JobSchema)
def stop_job(job_id: str, wait: float) -> Job:
    if stopping := backend().store.jobs.request_stop(find_job(job_id).id, by=key_id()):
        return submission.awaited(stopping, find_job, wait)
    job = find_job(job_id)
    if job.is_finished:
        raise _already_finished(job)
    raise Problem(409, "The job is not running. Cancel it instead: a plan that it has saved can still be read.")


@blueprint.delete("/jobs/<job_id>")
@blueprint.response(204)
def delete_job(job_id: str) -> None:
    if not backend().store.jobs.delete(find_job(job_id).id):
        raise Problem(409, f"The job is still {find_job(job_id).state}. Cancel it first.")


def _accepted(job: Job) -> Accepted:
    body = _JOB.dump(job)
    return body, 202, {"Location": body["links"]["self"]}


def _already_finished(job: Job) -> Problem:
    return Problem(409, f"The job has already finished: its state is {job.state}.")
