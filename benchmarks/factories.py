"""An invented discrete factory at ERP size, the same on every run.

It has four levels of made items over bought parts, lead times, minimum lots and pack sizes, setups on shared work
centres, overtime at a price, and customers who may wait. Opening stock covers the first lead times.
"""

import math
import random
from collections import defaultdict
from typing import Any

Row = dict[str, Any]
Bill = dict[tuple[str, str], int]

# The first letter of each level's ids, and its share of the items: finished goods, three levels of assemblies, and
# bought parts.
_LEVELS = {"F": 0.12, "S": 0.12, "T": 0.10, "U": 0.06, "B": 0.60}
_LOAD = 0.85
_SETUP_TIME = 1
_SETUPS_PER_WEEK = 0.35


def factory(items: int, periods: int = 52, seed: int = 1) -> dict[str, Any]:
    """A `closed_loop_mrp` request in weeks, whose products are listed parents first."""
    draw = random.Random(seed)
    levels = [[f"{letter}{n:05d}" for n in range(max(1, round(items * share)))] for letter, share in _LEVELS.items()]
    bill = _bill_of_materials(draw, levels)
    demand = [row for product in levels[0] for row in _demand(draw, product, periods)]
    lines = [{"product": parent, "component": part, "quantity": each} for (parent, part), each in bill.items()]
    ids = [product for level in levels for product in level]
    weekly = weekly_use(ids, lines, demand, periods)
    products, routings = _products_and_routings(draw, levels, lines, weekly, centres=max(2, items // 100))
    data = {
        "periods": periods,
        "products": [products[product] for product in ids],
        "bill_of_materials": lines,
        "resources": _work_centres(routings, weekly),
        "routings": routings,
        "demand": demand,
    }
    return {"model": "closed_loop_mrp", "data": data}


def is_finished(product: str) -> bool:
    return product.startswith("F")


def is_bought(product: str) -> bool:
    return product.startswith("B")


def components(lines: list[Row]) -> dict[str, list[tuple[str, int]]]:
    """Each product's components with their quantities, and an empty list for a bought part."""
    parts = defaultdict(list)
    for line in lines:
        parts[line["product"]].append((line["component"], line["quantity"]))
    return parts


def weekly_use(parents_first: list[str], lines: list[Row], demand: list[Row], periods: int) -> dict[str, float]:
    """The units of each product that customers and parents take in an average week."""
    weekly, parts = dict.fromkeys(parents_first, 0.0), components(lines)
    for row in demand:
        weekly[row["product"]] += row["quantity"] / periods
    for product in parents_first:
        for part, quantity in parts[product]:
            weekly[part] += quantity * weekly[product]
    return weekly


def _bill_of_materials(draw: random.Random, levels: list[list[str]]) -> Bill:
    """Each made item takes one or two items of the next level, and a few bought parts."""
    *made, bought = levels
    bill: Bill = {}
    for level, below in zip(made, levels[1:], strict=True):
        for product in level:
            parts = draw.sample(below, min(len(below), draw.randint(1, 2)))
            parts += draw.sample(bought, min(len(bought), draw.randint(2, 5)))
            bill |= {(product, part): draw.choice((1, 1, 1, 2, 4)) for part in parts}
    return bill | _lines_for_unused(draw, levels, used={part for _, part in bill})


def _lines_for_unused(draw: random.Random, levels: list[list[str]], used: set[str]) -> Bill:
    """An assembly that nothing takes gets a parent one level up, and such a bought part gets one on any level."""
    made = levels[:-1]
    bill: Bill = {}
    for above, level in zip(made, levels[1:], strict=True):
        for part in level:
            if part not in used:
                bill[draw.choice(draw.choice(made) if is_bought(part) else above), part] = 1
    return bill


def _demand(draw: random.Random, product: str, periods: int) -> list[Row]:
    """Two seasons a year. Some products sell every week, and others now and then."""
    mean, often = draw.lognormvariate(3, 0.8), draw.choice((0.3, 0.6, 1))
    rows = []
    for period in range(1, periods + 1):
        season = 1 + 0.25 * math.sin(2 * math.pi * period / 26)
        if draw.random() < often and (quantity := round(mean * season * draw.uniform(0.6, 1.4))):
            rows.append({"product": product, "period": period, "quantity": quantity})
    return rows


def _products_and_routings(
    draw: random.Random, levels: list[list[str]], lines: list[Row], weekly: dict[str, float], centres: int
) -> tuple[dict[str, Row], list[Row]]:
    """Components come first, since a product's value includes theirs."""
    parts = components(lines)
    value: dict[str, float] = {}
    products, routings = {}, []
    for product in (product for level in reversed(levels) for product in level):
        unit_cost = round(draw.lognormvariate(0.5 if is_bought(product) else 2, 0.8), 2)
        value[product] = unit_cost + sum(quantity * value[part] for part, quantity in parts[product])
        products[product] = _product(draw, product, unit_cost, value[product], weekly[product])
        if is_bought(product):
            products[product] |= _pack_sizes(draw, weekly[product])
        else:
            routings.append(_routing(draw, product, weekly[product], centres))
    return products, routings


def _product(draw: random.Random, product: str, unit_cost: float, value: float, weekly: float) -> Row:
    lead_time = draw.randint(1, 4) if is_bought(product) else draw.randint(0, 1)
    holding_cost = round(0.005 * value, 4)
    row = {
        "product": product,
        "lead_time": lead_time,
        "unit_cost": unit_cost,
        "holding_cost": holding_cost,
        "opening_stock": round(weekly * (lead_time + draw.uniform(1, 2.5))),
    }
    if is_finished(product):
        row["backlog_cost"] = round(0.1 * value, 2)
    # The setup cost at which the economic order quantity lasts this many weeks.
    weeks_between_lots = draw.uniform(1.5, 5)
    return row | {"setup_cost": round(0.5 * holding_cost * max(weekly, 1) * weeks_between_lots**2, 2)}


def _pack_sizes(draw: random.Random, weekly: float) -> Row:
    """Half of the bought parts come in packs: the power of ten nearest to a fifth of a week's use."""
    if draw.random() >= 0.5:
        return {}
    pack = 10 ** max(0, round(math.log10(max(weekly, 1)) - 0.7))
    return {"lot_multiple": pack, "min_lot": pack * draw.choice((1, 5, 10))}


def _routing(draw: random.Random, product: str, weekly: float, centres: int) -> Row:
    """A week's use takes one to four hours on one work centre."""
    return {
        "product": product,
        "resource": f"WC{draw.randrange(centres):03d}",
        "unit_time": round(draw.uniform(1, 4) / max(weekly, 1), 5),
        "setup_time": _SETUP_TIME,
    }


def _work_centres(routings: list[Row], weekly: dict[str, float]) -> list[Row]:
    hours: dict[str, float] = defaultdict(float)
    for row in routings:
        hours[row["resource"]] += row["unit_time"] * weekly[row["product"]] + _SETUPS_PER_WEEK * _SETUP_TIME
    return [
        {"resource": centre, "capacity": round(hours[centre] / _LOAD, 1), "overtime_cost": 2000}
        for centre in sorted(hours)
    ]
