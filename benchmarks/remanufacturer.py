"""An invented remanufacturer at ERP size, the same on every run.

It is the factory of `factories`, with what a firm that takes its goods back would add: second suppliers, open purchase
orders, named customer orders, and three grades of return that are repaired, rebuilt, stripped or scrapped.
"""

import math
import random
from collections import defaultdict
from typing import Any

from benchmarks.factories import Row, components, factory, is_bought, is_finished, weekly_use

# Of all units delivered, 30% come back. Grade A is nearly new and comes soonest, and grade C is worn out.
_RETURN_SHARES = {"A": 0.08, "B": 0.14, "C": 0.08}
_RETURN_DELAYS = {"A": (2, 4), "B": (6, 10), "C": (10, 16)}
_CELL_LOAD = 0.9
_FINISHED_GOODS_PER_CELL = 12


def remanufacturer(items: int, periods: int = 52, seed: int = 1) -> dict[str, Any]:
    """A `closed_loop_mrp` request in weeks. The factory's own plan stays possible, so no `best_effort` is needed."""
    request = factory(items, periods, seed)
    data = request["data"]
    works = _Works(data, random.Random(f"remanufacturer {seed}"))
    rates = [rate for product in works.finished for rate in works.return_rates(product)]
    options = [option for product in works.finished for option in works.recovery_options(product)]
    data |= {
        "products": [row | works.returns_terms(row["product"]) for row in data["products"]],
        "resources": data["resources"] + works.recovery_cells(options),
        "demand": works.customer_orders(data["demand"]),
        "sources": [source for part in works.sample(works.bought, 1 / 3) for source in works.sources(part)],
        "receipts": works.open_purchase_orders(),
        "returns": [row for rate in rates for row in works.returns_of_earlier_sales(rate)],
        "return_rates": rates,
        "recovery_options": options,
        "recovery_parts": [row for option in options for row in works.recovery_parts(option)],
    }
    return request


