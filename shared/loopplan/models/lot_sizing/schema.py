"""The data of a `lot_sizing` request."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass

from loopplan.errors import Fault
from loopplan.fuzzy.numbers import HIGH_IS_ADVERSE
from loopplan.schema.columns import amount, cost, flag, identifier, limit, one_of, share, table
from loopplan.schema.records import Record
from loopplan.schema.rows import grouped

KINDS = ("new", "recycled")


@dataclass(frozen=True, kw_only=True)
class Component(Record):
    component: str = identifier("The component's id.")
    quantity_per_product: float = amount("Units in one product.", 1, above=True)
    opening_stock: float = amount("Usable but not yet machined, on hand or on order. Free of cost, CO2 and delay.", 0)
    ready_stock: float = amount("Ready for assembly. Also free.", 0)


@dataclass(frozen=True, kw_only=True)
class Supplier(Record):
    supplier: str = identifier("The supplier's id.")
    kind: str = one_of(KINDS, "Whether it sells new or recycled material.", "new")


@dataclass(frozen=True, kw_only=True, eq=False)
class Offer(Record):
    supplier: str = identifier("Who sells.")
    component: str = identifier("What is sold.")
    unit_cost: float = cost("For each unit bought, defective or not.")
    co2: float = cost("Emitted for each unit bought.")
    order_cost: float = cost("Once, if anything is bought.")
    defect_rate: float = share("The share that is unusable.", 0, below=True)
    min_order: float = amount("The least quantity, if anything is bought.", 0)
    committed: float = amount("Must be bought in any case, as under a contract.", 0)
    max_order: float = limit("The most that can be bought.")
    order_days: float = amount("A fixed delay, if anything is bought.", 0)
    days_per_truck: float | None = amount("Further days for each truckload.", None, absent="no delay")
    truck_capacity: float | None = amount("Units in a truckload. Goes with `days_per_truck`.", None, above=True)

    def faults(self) -> Iterable[Fault]:
        for name in ("min_order", "committed"):
            if getattr(self, name) > self.max_order:
                yield Fault((name,), f"Must be at most max_order, {self.max_order:g}.")
        if (self.days_per_truck is None) != (self.truck_capacity is None):
            missing = "days_per_truck" if self.days_per_truck is None else "truck_capacity"
            yield Fault((missing,), "Give both days_per_truck and truck_capacity, or neither.")

    @property
    def days_per_unit(self) -> float:
        return self.days_per_truck / self.truck_capacity if self.days_per_truck and self.truck_capacity else 0


@dataclass(frozen=True, kw_only=True)
class Machine(Record):
    machine: str = identifier("The machine's id.")
    capacity: float = limit("Units put in, all components together.")


@dataclass(frozen=True, kw_only=True, eq=False)
class Step(Record):
    setup_cost: float = cost("Once, if this row is used.")
    unit_cost: float = cost("For each unit put in.")
    co2: float = cost("Emitted for each unit put in.")
    disposal_cost: float = cost("For each unit scrapped.")
    yield_: float = share("The share that comes out good.", 1, above=True)


@dataclass(frozen=True, kw_only=True, eq=False)
class Routing(Step):
    component: str = identifier("What is machined.")
    machine: str = identifier("Where.")


@dataclass(frozen=True, kw_only=True, eq=False)
class Line(Step):
    line: str = identifier("The line's id.")
    capacity: float = limit("Products started.")


@dataclass(frozen=True, kw_only=True)
class Data(Record):
    demand: float = amount("Good products wanted, net of finished stock.", fuzzy=HIGH_IS_ADVERSE)
    due_days: float = limit("Days within which all purchases must arrive.")
    co2_limit: float = limit("A ceiling on the `co2` objective.")
    whole_units: bool = flag("Lots are whole numbers.", True)
    product: str = identifier("Your id of the product, for its orders.", "product")

    components: tuple[Component, ...] = table(
        Component, "What the product is made of.", key=("component",), required=True
    )
    suppliers: tuple[Supplier, ...] = table(Supplier, "Who sells components.", key=("supplier",))
    offers: tuple[Offer, ...] = table(
        Offer,
        "What can be bought.",
        key=("supplier", "component"),
        refers_to={"supplier": "suppliers", "component": "components"},
    )
    machines: tuple[Machine, ...] = table(Machine, "Where components are machined.", key=("machine",))
    routings: tuple[Routing, ...] = table(
        Routing,
        "Alternative machines for a component's one machining step. A component with no row needs none.",
        key=("component", "machine"),
        refers_to={"component": "components", "machine": "machines"},
    )
    lines: tuple[Line, ...] = table(Line, "Alternative assembly lines.", key=("line",), required=True)

    @functools.cached_property
    def kind_of(self) -> dict[str, str]:
        return {row.supplier: row.kind for row in self.suppliers}

    @functools.cached_property
    def offers_of(self) -> dict[str, list[Offer]]:
        return grouped(self.offers, lambda offer: offer.component)

    @functools.cached_property
    def routings_of(self) -> dict[str, list[Routing]]:
        return grouped(self.routings, lambda routing: routing.component)

    @functools.cached_property
    def routings_on(self) -> dict[str, list[Routing]]:
        return grouped(self.routings, lambda routing: routing.machine)
