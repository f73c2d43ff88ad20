"""Each way of getting a product, with its terms and its recipe gathered from the tables."""

from collections import defaultdict
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from loopplan.models.closed_loop_mrp.data import rows
from loopplan.models.closed_loop_mrp.data.sizing import Sizing
from loopplan.schema.rows import grouped

if TYPE_CHECKING:
    from loopplan.models.closed_loop_mrp.data.schema import Data

_TERMS = ("lead_time", "unit_cost", "setup_cost", "min_lot", "lot_multiple", "max_lot", "yield_", "co2")


@dataclass(frozen=True, slots=True, eq=False)
class Route:
    product: str
    name: str
    supplier: str | None
    is_bought: bool
    lead_time: int
    unit_cost: float
    setup_cost: float
    min_lot: float
    lot_multiple: float
    max_lot: float
    yield_: float
    co2: float
    sizing: Sizing
    lines: list[rows.BomLine]
    materials: list[rows.MaterialUse]
    by_products: list[rows.ByProduct]
    routings: list[rows.Routing]

    def most_taken(self) -> dict[str, float]:
        """Of each component, the most that one unit started takes in any period."""
        most: dict[str, float] = defaultdict(float)
        for component, lines in grouped(self.lines, lambda line: line.component).items():
            for period in {line.from_period or 1 for line in lines}:
                most[component] = max(most[component], sum(line.quantity for line in lines if line.applies_in(period)))
        return most


def routes_of(data: "Data") -> dict[str, dict[str, Route]]:
    """By product and name: those of `sources` first, then those that only `routings` name, or else `main`."""
    sources = grouped(data.sources, lambda source: source.product)
    routings = grouped(data.routings, lambda routing: routing.product)
    by_products = grouped(data.by_products, lambda each: each.product)

    def route(row: rows.Product, name: str, source: rows.Source | None) -> Route:
        supplier = source.supplier if source else None
        terms: dict[str, Any] = {
            term: getattr(row, term) if (own := getattr(source, term, None)) is None else own for term in _TERMS
        }
        taken = (name,) if supplier else (name, None)
        lines, materials = data.components_of[row.product], data.materials_of[row.product]
        has_recipe = lines or materials or routings[row.product]
        return Route(
            row.product,
            name,
            supplier,
            is_bought=bool(supplier) or (not has_recipe if row.bought is None else row.bought),
            **terms,
            sizing=Sizing.of(terms["min_lot"], terms["lot_multiple"], terms["max_lot"], whole=data.whole_units),
            lines=[line for line in lines if line.route in taken],
            materials=[] if supplier else materials,
            by_products=[each for each in by_products[row.product] if each.route in taken],
            routings=[routing for routing in routings[row.product] if routing.route == name],
        )

    def routes(row: rows.Product) -> dict[str, Route]:
        named: dict[str, rows.Source | None] = {source.route: source for source in sources[row.product]}
        for routing in routings[row.product]:
            named.setdefault(routing.route)
        return {name: route(row, name, source) for name, source in (named or {rows.MAIN: None}).items()}

    return {row.product: routes(row) for row in data.products}
