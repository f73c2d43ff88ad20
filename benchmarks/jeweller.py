"""An invented jeweller of any size, the same on every run."""

import random
from typing import Any

_PLANTS = ("plant_1", "plant_2", "plant_3", "plant_4")


def jeweller(products: int, days: int, seed: int = 1) -> dict[str, Any]:
    """Gold products made in four plants, in the proportions of the case `jeweller_4_weeks` (45 products, 20 days).

    Capacities, gold stock, credit and collections grow with the size. The recycling threshold stays at 2,000 g.
    """
    draw, scale = random.Random(seed), products / 45
    tables: dict[str, list[dict[str, Any]]] = {}
    for number in range(1, products + 1):
        for table, rows in _product(draw, days).items():
            tables.setdefault(table, []).extend({"product": f"P{number:03}"} | row for row in rows)
    gold = {
        "material": "gold",
        "opening_stock": round(4000 * days * scale),
        "purchase_cost": 12,
        "balance_limit": round(3000 * days * scale),
        "recyclable": True,
        "recycling_threshold": 2000,
        "recycling_cost": 10,
        "recycling_loss": [0, 0.02, 0.1],
        "loss_cost": 1000,
        "opening_waste": 500,
        "reuse_periods": 3,
        "scrap_refining_cost": 5,
        "opening_scrap": round(3000 * scale),
    }
    data = {
        "periods": days,
        **tables,
        "resources": [
            {
                "resource": plant,
                "capacity": round(draw.choice((1400, 1600, 2000, 2000)) * scale),
                "overtime_cost": draw.randint(10, 14),
                "idle_cost": draw.randint(1, 2),
            }
            for plant in _PLANTS
        ],
        "materials": [gold],
        "collections": [
            {"material": "gold", "period": day, "quantity": round(10_000 * scale)} for day in range(6, days + 1, 5)
        ],
    }
    return {"model": "closed_loop_mrp", "name": f"Invented jeweller: {products} products, {days} days", "data": data}


def _product(draw: random.Random, days: int) -> dict[str, list[dict[str, Any]]]:
    """One product's rows. Costs and times go by its weight, and one product in five has a return."""
    grams, is_returned = round(draw.uniform(2, 14), 1), draw.random() < 0.2
    product = {
        "lead_time": min(draw.randint(1, 3), days - 1),
        "unit_cost": round(grams * draw.uniform(15, 34), 1),
        "holding_cost": round(grams * 0.8, 2),
        "backlog_cost": round(grams * draw.uniform(3, 8), 1),
    }
    if is_returned:
        rates = {"remanufacturing_cost": 8, "disassembly_cost": 4, "returns_holding_cost": 0.8}
        product |= {name: round(grams * rate, 2) for name, rate in rates.items()}
    waste, scrap = (round(grams * draw.uniform(*shares), 3) for shares in ((0.04, 0.06), (0.09, 0.11)))
    times = {plant: round(grams * draw.uniform(0.8, 1.2), 2) for plant in draw.sample(_PLANTS, draw.choice((2, 2, 3)))}
    due_days = draw.choices(range(min(2, days), days + 1), k=max(1, days // 5))
    return {
        "products": [product],
        "material_use": [{"material": "gold", "quantity": grams, "waste": waste, "scrap": scrap}],
        "routings": [
            {"route": plant, "resource": plant, "unit_time": time, "remanufacturing_time": round(0.4 * time, 2)}
            for plant, time in sorted(times.items())
        ],
        "demand": [{"period": day, "quantity": 5 * round(draw.uniform(80, 240) / grams)} for day in sorted(due_days)],
        "returns": [{"period": draw.randint(1, days), "quantity": draw.randint(15, 40)}] * is_returned,
    }
