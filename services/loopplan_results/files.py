"""Routes that give workbooks, and planned orders for an ERP."""

from collections.abc import Callable
from typing import Any, get_args

from flask import Response
from marshmallow import fields, validate

import loopplan
from loopplan.erp.orders import DOCUMENTS, NoSuchImport, orders_csv, orders_table
from loopplan.files.reading.uploads import XLSX
from loopplan.files.writing.request_workbook import request_workbook
from loopplan.files.writing.result_workbook import result_workbook
from loopplan.solving.plan import Action
from loopplan_platform.schemas import described
from loopplan_platform.web.blueprint import Blueprint
from loopplan_platform.web.context import binder_of, find_job, request_of, result_of
from loopplan_platform.web.problems import invalid_parameters
from loopplan_platform.web.writes import FILE
from loopplan_results.models import MODEL_NAME, known_model
from loopplan_results.results import ROWS, download, json_rows
from loopplan_results.selection import PAGING_HEADERS, Paging, Selection, filter_schema, selected

blueprint = Blueprint("files", __name__, url_prefix="/v1", description="Workbooks, and planned orders for an ERP.")


class _Export(Paging):
    action = fields.String(load_default=None, validate=validate.OneOf(get_args(Action)))
    system = fields.String(
        data_key="for",
        load_default=None,
        validate=validate.OneOf(list(DOCUMENTS)),
        metadata=described("Use the columns that this ERP imports. Needs an `action`."),
    )


_ORDER_FILTERS = ("item", "release_period", "due_period", "route", "supplier", "quality")
_FILTERS = filter_schema("OrderFilter", _ORDER_FILTERS, _Export)


@blueprint.get("/models/<name>/example.xlsx", parameters=[MODEL_NAME])
@blueprint.response(200, FILE, content_type=XLSX)
def get_example_workbook(name: str) -> Response:
    """Get a model's template: a workbook that solves and explains its columns"""
    return download(request_workbook(loopplan.example(known_model(name))), f"{name}.xlsx", XLSX)


@blueprint.get("/jobs/<job_id>/request.xlsx")
@blueprint.response(200, FILE, content_type=XLSX)
def get_request_workbook(job_id: str) -> Response:
    """Get a job's request as a workbook, to edit and submit again"""
    return download(request_workbook(request_of(find_job(job_id))), "request.xlsx", XLSX)


@blueprint.get("/jobs/<job_id>/result.xlsx")
@blueprint.response(200, FILE, content_type=XLSX)
def get_result_workbook(job_id: str) -> Response:
    """Get the result as a workbook"""
    job = find_job(job_id)
    return download(result_workbook(result_of(job), job.name), "result.xlsx", XLSX)


@blueprint.get("/jobs/<job_id>/orders")
@blueprint.arguments(_FILTERS, location="query", as_kwargs=True)
@blueprint.response(200, ROWS, headers=PAGING_HEADERS)
def get_orders(job_id: str, action: str | None, system: str | None, **parameters: Any) -> Response:
    """Get the plan as planned orders

    Filters and pages count planned orders, also where an ERP's columns join or leave out some. An unknown id is a 404.
    """
    selection, (_, rows) = _orders(orders_table, job_id, action, system, parameters)
    return selection.told_in(json_rows(rows))


@blueprint.get("/jobs/<job_id>/orders.csv")
@blueprint.arguments(_FILTERS, location="query", as_kwargs=True)
@blueprint.response(200, {"type": "string"}, content_type="text/csv", headers=PAGING_HEADERS)
def get_orders_as_csv(job_id: str, action: str | None, system: str | None, **parameters: Any) -> Response:
    """Get the planned orders as CSV"""
    name = "-".join(filter(None, ("orders", system, action)))
    selection, text = _orders(orders_csv, job_id, action, system, parameters)
    return selection.told_in(download(text, f"{name}.csv", "text/csv"))


def _orders(
    written: Callable[..., Any], job_id: str, action: str | None, system: str | None, parameters: dict[str, Any]
) -> tuple[Selection, Any]:
    binder, of_action = binder_of(find_job(job_id)), {"action": [action]} if action else {}
    selection = selected(binder, "orders", (*_ORDER_FILTERS, *of_action), parameters | of_action)
    try:
        return selection, written({"orders": list(selection.rows)}, action, system, columns=binder.columns("orders"))
    except NoSuchImport as error:
        raise invalid_parameters([("action", str(error))]) from None
