"""A `recovery_planning` plan as tables."""

import math
from collections.abc import Iterator

from loopplan.core.desk import ITEM, RESOURCE, Desk, ItemRecord, Load
from loopplan.figures import ratio
from loopplan.fuzzy.numbers import likely, planned
from loopplan.milp.program import ValueOf
from loopplan.models.recovery_planning.flows import Delivery, Flows, GradeFlow, ProductFlow
from loopplan.models.recovery_planning.schema import Batch, Data
from loopplan.solving.plan import Chart, Plan, PlanTable, Row, order

TABLES = (
    PlanTable("batches", "Batches to buy", ("period", "supplier"), ("quantity", "cost"), is_action=True),
    PlanTable("products", "Used products", ("period", "product", "quality"), ProductFlow._fields, is_action=True),
    PlanTable("components", "Components", ("period", "component", "quality"), GradeFlow._fields, is_action=True),
    PlanTable("deliveries", "Deliveries", ("period", "component"), Delivery._fields),
    PlanTable("hours", "Hours", ("period", "stage"), ("used", "available"), optional=("available",)),
)
CHARTS = (
    Chart("How demand is met", "deliveries", bars=("remanufactured", "purchased"), lines=("demand", "backlog")),
    Chart("Used products", "products", bars=("disassembled", "salvaged", "disposed", "rejected"), lines=("stock",)),
    Chart("Recovered components", "components", bars=("remanufactured", "disposed"), lines=("stock",)),
    Chart("Hours", "hours", bars=("used",), lines=("available",), per="stage"),
)
DESK = Desk(
    ids={"product": ITEM, "component": ITEM, "stage": RESOURCE},
    records=(
        ItemRecord(Chart("Demand", "deliveries", ("remanufactured", "purchased"), ("demand",), per="component")),
        ItemRecord(Chart("As a recovered part", "components", ("remanufactured",), ("stock",), per="component")),
        ItemRecord(Chart("As a used product", "products", ("disassembled", "salvaged"), ("stock",), per="product")),
    ),
    load=Load(Chart("Hours", "hours", bars=("used",), lines=("available",), per="stage")),
)


def read_plan(data: Data, flows: Flows, value: ValueOf) -> Plan:
    def figures(flow: ProductFlow | GradeFlow | Delivery) -> Row:
        return dict(zip(flow._fields, map(value, flow), strict=True))

    bought = [batch for batch, chosen in flows.buy.items() if value(chosen) > 0.5]
    tables = {
        "batches": [_batch(data, batch) for batch in bought],
        "products": [
            {"period": period, "product": product.product, "quality": product.quality} | figures(flow)
            for (period, product), flow in flows.products.items()
        ],
        "components": [
            {"period": period, "component": grade.component, "quality": grade.quality} | figures(flow)
            for (period, grade), flow in flows.grades.items()
        ],
        "deliveries": [
            {"period": period, "component": component.component} | figures(flow)
            for (period, component), flow in flows.deliveries.items()
        ],
        "hours": list(_hours(data, flows, value)),
    }
    demand, remanufactured = (sum(row[name] for row in tables["deliveries"]) for name in ("demand", "remanufactured"))
    indicators: dict[str, float | None] = {
        "batches_bought": len(bought),
        "total_demand": demand,
        "remanufactured_share": ratio(remanufactured, demand),
    }
    return Plan(tables, indicators, list(_orders(data, bought, tables)))


def _batch(data: Data, batch: Batch) -> Row:
    offers = data.batches[batch]
    return batch._asdict() | {
        "quantity": sum(offer.quantity for offer in offers),
        "cost": sum(likely(offer.unit_cost) * offer.quantity for offer in offers),
    }


def _hours(data: Data, flows: Flows, value: ValueOf) -> Iterator[Row]:
    for period in data.horizon:
        for stage, work_in in (("disassembly", flows.disassembly), ("remanufacturing", flows.remanufacturing)):
            used = sum(time * value(units) for time, units in work_in(data, period))
            hours = planned(data.limit_in(period, f"{stage}_hours"))
            yield {"period": period, "stage": stage, "used": used, "available": hours if hours < math.inf else None}


def _orders(data: Data, bought: list[Batch], tables: dict[str, list[Row]]) -> Iterator[Row]:
    """There are no lead times, so each order is released in the period in which it is due."""
    for period, supplier in bought:
        for offer in data.batches[Batch(period, supplier)]:
            yield order("buy", offer.product, offer.quantity, period, period, supplier=supplier, quality=offer.quality)
    for row in tables["products"]:
        period = row["period"]
        yield order("disassemble", row["product"], row["disassembled"], period, period, quality=row["quality"])
    for row in tables["components"]:
        period = row["period"]
        yield order("remanufacture", row["component"], row["remanufactured"], period, period, quality=row["quality"])
    for row in tables["deliveries"]:
        yield order("buy", row["component"], row["purchased"], row["period"], row["period"])
