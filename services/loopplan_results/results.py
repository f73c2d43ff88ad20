"""Routes that give a job's result, whole or in parts."""

from collections.abc import Iterable, Mapping
from typing import Any

import orjson
from flask import Response, jsonify, request
from marshmallow import EXCLUDE

from loopplan.files.formats.delimited import csv_text
from loopplan.models import MODELS
from loopplan.solving.plan import PlanTable, Row
from loopplan.wording import nearest, unknown
from loopplan_platform.web.blueprint import Blueprint
from loopplan_platform.web.context import best_text, binder_of, find_job, result_of, result_text
from loopplan_platform.web.problems import Problem, invalid_parameters
from loopplan_platform.web.writes import ref
from loopplan_results.selection import PAGING_HEADERS, Selection, filter_schema, selected

blueprint = Blueprint(
    "results",
    __name__,
    url_prefix="/v1/jobs/<job_id>",
    description="A job's result. Each route answers 409 while there is none.",
)

ROWS = {"type": "array", "items": {"type": "object", "additionalProperties": True}}


def _filters_of(table: PlanTable) -> list[str]:
    return [column for column in (*table.labels, *table.notes) if column not in table.numeric]


_FILTERS = filter_schema(
    "PlanFilter", sorted({name for model in MODELS.values() for table in model.tables for name in _filters_of(table)})
)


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
@blueprint.arguments(_FILTERS, location="query", as_kwargs=True, unknown=EXCLUDE)
@blueprint.response(200, ROWS, headers=PAGING_HEADERS)
def get_plan_table(job_id: str, table: str, **parameters: Any) -> Response:
    """Get one table of the plan, or some of its rows

    Its rows are those of that table in the model's result, where they are typed. An unknown id is a 404.
    """
    _, selection = _plan_table(job_id, table, parameters)
    return selection.told_in(json_rows(selection.rows))


@blueprint.get("/plan/<table>.csv")
@blueprint.arguments(_FILTERS, location="query", as_kwargs=True, unknown=EXCLUDE)
@blueprint.response(200, {"type": "string"}, content_type="text/csv", headers=PAGING_HEADERS)
def get_plan_table_as_csv(job_id: str, table: str, **parameters: Any) -> Response:
    """Get one table of the plan as CSV"""
    columns, selection = _plan_table(job_id, table, parameters)
    return selection.told_in(download(csv_text(columns, selection.rows), f"{table}.csv", "text/csv"))


def json_rows(rows: Iterable[Row]) -> Response:
    """Row by row, since a large table takes ten times its text in memory."""
    body = bytearray(b"[")
    for row in rows:
        body += orjson.dumps(row) + b","
    return Response(bytes(body.removesuffix(b",") + b"]"), mimetype="application/json")


def download(content: str | bytes, file_name: str, media_type: str) -> Response:
    response = Response(content, mimetype=media_type)
    response.headers.set("Content-Disposition", "attachment", filename=file_name)
    return response


def _plan_table(job_id: str, name: str, parameters: Mapping[str, Any]) -> tuple[list[str], Selection]:
    """Columns and rows. A result without a plan has the model's tables, empty."""
    binder = binder_of(find_job(job_id))
    declared = {table.name: table for table in binder.model.tables}
    if name not in declared:
        raise Problem(404, unknown("table", name, declared))
    _refuse_misspelt_filters()
    selection = selected(binder, f"plan.{name}", _filters_of(declared[name]), parameters)
    return binder.columns(f"plan.{name}") or list(declared[name].columns), selection


def _refuse_misspelt_filters() -> None:
    """Other parameters are ignored, as they were before this route took any."""
    known = [*_FILTERS.fields, "item"]
    if misspelt := [name for name in request.args if name not in _FILTERS.fields and nearest(name, known)]:
        raise invalid_parameters((name, unknown("parameter", name, _FILTERS.fields)) for name in misspelt)
