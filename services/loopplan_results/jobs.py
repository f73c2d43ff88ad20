"""Routes that list and follow jobs."""

from typing import Any

from flask import Response
from marshmallow import Schema, fields, validate

from loopplan.models import MODELS
from loopplan_platform.schemas import JobSchema, OpenSchema, described
from loopplan_platform.store.records import ID_PATTERN, Job, State
from loopplan_platform.web.blueprint import Blueprint
from loopplan_platform.web.context import backend, find_job, request_text, tenant
from loopplan_platform.web.waiting import Patience, waited_for
from loopplan_platform.web.writes import ref

blueprint = Blueprint("jobs", __name__, url_prefix="/v1/jobs", description="Submit requests and follow their jobs.")


class JobFilter(Schema):
    state = fields.String(validate=validate.OneOf([state.value for state in State]))
    model = fields.String(validate=validate.OneOf(list(MODELS)))
    reference = fields.String()
    limit = fields.Integer(load_default=50, validate=validate.Range(1, 1000))
    cursor = fields.String(
        validate=validate.Regexp(f"^{ID_PATTERN}$", error="Must be the `next` of an earlier page."),
        metadata=described("The `next` of the page before."),
    )


class JobPageSchema(OpenSchema):
    jobs = fields.List(fields.Nested(JobSchema), required=True)
    next = fields.String(required=True, allow_none=True, metadata=described("The cursor of the next page, if any."))


@blueprint.get("")
@blueprint.arguments(JobFilter(), location="query", as_kwargs=True)
@blueprint.response(200, JobPageSchema)
def list_jobs(**filters: Any) -> dict[str, Any]:
    """List jobs, newest first"""
    return job_page(**filters)


@blueprint.get("/<job_id>")
@blueprint.arguments(Patience(), location="query", as_kwargs=True)
@blueprint.response(200, JobSchema)
def get_job(job_id: str, wait: float) -> Job:
    """Get a job, or wait for it"""
    return waited_for(find_job(job_id), lambda: find_job(job_id), wait)


@blueprint.get("/<job_id>/request")
@blueprint.response(200, ref("Request"))
def get_request(job_id: str) -> Response:
    """Get a job's request, as stored"""
    return Response(request_text(find_job(job_id)), mimetype="application/json")


def job_page(limit: int, cursor: str | None = None, **filters: Any) -> dict[str, Any]:
    """The caller's `jobs`, and the cursor of the `next` page."""
    jobs = backend().store.jobs.newest(tenant(), limit + 1, cursor, **filters)
    return {"jobs": jobs[:limit], "next": jobs[limit - 1].id if len(jobs) > limit else None}
