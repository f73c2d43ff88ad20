"""Routes that create, end and delete jobs. `loopplan_platform.web.writes` describes them for OpenAPI."""

from flask import request
from marshmallow import Schema, fields, validate

from loopplan_intake import submission
from loopplan_intake.bodies import MERGE_PATCH, json_body, request_document
from loopplan_platform.schemas import JobSchema, job_links
from loopplan_platform.store.records import Job, State
from loopplan_platform.web.blueprint import Blueprint
from loopplan_platform.web.context import backend, find_job
from loopplan_platform.web.problems import Problem
from loopplan_platform.web.writes import IDEMPOTENCY_KEY_PATTERN

blueprint = Blueprint("jobs", __name__, url_prefix="/v1")


class RetryHeaders(Schema):
    idempotency_key = fields.String(
        data_key="Idempotency-Key",
        load_default=None,
        validate=validate.Regexp(IDEMPOTENCY_KEY_PATTERN, error="Must be 1 to 255 printable ASCII characters."),
    )


@blueprint.post("/jobs")
@blueprint.arguments(RetryHeaders(), location="headers", as_kwargs=True)
@blueprint.response(202, JobSchema)
def submit_job(idempotency_key: str | None) -> tuple[Job, dict[str, str]]:
    return _with_location(submission.submit(request_document(), idempotency_key=idempotency_key))


@blueprint.post("/validate")
def validate_request() -> dict[str, list[str]]:
    return {"warnings": list(submission.check(request_document()).warnings)}


@blueprint.post("/jobs/<job_id>/rerun")
@blueprint.arguments(RetryHeaders(), location="headers", as_kwargs=True)
@blueprint.response(202, JobSchema)
def rerun_job(job_id: str, idempotency_key: str | None) -> tuple[Job, dict[str, str]]:
    job = find_job(job_id)
    patch = json_body(MERGE_PATCH) if request.get_data() else {}
    return _with_location(submission.rerun(job, patch, idempotency_key=idempotency_key))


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
    raise Problem(409, f"The job is {State.QUEUED}, so it has no plan to keep. Cancel it instead.")


@blueprint.delete("/jobs/<job_id>")
@blueprint.response(204)
def delete_job(job_id: str) -> None:
    if not backend().store.jobs.delete(find_job(job_id).id):
        raise Problem(409, f"The job is still {find_job(job_id).state}. Cancel it first.")


def _with_location(job: Job) -> tuple[Job, dict[str, str]]:
    return job, {"Location": job_links(job)["self"]}


def _already_finished(job: Job) -> Problem:
    return Problem(409, f"The job has already finished: its state is {job.state}.")
