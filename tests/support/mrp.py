"""Short ways to write `closed_loop_mrp` requests and read their plans, and seeded random ones."""

import time

import loopplan
from loopplan.core.outcome import Scenario
from loopplan.core.outlook import Outlook
from loopplan.request import read_request
from loopplan.solving.budget import Budget, Job
from tests.support.small_recovery import Draw


def request(periods, products, **data):
    """`products` maps each id to its fields. Quantity tables may be given as {id: [a quantity for each period]}."""
    data = {"periods": periods, "products": [{"product": id_} | row for id_, row in products.items()], **data}
    for table, rows in data.items():
        if isinstance(rows, dict):
            item = "material" if table in ("collections", "material_receipts") else "product"
            data[table] = [
                {item: id_, "period": period, "quantity": quantity}
                for id_, series in rows.items()
                for period, quantity in enumerate(series, 1)
                if quantity
            ]
    return {"model": "closed_loop_mrp", "data": data}


def solve(periods, products, **data):
    return loopplan.solve(request(periods, products, **data))


def problem_of(given, seconds=100):
    """The scenario at the most likely values, and its problem."""
    checked, job = read_request(given), Job(time.monotonic() + seconds, gap=1e-8)
    [scenario] = Scenario.each(checked.model, checked.data, Outlook())
    return scenario, scenario.problem(Budget(job, job.deadline))


_AMOUNTS = {
    *("opening_stock", "safety_stock", "min_lot", "lot_multiple", "max_lot", "opening_backlog", "backlog_limit"),
    *("opening_returns", "min_order", "order_multiple", "opening_balance", "balance_limit", "opening_scrap"),
    *("recycling_threshold", "opening_waste"),
}


def in_units(given, money=1, quantity=1):
    """A request of certain numbers with all money times `money`, and all goods times `quantity`."""

    def factor(row, field):
        if field in ("setup_cost", "overtime_cost", "idle_cost"):
            return money
        if field.endswith("cost"):
            return money / quantity
        if field in ("unit_time", "remanufacturing_time"):
            return 1 / quantity
        return quantity if field in _AMOUNTS or (field == "quantity" and "period" in row) else None

    def converted(row):
        return {field: value * by if (by := factor(row, field)) and value else value for field, value in row.items()}

    data = {
        name: list(map(converted, rows)) if isinstance(rows, list) else rows for name, rows in given["data"].items()
    }
    return given | {"data": data}


def bom(*lines):
    return [{"product": parent, "component": component, "quantity": each} for parent, component, each in lines]


def bench(capacity, *products, resource=None, **times):
    """One resource, on which each of the products takes a unit of time unless `times` say otherwise."""
    return {
        "resources": [{"resource": "bench", "capacity": capacity} | (resource or {})],
        "routings": [{"product": product, "resource": "bench", "unit_time": 1} | times for product in products],
    }


def gold(product="A", use=None, **fields):
    """One material, of which the product takes a unit unless `use` says otherwise."""
    return {
        "materials": [{"material": "gold"} | fields],
        "material_use": [{"product": product, "material": "gold", "quantity": 1} | (use or {})],
    }


def lots(result):
    return {(row["product"], row["period"]): row["quantity"] for row in result["plan"]["production"]}


def column(result, table, name):
    """A column by period, without its zeros. For tables with one product, material or resource."""
    return {row["period"]: row[name] for row in result["plan"][table] if row[name]}


