"""Invented `recovery_planning` and `hybrid_inventory` requests of any size, the same on every run."""

import random
from typing import Any

_QUALITIES = ("A", "B")


def _around(draw: random.Random, likely: float, below: float = 0.2, above: float = 0.3) -> list[float]:
    points = likely * (1 - draw.uniform(0, below)), likely, likely * (1 + draw.uniform(0, above))
    return [round(point, 3) for point in points]


def recovery(periods: int, products: int, suppliers: int, seed: int = 1) -> dict[str, Any]:
    """Each supplier offers a batch in each period, under `crisp`.

    There are as many components as products, each in two qualities. One batch about covers a period's demand.
    """
    draw = random.Random(seed)
    horizon = range(1, periods + 1)
    used = [(f"P{number}", quality) for number in range(1, products + 1) for quality in _QUALITIES]
    components = [f"C{number}" for number in range(1, products + 1)]
    recovered = {
        product: [components[(n + k) % products] for k in range(3)] for n, (product, _) in enumerate(used[::2])
    }
    data = {
        "periods": periods,
        "backlog_share": 0.3,
        "salvage_limit": 130 * products,
        "disassembly_hours": _around(draw, 130 * products),
        "remanufacturing_hours": _around(draw, 190 * products),
        "product_storage": 170 * products,
        "component_storage": 170 * products,
        "products": [
            {
                "product": product,
                "quality": quality,
                "reusable_share": _around(draw, 0.9 if quality == "A" else 0.8, 0.1, 0.1),
                "damaged_share": 0.05 if quality == "A" else 0.1,
                "disassembly_cost": _around(draw, draw.randint(6, 12)),
                "disassembly_time": _around(draw, draw.randint(14, 24) / 100),
                "holding_cost": _around(draw, 1),
                "disposal_cost": _around(draw, draw.randint(4, 9)),
                "salvage_price": _around(draw, draw.randint(25, 40)),
                "salvage_cost": draw.randint(3, 8),
            }
            for product, quality in used
        ],
        "components": [
            {
                "component": component,
                "purchase_cost": _around(draw, draw.randint(75, 95)),
                "backlog_cost": _around(draw, draw.randint(8, 15)),
                "volume": draw.randint(5, 9) / 10,
            }
            for component in components
        ],
        "component_qualities": [
            {
                "component": component,
                "quality": quality,
                "damaged_share": 0.05 if quality == "A" else 0.1,
                "remanufacturing_cost": _around(draw, draw.randint(10, 14) + 5 * (quality == "B")),
                "remanufacturing_time": _around(draw, draw.randint(15, 25) / 100),
                "holding_cost": _around(draw, 1.6),
                "disposal_cost": _around(draw, draw.randint(2, 6)),
            }
            for component in components
            for quality in _QUALITIES
        ],
        "yields": [
            {
                "product": product,
                "quality": quality,
                "component": component,
                "component_quality": quality,
                "quantity": draw.randint(1, 2),
            }
            for product, quality in used
            for component in dict.fromkeys(recovered[product])
        ],
        "offers": [
            {
                "supplier": f"S{supplier}",
                "period": period,
                "product": product,
                "quality": quality,
                "quantity": draw.randrange(30, 220, 10),
                "unit_cost": _around(draw, draw.randint(60, 90)),
            }
            for period in horizon
            for supplier in range(1, suppliers + 1)
            for product, quality in used
        ],
        "demand": [
            {"component": component, "period": period, "quantity": _around(draw, draw.randrange(600, 1000, 50))}
            for period in horizon
            for component in components
        ],
    }
    return {"model": "recovery_planning", "data": data, "method": {"name": "crisp"}}


def hybrid(periods: int, seed: int = 1) -> dict[str, Any]:
    """Both rules on their default levels, under `possibilistic`.

    The first period has the peak demand, so that every horizon has the same levels to try.
    """
    draw = random.Random(seed)
    demand = [150, *(draw.randint(60, 140) for _ in range(periods - 1))]
    returns = [draw.randint(30, 90) for _ in range(periods)]
    data = {
        "periods": periods,
        "price": [44, 50, 55],
        "lost_sale_cost": [2, 5, 12],
        "component_cost": [26, 30, 38],
        "manufacturing_cost": [9, 10, 12],
        "remanufacturing_cost": [10, 14, 24],
        "preparation_cost": [4, 5, 7],
        "disposal_cost": [0.5, 1, 2],
        "component_holding_cost": [0.1, 0.12, 0.16],
        "returns_holding_cost": [0.03, 0.04, 0.06],
        "finished_holding_cost": [0.14, 0.16, 0.2],
        "order_lead_time": [1, 1, 2],
        "remanufacturing_lead_time": [0, 1, 1],
        "capacity": [120, 130, 135],
        "purchase_limit": 100,
        "service_level": 0.8,
        "start_at_targets": True,
        "demand": [{"period": t, "quantity": [q - 15, q, q + 20]} for t, q in enumerate(demand, 1)],
        "returns": [{"period": t, "quantity": [q - 20, q, q + 10]} for t, q in enumerate(returns, 1)],
    }
    return {"model": "hybrid_inventory", "data": data, "method": {"name": "possibilistic"}}
