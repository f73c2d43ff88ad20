"""The pages of one job: its summary, charts, orders and tables."""

from typing import Any, NamedTuple

from flask import request
from werkzeug import Response

from loopplan.core.desk import ITEM
from loopplan.desk.binder import Binder
from loopplan.erp.orders import DOCUMENTS
from loopplan.schema.rows import grouped
from loopplan.solving.plan import Chart
from loopplan.wording import unknown
from loopplan_platform.store.records import State
from loopplan_platform.web.context import backend, binder_of, find_job, tenant
from loopplan_platform.web.problems import Problem
from loopplan_results.dashboard import satisfaction
from loopplan_results.dashboard.attention import worst_of_each
from loopplan_results.dashboard.charts import plan_drawing
from loopplan_results.dashboard.desk import OpenPlan, has_plan
from loopplan_results.dashboard.links import Links
from loopplan_results.dashboard.pages import page_blueprint, page_number, render
from loopplan_results.dashboard.periods import Periods
from loopplan_results.dashboard.stress import fortunes
from loopplan_results.dashboard.tables import FIRST_ROWS, Page, Table, matching, orders_table, plan_table

blueprint = page_blueprint("job")

# The summary has half a page for its orders.
_TOO_WIDE = ("name", "unit", "supplier")
_SYSTEMS = {"odoo": "Odoo", "erpnext": "ERPNext"}
# With more ids than this to pick from, a chart is left to each id's own page.
_MOST_TO_PICK = 50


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
    binder, links = binder_of(job), Links(job)
    result = binder.result
    shared |= {"result": result, "others": satisfaction.alternatives(result)}
    if not has_plan(job):
        conflicts = (result["diagnosis"] or {}).get("conflicts", ())
        remedies = grouped(conflicts, lambda conflict: conflict["remedy"])
        return render("job_without_plan.html", **shared, remedies=list(remedies.values()))
    rated = result["satisfaction"]
    # A request that gives no emissions has no use for a tile that says 0.
    first, goals = next(iter(result["objectives"])), rated["goals"] if rated else ()
    objectives = {name: value for name, value in result["objectives"].items() if value or name in (first, *goals)}
    breakdowns = {name: _parts(amounts) for name, amounts in result["breakdown"].items() if name in objectives}
    return render(
        "job.html",
        **shared,
        links=links,
        watched=worst_of_each(binder, links),
        actions=binder.actions,
        first_orders=None if binder.desk.watchlists else _first_orders(binder, links),
        charts=[(number, chart) for number, chart in enumerate(binder.model.charts) if _is_on_summary(binder, chart)],
        objectives=objectives,
        breakdowns={name: parts for name, parts in breakdowns.items() if name == first or parts[1:]},
        meaning=satisfaction.MEANINGS.get(job.method, ""),
        goals=list(satisfaction.goals(result)) if rated else (),
        fortunes=fortunes(binder, links),
        triangle=satisfaction.triangle(rated) if rated else None,
    )


@blueprint.get("/jobs/<job_id>/charts/<int:number>")
def chart(job_id: str, number: int) -> Response:
    """A part of the summary, loaded after it, and again for each item that is picked."""
    binder = binder_of(find_job(job_id))
    if number >= len(binder.model.charts):
        raise Problem(404, "There is no such chart.")
    declared, items, item = binder.model.charts[number], [], None
    rows, table = binder.table(f"chart.{number}"), f"plan.{declared.table}"
    if (per := declared.per) and (items := list(dict.fromkeys(row[per] for row in binder.table(table)))):
        # By position, since a browser may alter an id's white space on the way.
        item = max(0, min(request.args.get("item", 0, type=int), len(items) - 1))
        rows = binder.select(table, {per: [items[item]]})
    drawing = plan_drawing(declared, list(rows), Periods(binder))
    return render("chart.html", chart=declared, number=number, items=items, item=item, drawing=drawing)


@blueprint.get("/jobs/<job_id>/orders")
def orders(job_id: str) -> Response:
    plan, search = OpenPlan(job_id), request.args.get("search", "")
    filters = {name: id_ for name in ("action", ITEM, "route", "supplier") if (id_ := request.args.get(name))}
    rows = plan.binder.select("orders", {name: [id_] for name, id_ in filters.items()})
    page = Page.of(matching(rows, search), page_number())
    exports = {
        (system, _SYSTEMS.get(system, system)): [kind for kind in kinds if kind in plan.binder.actions]
        for system, kinds in DOCUMENTS.items()
    }
    return plan.render(
        "orders.html",
        actions=plan.binder.actions,
        filters=filters,
        search=search,
        page=page,
        table=orders_table(page.rows, plan.links),
        exports=exports,
    )


@blueprint.get("/jobs/<job_id>/tables/<name>")
def tables(job_id: str, name: str) -> Response:
    plan, search = OpenPlan(job_id), request.args.get("search", "")
    declared = {table.name: table for table in plan.binder.model.tables}
    if name not in declared:
        raise Problem(404, unknown("table", name, declared))
    page = Page.of(matching(plan.binder.table(f"plan.{name}"), search), page_number())
    shown = plan_table(page.rows, plan.links)
    return plan.render("tables.html", shown=declared[name], search=search, page=page, table=shown)


def _first_orders(binder: Binder, links: Links) -> Table:
    return orders_table(list(binder.table("orders")[:FIRST_ROWS]), links, without=_TOO_WIDE)


def _is_on_summary(binder: Binder, chart: Chart) -> bool:
    kind = chart.per and binder.desk.kind_of(chart.per)
    return not kind or binder.count(kind) <= _MOST_TO_PICK


def _parts(amounts: dict[str, float]) -> list[Part]:
    ranked = sorted((part for part in amounts.items() if part[1]), key=lambda part: -abs(part[1]))
    return [Part(name, amount, abs(amount / ranked[0][1])) for name, amount in ranked]
