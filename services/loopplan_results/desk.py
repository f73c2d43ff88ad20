"""Routes that answer a planner's questions: what needs attention, what serves what, and what has changed."""

from typing import Any, get_args

from flask import Response, jsonify
from marshmallow import Schema, fields, validate

from loopplan.core.desk import Traced
from loopplan.desk.differences import order_differences
from loopplan.solving.plan import Action
from loopplan_platform.schemas import described
from loopplan_platform.web.blueprint import Blueprint
from loopplan_platform.web.context import find_job, planned_binder_of
from loopplan_platform.web.problems import invalid_parameters
from loopplan_platform.web.writes import ref
from loopplan_results.results import json_rows
from loopplan_results.selection import PAGING_HEADERS, Paging, Selection

blueprint = Blueprint(
    "desk",
    __name__,
    url_prefix="/v1/jobs/<job_id>",
    description="Looking into a plan. Each route answers 409 without a plan, and 404 for an unknown id.",
)


def _rows_of(name: str) -> dict[str, Any]:
    return {"type": "array", "items": ref(name)}


class TraceQuery(Schema):
    order = fields.String(metadata=described("A customer order, traced down; or an open or firm one, traced up."))
    item = fields.String(metadata=described("Whose supply is traced up to the customers."))
    period = fields.Integer(validate=validate.Range(1), metadata=described("Only the supply that arrives then."))
    action = fields.String(
        validate=validate.OneOf(get_args(Action)), metadata=described("Only the planned orders with this action.")
    )
    route = fields.String(metadata=described("With `action`: only those on this route."))


class LotsQuery(Schema):
    resource = fields.String(required=True)
    period = fields.Integer(required=True, validate=validate.Range(1))


class AttentionQuery(Paging):
    limit = fields.Integer(
        load_default=50, validate=validate.Range(1), metadata=described("The most rows of each list.")
    )


class DifferencesQuery(Paging):
    since = fields.String(metadata=described("The id of the job to compare with. By default, the job's parent."))


@blueprint.get("/attention")
@blueprint.arguments(AttentionQuery(), location="query", as_kwargs=True)
@blueprint.response(200, ref("Attention"))
def get_attention(job_id: str, **paging: int) -> Response:
    """Get what needs attention: late orders, orders to release or change, and overloads, the worst first"""
    lists = planned_binder_of(find_job(job_id)).attention()
    return jsonify(
        {name: {"total": len(rows), "rows": list(Selection.of(rows, **paging).rows)} for name, rows in lists.items()}
    )


@blueprint.get("/trace")
@blueprint.arguments(TraceQuery(), location="query", as_kwargs=True)
@blueprint.response(200, _rows_of("TraceRow"))
def get_trace(job_id: str, **query: Any) -> Response:
    """Trace a customer order down to what serves it, or a supply up to the customers"""
    job = find_job(job_id)
    return json_rows(planned_binder_of(job).trace(checked(Traced(**query))))


@blueprint.get("/lots")
@blueprint.arguments(LotsQuery(), location="query", as_kwargs=True)
@blueprint.response(200, _rows_of("Lot"))
def get_lots(job_id: str, resource: str, period: int) -> Response:
    """Get the orders behind a resource's load in a period"""
    return json_rows(planned_binder_of(find_job(job_id)).lots(resource, period))


@blueprint.get("/differences")
@blueprint.arguments(DifferencesQuery(), location="query", as_kwargs=True)
@blueprint.response(200, _rows_of("OrderDifference"), headers=PAGING_HEADERS)
def get_differences(job_id: str, since: str | None = None, **paging: int) -> Response:
    """Get the orders that were added, moved, resized or dropped since another job's plan"""
    job = find_job(job_id)
    if (since := since or job.parent) is None:
        raise invalid_parameters([("since", "The job has no parent, so name the job to compare it with.")])
    orders = (planned_binder_of(each).table("orders") for each in (find_job(since), job))
    selection = Selection.of(order_differences(*orders), **paging)
    return selection.told_in(json_rows(selection.rows))


def checked(traced: Traced) -> Traced:
    try:
        traced.check()
    except ValueError as error:
        raise invalid_parameters([("route" if traced.route is not None else "order", str(error))]) from None
    return traced
