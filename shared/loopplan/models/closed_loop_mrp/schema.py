"""The data of a `closed_loop_mrp` request, and ways to look it up."""

import graphlib
import itertools
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from loopplan.errors import Fault
from loopplan.models.closed_loop_mrp import rows
from loopplan.schema.columns import flag, horizon, table
from loopplan.schema.records import Record, Timing
from loopplan.schema.rows import grouped, totals
from loopplan.wording import quoted, unknown

# A figure for each period, with the opening one at index 0.
Series = list[float]
LotKey = tuple[str, str, int]  # product, route and the period of the start


def _lines(row: type, meaning: str, item: str, timing: Timing, *more_keys: str) -> Any:
    key = (item, *more_keys, "period")
    return table(row, meaning, key=key, refers_to={item: f"{item}s"}, adds_up=True, timing=timing)


@dataclass(frozen=True, kw_only=True, eq=False)
class Data(Record):
    periods: int = horizon()
    whole_units: bool = flag("Lots, and remanufactured and disassembled quantities, are whole numbers.")
    allow_final_backlog: bool = flag("Demand may still be open at the end of the last period.")

    products: tuple[rows.Product, ...] = table(
        rows.Product, "Finished goods, assemblies and bought parts.", key=("product",), required=True
    )
    bill_of_materials: tuple[rows.BomLine, ...] = table(
        rows.BomLine,
        "The products that a product is built from, to any depth.",
        key=("product", "component"),
        refers_to={"product": "products", "component": "products"},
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
        " A product with no row has one route, `main`, that needs nothing.",
        key=("product", "route", "resource"),
        refers_to={"product": "products", "resource": "resources"},
    )
    demand: tuple[rows.Demand, ...] = _lines(rows.Demand, "Customer orders and forecasts.", "product", "due")
    returns: tuple[rows.Return, ...] = _lines(rows.Return, "Used products that come back.", "product", "arrival")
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
        try:
            self._levels().prepare()
        except graphlib.CycleError as error:
            yield self._cycle_fault(error.args[1])
        for index, firm in enumerate(self.firm_orders):
            routes = self.routes_of.get(firm.product)
            if routes and firm.route not in routes:
                detail = f"{quoted(firm.product)} has no such route. {unknown('route', firm.route, routes)}"
                yield Fault(("firm_orders", index, "route"), detail)

    def _levels(self) -> graphlib.TopologicalSorter[str]:
        return graphlib.TopologicalSorter({p: [line.product for line in self.parents_of[p]] for p in self.product})

    def _cycle_fault(self, cycle: list[str]) -> Fault:
        """Points at the row that closes the cycle: the last of its rows."""
        arcs = set(itertools.pairwise(cycle))
        index = max(i for i, line in enumerate(self.bill_of_materials) if (line.product, line.component) in arcs)
        first = cycle.index(self.bill_of_materials[index].component)
        names = cycle[first:-1] + cycle[: first + 1]
        shown = names if len(names) <= 20 else [*names[:10], "...", *names[-5:]]
        return Fault(("bill_of_materials", index, "component"), f"A product contains itself: {' → '.join(shown)}.")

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
        return [self.product[product] for product in self._levels().static_order()]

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
    def uses_of(self) -> dict[str, list[rows.MaterialUse]]:
        return grouped(self.material_use, lambda use: use.material)

    @cached_property
    def routings_of(self) -> dict[str, list[rows.Routing]]:
        return grouped(self.routings, lambda routing: routing.product)

    @cached_property
    def routings_on(self) -> dict[str, list[rows.Routing]]:
        return grouped(self.routings, lambda routing: routing.resource)

    @cached_property
    def routes_of(self) -> dict[str, dict[str, list[rows.Routing]]]:
        return {p: grouped(self.routings_of[p], lambda row: row.route) or {rows.MAIN: []} for p in self.product}

    @cached_property
    def capacity_of(self) -> dict[str, Series]:
        capacity = {row.resource: [row.capacity] * (self.periods + 1) for row in self.resources}
        for row in self.capacities:
            capacity[row.resource][row.period] = row.capacity
        return capacity

    @cached_property
    def firm_lots(self) -> dict[LotKey, float]:
        added = totals(self.firm_orders, lambda firm: (firm.product, firm.route, firm.period))
        return {key: quantity for key, quantity in added.items() if quantity}

    def _series(self, lines: Iterable[Any], item: str) -> dict[str, Series]:
        series: dict[str, Series] = defaultdict(lambda: [0.0] * (self.periods + 1))
        for line in lines:
            series[getattr(line, item)][line.period] += line.quantity
        return series

    @cached_property
    def demand_for(self) -> dict[str, Series]:
        return self._series(self.demand, "product")

    @cached_property
    def returns_of(self) -> dict[str, Series]:
        return self._series(self.returns, "product")

    @cached_property
    def receipts_of(self) -> dict[str, Series]:
        return self._series(self.receipts, "product")

    @cached_property
    def collections_of(self) -> dict[str, Series]:
        return self._series(self.collections, "material")

    @cached_property
    def material_receipts_of(self) -> dict[str, Series]:
        return self._series(self.material_receipts, "material")

    @cached_property
    def returned(self) -> list[rows.Product]:
        """The products of which any come back."""
        return [row for row in self.products if row.opening_returns or any(self.returns_of[row.product])]

    @cached_property
    def content_of(self) -> dict[str, dict[str, float]]:
        """The recyclable materials in one unit of a product, its components included."""
        content: dict[str, dict[str, float]] = {}
        for product in (row.product for row in reversed(self.parents_first)):
            own = (use for use in self.materials_of[product] if self.material[use.material].recyclable)
            content[product] = defaultdict(float, {use.material: use.quantity for use in own})
            for line in self.components_of[product]:
                for material, quantity in content[line.component].items():
                    content[product][material] += line.quantity * quantity
        return content

    @cached_property
    def sources_of(self) -> dict[str, list[tuple[str, float]]]:
        """For a material, each returned product that yields it, and how much."""
        sources = defaultdict(list)
        for row in self.returned:
            for material, quantity in self.content_of[row.product].items():
                sources[material].append((row.product, quantity))
        return sources

    def allowed_backlog(self, row: rows.Product, period: int) -> float:
        return row.most_backlog if period < self.periods or self.allow_final_backlog else 0

    def is_bought(self, product: str) -> bool:
        if (stated := self.product[product].bought) is not None:
            return stated
        return not (self.components_of[product] or self.materials_of[product] or self.routings_of[product])
