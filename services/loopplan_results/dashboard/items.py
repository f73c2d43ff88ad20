"""The page of one item, and the search for an id."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flask import redirect, request
from werkzeug import Response

from loopplan.core.desk import ITEM, ORDER, RESOURCE, ItemRecord
from loopplan.core.item_records import record_lines
from loopplan.solving.plan import Row
from loopplan.wording import figure, nearest
from loopplan_results.dashboard import words
from loopplan_results.dashboard.charts import Drawing, plan_drawing
from loopplan_results.dashboard.desk import OpenPlan, facts
from loopplan_results.dashboard.pages import page_blueprint
from loopplan_results.dashboard.tables import FIRST_ROWS, Cell, Page, Table, across, orders_table

blueprint = page_blueprint("items")

_MOST_FOUND = 50
_KINDS = {ITEM: "Items", ORDER: "Orders", RESOURCE: "Resources"}


class Record(NamedTuple):
    title: str
    table: Table
    drawing: Drawing | None


class Found(NamedTuple):
    title: str
    kind: str
    names: dict[str, str | None]
    total: int


@blueprint.get("/jobs/<job_id>/item")
def item(job_id: str) -> Response:
    plan = OpenPlan(job_id)
    id_ = plan.asked_id(ITEM)
    master, orders = plan.master(ITEM, id_), Page.of(plan.binder.rows("orders", item=[id_]), 1, FIRST_ROWS)
    return plan.render(
        "item.html",
        item=id_,
        name=master.get("name"),
        facts=facts(master),
        records=list(_records(plan, id_)),
        orders=orders,
        orders_table=orders_table(orders.rows, plan.links, without=("item", "name", "unit")),
        sections=list(plan.sections(ITEM, id_)),
        is_sold=plan.desk.is_sold(plan.binder, id_),
    )


@blueprint.get("/jobs/<job_id>/search")
def search(job_id: str) -> Response:
    """The one thing that matches, or that has just this id, opens at once."""
    plan, text = OpenPlan(job_id), request.args.get("text", "").strip()
    known = {kind: plan.binder.ids(kind) for kind in _KINDS} if text else {}
    matches = {kind: _matching(names, text.casefold()) for kind, names in known.items()}
    hits = [(kind, id_) for kind, ids in matches.items() for id_ in ids]
    if len(exact := [hit for hit in hits if hit[1].casefold() == text.casefold()] or hits) == 1:
        return redirect(plan.links.to(*exact[0]), 303)
    if not hits:
        matches = {kind: list(filter(None, [nearest(text, names)])) for kind, names in known.items()}
    found = [
        Found(_KINDS[kind], kind, {id_: known[kind][id_] for id_ in ids[:_MOST_FOUND]}, len(ids))
        for kind, ids in matches.items()
        if ids
    ]
    return plan.render("search.html", text=text, found=found, has_hits=bool(hits))


def _matching(names: dict[str, str | None], text: str) -> list[str]:
    """Those that begin with the text come first."""
    ids = [id_ for id_, name in names.items() if text in id_.casefold() or text in (name or "").casefold()]
    return sorted(ids, key=lambda id_: not id_.casefold().startswith(text))


def _records(plan: OpenPlan, id_: str) -> Iterator[Record]:
    for record in plan.desk.records:
        chart = record.chart
        if rows := plan.binder.rows(f"plan.{chart.table}", **{str(chart.per): [id_]}):
            drawing = plan_drawing(chart, rows, plan.periods, captions=record.lines)
            yield Record(chart.title, across(plan.periods, list(_lines(plan, id_, record, rows))), drawing)


def _lines(plan: OpenPlan, id_: str, record: ItemRecord, rows: Sequence[Row]) -> Iterator[tuple[str, list[Cell]]]:
    def cell(name: str, period: int, amount: float) -> Cell:
        if name == "stock":
            return Cell(figure(amount), "level")
        if not amount:
            return Cell("\N{MIDDLE DOT}", "quiet")
        link = plan.links.page("supply", item=id_, period=period) if name in record.arrivals else ""
        return Cell(figure(amount), "bad" if name in words.SHORTFALLS else "", link)

    for name, amounts in record_lines(record, plan.binder.model, rows).items():
        cells = [cell(name, period, amounts.get(period, 0)) for period in plan.periods.all]
        yield record.lines.get(name) or words.label(name), cells
