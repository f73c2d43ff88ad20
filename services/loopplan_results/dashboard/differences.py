"""One plan against another: what the planner changed, and the orders and customer lines that differ."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from flask import request

from loopplan.core.changes import Changes
from loopplan.desk.binder import Binder
from loopplan.desk.differences import DIFFERENCES, order_differences
from loopplan.schema.records import load
from loopplan.solving.plan import Row
from loopplan.wording import figure
from loopplan_results.dashboard import words
from loopplan_results.dashboard.links import Links
from loopplan_results.dashboard.pages import page_number
from loopplan_results.dashboard.periods import Periods
from loopplan_results.dashboard.tables import Cell, Page, Table, figure_cell, table

_MOST_LINES = 20


class Differences(NamedTuple):
    counts: dict[str, int]
    picked: str
    page: Page
    table: Table


class Fortunes(NamedTuple):
    total: int
    table: Table


def told(changes: Mapping[str, Any], periods: Periods) -> Iterator[str]:
    loaded: Changes = load(Changes, changes)
    for order in loaded.orders:
        much = f"{'exactly' if order.exact else 'at least'} {figure(order.quantity)}"
        yield f"Start {much} of {order.item} {_when(order.period, order.to_period, periods)}."
    for line in loaded.demand:
        much = "" if line.quantity is None else f"{figure(line.quantity)} of "
        yield f"{line.order or 'Demand'}: {much}{line.item}, due {_when(line.period, line.to_period, periods)}."
    for each in loaded.capacities:
        yield f"{each.resource} has a capacity of {figure(each.capacity)} {periods.during(each.period)}."


def _when(period: int, to_period: int | None, periods: Periods) -> str:
    is_moved = to_period and to_period != period
    return periods.during(to_period or period) + (f", and not {periods.during(period)}" if is_moved else "")


def of_orders(binders: Sequence[Binder], links: Sequence[Links], changes: Mapping[str, Any] | None) -> Differences:
    """The items that the planner changed come first."""
    rows = order_differences(*(binder.table("orders") for binder in binders))
    named = {change.get("item") for own in (changes or {}).values() for change in own or ()}
    counts, picked = Counter(row["difference"] for row in rows), request.args.get("difference", "")
    rows = sorted((row for row in rows if picked in ("", row["difference"])), key=lambda row: row["item"] not in named)
    page = Page.of(rows, page_number())
    shown = table([_order_row(row, links[row["difference"] != "dropped"]) for row in page.rows])
    return Differences({name: counts[name] for name in DIFFERENCES if counts[name]}, picked, page, shown)


def _order_row(row: Row, links: Links) -> Row:
    def change(old: str | None, new: str | None) -> str:
        return " → ".join(dict.fromkeys(filter(None, (old, new))))

    starts = (_day(row[f"{side}_period"], row[f"{side}_date"]) for side in ("old", "new"))
    quantities = (each and figure(each) for each in (row["old_quantity"], row["new_quantity"]))
    start = change(*starts)
    return {
        "change": Cell(words.label(row["difference"]), f"badge {row['difference']}"),
        "action": Cell(words.label(row["action"]), f"action {row['action']}"),
        "item": Cell(row["item"], link=links.of_cell("item", row)),
        "start": Cell(start, "date") if start else None,
        "quantity": figure_cell(change(*quantities)),
        **{
            name: Cell(row[name], link=links.of_cell(name, row))
            for name in ("route", "supplier", "quality")
            if name in row
        },
    }


def of_customer_lines(binders: Sequence[Binder], links: Links, sides: Sequence[str]) -> Fortunes | None:
    """The lines of both plans of which more or less is on time, or that are complete in another period."""
    if binders[1].desk.customer_lines is None:
        return None
    name = binders[1].desk.customer_lines[1]
    labels = next(each.labels for each in binders[1].model.tables if f"plan.{each.name}" == name)
    before, after = (_fortunes(binder.table(name), labels) for binder in binders)
    keys = [key for key, fortune in after.items() if before.get(key, fortune) != fortune]
    rows = [
        dict(zip(labels, key, strict=False))
        | {"date": Periods(binders[1]).date(key[labels.index("period")]), "before": before[key], "after": after[key]}
        for key in keys[:_MOST_LINES]
    ]
    headings = words.DUE | {"before": sides[0], "after": sides[1]}
    return Fortunes(len(keys), table(rows, (*labels, "date"), headings=headings, links=links)) if keys else None


def _fortunes(lines: Sequence[Row], labels: Sequence[str]) -> dict[tuple[Any, ...], Cell]:
    """Lines with the same labels are told apart by their turn."""
    fortunes, turns = {}, Counter[tuple[Any, ...]]()
    for line in lines:
        turns[key := tuple(line[label] for label in labels)] += 1
        fortunes[*key, turns[key]] = _fortune(line)
    return fortunes


def _fortune(line: Row) -> Cell:
    if line["complete_period"] == line["period"]:
        return Cell("On time", "good")
    day = _day(line["complete_period"], line.get("complete_date"))
    return Cell(
        f"{figure(line['quantity'] - line['on_time'])} late, " + (f"until {day}" if day else "beyond this plan"), "bad"
    )


def _day(period: int | None, date: str | None) -> str | None:
    return words.day(date) if date else f"period {period}" if period else None
