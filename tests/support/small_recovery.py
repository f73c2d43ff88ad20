"""Seeded small requests of `recovery_planning` and `hybrid_inventory`, with every optional feature in some of them.

With `uncertain=False` every number is certain. Most have a plan, and some are infeasible on purpose.
"""

import random


class Draw(random.Random):
    def __init__(self, seed, uncertain):
        super().__init__(seed)
        self.uncertain = uncertain

    def fuzzy(self, low, high, scale=1):
        """A whole number from `low` to `high`, over `scale`, in any of the four forms."""
        a, b, c, d = (point / scale for point in sorted(self.randint(low, high) for _ in range(4)))
        forms = [b, [a, b, d], [a, b, c, d], {"points": [a, b, d], "theta_left": 0.6, "theta_right": 0.3}]
        form = self.choice(forms)
        return form if self.uncertain else b

    def some(self, share=0.5, /, **fields):
        return {name: value for name, value in fields.items() if self.random() < share}

    def rows(self, rows, share=0.5):
        return [row for row in rows if self.random() < share]


def small_recovery(seed, uncertain=True):
    draw = Draw(seed, uncertain)
    periods = range(1, draw.randint(1, 3) + 1)
    products = [{"product": "pump", "quality": "A"}, {"product": "pump", "quality": "B"}, {"product": "fan"}]
    components = [{"component": "rotor"}, {"component": "shaft"}]
    grades = [{"component": "rotor"}, {"component": "rotor", "quality": "worn"}, {"component": "shaft"}]

    def limits(share):
        return draw.some(
            share,
            max_batches_per_period=draw.randint(0, 2),
            disassembly_hours=draw.fuzzy(5, 30),
            remanufacturing_hours=draw.fuzzy(5, 30),
            salvage_limit=draw.randint(0, 20),
            purchase_limit=draw.randint(30, 120),
            product_storage=draw.randint(0, 40),
            component_storage=draw.randint(0, 40),
            backlog_share=draw.randint(0, 5) / 10,
        )

    def stock():
        return draw.some(
            0.7,
            damaged_share=draw.randint(0, 3) / 10,
            holding_cost=draw.fuzzy(0, 3),
            disposal_cost=draw.fuzzy(0, 6),
            opening_stock=draw.randint(0, 20),
        )

    def dated(rows, share, column, value):
        return draw.rows([row | {"period": period, column: value()} for row in rows for period in periods], share)

    data = {
        "periods": len(periods),
        **limits(0.4),
        **draw.some(0.2, product_storage_budget=draw.randint(0, 60), component_storage_budget=draw.randint(0, 60)),
        "period_limits": draw.rows([{"period": period} | limits(0.3) for period in periods]),
        "products": [
            row
            | stock()
            | {"disassembly_cost": draw.fuzzy(1, 6), "disassembly_time": draw.fuzzy(1, 6, 10)}
            | draw.some(reusable_share=draw.fuzzy(5, 10, 10), salvage_price=draw.fuzzy(0, 12))
            | draw.some(salvage_cost=draw.fuzzy(0, 3), volume=draw.randint(0, 2))
            for row in products
        ],
        "components": [
            row | draw.some(0.93, purchase_cost=draw.fuzzy(15, 50), backlog_cost=draw.fuzzy(0, 8), volume=0.5)
            for row in components
        ],
        "component_qualities": [
            row | stock() | {"remanufacturing_cost": draw.fuzzy(2, 20), "remanufacturing_time": draw.fuzzy(1, 6, 10)}
            for row in grades
        ],
        "yields": [
            product
            | {"component": grade["component"], "component_quality": grade.get("quality")}
            | {"quantity": draw.randint(1, 4) / 2}
            for product in products
            for grade in draw.sample(grades, 2)
        ],
        "offers": [
            row | {"supplier": supplier, "unit_cost": draw.fuzzy(3, 25)}
            for supplier in ("north", "south")
            for row in dated(products, 0.5, "quantity", lambda: draw.randint(5, 40))
        ],
        "demand": dated(components, 0.9, "quantity", lambda: draw.fuzzy(10, 60)),
        "returns": dated(products, 0.2, "quantity", lambda: draw.randint(0, 20)),
        "receipts": dated(grades, 0.2, "quantity", lambda: draw.randint(0, 20)),
        "salvage_prices": dated(products, 0.2, "price", lambda: draw.fuzzy(0, 15)),
        "purchase_costs": dated(components, 0.2, "cost", lambda: draw.fuzzy(15, 50)),
    }
    return {"model": "recovery_planning", "data": data}


def small_hybrid(seed, uncertain=True):
    draw = Draw(seed, uncertain)
    periods = range(1, draw.randint(2, 7) + 1)

    def limits(share):
        return draw.some(share, capacity=draw.fuzzy(4, 14), purchase_limit=draw.fuzzy(3, 12))

    data = {
        "periods": len(periods),
        "price": draw.fuzzy(35, 70),
        "component_cost": draw.fuzzy(10, 30),
        "remanufacturing_cost": draw.fuzzy(5, 40),
        **draw.some(
            0.8,
            lost_sale_cost=draw.fuzzy(0, 15),
            manufacturing_cost=draw.fuzzy(2, 12),
            preparation_cost=draw.fuzzy(0, 6),
            disposal_cost=draw.fuzzy(0, 4),
            component_holding_cost=draw.fuzzy(0, 20, 10),
            returns_holding_cost=draw.fuzzy(0, 20, 10),
            finished_holding_cost=draw.fuzzy(0, 30, 10),
        ),
        **draw.some(
            order_lead_time=draw.fuzzy(1, 3),
            manufacturing_lead_time=draw.fuzzy(0, 2),
            remanufacturing_lead_time=draw.fuzzy(0, 2),
            return_lead_time=draw.fuzzy(0, 2),
            opening_components=draw.randint(0, 12),
            opening_returns=draw.randint(0, 8),
            opening_finished=draw.randint(0, 12),
            start_at_targets=True,
            credit_closing_stock=True,
        ),
        **draw.some(0.2, service_level=draw.randint(3, 8) / 10, min_profit=draw.randint(-200, 100), returns_target=3),
        **limits(0.5),
        "demand": [{"period": period, "quantity": draw.fuzzy(1, 10)} for period in periods],
        "returns": draw.rows([{"period": period, "quantity": draw.fuzzy(0, 9)} for period in periods], 0.8),
        "receipts": draw.rows(
            [
                {"period": period, "stock": stock, "quantity": draw.fuzzy(0, 6)}
                for period in periods
                for stock in ("components", "finished")
            ],
            0.15,
        ),
        "period_limits": draw.rows([{"period": period} | limits(0.6) for period in periods], 0.2),
    }
    return {"model": "hybrid_inventory", "data": data}
