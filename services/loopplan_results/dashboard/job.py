"""The pages of one job: its summary, charts, orders and tables."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from flask import redirect, request
from werkzeug import Response

from loopplan.erp.orders import DOCUMENTS
from loopplan.models import MODELS
from loopplan.schema.rows import grouped
from loopplan.wording import unknown
from loopplan_platform.addresses import own
from loopplan_platform.store.records import Job, State
from loopplan_platform.web.context import backend, find_job, request_of, result_text, tenant
from loopplan_platform.web.problems import Problem
from loopplan_results.dashboard import satisfaction
from loopplan_results.dashboard.charts import plan_drawing
from loopplan_results.dashboard.pages import page_blueprint, page_number, render
from loopplan_results.dashboard.stored import StoredResult
from loopplan_results.dashboard.stress import fortunes
from loopplan_results.dashboard.tables import Page, matching, orders_table, plan_table

blueprint = page_blueprint("job")

_FIRST_ROWS = 8
# The summary has half a page for its orders.
_TOO_WIDE = dict.fromkeys(("name", "unit", "supplier"))
_SYSTEMS = {"odoo": "Odoo", "erpnext": "ERPNext"}


class Part(NamedTuple):
    """A line of a breakdown. `share` is its size beside the largest."""

    name: str
    amount: float
    share: float


@blueprint.get("/jobs/<job_id>")
def summary(job_id: str) -> Response:
    job = find_job(job_id)
    parent = backend().store.jobs.get(tenant(), job.parent) if job.parent else None
    shared: dict[str, Any] = {"job": job, "parent": parent, "study_id": backend().store.studies.id_for_job(job.id)}
    if job.state != State.SUCCEEDED:
        return render("job_without_result.html", **shared, workers=backend().store.workers.count())
    result = StoredResult(result_text(job))
    shared |= {"result": result.parts, "others": satisfaction.alternatives(result)}
    if not has_plan(job):
        conflicts = (result["diagnosis"] or {}).get("conflicts", ())
        remedies = grouped(conflicts, lambda conflict: conflict["remedy"])
        return render("job_without_plan.html", **shared, remedies=list(remedies.values()))
    rated = result["satisfaction"]
    # A request that gives no emissions has no use for a tile that says 0.
    first, goals = next(iter(result["objectives"])), rated["goals"] if rated else ()
    objectives = {name: value for name, value in result["objectives"].items() if value or name in (first, *goals)}
    return render(
        "job.html",
        **shared,
        actions=Counter(order["action"] for order in result["orders"]),
        first_orders=orders_table([order | _TOO_WIDE for order in result["orders"][:_FIRST_ROWS]]),
        objectives=objectives,
        breakdowns={name: _parts(amounts) for name, amounts in result["breakdown"].items() if name in objectives},
        shortages=list(_shortages(job, result)),
        meaning=satisfaction.MEANINGS.get(job.method, ""),
        goals=list(satisfaction.goals(result)) if rated else (),
        fortunes=fortunes(result.parts.get("stress")),
        triangle=satisfaction.triangle(rated) if rated else None,
    )


@blueprint.get("/jobs/<job_id>/charts/<int:number>")
def chart(job_id: str, number: int) -> Response:
    """A part of the summary, loaded after it, and again for each item that is picked."""
    job = find_job(job_id)
    charts = MODELS[job.model].charts
    if number >= len(charts):
        raise Problem(404, "There is no such chart.")
    declared, items, item = charts[number], [], None
    rows = StoredResult(result_text(job)).table(declared.table)
    if per := declared.per:
        items = list(dict.fromkeys(row[per] for row in rows))
        # By position, since a browser may alter an id's white space on the way.
        item = max(0, min(request.args.get("item", 0, type=int), len(items) - 1))
        rows = [row for row in rows if row[per] == items[item]]
    drawing = plan_drawing(declared, rows, request_of(job))
    return render("chart.html", chart=declared, number=number, items=items, item=item, drawing=drawing)


@blueprint.get("/jobs/<job_id>/orders")
def orders(job_id: str) -> Response:
    job = find_job(job_id)
    if not has_plan(job):
        return redirect(own(f"/jobs/{job.id}"), 303)
    every = StoredResult(result_text(job))["orders"]
    actions = Counter(order["action"] for order in every)
    action, search = request.args.get("action", ""), request.args.get("search", "")
    page = Page.of(matching([order for order in every if action in ("", order["action"])], search), page_number())
    exports = {
        (system, _SYSTEMS.get(system, system)): [kind for kind in kinds if kind in actions]
        for system, kinds in DOCUMENTS.items()
    }
    return render(
        "orders.html",
        job=job,
        actions=actions,
        action=action,
        search=search,
        page=page,
        table=orders_table(page.rows),
        exports=exports,
    )


@blueprint.get("/jobs/<job_id>/tables/<name>")
def tables(job_id: str, name: str) -> Response:
    job = find_job(job_id)
    declared = {table.name: table for table in MODELS[job.model].tables}
    if name not in declared:
        raise Problem(404, unknown("table", name, declared))
    if not has_plan(job):
        return redirect(own(f"/jobs/{job.id}"), 303)
    search = request.args.get("search", "")
    page = Page.of(matching(StoredResult(result_text(job)).table(name), search), page_number())
    return render("tables.html", job=job, shown=declared[name], search=search, page=page, table=plan_table(page.rows))


def has_plan(job: Job) -> bool:
    return bool(job.summary and job.summary["objectives"])


def _parts(amounts: dict[str, float]) -> list[Part]:
    ranked = sorted((part for part in amounts.items() if part[1]), key=lambda part: -abs(part[1]))
    return [Part(name, amount, abs(amount / ranked[0][1])) for name, amount in ranked]


def _shortages(job: Job, result: StoredResult) -> Iterator[dict[str, Any]]:
    """A table whose rows all have a `cause` tells of something that went short."""
    for declared in MODELS[job.model].tables:
        if declared.notes[:1] == ("cause",):
            rows = result.table(declared.name)
            yield {"declared": declared, "count": len(rows), "table": plan_table(rows[:_FIRST_ROWS])}
