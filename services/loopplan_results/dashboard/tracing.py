"""A customer order traced down to its purchases, and a supply traced up to its customers."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from flask import request
from werkzeug import Response

from loopplan.core.desk import ITEM, ORDER, RESOURCE, Traced
from loopplan.figures import tidy
from loopplan.solving.plan import Row
from loopplan_results.dashboard import timeline, words
from loopplan_results.dashboard.desk import OpenPlan
from loopplan_results.dashboard.load import Strip, strip_of
from loopplan_results.dashboard.pages import page_blueprint, page_number
from loopplan_results.dashboard.tables import Cell, Page, Table, orders_table, plan_table, table
from loopplan_results.desk import checked

blueprint = page_blueprint("tracing")

_STEPS_ON_A_PAGE = 200
_MOST_SHOWN = 20
# What a supply is for in the end, as opposed to a further step on the way.
_ENDS = {
    "customer": "Customer",
    "forecast": "Forecast",
    "safety_stock": "Safety stock",
    "scrap": "Scrap",
    "surplus": "Left in stock",
}
_NO_ORDER = {"orders": None, "start": None, "is_planned": False}


class Line(NamedTuple):
    """Of a customer order. `row` is how the plan serves it."""

    item: str
    row: Row

    @property
    def is_late(self) -> bool:
        return bool(self.row["complete_period"] != self.row["period"])


class Hindrance(NamedTuple):
    line: Line
    strip: Strip | None  # the load of the resource that is in the way
    items: set[str]  # that are in the way, or that need this resource


@blueprint.get("/jobs/<job_id>/order")
def order(job_id: str) -> Response:
    """The id is that of a customer order, or else of an open or a firm one."""
    plan = OpenPlan(job_id)
    id_ = plan.asked_id(ORDER)
    rows, sections = plan.binder.trace(Traced(id_)), list(plan.sections(ORDER, id_))
    given, served = (plan.binder.rows(name, order=[id_]) for name in plan.desk.customer_lines or ())
    if not given:
        return plan.render("supply.html", title=f"Order {id_}", sections=sections, **_NO_ORDER, **_upwards(plan, rows))
    # A line that is dated after the horizon is planned as nothing, and must not pass for one that is on time.
    served = [row for row in served if row["quantity"]]
    lines = [Line(next(row[name] for name in row if plan.desk.kind_of(name) == ITEM), row) for row in served]
    late = [line for line in lines if line.is_late]
    hindrances = [_hindrance(plan, line) for line in late[:_MOST_SHOWN]]
    steps = timeline.steps_down(rows, {line.item: line.row["period"] for line in late})
    # Most parts of an early order are in stock, and would bury those that are not.
    awaited = [step for step in steps if step.row["due_period"] or step.row["level"] == 1]
    due = {line.row["period"] for line in lines}
    picked = request.args.get("line", -1, type=int)
    return plan.render(
        "order.html",
        order=id_,
        lines=lines,
        lines_table=plan_table([row | {"order": None} for row in served or given], plan.links, headings=words.DUE),
        unplanned=len(given) - len(served),
        sections=sections,
        late=late,
        hindrances=hindrances,
        doubts=list(filter(plan.desk.doubts_causes, plan.binder.result["warnings"])),
        culprits={item for hindrance in hindrances for item in hindrance.items},
        line=lines[picked] if picked in range(len(lines)) else next(iter([*late, *lines]), None),
        steps=Page.of(steps if "stock" in request.args else awaited, page_number(), _STEPS_ON_A_PAGE),
        in_stock=0 if "stock" in request.args else len(steps) - len(awaited),
        axis=timeline.Axis.over(steps, due),
        due=due,
        is_cut=len(steps) == timeline.MOST_STEPS,
    )


@blueprint.get("/jobs/<job_id>/supply")
def supply(job_id: str) -> Response:
    """One planned order; or without an action, all of an item that arrives in a period."""
    plan = OpenPlan(job_id)
    item, period = plan.asked_id(ITEM), plan.asked_period(beyond_too=True)
    traced = checked(_asked(plan, Traced(None, item, period)))
    orders = [order for order in plan.binder.rows("orders", item=[item]) if _is_traced(order, traced)]
    start = _as_one_start(orders) if traced.action else None
    arriving = f"{item}: what arrives {plan.periods.during(period)}" if period else f"{item}: all its supply"
    return plan.render(
        "supply.html",
        title=f"{words.label(start['action'])} {words.amount(start['quantity'])} of {item}" if start else arriving,
        orders=orders_table(orders[:_MOST_SHOWN], plan.links) if orders else None,
        start=start if start and plan.desk.can_firm(plan.binder, start) else None,
        is_planned=bool(start),
        sections=(),
        **_upwards(plan, plan.binder.trace(traced)),
    )


def _asked(plan: OpenPlan, arriving: Traced) -> Traced:
    """A step of a timeline gives the `kind` of its supply, for which the planned order is yet to be found."""
    kind, route = request.args.get("kind"), request.args.get("route")
    if kind is None:
        return arriving._replace(action=request.args.get("action"), route=route)
    orders = (order for order in plan.binder.rows("orders", item=[str(arriving.item)]) if order["action"] == kind)
    for order in (order for order in orders if order["due_period"] == arriving.period):
        if order.get("route", route) == route:
            return arriving._replace(action=kind, route=order.get("route"))
    return arriving


def _as_one_start(orders: Sequence[Row]) -> Row | None:
    """The lots of one route and period are traced, and made firm, together."""
    if len({(order["release_period"], order.get("route")) for order in orders}) != 1:
        return None
    return orders[0] | {"quantity": tidy(sum(order["quantity"] for order in orders)), "lots": len(orders)}


def _is_traced(order: Row, traced: Traced) -> bool:
    asked = {"due_period": traced.period, "action": traced.action, "route": traced.route}
    return all(value in (None, order.get(name)) for name, value in asked.items())


def _hindrance(plan: OpenPlan, line: Line) -> Hindrance:
    culprit = line.row["limited_by"]
    if line.row["cause"] != "capacity":
        return Hindrance(line, None, {culprit} - {None})
    sections = (section for section in plan.desk.sections if plan.desk.kind_of(section.column) == RESOURCE)
    rows = (row for section in sections for row in plan.binder.rows(section.table, **{section.column: [culprit]}))
    users = {cell for row in rows for name, cell in row.items() if plan.desk.kind_of(name) == ITEM}
    return Hindrance(line, strip_of(plan, culprit), users)


def _upwards(plan: OpenPlan, rows: Sequence[Row]) -> dict[str, Any]:
    """Both lists turn their pages together."""
    steps, ends = timeline.steps_up(rows), Page.of(list(_ends(rows)), page_number())
    return {
        "ends": ends,
        "ends_table": _ends_table(plan, ends.rows),
        "steps": Page.of(steps, page_number(), _STEPS_ON_A_PAGE),
        "axis": timeline.Axis.over(steps),
    }


def _ends(rows: Sequence[Row]) -> Iterator[Row]:
    """Customer orders first, and the earliest of them first."""
    totals: dict[tuple[Any, ...], float] = defaultdict(float)
    names = ("for_kind", "for_order", "for_item", "for_period", "for_date")
    for row in (row for row in rows if row["for_kind"] in _ENDS):
        totals[tuple(map(row.get, names))] += row["quantity"]
    for key in sorted(totals, key=lambda key: (list(_ENDS).index(key[0]), key[3] or 0)):
        yield dict(zip(names, key, strict=True)) | {"quantity": totals[key]}


def _ends_table(plan: OpenPlan, ends: Sequence[Row]) -> Table:
    headings = {"for_kind": "For", "for_order": "Order", "for_item": "Item"}
    headings |= {"for_period": "Delivered in period", "for_date": "Delivered"}
    return table(
        [row | {"for_kind": Cell(_ENDS[row["for_kind"]])} for row in ends], headings=headings, links=plan.links
    )
