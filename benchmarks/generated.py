"""Invented requests of any size, the same on every run."""

import random
from typing import Any

from benchmarks.measure import case


def large_order(components: int, seed: int = 1) -> dict[str, Any]:
    """A `lot_sizing` order with four offers and two machines for each component, under `fuzzy_goals`."""
    draw = random.Random(seed)
    suppliers = {"N1": "new", "N2": "new", "R1": "recycled", "R2": "recycled"}
    machines = [f"M{number}" for number in range(max(2, components // 3))]
    offers, routings = [], []
    for component in (f"C{number}" for number in range(components)):
        price = draw.uniform(40, 180)
        for supplier, kind in suppliers.items():
            is_new = kind == "new"
            offers.append(
                {
                    "supplier": supplier,
                    "component": component,
                    "unit_cost": round(price * (draw.uniform(0.95, 1.15) if is_new else draw.uniform(0.7, 0.9)), 2),
                    "order_cost": draw.randrange(500, 5000, 100),
                    "co2": draw.randint(20, 45) if is_new else draw.randint(35, 65),
                    "defect_rate": round(draw.uniform(0.005, 0.02 if is_new else 0.08), 3),
                    "min_order": draw.randrange(200, 1000, 100),
                    "max_order": draw.randrange(3000, 6000, 500),
                    "days_per_truck": draw.randint(1, 3) if is_new else draw.randint(3, 8),
                    "truck_capacity": draw.randrange(1000, 3000, 100),
                }
            )
        routings += [
            {
                "component": component,
                "machine": machine,
                "setup_cost": draw.randrange(800, 3000, 100),
                "unit_cost": draw.randint(15, 45),
                "disposal_cost": draw.randint(5, 20),
                "co2": draw.randint(15, 25),
                "yield": round(draw.uniform(0.9, 0.99), 2),
            }
            for machine in draw.sample(machines, 2)
        ]
    data = {
        "demand": 6500,
        "due_days": 15,
        "components": [{"component": f"C{number}"} for number in range(components)],
        "suppliers": [{"supplier": supplier, "kind": kind} for supplier, kind in suppliers.items()],
        "offers": offers,
        "machines": [{"machine": machine, "capacity": 40_000} for machine in machines],
        "routings": routings,
        "lines": [
            {"line": "L1", "setup_cost": 1500, "unit_cost": 50, "co2": 60, "yield": 0.8, "capacity": 5000},
            {"line": "L2", "setup_cost": 1800, "unit_cost": 45, "co2": 80, "yield": 0.85, "capacity": 6500},
        ],
    }
    return {"model": "lot_sizing", "data": data, "method": {"name": "fuzzy_goals"}}


def long_horizon(periods: int, seed: int = 1) -> dict[str, Any]:
    """The costs of the synthetic `reverse_logistics` case, with 21 policies, over a fresh series of any length."""
    draw, request = random.Random(seed), case("reverse_logistics", "paper_synthetic_soft")
    data, scale = request["data"], periods / request["data"]["periods"]
    for name in ("demand", "returns"):
        sample = {period: [row for row in data[name] if row["period"] == period] for period in range(1, 26)}
        data[name] = [row | {"period": t} for t in range(1, periods + 1) for row in sample[draw.randint(1, 25)]]
    data["periods"] = periods
    request["method"]["goals"] = {"cost": {"best": 144_500 * scale, "worst": 255_000 * scale}}
    return request
