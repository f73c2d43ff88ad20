"""Rows as a table that is ready to show."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from loopplan.desk.rows import where
from loopplan.schema.calendar import DATE_COLUMNS
from loopplan.solving.plan import Row
from loopplan.wording import figure
from loopplan_results.dashboard import words
from loopplan_results.dashboard.links import Links
from loopplan_results.dashboard.periods import Periods

PAGE_ROWS, FIRST_ROWS = 50, 8
ORDER_COLUMNS = ("release_period", "release_date", "action", "item", "quantity", "due_period", "due_date")


class Cell(NamedTuple):
    text: str
    tone: str = ""
    link: str = ""
    is_figure: bool = False


class Total(float):
    """An objective's value, which is shown with fewer decimals than a quantity."""


class Column(NamedTuple):
    heading: str
    is_figure: bool


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    rows: list[tuple[Cell, ...]]
    marked: int | None = None  # the row to stand out

    @property
    def has_links(self) -> bool:
        return any(cell.link for row in self.rows for cell in row)


@dataclass(frozen=True)
class Page:
    """Some rows of a long table. `number` counts from 1."""

    rows: list[Any]
    number: int
    total: int
    size: int

    @classmethod
    def of(cls, rows: Sequence[Any], number: int, size: int = PAGE_ROWS) -> "Page":
        number = max(1, min(number, math.ceil(len(rows) / size)))
        return cls(list(rows[(number - 1) * size : number * size]), number, len(rows), size)

    @property
    def first(self) -> int:
        return (self.number - 1) * self.size + 1

    @property
    def last(self) -> int:
        return self.first + len(self.rows) - 1


def table(
    rows: Sequence[Row],
    first: Sequence[str] = (),
    *,
    headings: Mapping[str, str] | None = None,
    marked: int | None = None,
    links: Links | None = None,
    without: Collection[str] = (),
) -> Table:
    """Empty columns are left out, and so is a period that has a date. `first` are the columns to lead with."""
    filled = dict.fromkeys(name for row in rows for name, value in row.items() if value is not None)
    names = [name for name in dict.fromkeys([*first, *filled]) if name in filled]
    names = [name for name in names if DATE_COLUMNS.get(name) not in filled and name not in without]
    rows = [_linked(row, links) for row in rows] if links else rows
    cells = [_cells(name, [row.get(name) for row in rows]) for name in names]
    columns = [
        Column((headings or {}).get(name) or words.label(name), any(cell.is_figure for cell in column))
        for name, column in zip(names, cells, strict=True)
    ]
    return Table(columns, list(zip(*cells, strict=True)), marked)


def plan_table(
    rows: Sequence[Row],
    links: Links,
    *,
    only: Mapping[str, str] | None = None,
    headings: Mapping[str, str] | None = None,
) -> Table:
    """Rows of a request or a plan, in a planner's words. `only` these columns are shown, under these headings."""
    rows = [row | _in_words(row, links) for row in rows]
    if only is None:
        return table(rows, headings=headings, links=links)
    dated = {each: heading for name, heading in only.items() for each in (name, DATE_COLUMNS.get(name, name))}
    others = {name for row in rows for name in row}.difference(dated)
    return table(rows, list(dated), headings=dated, links=links, without=others)


def orders_table(orders: Sequence[Row], links: Links, *, without: Collection[str] = ()) -> Table:
    return table([order | _in_words(order, links) for order in orders], ORDER_COLUMNS, links=links, without=without)


def across(periods: Periods, lines: Sequence[tuple[str, list[Cell]]]) -> Table:
    """Lines with a cell for each period."""
    columns = [
        Column("" if periods.are_dated else "Period", False),
        *(Column(periods.short(p), True) for p in periods.all),
    ]
    return Table(columns, [(Cell(caption), *cells) for caption, cells in lines])


def matching(rows: Sequence[Row], text: str) -> Sequence[Row]:
    """The rows with an id that contains the text."""
    wanted = text.strip().casefold()
    if not wanted:
        return rows
    return where(rows, lambda row: any(isinstance(cell, str) and wanted in cell.casefold() for cell in row.values()))


def cell_text(value: Any) -> str:
    """A value as a request may give it."""
    match value:
        case bool():
            return "Yes" if value else "No"
        case list():
            return " / ".join(map(cell_text, value))
        case dict():
            return cell_text(value.get("points"))
    return figure(value) if isinstance(value, int | float) else str(value)


def figure_cell(text: str, tone: str = "") -> Cell:
    return Cell(text, tone, is_figure=True)


def _linked(row: Row, links: Links) -> Row:
    ids = ((name, links.of_cell(name, row)) for name, cell in row.items() if isinstance(cell, str))
    return row | {name: Cell(row[name], link=link) for name, link in ids if link}


def _in_words(row: Row, links: Links) -> Row:
    """The cells of a row that say more as words."""
    cells: Row = {name: None for name in ("firm", "unplaced", "customers_wait") if name in row and not row[name]}
    if row.get("customers_wait"):
        cells["customers_wait"] = Cell("Customers wait", "badge fair")
    if action := row.get("action"):
        is_order = "release_period" in row
        link = links.planned_order(action, row["item"], row.get("route"), row["due_period"]) if is_order else ""
        cells["action"] = Cell(words.label(action), f"action {action}", link)
    if row.get("cause"):
        sentence = words.cause(row["cause"], row.get("limited_by"))
        cells |= {"cause": Cell(sentence, "sentence", links.cause(row)), "limited_by": None}
    if "message" in row:
        cells["message"] = Cell(words.label(row["message"]), f"badge {row['message']}")
    if row.get("complete_period", 0) is None:
        cells |= dict.fromkeys({"complete_period", "complete_date"} & row.keys(), Cell("Not in this plan", "bad"))
    return cells


def _cells(name: str, values: list[Any]) -> list[Cell]:
    """Figures in a column share their decimals, so that their digits line up."""
    decimals = 0 if all(round(value, 2) == round(value) for value in values if isinstance(value, float)) else 2
    largest = max((abs(value) for value in values if isinstance(value, Total)), default=0)

    def cell(value: Any) -> Cell:
        match value:
            case Cell():
                return value
            case None:
                return Cell(words.NOTHING, "quiet")
            case str():
                return Cell(words.day(value), "date") if name in DATE_COLUMNS.values() else Cell(value)
            case bool() | list() | dict():
                return Cell(cell_text(value), is_figure=not isinstance(value, bool))
            case Total():
                return figure_cell(words.amount(value, beside=largest if decimals else None))
            case _ if name in DATE_COLUMNS:
                return Cell(str(value))
            case _ if name == "load_share":
                return figure_cell(words.percent(value))
        text = figure(value) if 0 < abs(value) < 0.005 else f"{value:,.{decimals}f}"
        return figure_cell(text, "" if value else "quiet")

    return list(map(cell, values))
