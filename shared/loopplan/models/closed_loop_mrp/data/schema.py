"""The data of a `closed_loop_mrp` request, and ways to look it up."""

import graphlib
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from loopplan.errors import Fault
from loopplan.models.closed_loop_mrp.data import checks, recovery, rows
from loopplan.models.closed_loop_mrp.data.routes import Route, routes_of
from loopplan.schema.columns import count, flag, horizon, table
from loopplan.schema.records import Record, Timing
from loopplan.schema.rows import grouped, totals

# A figure for each period, from the first. Only items that have any are listed.
Series = list[float]
LotKey = tuple[str, str, int]  # product, route and the period of the start
# A product, and one of its grades; or None where they are pooled.
ReturnKey = tuple[str, str | None]


def _lines(row: type, meaning: str, item: str, timing: Timing, *more_keys: str) -> Any:
    key = (item, *more_keys, "period")
    return table(row, meaning, key=key, refers_to={item: f"{item}s"}, adds_up=True, timing=timing)


@dataclass(frozen=True, kw_only=True, eq=False)
class Data(Record):
    periods: int = horizon()
    whole_units: bool = flag("Lots and recovered quantities start in whole numbers.")
    allow_final_backlog: bool = flag("Demand may still be open at the end of the last period.")
    best_effort: bool = flag("Where firm orders, due dates or safety stocks cannot be kept, miss them by the least.")
    frozen_periods: int = count("In this many first periods, the lots of products are exactly the firm orders.", 0)

    products: tuple[rows.Product, ...] = table(
        rows.Product, "Finished goods, assemblies and bought parts.", key=("product",), required=True
    )
    bill_of_materials: tuple[rows.BomLine, ...] = table(
        rows.BomLine,
        "The products that a product is built from, to any depth. The lines that apply to a lot add up.",
        key=("product", "component", "route", "from_period"),
        refers_to={"product": "products", "component": "products"},
    )
    sources: tuple[rows.Source, ...] = table(
        rows.Source,
        "Suppliers, and routes with terms of their own.",
        key=("product", "route"),
        refers_to={"product": "products"},
    )
    by_products: tuple[rows.ByProduct, ...] = table(
        rows.ByProduct,
        "What else a lot gives.",
        key=("product", "route", "by_product"),
        refers_to={"product": "products", "by_product": "products"},
    )
    materials: tuple[rows.Material, ...] = table(
        rows.Material, "Raw materials, each with its account at the supplier.", key=("material",)
    )
    material_use: tuple[rows.MaterialUse, ...] = table(
        rows.MaterialUse,
        "The materials that a product takes.",
        key=("product", "material"),
        refers_to={"product": "products", "material": "materials"},
    )
    resources: tuple[rows.Resource, ...] = table(rows.Resource, "Whatever has limited time.", key=("resource",))
    capacities: tuple[rows.Capacity, ...] = table(
        rows.Capacity,
        "Periods that differ, as for a shutdown.",
        key=("resource", "period"),
        refers_to={"resource": "resources"},
    )
    routings: tuple[rows.Routing, ...] = table(
        rows.Routing,
        "A route needs all the resources in its rows, and a product's routes are alternatives."
        " A product with no row here or in `sources` has one route, `main`, that needs nothing.",
        key=("product", "route", "resource"),
        refers_to={"product": "products", "resource": "resources"},
    )
    demand: tuple[rows.Demand, ...] = _lines(rows.Demand, "What customers want.", "product", "due")
    forecast: tuple[rows.Forecast, ...] = _lines(
        rows.Forecast, "What a period's `demand` leaves of it is one more line of demand.", "product", "due"
    )
    returns: tuple[rows.Return, ...] = _lines(rows.Return, "Used products that come back.", "product", "arrival")
    return_rates: tuple[recovery.ReturnRate, ...] = table(
        recovery.ReturnRate,
        "Returns that follow deliveries, on top of `returns`.",
        key=("product", "grade", "delay"),
        refers_to={"product": "products"},
    )
    recovery_options: tuple[recovery.Option, ...] = table(
        recovery.Option,
        "What can be done with a return. A product that has any options has only these.",
        key=("option",),
        refers_to={"product": "products", "output": "products", "resource": "resources"},
    )
    recovery_parts: tuple[recovery.Part, ...] = table(
        recovery.Part,
        "The parts that an option takes and gives.",
        key=("option", "component"),
        refers_to={"option": "recovery_options", "component": "products"},
    )
    receipts: tuple[rows.Receipt, ...] = _lines(
        rows.Receipt, "Orders under way. They take no capacity, components or material.", "product", "arrival"
    )
    firm_orders: tuple[rows.FirmOrder, ...] = _lines(
        rows.FirmOrder, "Lots already decided. They take capacity, components and material.", "product", "due", "route"
    )
    collections: tuple[rows.Collection, ...] = _lines(
        rows.Collection, "Material that customers pay with.", "material", "arrival"
    )
    material_receipts: tuple[rows.MaterialReceipt, ...] = _lines(
        rows.MaterialReceipt, "Material orders under way. They are not put on the account.", "material", "arrival"
    )

    def faults(self) -> Iterable[Fault]:
        return checks.faults(self)

    def levels(self) -> graphlib.TopologicalSorter[str]:
        return graphlib.TopologicalSorter({p: [line.product for line in self.parents_of[p]] for p in self.product})

    @property
    def horizon(self) -> range:
        return range(1, self.periods + 1)

    @cached_property
    def product(self) -> dict[str, rows.Product]:
        return {row.product: row for row in self.products}

    @cached_property
    def material(self) -> dict[str, rows.Material]:
        return {row.material: row for row in self.materials}

    @cached_property
    def resource(self) -> dict[str, rows.Resource]:
        return {row.resource: row for row in self.resources}

    @cached_property
    def parents_first(self) -> list[rows.Product]:
        return [self.product[product] for product in self.levels().static_order()]

    @cached_property
    def parents_of(self) -> dict[str, list[rows.BomLine]]:
        return grouped(self.bill_of_materials, lambda line: line.component)

    @cached_property
    def components_of(self) -> dict[str, list[rows.BomLine]]:
        return grouped(self.bill_of_materials, lambda line: line.product)

    @cached_property
    def materials_of(self) -> dict[str, list[rows.MaterialUse]]:
        return grouped(self.material_use, lambda use: use.product)

    @cached_property
    def routes_of(self) -> dict[str, dict[str, Route]]:
        return routes_of(self)

    @cached_property
    def options_of(self) -> dict[str, list[recovery.Option]]:
        return grouped(self.recovery_options, lambda option: option.product)

    @cached_property
    def parts_of(self) -> dict[str, list[recovery.Part]]:
        return grouped(self.recovery_parts, lambda part: part.option)

    @cached_property
    def capacity_of(self) -> dict[str, Series]:
        capacity = {row.resource: [row.capacity] * self.periods for row in self.resources}
        for row in self.capacities:
            capacity[row.resource][row.period - 1] = row.capacity
        return capacity

    @cached_property
    def firm_lots(self) -> dict[LotKey, float]:
        added = totals(self.firm_orders, lambda firm: (firm.product, firm.route, firm.period))
        return {key: quantity for key, quantity in added.items() if quantity}

    @cached_property
    def exact_lots(self) -> set[LotKey]:
        return {(firm.product, firm.route, firm.period) for firm in self.firm_orders if firm.exact}

    def _series(self, lines: Iterable[Any], key: Callable[[Any], Any]) -> dict[Any, Series]:
        series: dict[Any, Series] = defaultdict(lambda: [0.0] * self.periods)
        for line in lines:
            series[key(line)][line.period - 1] += line.quantity
        return dict(series)

    @cached_property
    def demand_lines(self) -> list[rows.Demand]:
        """The request's lines, and after them what they leave of the forecast."""
        ordered = self._series(self.demand if self.forecast else (), lambda line: line.product)
        remaining = [
            rows.Demand(product=product, period=period, quantity=left)
            for product, expected in self._series(self.forecast, lambda line: line.product).items()
            for period, quantity in enumerate(expected, 1)
            if (left := quantity - (ordered[product][period - 1] if product in ordered else 0)) > 0
        ]
        return [*self.demand, *remaining]

    @cached_property
    def demand_for(self) -> dict[str, Series]:
        return self._series(self.demand_lines, lambda line: line.product)

    @cached_property
    def demand_by_weight(self) -> dict[tuple[str, float], Series]:
        """By product and weight. An opening backlog has a weight of 1."""
        owing = {(row.product, 1.0): [0.0] * self.periods for row in self.products if row.opening_backlog}
        return owing | self._series(self.demand_lines, lambda line: (line.product, line.weight))

    @cached_property
    def receipts_of(self) -> dict[str, Series]:
        return self._series(self.receipts, lambda line: line.product)

    @cached_property
    def collections_of(self) -> dict[str, Series]:
        return self._series(self.collections, lambda line: line.material)

    @cached_property
    def material_receipts_of(self) -> dict[str, Series]:
        return self._series(self.material_receipts, lambda line: line.material)

    def stock_of(self, product: str, grade: str) -> ReturnKey:
        """Grades matter only to recovery options, so a product without any keeps its returns together."""
        return product, grade if self.options_of.get(product) else None

    @cached_property
    def returns_of(self) -> dict[ReturnKey, Series]:
        """What is known to come back, with the opening returns in the first period."""
        opening = (
            rows.Return(product=row.product, period=1, quantity=row.opening_returns)
            for row in self.products
            if row.opening_returns
        )
        return self._series([*opening, *self.returns], lambda line: self.stock_of(line.product, line.grade))

    @cached_property
    def most_returns(self) -> dict[ReturnKey, float]:
        """All that can come back, for each stock of returns that gets any."""
        most = defaultdict(float, {key: sum(series) for key, series in self.returns_of.items()})
        for rate in self.return_rates:
            delivered = self.product[rate.product].opening_backlog + sum(self.demand_for.get(rate.product, ()))
            most[self.stock_of(rate.product, rate.grade)] += rate.share * delivered
        return {key: quantity for key, quantity in most.items() if quantity}

    def is_exact(self, route: Route, period: int) -> bool:
        """Whether only a firm order may start then, at its own size: it is frozen, exact, or would end too late."""
        is_frozen = period <= self.frozen_periods or (route.product, route.name, period) in self.exact_lots
        return is_frozen or period + route.lead_time > self.periods

    def first_with_floor(self, product: str) -> int:
        """The first period in which a product's safety stock holds."""
        return self.frozen_periods + min(route.lead_time for route in self.routes_of[product].values()) + 1

    def remanufacturing_routes(self, product: str) -> dict[str, list[rows.Routing]]:
        """Where a product without recovery options can be made as good as new."""
        if not self.product[product].remanufacturable:
            return {}
        routes = self.routes_of[product].values()
        return {route.name: route.routings for route in routes if not route.supplier} or {rows.MAIN: []}
