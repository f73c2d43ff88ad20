"""Routes that give a job's result, whole or in parts."""

from flask import Response, jsonify

from loopplan.files.formats.delimited import csv_text
from loopplan.files.writing.results import columns_in
from loopplan.models import MODELS
from loopplan.solving.plan import Row
from loopplan.wording import unknown
from loopplan_platform.store.records import Job
from loopplan_platform.web.blueprint import Blueprint
from loopplan_platform.web.context import best_text, find_job, result_of, result_text
from loopplan_platform.web.problems import Problem
from loopplan_platform.web.writes import ref

blueprint = Blueprint(
    "results",
    __name__,
    url_prefix="/v1/jobs/<job_id>",
    description="A job's result. Each route answers 409 while there is none.",
)

ROWS = {"type": "array", "items": {"type": "object", "additionalProperties": True}}


@blueprint.get("/result")
@blueprint.response(200, ref("Result"))
def get_result(job_id: str) -> Response:
    """Get the whole result"""
    return Response(result_text(find_job(job_id)), mimetype="application/json")


@blueprint.get("/best")
@blueprint.response(200, ref("Result"))
def get_best(job_id: str) -> Response:
    """Get the best plan so far, while the job runs or after it

    It is audited, and has the form of a result. Once the job has succeeded, it is the result.
    """
    return Response(best_text(find_job(job_id)), mimetype="application/json")


@blueprint.get("/satisfaction")
@blueprint.response(200, ref("Satisfaction"))
def get_satisfaction(job_id: str) -> Response:
    """Get the satisfaction, the stress and the runs alone"""
    result = result_of(find_job(job_id))
    return jsonify(satisfaction=result["satisfaction"], runs=result["runs"], stress=result.get("stress"))


@blueprint.get("/plan/<table>")
@blueprint.response(200, ROWS)
def get_plan_table(job_id: str, table: str) -> Response:
    """Get one table of the plan

    Its rows are those of that table in the model's result, where they are typed.
    """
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
