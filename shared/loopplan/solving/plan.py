"""A plan, and how a model describes its plans to those who show them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Row = dict[str, Any]
Action = Literal["make", "buy", "repair", "remanufacture", "disassemble", "dispose"]


class Detail(NamedTuple):
    """A column that only some models' orders have."""

    meaning: str
    is_figure: bool = False


ORDER_DETAILS = {
    "supplier": Detail("Who sells it."),
    "route": Detail("The way, machine or line by which it is made or recovered."),
    "quality": Detail("Its grade."),
    "name": Detail("The item's name."),
    "unit": Detail("The unit of the quantity."),
    "firm": Detail("The part of the quantity that the request gave as a firm order.", is_figure=True),
    "unplaced": Detail("The part of `firm` that the ERP does not have yet, if any order has one.", is_figure=True),
}


@dataclass(frozen=True)
class Plan:
    """A model gives each table, and the orders, as a list of rows or as `Columns`."""

    tables: Mapping[str, Iterable[Row]]
    indicators: dict[str, float | None]
    orders: Iterable[Row]
    decisions: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def series(self, table: str, figure: str, periods: int) -> NDArray[np.float64]:
        """A figure of a table that has one row a period, with 0 where the row is left out."""
        series = np.zeros(periods)
        for row in self.tables[table]:
            series[row["period"] - 1] = row[figure]
        return series


class Earlier(NamedTuple):
    """The plan of a request before a planner changed it."""

    orders: Sequence[Row]
    # For each item whose demand was changed, its rows in the tables of its record.
    records: Mapping[str, Mapping[str, Sequence[Row]]]
    # The resources and periods whose capacity was changed.
    capacities: Sequence[tuple[str, int]]


def order(action: Action, item: str, quantity: float, release: int | None, due: int | None, **source: str) -> Row:
    """A planned order. `source` holds those of `ORDER_DETAILS` that apply."""
    return {"action": action, "item": item, "quantity": quantity, "release_period": release, "due_period": due} | source


@dataclass(frozen=True)
class PlanTable:
    """`labels` say what a row is about. A row whose `figures` are all zero is left out, and none may be negative.

    Figures are numbers, and a column whose name ends in `period` holds whole ones. Other columns hold text, unless they
    are `numeric`. Notes may be null, and so may the columns that are `optional`. Results stored by an earlier release
    lack the columns that were `added` since.
    """

    name: str
    title: str
    labels: tuple[str, ...]
    figures: tuple[str, ...]
    notes: tuple[str, ...] = ()
    is_action: bool = False  # tells the planner what to do, rather than what follows from it
    numeric: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    added: tuple[str, ...] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        return self.labels + self.figures + self.notes


@dataclass(frozen=True)
class Chart:
    """Columns of one plan table, summed by `across`: `bars` stacked, and `lines` over them.

    With `per`, there is one such chart for each value of that column.
    """

    title: str
    table: str
    bars: tuple[str, ...] = ()
    lines: tuple[str, ...] = ()
    across: str = "period"
    per: str | None = None