class _Works:
    """Draws the remanufacturer's tables in proportion to the factory's volumes and values."""

    def __init__(self, data: dict[str, Any], draw: random.Random) -> None:
        self.draw = draw
        self.periods: int = data["periods"]
        self.products: dict[str, Row] = {row["product"]: row for row in data["products"]}
        self.finished = [product for product in self.products if is_finished(product)]
        self.bought = [product for product in self.products if is_bought(product)]
        self.components = components(data["bill_of_materials"])
        self.weekly = weekly_use(list(self.products), data["bill_of_materials"], data["demand"], self.periods)
        self.value: dict[str, float] = {}
        for product, row in reversed(self.products.items()):
            self.value[product] = row["unit_cost"] + sum(n * self.value[part] for part, n in self.components[product])

    def sample(self, parts: list[str], share: float) -> list[str]:
        return sorted(self.draw.sample(parts, round(share * len(parts))))

    def around(self, amount: float) -> float:
        return round(amount * self.draw.uniform(0.8, 1.2), 2)

    def customer_orders(self, demand: list[Row]) -> list[Row]:
        """Every line has an order id, and one in twelve is a key account's."""
        return [
            row | {"order": f"SO-{number:06d}"} | ({"weight": 3} if self.draw.random() < 1 / 12 else {})
            for number, row in enumerate(demand, 1)
        ]

    def sources(self, part: str) -> list[Row]:
        """Overseas is slow and cheap, and may give a price break. Nearby is dear, and no slower than the factory's."""
        row, vendor = self.products[part], self.draw.randrange(max(2, len(self.bought) // 30))
        overseas = {
            "product": part,
            "route": "overseas",
            "supplier": f"Overseas {vendor:03d}",
            "lead_time": row["lead_time"] + self.draw.randint(2, 5),
            "unit_cost": round(row["unit_cost"] * self.draw.uniform(0.85, 0.95), 3),
            "setup_cost": round(1.5 * row["setup_cost"], 2),
        }
        nearby = {
            "product": part,
            "route": "nearby",
            "supplier": f"Nearby {vendor:03d}",
            "lead_time": max(1, row["lead_time"] - 1),
            "unit_cost": round(row["unit_cost"] * self.draw.uniform(1.05, 1.25), 3),
        }
        if self.draw.random() >= 0.4:
            return [overseas, nearby]
        price_break = {
            "route": "overseas_bulk",
            "unit_cost": round(overseas["unit_cost"] * self.draw.uniform(0.92, 0.97), 3),
            "min_lot": self.purchase_for(part, weeks=self.draw.randint(6, 10), at_least=2 * row.get("min_lot", 5)),
        }
        return [overseas, overseas | price_break, nearby]

    def purchase_for(self, part: str, weeks: float, at_least: int) -> int:
        pack: int = self.products[part].get("lot_multiple", 1)
        return pack * math.ceil(max(weeks * self.weekly[part], at_least) / pack)

    def open_purchase_orders(self) -> list[Row]:
        """A quarter of the bought parts have an order under way, due within their lead time."""
        return [
            {
                "product": part,
                "period": self.draw.randint(1, min(self.periods, self.products[part]["lead_time"])),
                "quantity": self.purchase_for(part, self.draw.uniform(1, 4), self.products[part].get("min_lot", 1)),
                "order": f"PO-{number:05d}",
            }
            for number, part in enumerate(self.sample(self.bought, 1 / 4), 1)
        ]

    def returns_terms(self, product: str) -> Row:
        return {"returns_holding_cost": round(0.002 * self.value[product], 4)} if is_finished(product) else {}

    def return_rates(self, product: str) -> list[Row]:
        return [
            {
                "product": product,
                "grade": grade,
                "delay": self.draw.randint(*_RETURN_DELAYS[grade]),
                "share": self.around(share),
            }
            for grade, share in _RETURN_SHARES.items()
        ]

    def returns_of_earlier_sales(self, rate: Row) -> list[Row]:
        """Until a rate's delay has passed, what comes back was sold before period 1."""
        expected = rate["share"] * self.weekly[rate["product"]]
        return [
            {"product": rate["product"], "grade": rate["grade"], "period": period, "quantity": quantity}
            for period in range(1, min(rate["delay"], self.periods) + 1)
            # Rounding at random keeps the mean of a slow seller's returns.
            if (quantity := math.floor(expected * self.draw.uniform(0.5, 1.5) + self.draw.random()))
        ]

    def recovery_options(self, product: str) -> list[Row]:
        """Grade A is repaired, B is rebuilt or stripped, and C is stripped or sold as scrap."""
        draw, value = self.draw, self.value[product]
        cell = draw.randrange(max(1, len(self.finished) // _FINISHED_GOODS_PER_CELL))

        def option(action: str, grade: str, cost_share: float) -> Row:
            row = {"option": f"{product}_{action}_{grade}", "product": product, "grade": grade, "action": action}
            return row | {"unit_cost": self.around(cost_share * value)}

        def work(kind: str, hours: float, lead_time: int) -> Row:
            return {"resource": f"{kind}{cell:03d}", "unit_time": self.around(hours), "lead_time": lead_time}

        def good(least: float, most: float) -> Row:
            return {"yield": round(draw.uniform(least, most), 2)}

        setup = {"setup_cost": self.around(0.3 * self.products[product]["setup_cost"])} if draw.random() < 0.6 else {}
        return [
            option("repair", "A", 0.1) | work("REBUILD", 0.5, draw.randint(0, 1)) | good(0.92, 0.99),
            option("remanufacture", "B", 0.3) | work("REBUILD", 1.5, draw.randint(1, 2)) | good(0.75, 0.9) | setup,
            option("disassemble", "B", 0.06) | work("STRIP", 0.6, 1),
            option("disassemble", "C", 0.14) | work("STRIP", 0.8, 1),
            option("dispose", "C", draw.choice((-0.02, -0.01, 0.005))),
        ]

    def recovery_parts(self, option: Row) -> list[Row]:
        """The two cheapest components wear out. Repair replaces one of them now and then, and rebuilding both.

        Stripping saves a share of the others, and a smaller one from a worn return.
        """
        by_value = sorted(self.components[option["product"]], key=lambda line: self.value[line[0]])
        flow, parts, share = {
            "repair": ("uses", by_value[:1], 0.5),
            "remanufacture": ("uses", by_value[:2], 1),
            "disassemble": ("gives", by_value[2:], self.around(0.6 if option["grade"] == "B" else 0.2)),
            "dispose": ("gives", [], 0),
        }[option["action"]]
        return [{"option": option["option"], "component": part, flow: round(share * n, 2)} for part, n in parts]

    def recovery_cells(self, options: list[Row]) -> list[Row]:
        """Each cell is sized for an average week in which two thirds of grade B are rebuilt and a third is stripped."""
        split = {("remanufacture", "B"): 2 / 3, ("disassemble", "B"): 1 / 3}
        hours: dict[str, float] = defaultdict(float)
        for option in options:
            if "resource" in option:
                share = _RETURN_SHARES[option["grade"]] * split.get((option["action"], option["grade"]), 1)
                hours[option["resource"]] += option["unit_time"] * share * self.weekly[option["product"]]
        capacities = {cell: round(hours[cell] / _CELL_LOAD, 1) for cell in sorted(hours)}
        return [
            {"resource": cell, "capacity": capacity, "overtime_cost": 60, "overtime_limit": round(capacity / 4, 1)}
            for cell, capacity in capacities.items()
        ]
