"""Routes that give a job's result, whole or in parts."""

from typing import Any

from flask import Response, jsonify
from marshmallow import fields, validate

from loopplan.files.formats.delimited import csv_text
from loopplan.files.writing.results import columns_in
from loopplan.models import MODELS
from loopplan.solving.plan import Row
from loopplan.wording import unknown
from loopplan_platform.schemas import OpenSchema, described
from loopplan_platform.store.records import Job
from loopplan_platform.web.blueprint import Blueprint
from loopplan_platform.web.context import find_job, result_of, result_text
from loopplan_platform.web.problems import Problem

blueprint = Blueprint(
    "results",
    __name__,
    url_prefix="/v1/jobs/<job_id>",
    description="A job's result. Each route answers 409 while there is none.",
)

ROWS = {"type": "array", "items": {"type": "object"}}


class SatisfactionSchema(OpenSchema):
    satisfaction = fields.Dict(required=True, allow_none=True, metadata=described("Degrees from 0 to 1."))
    runs = fields.List(fields.Dict(), required=True, metadata=described("The alternatives that were compared."))


class ResultSchema(SatisfactionSchema):
    model = fields.String(required=True)
    method = fields.String(required=True)
    status = fields.String(
        required=True, validate=validate.OneOf(["optimal", "feasible", "infeasible", "unbounded", "no_solution"])
    )
    objectives = fields.Dict(fields.String(), fields.Float(), required=True)
    breakdown = fields.Dict(fields.String(), fields.Dict(fields.String(), fields.Float()), required=True)
    indicators = fields.Dict(required=True, metadata=described("Ratios and totals."))
    decisions = fields.Dict(required=True, metadata=described("Choices that have no period."))
    plan = fields.Dict(
        fields.String(), fields.List(fields.Dict()), required=True, metadata=described("Tables of rows.")
    )
    orders = fields.List(fields.Dict(), metadata=described("The plan as planned orders."))
    diagnosis = fields.Dict(allow_none=True, metadata=described("Why an infeasible request has no plan."))
    audit = fields.Dict(required=True, allow_none=True, metadata=described("The plan replayed against the request."))
    solver = fields.Dict(required=True)
    warnings = fields.List(fields.String(), required=True)


@blueprint.get("/result")
@blueprint.response(200, ResultSchema)
def get_result(job_id: str) -> Response:
    """Get the whole result"""
    return Response(result_text(find_job(job_id)), mimetype="application/json")


@blueprint.get("/satisfaction")
@blueprint.response(200, SatisfactionSchema)
def get_satisfaction(job_id: str) -> dict[str, Any]:
    """Get the satisfaction and the runs alone"""
    return result_of(find_job(job_id))


@blueprint.get("/plan/<table>")
@blueprint.response(200, ROWS)
def get_plan_table(job_id: str, table: str) -> Response:
    """Get one table of the plan"""
    return jsonify(_plan_table(find_job(job_id), table)[1])


@blueprint.get("/plan/<table>.csv")
@blueprint.response(200, {"type": "string"}, content_type="text/csv")
def get_plan_table_as_csv(job_id: str, table: str) -> Response:
    """Get one table of the plan as CSV"""
    columns, rows = _plan_table(find_job(job_id), table)
    return download(csv_text(columns, rows), f"{table}.csv", "text/csv")


def download(content: str | bytes, file_name: str, media_type: str) -> Response:
    response = Response(content, mimetype=media_type)
    response.headers.set("Content-Disposition", "attachment", filename=file_name)
    return response


def _plan_table(job: Job, name: str) -> tuple[list[str], list[Row]]:
    """Columns and rows. A result without a plan has the model's tables, empty."""
    plan = result_of(job)["plan"]
    declared = {table.name: table.columns for table in MODELS[job.model].tables}
    if name not in plan and name not in declared:
        raise Problem(404, unknown("table", name, declared))
    rows = plan.get(name, [])
    return columns_in(rows, declared.get(name, ())), rows
