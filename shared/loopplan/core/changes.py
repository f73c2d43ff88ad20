"""What a planner may change in a plan before it is made again."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from loopplan.errors import Fault
from loopplan.schema.columns import amount, count, flag, identifier
from loopplan.schema.records import ListOf, Nested, Record, declare

_MOST = 1000


def _period(meaning: str, *default: None, **options: Any) -> Any:
    return count(meaning, *default, least=1, **options)


def _changes(row: type, meaning: str) -> Any:
    return declare(ListOf(Nested(row, ""), meaning, (), most=_MOST))


@dataclass(frozen=True, kw_only=True)
class OrderChange(Record):
    item: str = identifier("What is made or bought.")
    route: str | None = identifier("How.", None, absent="its only route")
    period: int = _period("In which the order starts so far.")
    quantity: float = amount("To be started. It replaces what was firm in `period`.")
    to_period: int | None = _period(
        "In which it is to start. Nothing then starts in `period`.", None, absent="`period`"
    )
    exact: bool = flag("Start just this much, as one lot and whatever the lot rules. Otherwise, at least this much.")


@dataclass(frozen=True, kw_only=True)
class DemandChange(Record):
    item: str = identifier("What is wanted.")
    order: str | None = identifier("The customer order.", None, absent="the lines without one")
    period: int = _period("In which the line is due so far. If there is no such line, it is added.")
    quantity: float | None = amount("Units wanted.", None, absent="as before")
    to_period: int | None = _period("In which it is to be due.", None, absent="`period`")


@dataclass(frozen=True, kw_only=True)
class CapacityChange(Record):
    resource: str = identifier("Which resource.")
    period: int = _period("Counts from 1.")
    capacity: float = amount("Its time in that period.")


@dataclass(frozen=True, kw_only=True)
class Changes(Record):
    orders: tuple[OrderChange, ...] = _changes(OrderChange, "Planned orders to firm, move or resize.")
    demand: tuple[DemandChange, ...] = _changes(DemandChange, "Demand lines to add, move or resize.")
    capacities: tuple[CapacityChange, ...] = _changes(CapacityChange, "Capacities to set.")

    def faults(self) -> Iterable[Fault]:
        if not (self.orders or self.demand or self.capacities):
            yield Fault((), "Give at least one change, in orders, demand or capacities.")
