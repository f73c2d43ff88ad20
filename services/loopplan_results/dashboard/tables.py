"""Rows as a table that is ready to show."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from loopplan.schema.calendar import DATE_COLUMNS
from loopplan.solving.plan import Row
from loopplan.wording import figure
from loopplan_results.dashboard import words

PAGE_ROWS = 50
ORDER_COLUMNS = ("release_period", "release_date", "action", "item", "quantity", "due_period", "due_date")


class Cell(NamedTuple):
    text: str
    tone: str = ""
    link: str = ""
    is_figure: bool = False


class Total(float):
    """An objective's value, which is shown with fewer decimals than a quantity."""


class Change(float):
    """A difference, which is shown with its sign."""


class Column(NamedTuple):
    heading: str
    is_figure: bool


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    rows: list[tuple[Cell, ...]]
    marked: int | None = None  # the row to stand out


@dataclass(frozen=True)
class Page:
    """Some rows of a long table. `number` counts from 1."""

    rows: Sequence[Row]
    number: int
    total: int

    @classmethod
    def of(cls, rows: Sequence[Row], number: int) -> "Page":
        number = max(1, min(number, math.ceil(len(rows) / PAGE_ROWS)))
        return cls(rows[(number - 1) * PAGE_ROWS : number * PAGE_ROWS], number, len(rows))

    @property
    def first(self) -> int:
        return (self.number - 1) * PAGE_ROWS + 1

    @property
    def last(self) -> int:
        return self.first + len(self.rows) - 1


def table(
    rows: Sequence[Row],
    first: Sequence[str] = (),
    *,
    headings: Mapping[str, str] | None = None,
    marked: int | None = None,
) -> Table:
    """Empty columns are left out, and so is a period that has a date. `first` are the columns to lead with."""
    filled = dict.fromkeys(name for row in rows for name, value in row.items() if value is not None)
    names = [name for name in dict.fromkeys([*first, *filled]) if name in filled]
    names = [name for name in names if DATE_COLUMNS.get(name) not in filled]
    cells = [_cells(name, [row.get(name) for row in rows]) for name in names]
    columns = [
        Column((headings or {}).get(name) or words.label(name), any(cell.is_figure for cell in column))
        for name, column in zip(names, cells, strict=True)
    ]
    return Table(columns, list(zip(*cells, strict=True)), marked)


def plan_table(rows: Sequence[Row]) -> Table:
    """Rows of a plan, with the cause of a shortage as a sentence."""
    return table([_explained(row) if row.get("cause") else row for row in rows])


def orders_table(orders: Sequence[Row], headings: Mapping[str, str] | None = None) -> Table:
    rows = [order | {"action": Cell(words.label(order["action"]), f"action {order['action']}")} for order in orders]
    rows = [row | {"firm": row.get("firm") or None} for row in rows]
    return table(rows, ORDER_COLUMNS, headings=headings)


def matching(rows: Sequence[Row], text: str) -> Sequence[Row]:
    """The rows with an id that contains the text."""
    wanted = text.strip().casefold()
    if not wanted:
        return rows
    return [row for row in rows if any(isinstance(cell, str) and wanted in cell.casefold() for cell in row.values())]


def figure_cell(text: str, tone: str = "") -> Cell:
    return Cell(text, tone, is_figure=True)


def _explained(row: Row) -> Row:
    return row | {"cause": Cell(words.cause(row["cause"], row.get("limited_by")), "sentence"), "limited_by": None}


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
            case Total():
                return figure_cell(words.amount(value, beside=largest if decimals else None))
            case _ if name in DATE_COLUMNS:
                return Cell(str(value))
        text = figure(value) if 0 < abs(value) < 0.005 else f"{value:,.{decimals}f}"
        return figure_cell(f"+{text}" if isinstance(value, Change) and value > 0 else text, "" if value else "quiet")

    return list(map(cell, values))
