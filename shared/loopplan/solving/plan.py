"""A plan, and how a model describes its plans to those who show them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

Row = dict[str, Any]
Action = Literal["make", "buy", "repair", "remanufacture", "disassemble", "dispose"]


@dataclass(frozen=True)
class Plan:
    """A model gives each table, and the orders, as a list of rows or as `Columns`."""

    tables: Mapping[str, Iterable[Row]]
    indicators: dict[str, float | None]
    orders: Iterable[Row]
    decisions: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def order(action: Action, item: str, quantity: float, release: int | None, due: int | None, **source: str) -> Row:
    """A planned order. `source` may name its `supplier`, `route` or `quality`."""
    return {"action": action, "item": item, "quantity": quantity, "release_period": release, "due_period": due} | source


@dataclass(frozen=True)
class PlanTable:
    """`labels` say what a row is about. A row whose `figures` are all zero is left out, and none may be negative."""

    name: str
    title: str
    labels: tuple[str, ...]
    figures: tuple[str, ...]
    notes: tuple[str, ...] = ()
    is_action: bool = False  # tells the planner what to do, rather than what follows from it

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
