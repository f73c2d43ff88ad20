"""A `closed_loop_mrp` plan as tables."""

import math
from collections.abc import Iterator

from loopplan.figures import NOTHING, ratio
from loopplan.milp.program import ValueOf
from loopplan.models.closed_loop_mrp.flows import Flows, MaterialFlows, Products
from loopplan.models.closed_loop_mrp.resources import run_times
from loopplan.models.closed_loop_mrp.rows import Material
from loopplan.models.closed_loop_mrp.schema import Data
from loopplan.solving.plan import Chart, Plan, PlanTable, Row, order

_LEDGER = (
    *("ordered", "handed_in", "purchased", "balance", "used", "wasted", "recycled", "recovered", "waste_stock"),
    *("scrap", "scrap_retired", "scrap_in_use", "stock"),
)
_LOAD = ("run_time", "setup_time", "overtime", "idle", "capacity")
TABLES = (
    PlanTable("production", "Lots", ("product", "route", "period", "due_period"), ("quantity",), is_action=True),
    PlanTable("remanufacturing", "Remanufacture", ("product", "route", "period"), ("quantity",), is_action=True),
    PlanTable("shortages", "Shortages", ("product", "period"), ("quantity",), ("cause", "limited_by")),
    PlanTable("product_stock", "Product stock", ("product", "period"), ("delivered", "stock", "backlog", "demand")),
    PlanTable("returns", "Returns", ("product", "period"), ("remanufactured", "disassembled", "stock")),
    PlanTable("material_ledger", "Material ledger", ("material", "period"), _LEDGER),
    PlanTable("resource_load", "Resource load", ("resource", "period"), _LOAD),
)
CHARTS = (
    Chart("Demand and deliveries", "product_stock", bars=("delivered", "backlog"), lines=("demand",)),
    Chart("Product stock", "product_stock", bars=("stock",), lines=("demand",), per="product"),
    Chart("Load and capacity", "resource_load", bars=("run_time", "setup_time"), lines=("capacity",), per="resource"),
    Chart("Material supply", "material_ledger", bars=("ordered", "recovered"), lines=("stock",), per="material"),
    Chart("Returns", "returns", bars=("remanufactured", "disassembled"), lines=("stock",)),
)


def read_plan(data: Data, flows: Flows, value: ValueOf) -> Plan:
    """Every table but `shortages`, whose causes take more than reading."""
    products = flows.products
    tables = {
        "production": list(_production(data, products, value)),
        "remanufacturing": list(_remanufacturing(data, products, value)),
        "product_stock": list(_product_stock(data, products, value)),
        "returns": list(_returns(data, products, value)),
        "material_ledger": [
            entry for row in data.materials for entry in _ledger(data, row, flows.materials[row.material], value)
        ],
        "resource_load": list(_resource_load(data, products, value)),
    }
    late = sum(min(row["backlog"], row["demand"]) for row in tables["product_stock"])
    indicators: dict[str, float | None] = {
        "lots": sum(row["quantity"] > NOTHING for row in tables["production"]),
        "recycling_batches": sum(row["recycled"] > NOTHING for row in tables["material_ledger"]),
        "service_level": 1 - ratio(late, sum(row.quantity for row in data.demand)),
    }
    return Plan(tables, indicators, list(_orders(data, tables)))


def _production(data: Data, products: Products, value: ValueOf) -> Iterator[Row]:
    for row in data.products:
        for period in data.horizon:
            for route, lots in products[row.product].lots.items():
                if quantity := value(lots[period].quantity):
                    when = {"period": period, "due_period": period + row.lead_time}
                    yield {"product": row.product, "route": route, **when, "quantity": quantity}


def _remanufacturing(data: Data, products: Products, value: ValueOf) -> Iterator[Row]:
    for row in data.returned:
        for period in data.horizon:
            for route, flow in products[row.product].remanufactured_on.items():
                yield {"product": row.product, "route": route, "period": period, "quantity": value(flow[period])}


def _product_stock(data: Data, products: Products, value: ValueOf) -> Iterator[Row]:
    for product in data.product:
        backlog, demand = [value(owed) for owed in products[product].backlog], data.demand_for[product]
        for period in data.horizon:
            yield {
                "product": product,
                "period": period,
                "delivered": max(0.0, backlog[period - 1] + demand[period] - backlog[period]),
                "stock": value(products[product].stock[period]),
                "backlog": backlog[period],
                "demand": demand[period],
            }


def _returns(data: Data, products: Products, value: ValueOf) -> Iterator[Row]:
    for row in data.returned:
        flows = products[row.product]
        for period in data.horizon:
            yield {
                "product": row.product,
                "period": period,
                "remanufactured": value(flows.remanufactured[period]),
                "disassembled": value(flows.disassembled[period]),
                "stock": value(flows.return_stock[period]),
            }


def _ledger(data: Data, row: Material, flows: MaterialFlows, value: ValueOf) -> Iterator[Row]:
    scrap_in_use = row.opening_scrap
    for period in data.horizon:
        ordered, handed_in = value(flows.orders[period].quantity), value(flows.handed_in[period])
        scrap, retired, recycled = (value(flow[period]) for flow in (flows.scrap, flows.retired, flows.recycled))
        scrap_in_use = max(0.0, scrap_in_use + scrap - retired)
        yield {
            "material": row.material,
            "period": period,
            "ordered": ordered,
            "handed_in": handed_in,
            "purchased": max(0.0, ordered - handed_in),
            "balance": value(flows.balance[period]),
            "used": value(flows.used[period]),
            "wasted": value(flows.wasted[period]),
            "recycled": recycled,
            "recovered": row.recovered_share * recycled,
            "waste_stock": value(flows.waste_stock[period]),
            "scrap": scrap,
            "scrap_retired": retired,
            "scrap_in_use": scrap_in_use,
            "stock": value(flows.stock[period]),
        }


def _resource_load(data: Data, products: Products, value: ValueOf) -> Iterator[Row]:
    for resource, capacities in data.capacity_of.items():
        routings = data.routings_on[resource]
        set_up = [(r.setup_time, products[r.product].lots[r.route]) for r in routings if r.setup_time]
        for period in data.horizon:
            run_time = sum(each * value(quantity) for each, quantity in run_times(routings, products, period))
            setup_time = sum(time for time, lots in set_up if value(lots[period].quantity) > NOTHING)
            capacity, is_limited = float(capacities[period]), capacities[period] < math.inf
            yield {
                "resource": resource,
                "period": period,
                "run_time": run_time,
                "setup_time": setup_time,
                "overtime": max(0.0, run_time + setup_time - capacity),
                "idle": max(0.0, capacity - run_time) if is_limited else 0,
                "capacity": capacity if is_limited else None,
            }


def _orders(data: Data, tables: dict[str, list[Row]]) -> Iterator[Row]:
    for lot in tables["production"]:
        terms = lot["product"], lot["quantity"], lot["period"], lot["due_period"]
        yield order("buy", *terms) if data.is_bought(lot["product"]) else order("make", *terms, route=lot["route"])
    for row in tables["remanufacturing"]:
        yield order("remanufacture", row["product"], row["quantity"], row["period"], row["period"], route=row["route"])
    for row in tables["returns"]:
        yield order("disassemble", row["product"], row["disassembled"], row["period"], row["period"])
    for row in tables["material_ledger"]:
        due = row["period"] + data.material[row["material"]].lead_time
        yield order("buy", row["material"], row["ordered"], row["period"], due)
