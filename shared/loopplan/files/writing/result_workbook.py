"""A result as a workbook: a summary, the planned orders, the item records, and a sheet for each table of the plan."""

import datetime
import json
import operator
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from loopplan.core.item_records import record_lines
from loopplan.core.model import Model
from loopplan.core.stress_wording import means, sentence
from loopplan.files.writing import workbook as look
from loopplan.files.writing.results import columns_in, planned_orders
from loopplan.files.writing.workbook import Heading, Page, Workbook
from loopplan.models import MODELS
from loopplan.schema.calendar import DATE_COLUMNS
from loopplan.schema.rows import grouped
from loopplan.solving.plan import Row

Result = Mapping[str, Any]

_STATUSES = {
    "optimal": "The plan is proved to be the best, within the gap that was asked for.",
    "feasible": "The plan passed its audit, but the search ended before proving it the best.",
    "infeasible": "No plan can keep every rule.",
    "unbounded": "The objective can be improved without end, so a limit or a cost is missing.",
    "no_solution": "The search ended before any plan was found.",
}
_SHARE = {"num_format": "0.0%"}
# A sheet has 16,384 columns.
_MOST_PERIODS = 16_000
_GOAL_COLUMNS = ("degree", "value", "best", "worst")


def result_workbook(result: Result, name: str | None = None) -> bytes:
    """`name` is the request's, and becomes the title."""
    book, model = Workbook(), MODELS[result["model"]]
    _add_summary(book.add_page("summary", widths=(34, 18, 18, 18, 18)), result, name or model.title)
    if result["plan"]:
        columns, orders = planned_orders(result)
        filled = [column for column in columns if not orders or any(order[column] is not None for order in orders)]
        _add_table(book, "orders" if "orders" not in result["plan"] else "planned orders", filled, orders)
        _add_records(book, model, result["plan"])
        declared = {table.name: table.columns for table in model.tables}
        for table, rows in result["plan"].items():
            _add_table(book, table, columns_in(rows, declared.get(table, ())), rows)
    if risks := (result.get("stress") or {}).get("risks"):
        _add_table(book, "risks", columns_in(risks), risks)
    if runs := [dict(_run_cells(run)) for run in result["runs"]]:
        parameters = [name for run in result["runs"] for name in run["parameters"]]
        _add_table(book, "runs", list(dict.fromkeys([*parameters, *columns_in(runs)])), runs)
    return book.finish()


def _add_summary(page: Page, result: Result, title: str) -> None:
    page.paragraph(title, {**look.TITLE, **look.WRAPPED})
    page.paragraph(_STATUSES[result["status"]])
    if stress := result.get("stress"):
        page.paragraph(sentence(stress))
    if diagnosis := result.get("diagnosis"):
        further = (each["message"] for each in diagnosis["conflicts"] if each["message"] not in diagnosis["summary"])
        _notes(page, "Why there is no plan", [diagnosis["summary"], *further])
    _notes(page, "Warnings", result["warnings"])
    if result["objectives"]:
        _section(page, "Objectives")
        style = _figures(
            [*result["objectives"].values(), *(v for p in result["breakdown"].values() for v in p.values())]
        )
        for objective, total in result["objectives"].items():
            page.line([(objective, look.BOLD), (total, {**style, **look.BOLD})])
            for part, amount in result["breakdown"].get(objective, {}).items():
                if amount:
                    page.line([(part, {"indent": 2}), (amount, style)])
    if stress:
        _add_stress(page, stress)
    if satisfaction := result["satisfaction"]:
        _section(page, "Satisfaction", *_GOAL_COLUMNS)
        page.line([("overall", look.BOLD), (satisfaction.get("overall"), {**_SHARE, **look.BOLD})])
        goals = satisfaction.get("goals") or {}
        style = _figures([goal.get(column) for goal in goals.values() for column in _GOAL_COLUMNS[1:]])
        for name, goal in goals.items():
            figures = [(goal.get(column), _SHARE if column == "degree" else style) for column in _GOAL_COLUMNS]
            page.line([(name, {"indent": 2}), *figures])
        _values(page, "Range of the objective", satisfaction.get("range") or {})
    _values(page, "Decisions", result["decisions"])
    _values(page, "Indicators", result["indicators"])
    audit = {"audit": "passed" if result["audit"]["passed"] else "failed"} if result["audit"] else {}
    _values(page, "Solve", {name: result[name] for name in ("model", "method", "status")} | audit | result["solver"])


