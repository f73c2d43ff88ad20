"""Routes that create, end and delete jobs. `loopplan_platform.web.writes` describes them for OpenAPI."""

from collections.abc import Sequence
from typing import Any

from flask import request
from marshmallow import Schema, fields, validate

from loopplan.schema.documents import file_warnings
from loopplan_intake import submission
from loopplan_intake.bodies import MERGE_PATCH, json_body, request_document
from loopplan_platform.schemas import JobSchema
from loopplan_platform.store.records import Job
from loopplan_platform.web.blueprint import Blueprint
from loopplan_platform.web.context import backend, find_job
from loopplan_platform.web.problems import Problem
from loopplan_platform.web.writes import IDEMPOTENCY_KEY_PATTERN

blueprint = Blueprint("jobs", __name__, url_prefix="/v1")

Accepted = tuple[dict[str, Any], int, dict[str, str]]
_JOB = JobSchema()


class RetryHeaders(Schema):
    idempotency_key = fields.String(
        data_key="Idempotency-Key",
        load_default=None,
        validate=validate.Regexp(IDEMPOTENCY_KEY_PATTERN, error="Must be 1 to 255 printable ASCII characters."),
    )


@blueprint.post("/jobs")
@blueprint.arguments(RetryHeaders(), location="headers", as_kwargs=True)
def submit_job(idempotency_key: str | None) -> Accepted:
    document = request_document()
    return _accepted(submission.submit(document, idempotency_key=idempotency_key), file_warnings(document))


@blueprint.post("/validate")
def validate_request() -> dict[str, list[str]]:
    return {"warnings": list(submission.check(request_document()).warnings)}


@blueprint.post("/jobs/<job_id>/rerun")
@blueprint.arguments(RetryHeaders(), location="headers", as_kwargs=True)
def rerun_job(job_id: str, idempotency_key: str | None) -> Accepted:
    job = find_job(job_id)
    patch = json_body(MERGE_PATCH) if request.get_data() else {}
    return _accepted(submission.rerun(job, patch, idempotency_key=idempotency_key))


@blueprint.post("/jobs/<job_id>/cancel")
@blueprint.response(200, JobSchema)
def cancel_job(job_id: str) -> Job:
    if cancelled := backend().store.jobs.cancel([find_job(job_id).id]):
        return cancelled[0]
    raise _already_finished(find_job(job_id))


@blueprint.post("/jobs/<job_id>/stop")
@blueprint.response(202, JobSchema)
def stop_job(job_id: str) -> Job:
    if stopping := backend().store.jobs.request_stop(find_job(job_id).id):
        return stopping
    job = find_job(job_id)
    if job.is_finished:
        raise _already_finished(job)
    raise Problem(409, "The job has not started, so it has no plan to keep. Cancel it instead.")


@blueprint.delete("/jobs/<job_id>")
@blueprint.response(204)
def delete_job(job_id: str) -> None:
    if not backend().store.jobs.delete(find_job(job_id).id):
        raise Problem(409, f"The job is still {find_job(job_id).state}. Cancel it first.")


def _accepted(job: Job, warnings: Sequence[str] = ()) -> Accepted:
    """A file is stored as JSON, so this answer is the only place for what was assumed in reading it."""
    body = _JOB.dump(job) | ({"warnings": list(warnings)} if warnings else {})
    return body, 202, {"Location": body["links"]["self"]}


def _already_finished(job: Job) -> Problem:
    return Problem(409, f"The job has already finished: its state is {job.state}.")
