"""Small random requests for every model, the same for a given seed. Some have no plan."""

import random

from tests.support.mrp import small_mrp
from tests.support.small_recovery import small_hybrid, small_recovery


def _numbers(draw, uncertain):
    def number(least, most):
        value, below, above = draw.randint(least, most), draw.uniform(0.7, 1), draw.uniform(1, 1.4)
        return [round(value * below, 1), value, round(value * above, 1)] if draw.random() < 0.5 and uncertain else value

    return number


def small_order(seed, uncertain=True):
    draw = random.Random(seed)
    number, components = _numbers(draw, uncertain), ["a", "b"][: draw.randint(1, 2)]

    def step():
        costs = {"setup_cost": number(0, 90), "unit_cost": number(1, 6), "disposal_cost": number(0, 4)}
        return costs | {"co2": number(0, 5), "yield": draw.choice([0.8, 0.9, 1])}

    offers = [
        {
            "supplier": supplier,
            "component": component,
            "unit_cost": number(3, 12),
            "order_cost": number(0, 60),
            "co2": number(1, 9),
            "defect_rate": draw.choice([0, 0.05, 0.2]),
            "min_order": draw.choice([0, 30]),
            "committed": draw.choice([0, 0, 10]),
            "max_order": draw.choice([None, 60, 120]),
            "order_days": draw.randint(0, 5),
            "days_per_truck": draw.randint(0, 2),
            "truck_capacity": 50,
        }
        for supplier in ("mill", "yard", "broker")
        for component in components
    ]
    data = {
        "demand": number(20, 70),
        "due_days": draw.choice([None, 4, 8]),
        "whole_units": draw.random() < 0.5,
        "components": [
            {"component": name, "quantity_per_product": draw.randint(1, 2), "opening_stock": draw.choice([0, 15])}
            for name in components
        ],
        "suppliers": [{"supplier": "mill"}, {"supplier": "yard", "kind": "recycled"}, {"supplier": "broker"}],
        "offers": offers,
        "machines": [{"machine": "saw", "capacity": 100}, {"machine": "lathe"}],
        "routings": [{"component": "a", "machine": machine} | step() for machine in ("saw", "lathe")],
        "lines": [{"line": "hand", "capacity": 40} | step(), {"line": "robot"} | step()],
    }
    return {"model": "lot_sizing", "data": data}


def small_network(seed, uncertain=True):
    draw = random.Random(seed)
    number, periods, levels = (
        _numbers(draw, uncertain),
        range(1, draw.randint(3, 6) + 1),
        range(1, draw.randint(1, 2) + 1),
    )
    stocks = ("repairable", "remanufacturable", "components", "finished")
    data = {
        "periods": len(periods),
        "lost_sale_cost": draw.choice([None, number(30, 90), number(30, 90)]),
        "disposal_cost": draw.randint(-3, 8),
        "qualities": [{"quality": q, "repair_cost": number(0, 40), "disassembly_cost": number(0, 15)} for q in levels],
        "activities": [
            {
                "activity": name,
                "unit_cost": number(0, 15),
                "setup_cost": draw.choice([0, number(20, 150), number(20, 150)]),
                "lead_time": draw.choice([0, 0, 1]),
                "capacity": draw.choice([None, None, 35]),
            }
            for name in ("procurement", "production", "repair", "disassembly")
            if draw.random() < 0.9
        ],
        "stocks": [{"stock": s, "holding_cost": number(0, 4), "opening_stock": draw.choice([0, 25])} for s in stocks],
        "demand": [{"period": t, "quantity": number(0, 30)} for t in periods],
        "returns": [{"period": t, "quality": q, "quantity": number(0, 12)} for t in periods for q in levels],
        "receipts": [{"period": draw.choice(periods), "stock": draw.choice(stocks), "quantity": 10}],
    }
    return {"model": "reverse_logistics", "data": data}


SMALL = {
    "closed_loop_mrp": small_mrp,
    "hybrid_inventory": small_hybrid,
    "lot_sizing": small_order,
    "recovery_planning": small_recovery,
    "reverse_logistics": small_network,
}
