"""Routes that follow studies and compare jobs."""

from collections.abc import Sequence
from typing import Any

from flask import Response, jsonify
from marshmallow import Schema, fields, validate
from webargs.fields import DelimitedList

from loopplan.studies.differences import side_by_side
from loopplan_platform.schemas import OpenSchema, described
from loopplan_platform.web.blueprint import Blueprint
from loopplan_platform.web.context import backend, find_job, result_of, tenant
from loopplan_platform.web.studies import StudyHeadingSchema, StudySchema, find_study, study_answer, study_heading
from loopplan_platform.web.waiting import Patience, waited_for
from loopplan_results.jobs import JobFilter

blueprint = Blueprint("studies", __name__, url_prefix="/v1", description="What-if studies, and jobs side by side.")

MOST_COMPARED = 10


class StudyPageSchema(OpenSchema):
    studies = fields.List(fields.Nested(StudyHeadingSchema), required=True)
    next = fields.String(required=True, allow_none=True, metadata=described("The cursor of the next page, if any."))


class Compared(Schema):
    jobs = DelimitedList(
        fields.String(),
        required=True,
        validate=validate.Length(2, MOST_COMPARED, error="Give {min} to {max} job ids, separated by commas."),
        metadata=described("The ids of jobs that have a result. Differences are from the first."),
    )


class LineSchema(OpenSchema):
    values = fields.List(fields.Raw(allow_none=True), required=True, metadata=described("One for each job."))
    differences = fields.List(fields.Float(allow_none=True), required=True, metadata=described("From the first job."))
    relative = fields.List(fields.Float(allow_none=True), required=True, metadata=described("As shares of its value."))


def _lines() -> fields.Dict:
    return fields.Dict(fields.String(), fields.Nested(LineSchema), required=True)


class ComparedSatisfactionSchema(OpenSchema):
    overall = fields.Nested(LineSchema, required=True)
    goals = _lines()


class ComparisonSchema(OpenSchema):
    jobs = fields.List(fields.Dict(), required=True, metadata=described("Each with id, name, model, method, status."))
    objectives = _lines()
    breakdown = fields.Dict(fields.String(), _lines(), required=True)
    satisfaction = fields.Nested(ComparedSatisfactionSchema, required=True)
    stress = _lines()
    indicators = _lines()
    decisions = _lines()


@blueprint.get("/studies")
@blueprint.arguments(JobFilter(only=("limit", "cursor")), location="query", as_kwargs=True)
@blueprint.response(200, StudyPageSchema)
def list_studies(limit: int, cursor: str | None = None) -> Response:
    """List studies, newest first"""
    return jsonify(study_page(limit, cursor))


@blueprint.get("/studies/<study_id>")
@blueprint.arguments(Patience(), location="query", as_kwargs=True)
@blueprint.response(200, StudySchema)
def get_study(study_id: str, wait: float) -> Response:
    """Get a study with its runs, or wait for it"""
    return jsonify(study_answer(waited_for(find_study(study_id), lambda: find_study(study_id), wait)))


@blueprint.get("/compare")
@blueprint.arguments(Compared(), location="query", as_kwargs=True)
@blueprint.response(200, ComparisonSchema)
def compare_jobs(jobs: list[str]) -> Response:
    """Compare the results of jobs"""
    return jsonify(comparison(jobs))


def study_page(limit: int, cursor: str | None = None) -> dict[str, Any]:
    """The caller's `studies` without their runs, and the cursor of the `next` page."""
    found = backend().store.studies.newest(tenant(), limit + 1, cursor)
    return {"studies": [*map(study_heading, found[:limit])], "next": found[limit - 1].id if found[limit:] else None}


def comparison(job_ids: Sequence[str]) -> dict[str, Any]:
    jobs = [find_job(job_id.strip()) for job_id in job_ids]
    results = [result_of(job) for job in jobs]
    headings = [
        {"id": job.id, "name": job.name, "model": job.model, "method": job.method, "status": result["status"]}
        for job, result in zip(jobs, results, strict=True)
    ]
    return {"jobs": headings} | side_by_side(results)