def small_mrp(seed, uncertain=True):
    """Three products and two materials, with every optional feature in some requests. Some have no plan."""
    draw = Draw(seed, uncertain)
    periods = range(1, draw.randint(2, 5) + 1)
    ids = ["pump", "valve", "seal"]

    def stocked(scale):
        return (
            {"opening_stock": draw.randint(0, 15 * scale)}
            | draw.some(0.8, holding_cost=draw.fuzzy(0, 12, 4))
            | (
                draw.some(
                    0.3,
                    lead_time=draw.randint(1, 2),
                    safety_stock=draw.randint(1, 5),
                    below_safety_cost=draw.fuzzy(0, 9),
                )
            )
        )

    def product(id_):
        usual = draw.some(
            0.75, unit_cost=draw.fuzzy(0, 9), setup_cost=draw.fuzzy(0, 60), backlog_cost=draw.fuzzy(0, 15)
        )
        rare = draw.some(
            0.2,
            min_lot=draw.randint(3, 14),
            lot_multiple=draw.choice([2, 2.5, 5]),
            backlog_limit=draw.randint(0, 12),
            opening_backlog=draw.randint(1, 4),
            opening_returns=draw.randint(1, 5),
            remanufacturable=False,
        )
        returned = draw.some(
            remanufacturing_cost=draw.fuzzy(0, 9),
            disassembly_cost=draw.fuzzy(0, 4),
            returns_holding_cost=draw.fuzzy(0, 2),
        )
        return {"product": id_} | stocked(1) | usual | rare | returned

    def material(id_):
        recycling = {"recyclable": True} | draw.some(
            0.7,
            recycling_threshold=draw.randint(2, 12),
            opening_waste=draw.randint(0, 10),
            recycling_loss=draw.fuzzy(0, 30, 100),
            recycling_cost=draw.fuzzy(0, 3),
            loss_cost=draw.fuzzy(0, 9),
        )
        rare = draw.some(
            0.25,
            min_order=draw.randint(5, 30),
            order_multiple=draw.choice([4, 10]),
            opening_balance=draw.randint(0, 20),
            balance_limit=draw.randint(5, 60),
        )
        scrap = draw.some(
            reuse_periods=draw.randint(0, 2), opening_scrap=draw.randint(0, 4), scrap_refining_cost=draw.fuzzy(0, 3)
        )
        priced = draw.some(0.8, purchase_cost=draw.fuzzy(0, 6))
        return {"material": id_} | stocked(2) | priced | rare | scrap | draw.choice([recycling, recycling, {}])

    def resource(id_):
        costs = draw.some(
            0.4, overtime_cost=draw.fuzzy(0, 8), overtime_limit=draw.randint(0, 9), idle_cost=draw.fuzzy(0, 3)
        )
        return {"resource": id_} | draw.some(0.9, capacity=draw.fuzzy(4, 28)) | costs

    def routing(id_, route, resource):
        times = draw.some(setup_time=draw.randint(1, 5), remanufacturing_time=0.5)
        return {"product": id_, "route": route, "resource": resource, "unit_time": draw.choice([0.5, 1, 1.5])} | times

    def lines(item, ids, share, quantity):
        return draw.rows([{item: id_, "period": t, "quantity": quantity()} for id_ in ids for t in periods], share)

    materials = draw.rows(["bronze", "paint"], 0.6)
    data = {
        "periods": len(periods),
        "whole_units": draw.random() < 0.2,
        "allow_final_backlog": draw.random() < 0.7,
        "products": [product(id_) for id_ in ids],
        "bill_of_materials": draw.rows(bom(("pump", "valve", 1), ("pump", "seal", 2), ("valve", "seal", 0.5))),
        "materials": [material(id_) for id_ in materials],
        "material_use": draw.rows(
            {"product": id_, "material": each, "quantity": draw.randint(0, 2)} | draw.some(0.7, waste=0.5, scrap=0.25)
            for id_ in ids
            for each in materials
        ),
        "resources": [resource("lathe"), resource("bench")],
        "capacities": draw.rows(
            [{"resource": "lathe", "period": t, "capacity": draw.fuzzy(0, 20)} for t in periods], 0.2
        ),
        "routings": [
            *(routing("pump", route, resource) for route, resource in (("main", "bench"), ("spare", "lathe"))),
            *draw.rows(routing(id_, "main", resource) for id_ in ids[1:] for resource in ("lathe", "bench")),
        ],
        "demand": lines("product", ids, 0.5, lambda: draw.fuzzy(1, 14)),
        "returns": lines("product", ids, 0.15, lambda: draw.fuzzy(1, 6)),
        "receipts": lines("product", ids, 0.1, lambda: draw.randint(1, 9)),
        "firm_orders": lines("product", ids, 0.04, lambda: draw.randint(1, 9)),
        "collections": lines("material", materials, 0.15, lambda: draw.fuzzy(1, 20)),
        "material_receipts": lines("material", materials, 0.1, lambda: draw.randint(1, 20)),
    }
    return {"model": "closed_loop_mrp", "data": data}
