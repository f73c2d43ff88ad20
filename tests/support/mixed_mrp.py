"""Seeded small `closed_loop_mrp` requests that mix all its features. All are valid, and some have no plan."""

from itertools import combinations

from tests.support.small_recovery import Draw

# Parents come first, so a bill of materials that points down this list has no cycle.
PRODUCTS = ("pump", "motor", "valve", "rotor", "seal")
MATERIALS = ("bronze", "paint")
RESOURCES = ("lathe", "bench")
GRADES = ("standard", "good", "worn")
ACTIONS = ("repair", "remanufacture", "disassemble", "dispose")


def mixed_mrp(seed, uncertain=False):
    """Three to five products over three to six periods. It never sets `best_effort`."""
    return {"model": "closed_loop_mrp", "data": Works(seed, uncertain).data()}


class Works(Draw):
    """Draws the tables of one request, each in keeping with those drawn before it."""

    def __init__(self, seed, uncertain):
        super().__init__(seed, uncertain)
        self.periods = range(1, self.randint(3, 6) + 1)
        # A longer horizon gets fewer products, to keep the proof short.
        self.ids = PRODUCTS[: self.randint(3, min(5, 9 - len(self.periods)))]
        self.material_ids = self.rows(MATERIALS, 0.4)
        self.returned = self.rows(self.ids[:2], 0.7)
        # Some requests lack most costs, so that many plans tie.
        self.priced = self.choice([0.9, 0.9, 0.9, 0.3])
        self.products = {id_: self.product(id_) for id_ in self.ids}
        self.sources = [source for id_ in self.ids for source in self.sources_of(id_)]
        self.routings = [routing for id_ in self.ids for routing in self.routings_of(id_)]
        self.options = [option for id_ in self.rows(self.returned, 0.75) for option in self.options_of(id_)]

    def data(self):
        tables = {
            "products": list(self.products.values()),
            "sources": self.sources,
            "bill_of_materials": self.bill_of_materials(),
            "by_products": self.by_products(),
            "materials": [self.material(id_) for id_ in self.material_ids],
            "material_use": self.material_use(),
            "resources": [self.resource(id_) for id_ in RESOURCES],
            "capacities": self.capacities(),
            "routings": self.routings,
            "demand": self.demand(),
            "forecast": self.dated("product", self.ids[:2] * 2, 0.12, lambda: self.fuzzy(2, 14)),
            "receipts": self.receipts(),
            "firm_orders": self.firm_orders(),
            "returns": self.returns(),
            "return_rates": self.return_rates(),
            "recovery_options": self.options,
            "recovery_parts": self.recovery_parts(),
            "collections": self.dated("material", self.material_ids, 0.12, lambda: self.fuzzy(1, 15)),
            "material_receipts": self.dated("material", self.material_ids, 0.1, lambda: self.randint(1, 20)),
        }
        return (
            {"periods": len(self.periods)}
            | self.some(0.2, whole_units=True, frozen_periods=self.choice([1, 1, 2]))
            | self.some(0.4, allow_final_backlog=True)
            | {table: rows for table, rows in tables.items() if rows}
        )

    def dated(self, item, ids, share, quantity):
        return self.rows([{item: id_, "period": t, "quantity": quantity()} for id_ in ids for t in self.periods], share)

    def routes(self, id_):
        named = [row.get("route", "main") for row in self.sources + self.routings if row["product"] == id_]
        return list(dict.fromkeys(named)) or ["main"]

    def stock(self, most):
        floor = {"safety_stock": self.randint(1, 6)} | self.some(below_safety_cost=self.fuzzy(0, 9))
        return (
            self.some(0.85, opening_stock=self.randint(0, most))
            | self.some(self.priced, holding_cost=self.fuzzy(0, 12, 4))
            | self.some(0.4, lead_time=self.choice([1, 1, 2]))
            | self.choice([floor, {}, {}])
        )

    def lot_terms(self):
        """No `max_lot` is below 10, which no minimum exceeds once rounded up, so any source fits any product."""
        return (
            self.some(self.priced, unit_cost=self.fuzzy(1, 12))
            | self.some(0.6 * self.priced, setup_cost=self.fuzzy(0, 50))
            | self.some(0.6, co2=self.fuzzy(0, 8))
            | self.some(0.2, min_lot=self.randint(3, 10), max_lot=self.randint(10, 16))
            | self.some(0.15, lot_multiple=self.choice([2, 2.5, 5]))
            | self.some(0.2, **{"yield": self.fuzzy(6, 10, 10)})
        )

    def product(self, id_):
        row = {"product": id_} | self.stock(12) | self.lot_terms()
        row |= self.some(0.55, backlog_cost=self.fuzzy(0, 25))
        row |= self.some(0.12, backlog_limit=self.randint(0, 15), opening_backlog=self.randint(1, 4))
        row |= self.some(0.1, name=id_.title(), unit="piece", bought=self.random() < 0.5)
        if id_ in self.returned:
            row |= self.some(0.25, opening_returns=self.randint(1, 6), remanufacturable=False)
            row |= self.some(
                0.7 * self.priced,
                remanufacturing_cost=self.fuzzy(0, 9),
                disassembly_cost=self.fuzzy(0, 4),
                returns_holding_cost=self.fuzzy(0, 8, 4),
            )
        return row

    def sources_of(self, id_):
        def source(route, **terms):
            lead_time = self.some(0.6, lead_time=self.randint(0, 2))
            return {"product": id_, "route": route} | self.lot_terms() | lead_time | terms

        def price_break():
            least = self.randint(11, 20)
            terms = {"min_lot": least, "max_lot": least + 10, "unit_cost": self.fuzzy(1, 4)}
            return [source("list", supplier="North"), source("bulk", supplier="North", **terms)]

        choices = [
            [source("main"), source("outside", supplier="South")],
            [source("outside", supplier="South"), source("spare"), source("main")],
            [source("sea", supplier="North", lead_time=2), source("air", supplier="South", lead_time=0)],
            [source("spare")],
            price_break(),
        ]
        return self.choice(choices) if self.random() < 0.45 else []

    def routings_of(self, id_):
        """Mostly for made routes, but a subcontracted lot may take time too."""
        shares = {row["route"]: 0.1 if "supplier" in row else 0.4 for row in self.sources if row["product"] == id_}
        return [
            {"product": id_, "resource": resource, "unit_time": self.choice([0.5, 1, 1.5])}
            | ({"route": route} if route != "main" else self.some(route=route))
            | self.some(0.4, setup_time=self.randint(1, 4), remanufacturing_time=0.5, spread=True)
            for route, share in ({"main": 0.15} | shares if shares else {"main": 0.45, "spare": 0.12}).items()
            for resource in self.rows(RESOURCES, share)
        ]

    def bill_of_materials(self):
        pairs = self.rows(combinations(self.ids, 2), 1.7 / len(self.ids))
        return [line for parent, component in pairs for line in self.lines_between(parent, component)]

    def lines_between(self, parent, component):
        def line(**fields):
            return {"product": parent, "component": component, "quantity": self.choice([0.5, 1, 1, 2])} | fields

        route, change = self.choice(self.routes(parent)), self.choice(self.periods[1:])
        choices = [
            [line(route=route)],
            [line(), line(route=route)],
            [line(to_period=change - 1), line(from_period=change)],
            [line(), line(from_period=change, to_period=self.randint(change, len(self.periods)))],
            [line(route=route, from_period=change)],
        ]
        return self.choice(choices) if self.random() < 0.5 else [line()]

    def by_products(self):
        """A by-product may be one of the route's own components only if the lot takes at least a period."""
        rows = []
        for position, id_ in enumerate(self.ids):
            terms = [self.products[id_], *(row for row in self.sources if row["product"] == id_ and "lead_time" in row)]
            slow = all(row.get("lead_time") for row in terms)
            others = [other for other in self.ids if other != id_] if slow else self.ids[:position]
            if others and self.random() < 0.2:
                row = {"product": id_, "by_product": self.choice(others)}
                routes = self.choice([[{}], [{"route": self.choice(self.routes(id_))}], [{}, self.first_route(id_)]])
                rows += [row | route | {"quantity": self.choice([0.25, 0.5, 1])} for route in routes]
        return rows

    def first_route(self, id_):
        return {"route": self.routes(id_)[0]}

    def material(self, id_):
        recycling = {"recyclable": True} | self.some(
            0.7,
            recycling_threshold=self.randint(2, 12),
            opening_waste=self.randint(0, 10),
            recycling_loss=self.fuzzy(0, 30, 100),
            recycling_cost=self.fuzzy(0, 3),
            loss_cost=self.fuzzy(0, 9),
        )
        account = self.some(
            0.25,
            min_order=self.randint(5, 25),
            order_multiple=self.choice([4, 10]),
            opening_balance=self.randint(0, 20),
            balance_limit=self.randint(20, 80),
        )
        row = {"material": id_} | self.stock(40) | account | self.choice([recycling, recycling, {}])
        row |= self.some(self.priced, purchase_cost=self.fuzzy(0, 6))
        return row | self.some(
            reuse_periods=self.randint(0, 2),
            opening_scrap=min(self.randint(0, 4), row.get("opening_stock", 0)),
            scrap_refining_cost=self.fuzzy(0, 3),
        )

    def material_use(self):
        return self.rows(
            {"product": id_, "material": material, "quantity": self.randint(0, 2)}
            | self.some(0.6, waste=0.5, scrap=0.25)
            for id_ in self.ids
            for material in self.material_ids
        )

    def resource(self, id_):
        return (
            {"resource": id_}
            | self.some(0.9, capacity=self.fuzzy(8, 34))
            | self.some(0.5, overtime_cost=self.fuzzy(0, 8))
            | self.some(0.25, overtime_limit=self.randint(0, 9), idle_cost=self.fuzzy(0, 3))
        )

    def capacities(self):
        return self.rows([{"resource": "lathe", "period": t, "capacity": self.fuzzy(0, 20)} for t in self.periods], 0.2)

    def demand(self):
        """The first product is drawn twice, so that some lines share a period. Order ids repeat."""
        lines = self.dated("product", self.ids[:1] * 2, 0.35, lambda: self.fuzzy(1, 12))
        lines += self.dated("product", self.ids[1:], 0.25, lambda: self.fuzzy(1, 12))
        return [
            line | self.some(order=f"SO-{self.randint(1, 9)}") | self.some(0.3, weight=self.choice([0.5, 2, 5]))
            for line in lines
        ]

    def receipts(self):
        rows = self.dated("product", self.ids, 0.1, lambda: self.randint(1, 9))
        return [row | self.some(0.7, order=f"PO-{number}") for number, row in enumerate(rows, 1)]

    def firm_orders(self):
        """In any period, so some are frozen or end after the horizon. Some rows add up, and some are not whole."""
        rows = self.dated("product", self.ids, 0.05, lambda: self.choice([2, 3, 4.5, 7, 11, 18]))
        rows += [row | {"quantity": 2} for row in self.rows(rows, 0.15)]
        return [
            row | {"route": self.choice(self.routes(row["product"]))} | self.some(0.7, order=f"WO-{number}")
            for number, row in enumerate(rows, 1)
        ]

    def grade(self):
        grade = self.choice(GRADES)
        return self.some(grade=grade) if grade == "standard" else {"grade": grade}

    def returns(self):
        return [row | self.grade() for row in self.dated("product", self.returned * 2, 0.3, lambda: self.fuzzy(1, 8))]

    def return_rates(self):
        """A product has at most three, of at most 0.3 each, so its shares never add up to more than 1."""
        keys = [(grade, delay) for grade in GRADES for delay in (1, 2)]
        return [
            {"product": id_, "grade": grade, "delay": delay, "share": self.fuzzy(1, 6, 20)}
            for id_ in self.rows(self.returned, 0.6)
            for grade, delay in self.sample(keys, self.randint(1, 3))
        ]

    def options_of(self, id_):
        return [self.option(id_, action) for action in self.sample(ACTIONS, self.randint(1, 4))]

    def option(self, id_, action):
        row = {"option": f"{action}_{id_}", "product": id_, "action": action} | self.grade()
        row |= self.some(self.priced, unit_cost=self.fuzzy(-4, 3) if action == "dispose" else self.fuzzy(0, 6))
        row |= self.some(0.35, lead_time=self.choice([1, 1, 2]), setup_cost=self.fuzzy(0, 15), co2=self.fuzzy(0, 4))
        if self.random() < 0.4:
            row |= {"resource": self.choice(RESOURCES), "unit_time": self.choice([0.5, 1])}
        if action in ("repair", "remanufacture"):
            row |= self.some(0.4, output=self.choice(self.ids), **{"yield": self.fuzzy(5, 10, 10)})
        return row

    def recovery_parts(self):
        """Disassembly mostly gives parts and rebuilding mostly uses them, but any option may do either, or both."""
        rows = []
        for option in self.options:
            giving = 0.9 if option["action"] == "disassemble" else 0.25
            for component in self.rows([id_ for id_ in self.ids if id_ != option["product"]], 0.35):
                flows = self.some(giving, gives=self.fuzzy(1, 8, 4))
                flows |= self.some(1 - giving, uses=self.choice([0.5, 1, 2]))
                if flows:
                    rows.append({"option": option["option"], "component": component} | flows)
        return rows
