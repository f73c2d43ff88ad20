"""A `hybrid_inventory` plan as tables."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from loopplan.figures import ratio
from loopplan.models.hybrid_inventory.flows import Flows, TopUp
from loopplan.models.hybrid_inventory.schema import Data, Period
from loopplan.solving.plan import Chart, Plan, PlanTable, Row, order

TABLES = (
    PlanTable("components", "Components", ("period",), ("ordered", "received", "stock"), is_action=True),
    PlanTable("returns", "Returns", ("period",), ("arrived", "accepted", "disposed", "stock")),
    PlanTable("production", "Production", ("period",), ("manufactured", "remanufactured"), is_action=True),
    PlanTable("finished", "Finished product", ("period",), ("completed", "demand", "sold", "lost", "stock")),
    PlanTable("capacity", "Capacity", ("period",), ("used", "available"), optional=("available",)),
)
CHARTS = (
    Chart("Demand and finished stock", "finished", bars=("sold", "lost"), lines=("stock",)),
    Chart("Units started", "production", bars=("remanufactured", "manufactured")),
    Chart("Capacity", "capacity", bars=("used",), lines=("available",)),
    Chart("Returns", "returns", bars=("accepted", "disposed"), lines=("stock",)),
    Chart("Components", "components", bars=("ordered",), lines=("stock",)),
)
_IDLE = Flows(*[0.0] * len(Flows._fields))


def received_in(period: Period, data: Data, flows: list[Flows]) -> Any:
    return _before(period, data.order_lead_time, flows).ordered + period.component_receipts


def completed_in(period: Period, data: Data, flows: list[Flows]) -> Any:
    new = _before(period, data.manufacturing_lead_time, flows).manufactured
    return new + _before(period, data.remanufacturing_lead_time, flows).remanufactured + period.finished_receipts


def _before(period: Period, lead_time: float, flows: list[Flows]) -> Flows:
    return flows[period.number - int(lead_time) - 1] if period.number > lead_time else _IDLE


def make_plan(data: Data, setting: Mapping[str, Any], top_up: TopUp, flows: list[Flows]) -> Plan:
    tables: dict[str, list[Row]] = {table.name: [] for table in TABLES}
    for period, now in zip(data.timeline, flows, strict=True):
        figures = (
            (now.ordered, received_in(period, data, flows), now.component_stock),
            (period.arrived, now.accepted, now.disposed, now.returns_stock),
            (now.manufactured, now.remanufactured),
            (completed_in(period, data, flows), period.demand, now.sold, now.lost, now.finished_stock),
            (now.manufactured + now.remanufactured, period.capacity if period.capacity < math.inf else None),
        )
        for table, row in zip(TABLES, figures, strict=True):
            tables[table.name].append(dict(zip(table.columns, (period.number, *row), strict=True)))
    totals = Flows(*map(sum, zip(*flows, strict=True)))
    return Plan(
        tables=tables,
        indicators={
            "service_level": ratio(totals.sold, data.total("demand"), otherwise=1),
            "disposal_rate": ratio(totals.disposed, data.total("arrived")),
            "remanufactured_share": ratio(totals.remanufactured, totals.manufactured + totals.remanufactured),
        },
        orders=list(_orders(data, top_up, flows)),
        decisions={
            **setting,
            "opening_components_bought": top_up.components,
            "opening_finished_bought": top_up.finished,
        },
    )


def _orders(data: Data, top_up: TopUp, flows: list[Flows]) -> Iterator[Row]:
    """The top-up is due in period 1 and has no release period. A finished unit in it takes a component too."""
    yield order("buy", "component", top_up.components + top_up.finished, None, 1)
    yield order("make", "product", top_up.finished, None, 1)
    for period, now in enumerate(flows, 1):
        yield order("buy", "component", now.ordered, period, period + int(data.order_lead_time))
        yield order("make", "product", now.manufactured, period, period + int(data.manufacturing_lead_time))
        yield order(
            "remanufacture", "product", now.remanufactured, period, period + int(data.remanufacturing_lead_time)
        )