def _add_stress(page: Page, stress: Mapping[str, Any]) -> None:
    _section(
        page, f"Over {stress['samples']:,} sampled futures", "mean", "1 in 20 below", "half below", "19 in 20 below"
    )
    spreads = {name: stress["objectives"].get(name) or stress[name] for name in means(stress)}
    for name, spread in spreads.items():
        figures = [spread[each] for each in ("mean", "p5", "p50", "p95")]
        style = _SHARE if name == "service_level" else _figures(figures)
        page.line([(name, {}), *((figure, style) for figure in figures)])
    page.line([("shortage_chance", {}), (stress["shortage_chance"], _SHARE)])


def _section(page: Page, title: str, *headings: str) -> None:
    page.row += 1
    right = {**look.HEADER, **look.RIGHT}
    page.line([(title, look.HEADER), *((heading, right) for heading in headings or [None] * len(_GOAL_COLUMNS))])


def _notes(page: Page, title: str, texts: Sequence[str]) -> None:
    if texts:
        _section(page, title)
    for text in dict.fromkeys(texts):
        page.paragraph(text)


def _values(page: Page, title: str, values: Mapping[str, Any]) -> None:
    if values:
        _section(page, title)
    for name, value in values.items():
        page.line([(name, {}), (_cell("", value), {**_figures([value]), **look.RIGHT})])


def _run_cells(run: Row) -> Iterator[tuple[str, Any]]:
    yield from run["parameters"].items()
    yield "status", "ruled out" if run.get("ruled_out") else run["status"]
    yield from run["objectives"].items()
    if run["satisfaction"]:
        yield "satisfaction", run["satisfaction"].get("overall")
    yield from ((f"expected_{name}", mean) for name, mean in means(run.get("stress")).items())
    if "bound" in run:
        yield "bound", run["bound"]


def _add_records(book: Workbook, model: Model, plan: Mapping[str, Sequence[Row]]) -> None:
    """Periods go across, but for those in which the plan has no row at all. Only a stock shows its zeros."""
    lines = [
        (item, record.chart.title, record.lines.get(name, name), figures, 0 if name == "stock" else None)
        for record in model.desk.records
        for item, rows in grouped(plan.get(record.chart.table, ()), operator.itemgetter(record.chart.per)).items()
        for name, figures in record_lines(record, model, rows).items()
    ]
    place = {item: number for number, item in enumerate(dict.fromkeys(line[0] for line in lines))}
    lines.sort(key=lambda line: place[line[0]])
    dates = {row["period"]: row.get("date") for rows in plan.values() for row in rows if "period" in row}
    periods, style = sorted(dates), _figures([figure for *_, figures, _ in lines for figure in figures.values()])
    for first in range(0, len(periods) if lines else 0, _MOST_PERIODS):
        own = periods[first : first + _MOST_PERIODS]
        headings = [Heading(name, look.HEADER, {}, is_figure=False) for name in ("item", "record", "line")]
        headings += [Heading(dates[period] or f"period {period}", look.HEADER, style, is_figure=True) for period in own]
        cells = [[*labels, *(figures.get(period, zero) for period in own)] for *labels, figures, zero in lines]
        book.add_table(f"item records from {own[0]}" if first else "item records", headings, cells, frozen_columns=3)


def _add_table(book: Workbook, name: str, columns: Sequence[str], rows: Sequence[Row]) -> None:
    headings = []
    for column in columns:
        figures = _figures([row.get(column) for row in rows])
        cells = look.AS_DATE if column in DATE_COLUMNS.values() else figures
        headings.append(Heading(column, look.HEADER, cells, is_figure=bool(figures)))
    book.add_table(name, headings, [[_cell(column, row.get(column)) for column in columns] for row in rows])


def _cell(column: str, value: Any) -> Any:
    if column in DATE_COLUMNS.values() and isinstance(value, str):
        with suppress(ValueError):
            return datetime.date.fromisoformat(value)
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value


def _figures(values: Sequence[Any]) -> look.Style:
    """One format for figures that are read together: as many decimals as they need, and at most four."""
    sizes = [abs(value) for value in values if isinstance(value, int | float) and not isinstance(value, bool)]
    if not sizes:
        return {}
    if all(size == round(size) for size in sizes):
        return {"num_format": "#,##0"}
    is_fine = any(size < 1 and size != round(size, 2) for size in sizes) and max(sizes) < 100
    return {"num_format": "0.0000" if is_fine else "#,##0.00"}
